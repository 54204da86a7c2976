"""Reads a study's layers."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.io.sources import Source, parse_crs
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.risk.roads.segments import Roads, load_roads
from gisrisk.rockfall.rockyfor3d import is_rockyfor3d, read_rockyfor3d
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.site.buildings import load_buildings
from gisrisk.site.cover.change import inheriting, replace_classes
from gisrisk.site.cover.load import load_cover
from gisrisk.site.cover.settings import names_a_file
from gisrisk.site.site import Site
from gisrisk.site.terrain.dem import read_dem
from gisrisk.study.change_settings import Scenario
from gisrisk.study.schema import Study


@dataclass(frozen=True)
class Inputs:
    site: Site
    roads: Roads | None
    parcels: tuple[gpd.GeoDataFrame, np.ndarray] | None  # the layer, and its polygons in the DEM's CRS
    folder_sources: Sources | None  # of a Rockyfor3D folder


def load_inputs(study: Study) -> Inputs:
    for spec in study.files():
        Source.parse(spec).require()
    layers, crs = study.layers, parse_crs(study.layers.crs)
    cover = sources = buildings = roads = parcels = None
    if is_rockyfor3d(layers.dem):
        dem, cover, sources = read_rockyfor3d(layers.dem, crs)
        if layers.landcover:
            warn(
                "landcover-replaces-folder",
                Rank.NOTE,
                f"{layers.landcover} was used in place of the Rockyfor3D folder's ground and forest.",
                layer=layers.landcover,
            )
    else:
        dem = read_dem(layers.dem, crs, layers.height_unit, layers.dem_nodata)
    if cover is None or layers.landcover:
        cover = load_cover(layers.landcover, study.landcover, dem.grid, crs)
    if layers.buildings:
        buildings = load_buildings(layers.buildings, study.buildings, dem.grid, crs)
    if layers.roads:
        roads = load_roads(layers.roads, study.roads, dem.grid, crs)
    if layers.parcels:
        layer = read_layer(layers.parcels, crs)
        parcels = layer, place_on(layer, dem.grid, "polygon")
    return Inputs(
        Site(dem, cover, buildings, roads.segments if roads else None, crs), roads, parcels, sources
    )


def load_site(study: Study) -> Site:
    return load_inputs(study).site


def changed_site(site: Site, change: Scenario, study: Study) -> Site:
    """The site under a scenario's land cover. With no change, it keeps the very same cover."""
    cover, grid = site.cover, site.dem.grid
    if change.landcover:
        today = study.landcover
        fields = {key: text for key, text in today.parameters.items() if not names_a_file(text)}
        reading = {"field": change.field or today.field, "legend": change.legend or today.legend}
        settings = today.model_copy(update={**reading, "parameters": fields})
        cover = inheriting(load_cover(change.landcover, settings, grid, site.assumed_crs), cover)
    if change.replace:
        within = (
            place_on(read_layer(change.within, site.assumed_crs), grid, "polygon") if change.within else None
        )
        cover = replace_classes(cover, change.replace, within)
    return replace(site, cover=cover)
