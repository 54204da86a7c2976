"""Finds and mends the usual flaws of a DEM."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gisrisk.core.grid import Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster

_USUAL_NODATA = (0.0, -1.0, -99.0)  # those that could also be heights
_SMALL_HOLE_CELLS = 16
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


def _small_holes(heights: np.ndarray) -> np.ndarray:
    missing = np.isnan(heights)
    labels, _ = ndimage.label(missing, np.ones((3, 3)))
    return missing & (np.bincount(labels.ravel()) <= _SMALL_HOLE_CELLS)[labels]


def fill_small_holes(dem: Raster, name: str) -> Raster:
    """Span holes of a few cells, each of which would swallow the blocks that pass over it."""
    margin = _SMALL_HOLE_CELLS + 1
    count = 0
    for tile in dem.grid.tiles():
        outer = tile.padded(margin)
        heights = dem.read(outer)
        if np.isnan(heights[tile.within(outer)]).any():
            count += int(_small_holes(heights)[tile.within(outer)].sum())
    if count == 0:
        return dem
    warn(
        "dem-holes-filled",
        Rank.NOTE,
        f"{name}: {count:,} cells in small holes of nodata were filled from their neighbours.",
        layer=name,
    )

    def read(window: Window) -> np.ndarray:
        outer = window.padded(margin)
        heights = dem.read(outer).copy()
        if not np.isnan(heights[window.within(outer)]).any():
            return heights[window.within(outer)]
        rows, cols = np.nonzero(_small_holes(heights)[1:-1, 1:-1])
        rows, cols = rows + 1, cols + 1
        heights[rows, cols] = 0.0
        for _ in range(100):  # Laplace's equation; a hole of 4 × 4 cells converges in about 80 sweeps
            around = heights[rows - 1, cols], heights[rows + 1, cols], heights[rows, cols - 1]
            heights[rows, cols] = (sum(around) + heights[rows, cols + 1]) / 4
        return heights[window.within(outer)]

    return Raster(dem.grid, read, dem.unit)
