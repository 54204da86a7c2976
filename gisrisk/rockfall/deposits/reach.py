"""How far a block has come, judged from where it lies.

Nobody saw where a mapped block started. So real and simulated blocks are both measured from their place
alone, against all the sources, and the measure itself cannot make them differ.
"""

from typing import NamedTuple

import numpy as np

from gisrisk.core.raster import Raster

_PATCH_CELLS = 16
_POINTS_AT_ONCE = 8192


class Reach(NamedTuple):
    runout_m: np.ndarray  # on the map, from the nearest source that stands higher; 0 if none does
    angle_deg: np.ndarray  # of the steepest line up to a source; NaN if none stands higher
    steepest: np.ndarray  # that source; -1 if there is none


class Cliffs:
    """The centres of the source cells, in patches, so that a search can pass over most of them."""

    def __init__(self, cells: np.ndarray, dem: Raster) -> None:
        rows, cols = np.divmod(cells, dem.grid.cols)
        (self.x, self.y), self.z = dem.grid.centres(rows, cols), dem.at_cells(rows, cols)
        patch = rows // _PATCH_CELLS * dem.grid.cols + cols // _PATCH_CELLS
        order = np.argsort(patch, kind="stable")
        self._patches = np.split(order, np.flatnonzero(np.diff(patch[order])) + 1)
        self._closest_m = dem.grid.cell_size / 2  # a source is a cell, and no line to it is vertical

    def reach(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> Reach:
        nearest, slope, steepest = np.full(len(x), np.inf), np.zeros(len(x)), np.full(len(x), -1)
        for patch in self._nearest_first(x, y):
            least = np.hypot(_gap(x, self.x[patch]), _gap(y, self.y[patch]))
            rise = self.z[patch].max() - z
            may_win = np.flatnonzero((rise > 0) & ((least < nearest) | (rise > slope * least)))
            for start in range(0, len(may_win), _POINTS_AT_ONCE):
                points = may_win[start : start + _POINTS_AT_ONCE]
                distances, slopes = self._lines(patch, x[points], y[points], z[points])
                nearest[points] = np.minimum(nearest[points], distances.min(axis=1))
                best = slopes.max(axis=1)
                steepest[points] = np.where(
                    best > slope[points], patch[slopes.argmax(axis=1)], steepest[points]
                )
                slope[points] = np.maximum(slope[points], best)
        found = steepest >= 0
        return Reach(
            np.where(found, nearest, 0.0), np.where(found, np.degrees(np.arctan(slope)), np.nan), steepest
        )

    def _lines(
        self, patch: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The distance and the slope from each point to each source. A lower one is endlessly far."""
        distances = np.sqrt((self.x[patch] - x[:, None]) ** 2 + (self.y[patch] - y[:, None]) ** 2)
        rises = self.z[patch] - z[:, None]
        return np.where(rises > 0, distances, np.inf), rises / np.maximum(distances, self._closest_m)

    def _nearest_first(self, x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        if not (len(x) and len(self.x)):
            return []
        firsts = [patch[0] for patch in self._patches]
        order = np.argsort(np.hypot(self.x[firsts] - x.mean(), self.y[firsts] - y.mean()))
        return [self._patches[place] for place in order]


def _gap(points: np.ndarray, span: np.ndarray) -> np.ndarray:
    return np.maximum(np.maximum(span.min() - points, points - span.max()), 0)


def ground_height(dem: Raster, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    smooth = dem.interpolate(x, y)
    return np.where(np.isnan(smooth), dem.at(x, y), smooth)
