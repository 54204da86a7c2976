"""Finds a study's rockfall sources, and describes them."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy import ndimage

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn, look_up, traced
from gisrisk.errors import InputError, listing
from gisrisk.io.fields import column, optional_numbers, source_of, warn_of_unused
from gisrisk.io.rasters import is_raster, read_codes, read_onto
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.rockfall.sources.cells import Sources, cell_shares, sources_above, sources_by_safd, sources_in
from gisrisk.rockfall.sources.crests import face_surfaces
from gisrisk.rockfall.sources.own_blocks import with_own_blocks
from gisrisk.site.cover.legend import code_key
from gisrisk.site.cover.model import Cover

MAX_UNITS = 48
MAX_CLIFF_HEIGHT_M = 1000
_COARSEST_CELL_M = 15
_UNMAPPED = "unmapped"


def find_sources(
    sources: str | float,
    dem: Raster,
    cover: Cover | None = None,
    geology: str | None = None,
    geology_field: str | None = None,
    assumed_crs: CRS | None = None,
    seed: int = 0,
    cliff_height_m: float | None = None,
) -> Sources:
    """`sources` is "safd", an angle in degrees, or a layer of polygons, lines, points or cells."""
    if dem.grid.cell_size > _COARSEST_CELL_M:
        warn(
            "dem-coarse",
            Rank.DECISIVE,
            f"Cells of {dem.grid.cell_size:g} m hide the smaller cliffs. Rockfall needs 10 m or finer.",
            setting="layers.dem",
        )
    if sources == "safd":
        bare_rock = None if cover is None else cover.mapped_share("cliff")
        if geology is None:
            return sources_by_safd(dem, bare_rock, seed=seed)
        return sources_by_safd(dem, bare_rock, *_units(geology, geology_field, dem.grid, assumed_crs), seed)
    if geology is not None:
        warn(
            "geology-unused",
            Rank.NOTE,
            f'{geology} was not used: geology serves only sources = "safd".',
            layer=geology,
        )
    if not isinstance(sources, str):
        return sources_above(dem, sources)
    if is_raster(sources):
        marks = read_onto(sources, dem.grid, assumed_crs)
        return sources_in(dem, Raster(dem.grid, lambda window: np.sign(marks.read(window))), sources)
    return _drawn_sources(read_layer(sources, assumed_crs), dem, cliff_height_m)


def _drawn_sources(layer: gpd.GeoDataFrame, dem: Raster, cliff_height_m: float | None) -> Sources:
    name, extent, geometries = source_of(layer), shapely.box(*dem.grid.bounds), place_on(layer, dem.grid)
    if outside := int(np.sum(~shapely.covered_by(geometries, extent))):
        warn(
            "sources-off-dem",
            Rank.CHECK,
            f"{name}: {outside:,} sources are empty or reach beyond the DEM, where they release nothing.",
            layer=name,
        )
    members, row_of_member = shapely.get_parts(geometries, return_index=True)
    parts, member_of = shapely.get_parts(members, return_index=True)  # a collection's may be multi-part
    dimensions = np.where(shapely.intersects(parts, extent), shapely.get_dimensions(parts), -1)
    heights, lines = np.full(len(parts), np.nan), dimensions == 1
    if lines.any():
        heights[lines] = _cliff_heights(layer.iloc[row_of_member[member_of[lines]]], cliff_height_m)
    crests = heights > 0
    faces = face_surfaces(parts[crests], heights[crests], dem.grid) if crests.any() else None
    found = sources_in(dem, cell_shares(parts[~crests], dem.grid), name, faces)
    measured = crests | (dimensions == 2)
    unmeasured = row_of_member[member_of[~measured & (dimensions >= 0)]]
    found = with_own_blocks(found, layer, geometries, ~np.isin(np.arange(len(layer)), unmeasured), dem.grid)
    if not len(unmeasured):
        return found
    return replace(found, without_surface="some" if measured.any() else "all")


def _cliff_heights(lines: gpd.GeoDataFrame, default_m: float | None) -> np.ndarray:
    """Each line's own `height_m`, or else the default; NaN with neither."""
    warn_of_unused(lines, ["height_m"])
    own = optional_numbers(lines, "height_m")
    for row in np.flatnonzero(own > MAX_CLIFF_HEIGHT_M)[:1]:
        raise InputError(
            f"{source_of(lines)}: feature {lines.index[row]} has a height_m of {own[row]:g}, and the limit "
            f"is {MAX_CLIFF_HEIGHT_M:,}. Give the cliff's height from foot to crest, not its altitude."
        )
    return np.where(own > 0, own, default_m or np.nan)


def _units(spec: str, field: str | None, grid: Grid, assumed_crs: CRS | None) -> tuple[Raster, list[str]]:
    """Each cell's position in the list of names. Cells outside the map make a last unit."""
    if is_raster(spec):
        positions, codes = read_codes(spec, grid, assumed_crs)
        units, names = np.arange(len(codes)), [code_key(code) for code in codes]
    else:
        layer = read_layer(spec, assumed_crs)
        fields = [name for name in layer.columns if name != layer.geometry.name]
        if field is None and len(fields) != 1:
            raise InputError(
                f"{spec}: say which field names the geological unit, with geology_field or --geology-field. "
                f"It has: {listing(fields, 20) or 'none'}."
            )
        polygons = place_on(layer, grid, "polygon")
        on_dem = np.flatnonzero(shapely.intersects(polygons, shapely.box(*grid.bounds)))
        order = on_dem[np.argsort(-shapely.area(polygons[on_dem]), kind="stable")]
        units, labels = pd.factorize(column(layer, field or fields[0]).iloc[order], sort=True)
        names = [label if isinstance(label, str) else code_key(label) for label in labels]
        units, positions = np.where(units < 0, len(names), units), burn(polygons[order], grid)
    if len(names) > MAX_UNITS:
        raise InputError(
            f"{spec}: it has {len(names):,} geological units on the DEM, and the limit is {MAX_UNITS}. "
            "Group them by rock type: each needs a wide area for its fit."
        )
    return look_up(positions, units, len(names)).cached(), [*names, _UNMAPPED]


def release_areas(sources: Sources, grid: Grid) -> gpd.GeoDataFrame:
    """A polygon for each patch of sources, with its true surface. Patches are cut every 4096 cells."""
    surfaces = sources.raster(grid, sources.surface_m2)
    outlines, cells, surface_m2 = [], [], []
    for tile in grid.tiles(4096):
        values = surfaces.read(tile)
        inside = values > 0
        patches, _ = ndimage.label(inside)
        counts, sums = np.bincount(patches[inside]), np.bincount(patches[inside], values[inside])
        for outline, patch in traced(patches, inside, grid.part(tile).transform):
            outlines.append(shapely.geometry.shape(outline))
            cells.append(counts[int(patch)])
            surface_m2.append(sums[int(patch)])
    fields = {"cells": np.array(cells, np.int64), "surface_m2": np.array(surface_m2, float)}
    if sources.without_surface != "none":
        fields["surface_m2"][:] = np.nan
    return gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries(outlines), crs=grid.crs)
