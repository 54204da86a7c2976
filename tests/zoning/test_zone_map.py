import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError
from gisrisk.zoning import zone_map as zoning_map
from gisrisk.zoning.rules import NOT_ASSESSED, RASTER_CODES, ZONES
from gisrisk.zoning.zone_map import draw_zones
from tests.zoning_maps import of_ranks, one_event, read_rules

SWISS = read_rules("swiss", "rockfall")
YELLOW, BLUE, RED = (ZONES.index(name) for name in ("yellow", "blue", "red"))


def patchy(seed, blur, shape=(30, 40)):
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=(2, *shape)), (0, blur, blur))
    noise /= noise.std()
    ranks = np.array([0, YELLOW, BLUE, RED])[np.digitize(noise[0], [0.3, 0.8, 1.4])]
    return np.where(noise[1] > 1.3, NOT_ASSESSED, ranks)


def areas(zones):
    return np.bincount(zones.ranks, shapely.area(zones.polygons), len(ZONES))


def cone(cell_size):
    """Zones are rings about the centre, with outer radii of 60, 120 and 180 m."""
    x = np.arange(-200 + cell_size / 2, 200, cell_size)
    ranks = np.array([RED, BLUE, YELLOW, 0])[np.digitize(np.hypot(*np.meshgrid(x, x)), [60, 120, 180])]
    return of_ranks(ranks, cell_size=cell_size)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    blur=st.sampled_from([0, 0.7, 2]),
    cell_size=st.sampled_from([0.5, 2, 4.9977, 25]),
    smallest=st.sampled_from([0, 50, 200, 2000]),
    smoothing=st.sampled_from([0, 1, 5, 20]),
)
def test_cleaning_gives_a_valid_coverage_and_lowers_no_point(seed, blur, cell_size, smallest, smoothing):
    ranks = patchy(seed, blur)
    exceedance = of_ranks(ranks, cell_size=cell_size)
    grid = exceedance.support.grid
    zones = draw_zones(SWISS, exceedance, smallest, smoothing, 10)

    frame = shapely.box(*grid.bounds)
    assert shapely.is_valid(zones.polygons).all()
    assert shapely.coverage_is_valid(zones.polygons)
    assert shapely.union_all(zones.polygons).symmetric_difference(frame).area < 0.001 * frame.length
    assert shapely.area(zones.polygons).min() >= min(smallest, frame.area / 2)

    x, y = grid.centres(*np.indices(grid.shape).reshape(2, -1))
    half = cell_size / 2 - 0.002  # coordinates are rounded to the millimetre
    cells = shapely.box(x - half, y - half, x + half, y + half)
    polygon, cell = shapely.STRtree(cells).query(zones.polygons, predicate="intersects")
    assert (zones.ranks[polygon] >= ranks.ravel()[cell]).all()

    codes = zones.raster.values
    assert np.isnan(codes[ranks == NOT_ASSESSED]).all()
    for rank in (YELLOW, BLUE, RED):
        assert (codes[ranks == rank] >= RASTER_CODES[ZONES[rank]]).all()


def test_without_cleaning_the_polygons_are_the_cells():
    ranks = patchy(1, 1)
    zones = draw_zones(SWISS, of_ranks(ranks), 0, 0, 10)
    assert areas(zones) == pytest.approx(25 * np.bincount(ranks.ravel()))


@pytest.mark.parametrize("cell_size", [1, 2, 5])
def test_rings_keep_their_area_and_lose_their_steps_at_any_cell_size(cell_size):
    zones = draw_zones(SWISS, cone(cell_size), 200, 5, 10)
    assert len(zones.polygons) == 4
    radii = np.sqrt(np.cumsum(areas(zones)[[RED, BLUE, YELLOW]]) / np.pi)
    # The line runs through the cells' outer corners, with a margin of 0.3 m.
    assert radii - [60, 120, 180] == pytest.approx(0.3 + 0.3 * cell_size, abs=0.3 * cell_size)
    # A staircase round a circle is 4/π times as long as the circle.
    assert zones.line_m[zones.ranks == YELLOW] == pytest.approx(2 * np.pi * radii[2], rel=0.03)


