"""The snowfall of three days, and the thickness of the slab that it leaves on a slope."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

FLATTEST_SLAB_DEG = 28.0
LEAST_SNOWFALL_M = 0.05
_LEAST_SHARE_LOW_DOWN = 0.4  # of the snowfall at the law's own altitude
_NO_DRIFT_BELOW_M, _FULL_DRIFT_ABOVE_M = 1000.0, 2000.0
_DRIFT_SHARE_BY_PERIOD = {30.0: 0.6, 100.0: 1.0}


@dataclass(frozen=True)
class Gumbel:
    """The law of a winter's greatest rise of snow depth in three days (ΔHS3), in m on flat ground."""

    location_m: float
    scale_m: float

    @classmethod
    def through(cls, snowfall_30_m: float, snowfall_300_m: float) -> "Gumbel":
        """The law with these snowfalls of 30 and 300 years."""
        common, rare = _reduced(1 / 30), _reduced(1 / 300)
        scale = float((snowfall_300_m - snowfall_30_m) / (rare - common))
        return cls(float(snowfall_30_m - scale * common), scale)

    @classmethod
    def fitted(cls, maxima_m: np.ndarray) -> "Gumbel":
        """By L-moments, which have no bias on a short record."""
        ordered = np.sort(maxima_m)
        rank_weight = 2 * np.arange(len(ordered)) / (len(ordered) - 1) - 1
        scale = float(np.mean(rank_weight * ordered) / math.log(2))
        return cls(float(ordered.mean() - np.euler_gamma * scale), scale)

    def exceeded_with(self, probability: ArrayLike) -> np.ndarray:
        """The snowfall that a winter exceeds with this probability."""
        return self.location_m + self.scale_m * _reduced(probability)

    def exceedance(self, snowfall_m: np.ndarray) -> np.ndarray:
        return -np.expm1(-np.exp((self.location_m - snowfall_m) / self.scale_m))

    def log_density(self, snowfall_m: np.ndarray) -> np.ndarray:
        reduced = (snowfall_m - self.location_m) / self.scale_m
        return -reduced - np.exp(-reduced) - math.log(self.scale_m)


def _reduced(exceedance: ArrayLike) -> np.ndarray:
    return -np.log(-np.log1p(-np.asarray(exceedance, float)))


@dataclass(frozen=True)
class Snow:
    """A valley's snow: the law at one altitude, its gain with height, and the most that wind adds."""

    law: Gumbel = Gumbel(0.50, 0.16)
    altitude_m: float = 2000.0
    gain_per_100_m: float = 0.05
    wind_m: float = 0.5
    winters: int | None = None  # of the record that the law was fitted to

    def thickness_m(
        self, snowfall_m: ArrayLike, drift_share: ArrayLike, altitude_m: ArrayLike, slope_deg: ArrayLike
    ) -> np.ndarray:
        """The fracture depth d0, at right angles to the slope. `drift_share` is the part of `wind_m`."""
        fallen, altitude = np.maximum(snowfall_m, LEAST_SNOWFALL_M), np.asarray(altitude_m)
        gain = self.gain_per_100_m * (altitude - self.altitude_m) / 100
        on_flat_ground = np.maximum(fallen + gain, _LEAST_SHARE_LOW_DOWN * fallen)
        exposure = np.interp(altitude, [_NO_DRIFT_BELOW_M, _FULL_DRIFT_ABOVE_M], [0.0, 1.0])
        drift = self.wind_m * np.asarray(drift_share) * exposure
        return (on_flat_ground * math.cos(math.radians(FLATTEST_SLAB_DEG)) + drift) * slope_factor(slope_deg)

    def scenario_thickness_m(
        self, period_years: float, altitude_m: ArrayLike, slope_deg: ArrayLike
    ) -> np.ndarray:
        """Of the design slab of a return period."""
        periods, shares = zip(*_DRIFT_SHARE_BY_PERIOD.items(), strict=True)
        drift_share = np.interp(math.log(period_years), np.log(periods), shares)
        snowfall = self.law.exceeded_with(min(1 / period_years, 0.5))
        return self.thickness_m(snowfall, drift_share, altitude_m, slope_deg)


def slope_factor(slope_deg: ArrayLike) -> np.ndarray:
    """A steeper slope sheds its snow sooner: the Swiss guidelines' f(ψ), which is 1 at 28°."""
    slope = np.radians(np.maximum(slope_deg, FLATTEST_SLAB_DEG))
    return 0.291 / (np.sin(slope) - 0.202 * np.cos(slope))
