import numpy as np
import pytest

from gisrisk.avalanche.thalweg.dam_law import DamOnPath, annual_loss, behind_dam
from gisrisk.avalanche.thalweg.solver import Flows
from gisrisk.errors import InputError
from tests.avalanche_sites import incline

BED, DAM = incline(0, 800, 2), 20.0


def braking(overruns, depth=1.0):
    """Flows that lose 1 m²/s² of v² a metre."""
    runout = np.minimum(DAM + np.asarray(overruns, float), BED.length)
    speed = np.sqrt(np.maximum(runout[:, None] - BED.distance, 0))
    last = np.searchsorted(BED.distance, runout, "right")
    return Flows(np.zeros_like(last), last, runout, speed, np.reshape(depth, (-1, 1)) * (speed > 0))


def test_each_flow_is_shortened_by_its_own_depth_and_brakes_as_before():
    found = behind_dam(BED, braking([200, 200, 200, -5], [1, 2, 0.4, 1]), DAM, 3.0)
    expected = braking([200 * (1 - 0.4128), 200 * (1 - 0.2064), 0, -5])
    assert found.runout == pytest.approx(expected.runout)
    assert found.speed[:, 10:] ** 2 == pytest.approx(expected.speed[:, 10:] ** 2, abs=0.5)
    assert np.array_equal(found.speed[:, :10], braking([200, 200, 200, -5]).speed[:, :10])


def test_a_release_below_the_dam_is_untouched_and_a_censored_flow_stays_so():
    flows = braking([200, 5000])._replace(first=np.array([30, 0]))
    assert np.array_equal(behind_dam(BED, flows, DAM, 3.0).runout, flows.runout)


@pytest.mark.parametrize(
    ("period", "height", "benefit"), [(10, 5.42, 718_851), (100, 3.02, 55_249), (300, 1.77, 11_095)]
)
def test_exponential_runouts_give_the_analytic_optimum(period, height, benefit):
    """The classical case of Eckert et al. (2008): one depth, and total loss on reach."""
    rate, decay, bounds = 28.01 / 31.001, 28.01 / 1208.701, np.linspace(0, 700, 1401)
    frequency = -rate * np.diff(np.exp(-decay * bounds))
    house = np.log(rate * period) / decay
    cell = np.argmin(np.abs(BED.distance - DAM - house))
    dam, heights = BED.distance[cell] - house, np.arange(0, 7, 0.1)  # which puts the house on a cell's centre
    batch = braking((bounds[:-1] + bounds[1:]) / 2 + dam - DAM), frequency
    loss = annual_loss(
        BED, batch, [dam], heights, np.array([cell]), lambda hit, _: np.full(len(hit), 300_000.0)
    )
    gain = 25 * (loss[0] - loss) - 5530 * heights
    assert heights[np.argmax(gain)] == pytest.approx(height, abs=0.1)
    assert gain.max() == pytest.approx(benefit, rel=0.015)


def test_a_negative_height_is_refused():
    with pytest.raises(InputError, match="height"):
        DamOnPath(-1, ((0, 100.0),))
