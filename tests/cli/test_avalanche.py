import json
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from typer.testing import CliRunner

from gisrisk.avalanche.calibration.file import read_calibration
from gisrisk.cli import app
from gisrisk.errors import InputError
from tests.avalanche_sites import SAMPLE, VALLEY, assess, hillside, sample_site

PINNED = Path(__file__).parents[1] / "avalanche" / "calibration" / "calibration_version_1.json"
LAYERS = {"paths": VALLEY + "paths", "release": VALLEY + "release"}
FLAGS = ["--paths", LAYERS["paths"], "--release", LAYERS["release"], "--landcover", VALLEY + "landcover"]


def run(out, *arguments):
    result = CliRunner().invoke(app, [*map(str, arguments), "--out", str(out)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result, json.loads((out / "summary.json").read_text("utf-8"))


def profile(folder, uphill=False):
    x = np.arange(0, 1601, 10)
    rows = zip(x, hillside(x[::-1] if uphill else x), strict=True)
    (folder / "combe.csv").write_text("x,z\n" + "".join(f"{a},{b:.2f}\n" for a, b in rows))
    return folder / "combe.csv"


def test_a_table_of_x_and_z_in_either_direction(tmp_path):
    options = ["--release-m", "20:170", "--simulations", 200]
    down, up = (
        run(tmp_path / "out", "avalanche", profile(tmp_path, uphill), *options) for uphill in (False, True)
    )
    assert down[1]["avalanche"]["paths"] == up[1]["avalanche"]["paths"]
    assert "once in 300 years" in up[0].stdout
    written = {path.name for path in (tmp_path / "out/avalanche").iterdir()}
    assert written == {"path_combe.csv", "path_combe.png", "runouts.csv"}


def test_a_design_avalanche_on_a_profile_finds_its_release(tmp_path):
    summary = run(tmp_path / "out", "avalanche", profile(tmp_path), "--mu", 0.2)[1]
    assert "highest steep stretch, from 0 to 2" in summary["warnings"][0]
    assert summary["avalanche"]["paths"][0]["runout_m"] > 900


def test_a_study_from_options(tmp_path):
    options = ["--buildings", VALLEY + "buildings", "--simulations", 320]
    summary = run(tmp_path, "avalanche", SAMPLE / "dem.tif", *FLAGS, *options)[1]
    expected = assess(sample_site(), **LAYERS)[1].summary["paths"][0]["runout_by_return_period_m"]
    assert summary["avalanche"]["paths"][0]["runout_by_return_period_m"] == expected
    assert gpd.read_file(tmp_path / "results.gpkg", layer="buildings")["av_risk"].sum() > 0
    assert (tmp_path / "avalanche/pressure_300.tif").exists()


def test_paths_only(tmp_path):
    summary = run(tmp_path, "avalanche", SAMPLE / "dem.tif", "--paths-only")[1]
    names = gpd.read_file(tmp_path / "paths.gpkg", layer="paths")["name"]
    assert names.tolist() == [path["name"] for path in summary["avalanche"]["paths"]] != []
    assert set(gpd.read_file(tmp_path / "paths.gpkg", layer="release")["path"]) - {""} == set(names)


def test_a_saved_calibration_gives_the_study_of_its_events(tmp_path):
    record = {"events": str(SAMPLE / "events.csv"), "years": 60}
    options = ["--events", record["events"], "--years", 60, "--progress", "json"]
    result, summary = run(tmp_path, "calibrate", SAMPLE / "dem.tif", *FLAGS, *options)
    assert (
        "Calibrating"
        in json.loads([line for line in result.stderr.splitlines() if line[0] == "{"][-1])["stage"]
    )
    assert summary["avalanche"]["paths"][0]["r_hat"] < 1.05
    assert (tmp_path / "calibration_Grande_Combe.png").exists()
    site, saved = sample_site(), {"calibration": str(tmp_path / "calibration.json")}
    direct, reused = (assess(site, **LAYERS, **source)[1] for source in (record, saved))
    assert np.array_equal(direct.risk_by_batch, reused.risk_by_batch)
    assert np.array_equal(direct.risk_draws, reused.risk_draws)
    with pytest.raises(InputError, match="miscounted"):
        assess(site, **LAYERS, **saved, forest="I")
    assert "now has" in assess(sample_site("landcover_1850"), **LAYERS, **saved)[2]


def test_a_version_1_calibration_always_opens(tmp_path):
    fit = read_calibration(PINNED)["combe"].calibration
    assert (len(fit.record.release), fit.record.years, fit.draws.shape) == (5, 20, (4, 8))
    options = ["--calibration", PINNED, "--simulations", 100]
    summary = run(tmp_path / "out", "avalanche", profile(tmp_path), "--release-m", "0:200", *options)[1]
    assert summary["avalanche"]["paths"][0]["events_per_year"] == pytest.approx(5.01 / 20.001)
    assert "only 4 events" in " ".join(summary["warnings"])
    with pytest.raises(InputError, match="calibrate again"):
        run(tmp_path / "out", "avalanche", profile(tmp_path), "--release-m", "100:300", *options)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 2', "Upgrade gisrisk"),
        ('"years": 20.0', '"years": NaN', "years"),
        ('"mu_sd": {', '"sigma": {', "not whole"),
        ('"paths"', "paths", "not a calibration file"),
    ],
)
def test_a_damaged_calibration_is_refused(tmp_path, old, new, cause):
    (tmp_path / "bad.json").write_text(PINNED.read_text("utf-8").replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_calibration(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("avalanche", ["--release-m", "200"], "START:END"),
        ("avalanche", ["--release-m", "0:9000"], "ends beyond"),
        ("avalanche", ["--buildings", VALLEY + "buildings"], "no map"),
        ("calibrate", [], "no record"),
    ],
)
def test_bad_options(tmp_path, command, options, cause):
    with pytest.raises(InputError, match=cause):
        run(tmp_path / "out", command, profile(tmp_path), *options)


def test_the_sample_record_is_what_its_script_makes(tmp_path):
    subprocess.run([sys.executable, SAMPLE / "make_events.py", tmp_path], check=True)
    made, shipped = (
        np.genfromtxt(folder / "events.csv", delimiter=",", skip_header=2)[:, 2:]
        for folder in (tmp_path, SAMPLE)
    )
    assert made == pytest.approx(shipped, rel=0.002, nan_ok=True)
