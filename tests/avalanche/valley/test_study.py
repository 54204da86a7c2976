"""The 2-D model as a study, on a hillside whose northern half is wooded."""

import json
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from affine import Affine
from typer.testing import CliRunner

import gisrisk
from gisrisk.cli import app
from gisrisk.errors import InputError
from tests.avalanche.test_snow import STORMS_CM, station
from tests.hamlet import assert_same, line
from tests.maps import NORTH, WEST, box, save_layer, save_raster

HOUSES = {
    "Below the open slope": box(400, 440, 412, 452),
    "Below the forest": box(400, 120, 412, 132),
    "Far": box(760, 440, 772, 452),
    "Off the DEM": box(1500, 440, 1512, 452),
}
SLOPE = box(10, 380, 100, 520)


def write_dem(path, cell):
    x = (np.arange(int(800 / cell)) + 0.5) * cell
    heights = np.tile(1900 + 200 * np.maximum(1 - x / 450, 0) ** 2, (int(600 / cell), 1))
    save_raster(path, heights.astype(np.float32), Affine(cell, 0, WEST, 0, -cell, NORTH))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hillside")
    write_dem(folder / "dem.tif", 10)
    save_layer(folder / "houses.gpkg", list(HOUSES.values()), name=list(HOUSES))
    save_layer(folder / "cover.gpkg", [box(0, 0, 200, 300)], **{"class": ["forest"]})
    save_layer(folder / "roads.gpkg", [line((350, 0), (350, 600))])
    save_layer(folder / "dam.gpkg", [line((365, 350), (365, 550))])
    save_layer(folder / "bridges.gpkg", [box(0, 300, 200, 600)])
    save_layer(folder / "slope.gpkg", [SLOPE])
    save_layer(folder / "line.gpkg", [line((10, 450), (790, 450))], name=["Lahn"])
    return folder


def study(folder, avalanche=(), dem="dem.tif", **tables):
    layers = {"dem": dem, "buildings": "houses.gpkg", "landcover": "cover.gpkg", "roads": "roads.gpkg"}
    content = {"layers": layers, "buildings": {"value_per_m2": 2000}, "forest_value": False}
    return gisrisk.Study.from_dict(
        content | {"avalanche": {"simulations": 256, **dict(avalanche)}} | tables, folder
    )


def run(*arguments, **tables):
    return gisrisk.run(study(*arguments, **tables))


def codes(result):
    return {notice["code"] for notice in result.summary["notices"]}


@pytest.fixture(scope="module")
def today(folder):
    return run(folder)


@pytest.fixture(scope="module")
def drawn(folder):
    return run(folder, {"model": "2d", "release": "slope.gpkg", "paths": "line.gpkg"})


def test_the_risk_is_below_the_open_slope(today):
    exposed, sheltered, far, off = today.buildings.to_dict("records")
    assert exposed["av_risk"] > 0
    assert exposed["av_p300"] > exposed["av_p100"] >= exposed["av_p30"]
    assert sheltered["av_freq"] < exposed["av_freq"] / 50
    assert far["av_risk"] == far["av_freq"] == 0
    assert np.isnan(off["av_risk"])
    assert today.summary["roads"]["avalanche"]["deaths_per_year"] > 0
    assert {"avalanche-model-default", "snowfall-assumed", "release-in-cover-gaps"} <= codes(today)


def test_areas_and_paths_share_out_the_total(today):
    summary, release = today.summary["avalanche"], today.layers["release"]
    assert release["av_risk"].sum() == pytest.approx(summary["risk_m2_per_year"])
    assert today.layers["paths"]["av_risk"].sum() == pytest.approx(summary["risk_m2_per_year"])
    assert release["events_yr"].sum() == pytest.approx(6 * release.area.sum() / 1e6)
    assert summary["events_per_year"] == pytest.approx(release["events_yr"].sum())
    low, high = summary["risk_interval"]
    assert 3 * low < summary["risk_m2_per_year"] < high / 3


def test_maps_and_fields_agree(today):
    house = today.buildings.iloc[0]
    x, y = shapely.get_coordinates(house.geometry.centroid)[0]
    for field, name in (("av_freq", "frequency"), ("av_p100", "pressure_100")):
        assert today.rasters[f"avalanche/{name}"].at(x, y) == pytest.approx(house[field], rel=0.35)
    common, middle, rare = (today.rasters[f"avalanche/intensity_{t}"].values for t in (30, 100, 300))
    assert (common <= middle).all()
    assert (middle <= rare).all()
    assert 0 < (common > 0).sum() < (rare > 0).sum()


