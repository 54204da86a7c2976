"""A hazard from outside the package gets all that the built-in ones get."""

import inspect

import numpy as np
import pytest

import gisrisk
from gisrisk.study.check import check
from tests import hamlet as site
from tests.toy_hazard import mud
from tests.toy_hazard.studies import RATE, study

CUT = {"name": "Cut", "replace": {"young_forest": "grassland"}}
pytestmark = pytest.mark.usefixtures("with_mud")


def test_it_is_short():
    assert len(inspect.getsource(mud).splitlines()) < 80


def test_it_gets_building_fields_zones_and_a_scenario(hamlet):
    result = gisrisk.run(study(hamlet, 1012, scenario=[CUT]))
    far = result.buildings.set_index("name").loc["Far"]  # 144 m² at 1010 m, worth 100,000
    assert far[["md_preach", "md_freq", "md_risk", "risk", "loss"]].tolist() == pytest.approx(
        [1, RATE, RATE * 0.5 * 144, RATE * 0.5 * 144, RATE * 0.5 * 1e5]
    )
    assert result.buildings["md_risk"].to_numpy() == pytest.approx([0, 0, 1.44, np.nan], nan_ok=True)
    assert result.buildings["md_zone"].tolist() == ["none", "none", "red", "not_assessed"]
    assert set(result.zones["zone"]) == {"none", "yellow", "red"}
    assert result.summary["scenarios"][0]["change_m2_per_year"] == pytest.approx(1.44)
    assert result.summary["forest_value"]["mud"]["risk_m2_per_year"] == pytest.approx(1.44)


def test_it_gets_road_risk(hamlet):
    result = gisrisk.run(study(hamlet, 1040))
    seconds_on_the_open_road, vehicles_a_second = 100 / 10, 864 / 86_400
    deaths = RATE * seconds_on_the_open_road * vehicles_a_second * 1.6 * 0.1
    assert result.roads["md_deaths"].sum() == pytest.approx(deaths)
    assert result.summary["roads"]["mud"]["deaths_per_year"] == pytest.approx(deaths)


def test_beside_rockfall_it_joins_the_sums_the_report_and_the_saved_study(hamlet, tmp_path):
    both = study(hamlet, 1012, rockfall={}, scenario=[CUT], forest_value=False)
    result = gisrisk.run(both)
    assert result.summary["risk_m2_per_year"] == pytest.approx(result.buildings["rf_risk"].sum() + 1.44)
    assert result.buildings["assessed"].iloc[0] == "rockfall,mud"
    result.save(tmp_path / "out")
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    for words in (
        "Mud flows</h2>",
        "How often mud flows pass",
        "Rules: Plain mud",
        "Years between mud flows",
    ):
        assert words in report
    saved = gisrisk.Result.load(tmp_path / "out")
    assert saved.study == both
    assert saved.rasters["mud/depth"].values.max() == 2


def test_its_table_is_checked_like_any_other(hamlet):
    assert check(study(hamlet, 1012)).buildings == 4
    with pytest.raises(gisrisk.InputError, match=r"mud\.levl_m is not a key\. Did you mean 'level_m'"):
        gisrisk.Study.from_dict(site.content(mud={"level_m": 1, "levl_m": 1}), hamlet)
