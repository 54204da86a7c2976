"""The 2-D solver against solutions that are known without it."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.integrate import solve_ivp

from gisrisk.avalanche.flow.friction import SwissTable, Voellmy
from gisrisk.avalanche.flow.run import Rules, simulate
from gisrisk.avalanche.flow.slab import Slab
from tests.avalanche.flow.sites import wooded
from tests.avalanche.flow.terrains import Frame, incline

pytestmark = pytest.mark.kernel

G = 9.81
SINE, COSINE = math.sin(math.radians(35)), math.cos(math.radians(35))


def until(seconds, **rules):
    return Rules(longest_s=seconds, reach_speed_ms=0, **rules)


def dam_break_error(frame, slope_deg, mu, depth=3.0, seconds=12.0):
    """Against Ritter (1892) on a plain, and Mangeney et al. (2000) on an incline: the share misplaced."""
    slab = frame.slab(-400, 0, 200, depth)
    flow = simulate(frame.ground(incline(slope_deg)), slab, Voellmy(mu, math.inf), until(seconds))
    sine, cosine = math.sin(math.radians(slope_deg)), math.cos(math.radians(slope_deg))
    wave, slid = math.sqrt(G * depth * cosine), G * (sine - mu * cosine) * seconds**2 / 2
    s, found = frame.middle(flow, "deposit", (slid - 1.5 * wave * seconds) * cosine, 590)
    exact = np.clip(2 * wave - (s / cosine - slid) / seconds, 0, 3 * wave) ** 2 / (9 * G * cosine)
    return abs(found - exact).sum() / exact.sum()


@pytest.mark.parametrize("degrees", [0, 20, 45])
@pytest.mark.parametrize(("slope_deg", "mu"), [(0, 0), (30, 0.35)])
def test_a_dam_break_converges_to_the_exact_one(degrees, slope_deg, mu):
    coarse, fine = (dam_break_error(Frame(size, degrees), slope_deg, mu) for size in (10, 2.5))
    assert fine < 0.06  # most of it at the tip, which the resting film of 1 cm blunts
    assert fine < 0.6 * coarse


def sheet(friction, rules, degrees=0, depth=1.0, **ground):
    """Speed and depth in the middle of a slab on 35°, which is so large that its ends are not felt there."""
    frame = Frame(10, degrees, reach=1000)
    flow = simulate(frame.ground(incline(35), **ground), frame.slab(-650, 500, 400, depth), friction, rules)
    return tuple(frame.middle(flow, name, 300, 400)[1].mean() for name in ("velocity", "deposit"))


def terminal_speed(mu, xi, depth=1.0):
    return math.sqrt(xi * depth * (SINE - mu * COSINE))


@pytest.mark.parametrize("degrees", [0, 30])
def test_a_sheet_reaches_the_terminal_speed(degrees):
    speed, depth = sheet(Voellmy(0.3, 1000), until(30), degrees, depth=1.5)
    assert speed == pytest.approx(terminal_speed(0.3, 1000, 1.5), rel=0.005)
    assert depth == pytest.approx(1.5, rel=0.005)


@pytest.mark.parametrize(("xi", "xi_in_forest"), [(2000, 400), (300, 300)])
def test_forest_adds_to_mu_and_caps_xi(xi, xi_in_forest):
    cover = wooded(shapely.box(-2000, -2000, 2000, 2000), Frame(10, reach=1000).grid)
    speed, _ = sheet(Voellmy(0.3, xi), until(30), cover=cover)
    assert speed == pytest.approx(terminal_speed(0.32, xi_in_forest), rel=0.005)


def test_the_table_gives_a_large_low_avalanche_on_an_open_slope_its_friction():
    speed, _ = sheet(SwissTable(100, mu_factor=1.5), until(30), depth=0.5)
    assert speed == pytest.approx(terminal_speed(1.5 * 0.2, 2000, 0.5), rel=0.01)


def test_a_sheet_erodes_by_the_work_of_its_friction_and_is_slowed_by_the_new_snow():
    frame, mu, xi, seconds = Frame(5, reach=500), 0.3, 1000, 15

    def change(_, state):
        depth, speed = state
        stress = mu * G * COSINE * depth + G * speed**2 / xi
        eroding = stress * speed / 5000
        return eroding, G * SINE - (stress + eroding * speed) / depth

    depth, speed = solve_ivp(change, (0, seconds), (1.0, 0.0), rtol=1e-8).y[:, -1]
    # A slab takes the place of the snow cover by its share, so a sliver of a thick one leaves the cover.
    whole = frame.slab(-450, 450, 300, 1.0)
    slab = replace(whole, share=whole.share * 1e-4, thickness_m=1e4)
    flow = simulate(frame.ground(incline(35), entrainment=3), slab, Voellmy(mu, xi), until(seconds))
    assert frame.middle(flow, "deposit", 200, 300)[1] - 1 == pytest.approx(depth - 1, rel=0.03)
    assert frame.middle(flow, "velocity", 200, 300)[1] == pytest.approx(speed, rel=0.02)


def test_forest_holds_back_k_over_v():
    cover, seconds = wooded(shapely.box(-2000, -2000, 2000, 2000), Frame(10, reach=1000).grid), 40
    early, late = (
        sheet(Voellmy(0.3, 400), until(time, forest_holding_pa=5), depth=0.5, cover=cover)[1]
        for time in (10, 10 + seconds)
    )
    speed = terminal_speed(0.32, 400, (early + late) / 2)
    assert early - late == pytest.approx(5 / speed * seconds / 300, rel=0.02)


@pytest.mark.parametrize("degrees", [0, 45])
def test_a_bend_presses_the_snow_to_the_ground(degrees):
    """A slab in a circular trough climbs as far as a block that feels v²/R."""
    frame, radius, mu, start = Frame(5, degrees), 600, 0.25, -450

    def change(angle, state):
        return [-2 * (G * radius * (math.sin(angle) + mu * math.cos(angle)) + mu * state[0])]

    angles = np.linspace(math.asin(start / radius), 0.8, 2000)
    squares = solve_ivp(change, angles[[0, -1]], [0.0], t_eval=angles, rtol=1e-8).y[0]
    ground = frame.ground(lambda s, t: -np.sqrt(radius**2 - np.minimum(s**2, 550**2)))
    flow = simulate(ground, frame.slab(start - 25, start + 25, 300, 2), Voellmy(mu, math.inf), until(26))
    s, depth = frame.middle(flow, "deposit", 0, 500)
    # Without v²/R it would climb to 211 m.
    assert np.average(s, weights=depth) == pytest.approx(radius * math.sin(angles[squares > 0][-1]), abs=15)


def cone(frame, flank):
    rows, cols = np.indices(frame.grid.shape).reshape(2, -1)
    depth = np.maximum(flank * (40 - np.hypot(*frame.places(rows, cols))), 0)
    return Slab(rows[depth > 0], cols[depth > 0], np.ones(np.sum(depth > 0)), depth[depth > 0])


@pytest.mark.parametrize("slope_deg", [0, 8])
def test_a_pile_that_friction_holds_stays_as_it_is_beside_a_flow(slope_deg):
    frame = Frame(5, 20, reach=300)
    pile, tower = cone(frame, 0.2), frame.slab(150, 170, 10, 20.0)
    both = Slab(
        *(np.concatenate([getattr(pile, name), getattr(tower, name)]) for name in ("rows", "cols", "share")),
        np.concatenate([pile.thickness_m, np.full(len(tower.rows), 20.0)]),
    )
    flow = simulate(frame.ground(incline(slope_deg), entrainment=0.3), both, Voellmy(0.4, 1000), until(60))
    assert flow.duration_s > 3
    assert flow.raster("velocity").at_cells(pile.rows, pile.cols).max() == 0
    assert flow.raster("deposit").at_cells(pile.rows, pile.cols) == pytest.approx(pile.thickness_m, rel=1e-6)


def test_a_pile_steeper_than_its_friction_slumps_until_it_is_not():
    frame = Frame(5, reach=200)
    rules = until(200, stop_share=0)
    flow = simulate(frame.ground(incline(0)), cone(frame, 0.6), Voellmy(0.4, 1000), rules)
    assert not flow.timed_out
    assert flow.velocity.max() > 1
    assert np.hypot(*np.gradient(flow.raster("deposit").values, 5)).max() < 0.4 * 1.01
