"""Fills the hollows of a DEM to the level at which they spill: Priority-Flood (Barnes et al. 2014)."""

import heapq

import numpy as np

from gisrisk.core.jit import kernel


def fill_depressions(altitude: np.ndarray) -> np.ndarray:
    """Each cell at the lowest level from which it drains to the DEM's edge, through its eight neighbours.

    Missing ground (NaN) stays missing. Water crosses it freely, so it is an outlet only if it meets the edge.
    """
    missing = np.isnan(altitude)
    levels = np.where(missing, np.finfo(np.float32).min, altitude).astype(np.float32, order="C")
    _flood(levels.reshape(-1), *levels.shape)
    levels[missing] = np.nan
    return levels


@kernel
def _flood(levels: np.ndarray, rows: int, cols: int) -> None:
    """Let the water rise from the edge, lowest shore first. `levels` is flat, and is changed in place."""
    reached = np.ones((rows, cols), np.bool_)
    reached[1:-1, 1:-1] = False
    shore = [(levels[cell], cell) for cell in np.flatnonzero(reached)]
    heapq.heapify(shore)
    submerged = [0 for _ in range(0)]  # all at the water's level, so they need no sorting
    while submerged or shore:
        cell = submerged.pop() if submerged else heapq.heappop(shore)[1]
        row, col = divmod(cell, cols)
        for near_row in range(max(row - 1, 0), min(row + 2, rows)):
            for near_col in range(max(col - 1, 0), min(col + 2, cols)):
                if reached[near_row, near_col]:
                    continue
                reached[near_row, near_col] = True
                near = near_row * cols + near_col
                if levels[near] <= levels[cell]:
                    levels[near] = levels[cell]
                    submerged.append(near)
                else:
                    heapq.heappush(shore, (levels[near], np.intp(near)))