def test_no_scenario_is_milder_than_the_slabs_of_its_period(folder):
    def reach_and_zones(slabs_a_year):
        result = run(
            folder,
            {"slabs": {"per_km2_year": slabs_a_year, "mu_scatter": 0.4}},
            zoning={"method": "scenarios"},
        )
        maps = {name.removeprefix("avalanche/"): raster.values for name, raster in result.rasters.items()}
        for years in (30, 100, 300):
            assert (maps[f"intensity_{years}"] >= maps[f"pressure_{years}"]).all()
        for years, least_code in ((30, 4), (300, 3), (1000, 2)):  # red, blue and yellow
            assert (maps["zones"][maps["frequency"] > 1.001 / years] >= least_code).all()
        return (maps["intensity_1000"] > 0).sum()

    assert reach_and_zones(100) > reach_and_zones(0.01) > 0


def test_any_number_of_workers_gives_the_same(folder, today):
    assert_same(today, gisrisk.run(study(folder), workers=1))


def test_a_finer_dem_gives_the_same(folder, today):
    write_dem(folder / "fine.tif", 2.5)
    fine = run(folder, dem="fine.tif")
    assert fine.rasters["avalanche/frequency"].grid.cell_size == 2.5
    errors = np.hypot(fine.summary["risk_se"], today.summary["risk_se"])
    assert fine.summary["risk_m2_per_year"] == pytest.approx(
        today.summary["risk_m2_per_year"], abs=4 * errors
    )
    assert fine.summary["avalanche"]["release_km2"] == pytest.approx(
        today.summary["avalanche"]["release_km2"], rel=0.1
    )


@pytest.mark.parametrize("method", ["scenarios", "frequency"])
def test_zones_on_a_finer_dem_show_no_steps_of_the_flows_cells(folder, method):
    write_dem(folder / "finest.tif", 2)
    coarse, fine = (
        run(folder, dem=dem, zoning={"method": method}).zones for dem in ("dem.tif", "finest.tif")
    )
    coarse, fine = (zones[zones["h_class"] > 0].union_all() for zones in (coarse, fine))
    assert fine.length == pytest.approx(coarse.length, rel=0.02)
    assert fine.area == pytest.approx(coarse.area, rel=0.01)


def test_the_release_layer_can_be_given_back_and_edited(folder, today):
    today.layers["release"].assign(rate_factor=0.5).to_file(folder / "edited.gpkg")
    again = run(folder, {"release": "edited.gpkg"})
    assert again.buildings["av_risk"].to_numpy() == pytest.approx(today.buildings["av_risk"] / 2, nan_ok=True)


def test_a_release_area_gives_the_same_however_it_is_cut(folder, drawn):
    save_layer(folder / "cut.gpkg", [box(10, 380, 44, 520), box(44, 380, 100, 470), box(30, 440, 100, 520)])
    cut = run(folder, {"model": "2d", "release": "cut.gpkg", "paths": "line.gpkg"})
    assert cut.buildings["av_risk"].equals(drawn.buildings["av_risk"])
    for name in ("avalanche/pressure_100", "avalanche/intensity_100"):
        assert np.array_equal(cut.rasters[name].values, drawn.rasters[name].values, equal_nan=True)
    assert (
        cut.summary["avalanche"]["paths"][0]["runout_by_return_period_m"]
        == (drawn.summary["avalanche"]["paths"][0]["runout_by_return_period_m"])
    )


def test_a_drawn_line_gives_runouts_beside_the_alpha_point(drawn):
    (path,) = drawn.summary["avalanche"]["paths"]
    runouts = path["runout_by_return_period_m"]
    assert path["events_per_year"] == pytest.approx(6 * SLOPE.area / 1e6)
    assert 200 < runouts["30"] < runouts["100"] < runouts["300"]
    assert runouts["300"] == pytest.approx(path["alpha_point_m"], abs=130)
    reached = drawn.rasters["avalanche/frequency"].values >= 1 / 100
    assert 10 * np.flatnonzero(reached.any(axis=0)).max() == pytest.approx(runouts["100"], abs=25)


