"""Geometries as a raster."""

import warnings

import numpy as np
import shapely
from rasterio.errors import NotGeoreferencedWarning
from rasterio.features import rasterize

from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster

# rasterize hides this false alarm only for the length of its call, which fails between threads.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning, module="rasterio.features")


def burn(geometries: np.ndarray, grid: Grid, all_touched: bool = False) -> Raster:
    """In each cell, the position of the last geometry over its centre; NaN where there is none."""
    tree = shapely.STRtree(geometries)
    latest: dict[Window, np.ndarray] = {}  # each parameter of a land cover asks for the same window in turn

    def read(window: Window) -> np.ndarray:
        values = latest.get(window)
        if values is not None:
            return values
        part = grid.part(window)
        frame = grid.part(window.padded(1)).bounds
        near = np.sort(tree.query(shapely.box(*frame)))
        pieces = shapely.clip_by_rect(geometries[near], *frame)
        shapes = [pair for pair in zip(pieces, near.tolist(), strict=True) if not pair[0].is_empty]
        values = np.full(window.shape, np.nan, np.float32)
        if shapes:
            rasterize(shapes, out=values, transform=part.transform, all_touched=all_touched)
        latest.clear()
        latest[window] = values
        return values

    return Raster(grid, read)


def look_up(positions: Raster, values: np.ndarray, gap: float = np.nan) -> Raster:
    """`values` at each cell's position, and `gap` where it has none."""
    table = np.append(values, gap).astype(np.float32)

    def read(window: Window) -> np.ndarray:
        found = positions.read(window)
        return table[np.where(np.isnan(found), -1, found).astype(np.intp)]

    return Raster(positions.grid, read)
