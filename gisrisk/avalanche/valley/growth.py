"""Grows a slab from one cell, over the release terrain that hangs together with it."""

import heapq
import math

import numpy as np

from gisrisk.avalanche.valley.terrain import Slopes
from gisrisk.core.jit import inlined, kernel

WIDTH_OVER_LENGTH = 1.5
HEIGHT_RANGE_M, ASPECT_RANGE_DEG = 150.0, 60.0  # either way from the first cell
_LEAST_ALIGNMENT = math.cos(math.radians(ASPECT_RANGE_DEG))


def grow_slab(
    slopes: Slopes, releasing: np.ndarray, origin: int, area_m2: float
) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of its cells, and the share of each that breaks. The terrain may leave it smaller."""
    wanted = area_m2 / slopes.cell_m2
    cells = _nearest_first(releasing, slopes.altitude, slopes.uphill, origin, math.ceil(wanted))
    return cells, np.minimum(wanted - np.arange(len(cells)), 1.0).astype(np.float32)


@inlined
def _remoteness(south: int, east: int, uphill: float) -> float:
    """The squared distance from the first cell, in which the slab's edge is an ellipse."""
    along = south * math.sin(uphill) + east * math.cos(uphill)
    across = south * math.cos(uphill) - east * math.sin(uphill)
    return along**2 + (across / WIDTH_OVER_LENGTH) ** 2


@inlined
def _same_slope(height_gap: float, aspect_gap: float) -> bool:
    return abs(height_gap) <= HEIGHT_RANGE_M and math.cos(aspect_gap) >= _LEAST_ALIGNMENT


@kernel
def _nearest_first(
    releasing: np.ndarray, altitude: np.ndarray, uphill: np.ndarray, origin: int, count: int
) -> np.ndarray:
    rows, cols = releasing.shape
    first = origin // cols, origin % cols
    cells, taken = np.empty(count, np.int64), 0
    if not releasing[first]:
        return cells[:0]
    edge, seen = [(0.0, origin)], {origin}
    while edge and taken < count:
        cell = heapq.heappop(edge)[1]
        cells[taken], taken = cell, taken + 1
        for down, right in ((-1, 0), (0, -1), (0, 1), (1, 0)):
            row, col = cell // cols + down, cell % cols + right
            if not (0 <= row < rows and 0 <= col < cols and releasing[row, col]) or row * cols + col in seen:
                continue
            seen.add(row * cols + col)
            if _same_slope(altitude[row, col] - altitude[first], uphill[row, col] - uphill[first]):
                remoteness = _remoteness(row - first[0], col - first[1], float(uphill[first]))
                heapq.heappush(edge, (remoteness, row * cols + col))
    return cells[:taken]
