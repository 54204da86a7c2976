"""The shape of the ground, and the cells from which a slab can break."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gisrisk.avalanche.release import Relief, smoothed, vector_ruggedness
from gisrisk.core.grid import Grid

RARE_SLOPE_ALLOWANCE_DEG, RARE_FROM_YEARS = 2.0, 100  # deep snow also breaks on slightly gentler slopes
_SLOPE_SMOOTHING_M, _ASPECT_SMOOTHING_M, _RUGGEDNESS_WINDOW_M = 5.0, 30.0, 25.0
_EDGE_CELLS = 3
_RIDGE_RADIUS_M, _GULLY_RADIUS_M = 150.0, 30.0  # of contours that bend outward, and inward


class TerrainRules(NamedTuple):
    """What makes release terrain, after the Swiss institute SLF."""

    slope_deg: tuple[float, float] = (30.0, 55.0)
    ruggedness: float = 0.035
    area_m2: float = 1000.0

    def for_rare_events(self) -> "TerrainRules":
        least, most = self.slope_deg
        return self._replace(slope_deg=(least - RARE_SLOPE_ALLOWANCE_DEG, most))


@dataclass(frozen=True)
class Slopes:
    """Arrays on `grid`, with NaN where the DEM has no data."""

    grid: Grid
    altitude: np.ndarray
    slope_deg: np.ndarray
    uphill: np.ndarray  # the direction of the rise, in radians from east toward south
    ruggedness: np.ndarray
    spreading: np.ndarray  # curvature of the contours, per m: above 0 on ridges

    @classmethod
    def of(cls, altitude: np.ndarray, grid: Grid) -> "Slopes":
        size = grid.cell_size
        altitude = np.ascontiguousarray(altitude, np.float32)
        rise_south, rise_east = np.gradient(altitude, size)

        def blurred_rise(metres: float) -> tuple[np.ndarray, np.ndarray]:
            """A blur of the altitudes would flatten the slopes at the DEM's edge."""
            return smoothed(Relief(rise_south, grid), metres), smoothed(Relief(rise_east, grid), metres)

        slope_deg = np.degrees(np.arctan(np.hypot(*blurred_rise(_SLOPE_SMOOTHING_M))))
        slope_deg[np.isnan(altitude)] = np.nan
        uphill = np.arctan2(*blurred_rise(_ASPECT_SMOOTHING_M))
        spreading = -np.gradient(np.sin(uphill), size, axis=0) - np.gradient(np.cos(uphill), size, axis=1)
        window = max(round(_RUGGEDNESS_WINDOW_M / size) // 2 * 2 + 1, 3)
        ruggedness = vector_ruggedness(rise_south, rise_east, window)
        return cls(
            grid, altitude, *(each.astype(np.float32) for each in (slope_deg, uphill, ruggedness, spreading))
        )

    @property
    def cell_m2(self) -> float:
        return self.grid.cell_size**2

    @cached_property
    def inland(self) -> np.ndarray:
        """The cells that are clear of the DEM's edge and of its gaps."""
        return ndimage.binary_erosion(np.isfinite(self.altitude), iterations=_EDGE_CELLS)

    def mean_altitude_and_slope(self, cells: np.ndarray) -> tuple[float, float]:
        """Of one slab, whose snow depends on them."""
        return self.altitude.flat[cells].mean(), self.slope_deg.flat[cells].mean()

    def prone(self, rules: TerrainRules) -> np.ndarray:
        """The cells that would release if they were bare: steep, even, and no sharp ridge or gully."""
        steep = (self.slope_deg >= rules.slope_deg[0]) & (self.slope_deg <= rules.slope_deg[1])
        unbroken = (self.spreading < 1 / _RIDGE_RADIUS_M) & (self.spreading > -1 / _GULLY_RADIUS_M)
        return steep & unbroken & (self.ruggedness <= rules.ruggedness)

    def holding_slabs(self, cells: np.ndarray, least_m2: float) -> np.ndarray:
        """Those of `cells` that lie in a patch large enough for a slab."""
        patches, _ = ndimage.label(cells)
        large = np.bincount(patches.ravel()) >= math.ceil(least_m2 / self.cell_m2 - 1e-6)
        return cells & large[patches]

    def without_strips(self, cells: np.ndarray) -> np.ndarray:
        """Strips under 20 m wide hold no slab, and would string slopes together."""
        side = max(round(20.0 / self.grid.cell_size), 1)
        return ndimage.binary_opening(cells, np.ones((side, side), bool))
