"""What must hold on any ground: mass, symmetry, and the same flow in any window."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.avalanche.flow import ground as ground_module
from gisrisk.avalanche.flow import run
from gisrisk.avalanche.flow.friction import SwissTable, Voellmy
from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.flow.run import CAMPAIGN, DESIGN, simulate
from gisrisk.avalanche.flow.slab import Slab, slab_in
from gisrisk.avalanche.flow.walls import Wall
from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from tests.avalanche.flow.sites import iou, turned_points, wooded
from tests.avalanche.flow.terrains import Frame, hillside, incline, rough_hillside

pytestmark = pytest.mark.kernel

FRAME = Frame(10)
FOREST = shapely.box(-250, -40, -100, 300)
USUAL = Voellmy(0.25, 1500)


def same(first, second):
    names = ("rows", "cols", "velocity", "depth", "deposit", "entrained_m3", "duration_s")
    return len(first.rows) > 0 and all(np.array_equal(getattr(first, n), getattr(second, n)) for n in names)


@pytest.mark.parametrize("entrainment", [0, 0.5])
@given(seed=st.integers(0, 99), degrees=st.floats(0, 360), depth=st.floats(0.3, 3), forest=st.booleans())
def test_mass_is_kept(entrainment, seed, degrees, depth, forest):
    frame = Frame(10, degrees)
    cover = wooded(frame.shape(FOREST), frame.grid) if forest else None
    ground = frame.ground(rough_hillside(seed), entrainment, cover=cover)
    flow = simulate(ground, frame.slab(-400, -330, 60, depth), USUAL, replace(CAMPAIGN, reach_speed_ms=0))
    gained = flow.release_m3 + flow.entrained_m3
    assert flow.deposited_m3 + flow.held_m3 + flow.lost_m3 == pytest.approx(gained, rel=1e-5)
    assert (flow.entrained_m3 > 0, flow.held_m3 > 0) == (entrainment > 0, forest)
    assert flow.deposit.min() >= 0


def test_a_flow_takes_all_the_cover_in_its_way_and_none_under_its_slab():
    cover = FRAME.dem(lambda s, t: np.where((abs(t) < 20) & (s > -500) & (s < -200), 0.06, 0))
    flow = simulate(FRAME.ground(hillside, cover), FRAME.slab(-500, -400, 100, 2), USUAL, DESIGN)
    surface = 40 * 200 / np.cos(np.radians(30))
    assert flow.entrained_m3 == pytest.approx(surface * 0.06 * 100 / 300, rel=0.005)
    assert flow.release_m3 == pytest.approx(200 * 100 * 2 / np.cos(np.radians(30)), rel=0.005)


@pytest.mark.parametrize("end", [600, 200])
def test_snow_that_leaves_the_dem_or_its_data_is_counted_as_lost(end):
    ground = FRAME.ground(lambda s, t: np.where(s < end, incline(35)(s, t), np.nan))
    flow = simulate(ground, FRAME.slab(0, 100, 50, 2), USUAL, DESIGN)
    assert flow.left_dem
    assert flow.lost_m3 > 0.7 * flow.release_m3
    assert flow.lost_m3 + flow.deposited_m3 == pytest.approx(flow.release_m3, rel=1e-5)
    assert FRAME.places(flow.rows, flow.cols)[0].max() == end - 5


def seen_from_the_slope(frame):
    """Peak speeds on a hillside with a gully that runs out on the plain, on cells that turn with it."""

    def gullied(s, t):
        gully = np.exp(-(((t - 40 * np.sin(s / 120)) / 50) ** 2)) * np.clip(-s / 10, 0, 20)
        return hillside(s, t) - gully

    flow = simulate(frame.ground(gullied), frame.slab(-500, -380, 80, 1.5), USUAL, DESIGN)
    s, t = np.meshgrid(np.arange(-547.5, 300, 5), np.arange(-197.5, 200, 5))
    speed = flow.raster("velocity").at(*turned_points(s, t, frame.degrees, (0, 0)))
    return speed, s[speed > 0].max(), flow.depth.max()


@pytest.mark.parametrize(("degrees", "least_iou"), [(90, 0.98), (180, 0.999), (20, 0.88), (45, 0.88)])
def test_turning_the_terrain_turns_the_flow(degrees, least_iou):
    speed, runout, depth = seen_from_the_slope(Frame(5))
    turned_speed, turned_runout, turned_depth = seen_from_the_slope(Frame(5, degrees))
    assert iou(speed > 0, turned_speed > 0) > least_iou
    assert turned_runout == pytest.approx(runout, abs=15)
    assert turned_speed.max() == pytest.approx(speed.max(), rel=0.05)
    assert turned_depth == pytest.approx(depth, rel=0.15)


@pytest.mark.parametrize("dem_cell_size", [1, 4, 7.5, 25])
def test_the_cells_of_the_dem_hardly_matter(dem_cell_size):
    def flow_on(frame):
        ground = Ground(frame.dem(hillside), 10)
        slab = slab_in(shapely.box(-500, -80, -380, 80), ground.grid, 1.5)
        return simulate(ground, slab, SwissTable(100), DESIGN).raster("velocity").values

    speed, expected = flow_on(Frame(dem_cell_size)), flow_on(FRAME)
    assert iou(speed > 0, expected > 0) > 0.97
    assert speed.max() == pytest.approx(expected.max(), rel=0.01)


def varied_ground():
    wall = Wall(shapely.LineString([(-50, -100), (0, 50)]), 6)
    return FRAME.ground(rough_hillside(3), 0.3, cover=wooded(FOREST, FRAME.grid), walls=[wall])


def test_a_flow_that_outruns_its_window_and_its_slots_ends_the_same(monkeypatch):
    slab = FRAME.slab(-500, -430, 60, 1.5)
    expected = simulate(varied_ground(), slab, SwissTable(100))
    monkeypatch.setattr(ground_module, "WHOLE_CELLS", 0)
    monkeypatch.setattr(ground_module, "WINDOW_STEP", 8)
    monkeypatch.setattr(run, "FIRST_SLOTS", 2)
    ground = varied_ground()
    assert ground.window_around(slab.window).right < expected.window.right
    assert same(simulate(ground, slab, SwissTable(100)), expected)


def test_only_the_ground_near_a_flow_is_read_from_a_huge_dem():
    grid, read = Grid(-500_000, 500_000, 10, 100_000, 100_000), []

    def heights(window):
        read.append(window.size)
        return hillside(*grid.centres(*np.mgrid[window.slices]))

    ground, release = Ground(Raster(grid, heights), entrainment=0), shapely.box(-500, -60, -430, 60)
    flow = simulate(ground, slab_in(release, grid, 1.5), USUAL)
    small = simulate(FRAME.ground(hillside), slab_in(release, FRAME.grid, 1.5), USUAL)
    assert flow.velocity == pytest.approx(small.velocity, rel=1e-3)
    assert sum(read) < 3_000_000


def test_threads_and_workers_give_the_same_flows():
    ground, slabs = varied_ground(), [FRAME.slab(top, top + 60, 50, 1) for top in range(-550, -250, 50)]
    expected = [simulate(ground, slab, SwissTable(30)) for slab in slabs]
    travelled = pickle.loads(pickle.dumps(ground))
    with ThreadPoolExecutor(3) as pool:
        flows = pool.map(lambda slab: simulate(travelled, slab, SwissTable(30)), slabs)
    assert all(map(same, flows, expected))


def test_a_flow_that_touches_no_changed_cell_is_unchanged():
    bare, slab = FRAME.ground(hillside, 0.3), FRAME.slab(-500, -430, 30, 1)
    flow = simulate(bare, slab, USUAL, replace(DESIGN, reach_speed_ms=0))
    for place, touched in ((-200, True), (400, False)):
        for change in (
            {"walls": [Wall(shapely.LineString([(place, -50), (place, 50)]), 5)]},
            {"cover": wooded(shapely.box(place, -50, place + 30, 50), FRAME.grid)},
        ):
            other = replace(bare, **change)
            assert other.changed_from(bare).at_cells(flow.rows, flow.cols).any() == touched
            assert same(simulate(other, slab, USUAL, replace(DESIGN, reach_speed_ms=0)), flow) != touched


def test_no_snow_gives_no_flow_and_a_bad_slab_is_refused():
    ground, cell = FRAME.ground(hillside), np.array([20])
    assert len(simulate(ground, FRAME.slab(900, 950, 10, 1), SwissTable(30)).rows) == 0
    with pytest.raises(ValueError, match="thickness"):
        simulate(ground, Slab(cell, cell, np.ones(1), np.nan), USUAL)
    with pytest.raises(ValueError, match="grid"):
        simulate(ground, Slab(cell, cell + 500, np.ones(1), 1.0), USUAL)
