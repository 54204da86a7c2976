"""The fit of the roughness, its legend and its command."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import gisrisk
from gisrisk.cli import app
from gisrisk.core.records import plain
from gisrisk.errors import InputError
from gisrisk.io.tables import write_table
from gisrisk.rockfall.deposits.compare import compare
from gisrisk.rockfall.deposits.roughness import OBSTACLES, crossed_classes, legend_table, scaled
from gisrisk.site.cover.legend_files import legend_named, read_legend
from tests.rockfall.deposits.surveys import (
    WEST,
    authume_study,
    box,
    calibrated,
    fallen_blocks,
    layer,
    saved,
    talus_study,
    trial_of,
)

UNCLEARED = box(0, 115)


def command(*arguments):
    result = CliRunner().invoke(app, ["calibrate", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def test_a_known_rough_ground_is_recovered_with_a_warning(tmp_path):
    found, notices = calibrated(talus_study(tmp_path, fallen_blocks(1.8, 300), box(40, 300)))
    fit = found.summary
    assert fit.roughness_factor == pytest.approx(1.8, rel=0.1)
    assert 1.5 < fit.interval[0] < fit.roughness_factor < fit.interval[1] < 2.1
    assert fit.left_out.is_clear_gain
    assert fit.runout_95_change_m < -10
    assert "fit-shortens-runouts" in notices
    assert not notices.keys() & {"fit-no-clear-gain", "fit-unbounded", "rockfall-frequency-borrowed"}


def test_cleared_fields_do_not_pass_for_rough_ground(tmp_path):
    blocks = fallen_blocks(0.8, 4000).query("volume_m3 == 1")
    uncleared = box(0, blocks.geometry.x.median() - WEST)
    left = blocks[blocks.intersects(uncleared)]
    honest, notices = calibrated(talus_study(tmp_path, left, uncleared))
    assert honest.summary.roughness_factor == pytest.approx(0.8, rel=0.1)
    assert "fit-shortens-runouts" not in notices
    misled, _ = calibrated(talus_study(tmp_path, left, box(0, 300)))
    assert misled.summary.interval[0] > 1.1 * 0.8


def test_the_fit_depends_neither_on_the_order_of_the_blocks_nor_on_those_outside_nor_on_cores(tmp_path):
    blocks = fallen_blocks(1.3, 40)
    first = calibrated(talus_study(tmp_path, blocks, UNCLEARED))[0].summary
    shuffled = blocks.sample(frac=1, random_state=1)
    assert plain(calibrated(talus_study(tmp_path, shuffled, UNCLEARED), workers=2)[0].summary) == plain(first)
    inside = calibrated(talus_study(tmp_path, blocks[blocks.intersects(UNCLEARED)], UNCLEARED))[0].summary
    assert inside.given.blocks < first.given.blocks
    assert inside.roughness_factor == pytest.approx(first.roughness_factor, rel=0.05)


def test_only_the_classes_on_the_way_to_the_area_are_fitted(tmp_path):
    content = talus_study(tmp_path, fallen_blocks(1, 20), UNCLEARED)
    strips = {"cliff": box(0, 24), "forest": box(24, 40), "crops": box(130, 300)}
    content["layers"]["landcover"] = saved(tmp_path, "cover.gpkg", layer(strips.values(), kind=list(strips)))
    assert crossed_classes(trial_of(content)) == ["forest", "wasteland"]


@pytest.mark.parametrize("name", ["gisrisk", "osm", "corine", "own"])
def test_the_legend_changes_the_fitted_classes_and_nothing_else(tmp_path, name):
    (tmp_path / "own").write_text(
        "code,class,rg70,rg20,rg10,rn,dbh_cm\n-1,scree,,,,,\n=A1,forest,,,,,32\n7,boulders,0.5,1,2,0.43,\n"
        "8,moor,0,0,0.1,0.2,\nÖd,grassland,0.02,,,,\n*,scree,0.15,,,,\n",
        "utf-8",
    )
    given = legend_named(str(tmp_path / name) if name == "own" else name)
    fitted = ["scree", "forest", "grassland", "boulders"]
    write_table(legend_table(given, fitted, 2.0), tmp_path / "legend.csv")
    read, expected = read_legend(tmp_path / "legend.csv"), given.classes.copy()
    expected.loc[expected["name"].isin(fitted), OBSTACLES] = 2 * expected[OBSTACLES] + 0.05
    assert read.rows == given.rows
    pd.testing.assert_frame_equal(read.classes, expected)
    pd.testing.assert_frame_equal(scaled(given.classes, fitted, 1.0), given.classes)


def test_the_legend_reaches_ground_that_the_terrain_classed(tmp_path):
    write_table(legend_table(legend_named("gisrisk"), ["scree", "grassland"], 2.0), tmp_path / "legend.csv")
    content, heights = talus_study(tmp_path, fallen_blocks(1, 10)), []
    for legend in ("gisrisk", str(tmp_path / "legend.csv")):
        content["landcover"] = {"default": "terrain", "legend": legend}
        heights.append(trial_of(content).landscape.cover.parameter("rg70").values)
    changes = np.unique(np.reshape(heights, (2, -1)).T, axis=0)
    assert changes.tolist() == [[0, 0], [0, 0.05], [0.1, 0.25]]  # cliff, grassland and scree


def test_a_class_cannot_be_redefined_in_two_ways(tmp_path):
    (tmp_path / "legend.csv").write_text("code,class,rg70\n*,scree,0.2\n*,scree,0.3\n")
    with pytest.raises(InputError, match="line 3: the class 'scree' is changed above"):
        read_legend(tmp_path / "legend.csv")


def test_a_study_with_the_written_legend_is_the_fitted_model(tmp_path):
    content = talus_study(tmp_path, fallen_blocks(0.6, 40), box(0, 300))
    (tmp_path / "study.toml").write_text(gisrisk.Study.from_dict(content).to_toml())
    said = command(tmp_path / "study.toml", "--out", tmp_path / "fit")
    assert "legend.csv' under [landcover]" in said.stdout
    assert "shortens" not in said.stderr
    fit = json.loads((tmp_path / "fit/summary.json").read_text("utf-8"))["rockfall"]
    assert fit["given"]["agreement"] == "longer"
    medians = {}
    for name in ("legend", "legend_cautious"):
        content["landcover"]["legend"] = str(tmp_path / f"fit/{name}.csv")
        medians[name] = compare(trial_of(content)).summary.simulated.runout_50_m
    assert medians["legend"] == pytest.approx(fit["fitted"]["simulated"]["runout_50_m"], rel=0.01)
    assert medians["legend_cautious"] > medians["legend"] > 1.1 * fit["given"]["simulated"]["runout_50_m"]


def test_a_dem_with_options_and_ground_that_cannot_explain_the_blocks(tmp_path):
    blocks = fallen_blocks(0.1, 30)
    rockfall = talus_study(tmp_path, blocks.set_geometry(blocks.translate(25)), box(0, 300))["rockfall"]
    options = [
        f"--{key.replace('_', '-')}={rockfall[key]}" for key in ("deposits", "surveyed_area", "sources")
    ]
    options += ["--fit-class=Grassland", "--set=rockfall.physics.law=field"]
    said = command(tmp_path / "dem.tif", *options, "--out", tmp_path / "fit")
    assert "Roughness factor 1.00" in said.stdout
    assert "With the fitted ground: In the surveyed area, the real blocks ran farther" in said.stderr
    assert "reaches the smoothest ground" in said.stderr
    assert "not clearly better" in said.stderr


@pytest.mark.parametrize(
    ("blocks", "area", "options", "message"),
    [
        (30, None, [], "a fit needs the area in which every block was mapped"),
        (9, box(0, 300), [], "holds 9 of its blocks, and a fit needs 10"),
        (30, box(0, 300), ["--fit-class=screee"], "Did you mean 'scree'"),
        (30, box(0, 300), ["--deposits=other.gpkg"], "--set rockfall.deposits="),
        (30, box(0, 300), ["--hazard=avalanche"], r"no \[avalanche\] table"),
        (30, box(0, 300), ["--hazard=avalanche", "--fit-class=scree"], "one hazard at a time"),
        (30, box(0, 300), ["--set=avalanche.events=none.csv"], "none.csv: there is no such file"),
    ],
)
def test_a_calibration_that_cannot_be_made_says_why(tmp_path, blocks, area, options, message):
    study = gisrisk.Study.from_dict(talus_study(tmp_path, fallen_blocks(1, blocks), area))
    (tmp_path / "study.toml").write_text(study.to_toml())
    with pytest.raises(InputError, match=message):
        command(tmp_path / "study.toml", *options, "--out", tmp_path / "fit")
    assert not (tmp_path / "fit").exists()


def test_the_fit_narrows_the_miss_of_blocks_left_out_at_authume(reference_data, tmp_path):
    found, notices = calibrated(authume_study(reference_data, tmp_path))
    observed = pd.read_csv(reference_data / "sites/authume/observed_stops.csv")["runout_m"]
    np.testing.assert_allclose(found.exhibits.layers["deposits"]["runout_m"], observed, atol=0.5)
    assert found.summary.left_out.fitted_miss_m < found.summary.left_out.given_miss_m
    assert "fit-shortens-runouts" in notices
