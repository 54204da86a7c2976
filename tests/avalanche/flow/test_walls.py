from dataclasses import replace

import numpy as np
import pytest
import shapely

from gisrisk.avalanche.flow.friction import Voellmy
from gisrisk.avalanche.flow.run import DESIGN, simulate
from gisrisk.avalanche.flow.walls import Wall, wall_heights
from tests.avalanche.flow.terrains import Frame, hillside, incline

pytestmark = pytest.mark.kernel

ACROSS = [(60, -400), (60, 400)]


def against(frame, points, height):
    """A flow of about 22 m/s at the wall, and the place of each of its cells."""
    ground = frame.ground(hillside, walls=[Wall(frame.shape(shapely.LineString(points)), height)])
    rules = replace(DESIGN, reach_speed_ms=0)
    flow = simulate(ground, frame.slab(-400, -300, 150, 1.5), Voellmy(0.2, 2000), rules)
    return flow, *frame.places(flow.rows, flow.cols)


@pytest.mark.parametrize("degrees", [0, 20, 45])
@pytest.mark.parametrize("cell_size", [5, 10])
def test_a_dam_must_be_about_as_high_as_the_flow_can_climb(cell_size, degrees):
    frame = Frame(cell_size, degrees)
    free, *_ = against(frame, ACROSS, 0)
    climb = frame.middle(free, "velocity", 35, 45)[1].mean() ** 2 / (2 * 9.81)

    def passing(height):
        flow, s, _ = against(frame, ACROSS, height)
        return flow.deposit[s > 90].sum() / flow.deposit.sum()

    none, quarter, half, whole = (passing(share * climb) for share in (0, 0.25, 0.5, 1))
    assert none > quarter > half > whole
    assert quarter > 0.5 * none
    assert whole < 0.02


def test_snow_piles_up_before_a_short_dam_and_goes_round_it():
    free, *_ = against(Frame(), ACROSS, 0)
    flow, s, t = against(Frame(), [(60, -60), (60, 60)], 30)
    assert flow.depth[(abs(t) < 30) & (s > 30)].max() > 2 * Frame().middle(free, "depth", 30, 60)[1].max()
    assert flow.velocity[(abs(t) < 20) & (s > 80)].max(initial=0) == 0
    assert flow.velocity[(abs(t) > 90) & (s > 80)].max() > 10


@pytest.mark.parametrize("degrees", [0, -20, 45])
def test_a_deflector_turns_a_flow_that_overtops_a_dam_of_its_height(degrees):
    frame = Frame(10, degrees)

    def depth_behind(angle_to_flow):
        """Of a wall of 8 m, in a flow of 20 m/s."""
        along = np.exp(1j * np.radians(angle_to_flow))
        line = shapely.LineString([(end.real, end.imag) for end in (-320 * along, 320 * along)])
        ground = frame.ground(incline(20), walls=[Wall(frame.shape(line), 8)])
        rules = replace(DESIGN, reach_speed_ms=0, longest_s=60)
        flow = simulate(ground, frame.slab(-550, -400, 30, 3), Voellmy(0.2, 2000), rules)
        s, t = frame.places(flow.rows, flow.cols)
        return flow.depth[(((s + 1j * t) / along).imag < -20) & (s < 300)].max(initial=0)

    assert depth_behind(90) > 0.5
    assert depth_behind(20) < 0.1


@pytest.mark.parametrize("degrees", range(0, 91, 15))
def test_a_wall_has_its_whole_height_in_two_cells_of_every_crossing(degrees):
    frame = Frame(10, degrees, reach=200)
    raised = wall_heights([Wall(frame.shape(shapely.LineString([(3, -900), (3, 900)])), 8)], frame.grid)
    crossings = raised[10:-10] if degrees <= 45 else raised.T[10:-10]
    assert raised.max() == 8
    assert np.sum(crossings == 8, axis=1).min() >= 2
