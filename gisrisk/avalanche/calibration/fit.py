"""Bayesian calibration of a path on its record of avalanches (Eqs 4–10 of Zgheib et al. 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gisrisk.avalanche.calibration import chain
from gisrisk.avalanche.calibration.convergence import effective_size, r_hat
from gisrisk.avalanche.thalweg.model import (
    SLAB_LENGTH_M,
    Model,
    Parameters,
    Zone,
    draw,
    normalised,
    slab_foot,
)
from gisrisk.avalanche.thalweg.solver import Bed, Slabs, simulate
from gisrisk.core.work.runner import Arrays, Runner, ready
from gisrisk.errors import InputError

CHAINS = 4
KEPT_DRAWS = 1000
FEWEST_EVENTS, MOST_EVENTS = 3, 500
WORST_R_HAT, LEAST_EFFECTIVE_SIZE = 1.05, 200
RATE_PRIOR = (0.01, 0.001)  # shape, and rate in years

_MU_NODES = np.r_[np.linspace(0.0, 0.75, 61), 0.8, 0.85, 0.9, 1.0, 1.2, 1.5]
_FINE_MU = np.interp(np.arange(32 * len(_MU_NODES) - 31) / 32, np.arange(len(_MU_NODES)), _MU_NODES)
_LOG_DEPTH_NODES = np.linspace(np.log(0.15), np.log(5.0), 9)
_XI_SCORES = np.linspace(-3.5, 3.5, 8)  # in SDs of the prior, which ends there
_LOGARITHMS = [chain.LOG_DEPTH_SD, chain.LOG_MU_SD, chain.LOG_XI]
_TABLES = ("frictions", "runouts", "masses")
_CHECKED_STATES = 8


class Priors(NamedTuple):
    """(mean, SD) of normal laws, scales of half-normal ones, and ξ's median with the SD of its logarithm."""

    depth_m: tuple[float, float] = (1.3, 0.5)
    depth_trend_m: tuple[float, float] = (0.0, 0.5)
    depth_sd_m: float = 0.5
    mu: tuple[float, float] = (0.4, 0.15)
    mu_trend: tuple[float, float] = (0.0, 0.1)
    mu_per_m: tuple[float, float] = (0.0, 0.05)
    mu_sd: float = 0.1
    xi: tuple[float, float] = (2000.0, 0.4)
    runout_error_m: float = 15.0

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        pairs = np.array([law if isinstance(law, tuple) else (0.0, law) for law in self[: chain.PARAMETERS]])
        pairs[chain.LOG_XI, 0] = np.log(self.xi[0])
        return pairs[:, 0].copy(), pairs[:, 1].copy()


class Record(NamedTuple):
    """Past avalanches, in m along the path. One with NaN for its release or runout counts only toward λ."""

    release: np.ndarray
    runout: np.ndarray
    depth: np.ndarray  # NaN where it is not known
    years: float

    @property
    def documented(self) -> np.ndarray:
        return np.isfinite(self.release + self.runout)


@dataclass(frozen=True)
class Calibration:
    record: Record
    zones: tuple[Zone, ...]
    draws: np.ndarray  # rows of `Parameters` from the posterior
    r_hat: np.ndarray  # for each parameter
    effective_size: np.ndarray
    table_error_m: (
        float  # the median difference between the runout table and the solver, where the chains went
    )
    worst_miss_m: float  # of the event that the model fits worst
    priors: Priors
    slab_length: tuple[float, float]

    @property
    def rate_posterior(self) -> tuple[float, float]:
        return rate_posterior(len(self.record.release), self.record.years)

    @property
    def mean(self) -> Parameters:
        return Parameters(*self.draws.mean(axis=0))

    @property
    def converged(self) -> bool:
        return _converged(self.r_hat, self.effective_size)

    @property
    def xi_is_prior(self) -> bool:
        """Whether the record has narrowed ξ by less than a fifth."""
        return bool(np.log(self.draws[:, chain.LOG_XI]).std() > 0.8 * self.priors.xi[1])


class _Event(NamedTuple):
    bed: Bed
    release: float
    runout: float
    depth: float
    log_xi: np.ndarray
    slab_length: tuple[float, float]
    error: float


def rate_posterior(events: int, years: float) -> tuple[float, float]:
    """The shape and rate of λ's Gamma law. The paper's text swaps the two."""
    return RATE_PRIOR[0] + events, RATE_PRIOR[1] + years


def beta_by_moments(places: np.ndarray) -> tuple[float, float]:
    """The Beta law with the mean and variance of `places`; a uniform one if they cannot show a shape."""
    if len(places) < 3 or np.ptp(places) < 1e-6:
        return 1.0, 1.0
    mean = float(places.mean())
    concentration = max(mean * (1 - mean) / float(places.var()) - 1, 0.02)
    return mean * concentration, (1 - mean) * concentration


