"""Reads a study's layers."""

from dataclasses import replace

from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.io.sources import Source, parse_crs
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.buildings import load_buildings
from gisrisk.site.cover.change import replace_classes
from gisrisk.site.cover.maps import CoverMaps
from gisrisk.site.roads import load_roads
from gisrisk.site.site import Parcels, Site
from gisrisk.site.terrain.dem import read_dem
from gisrisk.site.terrain.doubts import check_under_buildings
from gisrisk.study.change_settings import Scenario
from gisrisk.study.hazards import HAZARDS
from gisrisk.study.schema import Study


def load_site(study: Study) -> Site:
    for spec in study.files():
        Source.parse(spec).require()
    layers, crs = study.layers, parse_crs(study.layers.crs)
    folder = next(filter(None, (hazard.read_folder(layers.dem, crs) for hazard in HAZARDS)), None)
    dem = folder.dem if folder else read_dem(layers.dem, crs, layers.height_unit, layers.dem_nodata)
    cover = CoverMaps(layers, study.landcover, dem, crs, folder).today()
    buildings = load_buildings(layers.buildings, study.buildings, dem.grid, crs) if layers.buildings else None
    if buildings:
        check_under_buildings(dem, buildings.footprints, layers.dem)
    return Site(
        dem=dem,
        cover=cover,
        buildings=buildings,
        roads=load_roads(layers.roads, study.roads, dem.grid, crs) if layers.roads else None,
        assumed_crs=crs,
        parcels=_parcels(layers.parcels, dem.grid, crs) if layers.parcels else None,
        folder=folder,
    )


def _parcels(spec: str, grid: Grid, crs: CRS | None) -> Parcels:
    layer = read_layer(spec, crs)
    return Parcels(layer, place_on(layer, grid, "polygon"))


def changed_site(site: Site, change: Scenario, study: Study) -> Site:
    """The site under a scenario's land cover. With no change, it keeps the very same cover."""
    cover, grid = site.cover, site.dem.grid
    if change.landcover or change.forest:
        maps = CoverMaps(study.layers, study.landcover, site.dem, site.assumed_crs, site.folder)
        cover = maps.exchanged(
            cover, landcover=change.landcover, field=change.field, legend=change.legend, forest=change.forest
        )
    if change.replace:
        within = (
            place_on(read_layer(change.within, site.assumed_crs), grid, "polygon") if change.within else None
        )
        cover = replace_classes(cover, change.replace, within)
    return replace(site, cover=cover)
