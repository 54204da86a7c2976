"""Runouts, reach angles and scores, against their definitions."""

import numpy as np
import pytest
from scipy import stats

from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.rockfall.deposits import scores
from gisrisk.rockfall.deposits.fit import Fit
from gisrisk.rockfall.deposits.reach import Cliffs
from gisrisk.rockfall.deposits.summary import Agreement

NORMAL = stats.norm.ppf(scores.SHARES)


def test_the_search_by_patches_finds_what_trying_every_source_does():
    random, grid = np.random.default_rng(0), Grid(0, 500, 5.0, 100, 120)
    dem = Raster.from_array(random.normal(size=grid.shape).cumsum(axis=0).cumsum(axis=1), grid)
    cliffs = Cliffs(np.sort(random.choice(12_000, 400, replace=False)), dem)
    x, y = random.uniform(0, 500, (2, 600))
    z = dem.at(x, y) + 0.1
    distance, rise = np.hypot(cliffs.x - x[:, None], cliffs.y - y[:, None]), cliffs.z - z[:, None]
    below = rise.max(axis=1) > 0
    found = cliffs.reach(x, y, z)
    assert found.runout_m[below] == pytest.approx(np.where(rise > 0, distance, np.inf).min(axis=1)[below])
    steepest = np.degrees(np.arctan2(rise, np.maximum(distance, 2.5))).max(axis=1)
    assert found.angle_deg[below] == pytest.approx(steepest[below])


def test_a_lower_source_is_not_where_a_block_came_from():
    dem = Raster.from_array([[130, 0, 0, 0, 100, 90]], Grid(0, 10, 10.0, 1, 6))
    found = Cliffs(np.array([0, 5]), dem).reach(
        np.array([45.0, 45]), np.array([5.0, 5]), np.array([100, 140])
    )
    assert (found.runout_m[0], found.angle_deg[0]) == pytest.approx((40, np.degrees(np.arctan(3 / 4))))
    assert np.isnan(found.angle_deg[1])


def test_the_miss_is_the_ranked_probability_score():
    z = np.array([-3, -0.5, 0, 1.2])
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert scores.miss(50 + 10 * NORMAL, 50 + 10 * z) == pytest.approx(10 * exact, rel=0.003)
    assert scores.miss(np.full(len(NORMAL), 7.0), np.array([4.0, 9])) == pytest.approx([3, 2])


@pytest.mark.parametrize(
    ("mean", "sd", "expected"),
    [(0, 1, "agree"), (0.6, 1, "longer"), (-0.6, 1, "shorter"), (0, 2.5, "longer"), (0, 0.2, "differ")],
)
def test_the_verdict_on_real_runouts(mean, sd, expected):
    real = mean + sd * stats.norm.ppf((np.arange(60) + 0.5) / 60)
    assert scores.agreement(stats.norm.sf(real)) is Agreement(expected)


def test_a_right_model_is_seldom_blamed():
    verdicts = [scores.agreement(shares) for shares in np.random.default_rng(0).random((300, 40))]
    assert np.mean([verdict is Agreement.AGREE for verdict in verdicts]) > 0.94


def squared_misses(observed):
    values = np.arange(-300, 301) / 100
    return scores.Misses(values, (observed[:, None] - values) ** 2)


def test_the_interval_of_a_mean_is_students():
    observed = stats.norm.ppf((np.arange(12) + 0.5) / 12)
    expected = stats.t.interval(0.95, 11, 0, stats.sem(observed))
    assert squared_misses(observed).interval(0) == pytest.approx(expected, abs=0.08)


def test_a_block_that_is_left_out_does_not_help_its_own_fit():
    assert squared_misses(np.array([0.0, 0, 3])).left_out() == pytest.approx([1.5**2, 1.5**2, 9])


def test_blocks_that_tell_nothing_change_nothing_and_bound_nothing():
    fit = Fit.of(scores.Misses(np.arange(-3.0, 4), np.ones((20, 7))), 0)
    assert (fit.factor, fit.interval, fit.left_out.is_clear_gain) == (1, (1 / 8, 8), False)
