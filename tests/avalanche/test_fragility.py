import numpy as np
import pytest

from gisrisk.avalanche.fragility import (
    LIMIT_STATES,
    Wall,
    capacity_kpa,
    fragility_curve,
    masonry_damage,
    wall_types,
)
from gisrisk.errors import InputError

NOMINAL_KPA = {
    "I": (8.3, 32.9, 38.0, 54.2),
    "II": (7.0, 27.6, 31.9, 67.9),
    "III": (7.3, 28.7, 33.2, 86.8),
    "IV": (3.6, 14.3, 16.5, 21.3),
    "V": (2.9, 11.4, 13.1, 44.9),
    "VI": (6.9, 27.1, 31.3, 60.7),
    "VII": (7.0, 27.8, 32.1, 79.0),
    "VIII": (10.1, 39.7, 45.8, 108.4),
    "IX": (2.7, 10.7, 12.3, 31.2),
    "X": (2.3, 9.3, 10.7, 34.0),
}


def test_the_forty_medians():
    assert list(wall_types()) == list(NOMINAL_KPA)
    for name, nominal in NOMINAL_KPA.items():
        assert [fragility_curve(name, state).median_kpa for state in LIMIT_STATES] == pytest.approx(
            nominal, abs=0.06
        )


@pytest.mark.parametrize("state", LIMIT_STATES)
def test_a_curve_matches_a_population_of_walls(state):
    values = np.array(Wall()[:6]) * np.random.default_rng(0).normal(1, 0.05, (5000, 6))
    capacities = [capacity_kpa(Wall(*row), "I", state) for row in values]
    shares = np.array([0.05, 0.5, 0.95])
    assert fragility_curve("I", state)(np.quantile(capacities, shares)) == pytest.approx(shares, abs=0.02)
    assert fragility_curve("I", state)(np.zeros(1)) == 0


def test_masonry():
    assert masonry_damage(np.array([0, 10, 50])) == pytest.approx([0, 0.297, 1])


def test_an_unknown_type_is_refused():
    with pytest.raises(InputError, match="XI"):
        fragility_curve("XI")
