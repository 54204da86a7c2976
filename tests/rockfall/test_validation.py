"""The model against the field. The manual's validation page gives the figures, and the misses."""

import numpy as np
import pytest

from tests.benchmarks import rockfall_validation as measure


def test_tschamut_has_the_observed_median_runout(reference_data):
    observed, simulated = measure.tschamut(reference_data, blocks=10)
    assert np.median(simulated) == pytest.approx(np.median(observed), rel=0.2)


def test_vaujany_has_the_observed_speeds_and_its_forest_stops_most_blocks():
    (open_share, open_speed), (forest_share, forest_speed) = (
        measure.vaujany(n, blocks=800) for n in (0, 290)
    )
    assert (open_speed, forest_speed) == pytest.approx((11, 8), rel=0.15)
    assert open_share > 0.9 > 0.5 > forest_share > 0.1


def test_a_long_forest_slows_even_the_largest_blocks():
    (_, open_speed), (_, forest_speed) = (measure.vaujany(n, blocks=2000, volume=20) for n in (0, 290))
    assert forest_speed < 0.99 * open_speed


def test_reach_angles_at_ginzling_are_those_of_rockfall(reference_data):
    lowest, median = np.percentile(measure.ginzling_reach_angles(reference_data, every=5), [1, 50])
    assert lowest > 24
    assert 33 < median < 42


def test_forest_stops_small_blocks_best_and_vineyards_brake_more_than_grass():
    today, treeless, grass = measure.sample_findings(blocks_per_cell=38)
    left = [today[part].sum() / treeless[part].sum() for part in (slice(0, 2), slice(4, 9), slice(14, 19))]
    assert left[0] < left[1] < min(left[2], 1)
    # This forest takes 0.2 % off the largest blocks' risk, which varies by 0.5 % from seed to seed.
    assert left[2] == pytest.approx(1, abs=0.02)
    assert grass.sum() > 1.2 * today.sum()
