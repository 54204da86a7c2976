import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.avalanche.thalweg.solver import Bed, Slabs, flow_for, impact_pressure, simulate
from gisrisk.errors import InputError
from tests.avalanche_peers import godunov, runout_of, same_scheme, slab_on
from tests.avalanche_sites import hillside_bed, incline

pytestmark = pytest.mark.kernel

G = 9.81


def dam_break_error(slope_deg, mu, cell_size, seconds=10.0, depth=2.0):
    """Against Ritter's solution, in a frame that accelerates down the incline (Mangeney et al. 2000)."""
    bed, angle = incline(slope_deg, 1000, cell_size), np.radians(slope_deg)
    along = (np.arange(len(bed)) + 0.5) * bed.cell_size - 500
    found, _ = flow_for(bed, np.where(along < 0, depth, 0), mu, np.inf, seconds)
    weight = G * np.cos(angle)
    shifted = along - (G * np.sin(angle) - mu * weight) * seconds**2 / 2
    wave = np.sqrt(weight * depth)
    exact = np.clip(2 * wave - shifted / seconds, 0, 3 * wave) ** 2 / (9 * weight)
    near = np.abs(shifted) < 150  # clear of the wall's own wave
    return np.abs(found - exact)[near].sum() * bed.cell_size / (depth * wave * seconds)


@pytest.mark.parametrize(("slope_deg", "mu"), [(0, 0), (30, 0.36)])
def test_dam_breaks_converge_on_the_exact_solution(slope_deg, mu):
    errors = [dam_break_error(slope_deg, mu, size) for size in (1, 0.25, 0.0625)]
    assert errors[2] < errors[1] / 2 < errors[0] / 4
    assert errors[2] < 0.025


def test_a_long_slab_reaches_the_terminal_speed():
    bed, angle = incline(30, 6000, 5), np.radians(30)
    _, speed = flow_for(bed, np.full(len(bed), 1.5), 0.2, 1000, 60)
    assert speed[1000] == pytest.approx(np.sqrt(1000 * 1.5 * (np.sin(angle) - 0.2 * np.cos(angle))), rel=1e-3)


def test_friction_holds_a_pile_exactly():
    bed = incline(10, 200)
    pile = np.maximum(3 - 0.1 * np.abs(np.arange(len(bed)) - 100), 0).astype(np.float32)
    depth, speed = flow_for(bed, pile, 0.3, 2000, 100)
    assert np.array_equal(depth, pile)
    assert not speed.any()
    assert flow_for(bed, pile, 0.25, 2000, 1)[1].any()  # tan 10° + 0.1 lies between the two


@pytest.mark.parametrize("top", [0, 100])
def test_mass_is_kept_against_the_wall_and_up_a_counter_slope(top):
    bed = Bed.from_profile([0, 500, 600, 1100], [400, 0, 0, 300])
    slab = slab_on(bed, top, top + 150, 2.0)
    depth, _ = flow_for(bed, slab, 0.1, 4000, 200)
    assert depth.sum() == pytest.approx(slab.sum(), rel=1e-5)
    assert depth.min() >= 0
    flows = simulate(bed, Slabs.of(top, top + 150, 2.0, 0.1, 4000))
    assert flows.runout[0] > 650 > bed.distance[np.argmax(depth)] + 30  # it ran up, and slid back


@pytest.mark.parametrize(("peer", "cell_size", "tolerance"), [(same_scheme, 5, 0.003), (godunov, 2, 0.02)])
def test_other_solvers_agree(peer, cell_size, tolerance):
    bed = hillside_bed(cell_size)
    flows = simulate(bed, Slabs.of(20, 170, 1.5, 0.25, 2000))
    speed, depth = peer(bed, slab_on(bed, 20, 170, 1.5), 0.25, 2000)
    assert flows.runout[0] == pytest.approx(runout_of(bed, depth), rel=tolerance)
    assert flows.speed.max() == pytest.approx(speed.max(), rel=tolerance)


@pytest.mark.parametrize("mu", [0.15, 0.3, 0.45])
def test_the_runout_hinges_on_neither_the_cells_nor_the_stop_nor_the_film(mu):
    slabs, bed = Slabs.of(20, 170, 1.5, mu, 2000), hillside_bed()
    flows = simulate(bed, slabs)
    assert simulate(hillside_bed(2.5), slabs).runout == pytest.approx(flows.runout, rel=0.01)
    assert simulate(bed, slabs, stop_share=0.002).runout == pytest.approx(flows.runout, rel=0.01)
    for film in (0.01, 0.2):
        assert bed.distance[flows.depth[0] >= film][-1] == pytest.approx(flows.runout[0], rel=0.01)


def test_flow_that_leaves_the_line_is_censored():
    bed = hillside_bed(length=600)
    flows = simulate(bed, Slabs.of(20, 170, 1.5, 0.2, 2000))
    assert (flows.runout[0], flows.last[0]) == (bed.length, len(bed))
    free = simulate(hillside_bed(), Slabs.of(20, 170, 1.5, 0.2, 2000))
    assert flows.speed[0, -5] == pytest.approx(free.speed[0, len(bed) - 5], rel=0.01)


def test_the_cells_friction_adds_to_mu_and_caps_xi():
    bed = hillside_bed()
    wooded = bed.covered(np.full(len(bed), 0.02), np.full(len(bed), 400.0))
    found = simulate(wooded, Slabs.of(20, 170, 1.5, 0.2, [2000, 300])).runout
    assert found == pytest.approx(simulate(bed, Slabs.of(20, 170, 1.5, 0.22, [400, 300])).runout, abs=0.1)


def test_a_draw_does_not_depend_on_the_one_before():
    bed = hillside_bed()
    together = simulate(bed, Slabs.of(20, 170, [3, 1], [0.05, 0.3], 2000))
    assert np.array_equal(together.speed[1], simulate(bed, Slabs.of(20, 170, 1, 0.3, 2000)).speed[0])


def test_pressure():
    assert impact_pressure(10.0) == pytest.approx(30.0)


@given(
    steps=st.lists(st.tuples(st.floats(0, 60), st.floats(-150, 60)), min_size=1, max_size=25),
    place=st.tuples(st.floats(0, 0.999), st.floats(0.001, 2)),
    depth=st.floats(0.001, 20),
    mu=st.floats(0, 1.5),
    xi=st.sampled_from([1.0, 400.0, 5000.0, np.inf]),
)
def test_any_profile_gives_finite_flows_and_makes_no_snow(steps, place, depth, mu, xi):
    bed = Bed.from_profile(*np.cumsum([(0, 0), (25, -10), *steps], axis=0).T)
    top, foot = place[0] * bed.length, sum(place) * bed.length
    flows = simulate(bed, Slabs.of(top, foot, depth, mu, xi))
    assert np.isfinite([flows.speed, flows.depth]).all()
    assert top < flows.runout[0] <= bed.length
    assert 0 <= flows.first[0] <= flows.last[0] <= len(bed)
    slab = slab_on(bed, top, foot, depth)
    left, _ = flow_for(bed, slab, mu, xi, 30)
    assert left.min() >= 0
    assert left.sum() <= slab.sum() * (1 + 1e-4)


@pytest.mark.parametrize(
    "slab",
    [(20, 170, np.nan, 0.2, 2000), (20, 170, 150, 0.2, 2000), (170, 20, 1, 0.2, 2000), (20, 170, 1, -1, 1)],
)
def test_impossible_slabs_are_refused(slab):
    with pytest.raises(InputError, match="slab"):
        simulate(hillside_bed(), Slabs.of(*slab))
