"""Both avalanche models under local evidence, scenario zoning and the risk to life."""

import numpy as np
import pytest

import gisrisk
from tests.avalanche.valley.test_study import folder, study  # noqa: F401
from tests.hamlet import line
from tests.maps import box, save_layer

YEARS = (30, 100, 300, 1000)


@pytest.fixture(scope="module", params=["2d", "thalweg"])
def run(request, folder):  # noqa: F811
    save_layer(folder / "release_foot.gpkg", [line((90, 300), (90, 600))])
    save_layer(folder / "far.gpkg", [box(770, 0, 800, 100)])
    (folder / "deadly.csv").write_text("pressure_kpa,lethality\n0,1\n1000,1\n")
    drawn = {"model": request.param, "release": "slope.gpkg", "paths": "line.gpkg"}
    return lambda **tables: gisrisk.run(study(folder, drawn, **tables))


@pytest.fixture(scope="module")
def today(run):
    return run(
        zoning={"method": "scenarios"}, life={"presence": 0.5, "lethality": {"avalanche": "deadly.csv"}}
    )


def test_a_long_record_sets_the_rate_and_every_risk_follows(run, today):
    record = {"hazard": "avalanche", "years": 10_000}
    observed = run(
        observation=[
            {**record, "where": "release_foot.gpkg", "events": 400},
            {**record, "where": "far.gpkg", "events": 0},
        ]
    )
    summary = observed.summary["avalanche"]
    crossing, far = (each["simulated_events"] for each in summary["observations"])
    assert far == 0
    assert crossing > 10_000 * today.buildings["av_freq"].iloc[0] > 0  # not all reach the house
    factor = summary["frequency_factor"]
    assert factor == pytest.approx(400 / crossing, rel=0.02)
    for field in ("av_freq", "av_risk"):
        assert observed.buildings[field].iloc[0] == pytest.approx(
            factor * today.buildings[field].iloc[0], rel=0.02
        )


def test_with_certain_death_the_life_risk_is_the_frequency_of_hits_while_at_home(today):
    house = today.buildings.iloc[0]
    assert house["av_life"] == pytest.approx(0.5 * house["av_freq"], rel=1e-4)
    assert house["av_life"] > 0


def test_rarer_scenarios_cover_the_commoner_and_all_are_zoned(today):
    maps = [np.nan_to_num(today.rasters[f"avalanche/intensity_{years}"].values) for years in YEARS]
    assert (np.diff(maps, axis=0) >= 0).all()
    assert 0 < (maps[0] > 0).sum() < (maps[-1] > 0).sum()
    zones = np.nan_to_num(today.rasters["avalanche/zones"].values)
    assert (zones[maps[2] >= 30] == 4).all()  # the Swiss red zone
    assert (zones[maps[-1] > 0] > 0).all()
    legend = [zone["zone"] for zone in today.summary["zoning"]["avalanche"]["zones"]]
    assert legend == ["red", "blue", "yellow"]  # yellow takes all that is reached, and leaves no residual
