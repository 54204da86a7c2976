"""Against the Val Ferret road of Dalmasso et al. (2025)."""

import pytest
from scipy.stats import poisson

from gisrisk.errors import InputError
from gisrisk.risk.roads.traffic import Crossing, frequency_range, mean_occupants, road_risk

VAL_FERRET = {"traffic": 1202, "occupants": 4.67, "speed_kmh": 2.78 * 3.6}


def test_the_vehicle_mix():
    assert mean_occupants([(78.2, 3), (12.6, 4), (9.1, 20)]) == pytest.approx(4.67)
    with pytest.raises(InputError, match="add up to 1 %"):
        mean_occupants([(0.9, 2), (0.1, 20)])


@pytest.mark.parametrize(("period", "worst", "total"), [(10, 0.06896, 0.071), (6, 0.11494, 0.117)])
def test_the_published_risks(period, worst, total):
    risk = road_risk([Crossing("18-010", 46.12, 100), Crossing("18-030", 163.94, period)], **VAL_FERRET)
    assert [path.name for path in risk.paths] == ["18-030", "18-010"]
    assert [path.deaths_per_year for path in risk.paths] == pytest.approx([worst, 0.00194], abs=5e-6)
    assert risk.deaths_per_year == pytest.approx(total, abs=5e-4)
    assert risk.individual_risk == pytest.approx(risk.deaths_per_year * 2 / (1202 * 4.67))
    assert risk.deaths_range is None


def test_the_published_range():
    risk = road_risk(
        [Crossing("18-010", 46.12, 100), Crossing("18-030", 163.94, 10, shortest_period_years=6)],
        **VAL_FERRET,
    )
    assert risk.deaths_range == pytest.approx((0.071, 0.117), abs=5e-4)


def test_a_record_gives_the_exact_poisson_range():
    low, high = frequency_range(5, 50)
    assert (poisson.sf(4, 50 * low), poisson.cdf(5, 50 * high)) == pytest.approx((0.025, 0.025))
    risk = road_risk([Crossing("18-030", 163.94, events=5, record_years=50)], **VAL_FERRET)
    assert risk.deaths_per_year == pytest.approx(0.06896, abs=5e-6)
    assert risk.deaths_range == pytest.approx((0.6896 * low, 0.6896 * high), rel=1e-4)


def test_a_quiet_record_does_not_prove_safety():
    assert Crossing("a", 50, 100, events=0, record_years=50).frequency_range == pytest.approx(
        (0, 3.6889 / 50), 1e-4
    )


def test_hairpins_of_one_path_add_up_with_their_own_speeds():
    crossings = [Crossing("a", 100, 10, speed_kmh=36), Crossing("a", 100, 10, traffic=43_200)]
    (path,) = road_risk(crossings, traffic=86_400, occupants=1, speed_kmh=18, lethality=1).paths
    assert (path.length_m, path.return_period_years, path.deaths_per_year) == pytest.approx((200, 10, 2))


@pytest.mark.parametrize(
    ("crossing", "traffic", "cause"),
    [
        ({"length_m": -1}, {}, "length of 'a'"),
        ({"return_period_years": 0}, {}, "return period of 'a'"),
        ({"return_period_years": None, "events": 0, "record_years": 50}, {}, "no return period"),
        ({"events": 3}, {}, "both events and record_years"),
        ({"shortest_period_years": 30}, {}, "outside its own bounds"),
        ({}, {"speed_kmh": 0}, "speed"),
        ({}, {"traffic": None}, "'a' has no traffic"),
        ({}, {"lethality": 18}, "0.18 for 18 %"),
    ],
)
def test_impossible_input(crossing, traffic, cause):
    with pytest.raises(InputError, match=cause):
        road_risk(
            [Crossing("a", **{"length_m": 50, "return_period_years": 10} | crossing)], **VAL_FERRET | traffic
        )
