"""Buildings, roads and barriers."""

import numpy as np
import pytest
import shapely

from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.campaign.obstacles import Barriers, Obstacles
from gisrisk.rockfall.kernel.state import (
    BARRIER,
    BARRIER_BROKEN,
    BARRIER_HELD,
    BUILDING,
    END,
    HELD,
    ROAD,
    STEP,
)
from tests.slopes import Slope, ground, plane_profile, whole_log

pytestmark = pytest.mark.kernel
RADIUS = (0.75 / np.pi) ** (1 / 3)
SLOPE = Slope(plane_profile(38, 200), cell=10.0, half_width=150)
NOTHING = Obstacles.none(SLOPE.grid, RADIUS)


def fall(obstacles, blocks=600, every_step=False, **physics):
    return whole_log(SLOPE.campaign(ground("vineyard"), obstacles=obstacles, **physics), blocks, every_step)


def across(x):
    return np.array([shapely.LineString([(x, -200), (x + 7, 3), (x, 200)])])


def barrier(x, height, capacity):
    return NOTHING.with_barriers(Barriers(across(x), np.array([height]), np.array([capacity])))


def of_kind(log, kind):
    return log[log["kind"] == kind]


def test_hits_are_where_the_block_first_touches_a_real_footprint():
    """Against an independent geometry: a shed smaller than a cell, a courtyard, and a house in two parts."""
    houses = np.array([
        shapely.box(41, 1, 43, 3),
        shapely.box(70, -14, 90, 0).difference(shapely.box(74, -10, 86, -4)),
        shapely.MultiPolygon([shapely.box(60, 6, 66, 10), shapely.Polygon([(110, 0), (120, 15), (108, 20)])]),
    ])  # fmt: skip
    log = fall(NOTHING.with_buildings(houses, np.inf), every_step=True)
    moves, hits, expected = log[np.isin(log["kind"], [STEP, END])], of_kind(log, BUILDING), {}
    reach = shapely.buffer(houses, RADIUS, quad_segs=64)
    for block in range(600):
        track = shapely.linestrings(*to_map(SLOPE.grid, moves[moves["stratum"] == block]))
        points, house = shapely.get_coordinates(shapely.intersection(reach, track), return_index=True)
        if len(house):
            first = np.argmin(shapely.line_locate_point(track, shapely.points(points)))
            expected[block] = (house[first], *points[first])
    assert hits["stratum"].tolist() == list(expected)
    found = np.column_stack([hits["element"], *to_map(SLOPE.grid, hits)])
    assert found == pytest.approx(np.array(list(expected.values())), abs=0.02)
    assert np.bincount(hits["element"]).min() > 20


def test_a_block_flies_on_through_a_building():
    walled = fall(NOTHING.with_buildings(shapely.buffer(across(80), 4), np.inf))
    assert len(of_kind(walled, BUILDING)) > 590
    assert np.array_equal(of_kind(walled, END), fall(NOTHING))


@pytest.mark.parametrize(("far_wall", "height", "hits"), [(14, 3.0, 0), (60, 3.0, 20), (14, 50.0, 20)])
def test_a_block_clears_a_low_house_but_may_land_on_its_roof(far_wall, height, hits):
    house = NOTHING.with_buildings(np.array([shapely.box(8, -30, far_wall, 30)]), height)
    found = of_kind(fall(house, 20, drop_height_m=30, start_speed_ms=12), BUILDING)
    assert len(found) == hits
    if far_wall == 60:
        assert found["height"] - RADIUS == pytest.approx(height, abs=0.25)


@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2]])
def test_a_block_that_cleared_a_terrace_lands_on_neither_roof(order):
    houses = np.array(
        [shapely.box(8, -30, 11, 30), shapely.box(11, -30, 14, 30), shapely.box(90, -99, 99, 99)]
    )
    row = NOTHING.with_buildings(houses[order], np.array([3.0, 3.0, 50.0]))
    assert (
        of_kind(fall(row, 20, drop_height_m=30, start_speed_ms=12), BUILDING)["element"].tolist() == [2] * 20
    )


def test_a_house_does_not_shield_a_road():
    road = NOTHING.with_roads(across(100), 2.0)
    sheltered = fall(road.with_buildings(shapely.buffer(across(80), 4), np.inf))
    assert len(of_kind(sheltered, BUILDING)) > 590
    assert np.array_equal(of_kind(sheltered, ROAD), of_kind(fall(road), ROAD))


