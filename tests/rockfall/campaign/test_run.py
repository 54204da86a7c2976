"""Weights, maps, and a result that no way of dividing the work can change."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.grid import Grid
from gisrisk.core.impacts import BATCHES, standard_error
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.risk.buildings import annual_sum_by_batch
from gisrisk.rockfall.campaign import chunk, precision
from gisrisk.rockfall.campaign import run as campaigns
from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.campaign.hits import ON_BUILDINGS, sum_log
from gisrisk.rockfall.campaign.maps import CellMaps
from gisrisk.rockfall.campaign.obstacles import Barriers, Obstacles
from gisrisk.rockfall.campaign.precision import PrecisionSampler, carrying
from gisrisk.rockfall.campaign.run import Tiling, Totals
from gisrisk.rockfall.campaign.sampling import ALL_EVENTS, Allocation, draw_strata, populate
from gisrisk.rockfall.damage import rockfall_damage
from gisrisk.rockfall.kernel import tally
from gisrisk.rockfall.kernel.state import BARRIER
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.volumes import CROLLES, class_edges
from gisrisk.site.terrain.profile import Profile
from tests.slopes import Slope, campaign, ground, plane_profile, uniform_cover, whole_log

pytestmark = pytest.mark.kernel


def run(campaign, blocks, workers=1):
    totals = Totals()
    summing = lambda log, strata, source: sum_log(log, strata, source, None)  # noqa: E731
    campaign.run(Allocation.even(campaign.population, blocks), summing, totals, Runner(workers), "")
    return totals


def maps_of(campaign, blocks):
    lowest = float(campaign.laws.lowest_energy) / 1000
    totals = run(campaign, blocks)
    return CellMaps(
        totals.ledgers["cells"], campaign.landscape.dem, lowest, 1 / ALL_EVENTS, totals.common_weight
    )


def same(first, second):
    first, second = first.sums(), second.sums()
    return first.keys() == second.keys() and all(np.array_equal(first[name], second[name]) for name in first)


def valley(**options):
    """Gullies, holes, forest and houses, with sources all over."""
    grid, rng = Grid(0, 450, 5.0, 90, 120), np.random.default_rng(3)
    rows, cols = np.mgrid[:90, :120]
    z = 500 * np.exp(-cols / 50) + 4 * np.sin(rows / 4) + rng.normal(0, 0.2, grid.shape)
    z[40:46, 50:56] = np.nan
    dem = Raster.from_array(z.astype(np.float32), grid)
    cover = uniform_cover(grid, ground("young_forest"))
    cover.overrides["stems_per_ha"] = Raster.from_array(rng.integers(0, 300, grid.shape), grid)
    houses = shapely.buffer(
        shapely.points(rng.uniform(250, 400, 12), rng.uniform(0, 450, 12)), 6, cap_style="square"
    )
    obstacles = Obstacles.none(grid, 1.7).with_buildings(houses, np.inf)
    return campaign(dem, cover, np.flatnonzero((cols < 30) & (rows % 3 == 0)), (1, 20), obstacles, **options)


def test_threads_chunks_and_full_buffers_change_no_bit(monkeypatch):
    alone = run(valley(), 12)
    assert len(alone.sums()["buildings"].keys) > 100
    assert same(alone, run(valley(), 12, workers=2))
    monkeypatch.setattr(campaigns, "_BLOCKS_PER_CHUNK", (700, 700))
    monkeypatch.setattr(chunk, "_LOG_ROWS", 600)
    monkeypatch.setattr(chunk, "_ENTRIES", tally.TRAIL_LENGTH + 3000)
    monkeypatch.setattr(chunk, "_ROWS", tally.SQUARE_CELLS * tally.CHANNELS + 100)
    assert same(alone, run(valley(), 12, workers=2))
    assert not same(alone, run(valley(seed=1), 12))


@pytest.mark.parametrize("side", [16, 50])
def test_tiles_change_no_bit_even_when_blocks_outrun_their_margin(side):
    assert same(run(valley(), 6), run(valley(tiling=Tiling(side, margin_m=10, whole_below=0)), 6, workers=2))


@given(st.floats(0.05, 60), st.integers(0, 1000))
def test_weights_add_up_to_each_class_with_any_number_of_blocks(blocks, seed):
    sources = Sources(np.arange(20_000), np.random.default_rng(0).uniform(100, 200, 20_000))
    population = populate(sources, class_edges((1, 20)), CROLLES, 2600)
    strata, _ = draw_strata(population, Allocation.even(population, blocks), sources.cells, 500, (seed, 0))
    shares = np.bincount(strata["size"], strata["count"] * (strata["weight"] / ALL_EVENTS))
    assert shares == pytest.approx(
        population.class_share, rel=1e-6 if blocks > 19.001 else 0.01 + 0.03 / blocks**0.5
    )
    assert strata["count"].sum() == pytest.approx(20_000 * blocks, abs=20)


def test_the_frequency_of_crolles_and_of_a_design_block():
    sources = Sources(np.arange(2), np.array([27.85e4, 100e4]))
    events = {v: populate(sources, class_edges(v), CROLLES, 2600).events_per_year for v in [(1, 20), 20, 0.5]}
    assert events == {
        (1, 20): pytest.approx(1.89, abs=0.005),
        20: pytest.approx(0.0051, abs=5e-5),
        0.5: pytest.approx(1.89 * 2**0.7, abs=0.01),
    }


def test_volumes_follow_the_law_within_their_class():
    slope = Slope(plane_profile(0, 40), half_width=20)
    volumes = whole_log(slope.campaign(ground(), volume=(1, 20)), 38_000)["mass"] / 2600
    assert np.bincount(volumes.astype(int))[1:].tolist() == [2000] * 19
    below = (1 - CROLLES.survival(1.4)) / (1 - CROLLES.survival(2.0))
    assert np.mean(volumes[volumes < 2] < 1.4) == pytest.approx(below, abs=0.035)


def cliff_line(cell, heading):
    """Sources along 400 m of a contour, above a plane that every block runs down."""
    slope = Slope(plane_profile(42, 160), cell, heading, half_width=230)
    x, y = slope.grid.centres(*np.indices(slope.grid.shape))
    aside = y * np.cos(slope.heading) - x * np.sin(slope.heading)
    cells = np.flatnonzero((np.abs(slope.distance - 20) < 10) & (np.abs(aside) < 200))
    return (
        slope,
        campaign(slope.dem, slope.cover(ground("vineyard")), cells),
        (np.abs(aside) < 80) & (np.abs(slope.distance - 100) < 25),
    )


@pytest.mark.parametrize(("cell", "heading"), [(2.0, 0), (10.0, 0), (20.0, 0), (5.0, 45), (3.0, 200)])
def test_frequency_is_for_ten_metres_of_slope_whatever_the_cells(cell, heading):
    slope, cliff, below = cliff_line(cell, heading)
    frequency = maps_of(cliff, 15_000 / len(cliff.population.sources)).frequency().values
    # The width is at right angles to a block's course, so its zigzag counts: a house is hit that much more.
    steps = whole_log(slope.campaign(ground("vineyard")), 300, every_step=True)
    descent = slope.distance_at(*to_map(slope.grid, steps))
    inside = (np.abs(descent[1:] - 100) < 25) & (np.diff(steps["stratum"]) == 0)
    zigzag = np.diff(steps["run"])[inside].sum() / np.diff(descent)[inside].sum()
    x, y = slope.grid.centres(*np.divmod(cliff.population.sources.cells, slope.grid.cols))
    aside = y * np.cos(slope.heading) - x * np.sin(slope.heading)
    cliff_m = np.sqrt(12 * aside.var() + cell**2)  # whole cells make it 380 to 400 m long
    assert frequency[below].mean() == pytest.approx(zigzag * 10 / cliff_m, rel=0.03)


def test_maps_give_the_percentiles_of_the_blocks_themselves():
    slope = Slope(plane_profile(42, 160), 2.0, half_width=80)
    line = Barriers(np.array([shapely.LineString([(99, -99), (99, 99)])]), np.zeros(1), np.zeros(1))
    falling = slope.campaign(
        ground("scree", stems_per_ha=0), obstacles=Obstacles.none(slope.grid, 0).with_barriers(line)
    )
    crossing, maps = (log := whole_log(falling, 20_000))[log["kind"] == BARRIER], maps_of(falling, 20_000)
    rasters = maps.rasters()

    def middle(raster):
        return raster.at(np.full(5, 100.0), np.arange(-4.0, 5, 2)).mean()

    near = crossing[np.abs(slope.grid.north - crossing["y"]) < 5]
    assert middle(rasters["energy_95"]) == pytest.approx(np.percentile(near["energy"], 95) / 1000, rel=0.06)
    assert middle(rasters["energy_mean"]) == pytest.approx(near["energy"].mean() / 1000, rel=0.04)
    assert middle(rasters["height_95"]) == pytest.approx(
        np.percentile(near["height"], 95), rel=0.095
    )  # half a bin
    energy_line = np.degrees(np.arctan2(near["drop"], near["run"])).mean()
    assert middle(rasters["energy_line"]) == pytest.approx(energy_line, abs=0.7)
    assert middle(maps.passing(300)) / middle(maps.passing()) == pytest.approx(
        np.mean(near["energy"] > 3e5), abs=0.03
    )


def test_each_block_passes_a_cell_once_and_is_deposited_once():
    bowl = Profile(np.array([0, 60, 120.0]), np.array([60, 0, 60.0]))
    slope = Slope(bowl, 2.0, half_width=100)
    rasters = maps_of(slope.campaign(ground("road"), law="classic", turn_scale=0), 300).rasters()
    assert rasters["passages"].values.max() == rasters["deposits"].values.sum() == 300


def test_a_line_is_supported_by_the_blocks_that_carry_its_frequency():
    slope = Slope(plane_profile(42, 100), half_width=40)
    mixed = slope.campaign(ground(), volume=(1, 20))
    at_source = maps_of(mixed, 1900).effective_passages().at(0.0, 0.0)
    assert at_source == pytest.approx(100 / np.sum(mixed.population.class_share**2), rel=0.01)


def test_the_buildings_that_carry_the_risk():
    assert carrying(np.array([1.0, 60, 0, 30, 6, 3])).tolist() == [1, 3, 4]
    assert not len(carrying(np.zeros(3)))


def risk_by_batch(totals, rounds):
    impacts = ON_BUILDINGS.impacts(totals.ledgers["buildings"].between(), 1 / (ALL_EVENTS * rounds))
    return annual_sum_by_batch(impacts, 12, rockfall_damage(impacts.intensity))


def test_sampling_to_a_precision_is_unbiased_and_keeps_its_word(monkeypatch):
    monkeypatch.setattr(precision, "_PILOT_BLOCKS", (1000, 1000))
    uniform = risk_by_batch(run(valley(seed=9), 500, workers=2), 1)
    truth, scores = uniform.sum(axis=1), []
    rows = carrying(truth)
    for seed in range(3):
        falling = valley(seed=seed)
        edges = falling.landscape.obstacles.edges
        corners = shapely.multipoints(
            np.column_stack([edges["x0"], 450 - edges["y0"]]), indices=edges["element"]
        )
        sampler = PrecisionSampler(
            falling, shapely.convex_hull(corners), lambda _, kj: rockfall_damage(kj), Runner(2)
        )
        totals, rounds, _ = sampler.sample(0.08, 10**7)
        found = risk_by_batch(totals, rounds)
        assert precision.worst_error(found) <= 0.0801
        assert found.shape == (12, BATCHES)
        assert totals.sums()["fates"].values.sum() / (ALL_EVENTS * rounds) == pytest.approx(1, abs=0.1)
        scores += list(
            ((found.sum(axis=1) - truth) / np.hypot(standard_error(found), standard_error(uniform)))[rows]
        )
    assert len(scores) >= 9
    assert abs(np.mean(scores)) < 0.8
    assert np.abs(scores).max() < 3.5
