"""What a structure is worth over its life as it ages, after Chahrour et al. (2023), and how to maintain it.

The structure goes from new to poor to failed in continuous time. A year's losses count at its end, as in
`annuity`. Expectations are exact.
"""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm

from gisrisk.core.bounds import require
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError
from gisrisk.protection.discounting import DISCOUNT_RATE, annuity

NEW_TO_POOR, POOR_TO_FAILED = 0.05, 0.02  # a year
HORIZON_YEARS = 100
_INSPECTION_SHARE, _REPAIR_SHARE = 0.005, 0.3  # of the building cost; our assumptions
# Whether an inspection renews a structure that it finds new, poor or failed.
_RENEWS = {
    "repair": (False, True, False),
    "rebuild": (False, False, True),
    "repair_and_rebuild": (False, True, True),
}


class ByState(NamedTuple):
    new: float
    poor: float
    failed: float


@dataclass(frozen=True)
class Policy:
    """Inspect every `interval_years` up to `last_year`, and repair if poor, rebuild if failed, or both."""

    action: str = "none"  # or "repair", "rebuild", "repair_and_rebuild"
    interval_years: int | None = None
    last_year: int | None = None

    def __str__(self) -> str:
        if self.action == "none":
            return "no maintenance"
        work = self.action.replace("repair", "repair if poor").replace("rebuild", "rebuild if failed")
        every = "year" if self.interval_years == 1 else f"{self.interval_years} years"
        once = self.interval_years == self.last_year
        when = f"once, in year {self.last_year}" if once else f"every {every} until year {self.last_year}"
        return f"inspect {when}; {work.replace('_', ' ')}"


@dataclass(frozen=True)
class Life:
    """The expected course of one policy. Money is in present value."""

    policy: Policy
    benefit: float  # losses avoided, less building and maintenance: the net present value
    losses_avoided: float
    maintenance_cost: float
    residual_loss_per_year: float  # the mean over the horizon, not discounted
    years: ByState  # spent in each state
    payback_year: int | None  # the first by whose end the structure has paid for itself
    states: np.ndarray  # the share of each year that is spent in each state, (horizon, 3)
    benefit_by_year: np.ndarray  # cumulative, from year 0
    loss_by_year: np.ndarray  # not discounted

    def summary(self) -> dict[str, Any]:
        return {
            "policy": str(self.policy),
            **asdict(self.policy),
            "benefit": self.benefit,
            "losses_avoided": self.losses_avoided,
            "maintenance_cost": self.maintenance_cost,
            "residual_loss_per_year": self.residual_loss_per_year,
            "years_by_state": self.years._asdict(),
            "payback_year": self.payback_year,
        }


