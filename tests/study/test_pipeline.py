"""Whole rockfall studies: fields, totals, scenarios and options."""

import json
import shutil
import sqlite3

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine

import gisrisk
from gisrisk import InputError, Study
from gisrisk.core.work.runner import Runner
from gisrisk.rockfall.volumes import CROLLES
from gisrisk.study.prepare import prepare
from gisrisk.study.simulator import Variant
from tests import hamlet as site
from tests.maps import box, save_layer, save_raster

NET = {"lines": "net.gpkg", "height_m": 3, "capacity_kj": 800}


def run(folder, **tables):
    return gisrisk.run(site.study(folder, **tables))


def test_fields_and_totals_agree_with_each_other(hamlet):
    result = run(hamlet)
    houses, rockfall = result.buildings, result.summary["rockfall"]
    assert houses["name"].tolist() == site.NAMES
    assert houses["rf_risk"][:2].min() > 0
    assert houses.loc[:, "rf_preach":"loss"].iloc[2].eq(0).all()
    assert houses.loc[:, "rf_preach":"assessed"].iloc[3].isna().all()
    assert houses["zone"].tolist()[2:] == ["none", "not_assessed"]
    known = houses[:3]
    assert known["rf_risk"].to_numpy() == pytest.approx(144 * known["rf_freq"] * known["rf_damage"])
    assert known["rf_freq"].to_numpy() == pytest.approx(known["rf_preach"] * rockfall["events_per_year"])
    assert known["loss"].to_numpy() == pytest.approx(known["risk"] / 144 * known["value"])
    assert rockfall["events_per_year"] == pytest.approx(
        CROLLES.rate_per_hm2 * result.summary["release"]["surface_hm2"]
    )
    by_class = sum(size["risk_m2_per_year"] for size in rockfall["classes"])
    by_source = np.nansum(result.rasters["rockfall/source_risk"].values)
    assert [by_class, known["risk"].sum()] == pytest.approx([result.summary["risk_m2_per_year"]] * 2)
    assert by_source == pytest.approx(by_class, rel=1e-3)
    assert list(rockfall["buildings_by_reach"].values()) == [1, 0, 0, 0, 2]
    assert any("Crolles" in warning for warning in result.warnings)
    assert result.roads.groupby("tunnel")["deaths"].sum().gt(0).tolist() == [True, False]
    assert result.layers["trajectories"].has_z.all()


def test_the_stated_error_is_the_scatter_between_seeds(hamlet):
    quick = {"rockfall": {"sample_trajectories": 0}, "layers": {"roads": None}}
    runs = pd.DataFrame([run(hamlet, seed=seed, **quick).summary for seed in range(20)])
    # Batches do not see the gain of stratified volumes, so the stated error may be the larger.
    assert 0.7 < runs["risk_se"].mean() / runs["risk_m2_per_year"].std() < 1.8


@pytest.mark.parametrize(("spread", "tolerance"), [({"rockfall": 1}, 0.06), ({}, 0.25)])
def test_the_interval_holds_the_fit_of_crolles_and_the_borrowing_of_it(hamlet, spread, tolerance):
    summary = run(hamlet, rockfall={"volume_m3": 1, "blocks_per_cell": 200}, rate_spread=spread).summary
    sigma = np.hypot(17**-0.5, np.log(spread.get("rockfall", 10)))  # the fit is to 17 blocks
    expected = summary["risk_m2_per_year"] * np.exp(np.array([-1.96, 1.96]) * sigma)
    assert summary["risk_interval"] == pytest.approx(expected, rel=tolerance)


def test_a_narrow_range_of_volumes_keeps_its_own_frequency(hamlet):
    whole, large = (run(hamlet, rockfall={"volume_m3": v}).summary["rockfall"] for v in ([1, 20], [5, 20]))
    assert large["events_per_year"] == pytest.approx(
        sum(size["events_per_year"] for size in whole["classes"][4:])
    )


def ledge(hamlet):
    """A line with no height has no area of cliff, and so no rate."""
    save_layer(hamlet / "ledge.gpkg", [site.line((22, 10), (22, 190))])
    return {"sources": "ledge.gpkg"}


def test_blocks_with_no_rate_have_reach_but_no_risk_until_a_frequency_is_given(hamlet, tmp_path):
    small = {**ledge(hamlet), "volume_m3": 0.9, "blocks_per_cell": 300}
    result = run(hamlet, rockfall=small)
    assert result.buildings["rf_preach"].max() > 0
    assert result.buildings[["rf_freq", "rf_risk", "risk", "assessed"]].isna().all(axis=None)
    assert result.summary["risk_m2_per_year"] is result.zones is None
    assert any("events_per_year" in warning for warning in result.warnings)
    result.save(tmp_path / "out")
    dated = run(hamlet, rockfall={**small, "events_per_year": 2}).buildings
    assert dated["rf_freq"][:3].to_numpy() == pytest.approx(2 * result.buildings["rf_preach"][:3])


