"""Rockfall's design events, under a straight cliff."""

import numpy as np
import pytest
from affine import Affine
from scipy import stats

import gisrisk
from gisrisk.core.outcome import DesignRequest
from gisrisk.core.work.runner import Runner
from gisrisk.rockfall.campaign.run import Campaign
from gisrisk.rockfall.scenarios import outline
from gisrisk.rockfall.volumes import CROLLES
from tests import hamlet as site
from tests.design_blocks import model_of, shares_beyond
from tests.maps import NORTH, WEST, box, save_layer, save_raster

pytestmark = pytest.mark.filterwarnings("ignore::gisrisk.AssumptionWarning")
ONE = Runner(1)


def slope(
    folder, sources, rows=60, ends=(0, 20, 60, 500, 900), heights=(500, 498, 420, 170, 100), **rockfall
):
    """On cells of 10 m, falling to the east. `sources` holds the polygons and their fields."""
    ground = np.tile(np.interp(np.arange(5, ends[-1], 10), ends, heights), (rows, 1)).astype(np.float32)
    save_raster(folder / "dem.tif", ground, Affine(10, 0, WEST, 0, -10, NORTH))
    save_layer(folder / "cliff.gpkg", sources.pop("shapes"), **sources)
    content = {"layers": {"dem": "dem.tif"}, "rockfall": {"sources": "cliff.gpkg", **rockfall}}
    return model_of(gisrisk.Study.from_dict(content, folder))


def volumes(model, years):
    return model.scenarios(model.today, None).blocks.volumes_m3(years)


def events(model, years=300, perimeter=None):
    return model.design_events(model.today, ONE, None, DesignRequest((years,), perimeter)).intensity[years]


@pytest.mark.parametrize(("years", "volume"), [(30, 0.3), (100, 1.4), (300, 2.8)])
def test_a_long_cliff_sheds_the_blocks_of_one_hectare(tmp_path, years, volume):
    found = volumes(slope(tmp_path, {"shapes": [box(20, 50, 60, 550)]}), years)
    assert found == pytest.approx(volume, abs=0.06)
    assert CROLLES.rate_per_hm2 * CROLLES.exceeding(found) == pytest.approx(1 / years)


def test_a_small_cliff_counts_its_own_surface_however_it_is_cut(tmp_path):
    lone, whole = box(30, 500, 40, 510), [box(30, 100, 50, 200)]
    cut = [box(30, top, 50, top + 20) for top in range(100, 200, 20)]
    first, second = (slope(tmp_path, {"shapes": [*shapes, lone]}) for shapes in (whole, cut))
    np.testing.assert_array_equal(volumes(first, 300), volumes(second, 300))
    surface_hm2 = np.array([20, 1]) * 100 * np.hypot(1, 78 / 40) / 1e4
    found = volumes(first, 300)[[0, -1]]
    assert CROLLES.rate_per_hm2 * surface_hm2 * CROLLES.exceeding(found) == pytest.approx(1 / 300, rel=1e-3)


def test_a_higher_rate_acts_as_a_longer_period(tmp_path):
    model = slope(tmp_path, {"shapes": [box(20, 50, 60, 550)]})
    own = slope(tmp_path, {"shapes": [box(20, 50, 60, 550)], "rate_per_hm2": [10 * CROLLES.rate_per_hm2]})
    assert volumes(model.scaled(10), 30) == pytest.approx(volumes(model, 300))
    assert volumes(own, 30) == pytest.approx(volumes(model, 300))


def test_a_geologists_volumes_come_first(tmp_path):
    fields = {"volume_30": [1, None], "volume_100": [4, None], "volume_300": [12, None]}
    shapes = [box(30, 100, 50, 200), box(30, 400, 50, 500)]
    model = slope(tmp_path, {"shapes": shapes, **fields}, design_volumes_m3=[0.1, 0.2, 0.2])
    found = [volumes(model, years)[[0, -1]].tolist() for years in (30, 150, 1000)]
    assert np.array(found) == pytest.approx(np.array([[1, 0.1], [6, 0.2], [40, 0.2]]))
    with pytest.raises(gisrisk.InputError, match="feature 1 needs all of volume_30"):
        slope(tmp_path, {"shapes": shapes, **fields, "volume_100": [None, None]})


