"""Reads a study's layers."""

from dataclasses import replace

from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.io.sources import Source, parse_crs
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.buildings import load_buildings
from gisrisk.site.cover.change import inheriting, replace_classes
from gisrisk.site.cover.load import load_cover
from gisrisk.site.cover.model import Cover
from gisrisk.site.cover.settings import names_a_file
from gisrisk.site.cover.terrain import by_terrain
from gisrisk.site.roads import load_roads
from gisrisk.site.site import InputFolder, Parcels, Site
from gisrisk.site.terrain.dem import read_dem
from gisrisk.study.change_settings import Scenario
from gisrisk.study.hazards import HAZARDS
from gisrisk.study.schema import Study


def load_site(study: Study) -> Site:
    for spec in study.files():
        Source.parse(spec).require()
    layers, crs = study.layers, parse_crs(study.layers.crs)
    folder = next(filter(None, (hazard.read_folder(layers.dem, crs) for hazard in HAZARDS)), None)
    dem = folder.dem if folder else read_dem(layers.dem, crs, layers.height_unit, layers.dem_nodata)
    return Site(
        dem=dem,
        cover=by_terrain(_cover(study, dem.grid, crs, folder), dem),
        buildings=load_buildings(layers.buildings, study.buildings, dem.grid, crs)
        if layers.buildings
        else None,
        roads=load_roads(layers.roads, study.roads, dem.grid, crs) if layers.roads else None,
        assumed_crs=crs,
        parcels=_parcels(layers.parcels, dem.grid, crs) if layers.parcels else None,
        folder=folder,
    )


def _cover(study: Study, grid: Grid, crs: CRS | None, folder: InputFolder | None) -> Cover:
    spec = study.layers.landcover
    if folder and not spec:
        return folder.cover
    if folder:
        text = f"{spec} was used in place of the {folder.program} folder's ground and forest."
        warn("landcover-replaces-folder", Rank.NOTE, text, layer=spec)
    return load_cover(spec, study.landcover, grid, crs)


def _parcels(spec: str, grid: Grid, crs: CRS | None) -> Parcels:
    layer = read_layer(spec, crs)
    return Parcels(layer, place_on(layer, grid, "polygon"))


def changed_site(site: Site, change: Scenario, study: Study) -> Site:
    """The site under a scenario's land cover. With no change, it keeps the very same cover."""
    cover, grid = site.cover, site.dem.grid
    if change.landcover:
        today = study.landcover
        fields = {key: text for key, text in today.parameters.items() if not names_a_file(text)}
        reading = {"field": change.field or today.field, "legend": change.legend or today.legend}
        settings = today.model_copy(update={**reading, "parameters": fields})
        other = load_cover(change.landcover, settings, grid, site.assumed_crs)
        cover = inheriting(by_terrain(other, site.dem), cover)
    if change.replace:
        within = (
            place_on(read_layer(change.within, site.assumed_crs), grid, "polygon") if change.within else None
        )
        cover = replace_classes(cover, change.replace, within)
    return replace(site, cover=cover)
