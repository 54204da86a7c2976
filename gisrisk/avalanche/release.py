"""Finds the slopes that can release a slab of snow."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import traced

FINEST_CELL_M = 5.0  # the winter's snow buries what is smaller
MOST_CELLS = 9_000_000
# One slab is taken to be no larger than this; a larger slope is cut up.
HIGHEST_PIECE_M, WIDEST_PIECE_M = 250.0, 300.0
_RUGGEDNESS_WINDOW_M, _ASPECT_SMOOTHING_M = 25.0, 30.0
_ASPECT_SECTORS = 8
_RIDGE_RADIUS_M = 150.0  # of contours that bend outward


class Relief(NamedTuple):
    """Altitudes in memory, with NaN for no data."""

    altitude: np.ndarray
    grid: Grid


def working_factor(grid: Grid, window: Window) -> int:
    """How many cells along a side are merged, to search a window."""
    return max(
        math.ceil(FINEST_CELL_M / grid.cell_size - 0.1), math.ceil(math.sqrt(window.size / MOST_CELLS)), 1
    )


def coarsened(raster: Raster, window: Window, factor: int) -> Relief:
    """Means of blocks of cells, read a tile at a time."""
    fine = raster.grid.part(window)
    rows, cols = (math.ceil(side / factor) for side in fine.shape)
    grid = Grid(fine.west, fine.north, fine.cell_size * factor, rows, cols, fine.crs)
    values = np.empty(grid.shape, np.float32)
    for tile in grid.tiles(max(1024 // factor, 1)):
        source = Window(*(np.array(tile) * factor + [window.top, window.left] * 2).tolist())
        values[tile.slices] = raster.read(source).reshape(tile.shape[0], factor, -1, factor).mean(axis=(1, 3))
    return Relief(values, grid)


def smoothed(relief: Relief, metres: float) -> np.ndarray:
    """A Gaussian blur that leaves no data as it is."""
    known, sigma = np.isfinite(relief.altitude), metres / relief.grid.cell_size
    total = ndimage.gaussian_filter(np.where(known, relief.altitude, 0), sigma, mode="nearest")
    weight = ndimage.gaussian_filter(known.astype(np.float32), sigma, mode="nearest")
    return np.where(known, total / np.maximum(weight, 1e-6), np.nan)


def vector_ruggedness(south: np.ndarray, east: np.ndarray, cells: int) -> np.ndarray:
    """One less the length of the mean unit normal in a window: 0 on any plane. It takes the gradient."""
    south, east = np.nan_to_num(south), np.nan_to_num(east)
    up = 1 / np.sqrt(1 + south**2 + east**2)
    return 1 - np.sqrt(sum(ndimage.uniform_filter(part, cells) ** 2 for part in (south * up, east * up, up)))


def release_pieces(
    relief: Relief,
    forest: np.ndarray,
    slope_deg: tuple[float, float] = (30.0, 60.0),
    ruggedness: float = 0.03,
    area_m2: float = 500.0,
) -> list[shapely.Polygon]:
    """Steep, open and even slopes, split at ridges and where the aspect turns."""
    size = relief.grid.cell_size
    if min(relief.grid.shape) < 3:
        return []
    gradient = np.gradient(relief.altitude, size)

    def blurred(metres: float) -> list[np.ndarray]:
        """A blur of the altitudes would flatten the slopes at the DEM's edge."""
        return [smoothed(Relief(part, relief.grid), metres) for part in gradient]

    slope = np.degrees(np.arctan(np.hypot(*blurred(FINEST_CELL_M))))
    window = max(round(_RUGGEDNESS_WINDOW_M / size) // 2 * 2 + 1, 3)
    even = vector_ruggedness(gradient[0], gradient[1], window) <= ruggedness
    south, east = blurred(_ASPECT_SMOOTHING_M)
    uphill = np.arctan2(south, east)
    spreading = -(np.gradient(np.sin(uphill), size, axis=0) + np.gradient(np.cos(uphill), size, axis=1))
    steep = (slope >= slope_deg[0]) & (slope <= slope_deg[1])
    wanted = steep & even & ~forest & (spreading < 1 / _RIDGE_RADIUS_M)
    sector = np.round(uphill / (2 * np.pi) * _ASPECT_SECTORS) % _ASPECT_SECTORS
    labels, count = np.zeros(relief.grid.shape, np.int32), 0
    for number in range(_ASPECT_SECTORS):
        # Opening removes strips of one cell, which hold no slab and would string slopes together.
        patches, _ = ndimage.label(ndimage.binary_opening(wanted & (sector == number), np.ones((2, 2))))
        for patch, box in enumerate(ndimage.find_objects(patches), 1):
            rows, cols = np.nonzero(patches[box] == patch)
            if len(rows) * size**2 >= area_m2:
                parts = _cut(
                    rows * size, cols * size, relief.altitude[box][rows, cols], uphill[box][rows, cols]
                )
                labels[box][rows, cols] = count + 1 + parts
                count += int(parts.max()) + 1
    outlines = (shapely.geometry.shape(s) for s, _ in traced(labels, labels > 0, relief.grid.transform))
    pieces = (
        shapely.make_valid(each.simplify(size), method="structure")
        for each in outlines
        if each.area >= area_m2
    )
    return [piece for piece in pieces if piece.area >= area_m2]


def _cut(south: np.ndarray, east: np.ndarray, altitude: np.ndarray, uphill: np.ndarray) -> np.ndarray:
    """Number a slope's cells by piece: equal strips down the fall line, in equal bands of altitude."""

    def equal_parts(values: np.ndarray, largest: float) -> np.ndarray:
        extent = float(np.ptp(values)) + 1e-3
        return ((values - values.min()).astype(float) / extent * math.ceil(extent / largest)).astype(int)

    direction = np.angle(np.exp(1j * uphill).mean())
    strip = equal_parts(south * np.cos(direction) - east * np.sin(direction), WIDEST_PIECE_M)
    band = np.zeros(len(strip), int)
    for number in np.unique(strip):
        band[strip == number] = equal_parts(altitude[strip == number], HIGHEST_PIECE_M)
    return strip * (band.max() + 1) + band
