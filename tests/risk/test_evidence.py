import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import gisrisk
from gisrisk.core.impacts import Impacts
from gisrisk.core.outcome import BuildingHits
from gisrisk.risk.evidence import Count, RateFactor, destructive_events
from tests import hamlet as site
from tests.maps import save_layer
from tests.toy_hazard.studies import RATE, study

SIGMA = math.log(3)


def factor(events, simulated, at_least=False, sigma=SIGMA):
    return RateFactor(sigma, [Count("here", events, 40, at_least, simulated)])


@pytest.mark.parametrize(("events", "simulated"), [(0, 5.0), (9, 2.0), (3, 3.0)])
def test_the_median_halves_the_posterior(events, simulated):
    def density(value):
        return stats.lognorm.pdf(value, SIGMA) * stats.poisson.pmf(events, value * simulated)

    median = factor(events, simulated).median
    assert integrate.quad(density, 0, median)[0] == pytest.approx(
        integrate.quad(density, median, 200)[0], rel=1e-3
    )


def test_no_evidence_leaves_the_prior_and_much_evidence_decides():
    assert RateFactor(SIGMA).median == 1
    assert RateFactor(SIGMA).quantiles(stats.norm.cdf([-1, 1])) == pytest.approx([1 / 3, 3])
    assert factor(20_000, 5000.0).median == pytest.approx(4, rel=1e-3)


def test_a_count_of_zero_never_raises_the_rate_and_a_lower_bound_never_lowers_it():
    for simulated in np.geomspace(1e-6, 1e3, 10):
        assert factor(0, simulated).median <= 1 + 1e-9 <= factor(2, simulated, at_least=True).median + 2e-9


@pytest.mark.parametrize("spread", [3, 10])
def test_the_interval_covers_the_true_rate_about_95_times_in_100(spread):
    random, trials, sigma = np.random.default_rng(spread), 1000, math.log(spread)
    truth = np.exp(sigma * random.standard_normal(trials))
    counts = random.poisson(4.0 * truth)
    ends = {
        count: factor(count, 4.0, sigma=sigma).quantiles(np.array([0.025, 0.975])) for count in set(counts)
    }
    low, high = np.array([ends[count] for count in counts]).T
    assert np.mean((low < truth) & (truth < high)) == pytest.approx(
        0.95, abs=4 * math.sqrt(0.95 * 0.05 / trials)
    )


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ({"event": [7, 7, 8]}, 0.1 * (1 - 0.5 * 0.8) + 0.1 * 0.4),
        ({"source": 0}, 0.1 * (0.5 + 0.4)),
        ({}, 0.11),
    ],
)
def test_an_event_that_hits_two_houses_counts_once(labels, expected):
    impacts = Impacts.of(np.array([0, 1, 0]), 0.1, [0.5, 0.2, 0.4], batch=0, **labels)
    hits = BuildingHits(
        impacts=impacts, assessed=np.ones(2, bool), curves=lambda _, damage: damage, released=1
    )
    assert destructive_events(hits) == pytest.approx(expected)


@pytest.mark.usefixtures("with_mud")
class TestInAStudy:
    def observed(self, hamlet, where, events, years, **more):
        record = {"hazard": "mud", "where": where, "events": events, "years": years}
        return gisrisk.run(study(hamlet, 1012, observation=[record], **more))

    def test_with_none_the_prior_gives_the_interval(self, hamlet):
        summary = gisrisk.run(study(hamlet, 1012, rate_spread={"mud": 2})).summary
        assert summary["mud"]["frequency_factor"] == 1
        assert summary["risk_interval"] == pytest.approx(1.44 * 2.0 ** np.array([-1.96, 1.96]), rel=0.02)

    def test_standing_houses_lower_the_risk_the_maps_and_the_variants(self, hamlet):
        cut = {"name": "Cut", "replace": {"young_forest": "grassland"}}
        result = self.observed(hamlet, "buildings", 0, 300, scenario=[cut])
        expected = factor(0, 300 * RATE * 0.5)
        assert result.summary["mud"]["frequency_factor"] == pytest.approx(expected.median)
        assert result.summary["risk_m2_per_year"] == pytest.approx(1.44 * expected.median)
        ends = 1.44 * expected.quantiles(np.array([0.025, 0.975]))
        assert result.summary["risk_interval"] == pytest.approx(ends, rel=0.02)
        assert np.nanmax(result.rasters["mud/frequency"].values) == pytest.approx(RATE * expected.median)
        assert result.summary["scenarios"][0]["change_m2_per_year"] == pytest.approx(1.44 * expected.median)

    @pytest.mark.parametrize("pieces", [1, 4])
    def test_a_road_counts_each_event_once_however_it_is_cut(self, hamlet, pieces):
        ends = np.linspace(10, 190, pieces + 1)
        save_layer(hamlet / "blocked.gpkg", [site.line((300, a), (300, b)) for a, b in pairwise(ends)])
        mud = self.observed(hamlet, "blocked.gpkg", 3, 50).summary["mud"]
        assert mud["observations"][0]["simulated_events"] == pytest.approx(50 * RATE)
        assert mud["frequency_factor"] == pytest.approx(factor(3, 50 * RATE).median)

    @pytest.mark.parametrize(("east", "events", "scaled"), [(50, 2, False), (300, 200, True)])
    def test_evidence_that_no_rate_explains_is_an_alarm(self, hamlet, east, events, scaled):
        save_layer(hamlet / "blocked.gpkg", [site.line((east, 10), (east, 190))])
        summary = self.observed(hamlet, "blocked.gpkg", events, 50).summary
        assert "evidence-contradicts-model" in [
            each["code"] for each in summary["notices"] if each["rank"] == 1
        ]
        assert (summary["mud"]["frequency_factor"] > 1.001) == scaled

    def test_it_must_name_a_hazard_of_the_study(self, hamlet):
        with pytest.raises(gisrisk.InputError, match="Did you mean 'mud'"):
            study(
                hamlet, 1012, observation=[{"hazard": "muds", "where": "buildings", "events": 0, "years": 9}]
            )
