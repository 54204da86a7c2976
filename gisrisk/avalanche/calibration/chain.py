"""Metropolis–Hastings for the magnitude model (Eqs 7–10 of Zgheib et al. 2022).

A state holds the eight parameters, with σh, σ and ξ as logarithms, then a score for each event, then each
event's depth. A depth is sampled only where the record has none.

An event's latent μ is sampled through its score: its normal quantile among the frictions that explain the
event's runout. When ξ moves, each μ then follows by itself, and the runouts stay explained.
"""

import math
from typing import NamedTuple

import numpy as np

from gisrisk.core.jit import inlined, kernel

PARAMETERS = 8
DEPTH, DEPTH_TREND, LOG_DEPTH_SD, MU, MU_TREND, MU_PER_M, LOG_MU_SD, LOG_XI = range(PARAMETERS)
LEAST_MEAN_DEPTH_M = 0.1
SCORES = np.linspace(-5.0, 5.0, 41)
# Each parameter moves in three ways: alone, carrying the events along, and along a learnt direction.
ALONE, CARRYING, LEARNT = range(3)
GLOBAL_MOVES = 3 * PARAMETERS
_TARGET_ACCEPTANCE = 0.44


class Evidence(NamedTuple):
    x: np.ndarray  # normalised release position
    depth_known: np.ndarray
    # These three are tables over (event, ln depth, ln ξ, SCORES).
    mu: np.ndarray
    runout: np.ndarray
    mass: np.ndarray  # ∫ Eq. 9 dμ but for a factor, with one column
    axes: np.ndarray  # the first node and the step of ln depth, ln ξ and the score
    prior_mean: np.ndarray  # 0 for the half-normal priors
    prior_sd: np.ndarray


class _Place(NamedTuple):
    """The nodes below an event's depth and ξ, and how far it lies toward the next."""

    event: int
    i: int
    u: float
    j: int
    v: float


@inlined
def _node(value: float, axis: np.ndarray, count: int) -> tuple[int, float]:
    place = min(max((value - axis[0]) / axis[1], 0.0), count - 1.0)
    lower = min(int(place), count - 2)
    return lower, place - lower


@inlined
def _place(evidence: Evidence, state: np.ndarray, event: int) -> _Place:
    depth = state[PARAMETERS + len(evidence.x) + event]
    i, u = _node(math.log(depth), evidence.axes[0], evidence.mu.shape[1])
    j, v = _node(state[LOG_XI], evidence.axes[1], evidence.mu.shape[2])
    return _Place(event, i, u, j, v)


@inlined
def _column(table: np.ndarray, at: _Place, k: int) -> float:
    shallow = (1 - at.v) * table[at.event, at.i, at.j, k] + at.v * table[at.event, at.i, at.j + 1, k]
    deep = (1 - at.v) * table[at.event, at.i + 1, at.j, k] + at.v * table[at.event, at.i + 1, at.j + 1, k]
    return (1 - at.u) * shallow + at.u * deep


@inlined
def _at_score(evidence: Evidence, table: np.ndarray, at: _Place, score: float) -> tuple[float, float]:
    """The table's value, and its rise from one column to the next."""
    k, w = _node(score, evidence.axes[2], table.shape[3])
    lower = _column(table, at, k)
    rise = _column(table, at, k + 1) - lower
    return lower + w * rise, rise


@inlined
def _score_of(evidence: Evidence, at: _Place, mu: float) -> tuple[float, float]:
    """The inverse of `_at_score` for μ. A μ outside the table gets a score outside it."""
    lower, upper = 0, evidence.mu.shape[3] - 1
    while upper - lower > 1:
        middle = (lower + upper) // 2
        lower, upper = (middle, upper) if _column(evidence.mu, at, middle) <= mu else (lower, middle)
    below = _column(evidence.mu, at, lower)
    rise = _column(evidence.mu, at, upper) - below
    return evidence.axes[2, 0] + evidence.axes[2, 1] * (lower + (mu - below) / rise), rise


@inlined
def _mean_depth(state: np.ndarray, x: float) -> float:
    return state[DEPTH] + state[DEPTH_TREND] * x


@inlined
def _mean_mu(state: np.ndarray, x: float, depth: float) -> float:
    return state[MU] + state[MU_TREND] * x + state[MU_PER_M] * depth


@inlined
def _log_gamma_density(depth: float, mean: float, sd: float) -> float:
    """Eq. 7."""
    shape, rate = (mean / sd) ** 2, mean / sd**2
    return shape * math.log(rate * depth) - math.lgamma(shape) - math.log(depth) - rate * depth


@inlined
def _log_truncated_normal_density(mu: float, mean: float, sd: float) -> float:
    """Eq. 8, truncated at 0 as in Eq. 16, but for a constant."""
    kept = max(0.5 * math.erfc(-mean / sd / math.sqrt(2.0)), 1e-300)
    return -0.5 * ((mu - mean) / sd) ** 2 - math.log(sd * kept)


