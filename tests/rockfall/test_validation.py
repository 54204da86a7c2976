"""The model against the field. The manual's validation page gives the figures, and the misses."""

import numpy as np
import pytest

from tests.rockfall import field_sites as sites
from tests.rockfall.field_checks import CHECKS, Measured

LAWS = pytest.mark.parametrize("law", ["field", "classic"])


@pytest.fixture(scope="module")
def measured(reference_data):
    return Measured(reference_data, "field", effort=0.25)


@pytest.mark.parametrize(
    "check", [check for check in CHECKS if check.holds], ids=lambda check: check.name[:30]
)
def test_the_field_law_is_within_its_tolerance(check, measured):
    assert check.holds(*check.of(measured)), f"{check.text(measured)}; allowed: {check.tolerance}"


def test_classes_from_the_terrain_give_the_reach_of_real_stops(reference_data):
    angles = sites.ginzling_reach_angles(reference_data, "field", "terrain", blocks=2)
    observed = sites.observed_reaches(reference_data)["reach_angle_deg"]
    assert np.percentile(angles, [5, 50]) == pytest.approx(np.percentile(observed, [5, 50]), abs=2)


def test_the_classic_law_has_the_median_runout_of_tschamut(reference_data):
    observed, simulated = sites.tschamut(reference_data, "classic", blocks=10)
    assert np.median(simulated.runout) == pytest.approx(np.median(observed.runout), rel=0.2)


def test_the_classic_law_has_the_speeds_of_vaujany_and_its_forest_stops_most_blocks():
    (open_share, open_speed), (forest_share, forest_speed) = (
        sites.vaujany(n, "classic", 800) for n in (0, 290)
    )
    assert (open_speed, forest_speed) == pytest.approx((11, 8), rel=0.15)
    assert open_share > 0.9 > 0.5 > forest_share > 0.1


@LAWS
def test_a_long_forest_slows_even_the_largest_blocks(law):
    (_, open_speed), (_, forest_speed) = (sites.vaujany(n, law, blocks=2000, volume=20) for n in (0, 290))
    assert forest_speed < 0.99 * open_speed


@LAWS
def test_reach_angles_at_ginzling_are_those_of_rockfall(reference_data, law):
    drop, reach = sites.ginzling_stops(reference_data, law, 2.0, "safd", blocks=0.2)
    lowest, median = np.percentile(np.degrees(np.arctan2(drop, reach))[reach > 20], [1, 50])
    assert lowest > 24
    assert 33 < median < 42


@LAWS
def test_forest_stops_small_blocks_best_and_vineyards_brake_more_than_grass(law):
    today, treeless, grass = sites.sample_findings(law, blocks_per_cell=38)
    left = [today[part].sum() / treeless[part].sum() for part in (slice(0, 2), slice(4, 9), slice(14, 19))]
    assert left[0] < left[1] < min(left[2], 1)
    assert grass.sum() > 1.2 * today.sum()
    if law == "classic":
        # Its forest takes 2.6 % off the largest blocks' risk, which varies by 1.6 % from seed to seed.
        assert left[2] == pytest.approx(0.974, abs=4 * 0.016)
