"""The best height of an avalanche dam, from a record of runouts. Equations are of Eckert et al. (2008)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy  # its `optimize` is slow to import, and is loaded on first use
from numpy.typing import ArrayLike

from gisrisk.core.bounds import require
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError
from gisrisk.protection.discounting import DISCOUNT_RATE, annuity

ALPHA = 0.1376
ALPHA_MARGIN = 0.006  # half of its 95 % interval
_PRIOR_RATE, _PRIOR_SHAPE = 0.001, 0.01  # of both Gamma priors
_FEW_EXCEEDANCES = 10


def overrun_ratio(height_m: ArrayLike, flow_depth_m: ArrayLike, alpha: ArrayLike = ALPHA) -> np.ndarray:
    """Eq. 12: the share that a dam leaves of the distance that an avalanche would have run past it."""
    return np.maximum(0.0, 1.0 - np.multiply(alpha, height_m) / np.asarray(flow_depth_m))


@dataclass(frozen=True)
class RunoutRecord:
    """The avalanches that passed the dam's site: a Poisson count of exponential overruns.

    `excess_sum_m` is the sum of the distances by which they passed it.

    >>> gisrisk.RunoutRecord(exceedances=28, years=31, excess_sum_m=1208.7).years
    31
    """

    exceedances: int
    years: float
    excess_sum_m: float

    def __post_init__(self) -> None:
        require("The number of avalanches that passed the dam's site", self.exceedances, 1, 1e7)
        require("The length of the record in years", self.years, 1, 1e7)
        require("The sum of the overruns in m", self.excess_sum_m, above=True)

    @classmethod
    def from_runouts(cls, runouts_m: ArrayLike, dam_at_m: float, years: float) -> "RunoutRecord":
        """Runouts and the dam's position are measured along the path from the same origin."""
        runouts = np.asarray(runouts_m, float)
        if not np.isfinite(runouts).all():
            raise InputError("A runout is not a number. Leave out the avalanches that were not measured.")
        overruns = runouts[runouts > dam_at_m] - dam_at_m
        if not len(overruns):
            raise InputError(
                f"No recorded avalanche passed the dam at {dam_at_m:g} m. "
                "Measure the dam and the runouts from the same origin, or move the dam up the path."
            )
        return cls(len(overruns), years, float(overruns.sum()))

    @property
    def rate_per_year(self) -> float:
        """λ, its posterior mean."""
        return (_PRIOR_SHAPE + self.exceedances) / (_PRIOR_RATE + self.years)

    @property
    def decay_per_m(self) -> float:
        """ρ, its posterior mean."""
        return (_PRIOR_SHAPE + self.exceedances) / (_PRIOR_RATE + self.excess_sum_m)

    def overrun_m(self, return_period_years: float) -> float:
        """Eq. 15, from the dam."""
        return math.log(self.rate_per_year * return_period_years) / self.decay_per_m

    def classical_reach(self, distance_m: ArrayLike) -> np.ndarray:
        """Eq. 13: the probability that an overrun is longer than this, if ρ is known."""
        return np.exp(-self.decay_per_m * np.asarray(distance_m))

    def bayesian_reach(self, distance_m: ArrayLike) -> np.ndarray:
        """The same, averaged over the posterior of ρ, as in Eq. 23."""
        stretch = np.asarray(distance_m) / (_PRIOR_RATE + self.excess_sum_m)
        return np.exp(-(_PRIOR_SHAPE + self.exceedances) * np.log1p(stretch))


