"""Dams and deflectors, raised in the terrain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from gisrisk.core.grid import Grid

# In cells. Slopes are differences across two cells, so a narrower crest would lose some of its height.
_HALF_CREST, _FLANK = 1.0, 1.0


@dataclass(frozen=True)
class Wall:
    """A line or a polygon, along which the ground is `height_m` higher."""

    shape: shapely.Geometry
    height_m: float


def wall_heights(walls: Sequence[Wall], grid: Grid) -> np.ndarray:
    """How far each cell is raised. It follows the distance from a wall, whatever the wall's direction."""
    raised = np.zeros(grid.shape, np.float32)
    for wall in walls:
        window = grid.window_around(wall.shape.bounds).padded(int(_HALF_CREST + _FLANK) + 1)
        window = window.clipped(grid.window)
        points = shapely.points(*grid.centres(*np.mgrid[window.slices]))
        cells_away = shapely.distance(wall.shape, points) / grid.cell_size
        share = np.clip(1 - (cells_away - _HALF_CREST) / _FLANK, 0, 1)
        raised[window.slices] = np.maximum(raised[window.slices], wall.height_m * share)
    return raised