def test_each_building_takes_its_own_damage_curve(hamlet):
    (hamlet / "curves.csv").write_text("curve,energy_kj,damage\nhut,0.001,1\nbunker,1e9,0\n")
    save_layer(hamlet / "typed.gpkg", site.HOUSES, kind=["Hut", "bunker", None, None], value=[1.0] * 4)
    typed = {
        "layers": {"buildings": "typed.gpkg"},
        "rockfall": {"curves": "curves.csv", "curve_field": "kind"},
    }
    assert run(hamlet, **typed).buildings["rf_damage"][:2].tolist() == pytest.approx([1, 0])
    save_layer(hamlet / "typed.gpkg", site.HOUSES, kind=["hutt"] * 4, value=[1.0] * 4)
    with pytest.raises(InputError, match="Did you mean 'hut'"):
        run(hamlet, **typed)


def test_terrain_with_no_cliff_gives_no_risk_and_says_why(hamlet, tmp_path):
    result = run(
        hamlet, rockfall={"sources": 85}, scenario=[{"name": "bare", "replace": {"forest": "crops"}}]
    )
    assert result.summary["rockfall"]["trajectories"] == result.summary["risk_m2_per_year"] == 0
    assert any("85°" in warning for warning in result.warnings)
    result.save(tmp_path / "out")
    assert (tmp_path / "out" / "report.html").exists()


def test_a_scenario_equal_to_today_differs_by_exactly_zero(hamlet):
    scenarios = [
        {"name": "copy", "landcover": "cover.gpkg"},
        {"name": "cut", "replace": {"forest": "grassland"}},
    ]
    result = run(hamlet, scenario=scenarios, rockfall={"blocks_per_cell": 950})
    copy, cut = result.summary["scenarios"]
    assert copy["change_m2_per_year"] == copy["change_se"] == 0
    assert result.scenarios["copy"].buildings[["d_risk", "d_risk_se"]][:3].eq(0).all(axis=None)
    assert cut["change_m2_per_year"] == pytest.approx(
        cut["risk_m2_per_year"] - result.summary["risk_m2_per_year"]
    )
    assert cut["change_m2_per_year"] > 5 * cut["change_se"] > 0
    assert result.summary["forest_value"]["risk_m2_per_year"] == cut["change_m2_per_year"]
    assert result.summary["forest_value"]["money_per_year"] == pytest.approx(
        cut["loss_per_year"] - result.summary["loss_per_year"]
    )


def test_a_copy_of_todays_map_keeps_the_parameter_rasters_and_a_new_class_loses_them(hamlet):
    save_raster(
        hamlet / "rough.tif", np.full((40, 80), 0.2, np.float32), Affine(5, 0, site.WEST, 0, -5, site.NORTH)
    )
    shutil.copy(hamlet / "cover.gpkg", hamlet / "copy.gpkg")
    gpd.read_file(hamlet / "cover.gpkg").assign(**{"class": "crops"}).to_file(hamlet / "crops.gpkg")
    scenarios = [{"name": name, "landcover": f"{name}.gpkg"} for name in ("copy", "crops")]
    result = run(hamlet, landcover={"parameters": {"rg70": "rough.tif"}}, scenario=scenarios)
    assert result.scenarios["copy"].summary["change_m2_per_year"] == 0
    alone = run(hamlet, layers={"landcover": "crops.gpkg"})
    assert result.scenarios["crops"].summary["risk_m2_per_year"] == alone.summary["risk_m2_per_year"]


def test_a_scenario_keeps_a_warning_that_differs_only_in_digits(hamlet):
    for year, code in ((2018, "999"), (1990, "998")):
        gpd.read_file(hamlet / "cover.gpkg").replace("vineyard", code).to_file(hamlet / f"map{year}.gpkg")
    scenario = [{"name": "Old", "landcover": "map1990.gpkg"}]
    result = run(
        hamlet, layers={"landcover": "map2018.gpkg"}, landcover={"field": "class"}, scenario=scenario
    )
    assert any(text.startswith("Scenario 'Old'") and "998" in text for text in result.warnings)


