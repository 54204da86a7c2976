"""The snow that is released."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.ndimage import binary_dilation

from gisrisk.core.grid import Grid, Window


@dataclass(frozen=True, eq=False)
class Slab:
    """Cells of the flow's grid, the share of each that slides, and its thickness normal to the slope."""

    rows: np.ndarray
    cols: np.ndarray
    share: np.ndarray
    thickness_m: float | np.ndarray

    @cached_property
    def window(self) -> Window:
        return window_of(self.rows, self.cols)


def window_of(rows: np.ndarray, cols: np.ndarray) -> Window:
    """The smallest that holds these cells."""
    if len(rows) == 0:
        return Window(0, 0, 0, 0)
    return Window(int(rows.min()), int(cols.min()), int(rows.max()) + 1, int(cols.max()) + 1)


def slab_in(polygon: shapely.Geometry, grid: Grid, thickness_m: float) -> Slab:
    """Each cell slides by the exact share of it that lies in the polygon."""
    window = grid.window_around(polygon.bounds).clipped(grid.window)
    part = grid.part(window)
    shapely.prepare(polygon)
    share = shapely.contains_xy(polygon, *part.centres(*np.indices(part.shape))).astype(float)
    edge = _near_outline(polygon, part)
    (x, y), half = part.centres(*np.nonzero(edge)), grid.cell_size / 2
    cells = shapely.box(x - half, y - half, x + half, y + half)
    share[edge] = shapely.area(shapely.intersection(polygon, cells)) / grid.cell_size**2
    rows, cols = np.nonzero(share > 1e-6)
    return Slab(rows + window.top, cols + window.left, np.minimum(share[rows, cols], 1), thickness_m)


def _near_outline(polygon: shapely.Geometry, grid: Grid) -> np.ndarray:
    """True in each cell that the outline crosses, and in some of their neighbours."""
    x, y = shapely.get_coordinates(shapely.segmentize(polygon, grid.cell_size / 2)).T
    rows, cols = grid.cells_at(x, y)
    crossed = np.zeros((grid.rows + 2, grid.cols + 2), bool)
    crossed[np.clip(rows, -1, grid.rows) + 1, np.clip(cols, -1, grid.cols) + 1] = True
    return binary_dilation(crossed)[1:-1, 1:-1]
