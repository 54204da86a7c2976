"""Repeated cells, roofs and trees, and holes under buildings."""

import numpy as np
import pytest
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from gisrisk.core import raster
from gisrisk.core.notices import collect_notices
from gisrisk.site.terrain.dem import read_dem
from gisrisk.site.terrain.doubts import check_under_buildings
from tests.maps import GRID, NORTH, WEST, box, centres, heights_on, save_raster

ROUGH = (heights_on() + np.random.default_rng(1).normal(0, 3, GRID.shape)).astype("float32")
METRE = Affine(1, 0, WEST, 0, -1, NORTH)
HOUSES = np.array([box(30, 30, 42, 40), box(70, 60, 84, 72)])


def read(folder, heights, transform, footprints=None):
    """The DEM, and the codes of what is said about it."""
    path = save_raster(folder / "dem.tif", heights, transform)
    with collect_notices() as notices:
        dem = read_dem(path)
        if footprints is not None:
            check_under_buildings(dem, footprints, path)
    assert all(notice.subject.layer == path for notice in notices)
    return dem, [notice.code for notice in notices]


def nearest(transform, shape):
    return ROUGH[GRID.cells_at(*centres(transform, shape))]


@given(st.sampled_from([1, 2, 2.5, 3, 4, 5, 7]), st.integers(0, 4), st.integers(0, 4))
def test_repeated_cells_give_back_the_original(tmp_path_factory, size, right, down):
    cells = Affine(size, 0, WEST + right * size, 0, -size, NORTH - down * size)
    fine = nearest(cells, (int(200 / size) - down, int(300 / size) - right))
    dem, codes = read(tmp_path_factory.mktemp("dem"), fine, cells)
    assert codes == ["dem-cells-repeated"]
    assert dem.grid.cell_size == pytest.approx(10)
    assert dem.grid.rows >= 16
    np.testing.assert_array_equal(dem.values, nearest(dem.grid.transform, dem.grid.shape))
    assert abs((dem.grid.west - WEST + 5) % 10 - 5) <= size / 2


def test_a_repeated_plane_has_no_cliff(tmp_path):
    plane = np.tile(1200.5 - 3.25 * np.arange(30), (10, 1))
    dem, _ = read(tmp_path, np.kron(plane, np.ones((5, 5))), METRE)
    assert dem.grid.cell_size == 5
    np.testing.assert_array_equal(dem.values, plane)


def test_repeats_across_the_rows_are_told(tmp_path):
    fine = ndimage.rotate(np.kron(heights_on(), np.ones((5, 5))), 7, reshape=False, order=0, cval=np.nan)
    assert read(tmp_path, fine, Affine(2, 0, WEST, 0, -2, NORTH))[1] == ["dem-stairs"]


def hill(size):
    x, y = centres(Affine(size, 0, 0, 0, size, 0), (int(100 / size), int(120 / size)))
    return (900.3 + 0.35 * x + 0.1 * y + 2 * np.sin(x / 15)).astype("float32"), x, y


@pytest.mark.parametrize(("size", "footprints"), [(1, None), (2, None), (5, HOUSES)])
def test_a_surface_model_is_told_from_the_ground(tmp_path, size, footprints):
    (heights, x, y), cells = hill(size), Affine(size, 0, WEST, 0, -size, NORTH)
    heights[x > 100] += 30  # a cliff, which has a wall on one side only
    assert read(tmp_path, heights, cells, footprints)[1] == []
    for west, south, east, north in (house.bounds for house in HOUSES):
        heights[(x > west - WEST) & (x < east - WEST) & (y > NORTH - north) & (y < NORTH - south)] += 7
    assert read(tmp_path, heights, cells, footprints)[1] == ["dem-surface-model"]


def test_holes_under_houses_are_spanned_in_any_window(tmp_path, monkeypatch):
    plane = heights_on(METRE, (100, 120))
    holed = plane.copy()
    holed[30:40, 30:42] = holed[55:85, 60:100] = holed[:9, :9] = np.nan
    dem, codes = read(tmp_path, holed, METRE, HOUSES)
    assert codes == ["dem-holes-filled"]
    plane[:9, :9] = np.nan  # at the edge, nothing says how it goes on
    np.testing.assert_allclose(dem.values, plane, atol=1e-3)
    monkeypatch.setattr(raster, "IN_MEMORY_CELLS", 0)
    dem = read(tmp_path, holed, METRE)[0]
    for tile in dem.grid.tiles(35):
        np.testing.assert_allclose(dem.read(tile), plane[tile.slices], atol=1e-3)


def test_a_building_in_a_large_hole_is_told_from_one_beyond_the_data(tmp_path):
    heights = heights_on(METRE, (100, 120))
    heights[20:90, 20:100] = np.nan
    assert read(tmp_path, heights, METRE, HOUSES)[1] == ["dem-holes-under-buildings"]
    heights[:, 20:] = np.nan
    assert read(tmp_path, heights, METRE, HOUSES)[1] == []


def test_real_terrain_raises_no_alarm(reference_data):
    paths = sorted((reference_data / "sites").glob("*/dem.tif"))
    with collect_notices() as notices:
        for path in paths:
            read_dem(path)
    assert len(paths) > 5
    assert {notice.code for notice in notices} <= {"crs-assumed"}
