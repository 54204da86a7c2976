"""From the DEM's cells to those of the flow."""

import math

import numpy as np
from scipy import sparse

from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster

_SAME_SIZE = 0.01
_LEAST_KNOWN = 0.55  # the share of a new cell that must have data
_MOST_READ = 2048  # old cells along the side of one piece


def flow_grid(dem_grid: Grid, cell_size_m: float) -> Grid:
    """Cells of this size over the DEM, from its north-western corner; its own, if they are within 1 %."""
    ratio = dem_grid.cell_size / cell_size_m
    if abs(ratio - 1) <= _SAME_SIZE:
        return dem_grid
    rows, cols = (math.ceil(count * ratio - 1e-6) for count in dem_grid.shape)
    return Grid(dem_grid.west, dem_grid.north, cell_size_m, rows, cols, dem_grid.crs)


def regrid(raster: Raster, grid: Grid) -> Raster:
    """The mean over each larger cell, or the linear interpolation to smaller ones. A plane stays a plane."""
    if raster.grid == grid:
        return raster
    side = max(int(_MOST_READ * min(raster.grid.cell_size / grid.cell_size, 1)), 1)

    def read(window: Window) -> np.ndarray:
        part, values = grid.part(window), np.empty(window.shape, np.float32)
        for tile in part.tiles(side):
            values[tile.slices] = _averaged(raster, part.part(tile))
        return values

    return Raster(grid, read, raster.unit)


def _averaged(raster: Raster, grid: Grid) -> np.ndarray:
    old, ratio = raster.grid, grid.cell_size / raster.grid.cell_size
    top, down = _weights((old.north - grid.north) / old.cell_size, ratio, grid.rows)
    left, across = _weights((grid.west - old.west) / old.cell_size, ratio, grid.cols)
    values = raster.read(Window(top, left, top + down.shape[1], left + across.shape[1]))
    known = ~np.isnan(values)
    sums, shares = ((across @ (down @ each).T).T for each in (np.where(known, values, 0), known))
    return np.where(shares >= _LEAST_KNOWN, sums / np.maximum(shares, _LEAST_KNOWN), np.nan)


def _weights(start: float, ratio: float, count: int) -> tuple[int, sparse.csr_array]:
    """The first old cell along an axis, and the weight of each from there in each of `count` new ones.

    Linear interpolation is itself a mean over one old cell, so it is sampled over the rest of the new one.
    """
    samples = 2 * math.ceil(ratio)
    spread = max(ratio - 1, 0) * ((np.arange(samples) + 0.5) / samples - 0.5)
    places = (start + (np.arange(count)[:, None] + 0.5) * ratio - 0.5 + spread).ravel()
    below = np.floor(places).astype(np.int64)
    beyond, first = places - below, int(below.min())
    new = np.tile(np.repeat(np.arange(count), samples), 2)
    old = np.concatenate([below, below + 1]) - first
    return first, sparse.csr_array((np.concatenate([1 - beyond, beyond]) / samples, (new, old)))