@inlined
def _log_event(evidence: Evidence, state: np.ndarray, event: int) -> float:
    x = evidence.x[event]
    score, depth = state[PARAMETERS + event], state[PARAMETERS + len(evidence.x) + event]
    if not (abs(score) <= -evidence.axes[2, 0] and depth > 0):
        return -np.inf
    at = _place(evidence, state, event)
    mu, _ = _at_score(evidence, evidence.mu, at, score)
    return (
        _log_gamma_density(depth, _mean_depth(state, x), math.exp(state[LOG_DEPTH_SD]))
        + _log_truncated_normal_density(mu, _mean_mu(state, x, depth), math.exp(state[LOG_MU_SD]))
        + math.log(_column(evidence.mass, at, 0))  # with the next term, Eq. 9 times dμ/dscore
        - 0.5 * score**2
    )


@inlined
def _log_posterior(evidence: Evidence, state: np.ndarray) -> float:
    """Eq. 10."""
    lowest_xi, xi_range = evidence.axes[1, 0], evidence.axes[1, 1] * (evidence.mu.shape[2] - 1)
    if (
        min(_mean_depth(state, 0.0), _mean_depth(state, 1.0)) < LEAST_MEAN_DEPTH_M
        or not 0 <= state[LOG_XI] - lowest_xi <= xi_range
        or min(state[LOG_DEPTH_SD], state[LOG_MU_SD]) < -9  # equal depths would draw their SD to 0
    ):
        return -np.inf
    total = state[LOG_DEPTH_SD] + state[LOG_MU_SD]  # the Jacobians of the two logarithms
    for k in range(PARAMETERS):
        value = math.exp(state[k]) if k in (LOG_DEPTH_SD, LOG_MU_SD) else state[k]
        total -= 0.5 * ((value - evidence.prior_mean[k]) / evidence.prior_sd[k]) ** 2
    for event in range(len(evidence.x)):
        total += _log_event(evidence, state, event)
    return total


@inlined
def _carry_events(evidence: Evidence, state: np.ndarray, trial: np.ndarray) -> float:
    """Keep each event as many SDs from its mean under the trial's parameters. Returns ln of the Jacobian.

    Without this move, a small σ would pin the events to their mean, and the events would pin σ.
    """
    depth_growth, mu_growth = trial[LOG_DEPTH_SD] - state[LOG_DEPTH_SD], trial[LOG_MU_SD] - state[LOG_MU_SD]
    jacobian = 0.0
    for event, x in enumerate(evidence.x):
        score, depth = PARAMETERS + event, PARAMETERS + len(evidence.x) + event
        if not evidence.depth_known[event]:
            surplus = state[depth] - _mean_depth(state, x)
            trial[depth] = _mean_depth(trial, x) + surplus * math.exp(depth_growth)
            jacobian += depth_growth
        if trial[depth] <= 0:
            return -np.inf
        mu, rise = _at_score(evidence, evidence.mu, _place(evidence, state, event), state[score])
        moved = _mean_mu(trial, x, trial[depth]) + (mu - _mean_mu(state, x, state[depth])) * math.exp(
            mu_growth
        )
        trial[score], new_rise = _score_of(evidence, _place(evidence, trial, event), moved)
        jacobian += mu_growth + math.log(rise / new_rise)
    return jacobian


@inlined
def _tuned(step: float, accepted: bool, tuning: float) -> float:
    return step * math.exp(tuning * (accepted - _TARGET_ACCEPTANCE))


@kernel
def _sample(
    evidence: Evidence,
    state: np.ndarray,
    steps: np.ndarray,
    directions: np.ndarray,
    sweeps: int,
    tuning: float,
    random: np.random.Generator,
) -> np.ndarray:
    """The state after each sweep. `state` and, while `tuning` is above 0, `steps` are changed in place."""
    events, history, trial = len(evidence.x), np.empty((sweeps, len(state))), state.copy()
    for sweep in range(sweeps):
        for latent in range(2 * events):
            event, place, move = latent % events, PARAMETERS + latent, GLOBAL_MOVES + latent
            if latent >= events and evidence.depth_known[event]:
                continue
            old, before = state[place], _log_event(evidence, state, event)
            state[place] += steps[move] * random.standard_normal()
            accepted = math.log(random.random()) < _log_event(evidence, state, event) - before
            state[place] = state[place] if accepted else old
            steps[move] = _tuned(steps[move], accepted, tuning)
        current = _log_posterior(evidence, state)
        for move in range(GLOBAL_MOVES):
            kind, k = divmod(move, PARAMETERS)
            length = steps[move] * random.standard_normal()
            for place in range(len(state)):
                trial[place] = state[place] + length * (
                    directions[k, place] if kind == LEARNT else place == k
                )
            jacobian = _carry_events(evidence, state, trial) if kind == CARRYING else 0.0
            proposed = _log_posterior(evidence, trial)
            accepted = math.log(random.random()) < proposed + jacobian - current
            if accepted:
                current = proposed
                for place in range(len(state)):
                    state[place] = trial[place]
            steps[move] = _tuned(steps[move], accepted, tuning)
        for place in range(len(state)):
            history[sweep, place] = state[place]
    return history


@kernel
def _frictions_and_runouts(evidence: Evidence, state: np.ndarray) -> np.ndarray:
    """Each event's μ, and its runout by the table, as two rows."""
    found = np.empty((2, len(evidence.x)))
    for event in range(len(evidence.x)):
        at, score = _place(evidence, state, event), state[PARAMETERS + event]
        found[0, event] = _at_score(evidence, evidence.mu, at, score)[0]
        found[1, event] = _at_score(evidence, evidence.runout, at, score)[0]
    return found
