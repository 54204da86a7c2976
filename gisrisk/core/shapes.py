"""Geometries as a raster, and cells as a geometry."""

import threading
import warnings
from typing import Any

import numpy as np
import shapely
from affine import Affine
from rasterio.errors import NotGeoreferencedWarning
from rasterio.features import rasterize, shapes

from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster

# rasterio mutes all warnings during these calls. Two threads at once could leave them muted for good.
_ONE_AT_A_TIME = threading.Lock()
# The false alarm that it mutes, for when another thread puts the filters back too soon.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning, module="rasterio.features")


def traced(
    values: np.ndarray, mask: np.ndarray, transform: Affine, connectivity: int = 4
) -> list[tuple[dict[str, Any], Any]]:
    """Each patch of equal values inside the mask, as a GeoJSON polygon with its value."""
    with _ONE_AT_A_TIME:
        return list(shapes(values, mask, connectivity, transform))


def burn_into(values: np.ndarray, drawn: list, transform: Affine, all_touched: bool = False) -> None:
    """`drawn` are pairs of a geometry and its value."""
    with _ONE_AT_A_TIME:
        rasterize(drawn, out=values, transform=transform, all_touched=all_touched)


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
            burn_into(values, drawn, part.transform, all_touched)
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
    patches = traced(mask, mask > 0, grid.part(window).transform)
    return shapely.MultiPolygon([shapely.geometry.shape(polygon) for polygon, _ in patches])
