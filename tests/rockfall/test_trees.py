"""Mapped single trees, from the kernel to a study."""

from dataclasses import replace

import numpy as np
import pytest

import gisrisk
from gisrisk.errors import InputError
from gisrisk.rockfall.campaign.obstacles import Obstacles, Trees
from gisrisk.rockfall.campaign.run import Tiling
from gisrisk.rockfall.kernel.state import STOPPED
from gisrisk.rockfall.trees import read_tree_file
from tests import hamlet as site
from tests.maps import GRID, NORTH, WEST, box, point, said, save_layer
from tests.rockfall.campaign.test_run import run, same
from tests.slopes import Slope, ends, ground, plane_profile

RADIUS = np.cbrt(0.75 / np.pi)


def among(slope, x, y, dbh_cm, **options):
    dropped = slope.campaign(
        ground("forest", stems_per_ha=0), obstacles=Obstacles.none(slope.grid, RADIUS), **options
    )
    trees = Trees(*np.broadcast_arrays(np.atleast_1d(x), y, dbh_cm, 0.5))
    landscape = replace(dropped.landscape, trees=trees)
    return type(dropped)(landscape, dropped.population, dropped._physics, dropped.seed, options.get("tiling"))


@pytest.mark.kernel
@pytest.mark.parametrize(("cell", "heading"), [(1.0, 0), (10.0, 30)])
def test_mapped_trees_stop_as_many_blocks_as_a_random_stand_of_their_density(cell, heading):
    slope, stems, dbh = Slope(plane_profile(38, 120), cell, heading, half_width=90), 400, 35.0
    stand = slope.campaign(ground("forest", stems_per_ha=stems, dbh_cm=dbh, dbh_sd_cm=0), drop_height_m=5)
    (west, south, east, north), shares = slope.grid.bounds, []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        x, y = rng.uniform(
            [west, south], [east, north], (round(stems * (east - west) * (north - south) / 1e4), 2)
        ).T
        shares.append(np.mean(ends(among(slope, x, y, dbh, seed=seed, drop_height_m=5), 100)["drop"] < 60))
    expected = np.mean(ends(stand, 10_000)["drop"] < 60)
    assert 0.15 < expected < 0.85
    assert np.mean(shares) == pytest.approx(expected, abs=4 * np.std(shares) / np.sqrt(60) + 0.02)


@pytest.mark.kernel
def test_a_block_is_stopped_at_the_stem_itself_and_not_by_its_cell():
    slope = Slope(plane_profile(38, 100), 10.0, half_width=60)
    log = ends(among(slope, 12.3, 1.7, 150.0), 3000)
    x, y = slope.grid.west + log["x"], slope.grid.north - log["y"]
    at_the_stem = (np.hypot(x - 12.3, y - 1.7) < 0.35 * 1.5 + 0.01) & (log["element"] == STOPPED)
    assert 0.03 < at_the_stem.mean() < 0.2  # it is 1 m wide, in a stream of about 10 m
    assert np.mean(x > 30) > 0.7


@pytest.mark.kernel
def test_tiles_and_threads_change_no_bit_among_mapped_trees():
    slope, (x, y) = (
        Slope(plane_profile(38, 150), 2.0, half_width=60),
        np.random.default_rng(0).uniform(-60, 140, (2, 900)),
    )
    tiled = among(slope, x, y, 30.0, tiling=Tiling(16, margin_m=10, whole_below=0))
    assert same(run(among(slope, x, y, 30.0), 9000), run(tiled, 9000, workers=2))


def risks(folder, dbh_cm, **tables):
    """Today's and after a clear-cut, with a tree every 4 m in the hamlet's forest."""
    east, south = np.mgrid[42:100:4, 2:200:4].reshape(2, -1) + np.random.default_rng(0).uniform(
        -1, 1, (2, 750)
    )
    save_layer(folder / "trees.gpkg", list(map(point, east, south)), BHD=[dbh_cm] * 750)
    rockfall = {"trees": {"points": "trees.gpkg", "dbh_field": "bhd"}, "volume_m3": 1}
    felling = [{"name": "Cut", "replace": {"forest": "grassland"}}]
    result = gisrisk.run(site.study(folder, rockfall=rockfall, scenario=felling, **tables))
    return [each.summary["risk_m2_per_year"] for each in (result, result.scenarios["Cut"])]


def test_mapped_trees_replace_the_land_covers_stems_and_fall_with_its_forest(hamlet):
    (thin, cut), (thick, also_cut) = risks(hamlet, 3), risks(hamlet, 60)
    random_stand = gisrisk.run(site.study(hamlet, rockfall={"volume_m3": 1})).summary["risk_m2_per_year"]
    assert thick < 0.5 * random_stand < 0.4 * thin
    assert cut == also_cut > thin


def test_trees_where_the_land_cover_has_none_leave_a_notice(hamlet):
    save_layer(hamlet / "trees.gpkg", [point(110, 50), point(115, 60), point(300, 9)], dbh_cm=[30, None, 40])
    save_layer(hamlet / "survey.gpkg", [box(100, 0, 200, 200)])
    trees = {"points": "trees.gpkg", "area": "survey.gpkg"}
    result = gisrisk.run(site.study(hamlet, rockfall={"trees": trees, "blocks_per_cell": 1}))
    for text in (
        "1 of 1 trees stand where the land cover has no stems",
        "1 tree had no diameter",
        "1 tree outside",
    ):
        assert said(result.warnings, text)


X, Y = int(WEST) + 10, int(NORTH) - 20


@pytest.mark.parametrize(
    "text",
    [
        f"{X}.5 {Y} 31.5\n{X}\t{Y}   12\n",
        f"\ufeff {X}.5,{Y},31.5\r\n\r\n{X},{Y},12",
        f"{X}.5, {Y}, 31.5\n{X}, {Y}, 12",
        f"{X},5;{Y};31,5\n{X};{Y};12\n",
        f"{X},5 {Y} 31,5\n{X} {Y} 12\n",
        f"id;X;Y;DBH (cm)\n1;{X},5;{Y};31,5\n2;{X};{Y};12\n3;0;0;12\n",
    ],
)
def test_a_tree_file_in_any_spelling(tmp_path, text):
    (tmp_path / "trees.txt").write_text(text, "utf-8")
    trees = read_tree_file(tmp_path / "trees.txt", GRID)
    assert (trees.x.tolist(), trees.y.tolist(), trees.dbh_cm.tolist()) == ([X + 0.5, X], [Y, Y], [31.5, 12])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{X} {Y} 0.3", "in cm, not in m"),
        (f"{X} {Y} 30\n{X} {Y} 900", "tree 2 has a diameter of 900"),
        (f"{X} {Y} 30\n{X} {Y} thick", "tree 2 does not have three numbers"),
        (f"{X} {Y} 30\n{X} {Y} 30 5", "different numbers of values"),
        (f"1 {X} {Y} 30", "4 columns and no header"),
        (f"{Y} {X} 30", "no tree stands on the DEM"),
    ],
)
def test_a_flawed_tree_file(tmp_path, text, message):
    (tmp_path / "trees.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_tree_file(tmp_path / "trees.txt", GRID)
