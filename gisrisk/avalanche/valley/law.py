"""How often slabs break, and how large, deep and slippery they are."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from gisrisk.avalanche.snow import Snow

SMALLEST_SLAB_M2 = 1000.0
_TINY = 1e-15  # keeps a probability off 0 and 1, where its normal score is infinite


class Traits(NamedTuple):
    """What tells slabs apart, besides their place. Each array has an element for each slab."""

    area_m2: np.ndarray  # that it takes, if the terrain allows
    snowfall_m: np.ndarray  # at the snow law's altitude
    mu_factor: np.ndarray  # on the table's μ
    drift_share: np.ndarray  # of the most that wind adds

    def select(self, rows: np.ndarray) -> "Traits":
        return Traits(*(column[rows] for column in self))


@dataclass(frozen=True)
class SlabLaw:
    """Areas follow a truncated power law, tied to the snowfall by a Gaussian copula."""

    snow: Snow = field(default_factory=Snow)
    per_km2_year: float = 6.0  # slabs of 1,000 m² or more, on release terrain
    area_exponent: float = 1.0
    largest_m2: float = 300_000.0
    snow_correlation: float = 0.5
    mu_factor: float = 1.0  # the median
    mu_scatter: float = 0.15  # standard deviation of its logarithm

    def traits(self, scores: np.ndarray) -> Traits:
        """Of rows of four normal scores. The area's is that of a log-uniform law, which spans all sizes."""
        area, snowfall, friction, drift = scores.T
        return Traits(
            SMALLEST_SLAB_M2 * np.exp(self._log_area_range * ndtr(area)),
            self.snow.law.exceeded_with(np.clip(ndtr(-snowfall), _TINY, 1 - _TINY)),
            self.mu_factor * np.exp(self.mu_scatter * friction),
            ndtr(drift),
        )

    def scores(self, uniforms: np.ndarray) -> np.ndarray:
        """Scores that follow this law, from rows of four uniform numbers."""
        area_score, own, friction, drift = ndtri(uniforms).T
        exceedance = self._beyond_largest + (1 - uniforms[:, 0]) * (1 - self._beyond_largest)
        area = ndtri(-np.log(exceedance) / self.area_exponent / self._log_area_range)
        snowfall = self.snow_correlation * area_score + math.sqrt(1 - self.snow_correlation**2) * own
        return np.stack([area, snowfall, friction, drift], axis=1)

    def log_density_of_scores(self, scores: np.ndarray) -> np.ndarray:
        traits = self.traits(scores)
        against_log_uniform = self._log_density_of_log_area(traits.area_m2) + math.log(self._log_area_range)
        return log_normal(scores).sum(axis=1) + against_log_uniform + self._log_copula(traits)

    def log_density(self, traits: Traits) -> np.ndarray:
        """Up to a term that is the same under every law. The ratio of two reweights a simulated slab."""
        friction = np.log(traits.mu_factor / self.mu_factor) / self.mu_scatter
        return (
            self._log_density_of_log_area(traits.area_m2)
            + self.snow.law.log_density(traits.snowfall_m)
            + self._log_copula(traits)
            + log_normal(friction)
            - math.log(self.mu_scatter)
        )

    def period_years(self, snowfall_m: np.ndarray) -> np.ndarray:
        return 1 / np.maximum(self.snow.law.exceedance(snowfall_m), _TINY)

    @property
    def _log_area_range(self) -> float:
        return math.log(self.largest_m2 / SMALLEST_SLAB_M2)

    @property
    def _beyond_largest(self) -> float:
        return math.exp(-self.area_exponent * self._log_area_range)

    def _log_density_of_log_area(self, area_m2: np.ndarray) -> np.ndarray:
        norm = math.log(self.area_exponent / (1 - self._beyond_largest))
        return norm - self.area_exponent * np.log(area_m2 / SMALLEST_SLAB_M2)

    def _log_copula(self, traits: Traits) -> np.ndarray:
        untruncated = (SMALLEST_SLAB_M2 / traits.area_m2) ** self.area_exponent
        area = _score((untruncated - self._beyond_largest) / (1 - self._beyond_largest))
        snowfall = _score(self.snow.law.exceedance(traits.snowfall_m))
        own_spread = math.sqrt(1 - self.snow_correlation**2)
        given_area = log_normal((snowfall - self.snow_correlation * area) / own_spread) - math.log(own_spread)
        return given_area - log_normal(snowfall)


def log_normal(scores: np.ndarray) -> np.ndarray:
    """The logarithm of the standard normal density."""
    return -0.5 * (scores**2 + math.log(2 * math.pi))


def _score(exceedance: np.ndarray) -> np.ndarray:
    return -ndtri(np.clip(exceedance, _TINY, 1 - _TINY))
