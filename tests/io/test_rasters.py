import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer

from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from gisrisk.io.rasters import is_raster, open_raster, read_codes, read_onto, write_raster
from tests.maps import GRID, NORTH, UTM, WEST, box, centres, heights_on, said, save_layer, save_raster


@pytest.mark.parametrize(("epsg", "size"), [(32632, 2.5), (32632, 50), (3035, 2)])
def test_codes_on_another_grid_are_never_blended(tmp_path, epsg, size):
    west, north = Transformer.from_crs(UTM, epsg, always_xy=True).transform(WEST - 50, NORTH + 50)
    transform = Affine(size, 0, west, 0, -size, north)
    x, _ = Transformer.from_crs(epsg, UTM, always_xy=True).transform(*centres(transform, (200, 200)))
    path = save_raster(tmp_path / "a.tif", np.where(x < WEST + 100, 10, 30).astype("uint8"), transform, epsg)
    np.testing.assert_array_equal(read_onto(path, GRID).values, np.tile([10] * 10 + [30] * 20, (20, 1)))


def test_a_smaller_raster_leaves_nodata_around_it(tmp_path):
    path = save_raster(tmp_path / "a.tif", np.ones((4, 5)), Affine(10, 0, WEST + 30, 0, -10, NORTH - 20))
    values = read_onto(path, GRID).values
    assert (values[2:6, 3:8] == 1).all()
    assert np.isfinite(values).sum() == 20


def test_a_raster_elsewhere_is_refused(tmp_path):
    path = save_raster(tmp_path / "a.tif", np.ones((4, 5)), Affine(10, 0, WEST + 9000, 0, -10, NORTH))
    with pytest.raises(InputError, match="no data on the DEM"):
        read_onto(path, GRID)


def test_a_raster_with_no_crs_warns(tmp_path, warned):
    read_onto(save_raster(tmp_path / "a.tif", heights_on(), crs=None), GRID)
    assert said(warned, "no coordinate system")


def test_long_codes_stay_distinct(tmp_path):
    values = np.full(GRID.shape, 31_100_001, "int32")
    values[0] += 1
    positions, codes = read_codes(save_raster(tmp_path / "a.tif", values), GRID)
    np.testing.assert_array_equal(codes[positions.values.astype(int)], values)


def test_continuous_values_are_not_codes(tmp_path):
    grid = GRID.part(GRID.window.padded(20))
    path = save_raster(tmp_path / "a.tif", np.random.default_rng(0).random(grid.shape), grid.transform)
    with pytest.raises(InputError, match="not codes"):
        read_codes(path, grid)


def test_a_container_of_rasters_needs_a_layer_name(tmp_path):
    path = tmp_path / "maps.gpkg"
    for number, name in enumerate(["low", "high"]):
        values = np.full(GRID.shape, number + 0.5, "float32")
        save_raster(
            path, values, driver="GPKG", RASTER_TABLE=name, APPEND_SUBDATASET="YES" if number else "NO"
        )
    save_layer(path, [box(0, 0, 9, 9)], layer="houses")
    with pytest.raises(InputError, match=r"several rasters.*layername"):
        open_raster(path)
    assert (open_raster(f"{path}|layername=high").pixels.values == 1.5).all()
    assert not is_raster(f"{path}|layername=houses")


@pytest.mark.parametrize("storage", ["float32", "int32", "uint8"])
def test_a_written_raster_reads_back(tmp_path, storage):
    grid = GRID.part(GRID.window.padded(300))
    values = np.full(grid.shape, np.nan, "float32")  # whole tiles of nodata too
    values[:20, :30] = np.arange(30)
    write_raster(Raster(grid, lambda window: values[window.slices], "kJ", storage), tmp_path / "a.tif")
    np.testing.assert_array_equal(read_onto(tmp_path / "a.tif", grid).values, values)
    with rasterio.open(tmp_path / "a.tif") as file:
        assert (file.crs.to_epsg(), file.units, file.compression.name) == (32632, ("kJ",), "deflate")
