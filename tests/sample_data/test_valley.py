import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely

SAMPLE = Path(__file__).parents[2] / "sample_data"
LAYERS = ["buildings", "roads", "parcels", "landcover", "landcover_1850", "paths", "release", "dam",
          "barrier", "planting", "windthrow"]  # fmt: skip
FORESTS = ["forest", "young_forest", "old_forest"]


def layer(name, folder=SAMPLE):
    return gpd.read_file(folder / "valley.gpkg", layer=name)


def covered_by(classes, name="landcover"):
    cover = layer(name)
    return cover[cover["class"].isin(classes)].union_all()


@pytest.fixture(scope="module")
def dem():
    with rasterio.open(SAMPLE / "dem.tif") as file:
        yield file


def test_the_script_makes_the_committed_data(tmp_path, dem):
    subprocess.run([sys.executable, SAMPLE / "make_valley.py", tmp_path], check=True)
    with rasterio.open(tmp_path / "dem.tif") as made:
        assert (made.crs, made.transform) == (dem.crs, dem.transform)
        np.testing.assert_allclose(made.read(1), dem.read(1), rtol=0, atol=0.011)
    assert (tmp_path / "blocks.csv").read_text() == (SAMPLE / "blocks.csv").read_text()
    for name in LAYERS:
        made, committed = layer(name, tmp_path), layer(name)
        pd.testing.assert_frame_equal(made.drop(columns="geometry"), committed.drop(columns="geometry"))
        assert made.hausdorff_distance(committed).max() < 0.02, name


def test_everything_is_labelled_synthetic(dem):
    assert "Synthetic" in dem.tags()["TIFFTAG_IMAGEDESCRIPTION"]
    assert pd.read_csv(SAMPLE / "blocks.csv")["block"].str.startswith("synthetic").all()
    for name in LAYERS:
        assert "Synthetic" in pyogrio.read_info(SAMPLE / "valley.gpkg", name)["layer_metadata"]["DESCRIPTION"]


@pytest.mark.parametrize("name", LAYERS)
def test_layers_are_valid_and_on_the_dem(name, dem):
    features = layer(name)
    assert features.crs.to_epsg() == dem.crs.to_epsg() == 2154
    assert features.is_valid.all()
    assert features.geom_type.nunique() == 1
    assert features.covered_by(shapely.box(*dem.bounds)).all()


@pytest.mark.parametrize("name", ["landcover", "landcover_1850"])
def test_cover_has_no_gap_and_no_overlap(name, dem):
    cover, extent = layer(name), shapely.box(*dem.bounds)
    assert cover.union_all().equals(extent)
    assert cover.area.sum() == pytest.approx(extent.area, abs=0.01)


def test_forest_has_spread_since_1850_but_not_into_the_release_areas():
    today, past = covered_by(FORESTS), covered_by(FORESTS, "landcover_1850")
    assert today.area > 3 * past.area
    assert covered_by(["vineyard"]).area < covered_by(["vineyard"], "landcover_1850").area
    assert (layer("paths").intersection(today).length > layer("paths").intersection(past).length).all()
    assert not layer("release").intersects(today | past).any()


def test_scenario_areas_have_something_to_change():
    assert layer("windthrow").within(covered_by(FORESTS)).all()
    assert layer("planting").within(covered_by(["grassland"])).all()


def test_buildings_stand_clear_and_each_on_one_parcel():
    buildings = layer("buildings")
    assert buildings["name"].is_unique
    assert len(buildings.union_all().geoms) == len(buildings)
    for name in ("roads", "dam", "barrier"):
        assert buildings.distance(layer(name).union_all()).min() > 3, name
    assert len(buildings.sjoin(layer("parcels"), predicate="within")) == len(buildings)
