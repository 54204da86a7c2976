"""Classes from the terrain, where the land-cover map has none: cliffs, scree below them, and grassland."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster
from gisrisk.core.work.reusable import reusable
from gisrisk.site.cover.legend import Legend, class_row
from gisrisk.site.cover.model import Cover
from gisrisk.site.terrain.slope import cliff_angle_deg, slope

TERRAIN = "terrain"
SCREE_SLOPE_DEG, SCREE_REACH_DEG = 30.0, 35.0
_SQUARE_M, _MOST_SQUARES = 10.0, 16_000_000  # scree is judged on squares, whatever the DEM's own cells
_LEAST_ROCK_SHARE = 0.5  # of a square's area, as true surface: less is a boulder or a bank
_UNDECIDED = "undecided"


def with_terrain_row(legend: Legend) -> Legend:
    """A last class for `by_terrain` to replace. Until then it is grassland. A legend's own stays."""
    classes = legend.classes
    if (classes["name"] == TERRAIN).any():
        return legend
    row = classes.iloc[[class_row(classes, "grassland", TERRAIN)]].assign(**{"name": TERRAIN, _UNDECIDED: 1})
    return replace(legend, classes=pd.concat([classes, row], ignore_index=True))


def by_terrain(cover: Cover, dem: Raster) -> Cover:
    """Give a class to the cells that `default = "terrain"` left open. Any other cover comes back as it is."""
    if _UNDECIDED not in cover.classes:
        return cover
    undecided, classes = len(cover.classes) - 1, cover.classes.iloc[:-1].drop(columns=_UNDECIDED)
    cliff, scree, grassland = (class_row(classes, name, TERRAIN) for name in ("cliff", "scree", "grassland"))
    side, is_scree = _scree_squares(dem)

    def guessed(window: Window) -> np.ndarray:
        return (cover.index.read(window) == undecided).astype(np.float32)

    def index(window: Window) -> np.ndarray:
        rows, cols = np.ogrid[window.slices]
        below = np.where(is_scree[rows // side, cols // side], scree, grassland)
        own = np.where(slope(dem).read(window) > cliff_angle_deg(dem.grid.cell_size), cliff, below)
        return np.where(guessed(window) > 0, own, cover.index.read(window)).astype(np.float32)

    return replace(
        cover, index=Raster(dem.grid, index).cached(), classes=classes, guessed=Raster(dem.grid, guessed)
    )


def with_cliffs(cover: Cover, sources: Raster, today: Cover) -> Cover:
    """The sources of rockfall are cliff wherever the terrain gave the class, and no scenario another."""
    if (guessed := today.guessed) is None:
        return cover
    cliff = class_row(cover.classes, "cliff", TERRAIN)
    same = cover.classes["name"].to_numpy()[:, None] == today.classes["name"].to_numpy()

    def index(window: Window) -> np.ndarray:
        now, before = (each.index.read(window).astype(np.intp) for each in (cover, today))
        is_cliff = (sources.read(window) > 0) & (guessed.read(window) > 0) & same[now, before]
        return np.where(is_cliff, cliff, now).astype(np.float32)

    return replace(cover, index=Raster(cover.index.grid, index))


def _scree_squares(dem: Raster) -> tuple[int, np.ndarray]:
    """The squares' side in cells, and which are steep and lie under a steep line from a cliff."""
    grid = dem.grid
    side = max(round(_SQUARE_M / grid.cell_size), math.ceil(math.sqrt(grid.window.size / _MOST_SQUARES)))
    shape = math.ceil(grid.rows / side), math.ceil(grid.cols / side)
    heights, rock = np.empty(shape, np.float32), np.empty(shape, np.float32)
    squares = Grid(grid.west, grid.north, side * grid.cell_size, *shape)
    for tile in squares.tiles(max(1024 // side, 1)):
        cells = Window(side * tile.top, side * tile.left, side * tile.bottom, side * tile.right)
        angles = slope(dem).read(cells)
        surface = np.where(angles > cliff_angle_deg(grid.cell_size), 1 / np.cos(np.radians(angles)), 0)
        heights[tile.slices], rock[tile.slices] = _means(dem.read(cells), side), _means(surface, side)
    reached = _under_cones(heights, rock >= _LEAST_ROCK_SHARE, squares.cell_size)
    return side, reached & (slope(Raster.from_array(heights, squares)).values >= SCREE_SLOPE_DEG)


def _means(values: np.ndarray, side: int) -> np.ndarray:
    return values.reshape(-1, side, values.shape[1] // side, side).mean(axis=(1, 3))


@reusable
def _under_cones(heights: np.ndarray, cliffs: np.ndarray, spacing: float) -> np.ndarray:
    """Where a line that falls at SCREE_REACH_DEG from a cliff has stayed above the ground all the way."""
    level = np.where(cliffs, heights, -np.inf)
    fall = spacing * math.tan(math.radians(SCREE_REACH_DEG))
    for turns in (0, 1, 2, 3) * 2:  # a sweep toward each side, and once more for ways that bend
        levels, grounds = np.rot90(level, turns), np.rot90(heights, turns)
        for row in range(1, len(levels)):
            above = np.pad(levels[row - 1], 1, constant_values=-np.inf)
            line = np.maximum(above[1:-1] - fall, np.maximum(above[:-2], above[2:]) - math.sqrt(2) * fall)
            np.maximum(levels[row], line, out=levels[row], where=line >= grounds[row])
    return np.isfinite(level)
