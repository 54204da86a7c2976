import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError
from gisrisk.protection.discounting import annuity
from gisrisk.protection.lifecycle import life_cycle

CASE = {
    "loss_failed": 100,
    "loss_new": 20,
    "loss_poor": 50,
    "cost": 900,
    "inspection_cost": 15,
    "repair_cost": 200,
}


def cycle(**changes):
    return life_cycle(**CASE | changes)


def test_annuity():
    assert annuity(0.04) == pytest.approx(25)
    assert annuity(0, 30) == 30
    assert annuity(0.03, 40) == pytest.approx(sum(1.03**-year for year in range(1, 41)))


def test_the_claret_torrent():
    """Chahrour et al. (2023), in millions."""
    found = cycle(loss_failed=43.75, loss_new=38.72, loss_poor=42.28, cost=1, discount_rate=0)
    assert found.mean_transitions.years == pytest.approx((20, 50, 30))
    assert found.mean_transitions.benefit == pytest.approx(173.1)
    assert found.random_transitions.years[:2] == pytest.approx((19.865, 38.947), abs=5e-4)
    assert found.random_transitions.benefit == pytest.approx(156.2, abs=0.05)


def test_a_structure_that_never_ages_is_an_annuity():
    found = cycle(new_to_poor_per_year=0, inspection_cost=0)
    assert found.best.policy.action == "none"
    assert found.best.benefit == pytest.approx(80 * annuity(0.04, 100) - 900)
    assert found.mean_transitions.benefit == pytest.approx(found.best.benefit)
    assert (
        80 * annuity(0.04, found.best.payback_year - 1) < 900 <= 80 * annuity(0.04, found.best.payback_year)
    )


def test_equal_rates():
    years = cycle(poor_to_failed_per_year=0.05).random_transitions.years
    assert years.poor == pytest.approx((1 - 6 * np.exp(-5)) / 0.05)


def simulate(policy, horizon, count=40_000):
    """Draws each structure's own times of change, with no matrix."""
    random, benefit = np.random.default_rng(1), np.full(count, -900.0)

    def changes(now):
        poor = now + random.exponential(20, count)
        return np.array([poor, poor + random.exponential(50, count)])

    times = changes(0)
    for year in range(1, horizon + 1):
        new, standing = np.clip(times - (year - 1), 0, 1)
        gain = 80 * new + 50 * (standing - new)
        if policy.action != "none" and year % policy.interval_years == 0 and year <= policy.last_year:
            repair = (times[0] < year) & (times[1] >= year) & ("repair" in policy.action)
            rebuild = (times[1] < year) & ("rebuild" in policy.action)
            gain -= 15 + 200 * repair + 900 * rebuild
            times = np.where(repair | rebuild, changes(year), times)
        benefit += gain / 1.04**year
    return benefit.mean(), benefit.std() / count**0.5


def test_each_policy_agrees_with_a_simulation():
    found = cycle(horizon_years=60)
    assert len(found.policies) == 4
    assert found.best.benefit > found.random_transitions.benefit
    for life in found.policies:
        mean, error = simulate(life.policy, 60)
        assert life.benefit == pytest.approx(mean, abs=4 * error), life.policy


def test_the_best_policy_is_the_best_of_every_schedule():
    """Enumerates them, with the closed forms of one year."""
    a, b, horizon = 0.3, 0.2, 16
    stays, poor_stays = np.exp(-a), np.exp(-b)
    turns = a / (a - b) * (poor_stays - stays)
    time_new, time_poor = (1 - stays) / a, (1 - poor_stays) / b

    def benefit(repairs, rebuilds, interval, last):
        new, poor, total = 1.0, 0.0, -150.0
        for year in range(1, horizon + 1):
            gain = new * (80 * time_new + 50 * a / (a - b) * (time_poor - time_new)) + poor * 50 * time_poor
            new, poor = new * stays, new * turns + poor * poor_stays
            if year % interval == 0 and year <= last:
                repaired, rebuilt = poor * repairs, (1 - new - poor) * rebuilds
                gain -= 15 + 40 * repaired + 150 * rebuilt
                new, poor = new + repaired + rebuilt, poor - repaired
            total += gain / 1.04**year
        return total

    years = range(1, horizon + 1)
    best = max(
        benefit(r, f, every, last) for r in (0, 1) for f in (0, 1) for every in years for last in years
    )
    found = cycle(
        cost=150, repair_cost=40, horizon_years=horizon, new_to_poor_per_year=a, poor_to_failed_per_year=b
    )
    assert found.best.benefit == pytest.approx(best)
    assert found.best.policy.interval_years > 1


def test_a_late_start_and_upkeep_cost_what_they_should():
    """Undiscounted, and failing at 0.1 a year, it avoids 80·exp(−0.1·t), and 30 more by other means."""
    ageing = {"loss_poor": 100, "new_to_poor_per_year": 0.1, "discount_rate": 0, "horizon_years": 30}
    life = cycle(**ageing, delay_years=5, annual_cost=7, loss_without=130).random_transitions
    avoided = 800 * (np.exp(-0.5) - np.exp(-3)) + 30 * 25
    assert life.benefit == pytest.approx(avoided - 7 * 30 - 900)
    assert life.residual_loss_per_year == pytest.approx(130 - avoided / 30)


@given(st.floats(0, 50), st.floats(0, 0.2))
def test_the_search_for_a_policy_counts_the_delay_and_the_upkeep(delay, rate):
    found = cycle(horizon_years=40, discount_rate=rate, delay_years=delay, annual_cost=3, loss_without=110)
    for life in found.policies:
        if life.policy.action != "none":
            assert life.benefit == pytest.approx(found.benefit_by_interval[life.policy.action].max())


def test_dear_maintenance_is_left_undone():
    assert cycle(repair_cost=1e5, rebuild_cost=1e5).best.policy.action == "none"


@given(st.integers(1, 40), st.floats(0, 0.2), st.floats(0, 1), st.floats(0, 1))
def test_years_and_money_add_up(horizon, rate, first, second):
    found = cycle(
        horizon_years=horizon, discount_rate=rate, new_to_poor_per_year=first, poor_to_failed_per_year=second
    )
    for life in (*found.policies, found.mean_transitions):
        assert sum(life.years) == pytest.approx(horizon)
        assert life.benefit == pytest.approx(life.losses_avoided - life.maintenance_cost - 900)
        assert life.losses_avoided <= 80 * annuity(rate, horizon) + 1e-6
        if life.policy.action != "none":
            assert life.benefit == pytest.approx(found.benefit_by_interval[life.policy.action].max())


def test_assumed_costs_and_swapped_losses_warn():
    with collect_warnings() as warnings:
        cycle(repair_cost=None, loss_new=60)
    assert "swapped" in warnings[0]
    assert "30 %" in warnings[1]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cost": -1}, "building cost is -1"),
        ({"repair_cost": -1}, "a repair is -1"),
        ({"loss_poor": -1}, "poor structure"),
        ({"annual_cost": -1}, "upkeep"),
        ({"delay_years": -1}, "delay"),
        ({"horizon_years": 0}, "horizon"),
        ({"horizon_years": 2.5}, "whole number"),
        ({"new_to_poor_per_year": 20}, "0.05 for a mean of 20 years"),
        ({"discount_rate": -0.1}, "discount rate"),
    ],
)
def test_impossible_input(changes, cause):
    with pytest.raises(InputError, match=cause):
        cycle(**changes)