def test_a_barrier_right_before_a_wall_takes_its_capacity_first():
    house = np.array([shapely.box(61.2, -200, 62, 200)])
    line, height = np.array([shapely.LineString([(61, -200), (61, 200)])]), np.array([99.0])

    def meetings(capacity_kj):
        net = NOTHING.with_barriers(Barriers(line, height, np.array([capacity_kj])))
        log = fall(net.with_buildings(house, np.inf))
        return of_kind(log, BARRIER_BROKEN), of_kind(log, BUILDING)

    assert not len(meetings(1e9)[1])
    broken, hits = meetings(20.0)
    assert len(hits) > 300
    assert hits["stratum"].tolist() == np.unique(broken["stratum"]).tolist()
    assert np.median(broken["energy"][: len(hits)] - hits["energy"]) == pytest.approx(20_000, rel=0.01)


@pytest.mark.parametrize("places", [(101, 101), (101, 101.01), (101.01, 101)])
def test_two_barriers_together_hold_what_one_of_their_joint_capacity_does(places):
    def held(obstacles):
        return len(of_kind(fall(obstacles), BARRIER_HELD))

    half = np.median(of_kind(fall(barrier(101, 0, 0)), BARRIER)["energy"].astype(float)) / 2000
    pair = Barriers(np.concatenate([across(x) for x in places]), np.full(2, 99.0), np.full(2, half))
    assert held(NOTHING.with_barriers(pair)) == pytest.approx(held(barrier(101, 99, 2 * half)), abs=5)


def test_the_energy_of_a_hit_is_that_of_the_moment():
    wall = NOTHING.with_buildings(np.array([shapely.box(17, -30, 20, 30)]), np.inf)
    hits = of_kind(fall(wall, 30, drop_height_m=30, start_speed_ms=12, drag_coefficient=0), BUILDING)
    # The log's own `run` is that of the step's end, so go back from there.
    time = np.sqrt(hits["speed"].astype(float) ** 2 - 144) / 9.81 - 12 / 9.81
    altitude = 30 - 12 * time - 9.81 * time**2 / 2 + 12 * time * np.tan(np.radians(38))
    assert hits["height"] - RADIUS == pytest.approx(altitude, abs=0.01)
    assert hits["energy"] == pytest.approx(0.5 * 2600 * hits["speed"] ** 2, rel=1e-4)


def test_a_road_counts_the_blocks_that_cross_it_below_the_vehicles():
    crossing = of_kind(fall(barrier(100, 0, 0)), BARRIER)
    on_road = of_kind(fall(NOTHING.with_roads(across(100), 0.5)), ROAD)
    low = crossing["stratum"][crossing["height"] - np.float32(RADIUS) <= 0.5]
    # A rare block flies over, comes back lower, and counts then. A barrier logs only its first crossing.
    first_run = dict(zip(crossing["stratum"], crossing["run"], strict=True))
    again = on_road["run"] > [first_run[block] + 0.01 for block in on_road["stratum"]]
    assert on_road["stratum"][~again].tolist() == low.tolist()
    assert again.sum() < 6
    assert not np.isin(on_road["stratum"][again], low).any()
    assert 30 < len(low) < 570


def test_a_barrier_of_no_height_changes_nothing():
    assert np.array_equal(of_kind(fall(barrier(60, 0, 5000)), END), fall(NOTHING))


def test_a_barrier_that_nothing_passes_shields_all_below_it():
    house = shapely.buffer(across(72), 1)
    log = fall(barrier(60, 1000, 1e9).with_buildings(house, np.inf), 20_000)
    ends = of_kind(log, END)
    assert not len(of_kind(log, BUILDING))
    assert (ends["element"] == HELD).mean() > 0.99
    assert (
        shapely.distance(shapely.points(*to_map(SLOPE.grid, ends[ends["element"] == HELD])), across(60)).max()
        < 1e-6
    )


def test_a_barrier_holds_what_is_below_both_its_height_and_its_capacity():
    free = of_kind(fall(barrier(100, 0, 0)), BARRIER)
    height, capacity = (
        np.percentile(free["height"].astype(float), 80),
        np.median(free["energy"].astype(float)),
    )
    log = fall(barrier(100, height, capacity / 1000), every_step=True)
    met = log[np.isin(log["kind"], [BARRIER, BARRIER_BROKEN, BARRIER_HELD])]
    first = met[np.unique(met["stratum"], return_index=True)[1]]  # a few turn back, and meet it again
    low, weak = free["height"] <= height, free["energy"] <= capacity
    for kind, blocks in [(BARRIER_HELD, low & weak), (BARRIER_BROKEN, low & ~weak), (BARRIER, ~low)]:
        assert of_kind(first, kind)["stratum"].tolist() == free["stratum"][blocks].tolist()
    broken = np.flatnonzero(log["kind"] == BARRIER_BROKEN)
    altitude = log["height"] + SLOPE.dem.interpolate(*to_map(SLOPE.grid, log))
    total = log["energy"] + 9.81 * log["mass"] * altitude  # it falls on in the rest of its step
    lost = total[broken] - total[broken + 1]
    assert np.median(lost) == pytest.approx(capacity, rel=0.08)
