"""Against the example of Chahrour et al. (2023)."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from gisrisk.errors import InputError
from gisrisk.protection.debris_flow import Torrent, damage, debris_flow_risk, velocity

pytestmark = pytest.mark.filterwarnings("ignore::gisrisk.errors.AssumptionWarning")
CLARET = Torrent(slope=0.53, max_area_m2=1e6, built_share=0.4, value_per_m2=2000)


def test_the_hundred_year_flow():
    assert CLARET.built_area_reached(0.01) / 100 == pytest.approx(3483.9, abs=0.05)
    assert CLARET.loss(0.01, 1) == pytest.approx(564.4e6, abs=0.05e6)


def test_velocity_and_damage():
    assert velocity(1000, 0.53) == pytest.approx(5.320, abs=5e-4)
    assert damage(velocity(1000, 0.53)) == pytest.approx(0.6215, abs=5e-5)


def test_flows_past_the_threshold_destroy_all_in_every_state():
    assert debris_flow_risk([1e6, 1e7], [1, 100], CLARET).losses == pytest.approx([46.90e6] * 3, abs=0.005e6)


def test_each_state_agrees_with_quadrature():
    def loss(probability, slowing):
        speed = velocity(min(1000 / probability, 1e5), 0.53)
        return CLARET.loss(probability, damage(speed if speed > 13 else speed * (1 - slowing)))

    threshold = 1 / (13 / velocity(1000, 0.53)) ** (1 / (0.833 * 0.33))
    expected = [quad(loss, 0, 0.5, (slowing,), points=[0.01, threshold])[0] for slowing in (0.8, 0.5, 0)]
    np.testing.assert_allclose(debris_flow_risk([1e5, 2000], [100, 2], CLARET).losses, expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("volumes", "periods", "cause"),
    [([1000], [10], "at least two"), ([9, 5], [1, 10], "rising"), ([5, 9], [0.5, 10], "return period")],
)
def test_impossible_events(volumes, periods, cause):
    with pytest.raises(InputError, match=cause):
        debris_flow_risk(volumes, periods, CLARET)


@pytest.mark.parametrize(("key", "value"), [("slope", 28), ("max_area_m2", 1), ("built_share", 40)])
def test_wrong_units(key, value):
    with pytest.raises(InputError, match=f"is {value}"):
        replace(CLARET, **{key: value})