def test_a_change_far_from_the_blocks_leaves_no_noise(hamlet):
    save_layer(hamlet / "field.gpkg", [box(340, 0, 400, 200)])
    far = {"name": "far", "replace": {"*": "forest"}, "within": "field.gpkg"}
    assert run(hamlet, scenario=[far], forest_value=False).summary["scenarios"][0]["change_se"] == 0


def test_options_are_ranked_by_what_they_are_worth(hamlet):
    options = [
        {"name": "none", "barriers": {**NET, "height_m": 0}, "cost": 10},
        {"name": "net", "barriers": NET, "cost": 5, "annual_cost": 1, "delay_years": 10},
        {"name": "wall", "barriers": {**NET, "height_m": 500, "capacity_kj": 1e9}},
    ]
    result = run(hamlet, option=options, economics={"discount_rate": 0.03, "horizon_years": 40})
    wall, net, none = result.summary["options"]
    assert [(o["name"], o["rank"]) for o in (wall, net, none)] == [("wall", 1), ("net", 2), ("none", 3)]
    assert wall["risk_m2_per_year"] == wall["road_deaths_per_year"] == none["avoided_m2_per_year"] == 0
    assert (wall["barriers"][0]["stopped_share"], none["barriers"][0]["stopped_share"]) == (1, 0)
    assert none["net_present_value"] == -10
    discount = 1.03 ** -np.arange(1, 41)
    states = net["loss_by_state"]
    assert net["net_present_value"] == pytest.approx(
        (states["failed"] - states["new"]) * discount[10:].sum() - discount.sum() - 5
    )
    assert states["new"] < states["poor"] < states["failed"] == result.summary["loss_per_year"]
    load = net["barriers"][0]
    assert load["stopped_share"] + load["too_high_share"] + load["too_strong_share"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"option": [{"name": "a", "barriers": {"lines": "net.gpkg"}}]}, "Option 'a'.*has no height_m"),
        (
            {"scenario": [{"name": "a", "replace": {"forrest": "crops"}}]},
            "Scenario 'a'.*Did you mean 'forest'",
        ),
        ({"scenario": [{"name": "a", "landcover": "lost.gpkg"}]}, "lost.gpkg: there is no such file"),
        ({"rockfall": {"sources": "lost.gpkg"}}, "lost.gpkg: there is no such file"),
        (
            {"rockfall": {"blocks_per_cell": None, "precision": 0.1}, "layers": {"buildings": None}},
            "Add buildings",
        ),
    ],
)
def test_bad_input_is_refused_before_any_simulation(hamlet, tables, message):
    stages = []
    with pytest.raises(InputError, match=message):
        gisrisk.run(site.study(hamlet, **tables), progress=lambda stage, *_: stages.append(stage))
    assert "Rockfall" not in stages


def test_a_precision_is_met_or_said_to_be_missed(hamlet):
    uniform = run(hamlet, rockfall={"blocks_per_cell": 1000}).summary
    sampled = run(hamlet, rockfall={"blocks_per_cell": None, "precision": 0.03})
    assert (sampled.buildings["rf_risk_se"] / sampled.buildings["rf_risk"]).iloc[0] <= 0.0301
    error = np.hypot(uniform["risk_se"], sampled.summary["risk_se"])
    assert sampled.summary["risk_m2_per_year"] == pytest.approx(uniform["risk_m2_per_year"], abs=3.5 * error)
    short = run(hamlet, rockfall={"blocks_per_cell": None, "precision": 0.005, "max_trajectories": 3000})
    assert short.summary["rockfall"]["trajectories"] <= 3100
    assert any("max_trajectories" in warning for warning in short.warnings)


def test_a_missed_precision_is_said_for_a_block_with_no_frequency(hamlet):
    settings = {"blocks_per_cell": None, "precision": 0.005, "max_trajectories": 3000, "volume_m3": 0.9}
    result = run(hamlet, rockfall=settings | ledge(hamlet))
    assert result.summary["rockfall"]["events_per_year"] is None
    assert any("max_trajectories" in warning for warning in result.warnings)


@pytest.mark.filterwarnings("ignore::gisrisk.AssumptionWarning")
def test_a_run_for_the_risk_alone_finds_the_same_and_never_stands_in_for_a_full_one(hamlet):
    simulator = prepare(site.study(hamlet), Runner()).simulator
    brief, full = (
        simulator.run(Variant(simulator.today), Runner(), risk_only)[0] for risk_only in (True, False)
    )
    assert np.array_equal(brief.by_batch, full.by_batch)
    assert (brief.outcome.exceedance, brief.outcome.exhibits.rasters.get("passages")) == (None, None)
    assert np.nansum(full.outcome.exhibits.rasters["passages"].values) > 0


