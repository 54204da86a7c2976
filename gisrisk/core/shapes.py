"""Geometries as a raster, and cells as a geometry."""

import warnings

import numpy as np
import shapely
from rasterio.errors import NotGeoreferencedWarning
from rasterio.features import rasterize, shapes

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
        drawn = [pair for pair in zip(pieces, near.tolist(), strict=True) if not pair[0].is_empty]
        values = np.full(window.shape, np.nan, np.float32)
        if drawn:
            rasterize(drawn, out=values, transform=part.transform, all_touched=all_touched)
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


def outline_of(cells: np.ndarray, grid: Grid) -> shapely.MultiPolygon:
    """The ground that these flat indices cover."""
    if len(cells) == 0:
        return shapely.MultiPolygon()
    rows, cols = np.divmod(cells, grid.cols)
    window = Window(int(rows.min()), int(cols.min()), int(rows.max()) + 1, int(cols.max()) + 1)
    mask = np.zeros(window.shape, np.uint8)
    mask[rows - window.top, cols - window.left] = 1
    traced = shapes(mask, mask > 0, transform=grid.part(window).transform)
    return shapely.MultiPolygon([shapely.geometry.shape(polygon) for polygon, _ in traced])
