"""How well simulated runouts foretell real ones, and the value of a parameter at which they do it best."""

from dataclasses import dataclass

import numpy as np
import scipy  # its `stats` is slow to import, and is loaded on first use

from gisrisk.rockfall.deposits.summary import Agreement

SHARES = (np.arange(200) + 0.5) / 200  # at which a distribution is held as quantiles
TAIL = 0.05
_SIGNIFICANT = 0.01
_RESAMPLES, _AT_ONCE = 2000, 100
_TIE_M = 1e-6


def quantiles(values: np.ndarray, weights: np.ndarray | None, shares: np.ndarray = SHARES) -> np.ndarray:
    return np.quantile(values, shares, weights=weights, method="inverted_cdf")


def miss(forecast: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score, as twice the mean quantile loss over the last axis.

    It is in the unit of the values, is the plain error if the forecast has no spread, and is least on
    average for the true distribution, so that it rewards neither too wide a spread nor too narrow a one.
    """
    error = observed[..., None] - forecast
    return 2 * np.mean(error * (SHARES - (error < 0)), axis=-1)


def agreement(farther_share: np.ndarray) -> Agreement:
    """If the model is right, the shares of simulated blocks that outrun the real ones are uniform."""
    count = len(farther_share)
    lead = (0.5 - farther_share.mean()) * np.sqrt(12 * count)  # in standard errors
    chance_of_tail = scipy.stats.binom.sf(np.sum(farther_share < TAIL) - 1, count, TAIL)
    if min(scipy.stats.norm.sf(lead), chance_of_tail) < _SIGNIFICANT / 2:
        return Agreement.LONGER
    if scipy.stats.norm.cdf(lead) < _SIGNIFICANT / 2:
        return Agreement.SHORTER
    return (
        Agreement.DIFFER
        if scipy.stats.kstest(farther_share, "uniform").pvalue < _SIGNIFICANT
        else Agreement.AGREE
    )


@dataclass(frozen=True)
class Misses:
    """The miss of each block at each of the rising `values` of a parameter, of which 0 changes nothing."""

    values: np.ndarray
    by_block: np.ndarray  # (block, value)

    @property
    def best(self) -> int:
        return int(self._least(self.by_block.sum(axis=0)))

    def interval(self, seed: int) -> tuple[float, float]:
        """95 %, from fits to resampled blocks. Values that fit equally well are all inside it."""
        count, random = len(self.by_block), np.random.default_rng(seed)
        evenly = np.full(count, 1 / count)
        resamples = (random.multinomial(count, evenly, _AT_ONCE) for _ in range(_RESAMPLES // _AT_ONCE))
        tied = _tied_for_least(np.concatenate([times_drawn @ self.by_block for times_drawn in resamples]))
        lowest, highest = self.values[tied.argmax(axis=1)], self.values[::-1][tied[:, ::-1].argmax(axis=1)]
        # The percentiles of a small sample's resamples lie too close: widen them as Student's t does.
        tail = scipy.stats.norm.cdf(scipy.stats.t.ppf(0.025, count - 1) * np.sqrt(count / (count - 1)))
        return float(np.quantile(lowest, tail)), float(np.quantile(highest, 1 - tail))

    def left_out(self) -> np.ndarray:
        """The miss of each block at the value that fits all the others."""
        chosen = self._least(self.by_block.sum(axis=0) - self.by_block)
        return self.by_block[np.arange(len(chosen)), chosen]

    def _least(self, totals: np.ndarray) -> np.ndarray:
        """Of values that fit equally well, the one that changes least."""
        return np.where(_tied_for_least(totals), np.abs(self.values), np.inf).argmin(axis=-1)


def _tied_for_least(totals: np.ndarray) -> np.ndarray:
    return totals <= totals.min(axis=-1, keepdims=True) + _TIE_M
