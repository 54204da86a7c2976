"""The slabs of a design avalanche, from polygons or from a raster."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from gisrisk.avalanche.flow.slab import Slab, slab_in, window_of
from gisrisk.avalanche.paths.drawn import drawn_by_search, read_areas
from gisrisk.avalanche.paths.feeding import touching_groups
from gisrisk.avalanche.settings import THICKNESSES_M, DesignAvalanche
from gisrisk.avalanche.valley.areas import DrawnArea
from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.shapes import outline_of
from gisrisk.errors import InputError, listing
from gisrisk.io.fields import column, numbers, optional_column, warn_of_idle, warn_of_unused
from gisrisk.io.rasters import RasterFile, is_raster, open_raster
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.site import Site

_SAMPLES_A_SIDE = 4  # of each cell, in a raster that lies on another grid
_TILE = 256
_USUAL_FIELD = DesignAvalanche.model_fields["depth_field"].default
_FIELD_SETTING = "avalanche.design.depth_field"


class DesignSlab(NamedTuple):
    """Snow that breaks at once."""

    name: str
    slab: Slab
    areas: Sequence[int]  # the release areas that it is made of


class Releases(NamedTuple):
    areas: list[DrawnArea]
    slabs: list[DesignSlab]


def is_from_search(spec: str, site: Site) -> bool:
    """Whether the release terrain is automatic, or a layer that the search drew."""
    if spec == "auto":
        return True
    return not is_raster(spec) and bool(drawn_by_search(read_layer(spec, site.assumed_crs)).any())


def read_releases(spec: str, design: DesignAvalanche, site: Site, grid: Grid) -> Releases:
    """Areas that touch break together, unless their tracks differ. The others break one at a time."""
    if is_raster(spec):
        return _from_raster(open_raster(spec, site.assumed_crs), design, grid)
    areas = [DrawnArea(area.polygon, area.name, area.track, area.path) for area in read_areas(spec, site)]
    polygons, thickness = np.array([area.polygon for area in areas]), thicknesses(spec, design, site)
    slabs = [
        DesignSlab(
            name=" + ".join(dict.fromkeys(areas[number].name for number in group)),
            slab=_overlaid(polygons[group], thickness[group], grid),
            areas=group.tolist(),
        )
        for group in touching_groups(polygons.tolist(), [area.track for area in areas])
    ]
    return Releases(areas, slabs)


def thicknesses(spec: str, design: DesignAvalanche, site: Site) -> np.ndarray:
    """Of each usable polygon."""
    layer, field = read_layer(spec, site.assumed_crs), design.depth_field
    usable = ~shapely.is_missing(place_on(layer, site.dem.grid, "polygon"))
    warn_of_idle(layer, ["depth_factor"], "A design avalanche takes its thickness in metres.", _FIELD_SETTING)
    if field == _USUAL_FIELD:
        warn_of_unused(layer, [field], besides=["depth_factor"])
    if not field or (field == _USUAL_FIELD and optional_column(layer, field) is None):
        return np.full(usable.sum(), design.depth_m)
    own, (least, most) = numbers(layer, field, unit="m"), THICKNESSES_M
    for row in np.flatnonzero(usable & ((own < least) | (own > most)))[:1]:
        raise InputError(
            f"{spec}: feature {layer.index[row]} has {column(layer, field).iloc[row]} in the field "
            f"'{field}'. Give the thickness in metres, from {least:g} to {most:g}, or leave it empty."
        )
    if others := sorted(set(own[usable & np.isfinite(own)].round(2).tolist()) - {design.depth_m}):
        warn(
            "release-own-thickness",
            Rank.CHECK,
            f"{spec}: its field '{field}' gives the slabs' thickness ({listing(others)} m), in place of the "
            f'depth_m of {design.depth_m:g}. To ignore the field, set design.depth_field = "".',
            layer=spec,
            setting=_FIELD_SETTING,
        )
    return np.where(np.isnan(own), design.depth_m, own)[usable]


def _overlaid(polygons: np.ndarray, thickness: np.ndarray, grid: Grid) -> Slab:
    """One slab, in which ground that lies in several polygons takes the thickest."""
    taken, parts = shapely.Polygon(), []
    for value in np.unique(thickness)[::-1]:
        whole = shapely.union_all(polygons[thickness == value])
        if not (own := whole - taken).is_empty:
            parts.append(slab_in(own, grid, value))
        taken |= whole
    flat = np.concatenate([part.rows * grid.cols + part.cols for part in parts])
    cells, cell = np.unique(flat, return_inverse=True)
    share = np.bincount(cell, np.concatenate([part.share for part in parts]))
    snow = np.bincount(cell, np.concatenate([part.share * part.thickness_m for part in parts]))
    return Slab(cells // grid.cols, cells % grid.cols, np.minimum(share, 1), snow / share)


def _from_raster(file: RasterFile, design: DesignAvalanche, grid: Grid) -> Releases:
    rows, cols, share, value = _cells_over_zero(file, grid)
    thickness = _raster_thickness(file, design, value)
    window = window_of(rows, cols)
    marked = np.zeros(window.shape, bool)
    marked[rows - window.top, cols - window.left] = True
    patches, count = ndimage.label(marked, np.ones((3, 3)))
    patch = patches[rows - window.top, cols - window.left]
    order = np.argsort(patch, kind="stable")
    releases = Releases([], [])
    for number, own in enumerate(np.split(order, np.searchsorted(patch[order], np.arange(2, count + 1)))):
        name, slab = f"area {number + 1}", Slab(rows[own], cols[own], share[own], thickness[own])
        releases.areas.append(DrawnArea(outline_of(slab.rows * grid.cols + slab.cols, grid), name))
        releases.slabs.append(DesignSlab(name, slab, [number]))
    return releases


def _cells_over_zero(file: RasterFile, grid: Grid) -> tuple[np.ndarray, ...]:
    """Their rows and columns, the share of each that the raster marks, and its mean value there."""
    side = 1 if file.transform.almost_equals(grid.transform) else _SAMPLES_A_SIDE
    fine = Grid(grid.west, grid.north, grid.cell_size / side, grid.rows * side, grid.cols * side, grid.crs)
    raster, found = file.onto(fine, smooth=False), []
    for tile in grid.tiles(_TILE):
        samples = raster.read(Window(*(edge * side for edge in tile)))
        samples = np.where(samples > 0, samples, 0).reshape(tile.shape[0], side, tile.shape[1], side)
        marked, total = (samples > 0).sum(axis=(1, 3)), samples.sum(axis=(1, 3), dtype=float)
        cells = np.nonzero(marked)
        found.append(
            (cells[0] + tile.top, cells[1] + tile.left, marked[cells] / side**2, total[cells] / marked[cells])
        )
    rows, *rest = (np.concatenate(part) for part in zip(*found, strict=True))
    if len(rows) == 0:
        raise InputError(
            f"{file.name}: it has no value over 0 on the DEM. Check its CRS, and give each release cell its "
            "thickness in metres, or 1."
        )
    return rows, *rest


def _raster_thickness(file: RasterFile, design: DesignAvalanche, values: np.ndarray) -> np.ndarray:
    """Whole numbers only mark the areas, as a mask or as their ids."""
    if not design.depth_field:
        return np.full(len(values), design.depth_m)
    if np.issubdtype(file.pixels.storage, np.integer) or np.all(values == 1):
        warn(
            "release-raster-is-mask",
            Rank.CHECK,
            f"{file.name}: its values were taken only to mark the release areas, and every slab has the "
            f"depth_m of {design.depth_m:g}. To give thicknesses, save them in metres, as floating point.",
            layer=file.name,
            setting="avalanche.design.depth_m",
        )
        return np.full(len(values), design.depth_m)
    if values.max() > THICKNESSES_M[1]:
        raise InputError(
            f"{file.name}: it holds {values.max():g}, which is no slab's thickness in metres. Give up to "
            f'{THICKNESSES_M[1]:g}, or set depth_field = "" under [avalanche.design] to use it as a mask.'
        )
    return values