def fit_zones(spans: Sequence[tuple[float, float]], record: Record) -> tuple[Zone, ...]:
    """The mixture of Betas (Eqs 5–6). A zone with no recorded release is given half an event."""
    start, end = np.array(spans, float).T
    release = record.release[np.isfinite(record.release)]
    nearest = np.argmin(np.maximum(start - release[:, None], release[:, None] - end), axis=1)
    counts = np.maximum(np.bincount(nearest, minlength=len(spans)), 0.5)
    rates = np.divide(*rate_posterior(len(record.release), record.years)) * counts / counts.sum()
    places = np.clip((release - start[nearest]) / (end - start)[nearest], 0, 1)
    return tuple(
        Zone(*spans[number], float(rate), beta_by_moments(places[nearest == number]))
        for number, rate in enumerate(rates)
    )


def calibrate(
    bed: Bed,
    spans: Sequence[tuple[float, float]],
    record: Record,
    *,
    priors: Priors = Priors(),  # noqa: B008
    slab_length: tuple[float, float] = SLAB_LENGTH_M,
    seed: int = 0,
    sweeps: int = 2000,
    runner: Runner | None = None,
) -> Calibration:
    """`spans` are the release zones. The bed's land cover is in place, so the fit is that of open ground.

    Chains that have not converged after `sweeps` are run once more, four times as long.
    """
    if not FEWEST_EVENTS <= record.documented.sum() <= MOST_EVENTS:
        raise InputError(
            f"A calibration takes {FEWEST_EVENTS} to {MOST_EVENTS} events with both a release and a runout, "
            f"and the record has {record.documented.sum()}. Complete it, or use a preset."
        )
    runner, zones = runner or Runner(), fit_zones(spans, record)
    release, runout, depth = (column[record.documented] for column in record[:3])
    mean, sd = priors.moments()
    log_xi = mean[chain.LOG_XI] + sd[chain.LOG_XI] * _XI_SCORES
    events = zip(release, runout, depth, strict=True)
    tasks = [_Event(bed, *event, log_xi, slab_length, priors.runout_error_m) for event in events]
    tables = list(runner.map_remembered("Tabulating runouts", _tabulate, map(ready, tasks), len(tasks)))
    frictions, runouts, masses = (np.stack([table[name] for table in tables]) for name in _TABLES)
    axes = np.array([(nodes[0], nodes[1] - nodes[0]) for nodes in (_LOG_DEPTH_NODES, log_xi, chain.SCORES)])
    x = normalised(release, zones)
    evidence = chain.Evidence(x, np.isfinite(depth), frictions, runouts, masses, axes, mean, sd)
    for length in (sweeps, 4 * sweeps):
        runs = [(evidence, depth, length, (seed, number)) for number in range(CHAINS)]
        states = np.stack(
            [
                run["states"]
                for run in runner.map_remembered("Calibrating", _run_chain, map(ready, runs), CHAINS)
            ]
        )
        traces = np.moveaxis(states[..., : chain.PARAMETERS], -1, 0)
        r_hats, sizes = (
            np.array([measure(trace) for trace in traces]) for measure in (r_hat, effective_size)
        )
        if _converged(r_hats, sizes):
            break
    pooled = states.reshape(-1, states.shape[-1])
    draws = _evenly(pooled, KEPT_DRAWS)[:, : chain.PARAMETERS]
    draws[:, _LOGARITHMS] = np.exp(draws[:, _LOGARITHMS])
    checked = _evenly(pooled, _CHECKED_STATES)
    mu, tabulated = np.stack([chain._frictions_and_runouts(evidence, state) for state in checked], axis=1)
    deep, xi = np.minimum(checked[:, -len(x) :], 10.0), np.exp(checked[:, [chain.LOG_XI]])
    solved = simulate(bed, Slabs.of(release, slab_foot(release, deep, slab_length), deep, mu, xi)).runout
    return Calibration(
        record,
        zones,
        draws,
        r_hats,
        sizes,
        float(np.median(np.abs(tabulated.ravel() - solved))),
        float(np.abs(tabulated.mean(axis=0) - runout).max()),
        priors,
        slab_length,
    )


def replicated_runouts(fit: Calibration, bed: Bed, records: int = 150) -> np.ndarray:
    """Records like the real one, one a row, each drawn from another state of the posterior."""
    random, events = np.random.default_rng(0), int(fit.record.documented.sum())
    models = (Model(fit.zones, state[None], fit.slab_length) for state in _evenly(fit.draws, records))
    runouts = np.array([simulate(bed, draw(model, events, random, "plain").slabs).runout for model in models])
    return runouts + random.normal(0, fit.priors.runout_error_m, runouts.shape)