@dataclass(frozen=True)
class LifeCycle:
    losses: ByState
    mean_transitions: Life  # no maintenance, and each state lasts its mean time, as in the paper
    random_transitions: Life  # no maintenance
    policies: tuple[Life, ...]  # each action at its best timing, and no maintenance; the best first
    benefit_by_interval: dict[str, np.ndarray]  # of each action, for intervals of 1, 2, … years

    @property
    def best(self) -> Life:
        return self.policies[0]

    def summary(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        return {
            "loss_by_state": self.losses._asdict(),
            "best": self.best.summary(),
            "mean_transitions": self.mean_transitions.summary(),
            "random_transitions": self.random_transitions.summary(),
            "policies": [life.summary() for life in self.policies],
        }


@dataclass(frozen=True)
class _Chain:
    losses: np.ndarray
    loss_without: float
    cost: float
    annual_cost: float
    inspection_cost: float
    renewal_cost: np.ndarray  # from each state
    discount: np.ndarray  # for the end of years 1, 2, …
    protecting: np.ndarray  # the share of each of those years that comes after the delay
    transition: np.ndarray  # over one year
    stay: np.ndarray  # the share of the year in each state, from each state at its start

    @property
    def avoided(self) -> np.ndarray:
        return self.loss_without - self.losses

    def inspect(self, state: np.ndarray, action: str) -> tuple[np.ndarray, float]:
        """The probability of each state after an inspection, and its expected cost with the work."""
        renewed = state * _RENEWS[action]
        after = state - renewed
        after[0] += renewed.sum()
        return after, self.inspection_cost + float(renewed @ self.renewal_cost)

    def follow(self, policy: Policy) -> Life:
        states, spent = np.zeros((len(self.discount), 3)), np.zeros(len(self.discount))
        state = np.array([1.0, 0.0, 0.0])
        for year in range(1, len(spent) + 1):
            states[year - 1] = state @ self.stay
            state = state @ self.transition
            if (
                policy.interval_years
                and year % policy.interval_years == 0
                and year <= (policy.last_year or 0)
            ):
                state, spent[year - 1] = self.inspect(state, policy.action)
        return self.life(policy, states, spent)

    def life(self, policy: Policy, states: np.ndarray, spent: np.ndarray) -> Life:
        avoidable = states @ self.avoided
        avoided = self.discount * self.protecting * avoidable
        upkeep = self.discount * (spent + self.annual_cost)
        loss = states @ self.losses + (1 - self.protecting) * avoidable
        by_year = np.r_[0.0, np.cumsum(avoided - upkeep)] - self.cost
        paid = np.flatnonzero(by_year[1:] >= 0)
        return Life(
            policy,
            float(by_year[-1]),
            float(avoided.sum()),
            float(upkeep.sum()),
            float(np.mean(loss)),
            ByState(*states.sum(axis=0).tolist()),
            int(paid[0]) + 1 if len(paid) else None,
            states,
            by_year,
            loss,
        )

    def unattended(self) -> np.ndarray:
        """The losses avoided, in the money of the starting moment, as (start year, years ahead, state)."""
        horizon = len(self.discount)
        protecting = np.r_[self.protecting, np.zeros(horizon)]
        gains, yearly = np.zeros((horizon, horizon + 1, 3)), self.stay @ self.avoided
        for ahead, factor in enumerate(self.discount):
            gains[:, ahead + 1] = (
                gains[:, ahead] + factor * protecting[ahead : ahead + horizon, None] * yearly
            )
            yearly = self.transition @ yearly
        return gains

    def best_ending(self, action: str, interval: int, unattended: np.ndarray) -> tuple[float, int]:
        """The greatest benefit of inspecting at this interval, and the last year that gives it."""
        horizon, step = len(self.discount), np.linalg.matrix_power(self.transition, interval)
        state, factor = np.array([1.0, 0.0, 0.0]), 1.0
        banked = -self.cost - self.annual_cost * self.discount.sum()
        endings = []
        for year in range(interval, horizon, interval):
            banked += factor * (state @ unattended[year - interval, interval])
            state, spent = self.inspect(state @ step, action)
            factor = self.discount[year - 1]
            banked -= factor * spent
            endings.append((float(banked + factor * (state @ unattended[year, horizon - year])), year))
        return max(endings, key=lambda ending: ending[0])


def life_cycle(
    *,
    loss_failed: float,
    loss_new: float,
    loss_poor: float,
    cost: float,
    horizon_years: int = HORIZON_YEARS,
    discount_rate: float = DISCOUNT_RATE,
    new_to_poor_per_year: float = NEW_TO_POOR,
    poor_to_failed_per_year: float = POOR_TO_FAILED,
    inspection_cost: float | None = None,
    repair_cost: float | None = None,
    rebuild_cost: float | None = None,
    annual_cost: float = 0.0,
    delay_years: float = 0.0,
    loss_without: float | None = None,
) -> LifeCycle:
    """The benefit of a structure with no maintenance, and under the policies that pay best.

    The losses are money a year, and `loss_failed` is the loss with no structure. A repair makes a poor
    structure new, and a rebuild a failed one. Unless given, an inspection costs 0.5 % of `cost` and a
    repair 30 %, with a warning, and a rebuild all of it.

    `annual_cost` is paid every year, and nothing is avoided in the first `delay_years`. `loss_without` is the
    loss if nothing is done, where that is not `loss_failed`: a forest planted with a dam outlasts it.

    >>> cycle = gisrisk.life_cycle(loss_new=2000, loss_poor=9000, loss_failed=25_000, cost=100_000)
    >>> cycle.best.benefit > 0
    True
    """
    losses = ByState(loss_new, loss_poor, loss_failed)
    _check(losses, horizon_years, new_to_poor_per_year, poor_to_failed_per_year)
    without = loss_failed if loss_without is None else loss_without
    require("The annual loss if nothing is done", without)
    require("The building cost", cost)
    require("The annual cost of upkeep", annual_cost)
    require("The delay in years", delay_years)
    inspection = _cost_of("an inspection", inspection_cost, _INSPECTION_SHARE, cost)
    repair = _cost_of("a repair", repair_cost, _REPAIR_SHARE, cost)
    rebuild = _cost_of("a rebuild", cost if rebuild_cost is None else rebuild_cost, 1.0, cost)
    horizon = int(horizon_years)
    chain = _Chain(
        np.array(losses, float),
        without,
        cost,
        annual_cost,
        inspection,
        np.array([0.0, repair, rebuild]),
        annuity(discount_rate, 1) ** np.arange(1, horizon + 1),
        _shares_after(delay_years, horizon, discount_rate),
        *_one_year(new_to_poor_per_year, poor_to_failed_per_year),
    )
    lives, by_interval, unattended = [chain.follow(Policy())], {}, chain.unattended()
    for action in _RENEWS if horizon > 1 else ():
        endings = [chain.best_ending(action, interval, unattended) for interval in range(1, horizon)]
        by_interval[action] = np.array([benefit for benefit, _ in endings])
        best = int(np.argmax(by_interval[action]))
        lives.append(chain.follow(Policy(action, best + 1, endings[best][1])))
    on_schedule = _mean_states(horizon, new_to_poor_per_year, poor_to_failed_per_year)
    # Rounding must not put a policy ahead of a simpler one that does as well.
    grain = 1e-9 * max(cost, *losses, 1e-9)
    return LifeCycle(
        losses,
        chain.life(Policy(), on_schedule, np.zeros(horizon)),
        lives[0],
        tuple(sorted(lives, key=lambda life: -round((life.benefit - lives[0].benefit) / grain))),
        by_interval,
    )


def _check(losses: ByState, horizon_years: float, new_to_poor: float, poor_to_failed: float) -> None:
    for state, loss in losses._asdict().items():
        require(f"The annual loss with a {state} structure", loss)
    require("The horizon in years", horizon_years, 1, 1000)
    if horizon_years != int(horizon_years):
        raise InputError(f"The horizon is {horizon_years:g} years. Give a whole number.")
    require("The annual rate from new to poor (0.05 for a mean of 20 years)", new_to_poor, 0, 1)
    require("The annual rate from poor to failed (0.02 for a mean of 50 years)", poor_to_failed, 0, 1)
    if not losses.new <= losses.poor <= losses.failed:
        warn(
            "losses-not-rising",
            Rank.ALARM,
            f"The annual losses do not rise from new ({losses.new:g}) to poor ({losses.poor:g}) to failed "
            f"({losses.failed:g}). Check that they are not swapped.",
        )


def _cost_of(work: str, given: float | None, share: float, building_cost: float) -> float:
    if given is None:
        warn(
            "cost-assumed",
            Rank.CHECK,
            f"The cost of {work} was not given, and {100 * share:g} % of the building cost was assumed.",
        )
        return share * building_cost
    require(f"The cost of {work}", given)
    return given


def _shares_after(delay_years: float, horizon: int, discount_rate: float) -> np.ndarray:
    """The share of each year's present value that comes after the delay, as `annuity` counts it."""
    waited = np.clip(delay_years - np.arange(horizon), 0, 1)
    return 1 - np.array([annuity(discount_rate, part) for part in waited]) / annuity(discount_rate, 1)


def _one_year(new_to_poor: float, poor_to_failed: float) -> tuple[np.ndarray, np.ndarray]:
    """exp(Q) and its integral over the year, from one block exponential: it holds for equal rates too."""
    block = np.zeros((6, 6))
    block[0, :2] = -new_to_poor, new_to_poor
    block[1, 1:3] = -poor_to_failed, poor_to_failed
    block[:3, 3:] = np.eye(3)
    both = expm(block)
    return both[:3, :3], both[:3, 3:]


def _mean_states(horizon: int, new_to_poor: float, poor_to_failed: float) -> np.ndarray:
    """Eq. 2: the share of each year in each state, if each lasts 1/rate."""
    changes = np.cumsum([1 / rate if rate else np.inf for rate in (new_to_poor, poor_to_failed)])
    new, standing = np.clip(changes[:, None] - np.arange(horizon), 0, 1)
    return np.column_stack([new, standing - new, 1 - standing])
