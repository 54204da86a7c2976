"""What was not assessed stays NULL through sums and comparisons."""

import numpy as np
import pytest

import gisrisk
from gisrisk.report.html import render_report
from gisrisk.risk.totals import known_sum
from tests.avalanche_sites import SAMPLE, VALLEY


@pytest.fixture(scope="module")
def result():
    """Rockfall with a frequency, beside a design avalanche with none."""
    net = {"lines": VALLEY + "barrier", "height_m": 5, "capacity_kj": 3000}
    content = {
        "layers": {
            "dem": str(SAMPLE / "dem.tif"),
            "buildings": VALLEY + "buildings",
            "roads": VALLEY + "roads",
        },
        "buildings": {"value_field": "value"},
        "rockfall": {"sources": 55, "blocks_per_cell": 1, "sample_trajectories": 0},
        "avalanche": {"paths": VALLEY + "paths", "release": VALLEY + "release", "design": {"mu": 0.15}},
        "scenario": [{"name": "Wooded", "replace": {"*": "forest"}}],
        "forest_value": False,
        "option": [
            {"name": "Dam", "cost": 1e5, "dam": {"lines": VALLEY + "dam", "height_m": 40}},
            {"name": "Net", "cost": 1e9, "barriers": net},
        ],
    }
    return gisrisk.run(gisrisk.Study.from_dict(content))


def test_a_part_of_a_sum_stands_only_if_it_is_not_zero():
    terms = np.array([[0, 2, 0, np.nan, 1], [0, np.nan, np.nan, np.nan, 3]])
    np.testing.assert_array_equal(known_sum(terms), [0, 2, np.nan, np.nan, 4])


def test_no_building_or_open_road_has_a_risk_of_zero(result):
    spared = result.buildings["rf_risk"] == 0
    assert spared.any()
    assert result.buildings["risk"].isna().tolist() == spared.tolist()
    assert (result.roads.query("exposed")["deaths"] != 0).all()


def test_a_dam_against_a_design_avalanche_has_no_worth_and_no_rank(result):
    net, dam = result.summary["options"]
    behind_it = result.options["Dam"].buildings
    assert ((result.buildings["av_pdesign"] > 30) & (behind_it["av_pdesign"] == 0)).any()
    unknown = ["rank", "net_present_value", "risk_m2_per_year", "road_deaths_per_year"]
    unknown += ["avoided_m2_per_year", "avoided_se", "avoided_loss_per_year"]
    assert [dam[key] for key in unknown] == [None] * len(unknown)
    assert "loss_by_state" not in dam
    assert behind_it["d_risk"].isna().all()
    assert (net["rank"], net["avoided_m2_per_year"] > 0, net["net_present_value"] < 0) == (1, True, True)


def test_a_scenario_gives_the_part_of_its_change_that_is_known(result):
    (wooded,) = result.summary["scenarios"]
    by_hazard = result.scenarios["Wooded"].summary["change_by_hazard"]
    assert wooded["change_m2_per_year"] is by_hazard["avalanche"]["change_m2_per_year"] is None
    assert by_hazard["rockfall"]["change_m2_per_year"] < 0


def test_the_notices_and_the_report_say_so(result):
    unknown = [notice for notice in result.summary["notices"] if notice["code"] == "change-not-assessed"]
    assert [notice["variant"] for notice in unknown] == ["Scenario 'Wooded'", "Option 'Dam'"]
    report = render_report(result._findings, "")
    assert "Change from blocks" in report
    assert "1 more could not be valued" in report
    assert "None pays" not in report
