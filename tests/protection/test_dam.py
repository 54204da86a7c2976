"""Against Tables 2 and 3 and Section 4.4 of Eckert et al. (2008)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.notices import collect_warnings
from gisrisk.errors import AssumptionWarning, InputError
from gisrisk.protection.dam import ALPHA, RunoutRecord, design_dam, overrun_ratio

BESSANS = RunoutRecord(28, 31, 1208.7)
CASE = {"dam_at_m": 1550, "building_value": 300_000, "cost_per_m": 5530, "building_period_years": 100}


def design(record=BESSANS, **changes):
    return design_dam(record, **CASE | changes)


def test_the_fitted_record():
    assert BESSANS.rate_per_year == pytest.approx(0.9035, abs=5e-5)
    assert BESSANS.decay_per_m == pytest.approx(0.02317, abs=5e-6)
    assert design().problem.stopping_height_m == pytest.approx(7.27, abs=0.005)


@pytest.mark.parametrize(
    ("period", "heights", "benefits"),
    [
        (10, (5.42, 5.69), (718_851, 781_613)),
        (30, (4.32, 4.73), (224_126, 271_277)),
        (100, (3.02, 3.58), (55_249, 81_219)),
        (300, (1.77, 2.47), (11_095, 23_275)),
        (1000, (0.34, 1.19), (250, 3382)),
    ],
)
def test_the_published_optima(period, heights, benefits):
    found = design(building_period_years=period)
    assert (found.classical.height_m, found.bayesian.height_m) == pytest.approx(heights, abs=0.005)
    assert (found.classical.benefit, found.bayesian.benefit) == pytest.approx(benefits, abs=2)
    assert found.building_period_years == pytest.approx(period)


def test_the_published_sensitivities():
    heights = {name: case.height_m for name, case in design().sensitivity.items()}
    published = {"half_rate": 2.98, "double_rate": 4.03, "low_alpha": 3.71, "high_alpha": 3.46}
    for name, height in (published | {"tenfold_value": 4.75, "averaged_alpha": 3.58}).items():
        assert heights[name] == pytest.approx(height, abs=0.005), name


def test_the_formulas_agree_with_simulated_avalanches():
    problem, random, count = design(building_period_years=10).problem, np.random.default_rng(0), 400_000
    decays = random.gamma(28.01, 1 / 1208.701, count)
    alphas = random.normal(ALPHA, 0.006 / 1.96, count)
    for benefit, decay, alpha in [
        (problem.classical, BESSANS.decay_per_m, ALPHA),
        (problem.bayesian, decays, ALPHA),
        (problem.averaged_over_alpha, decays, alphas),
    ]:
        overruns = random.exponential(1 / decay, count)
        spared = (overruns > problem.distance_m) & (overruns * (1 - alpha * 3) < problem.distance_m)
        gains = 25 * 300_000 * BESSANS.rate_per_year * spared - 3 * 5530
        assert benefit(3.0) == pytest.approx(gains.mean(), abs=4 * gains.std() / count**0.5)


def test_a_record_of_runouts_and_a_position_give_the_same_design():
    runouts = [1400, 1550, *np.full(28, 1550 + 1208.7 / 28)]
    record = RunoutRecord.from_runouts(runouts, 1550, 31)
    found = design(record, building_period_years=None, building_at_m=design().building_at_m)
    assert found.bayesian.benefit == pytest.approx(81_219, abs=2)


def test_no_dam_is_an_answer():
    found = design(building_value=1000)
    assert (found.bayesian.height_m, found.bayesian.benefit) == (0, 0)


def test_the_law_runs_from_no_effect_to_a_full_stop():
    assert overrun_ratio([0, 1 / ALPHA, 100], 2.0).tolist() == pytest.approx([1, 0.5, 0])


def test_a_short_record_warns():
    with pytest.warns(AssumptionWarning, match="Only 3"):
        design(RunoutRecord(3, 31, 100))


@given(st.integers(1, 200), st.floats(0.1, 500), st.floats(3, 8), st.floats(0.2, 5))
def test_no_height_beats_the_optimum(count, distance, log_value, depth):
    with collect_warnings():
        found = design(
            RunoutRecord(count, 40, 50.0 * count),
            building_period_years=None,
            building_at_m=1550 + distance,
            building_value=10**log_value,
            flow_depth_m=depth,
        )
    heights = np.random.default_rng(0).uniform(0, 50, 5000)
    assert found.bayesian.benefit >= max(0, found.problem.bayesian(heights).max() - 1e-3)
    assert found.classical.benefit >= max(0, found.problem.classical(heights).max() - 1e-3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"building_period_years": None, "building_at_m": 1500}, "not above the building"),
        ({"building_period_years": None, "building_at_m": 50_000}, "same origin"),
        ({"building_period_years": 1}, "stands above it"),
        ({"building_at_m": 1700}, "in one way"),
        ({"building_period_years": None}, "in one way"),
        ({"cost_per_m": -1}, "cost for a metre of height is -1"),
        ({"building_value": float("nan")}, "value is nan"),
        ({"flow_depth_m": 0}, "flow depth"),
        ({"discount_rate": 4}, "0.04 for 4 %"),
        ({"discount_rate": 0}, "Give a horizon"),
    ],
)
def test_impossible_input(changes, cause):
    with pytest.raises(InputError, match=cause):
        design(**changes)


def test_a_record_that_never_reached_the_dam():
    with pytest.raises(InputError, match="No recorded avalanche passed"):
        RunoutRecord.from_runouts([100, 200], 1550, 31)
