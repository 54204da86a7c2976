import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core import raster as module
from gisrisk.core.grid import Window
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn, look_up
from tests.maps import GRID, NORTH, WEST, box, heights_on, hillside, point

PLANE = Raster.from_array(heights_on(), GRID)


@given(st.integers(-40, 40), st.integers(-40, 40), st.integers(1, 50), st.integers(1, 50))
def test_an_overhang_is_nodata(top, left, rows, cols):
    padded = np.pad(heights_on(), 100, constant_values=np.nan)
    expected = padded[100 + top :, 100 + left :][:rows, :cols]
    np.testing.assert_array_equal(PLANE.read(Window(top, left, top + rows, left + cols)), expected)


def test_interpolation_keeps_a_plane_across_tiles(monkeypatch):
    monkeypatch.setattr(module, "_SAMPLING_TILE", 4)
    rng = np.random.default_rng(0)
    x, y = WEST + rng.uniform(5, 295, 500), NORTH - rng.uniform(5, 195, 500)
    np.testing.assert_allclose(PLANE.interpolate(x, y), hillside(x, y))


def test_points_off_the_grid_have_no_value():
    assert np.isnan(PLANE.at([WEST - 1, WEST + 301], [NORTH - 5] * 2)).all()
    assert PLANE.at([], []).shape == (0,)


def test_a_large_raster_is_not_held_in_memory(monkeypatch):
    monkeypatch.setattr(module, "IN_MEMORY_CELLS", 100)
    assert PLANE.cached() is PLANE


def test_an_array_must_fit_its_grid():
    with pytest.raises(ValueError, match="shape"):
        Raster.from_array(np.zeros((2, 2)), GRID)


@given(st.integers(1, 25))
def test_burning_takes_cell_centres_in_any_window(side):
    ring = point(150, 100).buffer(88) - point(150, 100).buffer(33)
    geometries = np.array([ring, None, box(0, 0, 122, 71)])
    x, y = GRID.centres(*np.indices(GRID.shape))
    inside = [shapely.contains_xy(geometries[number], x, y) for number in (2, 0)]
    expected = np.select(inside, [30, 10], -1)
    raster = look_up(burn(geometries, GRID), np.array([10, 20, 30]), -1)
    for tile in GRID.tiles(side + 4):
        np.testing.assert_array_equal(raster.read(tile), expected[tile.slices])
