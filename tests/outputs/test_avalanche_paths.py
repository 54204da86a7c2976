"""The avalanches' outputs against their definitions, on two like paths down one hillside."""

from pathlib import Path

import numpy as np
import pytest
from affine import Affine
from scipy import stats

import gisrisk
from tests.hamlet import line
from tests.maps import NORTH, WEST, box, save_layer, save_raster

# Of the path "combe", from 5 avalanches in 20 years.
CALIBRATION = Path(__file__).parents[1] / "avalanche" / "calibration" / "calibration_version_1.json"
EVENTS, FLOOR_M2, PERIODS = 0.4, 100, (30, 100, 300)
TENT = "curve,pressure_kpa,damage\ntent,0,1\n"  # any avalanche destroys it
AXES = {"combe": 50, "couloir": 150}


def house(path, distance):
    """Its upstream wall lies so far down the path."""
    return box(20 + distance, AXES[path] - 5, 30 + distance, AXES[path] + 5)


@pytest.fixture
def run(tmp_path):
    altitude = np.interp(np.arange(5, 1650, 10) - 20, [-20, 400, 800, 1600], [1414, 1120, 1000, 1000])
    save_raster(tmp_path / "dem.tif", np.tile(altitude + 0.01, (20, 1)), Affine(10, 0, WEST, 0, -10, NORTH))
    save_layer(tmp_path / "paths.gpkg", [line((20, y), (1620, y)) for y in AXES.values()], name=list(AXES))
    save_layer(tmp_path / "release.gpkg", [box(20, y - 30, 220, y + 30) for y in AXES.values()])

    def run(houses, curves=TENT, walls="tent", rockfall=None, **settings):
        (tmp_path / "curves.csv").write_text(curves)
        save_layer(tmp_path / "houses.gpkg", houses, wall=np.resize(walls, len(houses)))
        drawn = {"paths": "paths.gpkg", "release": "release.gpkg", "simulations": 1280}
        avalanche = {**drawn, "curves": "curves.csv", "wall_field": "wall", **settings}
        if "design" not in settings:
            avalanche["path"] = {
                **settings.get("path", {}),
                "couloir": {"parameters": {"events_per_year": EVENTS}},
            }
        layers = {"dem": "dem.tif", "buildings": "houses.gpkg"}
        tables = {"layers": layers, "avalanche": avalanche, "rockfall": rockfall}
        tables["rate_spread"] = {"avalanche": 1}  # the couloir's rate is known
        return gisrisk.run(gisrisk.Study.from_dict(tables, tmp_path))

    return run


def along(result, column, distance):
    table = result.tables["avalanche/path_couloir"]
    return np.interp(distance, table["distance_m"], table[column])


def test_the_interval_of_tents_that_every_avalanche_destroys_is_that_of_the_rate(run):
    result = run([house(path, 230) for path in AXES], path={"combe": {"calibration": str(CALIBRATION)}})
    rate = stats.gamma(5.01, scale=1 / 20.001)
    assert result.buildings["av_freq"].tolist() == pytest.approx([rate.mean(), EVENTS], rel=0.01)
    assert result.buildings["av_fail"].iloc[1] == pytest.approx(1 - np.exp(-EVENTS), rel=0.01)
    for summary in (result.summary, result.summary["avalanche"]):
        low, high = np.array(summary["risk_interval"]) / FLOOR_M2 - EVENTS  # the other path is not in doubt
        # Four standard errors of these percentiles of 1,000 draws.
        assert low == pytest.approx(rate.ppf(0.025), rel=0.21)
        assert high == pytest.approx(rate.ppf(0.975), rel=0.12)


def test_the_pressure_of_a_return_period_breaks_a_wall_of_that_strength_so_often(run):
    houses = [house("couloir", distance) for distance in (500, 560, 620)]
    fields = run(houses).buildings
    strengths = {f"wall{period}": fields[f"av_p{period}"].iloc[row] for row, period in enumerate(PERIODS)}
    steps = "".join(f"{name},{kpa - 0.01},0\n{name},{kpa},1\n" for name, kpa in strengths.items())
    broken = run(houses, "curve,pressure_kpa,damage\n" + steps, list(strengths)).buildings
    assert (FLOOR_M2 / broken["av_risk"]).tolist() == pytest.approx(PERIODS, rel=0.2)


def test_a_building_and_a_runout_agree_with_the_table_of_the_path(run):
    result = run([house("couloir", 700), box(1200, 0, 1210, 5)])
    tent, path = result.buildings.iloc[0], result.layers["paths"].set_index("name").loc["couloir"]
    assert 0.01 < tent["av_preach"] < 0.9
    assert tent["av_preach"] * EVENTS == pytest.approx(along(result, "frequency_per_year", 700), rel=0.1)
    assert tent["av_risk_se"] == pytest.approx(FLOOR_M2 * along(result, "frequency_se", 700), rel=0.35)
    assert tent["av_risk_se"] == pytest.approx(result.summary["risk_se"], rel=0.01)
    assert (path["events_yr"], path["av_risk"]) == pytest.approx((EVENTS, tent["av_risk"]))
    assert result.summary["avalanche"]["buildings_reached"] == 1
    for period in PERIODS:
        assert along(result, "frequency_per_year", path[f"runout_{period}"]) == pytest.approx(
            1 / period, rel=0.2
        )


def test_a_design_avalanche_presses_with_the_square_of_its_speed(run):
    result = run([house("couloir", 500)], design={"mu": 0.2}, density_kg_m3=250, drag_coefficient=3)
    speed = along(result, "velocity_ms", 500)
    assert speed > 10
    assert result.buildings["av_pdesign"].iloc[0] == pytest.approx(3 * 250 * speed**2 / 2000, rel=0.05)
    fastest = np.nanmax(result.rasters["avalanche/velocity"].values)
    assert result.layers["paths"]["v_max_ms"].max() == pytest.approx(fastest, rel=0.02)


def test_the_risks_of_two_hazards_add_and_so_do_their_variances(run, tmp_path):
    save_layer(tmp_path / "cliff.gpkg", [box(700, 140, 710, 160)])
    throw = {"law": "classic", "drop_height_m": 20, "start_speed_ms": 15}
    rockfall = {"sources": "cliff.gpkg", "events_per_year": 0.1, "blocks_per_cell": 500, "physics": throw}
    result = run([house("couloir", 700)], rockfall=rockfall)
    both, summary = result.buildings.iloc[0], result.summary
    assert min(both["rf_risk"], both["av_risk"]) > 0.1 * both["risk"]
    assert [both["risk"], summary["risk_m2_per_year"]] == pytest.approx(
        [both["rf_risk"] + both["av_risk"]] * 2
    )
    assert summary["risk_se"] == pytest.approx(np.hypot(both["rf_risk_se"], both["av_risk_se"]))
    assert both["assessed"] == "rockfall,avalanche"
