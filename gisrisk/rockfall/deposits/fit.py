"""Fits the roughness of the ground to the mapped blocks in the surveyed area."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy  # its `interpolate` is slow to import, and is loaded on first use

from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError
from gisrisk.rockfall.deposits import scores
from gisrisk.rockfall.deposits.compare import Sample
from gisrisk.rockfall.deposits.roughness import scaled_cover
from gisrisk.rockfall.deposits.summary import LeftOut
from gisrisk.rockfall.deposits.trial import Trial

_DOUBLINGS = np.arange(-12, 13) / 4  # of the roughness factor, at which blocks are simulated
_STEPS_PER_DOUBLING = 48  # at which they are scored
_STOPS, _STOPS_PER_BLOCK, _MOST_STOPS = 5000, 50, 100_000
_MOST_WORKERS = 4  # each packs a terrain of its own


@dataclass(frozen=True)
class Scan:
    """Simulated runouts in the surveyed area, from smooth ground to rough."""

    doublings: np.ndarray  # of the factor
    quantiles: np.ndarray  # (factor, class of size, quantile)

    def misses(self, runout_m: np.ndarray, sizes: np.ndarray) -> scores.Misses:
        first, last = np.rint(self.doublings[[0, -1]] * _STEPS_PER_DOUBLING)
        fine = np.arange(first, last + 1) / _STEPS_PER_DOUBLING
        between = scipy.interpolate.PchipInterpolator(self.doublings, self.quantiles)(fine)
        return scores.Misses(fine, np.column_stack([scores.miss(each[sizes], runout_m) for each in between]))


@dataclass(frozen=True)
class Fit:
    misses: scores.Misses  # against doublings of the factor
    interval: tuple[float, float]

    @classmethod
    def of(cls, misses: scores.Misses, seed: int) -> "Fit":
        low, high = misses.interval(seed)
        best = misses.values[misses.best]
        return cls(misses, (float(2 ** min(low, best)), float(2 ** max(high, best))))

    @property
    def factors(self) -> np.ndarray:
        return 2**self.misses.values

    @property
    def factor(self) -> float:
        return float(self.factors[self.misses.best])

    @property
    def left_out(self) -> LeftOut:
        """If the given ground brings no block to the area, its miss is not known."""
        is_given, fitted = self.misses.values == 0, self.misses.left_out()
        given = self.misses.by_block[:, is_given.argmax()] if is_given.any() else np.full(len(fitted), np.nan)
        gain_se = np.std(given - fitted, ddof=1) / np.sqrt(len(fitted))
        return LeftOut(float(given.mean()), float(fitted.mean()), float(gain_se))


def scan_roughness(trial: Trial, names: Sequence[str], runner: Runner) -> Scan:
    """A factor at which hardly any block stops in the area cannot be the true one, and is left out."""
    wanted = min(max(_STOPS, _STOPS_PER_BLOCK * int(trial.survey.inside.sum())), _MOST_STOPS)

    def runouts(doubling: float) -> np.ndarray | None:
        stops = trial.stops(wanted, scaled_cover(trial.landscape.cover, names, 2**doubling))
        sample = Sample.of(trial, stops)
        return sample.runout_quantiles() if sample else None

    local = replace(runner.local(), workers=min(runner.workers, _MOST_WORKERS))
    found = local.map("Fitting the roughness", runouts, _DOUBLINGS, len(_DOUBLINGS))
    usable = {doubling: each for doubling, each in zip(_DOUBLINGS, found, strict=True) if each is not None}
    if len(usable) < 2:
        raise InputError(
            f"{trial.survey.source}: hardly any simulated block stops in the surveyed area, however rough or "
            "smooth the ground. Check that the study has the sources from which these blocks fell."
        )
    return Scan(np.array(list(usable)), np.array(list(usable.values())))


def fit_roughness(trial: Trial, names: Sequence[str], runner: Runner) -> Fit:
    inside = trial.survey.inside
    scan = scan_roughness(trial, names, runner)
    return Fit.of(scan.misses(trial.observed.runout_m[inside], trial.sizes.of_block[inside]), trial.plan.seed)