def _converged(r_hats: np.ndarray, sizes: np.ndarray) -> bool:
    return bool(r_hats.max() < WORST_R_HAT and sizes.min() >= LEAST_EFFECTIVE_SIZE)


def _evenly(rows: np.ndarray, count: int) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, count).astype(int)]


def _tabulate(event: _Event) -> Arrays:
    """For each depth and ξ: the frictions that explain the runout, by score; their runouts; and their mass.

    Runout falls in steps as μ rises, from one terrace to the next, and ξ shifts those steps sideways. To
    interpolate runouts would invent terraces between them. To interpolate these frictions does not.
    """
    depths = np.exp(_LOG_DEPTH_NODES) if np.isnan(event.depth) else np.array([event.depth])
    depth, xi, mu = np.meshgrid(depths, np.exp(event.log_xi), _MU_NODES, indexing="ij")
    foot = slab_foot(np.array(event.release), depth, event.slab_length)
    curves = simulate(event.bed, Slabs.of(event.release, foot, depth, mu, xi)).runout.reshape(
        -1, len(_MU_NODES)
    )
    frictions, runouts, log_masses = [], [], []
    for curve in curves:
        fine = np.interp((_FINE_MU[:-1] + _FINE_MU[1:]) / 2, _MU_NODES, curve)
        log_likelihood = -0.5 * ((fine - event.runout) / event.error) ** 2  # Eq. 9
        mass = np.r_[0.0, np.cumsum(np.exp(log_likelihood - log_likelihood.max()) * np.diff(_FINE_MU))]
        frictions.append(np.interp(ndtr(chain.SCORES), mass / mass[-1], _FINE_MU))
        runouts.append(np.interp(frictions[-1], _MU_NODES, curve))
        log_masses.append(np.log(mass[-1]) + log_likelihood.max())
    masses = np.exp(np.maximum(log_masses - np.max(log_masses), -600))
    tables = (np.reshape(table, (*depth.shape[:2], -1)) for table in (frictions, runouts, masses))
    copies = len(_LOG_DEPTH_NODES) // len(depths)
    return {name: np.repeat(table, copies, axis=0) for name, table in zip(_TABLES, tables, strict=True)}


def _run_chain(task: tuple[chain.Evidence, np.ndarray, int, tuple[int, int]]) -> Arrays:
    evidence, depth, sweeps, seed = task
    random = np.random.default_rng(seed)
    state = _first_state(evidence, depth, random)
    steps = np.r_[
        np.tile(evidence.prior_sd / 2, 2), np.ones(chain.PARAMETERS), np.repeat([1.5, 0.2], len(depth))
    ]
    directions = np.eye(chain.PARAMETERS, len(state)) * evidence.prior_sd[:, None] / 2
    for tuning in (0.3, 0.1, 0.05):
        history = chain._sample(evidence, state, steps, directions, max(sweeps // 8, 20), tuning, random)
        directions = _directions(history[len(history) // 4 :])
    chain._sample(evidence, state, steps, directions, max(sweeps // 16, 20), 0.05, random)
    return {"states": chain._sample(evidence, state, steps, directions, sweeps, 0.0, random)}


def _first_state(evidence: chain.Evidence, depth: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Parameters from the priors, so that the chains start apart, and each μ in the middle of its range."""
    law = evidence.prior_mean + evidence.prior_sd * np.clip(random.standard_normal(chain.PARAMETERS), -2, 2)
    spreads = [chain.LOG_DEPTH_SD, chain.LOG_MU_SD]
    law[spreads] = np.log(np.abs(law[spreads]) + 0.3 * evidence.prior_sd[spreads])
    law[chain.DEPTH] = max(law[chain.DEPTH], 0.3, 0.3 - law[chain.DEPTH_TREND])
    depth = np.where(np.isnan(depth), law[chain.DEPTH] + law[chain.DEPTH_TREND] * evidence.x, depth)
    return np.r_[law, np.zeros(len(depth)), depth]


def _directions(history: np.ndarray) -> np.ndarray:
    """Uncorrelated moves of the parameters, with the moves of the events that go with them."""
    centred = history - history[0]  # which leaves a known depth at exactly 0
    centred -= centred.mean(axis=0)
    covariance = np.einsum("sp,sq->pq", centred[:, : chain.PARAMETERS], centred) / len(history)
    root = np.linalg.cholesky(covariance[:, : chain.PARAMETERS] + 1e-10 * np.eye(chain.PARAMETERS))
    return np.ascontiguousarray(np.linalg.solve(root, covariance))