def test_on_a_long_open_slope_under_two_blocks_in_100_stop_beyond_the_outline(tmp_path, monkeypatch):
    ground = {"ends": (0, 20, 60, 900, 1600), "heights": (700, 698, 620, 135, 0), "rows": 100}
    cliff = box(30, 300, 50, 700)
    model = slope(tmp_path, {"shapes": [cliff]}, design_volumes_m3=[3, 3, 3], **ground)
    intensity = events(model)
    assert 0 < shares_beyond(model, 300, intensity, 300)[0] < 0.02
    # The worst stretch leaves 1.0 ± 0.2 % with these counts; with the usual ones, 2 % is under 4 SD away.
    many = slope(tmp_path, {"shapes": [cliff]}, design_volumes_m3=[3, 3, 3], blocks_per_cell=600, **ground)
    assert shares_beyond(many, 300, events(many), 1000)[1].max() < 0.02
    assert (intensity.at(WEST + 35, NORTH - np.arange(305, 700, 10)) > 0).all()
    monkeypatch.setattr(outline.Fan, "share_left_out", 1.0)  # the line of reach probability alone
    assert shares_beyond(model, 300, events(model), 100)[0] > 0.05


def test_a_large_face_drops_as_many_pairs_of_blocks_as_a_small_one(tmp_path):
    faces = [box(30, 10, 40, 20), box(30, 100, 50, 110), box(30, 200, 50, 360), box(10, 400, 200, 590)]
    model = slope(tmp_path, {"shapes": faces})
    blocks, cells = np.unique(model.scenarios(model.today, None).blocks_by_source, return_counts=True)
    assert dict(zip(blocks, cells, strict=True)) == {100: 1 + 2, 25: 32, 10: 19 * 19}


@pytest.mark.parametrize("blocks", [300, 600, 2000, 50_000])
def test_the_share_left_out_of_few_blocks_keeps_the_real_share_under_2_in_100(blocks):
    # Beyond the (k + 1)th farthest of n blocks lies a share that follows Beta(k + 1, n − k).
    left_out = int(outline.Fan(None, None, None, blocks).share_left_out * blocks)
    assert stats.beta(left_out + 1, blocks - left_out).cdf(0.02) > 0.995


def test_cliffs_that_cannot_reach_the_perimeter_drop_no_block_and_change_nothing_in_it(tmp_path, monkeypatch):
    ground = {"ends": (0, 20, 60, 160, 400), "heights": (500, 498, 420, 360, 360), "rows": 120}
    model = slope(tmp_path, {"shapes": [box(30, 100, 50, 200), box(30, 1000, 50, 1100)]}, **ground)
    everywhere, dropped, run = events(model).values, [], Campaign.run

    def counted_run(campaign, allocation, *more, **options):
        dropped.append(allocation.blocks)
        run(campaign, allocation, *more, **options)

    monkeypatch.setattr(Campaign, "run", counted_run)
    confined = events(model, perimeter=box(100, 0, 400, 300)).values
    assert dropped == [2 * 200, 20 * 32]  # 100 · √(200 m² / 2,000 m²) a cell
    assert everywhere[:30, 10:].any()
    np.testing.assert_array_equal(confined[:30], everywhere[:30])


def test_in_a_study_the_cliff_and_its_talus_are_zoned_and_no_house_shields_the_ground(hamlet):
    tables = {"zoning": {"method": "scenarios"}, "rockfall": {"blocks_per_cell": 30}}
    result = gisrisk.run(site.study(hamlet, **tables))
    zones, sources = result.rasters["rockfall/zones"].values, result.rasters["rockfall/release"].values > 0
    assert np.isin(zones[sources], [3, 4]).all()
    assert np.isin(zones[2:-2, 8:12], [2, 3, 4]).all()
    assert (zones[:, -10:] == 0).all()
    unbuilt = gisrisk.run(site.study(hamlet, layers={"buildings": None}, **tables))
    assert unbuilt.summary["zoning"] == result.summary["zoning"]


def test_an_observed_line_counts_each_block_once_and_scales_the_whole_result(hamlet):
    zigzag = site.line((44, -10), (44, 210), (46, 210), (46, -10))
    save_layer(hamlet / "foot.gpkg", [zigzag])
    tables = {"layers": {"landcover": None}, "rockfall": {"events_per_year": 0.5, "blocks_per_cell": 19}}
    record = {"hazard": "rockfall", "where": "foot.gpkg", "events": 100, "years": 50}
    before = gisrisk.run(site.study(hamlet, **tables))
    after = gisrisk.run(site.study(hamlet, observation=[record], **tables))
    rockfall = after.summary["rockfall"]
    assert 0.9 * 25 < rockfall["observations"][0]["simulated_events"] <= 25.001  # a few leave the DEM's sides
    assert (factor := rockfall["frequency_factor"]) == pytest.approx(4, rel=0.12)
    assert rockfall["events_per_year"] == pytest.approx(0.5 * factor)
    for field in ("rf_risk", "rf_freq", "life_risk"):
        assert after.buildings[field].to_numpy() == pytest.approx(
            factor * before.buildings[field], nan_ok=True
        )
    assert after.buildings["rf_preach"].to_numpy() == pytest.approx(
        before.buildings["rf_preach"], nan_ok=True
    )