def test_a_runout_far_short_of_the_alpha_point_is_noticed(folder, drawn):
    sticky = {"simulations": 100, "slabs": {"mu_factor": 2}}
    result = run(folder, {"model": "2d", "release": "slope.gpkg", "paths": "line.gpkg", **sticky})
    assert "runout-short-of-alpha" in codes(result) - codes(drawn)


def test_one_drawn_area_does_not_clear_the_rest_of_the_valley(folder):
    result = run(folder, {"release": "slope.gpkg", "forest": "none", "simulations": 100})
    assert result.buildings["av_risk"].isna().tolist()[:2] == [False, True]
    assert np.isnan(result.rasters["avalanche/intensity_300"].values[0]).all()
    assert "release-partial" in codes(result)


def test_the_forests_value_counts_the_avalanches_that_it_prevents(folder, today):
    result = run(folder, scenario=[{"name": "Cut", "replace": {"forest": "grassland"}}], forest_value=True)
    cut = result.scenarios["Cut"]
    assert cut.buildings["av_freq"].iloc[1] > today.buildings["av_freq"].iloc[0] / 3
    assert cut.layers["release"].area.sum() == pytest.approx(2 * today.layers["release"].area.sum())
    assert result.summary["forest_value"]["risk_m2_per_year"] == pytest.approx(
        cut.summary["change_m2_per_year"]
    )
    assert cut.summary["change_m2_per_year"] > 0


def test_options(folder, today, tmp_path):
    options = [
        {"name": "Bridges", "snow_bridges": "bridges.gpkg"},
        {"name": "Dam", "dam": {"lines": "dam.gpkg", "cost_per_m": 1000}},
    ]
    result = run(folder, {"model": "2d", "wall_type": "masonry", "simulations": 100}, option=options)
    entries, risk = (
        {entry["name"]: entry for entry in result.summary["options"]},
        result.summary["risk_m2_per_year"],
    )
    assert entries["Bridges"]["risk_m2_per_year"] == 0
    heights = result.options["Dam"].tables["avalanche/dam_height"].set_index("height_m")
    assert entries["Dam"]["dam"]["height_m"] == heights["benefit"].idxmax() > 0
    assert entries["Dam"]["net_present_value"] == pytest.approx(heights["benefit"].max())
    assert entries["Dam"]["risk_m2_per_year"] < risk / 2
    by_state = entries["Dam"]["loss_by_state"]
    assert by_state["new"] <= by_state["poor"] < by_state["failed"] == result.summary["loss_per_year"]
    result.save(tmp_path)
    assert "powder cloud" in (tmp_path / "report.html").read_text("utf-8")


def test_snow_bridges_of_today_leave_no_avalanche(folder, tmp_path):
    result = run(folder, {"snow_bridges": "bridges.gpkg"})
    assert result.summary["risk_m2_per_year"] == 0
    assert "release-none" in codes(result)
    result.save(tmp_path)


def test_a_stations_snow_sets_the_slabs(folder, today):
    station(STORMS_CM).to_csv(folder / "station.csv", index=False)
    result = run(folder, {"simulations": 100, "snow": {"station": "station.csv", "altitude_m": 2000}})
    snow = result.summary["avalanche"]["snow"]
    assert snow["winters"] == len(STORMS_CM)
    assert snow["snowfall_m"]["30"] == pytest.approx(0.7 + 0.2 * 3.38, abs=0.3)
    assert (result.layers["release"]["depth_30"] > today.layers["release"]["depth_30"]).all()
    assert "snowfall-assumed" not in codes(result)


def test_it_writes_all_that_a_thalweg_study_does(folder, drawn, tmp_path):
    def written(result, out):
        result.save(out)
        summary = json.loads((out / "summary.json").read_text("utf-8"))
        names = {str(file.relative_to(out)) for file in out.rglob("*.*")}
        names |= {*summary, *(f"av.{key}" for key in summary["avalanche"])}
        names |= {f"path.{key}" for key in summary["avalanche"]["paths"][0]}
        for layer, _ in pyogrio.list_layers(out / "results.gpkg"):
            names |= {
                f"{layer}.{field}" for field in pyogrio.read_info(out / "results.gpkg", layer=layer)["fields"]
            }
        return names | {f"{name}.{column}" for name, table in result.tables.items() for column in table}

    thalweg = run(folder, {"release": "slope.gpkg", "paths": "line.gpkg"})
    assert thalweg.summary["avalanche"]["model"] == "thalweg"
    assert written(thalweg, tmp_path / "line") - written(drawn, tmp_path / "map") == set()


