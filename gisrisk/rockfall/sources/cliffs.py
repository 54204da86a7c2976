"""Groups source cells into cliffs: a layer's named features, or else faces that stand apart.

A long band of rock is cut where it is thinnest.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gisrisk.core.causes import Origin
from gisrisk.core.grid import Grid
from gisrisk.core.shapes import outline_of
from gisrisk.io.fields import optional_column
from gisrisk.io.vectors import place_on
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.sources.own_blocks import feature_of_cells

LONGEST_CLIFF_M = 350.0
_SQUARE_M = 15.0  # cells in squares that touch are of one face
_ROW = 1 << 32  # of squares, as a step in their keys


@dataclass(frozen=True)
class Cliffs:
    sources: Sources
    grid: Grid
    number: np.ndarray  # of each source cell's cliff, from 0 for the largest
    given_names: tuple[str, ...] = ()  # by number

    @classmethod
    def of(cls, sources: Sources, grid: Grid) -> "Cliffs":
        if not len(sources):
            return cls(sources, grid, np.empty(0, np.int32))
        side = max(_SQUARE_M, grid.cell_size)
        # The squares are the map's own, so that cutting the DEM does not move them.
        x, y = grid.centres(*np.divmod(sources.cells, grid.cols))
        column, row = (np.floor(axis / side).astype(np.int64) for axis in (x, y))
        keys = (row - row.min()) * _ROW + column - column.min()
        squares, square = np.unique(keys, return_inverse=True)
        surface = np.bincount(square, sources.surface_m2)
        cliff = np.empty(len(squares), np.int32)
        for number, members in enumerate(_faces(squares, surface, np.arange(len(squares)), side)):
            cliff[members] = number
        return cls(sources, grid, _places_by_size(cliff, surface)[cliff][square])

    @classmethod
    def as_named_in(cls, layer: gpd.GeoDataFrame, sources: Sources, grid: Grid) -> "Cliffs":
        """Each feature of the layer that gave the sources, if it names any."""
        field = optional_column(layer, "name")
        names = pd.Series(field, layer.index, "string").str.strip().replace("", pd.NA)
        if names.isna().all() or not len(sources):
            return cls.of(sources, grid)
        names = names.fillna("Source " + layer.index.to_series().astype("string"))
        rows, feature = np.unique(feature_of_cells(sources, place_on(layer, grid), grid), return_inverse=True)
        place = _places_by_size(feature, sources.surface_m2)
        return cls(sources, grid, place[feature], tuple(names.iloc[rows[np.argsort(place)]]))

    def name(self, number: int) -> str:
        return self.given_names[number] if self.given_names else f"Cliff {number + 1}"

    def origins(self, numbers: np.ndarray) -> list[Origin]:
        order = np.argsort(self.number, kind="stable")
        firsts, ends = np.searchsorted(self.number[order], [numbers, numbers + 1])
        return [
            Origin(self.name(number), self._outline(self.sources.cells[order[first:end]]))
            for number, first, end in zip(numbers.tolist(), firsts, ends, strict=True)
        ]

    def _outline(self, cells: np.ndarray) -> shapely.Geometry:
        """With the cells' steps and small gaps smoothed over."""
        gap = max(self.grid.cell_size, _SQUARE_M / 3)
        closed = outline_of(cells, self.grid).buffer(1.2 * gap, quad_segs=3).buffer(-gap, quad_segs=3)
        return closed.simplify(self.grid.cell_size / 4)


def _places_by_size(group: np.ndarray, surface: np.ndarray) -> np.ndarray:
    """For each group, from 0 for the largest."""
    return np.argsort(np.argsort(-np.bincount(group, surface), kind="stable")).astype(np.int32)


def _faces(
    squares: np.ndarray, surface: np.ndarray, members: np.ndarray, side: float
) -> Iterator[np.ndarray]:
    """The members, in groups that hang together and are not too long."""
    for patch in _patches(squares[members]):
        own = members[patch]
        along = side * _along_longest_axis(squares[own]) if len(own) > 1 else np.zeros(1)
        if along.max() <= LONGEST_CLIFF_M:
            yield own
            continue
        before = along < _thinnest(along, surface[own], 2 * side)
        yield from _faces(squares, surface, own[before], side)
        yield from _faces(squares, surface, own[~before], side)


def _patches(squares: np.ndarray) -> list[np.ndarray]:
    """The positions of those that touch by a side or a corner. `squares` rise."""
    neighbours = squares[:, None] + [1, _ROW - 1, _ROW, _ROW + 1]
    places = np.minimum(np.searchsorted(squares, neighbours), len(squares) - 1)
    one, way = np.nonzero(squares[places] == neighbours)
    links = coo_array((np.ones(len(one), bool), (one, places[one, way])), shape=(len(squares), len(squares)))
    patch = connected_components(links, directed=False)[1]
    return np.split(np.argsort(patch, kind="stable"), np.cumsum(np.bincount(patch))[:-1])


def _along_longest_axis(squares: np.ndarray) -> np.ndarray:
    """In squares, from one end."""
    rows, columns = (axis - axis.mean() for axis in np.divmod(squares, _ROW))
    angle = np.arctan2(2 * np.sum(rows * columns), np.sum(columns**2 - rows**2)) / 2
    along = columns * np.cos(angle) + rows * np.sin(angle)
    return np.round(along - along.min(), 6)


def _thinnest(along: np.ndarray, surface: np.ndarray, width: float) -> float:
    """The place in the middle half with the least rock across it."""
    across = np.bincount((along // width).astype(int), surface)
    middles = (np.arange(len(across)) + 0.5) * width
    off_centre = np.abs(middles / along.max() - 0.5)
    # Of places that are about as thin, the most central is taken.
    cost = np.where(off_centre <= max(0.25, off_centre.min()), (across + 1e-9) * (1 + off_centre), np.inf)
    return float(min(middles[np.argmin(cost)], along.max()))
