"""Reads a study's layers."""

from dataclasses import replace

from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from gisrisk.io.sources import Source, parse_crs
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.buildings import load_buildings
from gisrisk.site.cover.change import inheriting, replace_classes
from gisrisk.site.cover.forest import Forest, read_forest, with_forest
from gisrisk.site.cover.load import load_cover
from gisrisk.site.cover.model import Cover
from gisrisk.site.cover.settings import names_a_file
from gisrisk.site.cover.terrain import by_terrain
from gisrisk.site.roads import load_roads
from gisrisk.site.site import InputFolder, Parcels, Site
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
    forest = read_forest(layers.forest, study.landcover, dem.grid, crs)
    cover = with_forest(_ground(study, dem, crs, folder, forest), forest)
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


def _ground(
    study: Study, dem: Raster, crs: CRS | None, folder: InputFolder | None, forest: Forest | None
) -> Cover:
    """Today's land cover, before the forest layer lies over it."""
    spec = study.layers.landcover
    if folder and not spec:
        if forest:
            raise InputError(
                f"{study.layers.dem}: a {folder.program} folder brings its own forest. Remove the forest "
                "layer, or give a land cover to lay it over."
            )
        return folder.cover
    if folder:
        text = f"{spec} was used in place of the {folder.program} folder's ground and forest."
        warn("landcover-replaces-folder", Rank.NOTE, text, layer=spec)
    return by_terrain(load_cover(spec, study.landcover, dem.grid, crs, forest), dem)


def _parcels(spec: str, grid: Grid, crs: CRS | None) -> Parcels:
    layer = read_layer(spec, crs)
    return Parcels(layer, place_on(layer, grid, "polygon"))


def changed_site(site: Site, change: Scenario, study: Study) -> Site:
    """The site under a scenario's land cover. With no change, it keeps the very same cover."""
    cover, grid = site.cover, site.dem.grid
    if change.landcover or change.forest:
        cover = _other_maps(site, change, study)
    if change.replace:
        within = (
            place_on(read_layer(change.within, site.assumed_crs), grid, "polygon") if change.within else None
        )
        cover = replace_classes(cover, change.replace, within)
    return replace(site, cover=cover)


def _other_maps(site: Site, change: Scenario, study: Study) -> Cover:
    today, grid, crs = study.landcover, site.dem.grid, site.assumed_crs
    forest = todays_forest = read_forest(study.layers.forest, today, grid, crs)
    if change.forest:
        forest = read_forest(change.forest, today, grid, crs)
    ground = _ground(study, site.dem, crs, site.folder, todays_forest or forest) if forest else site.cover
    if change.landcover:
        fields = {key: text for key, text in today.parameters.items() if not names_a_file(text)}
        reading = {"field": change.field or today.field, "legend": change.legend or today.legend}
        settings = today.model_copy(update={**reading, "parameters": fields})
        other = load_cover(change.landcover, settings, grid, crs, forest)
        ground = inheriting(by_terrain(other, site.dem), ground)
    if forest and not change.forest:
        text = f"Today's forest layer lies over {change.landcover} too. For another, set `forest` beside it."
        warn("forest-layer-kept", Rank.CHECK, text, layer=study.layers.forest)
    return with_forest(ground, forest)
