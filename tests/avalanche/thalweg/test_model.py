import numpy as np
import pytest
from scipy import stats

from gisrisk.avalanche.paths.alpha_beta import alpha_beta
from gisrisk.avalanche.thalweg.forest import release_factor, with_forest_fraction
from gisrisk.avalanche.thalweg.model import Model, Zone, draw, preset
from gisrisk.avalanche.thalweg.solver import Flows, simulate
from gisrisk.avalanche.thalweg.tally import runout_at, tally
from gisrisk.site.terrain.profile import Profile
from tests.avalanche_sites import default_model, hillside, hillside_bed

pytestmark = pytest.mark.kernel

COTE_BELLE = np.array([preset("cote-belle").parameters])
TWO_ZONES = (Zone(0, 200, 0.31 * 13 / 17, (0.28, 0.67)), Zone(300, 350, 0.31 * 4 / 17, (0.02, 0.01)))


def drawn(model, count=20_000, sampling="importance", seed=0):
    return draw(model, count, np.random.default_rng(seed), sampling)


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_draws_follow_their_laws(sampling):
    slabs, weight, _ = drawn(default_model(0, 100), 50_000, sampling)
    assert weight.sum() == pytest.approx(1)
    for share in (0.01, 0.5, 0.99):
        error = 4 * np.sqrt(share * (1 - share) / 20_000)
        assert weight[slabs.mu < stats.norm.ppf(share, 0.36, 0.08)].sum() == pytest.approx(share, abs=error)
        assert weight[slabs.depth < stats.gamma.ppf(share, 9) * 1.3 / 9].sum() == pytest.approx(
            share, abs=error
        )
    assert weight[(slabs.mu < 0.36) & (slabs.depth > 1.252)].sum() == pytest.approx(0.25, abs=0.01)


def test_positions_follow_the_mixture_and_set_the_depth_and_the_slab():
    slabs, weight, zone = drawn(Model(TWO_ZONES, COTE_BELLE))
    assert weight[zone == 0].sum() == pytest.approx(13 / 17, abs=0.005)
    crown = np.average(slabs.top, weights=weight * (zone == 0))
    assert crown == pytest.approx(200 * 0.28 / 0.95, abs=1)
    depth = np.average(slabs.depth, weights=weight * (zone == 1))
    assert depth == pytest.approx(1.56 - 0.54 * (300 + 50 * 2 / 3) / 350, abs=0.02)
    assert slabs.foot - slabs.top == pytest.approx(31.25 + 87.5 * slabs.depth)


@pytest.mark.parametrize(
    ("fraction", "mean"), [(0, 0.17), (0.16, 0.23), (0.24, 0.26), (0.35, 0.31), (0.46, 0.38), (1, 0.70)]
)
def test_the_mean_friction_of_table_4(fraction, mean):
    slabs, weight, _ = drawn(Model(TWO_ZONES, with_forest_fraction(COTE_BELLE, "I", fraction - 0.35)))
    assert weight @ slabs.mu == pytest.approx(mean, abs=0.015)
    assert slabs.mu.min() >= 0


def test_forest_acts_far_more_through_mu_than_through_xi():
    def reach(case, fraction):
        slabs, weight, _ = drawn(
            Model(TWO_ZONES, with_forest_fraction(COTE_BELLE, case, fraction - 0.35)), 500
        )
        return weight[simulate(hillside_bed(), slabs).runout > 950].sum()

    left = {case: reach(case, 1) / reach(case, 0) for case in ("I", "II", "III")}
    assert left["III"] <= left["I"] < 0.1
    assert 0.5 < left["II"] < 1


def test_the_rate_follows_the_open_share_of_the_release():
    found = release_factor(np.array([0.5, 0.4, 0.0, 0.0, 1.0]), np.array([1.0, 0.8, 1.0, 0.0, 0.0]))
    assert found == pytest.approx([0.5, 0.5, 0, 1, 11])


def exact_campaign(count, sampling, seed):
    """Flows whose speed and runout are both 100 − 200·μ, and so are normal: mean 28, SD 16."""
    batches = []
    for batch in range(32):
        slabs, weight, _ = drawn(default_model(0, 1), count // 32, sampling, [seed, batch])
        value = np.maximum(100 - 200 * slabs.mu, 0)
        first, column = np.zeros(len(value), np.int64), value[:, None].astype(np.float32)
        batches.append((Flows(first, first + 1, value, column, column), weight * 0.5 / 32))
    return tally(batches, [300], np.array([0]))


def test_importance_sampling_is_unbiased_and_its_intervals_hold():
    exact = stats.norm.isf(1 / 150, 28, 16)
    runs = [exact_campaign(960, "importance", seed)[0] for seed in range(30)]
    for found in (
        np.array([run.speed[0, :, 0] for run in runs]),
        np.array([runout_at(r, 300)[:3] for r in runs]),
    ):
        assert found[:, 0].mean() == pytest.approx(exact, abs=3 * found[:, 0].std() / np.sqrt(30))
        assert np.mean((found[:, 1] <= exact) & (exact <= found[:, 2])) >= 0.83
    plain = [exact_campaign(4800, "plain", seed)[0].speed[0, 0, 0] for seed in range(30)]
    assert np.std([run.speed[0, 0, 0] for run in runs]) < np.std(plain)


def test_binned_hits_keep_the_frequency_and_the_mean_pressure():
    summed, hits = exact_campaign(960, "importance", 0)
    assert hits.frequency.sum() == pytest.approx(0.5)
    assert hits.frequency @ hits.speed**2 == pytest.approx(summed.frequency @ summed.runout**2, rel=1e-5)
    assert runout_at(summed, 1.9) is None


def test_alpha_beta_on_a_parabola():
    x = np.arange(0.0, 2501, 5)
    z = 1000 * (1 - x / 2500) ** 2
    found = alpha_beta(Profile(x, z))
    beta = 2500 * (1 - np.tan(np.radians(10)) / 0.8)
    alpha = 1.05 * np.degrees(np.arctan(0.8 - beta / 6250)) - 3130 * 2000 / 2500**2 - 2.38
    assert found.beta_m == pytest.approx(beta, abs=5)
    assert found.alpha_m == pytest.approx(6250 * (0.8 - np.tan(np.radians(alpha))), abs=6)
    assert found.alpha_short_m < found.alpha_m < found.alpha_long_m


def test_a_slope_that_never_flattens_has_no_beta_point():
    x = np.arange(0.0, 600, 5)
    assert alpha_beta(Profile(x, hillside(x))) is None
