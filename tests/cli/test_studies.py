"""The commands that run studies and profiles."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from gisrisk.cli import main
from tests import hamlet as site
from tests.maps import save_layer
from tests.slopes import reference_profile


@pytest.fixture
def gisrisk(hamlet, monkeypatch, capsys):
    monkeypatch.chdir(hamlet)

    def call(line, status=0):
        monkeypatch.setattr(sys, "argv", ["gisrisk", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed

    return call


def summary(folder):
    return site.comparable(json.loads((folder / "summary.json").read_text("utf-8")))


def test_help_loads_no_heavy_library():
    code = "import sys, gisrisk.cli; print({'numpy', 'pydantic', 'rasterio'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_init_check_and_run_give_what_the_shorthand_gives(gisrisk, hamlet):
    (hamlet / "plans").mkdir()
    inputs = "--buildings houses.gpkg --landcover cover.gpkg"
    gisrisk(f"init plans/a.toml --dem dem.tif {inputs}")
    assert "exists already" in gisrisk("init plans/a.toml", 2).err
    study = hamlet / "plans" / "a.toml"
    study.write_text(study.read_text("utf-8").replace("[avalanche]", "#").replace("model =", "#"), "utf-8")
    settings = "--set rockfall.sources=55 --set rockfall.blocks_per_cell=20 --set rockfall.volume_m3=[2,6]"
    checked = json.loads(gisrisk(f"check plans/a.toml {settings} --json").out)
    assert checked["estimated_seconds"] > 0
    assert "should take about" in gisrisk(f"check plans/a.toml {settings}").out
    printed = gisrisk(f"run plans/a.toml --out long {settings} --progress json")
    reports = list(map(json.loads, printed.err.split("Warning")[0].splitlines()))
    assert ("Rockfall", 1, 1) in [(each["stage"], each["done"], each["total"]) for each in reports]
    overall = [each["overall"] for each in reports]
    assert overall == sorted(overall)
    assert (overall[0], reports[0]["seconds_left"], overall[-1], reports[-1]["seconds_left"]) == (
        0,
        None,
        1,
        0,
    )
    assert "2 buildings reached" in printed.out
    inputs += (
        " --set rockfall.physics.law=field --set landcover.default=terrain --set zoning.method=scenarios"
    )
    gisrisk(f"rockfall dem.tif --out short {inputs} --sources 55 --blocks-per-cell 20 --volume-m3 2:6")
    assert summary(hamlet / "long") == summary(hamlet / "short")
    assert summary(hamlet / "long")["rockfall"]["trajectories"] == 20 * checked["release"]["cells"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run lost.toml --out out", "lost.toml does not exist"),
        ("rockfall lost.tif --out out", "lost.tif: there is no such file"),
        ("rockfall houses.gpkg --out out", "houses.gpkg"),
        ("rockfall dem.tif --out out --set seed", "KEY=VALUE"),
        ("rockfall dem.tif --out out --volume-m3 1,5", "as 2.5, or a range"),
        ("rockfall dem.tif --out dem.tif", "dem.tif"),
        ("profile dem.tif", "--line"),
        ("profile dem.tif --line roads.gpkg --at-m 900", "from 0 to"),
    ],
)
def test_bad_input_exits_with_a_message_and_writes_nothing(gisrisk, hamlet, line, message):
    before = sorted(hamlet.iterdir())
    assert message in gisrisk(line, 2).err
    assert sorted(hamlet.iterdir()) == before


def test_the_users_own_study_file_is_never_overwritten(gisrisk, hamlet):
    text = site.study_file(hamlet).rename(hamlet / "study.toml").read_text("utf-8")
    assert "study.toml" in gisrisk("run study.toml --out .", 2).err
    assert (hamlet / "study.toml").read_text("utf-8") == text


def test_a_profile_from_a_table_gives_design_values_and_a_barrier_acts(gisrisk, hamlet):
    profile = reference_profile()
    table = pd.DataFrame(
        {"x": profile.distance, "z": profile.altitude, "class": ["cliff", *["grassland"] * 4]}
    )
    table.to_csv("slope.csv", index=False)
    table.assign(x=-table["x"], **{"class": table["class"].shift(1)})[::-1].to_csv("uphill.csv", index=False)
    options = "--start-m 15 --blocks 3000 --at-m 300 --at-m 600 --json"
    free = json.loads(gisrisk(f"profile slope.csv {options} --out out").out)
    assert json.loads(gisrisk(f"profile uphill.csv {options}").out) == free
    passed, never = free["design"]
    assert (passed["reaching_share"], never["reaching_share"], never["energy_95_kj"]) == (
        pytest.approx(1),
        0,
        None,
    )
    envelopes = pd.read_csv(hamlet / "out" / "profile.csv")
    assert np.interp(300, envelopes["distance_m"], envelopes["energy_50_kj"]) == pytest.approx(
        passed["energy_50_kj"], rel=0.1
    )
    assert np.interp(
        free["runout_by_percentile_m"]["95"], envelopes["distance_m"], envelopes["share_reaching"]
    ) == pytest.approx(0.05, abs=0.01)
    assert (hamlet / "out" / "profile.png").stat().st_size > 20_000
    fenced = json.loads(gisrisk(f"profile slope.csv {options} --barrier 300:50:{passed['energy_95_kj']}").out)
    assert fenced["barriers"][0]["stopped_share"] == pytest.approx(0.95, abs=0.01)
    assert fenced["runout_by_percentile_m"]["50"] == 300


def test_a_profile_on_the_dem_takes_its_cover_and_barriers(gisrisk, hamlet):
    save_layer(hamlet / "line.gpkg", [site.line((450, 100), (22.5, 100))])
    save_layer(hamlet / "net.gpkg", [site.line((120, 0), (120, 200))], height_m=[9], capacity_kj=[1e5])
    options = "dem.tif --line line.gpkg --volume-m3 3 --blocks 2000 --json"
    wooded, bare = (
        json.loads(gisrisk(f"profile {options} {cover}").out) for cover in ("--landcover cover.gpkg", "")
    )
    assert any("leaves the DEM" in warning for warning in wooded["warnings"])
    assert wooded["runout_by_percentile_m"]["50"] < bare["runout_by_percentile_m"]["50"] - 30
    netted = json.loads(gisrisk(f"profile {options} --barriers net.gpkg").out)
    assert netted["runout_by_percentile_m"]["99"] == pytest.approx(97.5, abs=0.05)