def test_saved_results_hold_what_the_run_found_and_repeat_it(hamlet, tmp_path):
    name = "../../escape"
    # A saved study names every default, so the notices of new defaults would not recur.
    named = {"rockfall": {"physics": {"law": "field"}}, "roads": {"rockfall_lethality": 0.2}}
    result = run(hamlet, scenario=[{"name": name, "replace": {"vineyard": "crops"}}], **named)
    out = tmp_path / "deep" / "out"
    result.save(out)
    assert json.loads((out / "summary.json").read_text("utf-8")) == result.summary
    assert [path.name for path in (out / "scenarios").iterdir()] == ["escape"]
    assert sqlite3.connect(out / "results.gpkg").execute("PRAGMA user_version").fetchone() == (10200,)
    saved = gpd.read_file(out / "results.gpkg", layer="buildings")
    assert saved["risk"].to_numpy() == pytest.approx(result.buildings["risk"].to_numpy(), nan_ok=True)
    assert max(map(len, saved.columns)) <= 10
    for key, raster in result.rasters.items():
        with rasterio.open(out / f"{key}.tif") as file:
            assert (file.crs.to_epsg(), file.transform, file.compression.name) == (
                32632,
                raster.grid.transform,
                "deflate",
            )
            assert file.nodata is not None
            assert np.array_equal(
                file.read(1, masked=True).astype(float).filled(np.nan), raster.values, equal_nan=True
            )
    assert "=cmd()<script>" not in (out / "report.html").read_text("utf-8")
    site.assert_same(result, gisrisk.run(Study.from_file(out / "study.toml"), workers=1))


def test_arrays_and_frames_stand_for_files(hamlet, tmp_path):
    dem = gisrisk.read_dem(hamlet / "dem.tif")
    layers = {
        "dem": gisrisk.Raster.from_array(site.heights(), dem.grid),
        "buildings": gpd.read_file(hamlet / "houses.gpkg"),
    }
    result = run(hamlet, layers=layers)
    assert result.buildings.equals(run(hamlet).buildings)
    result.save(tmp_path / "out")
    assert Study.from_file(tmp_path / "out" / "study.toml").layers.dem.startswith(
        str(tmp_path / "out" / "inputs")
    )


def test_layers_in_other_systems_give_the_same_risk_in_their_own(hamlet):
    for name, crs in (("houses", 4326), ("cover", 3857)):
        gpd.read_file(hamlet / f"{name}.gpkg").to_crs(crs).to_file(hamlet / f"{name}.shp")
    moved, plain = run(hamlet, layers={"buildings": "houses.shp", "landcover": "cover.shp"}), run(hamlet)
    assert moved.buildings.crs.to_epsg() == 4326
    assert moved.summary["risk_m2_per_year"] == pytest.approx(plain.summary["risk_m2_per_year"], rel=1e-3)


def test_a_rockyfor3d_folder_runs_as_it_stands(hamlet):
    folder, z = hamlet / "RF3D", site.heights()
    folder.mkdir()
    cliff = np.zeros_like(z)
    cliff[2:-2, 5] = 1
    rasters = {"DEM": z, "rg70": 0 * z, "rg20": 0 * z + 0.05, "rg10": 0 * z + 0.1, "soiltype": 0 * z + 3}
    rasters |= {"rockdensity": 2700 * cliff, "d1": 2 * cliff, "d2": 1.5 * cliff, "d3": cliff}
    header = f"ncols 80\nnrows 40\nxllcorner {site.WEST}\nyllcorner {site.NORTH - 200}"
    header += "\ncellsize 5\nNODATA_value -9999"
    for name, values in rasters.items():
        np.savetxt(folder / f"{name}.asc", values, "%.3f", header=header, comments="")
    layers = {"dem": "RF3D", "buildings": "houses.gpkg", "crs": "EPSG:32632"}
    result = gisrisk.run(Study.from_dict({"layers": layers, "rockfall": {}}, hamlet))
    summary, volume = result.summary, result.layers["trajectories"]["volume_m3"].iloc[0]
    assert (summary["release"]["cells"], summary["rockfall"]["trajectories"]) == (36, 3600)
    assert result.layers["trajectories"]["volume_m3"].to_numpy() == pytest.approx(
        summary["rockfall"]["classes"][0]["from_m3"]
    )
    events = CROLLES.rate_per_hm2 * summary["release"]["surface_hm2"] * CROLLES.survival(volume)
    assert summary["rockfall"]["events_per_year"] == pytest.approx(events, rel=1e-5)
    assert summary["risk_interval"][0] < summary["risk_m2_per_year"] < summary["risk_interval"][1]
