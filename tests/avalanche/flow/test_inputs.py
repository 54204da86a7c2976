"""The slab, the regridded DEM and the friction table."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.avalanche.flow.friction import SwissTable, Voellmy, altitude_class, terrain_class
from gisrisk.avalanche.flow.regrid import flow_grid, regrid
from gisrisk.avalanche.flow.slab import slab_in
from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from tests.avalanche.flow.terrains import Frame, incline

FLAT, OPEN, CHANNEL, GULLY = range(4)
LOW, MIDDLE, HIGH = range(3)


@given(x=st.floats(-50, 50), radius=st.floats(2, 90), cut=st.floats(-0.9, 0.9))
def test_a_slab_has_the_area_of_its_polygon_however_that_is_cut(x, radius, cut):
    grid, centre = Frame(10, reach=200).grid, shapely.Point(x, 7)
    ring = centre.buffer(radius) - centre.buffer(radius / 3)
    west = shapely.box(-999, -999, x + cut * radius, 999)

    def shares(polygon):
        slab, values = slab_in(polygon, grid, 1), np.zeros(grid.shape)
        values[slab.rows, slab.cols] = slab.share
        return values

    assert shares(ring).sum() * 100 == pytest.approx(ring.area, rel=1e-4)
    assert shares(ring & west) + shares(ring - west) == pytest.approx(shares(ring), abs=1e-5)


@pytest.mark.parametrize("dem_cell_size", [0.5, 3, 4, 7, 30])
def test_a_plane_stays_a_plane_on_other_cells(dem_cell_size):
    dem = Frame(dem_cell_size, 25, reach=210).dem(incline(40))
    grid = flow_grid(dem.grid, 10)
    expected = Frame(10, 25, reach=210).dem(incline(40)).values
    assert regrid(dem, grid).values[2:-2, 2:-2] == pytest.approx(expected[2:-2, 2:-2], abs=1e-3)


def test_larger_cells_average_roughness_and_small_gaps_away():
    values = np.random.default_rng(0).normal(100, 1, (100, 100))
    values[12:14, 12:14] = values[50:] = np.nan
    fine = Raster.from_array(values, Grid(0, 100, 1, 100, 100))
    coarse = regrid(fine, flow_grid(fine.grid, 10)).values
    assert coarse[:5] == pytest.approx(100, abs=0.5)
    assert np.isnan(coarse[5:]).all()


def test_the_table_holds_the_published_values_and_is_level_beyond_them():
    mu, xi = SwissTable(300).by_class(200_000)
    assert (mu[OPEN, HIGH], xi[OPEN, HIGH]) == pytest.approx((0.155, 3000))
    assert (mu[FLAT, HIGH], xi[FLAT, HIGH]) == pytest.approx((0.14, 4000))
    assert SwissTable(1000).by_class(1e7)[0] == pytest.approx(mu)
    mu, xi = SwissTable(2).by_class(100)
    assert (mu[GULLY, LOW], xi[GULLY, LOW]) == pytest.approx((0.47, 900))


def test_the_table_is_interpolated_in_the_logarithms():
    mu, xi = SwissTable(math.sqrt(30 * 100)).by_class(math.sqrt(12_000 * 40_000))
    assert mu[CHANNEL, MIDDLE] == pytest.approx((0.315 + 0.31 + 0.285 + 0.28) / 4)
    assert xi[CHANNEL, MIDDLE] == pytest.approx((1350 + 1530) / 2)
    assert altitude_class(np.array([0, 1000, 1500, 3000])) == pytest.approx([0, 0.5, 1.5, 2])


def test_friction_falls_with_size_rarity_altitude_and_openness():
    periods, volumes = (10, 30, 100, 300), (2_500, 12_000, 40_000, 90_000)
    table = np.array([[SwissTable(period).by_class(volume) for volume in volumes] for period in periods])
    mu, xi = table[:, :, 0, ::-1], table[:, :, 1, ::-1]
    for axis in range(4):
        assert np.diff(mu, axis=axis).max() <= 1e-12
        assert np.diff(xi, axis=axis).min() >= -1e-9


@pytest.mark.parametrize("degrees", [0, 35])
@pytest.mark.parametrize(
    ("slope", "curvature", "expected"),
    [(0.02, 0, FLAT), (0.6, 0, OPEN), (0.6, -0.02, OPEN), (0.6, 0.01, CHANNEL), (0.6, 0.006, 1.5)],
)
def test_terrain_is_classed_by_slope_and_the_curvature_of_its_contours(degrees, slope, curvature, expected):
    dem = Frame(5, degrees, reach=202.5).dem(lambda s, t: slope * (curvature * t**2 / 2 - s))
    assert terrain_class(dem.values, 5)[40, 40] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("make", [lambda: Voellmy(-0.1, 1), lambda: Voellmy(0.2, 0), lambda: SwissTable(0)])
def test_impossible_friction_is_refused(make):
    with pytest.raises(InputError, match=r"[Ff]riction"):
        make()
