"""The sample study, as someone who lives in the valley would read it."""

from pathlib import Path

import pytest

import gisrisk

SAMPLE = Path(__file__).parents[2] / "sample_data"


@pytest.fixture(scope="module")
def today():
    return gisrisk.run(gisrisk.Study.from_file(SAMPLE / "study.toml", {"scenario": [], "option": []}))


def test_it_leaves_no_warning(today):
    assert today.warnings == []


def test_the_village_loses_less_than_a_house_in_a_century(today):
    houses = today.buildings
    assert (houses["assessed"] == "rockfall,avalanche").all()
    assert 0 < (houses["risk"] / (houses.area * houses["storeys"])).sum() < 1 / 100
    assert houses["life_risk"].max() < 1e-3


def test_most_houses_are_safe_and_each_hazard_threatens_some(today):
    houses = today.buildings
    assert 0.05 < (houses["life_risk"] > 1e-5).mean() < 0.25
    assert 0 < (houses["zone"] == "red").mean() < 0.2 < 0.5 < (houses["zone"] == "none").mean()
    for hazard in ("rockfall", "avalanche"):
        assert today.summary[hazard]["risk_m2_per_year"] > 0.15 * today.summary["risk_m2_per_year"]
        assert {"red", "blue", "yellow"} <= set(today.zones.query("hazard == @hazard")["zone"])
