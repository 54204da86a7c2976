"""`gisrisk sources`, on a cliff with a half-wooded slope beside it."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pytest
import shapely
import tomli_w
from affine import Affine
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import gisrisk
from gisrisk.cli import app
from gisrisk.errors import InputError
from tests.maps import NORTH, WEST, box, save_layer, save_raster

CLEAR_CUT = {"name": "Cut", "replace": {"forest": "grassland"}}
GIVEN_BACK = {
    "rockfall.sources": "found.gpkg|layername=rockfall_sources",
    "avalanche.release": "found.gpkg|layername=avalanche_release",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slope")
    x = (np.arange(60) + 0.5) * 10
    heights = np.tile(1900 + 200 * np.maximum(1 - x / 450, 0) ** 2, (40, 1))
    heights[2:5, :4] += 25
    heights[33:39, :3] += 30
    save_raster(folder / "dem.tif", heights.astype(np.float32), Affine(10, 0, WEST, 0, -10, NORTH))
    save_layer(
        folder / "houses.gpkg", [box(200, 20, 212, 50), box(380, 120, 392, 132), box(380, 260, 392, 272)]
    )
    save_layer(folder / "cover.gpkg", [box(0, 0, 200, 180)], **{"class": ["forest"]})
    content = {
        "forest_value": False,
        "layers": {"dem": "dem.tif", "buildings": "houses.gpkg", "landcover": "cover.gpkg"},
        "rockfall": {"sources": 55, "blocks_per_cell": 19},
        "avalanche": {"model": "2d", "simulations": 100},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(content), "utf-8")
    sources(folder, "found.gpkg")
    return folder


def sources(folder, name, *settings):
    options = [part for setting in settings for part in ("--set", setting)]
    arguments = ["sources", str(folder / "study.toml"), "--out", str(folder / name), *options]
    CliRunner().invoke(app, arguments, catch_exceptions=False)


def run(folder, settings):
    return gisrisk.run(gisrisk.Study.from_file(folder / "study.toml", settings), workers=1)


def layer(folder, name, file="found.gpkg"):
    return gpd.read_file(folder / file, layer=name)


def assert_same_maps(first, second):
    assert_frame_equal(first.buildings, second.buildings, rtol=1e-12, atol=0)  # sums run in another order
    assert first.rasters.keys() == second.rasters.keys()
    for name, raster in first.rasters.items():
        assert np.array_equal(raster.values, second.rasters[name].values, equal_nan=True), name


@pytest.fixture(scope="module")
def automatic(folder):
    return run(folder, {"scenario": [CLEAR_CUT]})


def test_unedited_layers_give_the_very_same_study_and_clear_cut(folder, automatic):
    again = run(folder, {"scenario": [CLEAR_CUT], **GIVEN_BACK})
    assert automatic.buildings[["rf_risk", "av_risk"]].sum().min() > 0
    assert automatic.summary["scenarios"][0]["change_m2_per_year"] > 0
    assert_same_maps(automatic, again)
    assert_same_maps(automatic.scenarios["Cut"], again.scenarios["Cut"])
    assert {notice["code"] for notice in again.summary["notices"]} == {
        notice["code"] for notice in automatic.summary["notices"]
    }


@pytest.mark.parametrize(
    "avalanche", [{"model": "2d", "design": {}, "cell_size_m": 10}, {"model": "thalweg", "simulations": 100}]
)
def test_so_they_do_for_a_design_avalanche_and_on_thalwegs(folder, avalanche):
    name = f"{avalanche['model']}.gpkg"
    sources(folder, name, f"avalanche.model={avalanche['model']}")
    given = {"release": f"{name}|layername=avalanche_release"}
    if avalanche["model"] == "thalweg":
        given["paths"] = f"{name}|layername=avalanche_paths"
    first, again = (run(folder, {"rockfall": None, "avalanche": avalanche | own}) for own in ({}, given))
    field = "av_pdesign" if "design" in avalanche else "av_risk"
    assert first.buildings[field].sum() > 0
    assert again.buildings[field].to_numpy() == pytest.approx(first.buildings[field].to_numpy(), nan_ok=True)


def test_why_calls_a_cliff_what_the_layer_calls_it(folder, automatic):
    def cliffs_above_the_house(result):
        return result.why(building=1).sources.query("hazard == 'rockfall'").set_index("name")

    cliffs, told = layer(folder, "rockfall_sources"), cliffs_above_the_house(automatic)
    assert len(told)
    for name, outline in told.geometry.items():
        assert outline.contains(cliffs.set_index("name").geometry[name].representative_point())

    first = cliffs.set_index("name").geometry[told.index[0]]
    west, south, east, north = first.bounds
    halves = [
        first & shapely.box(west, low, east, high) for low, high in pairwise([south, south + 20, north])
    ]
    gpd.GeoDataFrame({"name": ["Rote Wand", None]}, geometry=halves, crs=cliffs.crs).to_file(
        folder / "cut.gpkg"
    )
    edited = run(folder, {"avalanche": None, "rockfall.sources": "cut.gpkg", "rockfall.blocks_per_cell": 400})
    assert set(cliffs_above_the_house(edited).index) == {"Rote Wand", "Source 2"}


def test_the_figures_add_up_to_those_of_the_run(folder, automatic):
    cliffs, areas = layer(folder, "rockfall_sources"), layer(folder, "avalanche_release")
    assert len(cliffs) > 1
    assert cliffs["surface_m2"].is_monotonic_decreasing
    assert cliffs["blocks_yr"].sum() == pytest.approx(
        automatic.summary["rockfall"]["events_per_year"], rel=5e-4
    )
    assert cliffs["events_per_year"].isna().all()
    assert areas["slabs_yr"].sum() == pytest.approx(6 * automatic.summary["avalanche"]["release_km2"])
    released = automatic.layers["release"].set_index("name")["depth_30"]
    assert areas.set_index("name")["slab_30"].dropna().to_dict() == released.to_dict()


def test_edited_layers_get_their_own_figures(folder):
    cliffs, areas = layer(folder, "rockfall_sources"), layer(folder, "avalanche_release")
    cliffs.loc[0, ["events_per_year", "volume_min_m3", "volume_max_m3"]] = 0.5, 2, 4
    areas.loc[len(areas), "geometry"] = box(300, 300, 320, 320)  # too small and gentle for the search
    cliffs.to_file(folder / "cliffs.gpkg")
    areas.to_file(folder / "areas.gpkg")
    sources(folder, "again.gpkg", "rockfall.sources=cliffs.gpkg", "avalanche.release=areas.gpkg")
    figures = layer(folder, "rockfall_sources", "again.gpkg")
    assert figures.loc[0, ["input_fid", "blocks_yr", "min_m3", "max_m3"]].tolist() == pytest.approx(
        [1, 0.5, 2, 4]
    )
    assert figures["blocks_yr"][1:].tolist() == pytest.approx(cliffs["blocks_yr"][1:].tolist())
    opened = layer(folder, "avalanche_release", "again.gpkg")["open_m2"]
    assert opened.tolist() == [*areas["open_m2"][:-1], 400]


def test_areas_of_the_2d_model_are_not_passed_off_as_those_of_thalwegs(folder):
    avalanche = {"model": "thalweg", "simulations": 100, "release": GIVEN_BACK["avalanche.release"]}
    notices = run(folder, {"rockfall": None, "avalanche": avalanche}).summary["notices"]
    assert "release-of-other-model" in [notice["code"] for notice in notices]


@pytest.mark.parametrize(("name", "fault"), [("found.gpkg", "exists already"), ("found.shp", "GeoPackage")])
def test_no_file_is_replaced(folder, name, fault):
    with pytest.raises(InputError, match=fault):
        sources(folder, name)