def test_windows_leave_no_seam(monkeypatch):
    exceedance = of_ranks(patchy(3, 3, (90, 100)), cell_size=4.9977)
    whole = draw_zones(SWISS, exceedance, 200, 5, 10)
    monkeypatch.setattr(zoning_map, "_TILE", 32)
    tiled = draw_zones(SWISS, exceedance, 200, 5, 10)
    for rank in np.unique(tiled.ranks):
        polygons = tiled.polygons[tiled.ranks == rank]
        assert shapely.get_num_geometries(shapely.union_all(polygons)) == len(polygons)
    assert (tiled.raster.values > whole.raster.values).mean() < 0.005
    assert areas(tiled) == pytest.approx(areas(whole), rel=0.01)


def test_only_the_cells_that_were_not_assessed_are_blank_in_any_window(monkeypatch):
    monkeypatch.setattr(zoning_map, "_TILE", 32)
    ranks = np.full((90, 100), YELLOW)
    ranks[70, 80] = NOT_ASSESSED
    raster = draw_zones(SWISS, of_ranks(ranks), 200, 5, 10, Runner(2)).raster
    for window in raster.grid.tiles(25):
        assert np.array_equal(np.isnan(raster.read(window)), ranks[window.slices] == NOT_ASSESSED)


def test_blocks_of_a_large_map_meet_without_gap_or_false_speck(monkeypatch):
    exceedance = cone(4.9977)
    whole = draw_zones(SWISS, exceedance, 200, 5, 10)
    monkeypatch.setattr(zoning_map, "_TILE", 17)
    monkeypatch.setattr(zoning_map, "_BLOCK", 17)
    cut = draw_zones(SWISS, exceedance, 200, 5, 10)
    assert shapely.area(cut.polygons).min() < 200
    assert shapely.union_all(cut.polygons).area == pytest.approx(areas(cut).sum(), rel=1e-9)
    assert shapely.get_num_interior_rings(shapely.union_all(cut.polygons)) == 0
    assert areas(cut) == pytest.approx(areas(whole), rel=0.002)
    assert cut.line_m.sum() == pytest.approx(whole.line_m.sum(), rel=0.03)


def test_a_red_speck_grows_and_a_hole_is_filled():
    ranks = np.zeros((60, 120), int)
    ranks[30, 20] = RED
    ranks[10:50, 60:100] = BLUE
    ranks[24:36, 74:86] = 0
    zones = draw_zones(SWISS, of_ranks(ranks, cell_size=1), 200, 1, 10)
    assert sorted(zones.ranks) == [0, BLUE, RED]
    assert 200 <= areas(zones)[RED] < 220
    assert areas(zones)[BLUE] == pytest.approx(1600, rel=0.02)


@pytest.mark.parametrize("rank", [0, NOT_ASSESSED, RED])
def test_a_uniform_map_is_one_polygon(rank):
    zones = draw_zones(SWISS, of_ranks(np.full((3, 4), rank)), 200, 5, 10)
    assert list(zones.ranks) == [rank]
    assert zones.line_m.sum() == 0


def test_a_line_is_weak_where_few_events_reach_it():
    ranks = np.zeros((40, 40), int)
    ranks[:20] = YELLOW
    support = np.where(np.arange(40) < 10, 9, 10)
    zones = draw_zones(SWISS, of_ranks(ranks, support=support, origin=(0, 200)), 200, 5, 10)
    (weak,) = zones.weak_lines[zones.ranks == YELLOW]
    assert zones.line_m.sum() == pytest.approx(200, abs=0.1)
    assert weak.bounds == pytest.approx((0, 100, 50, 100), abs=5)


def test_the_edge_of_the_assessed_ground_is_no_line():
    ranks = np.full((40, 40), NOT_ASSESSED)
    ranks[:20] = RED
    assert draw_zones(SWISS, of_ranks(ranks, support=1), 200, 5, 10).line_m.sum() == 0


def test_rules_of_another_hazard_are_refused():
    with pytest.raises(InputError, match="kPa"):
        draw_zones(SWISS, one_event(0.1, 5, "kPa"), 200, 5, 10)
