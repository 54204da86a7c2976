"""Walls, roads and barriers, as short straight edges, and mapped trees: all listed by cell."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from gisrisk.core.grid import Grid, Window
from gisrisk.rockfall.kernel.state import BARRIER, BUILDING, EDGE, ROAD, STEM

_SHORTEST_PIECE_M = 4.0


@dataclass(frozen=True)
class Barriers:
    lines: np.ndarray  # in the DEM's CRS
    height_m: np.ndarray
    capacity_kj: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)


@dataclass(frozen=True)
class Trees:
    """x and y are in the DEM's CRS. A `conifer_share` between 0 and 1 is the chance of being a conifer."""

    x: np.ndarray
    y: np.ndarray
    dbh_cm: np.ndarray
    conifer_share: np.ndarray

    def __len__(self) -> int:
        return len(self.x)

    def select(self, rows: np.ndarray) -> "Trees":
        return Trees(self.x[rows], self.y[rows], self.dbh_cm[rows], self.conifer_share[rows])

    def by_cell(self, grid: Grid, window: Window, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`first_stem`, `stem_lists` and `stems` of a Terrain, for blocks with a radius of up to `reach`."""
        stems = np.zeros(len(self), STEM)
        stems["x"], stems["y"] = self.x - grid.west, grid.north - self.y
        stems["dbh_cm"], stems["conifer_share"] = self.dbh_cm, self.conifer_share
        x, y = stems["x"], stems["y"]
        first, lists, inside = list_by_cell((x, y, x, y), reach + self.dbh_cm / 200, grid.cell_size, window)
        return first, lists, stems[inside]


NO_TREES = Trees(*np.empty((4, 0)))


@dataclass(frozen=True)
class Obstacles:
    """`reach` is the radius of the largest block."""

    grid: Grid
    reach: float
    edges: np.ndarray

    @classmethod
    def none(cls, grid: Grid, reach: float) -> "Obstacles":
        return cls(grid, reach, np.empty(0, EDGE))

    def with_buildings(self, footprints: np.ndarray, height_m: ArrayLike) -> "Obstacles":
        return self._with(BUILDING, shapely.boundary(shapely.orient_polygons(footprints)), height_m, 0.0)

    def with_roads(self, lines: np.ndarray, vehicle_height_m: float) -> "Obstacles":
        return self._with(ROAD, lines, vehicle_height_m, 0.0)

    def with_barriers(self, barriers: Barriers) -> "Obstacles":
        return self._with(BARRIER, barriers.lines, barriers.height_m, 1000.0 * barriers.capacity_kj)

    def _with(self, kind: int, lines: np.ndarray, height: ArrayLike, capacity: ArrayLike) -> "Obstacles":
        grid = self.grid
        on_dem = np.flatnonzero(shapely.intersects(lines, shapely.box(*grid.bounds)))
        parts, rows = shapely.get_parts(lines[on_dem], return_index=True)
        elements = on_dem[rows]
        pieces = shapely.segmentize(parts, max(grid.cell_size, _SHORTEST_PIECE_M))
        points, part = shapely.get_coordinates(pieces, return_index=True)
        x, y = points[:, 0] - grid.west, grid.north - points[:, 1]
        starts = np.flatnonzero((np.diff(part) == 0) & (np.hypot(np.diff(x), np.diff(y)) > 0))
        edges = np.zeros(len(starts), EDGE)
        edges["x0"], edges["y0"], edges["x1"], edges["y1"] = (
            x[starts],
            y[starts],
            x[starts + 1],
            y[starts + 1],
        )
        edges["kind"], edges["element"] = kind, elements[part[starts]]
        edges["height"] = np.broadcast_to(height, len(lines))[edges["element"]]
        edges["capacity"] = np.broadcast_to(capacity, len(lines))[edges["element"]]
        return Obstacles(grid, self.reach, np.concatenate([self.edges, edges]).astype(EDGE))

    def by_cell(self, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`first_edge`, `edge_lists` and `edges` of a Terrain."""
        edges = self.edges
        margin = np.where(edges["kind"] == ROAD, 0.0, self.reach)
        ends = edges["x0"], edges["y0"], edges["x1"], edges["y1"]
        first_edge, edge_lists, inside = list_by_cell(ends, margin, self.grid.cell_size, window)
        return first_edge, edge_lists, edges[inside]


def list_by_cell(
    boxes: tuple[np.ndarray, ...], margin: np.ndarray, size: float, window: Window
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List the boxes (x0, y0, x1, y1) that come within `margin` of each cell.

    Gives where each cell's list begins, the lists with -1 after each, and which boxes they number.
    """
    margin = margin + 0.001 * size  # a box may lie on a border

    def span(first: np.ndarray, second: np.ndarray, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        low = np.maximum(np.floor((np.minimum(first, second) - margin) / size), start)
        high = np.minimum(np.floor((np.maximum(first, second) + margin) / size) + 1, end)
        return (low - start).astype(np.int64), np.maximum(high - low, 0).astype(np.int64)

    x0, y0, x1, y1 = boxes
    top, rows = span(y0, y1, window.top, window.bottom)
    left, cols = span(x0, x1, window.left, window.right)
    inside = rows * cols > 0
    top, left, cols, counts = top[inside], left[inside], cols[inside], (rows * cols)[inside]
    box = np.repeat(np.arange(len(counts)), counts)
    down, across = np.divmod(np.arange(len(box)) - np.repeat(np.cumsum(counts) - counts, counts), cols[box])
    cell = (top[box] + down) * window.shape[1] + left[box] + across
    order = np.argsort(cell, kind="stable")
    cells, starts = np.unique(cell[order], return_index=True)
    first = np.zeros(window.size, np.int32)
    first[cells] = starts + np.arange(1, len(cells) + 1)
    return first, np.append(np.insert(box[order], starts, -1), -1).astype(np.int32), inside
