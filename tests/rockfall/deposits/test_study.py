"""Mapped blocks in a study."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gisrisk
from gisrisk.core.records import plain
from gisrisk.errors import InputError
from gisrisk.rockfall.deposits.compare import compare
from gisrisk.study.pipeline import run_into
from tests.rockfall.deposits.surveys import (
    SOUTH,
    WEST,
    box,
    fallen_blocks,
    layer,
    saved,
    talus_study,
    trial_of,
)

WHOLE = box(0, 300)


def point(east, north=100):
    return shapely.Point(WEST + east, SOUTH + north)


def run(content):
    result = gisrisk.run(gisrisk.Study.from_dict(content), workers=1)
    return result, {notice["code"]: notice for notice in result.summary["notices"]}


def test_a_block_beyond_the_simulated_ones_is_named_in_every_output(tmp_path):
    strays = layer([point(280), point(60, 195)], volume_m3=[1.0, 1.0])  # too far, and too far aside
    blocks = pd.concat([fallen_blocks(1, 40), strays], ignore_index=True)
    content = talus_study(tmp_path, blocks, box(0, 200, 20, 180))
    content["scenario"] = [{"name": "Meadow", "replace": {"wasteland": "grassland"}}]
    result = run_into(gisrisk.Study.from_dict(content), tmp_path / "out", workers=1)
    found = result.summary["rockfall"]["deposits"]
    assert (found["blocks"], found["surveyed_blocks"], found["beyond"]) == (42, 40, 2)
    written = gpd.read_file(tmp_path / "out/results.gpkg", layer="deposits").set_index("input_fid")
    assert (
        list(written.index[written["beyond"]])
        == list(written.index[written["farther_share"].isna()])
        == [41, 42]
    )
    assert written["runout_m"][41] == pytest.approx(280 - 14, abs=0.1)
    said = "2 of 42 mapped blocks lie beyond the simulated ones."
    assert result.warnings[0].startswith(said)
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert said in report
    assert "Mapped and simulated blocks in the surveyed area" in report
    assert (tmp_path / "out/rockfall/mapped_blocks.png").exists()
    assert "deposits" not in result.scenarios["Meadow"].summary["rockfall"]


def test_the_blocks_change_no_map(tmp_path):
    content = talus_study(tmp_path, fallen_blocks(1, 20))
    with_blocks, notices = run(content)
    del content["rockfall"]["deposits"]
    maps = [result.rasters["rockfall/frequency"].values for result in (with_blocks, run(content)[0])]
    np.testing.assert_array_equal(*maps)
    assert with_blocks.summary["rockfall"]["deposits"]["agreement"] is None
    assert "deposits-disagree" not in notices


@pytest.mark.parametrize(("factor", "verdict", "rank"), [(0.7, "longer", 1), (1.6, "shorter", 3)])
def test_other_ground_than_the_studys_is_noticed(tmp_path, factor, verdict, rank):
    result, notices = run(talus_study(tmp_path, fallen_blocks(factor, 80), WHOLE))
    assert result.summary["rockfall"]["deposits"]["agreement"] == verdict
    assert notices["deposits-disagree"]["rank"] == rank


@pytest.mark.parametrize("area", [WHOLE, box(0, 105), box(115, 300)], ids=["whole", "upper", "lower"])
def test_the_models_own_blocks_rank_evenly_in_any_area_and_size(tmp_path, area):
    comparison = compare(trial_of(talus_study(tmp_path, fallen_blocks(1, 450), area)))
    for _, shares in comparison.layer().dropna().groupby("volume_m3")["farther_share"]:
        assert shares.mean() == pytest.approx(0.5, abs=4 / np.sqrt(12 * len(shares)))


def test_an_area_that_no_simulated_block_reaches(tmp_path):
    result, notices = run(talus_study(tmp_path, layer([point(280), point(290)]), box(270, 300)))
    found = result.summary["rockfall"]["deposits"]
    assert (found["beyond"], found["simulated"], found["miss_m"]) == (2, None, None)
    assert "Hardly any" in notices["deposits-disagree"]["text"]
    assert "the study, 1 to" in notices["deposit-sizes-assumed"]["text"]


def test_blocks_with_no_source_above_them(tmp_path):
    _, notices = run(talus_study(tmp_path, layer([point(3)])))
    assert "no source of the study stands above" in notices["deposits-beyond"]["text"]


def test_the_answer_does_not_depend_on_how_the_survey_was_drawn_or_saved(tmp_path):
    blocks = fallen_blocks(1.2, 30)
    area = shapely.union_all(blocks.geometry[:20]).convex_hull  # with blocks on its corners
    expected = compare(trial_of(talus_study(tmp_path, blocks, area))).summary

    outlines = layer(blocks.buffer(0.6), MASS_KG=(2600 * blocks["volume_m3"]).astype(str).to_numpy())
    pieces = layer([area & box(0, 100), area & box(100, 300), area & box(90, 110)])
    redrawn = talus_study(tmp_path, outlines[::-1].to_crs(4326), pieces.to_crs(32631))
    variants = [compare(trial_of(redrawn)).summary]
    grouped = talus_study(tmp_path, blocks, area)
    blocks.dissolve("volume_m3").reset_index().to_file(tmp_path / "groups.shp")
    grouped["rockfall"]["deposits"] = str(tmp_path / "groups.shp")
    variants.append(compare(trial_of(grouped)).summary)
    for found in variants:
        pd.testing.assert_frame_equal(
            *(pd.json_normalize(plain(each)) for each in (found, expected)), rtol=1e-4
        )


def test_blocks_off_the_dem_or_with_no_size_are_reported(tmp_path):
    blocks = layer([point(90), point(100), point(110), point(400), None], volume_m3=[0.5, 0.5, 0, 1, 1])
    result, notices = run(talus_study(tmp_path, blocks))
    assert result.summary["rockfall"]["deposits"]["blocks"] == 3
    assert "1 of 4 blocks are not on the DEM" in notices["deposits-off-dem"]["text"]
    assert "the other blocks, 0.5 to 0.5" in notices["deposit-sizes-assumed"]["text"]
    assert "1 feature with no point" in notices["features-left-out"]["text"]


@pytest.mark.parametrize(
    ("blocks", "area", "message"),
    [
        (layer([box(50, 150)]), None, "blocks.gpkg: feature 1 covers 20,000 m²"),
        (layer([box(50, 150).boundary]), None, "blocks.gpkg: it holds no points or polygons"),
        (layer([point(90)], volume_m3=[2600.0]), None, "feature 1 has a volume_m3 of 2600"),
        (layer([point(90)], mass_kg=["heavy"]), None, "'heavy' in the field 'mass_kg'"),
        (layer([point(900)]), None, "does not overlap the DEM"),
        (layer([point(90)]), box(200, 300), "area.gpkg: none of the blocks"),
        (layer([point(90)]), point(90), "area.gpkg: it holds no polygons"),
    ],
)
def test_a_bad_survey_is_refused(tmp_path, blocks, area, message):
    with pytest.raises(InputError, match=message):
        run(talus_study(tmp_path, blocks, area))


def test_unmeasured_blocks_take_the_volumes_that_the_sources_have_of_their_own(tmp_path):
    content = talus_study(tmp_path, layer([point(90)]))
    halves = layer([box(8, 16, 80, 100), box(8, 16, 100, 120)], volume_m3=[0.5, 4], events_per_year=[3, 1])
    content["rockfall"]["sources"] = saved(tmp_path, "halves.gpkg", halves)
    (volumes,) = trial_of(content).sizes.volume_quantiles
    assert set(volumes) == {0.5, 4}
    assert np.mean(volumes == 4) == pytest.approx(0.25, abs=0.02)


def test_an_area_needs_its_blocks(tmp_path):
    rockfall = {"surveyed_area": saved(tmp_path, "area.gpkg", layer([WHOLE]))}
    with pytest.raises(InputError, match="surveyed_area needs deposits"):
        gisrisk.Study.from_dict({"layers": {"dem": "dem.tif"}, "rockfall": rockfall})
