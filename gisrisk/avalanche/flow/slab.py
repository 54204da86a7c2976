"""The snow that is released."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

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
    rows, cols = (each.ravel() for each in np.mgrid[window.slices])
    (x, y), half = grid.centres(rows, cols), grid.cell_size / 2
    cells = shapely.box(x - half, y - half, x + half, y + half)
    shapely.prepare(polygon)
    share = shapely.contains(polygon, cells).astype(float)
    cut = (share == 0) & shapely.intersects(polygon, cells)
    share[cut] = shapely.area(shapely.intersection(polygon, cells[cut])) / grid.cell_size**2
    kept = share > 1e-6
    return Slab(rows[kept], cols[kept], np.minimum(share[kept], 1), thickness_m)
