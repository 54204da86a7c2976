"""Local evidence on a hazard's rate. Risk is linear in the rate, so the rate gets one uncertain factor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # its `stats` is slow to import, and is loaded on first use
import shapely
from scipy import ndimage, special

from gisrisk.core.impacts import POOLED, ExceedanceMap
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import PARAMETER_DRAWS, BuildingHits
from gisrisk.core.shapes import burn
from gisrisk.errors import counted

_LOG_FACTORS = np.linspace(-16.0, 16.0, 32_001)  # factors from 1e-7 to 1e7, in steps of 0.1 %
_SURPRISING = 0.025  # a count that the prior gives less often than this, on either side


@dataclass(frozen=True)
class Count:
    """An observation, beside what the model makes of it before any scaling."""

    where: str
    events: int
    years: float
    at_least: bool
    simulated_events: float  # in as many years

    def log_likelihood(self, factor: np.ndarray) -> np.ndarray:
        mean = factor * self.simulated_events
        if self.at_least:
            return np.log(np.maximum(scipy.stats.poisson.sf(self.events - 1, mean), 1e-300))
        return special.xlogy(self.events, mean) - mean


@dataclass(frozen=True)
class RateFactor:
    """A lognormal prior with the median 1, and Poisson counts."""

    sigma: float  # of the prior's logarithm
    counts: Sequence[Count] = ()

    @cached_property
    def _cumulative(self) -> np.ndarray:
        usable = (count for count in self.counts if count.simulated_events > 0)
        log_density = -0.5 * (_LOG_FACTORS / self.sigma) ** 2
        log_density = log_density + sum(count.log_likelihood(np.exp(_LOG_FACTORS)) for count in usable)
        density = np.exp(log_density - log_density.max())
        return (np.cumsum(density) - density / 2) / density.sum()

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        if not (self.counts and self.sigma):
            return np.exp(self.sigma * special.ndtri(shares))
        return np.exp(np.interp(shares, self._cumulative, _LOG_FACTORS))

    @property
    def median(self) -> float:
        """It scales the rate. The mean would raise a rate on no evidence at all."""
        return float(self.quantiles(np.array(0.5)))

    def relative_draws(self, random: np.random.Generator) -> np.ndarray:
        """Evenly spaced quantiles over the median, in a random order."""
        shares = (random.permutation(PARAMETER_DRAWS) + 0.5) / PARAMETER_DRAWS
        return self.quantiles(shares) / self.median

    def tails(self, count: Count) -> tuple[float, float]:
        """How often the prior gives so few events, and so many."""
        prior = RateFactor(self.sigma).quantiles((np.arange(4000) + 0.5) / 4000)
        means = prior * count.simulated_events
        so_few = 1.0 if count.at_least else float(scipy.stats.poisson.cdf(count.events, means).mean())
        return so_few, float(scipy.stats.poisson.sf(count.events - 1, means).mean())


def report_evidence(hazard: str, factor: RateFactor) -> None:
    for count in factor.counts:
        record = f"{counted(count.events, 'event')} in {count.years:g} years at {count.where}"
        if count.events and not count.simulated_events:
            text = f"No simulated {hazard} event explains {record}, so that record was not used."
        elif min(factor.tails(count)) < _SURPRISING:
            text = f"The {hazard} model gives {count.simulated_events:.2g} where the record has {record}."
        else:
            continue
        cure = (
            " No likely rate makes up for that: check the sources and the ground before you trust the result."
        )
        warn("evidence-contradicts-model", Rank.ALARM, text + cure, setting="observation")
    low, high = factor.quantiles(np.array([0.025, 0.975]))
    warn(
        "frequency-scaled",
        Rank.DECISIVE,
        f"The observations multiplied the {hazard} frequency by {factor.median:.2g} "
        f"(95 %: {low:.2g} to {high:.2g}).",
        setting="observation",
    )


def prior_sigma(borrowed_share: float, spread: float, fitted_error: float) -> float:
    """`spread` is the factor by which a borrowed rate is off at one standard deviation."""
    return math.hypot(borrowed_share * math.log(spread), fitted_error)


def destructive_events(hits: BuildingHits) -> float:
    """Events a year that destroy at least one building. A degree of loss counts as the chance of that."""
    impacts, damage = hits.impacts, hits.damage
    numbered = impacts.event != POOLED
    by_source = ~numbered & (impacts.source != POOLED)
    single = ~numbered & ~by_source  # with neither, each event hits one building, as a block does
    expected = impacts.frequency * damage
    return (
        _of_numbered_events(impacts.event[numbered], impacts.frequency[numbered], damage[numbered])
        + _of_nested_events(impacts.source[by_source], impacts.element[by_source], expected[by_source])
        + float(expected[single].sum())
    )


def _of_numbered_events(event: np.ndarray, frequency: np.ndarray, damage: np.ndarray) -> float:
    _, first, member = np.unique(event, return_index=True, return_inverse=True)
    spares_all = np.ones(len(first))
    np.multiply.at(spares_all, member, 1 - damage)
    return float(frequency[first] @ (1 - spares_all))


def _of_nested_events(source: np.ndarray, element: np.ndarray, expected: np.ndarray) -> float:
    """On one path, an event that destroys any building destroys the most exposed one too."""
    return float(
        sum(
            np.bincount(element[source == each], expected[source == each]).max() for each in np.unique(source)
        )
    )


def events_across(exceedance: ExceedanceMap, shape: shapely.Geometry) -> float:
    """Events a year that reach a shape, if each unbroken reached stretch of it lies under one path."""
    grid = exceedance.support.grid
    window = grid.window_around(shape.bounds).padded(1).clipped(grid.window)
    touched = burn(np.array([shape]), grid, all_touched=True).read(window) == 0
    frequency = np.nan_to_num(exceedance.frequency(0.0).read(window)) * touched
    stretches, count = ndimage.label(frequency > 0, np.ones((3, 3)))
    return float(np.sum(ndimage.maximum(frequency, stretches, np.arange(1, count + 1)))) if count else 0.0
