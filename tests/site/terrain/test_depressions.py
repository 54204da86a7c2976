import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from gisrisk.site.terrain.depressions import fill_depressions

pytestmark = pytest.mark.kernel


def drained(altitude):
    """The definition, slowly: flood all but the edge, and let each cell fall to its lowest neighbour."""
    ground = np.nan_to_num(altitude, nan=-np.inf)
    water = ground.copy()
    water[1:-1, 1:-1] = np.inf
    for _ in range(ground.size):
        water = np.maximum(ground, ndimage.minimum_filter(water, 3, mode="nearest"))
    return np.where(np.isnan(altitude), np.nan, water)


@given(st.integers(1, 20), st.integers(1, 20), st.sampled_from([3, 1000]), st.sampled_from([0, 0.05, 0.5]))
def test_each_cell_rises_to_its_spill_level(rows, cols, levels, missing):
    rng = np.random.default_rng([rows, cols])
    altitude = (rng.integers(levels, size=(cols, rows)) - 1.5).T
    altitude[rng.random(altitude.shape) < missing] = np.nan
    before = altitude.copy()
    np.testing.assert_array_equal(fill_depressions(altitude), drained(before))
    np.testing.assert_array_equal(altitude, before)


def test_a_hollow_spills_over_a_corner():
    altitude = np.array([[9, 9, 9, 9], [9, 1, 2, 9], [9, 9, 9, 4]], np.float32)
    assert fill_depressions(altitude)[1].tolist() == [9, 4, 4, 9]
