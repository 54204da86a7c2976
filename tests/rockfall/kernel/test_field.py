"""The field law: its printed equations, and what any law of rockfall must do."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.kernel import field
from gisrisk.rockfall.kernel.state import LANDED, STOPPED
from tests.slopes import Slope, ends, ground, plane_profile, whole_log

pytestmark = pytest.mark.kernel
f32, G, V = np.float32, 9.81, 9.144


def printed_contact(a, b, w, rn, h, radius, two_uniforms, shape):
    """a′, b′ and J, as the manual has them."""
    s, sigma, u = 1 / (1 + (b / V) ** 2), np.sqrt(0.31**2 + 0.2 * h), (a + 0.4 * w) / 1.4
    off = rn * s * b + sigma * two_uniforms * u / np.sqrt(1 + (u / V) ** 2)
    impulse, k = b + off, shape * (0.085 * (0.28 / rn) ** 2 / V**2 + 0.2 * h / (G * radius))
    u1 = np.maximum(0, u - 0.3 * s * impulse / 1.4) / (1 + k * u * impulse / 1.4)
    along = np.sqrt(np.maximum(0, u1**2 - np.maximum(0, off**2 - b**2) / 1.4))
    return along, np.minimum(off, np.sqrt(np.maximum(0, a**2 + b**2 + 0.4 * w**2 - 1.4 * along**2))), impulse


def test_a_first_contact_has_the_printed_speeds_and_turn():
    """Thrown onto level, rough ground. The next landing shows what the contact gave the block."""
    speed, rough, blocks, radius = 15.0, 0.2, 20_000, np.cbrt(0.75 / np.pi)
    slope = Slope(plane_profile(0, 150), 10.0, half_width=100)
    row = ground("road", rg70=rough, rg20=rough, rg10=rough)
    thrown = slope.campaign(row, start_speed_ms=speed, drop_height_m=0, drag_coefficient=0)
    log = whole_log(thrown, blocks, every_step=True)
    landings = log[log["element"] == LANDED]
    first = np.unique(landings["stratum"], return_index=True)[1]
    (x0, y0), (x1, y1) = (to_map(slope.grid, landings[first + step]) for step in (0, 1))

    rng = np.random.default_rng(0)
    shape, sideways = 2 * (rng.random((2, 3, 10 * blocks)).sum(axis=1) - 1.5)
    kicks, h = rng.random((2, 10 * blocks)).sum(axis=0), rough / radius
    along, off, impulse = printed_contact(speed, speed, 0, 0.35, h, radius, kicks, np.exp(0.3 * shape))
    turn = np.arctan(0.75 * math.sqrt(0.31**2 + 0.2 * h) * impulse * sideways / (speed / 1.4))
    shares = [25, 50, 75]
    energy = landings[first + 1]["energy"] / landings["mass"][0]
    assert np.percentile(energy, shares) == pytest.approx(
        np.percentile(0.7 * along**2 + 0.5 * off**2, shares), rel=0.02
    )
    assert np.median(np.hypot(x1 - x0, y1 - y0)) == pytest.approx(np.median(2 * along * off / G), rel=0.02)
    turned = np.abs(np.arctan2(y1 - y0, x1 - x0))  # medians, since the few that roll on are turned again
    assert np.median(turned) == pytest.approx(np.median(np.abs(turn)), rel=0.04)


@given(*[st.floats(0, 60)] * 3, st.floats(0.2, 0.6), st.floats(0, 2), st.floats(0.1, 2), st.floats(0, 2))
def test_the_small_laws_make_the_printed_contact(a, b, w, rn, obstacle, radius, two_uniforms):
    rolling, firm = field.sticking_speed(f32(a), f32(w)), field.firmness(f32(b))
    off = rn * firm * b + field.kick(f32(rolling), f32(field.tilt_scatter(f32(obstacle)) * two_uniforms))
    drag = field.soil_drag(f32(rn)) + field.obstacle_drag(f32(obstacle), f32(1 / radius))
    braked = field.braked(*map(f32, (rolling, b + off, firm, drag)))
    brought = a**2 + b**2 + 0.4 * w**2
    along, off = field.pay_for_kick(*map(f32, (braked, b, off, brought)))
    printed = printed_contact(a, b, w, rn, min(obstacle, 1), radius, two_uniforms, 1)
    assert (along, off) == pytest.approx(printed[:2], abs=0.01)
    assert 1.4 * along**2 + off**2 <= brought * (1 + 1e-5) + 1e-9


@pytest.mark.parametrize("volume", [0.01, 1.0, 20.0])
def test_blocks_stop_on_grass_at_15_degrees_and_run_on_at_30(volume):
    def fates(angle):
        slope = Slope(plane_profile(angle, 600), 10.0, half_width=300)
        return ends(slope.campaign(ground(), volume=volume, start_speed_ms=10), 300)["element"]

    assert np.all(fates(15) == STOPPED)
    assert np.mean(fates(30) == STOPPED) < 0.02


def test_the_whole_spread_of_runouts_is_the_same_on_any_cells_and_turned_terrain():
    def runs(cell, heading):
        slope = Slope(plane_profile(12, 200), cell, heading, half_width=100)
        row = ground("scree", stems_per_ha=0)
        dropped = slope.campaign(row, start_speed_ms=12, drag_coefficient=0)
        return ends(dropped, 4000)["run"]

    usual = np.percentile(runs(5, 0), [10, 50, 90])
    for cell, heading in [(1, 0), (20, 0), (5, 30), (3, 225)]:
        assert np.percentile(runs(cell, heading), [10, 50, 90]) == pytest.approx(usual, rel=0.06)
