"""Buildings and road segments as cells of the flow's grid, and what the flows do there."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from gisrisk.avalanche.valley.footprints import Footprints
from gisrisk.core.grid import Grid
from gisrisk.core.work.reusable import reusable

_LEAST_OVERLAP = 0.25  # of the building's largest overlap with a cell: a grazed corner is no hit


class Hits(NamedTuple):
    """A row for each event on each element."""

    element: np.ndarray
    event: np.ndarray
    speed: np.ndarray  # the greatest on the element, m/s
    share: np.ndarray  # of a line's length, or a polygon's area, that was reached


@dataclass(frozen=True)
class Targets:
    """A row for each cell of each element, sorted by cell."""

    cell: np.ndarray
    element: np.ndarray
    share: np.ndarray  # of the element that lies in the cell
    size: np.ndarray  # each element's area or length

    @staticmethod
    @reusable
    def of(geometries: np.ndarray, grid: Grid) -> "Targets":
        """Of polygons or lines. A missing geometry has no cells."""
        element, cell = _cells_in_bounds(geometries, grid)
        x, y = grid.centres(*np.divmod(cell, grid.cols))
        half = grid.cell_size / 2
        parts = shapely.intersection(geometries[element], shapely.box(x - half, y - half, x + half, y + half))
        is_polygon = shapely.get_dimensions(geometries) == 2
        overlap = np.where(is_polygon[element], shapely.area(parts), shapely.length(parts))
        largest = np.zeros(len(geometries))
        np.maximum.at(largest, element, overlap)
        kept = np.flatnonzero(overlap > np.where(is_polygon, _LEAST_OVERLAP * largest, 0.0)[element])
        kept = kept[np.argsort(cell[kept], kind="stable")]
        share = overlap[kept] / np.bincount(element[kept], overlap[kept], len(geometries))[element[kept]]
        size = np.where(is_polygon, shapely.area(geometries), shapely.length(geometries))
        return Targets(cell[kept], element[kept], share, np.nan_to_num(size))

    @classmethod
    def of_buildings(cls, footprints: np.ndarray, outlines: np.ndarray, grid: Grid) -> "Targets":
        """Each part has the cells of its whole building, and its own size."""
        return replace(cls.of(outlines, grid), size=np.nan_to_num(shapely.area(footprints)))

    def __len__(self) -> int:
        return len(self.size)

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """Of a map's values, on each element."""
        found = np.zeros(len(self))
        np.fmax.at(found, self.element, values.flat[self.cell])
        return found

    def hits(self, footprints: Footprints) -> Hits:
        chosen = np.zeros(footprints.grid.shape, bool)
        chosen.flat[self.cell] = True
        visits = footprints.visits(chosen)
        first = np.searchsorted(self.cell, visits.cell, "left")
        visit, offset = _repeated(np.searchsorted(self.cell, visits.cell, "right") - first)
        row = first[visit] + offset
        pairs, pair = np.unique(
            self.element[row] * len(footprints) + visits.event[visit], return_inverse=True
        )
        speed = np.zeros(len(pairs))
        np.maximum.at(speed, pair, visits.speed[visit])
        element, event = np.divmod(pairs, max(len(footprints), 1))
        return Hits(element, event, speed, np.bincount(pair, self.share[row], len(pairs)).astype(float))


def _repeated(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's number as often as its count says, and 0, 1, 2 … within each row."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def _cells_in_bounds(geometries: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of an element and a cell of the grid in its bounding box."""
    present = np.flatnonzero(~shapely.is_missing(geometries) & ~shapely.is_empty(geometries))
    west, south, east, north = shapely.bounds(geometries[present]).T
    top, left = np.maximum(grid.cells_at(west, north), 0)
    bottom, right = grid.cells_at(east, south)
    height = np.maximum(np.minimum(bottom + 1, grid.rows) - top, 0)
    width = np.maximum(np.minimum(right + 1, grid.cols) - left, 0)
    owner, offset = _repeated(height * width)
    down, across = np.divmod(offset, width[owner])
    return present[owner], (top[owner] + down) * grid.cols + left[owner] + across
