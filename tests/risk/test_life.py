"""Risk to life, on mud 2 m deep at the house "Far": a degree of loss of 0.5, 0.02 times a year."""

import numpy as np
import pytest

import gisrisk
from gisrisk.protection.discounting import annuity
from tests import hamlet as site
from tests.maps import save_layer
from tests.toy_hazard.studies import RATE, study

pytestmark = pytest.mark.usefixtures("with_mud")
LIFE_RISK = RATE * (0.2 * 0.5) * 0.75


def test_it_is_frequency_times_lethality_times_presence(hamlet):
    save_layer(hamlet / "houses.gpkg", site.HOUSES, value=[1e5] * 4, people=[2, 2, 4, None])
    result = gisrisk.run(study(hamlet, 1012, buildings={"occupants_field": "people"}))
    assert result.buildings["life_risk"].to_numpy() == pytest.approx([0, 0, LIFE_RISK, np.nan], nan_ok=True)
    assert result.buildings["deaths"].iloc[2] == pytest.approx(4 * LIFE_RISK)
    life = result.summary["life"]
    assert (life["buildings_above"], life["deaths_per_year"]) == (1, pytest.approx(4 * LIFE_RISK))
    assert life["deaths_interval"] == pytest.approx(4 * LIFE_RISK * 3.0 ** np.array([-1.96, 1.96]), rel=0.02)


@pytest.mark.parametrize(("threshold", "above"), [(0.99 * LIFE_RISK, 1), (1.01 * LIFE_RISK, 0)])
def test_the_report_leads_with_the_buildings_above_the_threshold(hamlet, tmp_path, threshold, above):
    result = gisrisk.run(study(hamlet, 1012, life={"threshold": threshold}))
    assert "deaths" not in result.buildings
    assert result.summary["life"]["buildings_above_interval"] == [0, 1]
    result.save(tmp_path / "out")
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert report.index("above the accepted risk to life") < report.index("Total risk to buildings")
    assert "1&ensp;Risk to life" in report
    assert ("Times the threshold" in report) == bool(above)


def test_a_users_lethality_and_presence(hamlet):
    (hamlet / "lethal.csv").write_text("depth_m,lethality\n1,0.1\n3,0.5\n")
    result = gisrisk.run(study(hamlet, 1012, life={"lethality": {"mud": "lethal.csv"}, "presence": 0.5}))
    assert result.buildings["md_life"].iloc[2] == pytest.approx(RATE * 0.3 * 0.5)
    with pytest.raises(gisrisk.InputError, match="Did you mean 'mud'"):
        gisrisk.run(study(hamlet, 1012, life={"lethality": {"mudd": "lethal.csv"}}))


def test_lives_in_buildings_and_on_roads_enter_an_options_worth(hamlet):
    """A clear-cut doubles the mud, so it avoids the opposite of all today's losses."""
    tables = {
        "buildings": {"occupants": 3},
        "option": [{"name": "Cut", "replace": {"young_forest": "grassland"}}],
    }
    unpriced, priced = (
        gisrisk.run(study(hamlet, 1040, life=life, **tables)).summary for life in ({}, {"value": 5e6})
    )
    deaths = priced["life"]["deaths_per_year"] + priced["roads"]["deaths_per_year"]
    assert min(priced["life"]["deaths_per_year"], priced["roads"]["deaths_per_year"]) > 0
    (before,), (after,) = unpriced["options"], priced["options"]
    assert after["avoided_deaths_per_year"] == before["avoided_deaths_per_year"] == pytest.approx(-deaths)
    assert after["net_present_value"] - before["net_present_value"] == pytest.approx(
        -5e6 * deaths * annuity(0.04, 100)
    )
    low, high = after["net_present_value_interval"]
    assert low < after["net_present_value"] < high < 0
