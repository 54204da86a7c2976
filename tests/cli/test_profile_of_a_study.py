"""`gisrisk profile` on a study's own ground, as the plugin's panel asks for it."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from gisrisk.cli import app
from gisrisk.errors import InputError
from tests import hamlet as site
from tests.maps import NORTH, WEST, save_layer

NET = {"lines": "net.gpkg", "height_m": 9, "capacity_kj": 1e5}


def profile(terrain, *arguments, ends=(4, 396)):
    line = save_layer(terrain.parent / "line.gpkg", [site.line(*((east, 100) for east in ends))])
    command = [
        "profile",
        terrain,
        "--line",
        line,
        "--blocks",
        400,
        "--json",
        "--progress",
        "none",
        *arguments,
    ]
    return json.loads(CliRunner().invoke(app, list(map(str, command)), catch_exceptions=False).stdout)


def test_a_study_gives_what_its_layers_and_its_physics_do(hamlet):
    study = site.study_file(hamlet, rockfall={"physics": {"law": "classic"}})
    given = "--landcover", hamlet / "cover.gpkg", "--physics", "law=classic"
    assert profile(study, "--start-m", 25) == profile(hamlet / "dem.tif", "--start-m", 25, *given)


def test_the_series_lie_on_the_map_whichever_way_the_line_was_drawn(hamlet):
    summary = profile(site.study_file(hamlet), "--series", ends=(396, 4))
    series = summary["series"]
    east = np.array(series["x"]) - WEST
    assert east == pytest.approx(np.array(series["distance_m"]) + 4)
    assert set(series["y"]) == {NORTH - 100}
    assert 20 <= summary["start_m"] + 4 <= 25  # the cliff begins at 20 m
    assert set(np.array(series["cover"])[(east > 41) & (east < 99)]) == {"young_forest"}
    assert sum(share for _, _, share in series["stops"]) == pytest.approx(1)
    assert all(line[0][0] == pytest.approx(summary["start_m"], abs=1) for line in series["trajectories"])


def test_blocks_that_run_off_the_line_are_not_among_those_that_stop(hamlet):
    summary = profile(site.study_file(hamlet), "--series", ends=(4, 60))
    assert summary["off_the_end_share"] > 0.1
    stopped = sum(share for _, _, share in summary["series"]["stops"])
    assert stopped == pytest.approx(1 - summary["off_the_end_share"])


def test_a_standing_net_counts_where_it_crosses_the_line(hamlet):
    study = site.study_file(hamlet, rockfall={"barriers": NET})
    assert [each["distance_m"] for each in profile(study)["barriers"]] == pytest.approx([116])
    assert profile(study, ends=(4, 100))["barriers"] == []


def test_an_option_that_the_study_would_overrule_is_refused(hamlet):
    with pytest.raises(InputError, match="--legend cannot be used with a study file"):
        profile(site.study_file(hamlet), "--legend", "osm")
