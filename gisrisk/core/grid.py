"""Where cells lie: a north-up grid of square cells, and windows on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS

from gisrisk.errors import InputError

Bounds = tuple[float, float, float, float]  # west, south, east, north


class Window(NamedTuple):
    """Rows `top` to `bottom` and columns `left` to `right`, ends excluded. It may overhang its grid."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def padded(self, cells: int) -> "Window":
        return Window(self.top - cells, self.left - cells, self.bottom + cells, self.right + cells)

    def clipped(self, other: "Window") -> "Window":
        top, left = max(self.top, other.top), max(self.left, other.left)
        return Window(
            top, left, max(min(self.bottom, other.bottom), top), max(min(self.right, other.right), left)
        )

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """Where this window lies in an array that holds `outer`."""
        return (
            slice(self.top - outer.top, self.bottom - outer.top),
            slice(self.left - outer.left, self.right - outer.left),
        )


@dataclass(frozen=True)
class Grid:
    """Square cells in metres, with row 0 in the north. `crs` is None for local coordinates.

    `west` and `north` are the outer edges of the first cell, in m.

    >>> grid = gisrisk.Grid(west=900_000, north=6_450_000, cell_size=5, rows=2, cols=3, crs="EPSG:2154")
    >>> grid.shape
    (2, 3)
    """

    west: float
    north: float
    cell_size: float
    rows: int
    cols: int
    crs: CRS | None = None

    def __post_init__(self) -> None:
        if not (self.cell_size > 0 and math.isfinite(self.west + self.north + self.cell_size)):
            raise InputError(f"A grid needs a finite corner, and cells of over 0 m. It was given {self}.")
        if not isinstance(self.crs, CRS | None):
            object.__setattr__(self, "crs", CRS.from_user_input(self.crs))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols

    @property
    def window(self) -> Window:
        return Window(0, 0, self.rows, self.cols)

    @property
    def transform(self) -> Affine:
        return Affine(self.cell_size, 0.0, self.west, 0.0, -self.cell_size, self.north)

    @property
    def bounds(self) -> Bounds:
        return (
            self.west,
            self.north - self.rows * self.cell_size,
            self.west + self.cols * self.cell_size,
            self.north,
        )

    def part(self, window: Window) -> "Grid":
        """The grid of a window's cells."""
        west, north = self.west + window.left * self.cell_size, self.north - window.top * self.cell_size
        return Grid(west, north, self.cell_size, *window.shape, self.crs)

    def window_around(self, bounds: Bounds) -> Window:
        """The smallest window that covers `bounds`; it is not clipped to the grid."""
        (top, bottom), (left, right) = self.cells_at([bounds[0], bounds[2]], [bounds[3], bounds[1]])
        return Window(int(top), int(left), int(bottom) + 1, int(right) + 1)

    def tiles(self, side: int = 1024) -> Iterator[Window]:
        """Windows that cover the grid once, row by row."""
        for top in range(0, self.rows, side):
            for left in range(0, self.cols, side):
                yield Window(top, left, min(top + side, self.rows), min(left + side, self.cols))

    def cells_at(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The row and column that hold each point."""
        rows = np.floor((self.north - np.asarray(y)) / self.cell_size)
        cols = np.floor((np.asarray(x) - self.west) / self.cell_size)
        return rows.astype(np.int64), cols.astype(np.int64)

    def centres(self, rows: ArrayLike, cols: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of cell centres."""
        return (
            self.west + (np.asarray(cols) + 0.5) * self.cell_size,
            self.north - (np.asarray(rows) + 0.5) * self.cell_size,
        )
