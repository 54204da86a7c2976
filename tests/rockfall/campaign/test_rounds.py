"""With a store, only the sources that reach a change are run again, and no bit differs from a fresh run."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.io.saving.store import FolderStore
from gisrisk.rockfall.campaign import rounds
from gisrisk.rockfall.campaign import run as campaigns
from gisrisk.rockfall.campaign.hits import sum_log
from gisrisk.rockfall.campaign.obstacles import Barriers, Obstacles, Trees
from gisrisk.rockfall.campaign.run import Campaign, Tiling
from gisrisk.rockfall.campaign.sampling import Allocation
from gisrisk.rockfall.campaign.totals import Totals
from tests.slopes import campaign, ground, uniform_cover

pytestmark = pytest.mark.kernel

GRID = Grid(0, 1500, 5.0, 300, 70)  # longer than a tile of the kernel
BLOCKS = 4
TILED = Tiling(100, margin_m=10, whole_below=0)


@pytest.fixture(scope="module")
def slope():
    """A long band of cliffs above gullies, a hole and some houses."""
    rng, (rows, cols) = np.random.default_rng(3), np.indices(GRID.shape)
    z = 200 * np.exp(-cols / 25) + 2 * np.sin(rows / 4) + rng.normal(0, 0.2, GRID.shape)
    z[40:46, 20:26] = np.nan
    houses = shapely.buffer(
        shapely.points(rng.uniform(100, 200, 30), rng.uniform(0, 1500, 30)), 6, cap_style="square"
    )
    obstacles = Obstacles.none(GRID, 1.7).with_buildings(houses, np.inf)
    dem, sources = Raster.from_array(z.astype(np.float32), GRID), np.flatnonzero((cols > 1) & (cols < 5))
    return campaign(dem, uniform_cover(GRID, ground("young_forest")), sources, (1, 20), obstacles)


@pytest.fixture
def simulated(monkeypatch):
    """The blocks of each chunk that is run during the test."""
    blocks, run_chunk = [], campaigns.run_chunk
    monkeypatch.setattr(campaigns, "_BLOCKS_PER_CHUNK", (900, 900))
    monkeypatch.setattr(
        campaigns, "run_chunk", lambda chunk: blocks.append(chunk.strata["count"].sum()) or run_chunk(chunk)
    )
    return blocks


def changed(slope, tiling=None, **changes):
    return Campaign(replace(slope.landscape, **changes), slope.population, slope._physics, slope.seed, tiling)


def net(slope, y, height=4.0, capacity=2000.0, x=80.0):
    lines = np.array([shapely.LineString([(x, y), (x + 9, y + 40)])])
    return {
        "obstacles": slope.landscape.obstacles.with_barriers(
            Barriers(lines, np.array([height]), np.array([capacity]))
        )
    }


def stand(slope, y, x=60.0, parameter="stems_per_ha", value=2000.0):
    east, north = GRID.centres(*np.indices(GRID.shape))
    cover, inside = slope.landscape.cover, (abs(east - x) < 6) & (abs(north - y) < 6)
    values = np.where(inside, value, cover.parameter(parameter).values)
    return {"cover": replace(cover, overrides={parameter: Raster.from_array(values, GRID)})}


def trees(_, y, x=60.0):
    return {"trees": Trees(np.full(9, x), y + np.arange(9.0), np.full(9, 90.0), np.zeros(9))}


def run(campaign, folder=None, harm=None, maps=True):
    totals, runner = Totals(), Runner(1, store=folder and FolderStore(folder))
    summing = lambda *chunk: sum_log(*chunk, harm)  # noqa: E731
    campaign.run(Allocation.even(campaign.population, BLOCKS), summing, totals, runner, "", maps=maps)
    return totals


def same(first, second):
    names = first.ledgers.keys() | second.ledgers.keys()
    return first.trajectories == second.trajectories and all(
        np.array_equal(first.ledgers[name].between(), second.ledgers[name].between()) for name in names
    )


@pytest.mark.parametrize("tiling", [None, TILED])
@pytest.mark.parametrize("change", [net, stand, trees])
def test_a_small_change_reruns_few_sources_and_equals_a_fresh_run(slope, tmp_path, simulated, change, tiling):
    today = run(changed(slope, tiling), tmp_path)
    for y in (150.0, 700.0):
        variant, _ = change(slope, y), simulated.clear()
        mended = run(changed(slope, tiling, **variant), tmp_path)
        assert 0 < sum(simulated) < today.trajectories / 3
        simulated.clear()
        assert same(mended, run(changed(slope, tiling, **variant), tmp_path))
        assert not simulated
        assert same(mended, run(changed(slope, **variant)))
        assert not same(mended, today)


def test_any_change_from_any_earlier_state_equals_a_fresh_run(slope, tmp_path, simulated, monkeypatch):
    monkeypatch.setattr(campaigns, "CHECKPOINT_SECONDS", 0)
    rng = np.random.default_rng(0)
    for parameter, value in [("rn", 0.5), ("rg20", 2.0), ("dbh_sd_cm", 30.0), ("conifer_share", 0.13)] * 2:
        x, y = rng.uniform(10, 120, 3), rng.choice([220.0, 240.0, 900.0], 3)
        variant = net(slope, y[0], *rng.choice([1.0, 5.0, 3000.0], 2), x[0]) | trees(slope, y[1], x[1])
        variant |= stand(slope, y[2], x[2], parameter, value)
        maps = bool(rng.integers(3))
        assert same(
            run(changed(slope, **variant), tmp_path, maps=maps), run(changed(slope, **variant), maps=maps)
        )


def test_a_net_that_no_block_reaches_reruns_nothing(slope, tmp_path, simulated):
    today = run(slope, tmp_path)
    simulated.clear()
    assert same(today, run(changed(slope, **net(slope, 700, x=338.0)), tmp_path))
    assert not simulated


def test_another_harm_relief_or_seed_is_never_taken_for_the_stored_one(slope, tmp_path):
    def harm(scale):
        return lambda _, energy_kj: np.minimum(energy_kj / scale, 1)

    run(slope, tmp_path, harm(100.0))
    assert same(run(slope, tmp_path, harm(900.0)), run(slope, None, harm(900.0)))
    heights = slope.landscape.dem.values.copy()
    heights[100, 10] += 1
    other_seed = Campaign(slope.landscape, slope.population, slope._physics, slope.seed + 1)
    for other in (changed(slope, dem=Raster.from_array(heights, GRID)), other_seed):
        assert same(run(other, tmp_path, harm(100.0)), run(other, None, harm(100.0)))


def test_a_part_from_another_processor_is_taken_whole_or_not_at_all(slope, tmp_path, simulated, monkeypatch):
    monkeypatch.setattr(campaigns, "CHECKPOINT_SECONDS", np.inf)
    today = run(slope, tmp_path)
    monkeypatch.setattr(rounds, "this_machine", lambda: "another")
    simulated.clear()
    run(slope, tmp_path)
    assert not simulated
    run(changed(slope, **net(slope, 700)), tmp_path)
    assert sum(simulated) == today.trajectories


def test_each_damaged_entry_costs_only_time(slope, tmp_path):
    variant = changed(slope, **net(slope, 700))
    run(slope, tmp_path)
    expected = run(variant, tmp_path)
    entries = {path: path.read_bytes() for path in tmp_path.rglob("*.npz")}
    for damaged, content in entries.items():
        for path in tmp_path.rglob("*.npz"):
            path.unlink()
        for path in entries:
            path.write_bytes(entries[path] if path != damaged else content[:100] + content[140:])
        assert same(run(variant, tmp_path), expected)