@pytest.mark.parametrize(
    ("avalanche", "tables", "model", "cell"),
    [
        ({}, {}, "2d", 10),
        ({"release": "slope.gpkg", "forest": "none"}, {}, "2d", 10),
        ({"design": {}}, {}, "2d", 5),
        ({"model": "2d", "paths": "line.gpkg", "cell_size_m": 7}, {}, "2d", 7),
        ({}, {"option": [{"name": "Dam", "dam": {"lines": "dam.gpkg", "height_m": 5}}]}, "2d", 10),
        ({}, {"option": [{"name": "Dam", "dam": {"lines": "dam.gpkg", "cost_per_m": 5}}]}, "thalweg", 5),
        ({}, {"dem": "profile.csv"}, "thalweg", 5),
        ({"paths": "line.gpkg"}, {}, "thalweg", 5),
        ({"outlines": "slope.gpkg"}, {}, "thalweg", 5),
        ({"events": "events.csv"}, {}, "thalweg", 5),
        ({"preset": "default"}, {}, "thalweg", 5),
        ({"parameters": {"mu": 0.3}}, {}, "thalweg", 5),
        ({"forest": "II"}, {}, "thalweg", 5),
    ],
)
def test_the_model_of_a_file_that_names_none(folder, tmp_path, avalanche, tables, model, cell):
    first = study(folder, avalanche, **tables)
    (tmp_path / "saved.toml").write_text(first.to_toml(), "utf-8")
    for each in (first, gisrisk.Study.from_file(tmp_path / "saved.toml")):
        assert (each.avalanche.model, each.avalanche.cell_size_m) == (model, cell)
        assert each.avalanche.search.slope_deg == ((30, 55) if model == "2d" else (30, 60))


def test_the_samples_2d_study_is_ready_to_run():
    sample = Path(__file__).parents[3] / "sample_data" / "study.toml"
    finished = CliRunner().invoke(app, ["check", str(sample)])
    assert finished.exit_code == 0, finished.output
    assert "640 slabs" in " ".join(finished.output.split())


def test_a_study_that_the_first_release_saved_keeps_its_model():
    saved = gisrisk.Study.from_file(
        Path(__file__).parents[2] / "promises" / "study_version_1.toml", {"avalanche.paths": "auto"}
    )
    assert saved.avalanche.model == "thalweg"


@pytest.mark.parametrize(
    ("avalanche", "message"),
    [
        ({"model": "2d", "events": "events.csv"}, 'events.*model = "thalweg"'),
        ({"model": "2d", "forest": "I"}, 'forest.*model = "thalweg"'),
        ({"paths": "line.gpkg", "snow": {"wind_m": 0}}, 'snow.*model = "2d"'),
        ({"snow": {"station": "station.csv"}}, "altitude_m"),
        ({"snow": {"snowfall_30_m": 1.2}}, "give both"),
        ({"snow": {"snowfall_30_m": 1.5, "snowfall_300_m": 1.2}}, "times snowfall_30_m"),
        ({"release": "dem.tif"}, "a vector layer is needed.*Turn it into polygons"),
        ({"cell_size_m": 1}, "cell_size_m"),
    ],
)
def test_settings_that_would_be_passed_over_are_refused(folder, avalanche, message):
    with pytest.raises(InputError, match=message):
        run(folder, avalanche)


def test_the_command_finds_release_areas_for_review(folder, today, tmp_path):
    given = ["avalanche", str(folder / "dem.tif"), "--landcover", str(folder / "cover.gpkg"), "--model", "2d"]
    finished = CliRunner().invoke(app, [*given, "--paths-only", "--out", str(tmp_path)])
    assert finished.exit_code == 0, finished.output
    found = {
        name: pyogrio.read_dataframe(tmp_path / "paths.gpkg", layer=name)
        for name in ("release", "paths", "corridors")
    }
    assert found["release"].geometry.geom_equals(today.layers["release"].geometry).all()
    assert len(found["paths"]) == len(found["corridors"]) > 0