@dataclass(frozen=True)
class DamProblem:
    """One building behind one dam. Its methods give the net benefit of a height: minus the paper's risk."""

    record: RunoutRecord
    distance_m: float  # from the dam to the building
    loss: float  # A·C1: the present value of losing the building once a year
    cost_per_m: float
    flow_depth_m: float
    alpha: float

    @property
    def stopping_height_m(self) -> float:
        return self.flow_depth_m / self.alpha

    def classical(self, height_m: ArrayLike) -> np.ndarray:
        """Eq. 21."""
        return self._benefit(height_m, self.record.classical_reach)

    def bayesian(self, height_m: ArrayLike) -> np.ndarray:
        """Eq. 23."""
        return self._benefit(height_m, self.record.bayesian_reach)

    def averaged_over_alpha(self, height_m: ArrayLike) -> np.ndarray:
        """Eq. 24, with a Gaussian α that has the relative error of the experiments."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(21)
        alphas = self.alpha * (1 + nodes * ALPHA_MARGIN / 1.96 / ALPHA)
        return np.average([replace(self, alpha=a).bayesian(height_m) for a in alphas], 0, weights)

    def equivalent_distance_m(self, height_m: ArrayLike) -> np.ndarray:
        """How far an avalanche must run with no dam, to reach the building over this one."""
        with np.errstate(divide="ignore"):
            return self.distance_m / overrun_ratio(height_m, self.flow_depth_m, self.alpha)

    def _benefit(self, height_m: ArrayLike, reach: Callable[[ArrayLike], np.ndarray]) -> np.ndarray:
        spared = reach(self.distance_m) - reach(self.equivalent_distance_m(height_m))
        return self.loss * self.record.rate_per_year * spared - self.cost_per_m * np.asarray(height_m)


@dataclass(frozen=True)
class Optimum:
    height_m: float  # above the snow cover; 0 if no dam pays
    benefit: float  # the present value of the losses avoided, less the dam's cost


@dataclass(frozen=True)
class DamDesign:
    classical: Optimum
    bayesian: Optimum
    sensitivity: dict[str, Optimum]  # the Bayesian optimum with one input changed
    building_at_m: float
    building_period_years: float  # with no dam
    problem: DamProblem


def best_height(benefit: Callable[[ArrayLike], np.ndarray], highest_m: float) -> Optimum:
    """The curve can dip before it rises, so a grid finds the peak before it is refined."""
    heights = np.linspace(0.0, highest_m, 2001)
    values = benefit(heights)
    peak = int(np.argmax(values))
    around = heights[max(peak - 1, 0)], heights[min(peak + 1, len(heights) - 1)]
    refined = scipy.optimize.minimize_scalar(lambda h: -benefit(h), bounds=around, options={"xatol": 1e-8})
    if -refined.fun > values[peak]:
        return Optimum(float(refined.x), float(-refined.fun))
    return Optimum(float(heights[peak]), float(values[peak]))


def design_dam(
    record: RunoutRecord,
    *,
    dam_at_m: float,
    building_value: float,
    cost_per_m: float,
    building_at_m: float | None = None,
    building_period_years: float | None = None,
    flow_depth_m: float = 1.0,
    alpha: float = ALPHA,
    discount_rate: float = DISCOUNT_RATE,
    horizon_years: float = math.inf,
) -> DamDesign:
    """The height that pays best. Place the building by its position, or by how often it is reached today.

    `cost_per_m` is the cost of one metre of height, over the dam's whole length.

    Places are in m along the path, and values and costs in any one currency.

    >>> record = gisrisk.RunoutRecord(exceedances=28, years=31, excess_sum_m=1208.7)
    >>> design = gisrisk.design_dam(
    ...     record, dam_at_m=1550, building_period_years=100, building_value=300_000, cost_per_m=5530
    ... )
    >>> round(design.bayesian.height_m, 1)
    3.6
    """
    require("The dam's position in m", dam_at_m, 0, 1e5)
    require("The building's value", building_value)
    require("The dam's cost for a metre of height", cost_per_m, above=True)
    require("The flow depth in m", flow_depth_m, 0.01, 50)
    require("Alpha", alpha, 0.001, 1)
    distance = _distance_to_building(record, dam_at_m, building_at_m, building_period_years)
    loss = annuity(discount_rate, horizon_years) * building_value
    problem = DamProblem(record, distance, loss, cost_per_m, flow_depth_m, alpha)
    if record.exceedances < _FEW_EXCEEDANCES:
        warn(
            "dam-record-short",
            Rank.DECISIVE,
            f"Only {record.exceedances} recorded avalanches passed the dam's site. The classical height "
            "ignores how little that says: rely on the Bayesian one.",
        )
    return DamDesign(
        best_height(problem.classical, problem.stopping_height_m),
        best_height(problem.bayesian, problem.stopping_height_m),
        _sensitivity(problem),
        dam_at_m + distance,
        math.exp(record.decay_per_m * distance) / record.rate_per_year,
        problem,
    )


def _distance_to_building(
    record: RunoutRecord, dam_at_m: float, at_m: float | None, period_years: float | None
) -> float:
    if at_m is not None and period_years is None:
        require("The building's position in m", at_m, 0, 1e5)
        distance = at_m - dam_at_m
        if distance <= 0:
            raise InputError(
                f"The dam, at {dam_at_m:g} m, is not above the building, at {at_m:g} m. "
                "Measure both from the top of the path."
            )
        if record.decay_per_m * distance > 100:
            raise InputError(
                f"The building is {distance:g} m past the dam, and the mean overrun is only "
                f"{1 / record.decay_per_m:.3g} m. Measure both in metres, from the same origin."
            )
        return distance
    if period_years is None or at_m is not None:
        raise InputError("Place the building in one way: by its position, or by its return period.")
    require("The building's return period in years", period_years, above=True)
    if record.rate_per_year * period_years <= 1:
        raise InputError(
            f"Avalanches pass the dam once in {1 / record.rate_per_year:.3g} years, so a building that is "
            f"reached once in {period_years:g} years stands above it. Give a longer return period."
        )
    return record.overrun_m(period_years)


def _sensitivity(problem: DamProblem) -> dict[str, Optimum]:
    """The building stays where it is. The rate and the value act only through their product."""
    margin = problem.alpha * ALPHA_MARGIN / ALPHA
    cases = {
        "half_rate": replace(problem, loss=problem.loss / 2),
        "double_rate": replace(problem, loss=problem.loss * 2),
        "tenth_value": replace(problem, loss=problem.loss / 10),
        "tenfold_value": replace(problem, loss=problem.loss * 10),
        "half_depth": replace(problem, flow_depth_m=problem.flow_depth_m / 2),
        "double_depth": replace(problem, flow_depth_m=problem.flow_depth_m * 2),
        "low_alpha": replace(problem, alpha=problem.alpha - margin),
        "high_alpha": replace(problem, alpha=problem.alpha + margin),
    }
    optima = {name: best_height(case.bayesian, case.stopping_height_m) for name, case in cases.items()}
    # The weakest α of the average needs a fifth more height to stop everything.
    optima["averaged_alpha"] = best_height(problem.averaged_over_alpha, 1.25 * problem.stopping_height_m)
    return optima
