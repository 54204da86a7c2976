"""Finds and mends the usual flaws of a DEM."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from gisrisk.core.grid import Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster

_USUAL_NODATA = (0.0, -1.0, -99.0)  # those that could also be heights
_SMALL_HOLE_CELLS = 16  # on a coarse DEM
_SMALL_HOLE_M2, _LONGEST_HOLE_M = 2500.0, 100.0
_SMOOTHING_PASSES = 12


class Survey(NamedTuple):
    cells: int
    whole_numbers: bool
    impossible_values: int  # distinct ones, counted up to ten
    impossible_example: float
    steps: dict[float, float]  # how far, in the median, the neighbours of a usual nodata value lie from it


def survey(pixels: Raster, lowest: float, highest: float, marks: Sequence[float]) -> Survey:
    """One pass over a DEM. `marks` are values known to mean no data."""
    cells, whole = 0, True
    steps: dict[float, list[np.ndarray]] = {}
    impossible = np.empty(0)
    for tile in pixels.grid.tiles():
        values = pixels.read(tile)
        values = np.where(np.isin(values, np.array(marks, values.dtype)), np.nan, values)
        possible = (values >= lowest) & (values <= highest)
        impossible = np.union1d(impossible, values[~possible & ~np.isnan(values)])[:10]
        cells += int(possible.sum())
        whole = whole and not np.any(values[possible] % 1)
        for suspect in _USUAL_NODATA:
            marked = values == suspect
            if marked.any() and (beside := ndimage.binary_dilation(marked) & ~marked & possible).any():
                steps.setdefault(suspect, []).append(np.abs(values[beside] - suspect))
    medians = {suspect: float(np.median(np.concatenate(parts))) for suspect, parts in steps.items()}
    return Survey(cells, whole, len(impossible), impossible[0] if len(impossible) else 0.0, medians)


def _neighbour_mean(heights: np.ndarray) -> np.ndarray:
    """The mean of the four neighbours, which leaves a plane as it is; NaN on the rim."""
    padded = np.pad(heights, 1, constant_values=np.nan)
    return (padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]) / 4


def smooth_terraces(dem: Raster, step: float) -> Raster:
    """Smooth heights that were rounded to `step`, and keep each within its rounding error."""

    def read(window: Window) -> np.ndarray:
        outer = window.padded(_SMOOTHING_PASSES)
        heights = rounded = dem.read(outer)
        for _ in range(_SMOOTHING_PASSES):
            mean = 0.2 * heights + 0.8 * _neighbour_mean(heights)
            heights = np.clip(np.where(np.isnan(mean), heights, mean), rounded - step / 2, rounded + step / 2)
        return heights[window.within(outer)]

    return Raster(dem.grid, read, dem.unit)


def _small_holes(
    heights: np.ndarray, window: tuple[slice, slice], margin: int, most_cells: float
) -> np.ndarray:
    """Those that reach into `window`, around which `heights` has a margin that none of them crosses."""
    labels, count = ndimage.label(np.isnan(heights), np.ones((3, 3)))
    is_small = (np.bincount(labels.ravel()) <= most_cells) & (
        np.bincount(labels[window].ravel(), minlength=count + 1) > 0
    )
    is_small[0] = False
    if is_small.any():
        is_small[1:] &= [
            max(part.stop - part.start for part in box) < margin for box in ndimage.find_objects(labels)
        ]
    return is_small[labels]


def _spanned(heights: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Each cell of a hole is the mean of its four neighbours (Laplace's equation), so a plane stays one."""
    cells, width = np.flatnonzero(holes), heights.shape[1]
    neighbours = cells[:, None] + [-width, -1, 1, width]
    is_unknown = holes.flat[neighbours]
    pairs = np.nonzero(is_unknown)[0], np.searchsorted(cells, neighbours[is_unknown])
    coupling = sparse.csc_array((np.ones(len(pairs[0])), pairs), (len(cells), len(cells)))
    rim = np.where(is_unknown, 0.0, heights.flat[neighbours]).sum(axis=1, dtype=float)
    spanned = heights.copy()
    spanned.flat[cells] = spsolve(4 * sparse.eye_array(len(cells), format="csc") - coupling, rim)
    return spanned


def fill_small_holes(dem: Raster, name: str) -> Raster:
    """Span holes up to the size of a building, which lidar leaves under roofs. Each would swallow blocks."""
    size = dem.grid.cell_size
    most_cells = max(_SMALL_HOLE_CELLS, _SMALL_HOLE_M2 / size**2)
    margin = max(_SMALL_HOLE_CELLS, round(_LONGEST_HOLE_M / size)) + 1

    def holes_around(window: Window) -> tuple[np.ndarray, np.ndarray, tuple[slice, slice]]:
        heights, inner = dem.read(window.padded(margin)), window.within(window.padded(margin))
        return heights, _small_holes(heights, inner, margin, most_cells), inner

    count = 0
    for tile in dem.grid.tiles():
        if np.isnan(dem.read(tile)).any():
            _, holes, inner = holes_around(tile)
            count += int(holes[inner].sum())
    if count == 0:
        return dem
    warn(
        "dem-holes-filled",
        Rank.NOTE,
        f"{name}: {count:,} cells in small holes of nodata, such as lidar leaves under buildings, were "
        "filled from their neighbours.",
        layer=name,
    )

    def read(window: Window) -> np.ndarray:
        if not np.isnan(own := dem.read(window)).any():
            return own
        heights, holes, inner = holes_around(window)
        return _spanned(heights, holes)[inner] if holes.any() else own

    return Raster(dem.grid, read, dem.unit)
