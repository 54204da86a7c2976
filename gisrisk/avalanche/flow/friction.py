"""Voellmy's μ and ξ: given, or from the Swiss table by volume, return period, terrain and altitude."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter

from gisrisk.core.constants import constant_table
from gisrisk.errors import InputError

VOLUMES_M3 = {"tiny": 2_500, "small": 12_000, "medium": 40_000, "large": 90_000}
PERIODS_YEARS = (10, 30, 100, 300)
TERRAINS = ("flat", "open", "channel", "gully")
OPEN_SLOPE = TERRAINS.index("open")
ALTITUDES_M = {"low": 750, "middle": 1250, "high": 1750}  # so that the classes meet at 1000 and 1500 m

PLAN_CURVATURES_PER_M = (0.002, 0.01, 0.05)  # of an open slope, a channel and a gully
FLAT_DEG = (3, 7)  # ground is flat below the first, and not at all above the second
SMOOTHING_M = 10.0
_SMOOTHING_REACH = 3  # standard deviations

_CLASSES = len(TERRAINS), len(ALTITUDES_M)
_NO_DRAG_XI = 1e30


@dataclass(frozen=True)
class Voellmy:
    """The same friction on all open ground. `xi` is in m/s², and infinite for Coulomb's friction alone."""

    mu: float
    xi: float

    def __post_init__(self) -> None:
        if not (0 <= self.mu < math.inf and self.xi > 0):
            raise InputError(f"Friction needs mu of 0 or more and xi over 0, not {self.mu} and {self.xi}.")

    def by_class(self, volume_m3: float) -> tuple[np.ndarray, np.ndarray]:
        return np.full(_CLASSES, float(self.mu)), np.full(_CLASSES, float(min(self.xi, _NO_DRAG_XI)))


@dataclass(frozen=True)
class SwissTable:
    """`friction.csv`, interpolated in the logarithms of volume and period, and level beyond them."""

    return_period_years: float
    mu_factor: float = 1.0

    def __post_init__(self) -> None:
        if not (self.return_period_years > 0 and 0 < self.mu_factor < math.inf):
            raise InputError(f"The friction table needs a return period and a factor over 0, not {self}.")

    def by_class(self, volume_m3: float) -> tuple[np.ndarray, np.ndarray]:
        """μ and ξ for each class of terrain and of altitude."""
        mu, xi = _table()
        mu_by_period = _between(mu, tuple(VOLUMES_M3.values()), volume_m3)
        return (
            self.mu_factor * _between(mu_by_period, PERIODS_YEARS, self.return_period_years),
            _between(xi, tuple(VOLUMES_M3.values()), volume_m3),
        )


Friction = Voellmy | SwissTable


@cache
def _table() -> tuple[np.ndarray, np.ndarray]:
    """μ by volume, period, terrain and altitude; ξ by volume, terrain and altitude."""
    table = constant_table(__package__, "friction.csv").set_index(["terrain", "altitude"], append=True)
    table = table.loc[[(v, t, a) for v in VOLUMES_M3 for t in TERRAINS for a in ALTITUDES_M]]
    mu = [table[f"mu_{period}"].to_numpy(float).reshape(-1, *_CLASSES) for period in PERIODS_YEARS]
    return np.stack(mu, axis=1), table["xi"].to_numpy(float).reshape(-1, *_CLASSES)


def _between(values: np.ndarray, knots: tuple[int, ...], at: float) -> np.ndarray:
    held = min(max(at, knots[0]), knots[-1])
    above = next(index for index in range(1, len(knots)) if held <= knots[index])
    weight = math.log(held / knots[above - 1]) / math.log(knots[above] / knots[above - 1])
    return (1 - weight) * values[above - 1] + weight * values[above]


def altitude_class(elevation: np.ndarray) -> np.ndarray:
    """From 0, low, to 2, high."""
    return np.interp(elevation, list(ALTITUDES_M.values()), range(len(ALTITUDES_M)))


def terrain_reach(cell_size: float) -> int:
    """How many cells away the DEM bears on `terrain_class`."""
    return 2 * (_smoothing_radius(cell_size) + 1)


def terrain_class(elevation: np.ndarray, cell_size: float) -> np.ndarray:
    """0 on flat ground, 1 on an open slope, 2 in a channel and 3 in a gully, with all values between.

    Near the edge of the data, where smoothing would bend it, the ground is taken to be an open slope.
    """
    south, east = np.gradient(_smoothed(elevation, cell_size), cell_size)
    steepness = np.hypot(east, south)
    sloping = np.interp(np.nan_to_num(steepness, nan=1), np.tan(np.radians(FLAT_DEG)), (0, 1))
    curvature = _smoothed(np.nan_to_num(_plan_curvature(east, south, cell_size)), cell_size)
    return sloping * np.interp(curvature, PLAN_CURVATURES_PER_M, (1, 2, 3))


def _plan_curvature(east: np.ndarray, south: np.ndarray, cell_size: float) -> np.ndarray:
    """That of the contour lines, from the ground's rise to the east and south. It is positive in a hollow."""
    twist, bend_east = np.gradient(east, cell_size)
    bend_south = np.gradient(south, cell_size, axis=0)
    across = bend_east * south**2 - 2 * twist * east * south + bend_south * east**2
    # On nearly level ground the contours curl about every bump.
    return across / np.maximum(np.hypot(east, south), math.tan(math.radians(FLAT_DEG[1]))) ** 3


def _smoothing_radius(cell_size: float) -> int:
    return math.ceil(_SMOOTHING_REACH * SMOOTHING_M / cell_size)


def _smoothed(values: np.ndarray, cell_size: float) -> np.ndarray:
    return gaussian_filter(values, SMOOTHING_M / cell_size, radius=_smoothing_radius(cell_size))
