"""Real files, as technicians have them."""

import numpy as np
import pytest

from gisrisk.errors import InputError
from gisrisk.io.vectors import read_layer, to_crs
from gisrisk.rockfall.sources.cells import sources_above
from gisrisk.site.terrain.dem import read_dem
from tests.maps import said


@pytest.fixture
def found(reference_data):
    return reference_data / "awkward/found"


@pytest.fixture
def same(reference_data):
    return lambda name: read_dem(reference_data / "awkward/same_terrain" / name, "EPSG:31287")


@pytest.mark.parametrize("name", ["south_up.tif", "int16_scale_offset.tif", "decimal_comma_xllcenter.asc"])
def test_the_same_terrain_saved_another_way(same, name):
    dem, reference = same(name), same("reference.tif")
    assert dem.grid.bounds == reference.grid.bounds
    np.testing.assert_allclose(dem.values, reference.values, atol=1e-3)
    np.testing.assert_array_equal(sources_above(dem, 50).cells, sources_above(reference, 50).cells)


def test_the_same_terrain_turned(same, warned):
    dem, reference = same("rotated_20deg.tif"), same("reference.tif")
    errors = dem.values - reference.interpolate(*dem.grid.centres(*np.indices(dem.grid.shape)))
    assert abs(np.nanmean(errors)) < 0.05
    assert np.nanstd(errors) < 0.1 * dem.grid.cell_size
    assert said(warned, "resampled")


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("dem_degrees_int16.tif", "projected to WGS 84 / UTM zone 14N"),
        ("dem_degrees_ascii.asc", "projected to WGS 84 / UTM zone 13N"),
        ("dem_no_crs_nd3e38.tif", "taken to be in metres"),
        ("dem_swiss_unknown_unit.tif", "taken to be in metres"),
        ("dem_ascii_exponent_header.asc", "taken to be in metres"),
    ],
)
def test_dems_that_run_with_a_note(found, warned, name, note):
    dem = read_dem(found / name)
    assert 100 < np.nanmin(dem.values) < np.nanmax(dem.values) < 3000
    assert 1 <= dem.grid.cell_size < 100
    assert said(warned, note)


def test_a_placeholder_crs_can_be_overridden(found):
    assert read_dem(found / "dem_swiss_unknown_unit.tif", "EPSG:21781").grid.crs.to_epsg() == 21781


@pytest.mark.parametrize(
    ("name", "cause"),
    [("dem_us_feet.tif", "feet or metres"), ("grid_south_up_all_nodata.tif", "only nodata")],
)
def test_dems_that_are_refused(found, warned, name, cause):
    with pytest.raises(InputError, match=cause):
        read_dem(found / name)


@pytest.mark.parametrize("name", ["buildings_3d_bdtopo", "buildings_cp1252", "release_area_3d"])
def test_polygons_are_read(found, name):
    layer = read_layer(found / f"{name}.shp")
    assert all(polygon.area > 0 and not polygon.has_z for polygon in to_crs(layer, layer.crs, "polygon"))
    assert ("Bâtiment" in layer.to_csv()) == (name == "buildings_3d_bdtopo")


def test_a_wrong_crs_names_the_feature(found):
    with pytest.raises(InputError, match="declares WGS 84, in degrees, but feature 0"):
        to_crs(read_layer(found / "path_wrong_crs.shp"), None)
