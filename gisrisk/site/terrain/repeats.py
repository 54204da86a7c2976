"""Finds the cells that a resampling by nearest neighbour has repeated, whose steps would pass for cliffs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from affine import Affine

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.io.rasters import RasterFile

_LEAST_RATIO, _MOST_RATIO = 1.25, 40  # of the original's cell to the file's
_FEWEST_RUNS = 8
_TERRACE = 1.5  # a lower step may come from heights in whole numbers
_SAMPLED_TILES, _SAMPLE_SIDE = 16, 256
_STEEP_STEP = 0.7  # rise over run, from one cell to the next
_LEAST_STEEP_SHARE, _STAIRS_SHARE = 0.02, 0.3


class _Lattice(NamedTuple):
    """Where the original's cells lie along one axis, in the file's cells."""

    start: float
    ratio: float

    def within(self, count: int) -> tuple[float, np.ndarray]:
        """The edge of the first original cell whose middle is in the file, and the cell at each middle."""
        first = math.ceil(-self.start / self.ratio - 0.5)
        middles = np.arange(self.start + (first + 0.5) * self.ratio, count, self.ratio)
        return self.start + first * self.ratio, np.maximum(middles, 0).astype(np.int64)


def without_repeats(file: RasterFile) -> RasterFile:
    """The original, if whole rows and columns repeat."""
    changes = _changes(file.pixels)
    lattices = None if changes is None else _lattices(*changes, file.transform)
    if lattices is None:
        return file
    (down, across), (height, width) = lattices, file.pixels.grid.shape
    (top, rows), (left, cols) = down.within(height), across.within(width)
    if min(len(rows), len(cols)) < 3:
        return file

    def read(window: Window) -> np.ndarray:
        picked = np.meshgrid(rows[window.slices[0]], cols[window.slices[1]], indexing="ij")
        return file.pixels.at_cells(*picked).astype(np.float32)

    warn(
        "dem-cells-repeated",
        Rank.CHECK,
        f"{file.name}: it repeats each height over {across.ratio:.3g} × {down.ratio:.3g} cells, as "
        "resampling by nearest neighbour does. The steps would pass for cliffs, so the original, coarser "
        "cells were used.",
        layer=file.name,
        setting="layers.dem",
    )
    own = file.transform
    transform = Affine(
        *(own.a * across.ratio, own.b * down.ratio, own.c + own.a * left + own.b * top),
        *(own.d * across.ratio, own.e * down.ratio, own.f + own.d * left + own.e * top),
    )
    pixels = Raster(Grid(0.0, 0.0, 1.0, len(rows), len(cols)), read, storage=file.pixels.storage)
    return replace(file, pixels=pixels.cached(), transform=transform)


def _changes(pixels: Raster) -> tuple[np.ndarray, np.ndarray] | None:
    """The rows, and the columns, that differ from the one before. None if it is no repetition."""
    changed, highest_step = [np.zeros(count, bool) for count in pixels.grid.shape], 0.0
    for tile in pixels.grid.tiles():
        heights = pixels.read(Window(tile.top - 1, tile.left - 1, tile.bottom, tile.right))
        for axis, steps in enumerate([np.diff(heights[:, 1:], axis=0), np.diff(heights[1:], axis=1).T]):
            differs = (np.abs(steps) > 0).any(axis=1)
            if np.convolve(differs, np.ones(_FEWEST_RUNS)).max() == _FEWEST_RUNS:
                return None  # as for nearly every DEM, in its first tile
            changed[axis][tile.slices[axis]] |= differs
            highest_step = max(highest_step, float(np.abs(np.nan_to_num(steps)).max()))
    return (np.flatnonzero(changed[0]), np.flatnonzero(changed[1])) if highest_step > _TERRACE else None


def _lattices(rows: np.ndarray, cols: np.ndarray, cells: Affine) -> tuple[_Lattice, _Lattice] | None:
    down, across = _lattice(rows, math.hypot(cells.b, cells.e)), _lattice(cols, math.hypot(cells.a, cells.d))
    if down and across:
        return down, across
    if (found := down or across) and not (len(rows) and len(cols)):  # a plane is level along one axis
        level = _Lattice(0.0, found.ratio)
        return down or level, across or level
    return None


def _lattice(edges: np.ndarray, cell_size: float) -> _Lattice | None:
    """The even spacing that these edges keep, to within the file's cells. Level ground may lack some."""
    runs = np.diff(edges)
    usual = runs[runs <= runs.min() + 1] if len(runs) else runs
    if len(usual) < max(_FEWEST_RUNS, 0.8 * len(runs)) or not _LEAST_RATIO <= usual.mean() <= _MOST_RATIO:
        return None
    number = np.cumsum([0, *np.maximum(np.rint(runs / usual.mean()), 1)])
    fitted = float(np.polyfit(number, edges, 1)[0])
    for digits in (2, 3, 4, 9):  # the original most likely had a round size
        ratio = float(f"{fitted * cell_size:.{digits}g}") / cell_size
        offsets = edges - ratio * number
        if np.ptp(offsets) < (1 if np.ptp(runs) else 1e-6) + 0.1 * (digits == 9):
            start = float(offsets.max() + offsets.min()) / 2
            same_corner = ratio * round(start / ratio)  # as resampling leaves it, unless it also clips
            return _Lattice(same_corner if np.abs(offsets - same_corner).max() < 0.501 else start, ratio)
    return None


def sample_windows(grid: Grid) -> list[Window]:
    """A few windows, spread over the grid, for checks that must stay quick on any DEM."""
    rows, cols = (math.ceil(count / _SAMPLE_SIDE) for count in grid.shape)
    chosen = np.random.default_rng(0).choice(rows * cols, min(_SAMPLED_TILES, rows * cols), replace=False)
    corners = _SAMPLE_SIDE * np.transpose(np.divmod(np.sort(chosen), cols))
    return [
        Window(top, left, top + _SAMPLE_SIDE, left + _SAMPLE_SIDE).clipped(grid.window)
        for top, left in corners.tolist()
    ]


def warn_of_stairs(file: RasterFile, cell_size: float, is_rounded: bool) -> None:
    """Repeats that do not follow the rows, as after a change of coordinate system, cannot be undone.

    `cell_size` is in the unit of the heights.
    """
    known = steep = beside_level = 0
    for window in sample_windows(file.pixels.grid):
        heights = file.pixels.read(window)
        for steps in (np.abs(np.diff(heights, axis=0)), np.abs(np.diff(heights, axis=1)).T):
            is_steep = steps[1:-1] > max(_STEEP_STEP * cell_size, _TERRACE * is_rounded)
            known += int(np.isfinite(steps[1:-1]).sum())
            steep += int(is_steep.sum())
            beside_level += int(np.sum(is_steep & ((steps[:-2] == 0) | (steps[2:] == 0))))
    if steep > _LEAST_STEEP_SHARE * known and beside_level > _STAIRS_SHARE * steep:
        warn(
            "dem-stairs",
            Rank.ALARM,
            f"{file.name}: its slopes are stairs of repeated cells, as resampling by nearest neighbour "
            "leaves them. Each step passes for a cliff. Use the original DEM, or resample that bilinearly.",
            layer=file.name,
            setting="layers.dem",
        )
