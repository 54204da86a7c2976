"""`Result.load`"""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import gisrisk
from gisrisk.io.tables import read_written_table, write_table
from tests import hamlet as site

NET = {"name": "Net / 1", "cost": 1000, "barriers": {"lines": "net.gpkg", "height_m": 4, "capacity_kj": 500}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = site.write_hamlet(tmp_path_factory.mktemp("hamlet"))
    cut = {"name": "Cut", "replace": {"young_forest": "grassland"}}
    result = gisrisk.run(site.study(folder, scenario=[cut], option=[NET], forest_value=False))
    result.save(folder / "out")
    return result, folder / "out"


@pytest.fixture
def saved(run, tmp_path):
    return shutil.copytree(run[1], tmp_path / "copy")


def assert_holds_the_same(loaded, result):
    assert loaded.summary == result.summary
    assert (loaded.layers.keys(), loaded.tables.keys()) == (result.layers.keys(), result.tables.keys())
    numbers = result.buildings.select_dtypes("number")
    pd.testing.assert_frame_equal(loaded.buildings[numbers.columns], numbers, check_names=False)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_dtype=False, check_exact=True)
    assert loaded.rasters.keys() == result.rasters.keys()
    for name, raster in result.rasters.items():
        read = loaded.rasters[name]
        assert (read.grid, read.unit) == (raster.grid, raster.unit)
        assert np.array_equal(read.values, raster.values.astype(np.float32), equal_nan=True), name


def test_it_gives_back_what_the_run_gave(run):
    result, loaded = run[0], gisrisk.Result.load(run[1])
    assert loaded.study == result.study
    assert_holds_the_same(loaded, result)
    assert_holds_the_same(loaded.scenarios["Cut"], result.scenarios["Cut"])
    assert_holds_the_same(loaded.options["Net / 1"], result.options["Net / 1"])


def test_a_copy_without_the_hidden_list_of_files_opens_too(run, saved):
    (saved / ".gisrisk-files.json").unlink()
    assert_holds_the_same(gisrisk.Result.load(saved), run[0])


def test_a_loaded_result_is_saved_whole(run, tmp_path):
    gisrisk.Result.load(run[1]).save(tmp_path / "again")
    assert (tmp_path / "again" / "report.html").read_bytes() == (run[1] / "report.html").read_bytes()
    assert_holds_the_same(gisrisk.Result.load(tmp_path / "again").scenarios["Cut"], run[0].scenarios["Cut"])


def test_a_variant_is_saved_with_a_report_of_its_own(run, tmp_path):
    run[0].scenarios["Cut"].save(tmp_path / "cut")
    assert "Buildings most at risk" in (tmp_path / "cut" / "report.html").read_text("utf-8")
    assert_holds_the_same(gisrisk.Result.load(tmp_path / "cut"), run[0].scenarios["Cut"])


def test_the_first_release_had_no_notices_and_no_input_ids(saved):
    summary = json.loads((saved / "summary.json").read_text("utf-8"))
    del summary["notices"]
    (saved / "summary.json").write_text(json.dumps(summary))
    buildings = gisrisk.Result.load(saved).buildings.drop(columns="input_fid")
    buildings.to_file(saved / "results.gpkg", layer="buildings", index=False)
    loaded = gisrisk.Result.load(saved)
    assert loaded.warnings == summary["warnings"]
    assert loaded.buildings["name"].tolist() == site.NAMES


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("summary.json", None, "holds no study's results"),
        ("summary.json", "{", "damaged"),
        ("summary.json", '{"format_version": 99}', "Upgrade gisrisk"),
        ("rockfall/frequency.tif", None, "frequency.tif: this part of the results is missing"),
        ("results.gpkg", "no database", "results.gpkg: it is damaged"),
    ],
)
def test_a_damaged_folder_is_refused(saved, name, text, cause):
    (saved / name).unlink()
    if text:
        (saved / name).write_text(text)
    with pytest.raises(gisrisk.InputError, match=cause):
        gisrisk.Result.load(saved)


def test_users_text_comes_back_as_it_was(tmp_path):
    table = pd.DataFrame({"path": ["=1+1", "NA", "a;-b", "Süd"], "runout_m": [0.1, np.nan, 3, 4]})
    write_table(table, tmp_path / "runouts.csv")
    pd.testing.assert_frame_equal(read_written_table(tmp_path / "runouts.csv"), table)
