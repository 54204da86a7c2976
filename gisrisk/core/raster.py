"""A map that is read a window at a time, so that its size is not bound by memory."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gisrisk.core.grid import Grid, Window

IN_MEMORY_CELLS = 40_000_000
_SAMPLING_TILE = 1024


@dataclass(frozen=True)
class Raster:
    """Values on a grid, with NaN for no data. `values` gives the whole array.

    `source` gives the floating-point values of a window inside the grid; it is called on demand.
    `storage` is the data type in a file.

    >>> grid = gisrisk.Grid(west=900_000, north=6_450_000, cell_size=5, rows=2, cols=3, crs="EPSG:2154")
    >>> heights = gisrisk.Raster.from_array([[3, 2, 1], [2, 1, 0]], grid, unit="m")
    >>> float(heights.at(900_007, 6_449_998))
    2.0
    """

    grid: Grid
    source: Callable[[Window], np.ndarray]
    unit: str = ""
    storage: str = "float32"

    @classmethod
    def from_array(cls, values: ArrayLike, grid: Grid, unit: str = "") -> "Raster":
        """Wrap an array. Masked cells become NaN."""
        array: np.ndarray = np.ma.asarray(values)
        filled = np.ma.filled(array.astype(np.result_type(array.dtype, np.float32), copy=False), np.nan)
        if filled.shape != grid.shape:
            raise ValueError(f"The array has the shape {filled.shape}, but its grid has {grid.shape}.")
        return cls(grid, lambda window: filled[window.slices], unit)

    @property
    def values(self) -> np.ndarray:
        return self.read(self.grid.window)

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def read(self, window: Window) -> np.ndarray:
        """The values of a window, with NaN where it overhangs the grid. Do not change them in place."""
        inside = window.clipped(self.grid.window)
        if inside.size == 0:
            return np.full(window.shape, np.nan, np.float32)
        values = self.source(inside)
        if inside == window:
            return values
        padded = np.full(window.shape, np.nan, values.dtype)
        padded[inside.within(window)] = values
        return padded

    def raised_to(self, floor: "Raster") -> "Raster":
        """The greater of the two, wherever `floor` is above 0."""

        def read(window: Window) -> np.ndarray:
            own, least = self.read(window), floor.read(window)
            return np.where(least > 0, np.fmax(own, least), own)

        return Raster(self.grid, read, self.unit, self.storage)

    def cached(self) -> "Raster":
        """The same map, computed once and held in memory if it is small enough."""
        if self.grid.window.size > IN_MEMORY_CELLS:
            return self
        values = None
        for tile in self.grid.tiles():
            part = self.read(tile)
            if values is None:
                values = np.empty(self.grid.shape, part.dtype)
            values[tile.slices] = part
        held = np.asarray(values)
        return replace(self, source=lambda window: held[window.slices])

    def at_cells(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """The values of scattered cells; NaN off the grid."""
        rows, cols = np.broadcast_arrays(rows, cols)
        shape, rows, cols = np.shape(rows), np.ravel(rows), np.ravel(cols)
        values = np.full(rows.shape, np.nan)
        inside = np.flatnonzero((rows >= 0) & (rows < self.grid.rows) & (cols >= 0) & (cols < self.grid.cols))
        if len(inside) == 0:
            return values.reshape(shape)
        tile = rows[inside] // _SAMPLING_TILE * self.grid.cols + cols[inside] // _SAMPLING_TILE
        order = np.argsort(tile, kind="stable")
        for members in np.split(inside[order], np.flatnonzero(np.diff(tile[order])) + 1):
            row, col = rows[members], cols[members]
            window = Window(int(row.min()), int(col.min()), int(row.max()) + 1, int(col.max()) + 1)
            values[members] = self.read(window)[row - window.top, col - window.left]
        return values.reshape(shape)

    def at(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The value of the cell under each point."""
        return self.at_cells(*self.grid.cells_at(x, y))

    def interpolate(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Bilinear values between cell centres; NaN where one of the four has no data."""
        size = self.grid.cell_size
        down = (self.grid.north - np.asarray(y, float)) / size - 0.5
        across = (np.asarray(x, float) - self.grid.west) / size - 0.5
        row, col = np.floor(down).astype(np.int64), np.floor(across).astype(np.int64)
        v, u = down - row, across - col
        corners = self.at_cells(np.stack([row, row, row + 1, row + 1]), np.stack([col, col + 1] * 2))
        weights = np.stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v])
        return np.where(weights > 0, corners * weights, 0.0).sum(axis=0)
