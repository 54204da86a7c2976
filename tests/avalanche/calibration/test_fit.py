from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from gisrisk.avalanche.calibration.convergence import effective_size, r_hat
from gisrisk.avalanche.calibration.fit import (
    Priors,
    Record,
    beta_by_moments,
    calibrate,
    fit_zones,
    rate_posterior,
)
from gisrisk.avalanche.thalweg.model import Parameters
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError
from tests.avalanche_sites import hillside_bed, simulated_record, truth_from_priors

pytestmark = pytest.mark.kernel

BED, SPAN = hillside_bed(10.0), (0.0, 200.0)
TRUTH = Parameters(1.5, -0.4, 0.4, 0.33, 0.0, -0.02, 0.06, 2000.0)


def test_the_rate_of_cote_belle():
    shape, rate = rate_posterior(21, 68)
    assert (shape / rate, shape**0.5 / rate) == pytest.approx((0.31, 0.07), abs=0.005)


def test_betas_are_fitted_by_moments():
    assert beta_by_moments(stats.beta.rvs(2, 5, size=50_000, random_state=0)) == pytest.approx(
        (2, 5), rel=0.03
    )
    assert beta_by_moments(np.array([0.2, 0.9])) == (1, 1)
    assert min(beta_by_moments(np.array([0.0, 1, 1, 1]))) > 0


def test_zones_share_the_rate_by_their_events():
    release = np.r_[np.linspace(10, 190, 13), np.linspace(310, 340, 4), np.full(4, np.nan)]
    zones = fit_zones([(0, 200), (300, 350)], Record(release, release + 500, release * 0 + 1, 68))
    assert [zone.events_per_year for zone in zones] == pytest.approx(
        np.array([13, 4]) / 17 * 21 / 68, rel=1e-3
    )


def test_diagnostics_on_chains_whose_memory_is_known():
    chains = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((4, 20_000)))
    assert effective_size(chains) == pytest.approx(80_000 * 0.2 / 1.8, rel=0.15)
    assert r_hat(chains) < 1.005
    assert r_hat(chains + np.array([[0], [0], [0], [2]])) > 1.1
    assert r_hat(chains * np.array([[1], [1], [1], [4]])) > 1.1


def test_intervals_hold_truths_drawn_from_the_priors():
    ranks = []
    for seed in range(8):
        random = np.random.default_rng(seed)
        truth = truth_from_priors(random)
        fit = calibrate(BED, [SPAN], simulated_record(BED, SPAN, truth, 10, random), seed=seed, sweeps=600)
        assert fit.converged
        ranks.append((fit.draws < truth).mean(axis=0))
    off_centre = np.abs(np.array(ranks) - 0.5)
    assert np.mean(off_centre <= 0.475) >= 0.86  # 64 cases: 3 standard errors each way
    assert 0.31 <= np.mean(off_centre <= 0.25) <= 0.69


def test_a_long_record_pins_the_friction_but_not_xi():
    fit = calibrate(BED, [SPAN], simulated_record(BED, SPAN, TRUTH, 60, np.random.default_rng(1)), sweeps=600)
    assert fit.mean.mu + fit.mean.mu_trend / 2 + fit.mean.mu_per_m * 1.3 == pytest.approx(0.304, abs=0.03)
    assert fit.mean.mu_sd == pytest.approx(0.06, abs=0.015)
    log_xi = np.log(fit.draws[:, -1])
    assert log_xi.std() > 0.65 * Priors().xi[1]  # 0.74 to 0.93 of the prior's, over ten such records
    assert not replace(fit, draws=np.abs(fit.draws) ** 0.5).xi_is_prior  # with half that spread
    assert fit.table_error_m < 5


def test_a_record_that_says_nothing_gives_back_the_priors():
    """With no depths and a vast runout error, only a wrong Jacobian could move the posterior."""
    record = Record(np.array([20.0, 100, 180]), np.full(3, 700.0), np.full(3, np.nan), 10)
    priors = Priors(depth_m=(2.0, 0.3), depth_trend_m=(0.0, 0.2), depth_sd_m=0.3, runout_error_m=1e6)
    fit = calibrate(hillside_bed(25.0), [SPAN], record, priors=priors, sweeps=6000)
    half = np.sqrt(2 / np.pi)
    means = [2.0, 0, 0.3 * half, 0.4, 0, 0, 0.1 * half, 2000 * np.exp(0.08)]
    assert np.abs((fit.draws.mean(axis=0) - means) / fit.draws.std(axis=0)).max() < 0.15
    assert fit.xi_is_prior


def test_workers_do_not_change_the_posterior_and_short_chains_are_flagged():
    record = simulated_record(BED, SPAN, TRUTH, 4, np.random.default_rng(0))
    one, three = (calibrate(BED, [SPAN], record, sweeps=8, runner=Runner(workers)) for workers in (1, 3))
    assert np.array_equal(one.draws, three.draws)
    assert not one.converged


def test_two_events_are_too_few():
    with pytest.raises(InputError, match="the record has 2"):
        calibrate(BED, [SPAN], simulated_record(BED, SPAN, TRUTH, 2, np.random.default_rng(0)))
