import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.raster import Raster
from gisrisk.site.terrain.slope import hillshade, slope
from tests.maps import GRID, NORTH, WEST


def plane(angle_deg, facing_deg):
    x, y = GRID.centres(*np.indices(GRID.shape))
    downhill = (x - WEST) * np.sin(np.radians(facing_deg)) + (y - NORTH) * np.cos(np.radians(facing_deg))
    return Raster.from_array(-downhill * np.tan(np.radians(angle_deg)), GRID)


@given(st.floats(0, 85), st.floats(0, 360))
def test_a_plane_has_its_slope_whichever_way_it_faces(angle, facing):
    angles = slope(plane(angle, facing)).values
    np.testing.assert_allclose(angles[1:-1, 1:-1], angle, atol=1e-4)
    assert np.isnan(angles[0]).all()


def test_light_comes_from_the_north_west():
    assert hillshade(plane(45, 315)).values[5, 5] == pytest.approx(1, abs=1e-4)
    assert hillshade(plane(45, 135)).values[5, 5] == pytest.approx(0, abs=1e-4)
