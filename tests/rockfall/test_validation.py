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


def test_reach_angles_at_ginzling_are_those_of_rockfall(reference_data):
    lowest, median = np.percentile(measure.ginzling_reach_angles(reference_data, every=5), [1, 50])
    assert lowest > 24
    assert 33 < median < 42


def test_forest_stops_small_blocks_best_and_vineyards_brake_more_than_grass():
    today, treeless, grass = measure.sample_findings(blocks_per_cell=38)
    left = [today[part].sum() / treeless[part].sum() for part in (slice(0, 2), slice(4, 9), slice(14, 19))]
    assert left[0] < left[1] < left[2] < 1
    assert grass.sum() > 1.2 * today.sum()
