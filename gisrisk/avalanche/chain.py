"""Metropolis–Hastings for the magnitude model (Eqs 7–10 of Zgheib et al. 2022).

A state holds the eight parameters, with σh, σ and ξ as logarithms, then each event's μ, then each event's
depth. A depth is sampled only where the record has none.
"""

import math
from typing import NamedTuple

import numpy as np

from gisrisk.core.jit import inlined, kernel

PARAMETERS = 8
DEPTH, DEPTH_TREND, LOG_DEPTH_SD, MU, MU_TREND, MU_PER_M, LOG_MU_SD, LOG_XI = range(PARAMETERS)
LEAST_MEAN_DEPTH_M = 0.1
# Each parameter moves in three ways: alone, carrying the events along, and along a learnt direction.
ALONE, CARRYING, LEARNT = range(3)
GLOBAL_MOVES = 3 * PARAMETERS
_TARGET_ACCEPTANCE = 0.44


class Evidence(NamedTuple):
    x: np.ndarray  # normalised release position
    runout: np.ndarray
    depth_known: np.ndarray
    table: np.ndarray  # simulated runouts, as (event, ln depth, ln ξ, μ)
    axes: np.ndarray  # the first node and the step of those three axes
    runout_error: float
    prior_mean: np.ndarray  # 0 for the half-normal priors
    prior_sd: np.ndarray


@inlined
def _node(value: float, axis: np.ndarray, count: int) -> tuple[int, float]:
    place = min(max((value - axis[0]) / axis[1], 0.0), count - 1.0)
    lower = min(int(place), count - 2)
    return lower, place - lower


@inlined
def _tabulated_runout(evidence: Evidence, event: int, depth: float, log_xi: float, mu: float) -> float:
    table = evidence.table[event]
    i, u = _node(math.log(depth), evidence.axes[0], table.shape[0])
    j, v = _node(log_xi, evidence.axes[1], table.shape[1])
    k, w = _node(mu, evidence.axes[2], table.shape[2])
    runout = 0.0
    for a in range(2):
        for b in range(2):
            along_mu = (1 - w) * table[i + a, j + b, k] + w * table[i + a, j + b, k + 1]
            runout += (u if a else 1 - u) * (v if b else 1 - v) * along_mu
    return runout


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
    mu, depth = state[PARAMETERS + event], state[PARAMETERS + len(evidence.x) + event]
    if mu <= 0 or depth <= 0:
        return -np.inf
    miss = _tabulated_runout(evidence, event, depth, state[LOG_XI], mu) - evidence.runout[event]
    return (
        _log_gamma_density(depth, _mean_depth(state, x), math.exp(state[LOG_DEPTH_SD]))
        + _log_truncated_normal_density(mu, _mean_mu(state, x, depth), math.exp(state[LOG_MU_SD]))
        - 0.5 * (miss / evidence.runout_error) ** 2  # Eq. 9
    )


@inlined
def _log_posterior(evidence: Evidence, state: np.ndarray) -> float:
    """Eq. 10."""
    lowest_xi, xi_range = evidence.axes[1, 0], evidence.axes[1, 1] * (evidence.table.shape[2] - 1)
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
    """Keep each event's standard scores under the trial's parameters. Returns the log of the Jacobian.

    Without this move, a small σ would pin the events to their mean, and the events would pin σ.
    """
    depth_growth, mu_growth = trial[LOG_DEPTH_SD] - state[LOG_DEPTH_SD], trial[LOG_MU_SD] - state[LOG_MU_SD]
    jacobian = 0.0
    for event, x in enumerate(evidence.x):
        mu, depth = PARAMETERS + event, PARAMETERS + len(evidence.x) + event
        if not evidence.depth_known[event]:
            surplus = state[depth] - _mean_depth(state, x)
            trial[depth] = _mean_depth(trial, x) + surplus * math.exp(depth_growth)
            jacobian += depth_growth
        surplus = state[mu] - _mean_mu(state, x, state[depth])
        trial[mu] = _mean_mu(trial, x, trial[depth]) + surplus * math.exp(mu_growth)
        jacobian += mu_growth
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
            # A terrace stops flows over a wide range of μ, which only a long step can enter or leave.
            leap = latent < events and random.random() < 0.1
            state[place] += random.standard_normal() * (0.1 if leap else steps[move])
            accepted = math.log(random.random()) < _log_event(evidence, state, event) - before
            state[place] = state[place] if accepted else old
            steps[move] = _tuned(steps[move], accepted, 0.0 if leap else tuning)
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
def _tabulated_runouts(evidence: Evidence, state: np.ndarray) -> np.ndarray:
    events = len(evidence.x)
    runouts = np.empty(events)
    for event in range(events):
        mu, depth = state[PARAMETERS + event], state[PARAMETERS + events + event]
        runouts[event] = _tabulated_runout(evidence, event, depth, state[LOG_XI], mu)
    return runouts
