import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from gisrisk.core import raster
from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError
from gisrisk.io import rasters
from gisrisk.site.terrain.dem import read_dem
from gisrisk.site.terrain.slope import slope
from tests.maps import GRID, NORTH, UTM, WEST, centres, heights_on, hillside, said, save_raster

SLOPE_DEG = np.degrees(np.arctan(np.hypot(0.613, 0.207)))


def assert_is_the_hillside(dem, tolerance=1e-3):
    errors = dem.values - heights_on(dem.grid.transform, dem.grid.shape)
    assert np.isfinite(errors).sum() > 50
    assert np.nanmax(np.abs(errors)) < tolerance


def turned(degrees, width, height):
    turn = Affine.rotation(degrees)
    return Affine(turn.a * width, turn.b * height, WEST, turn.d * width, turn.e * height, NORTH)


def ascii_grid(path, header, heights, mark="."):
    body = "\r\n".join(" ".join(f"{value:.3f}" for value in row) for row in heights)
    path.write_bytes(f"{header}\r\n{body}\r\n".replace(".", mark).encode())
    return path


def test_a_plain_dem_is_read_as_it_is(tmp_path, warned):
    dem = read_dem(save_raster(tmp_path / "dem.tif", heights_on()))
    assert (dem.grid, dem.unit, warned) == (GRID, "m", [])
    assert_is_the_hillside(dem)


@given(st.sampled_from([0, 20, 90, 180, 233]), st.sampled_from([4, 10, -10]), st.sampled_from([7, 10, -10]))
def test_turned_flipped_and_oblong_cells_keep_the_terrain(tmp_path_factory, turn, width, height):
    transform = turned(turn, width, height)
    path = save_raster(tmp_path_factory.mktemp("dem") / "dem.tif", heights_on(transform), transform)
    with collect_warnings() as warned:
        assert_is_the_hillside(read_dem(path))
    assert said(warned, "resampled") == (turn % 180 != 0 or abs(width) != abs(height))


def test_scale_and_offset(tmp_path):
    path = save_raster(tmp_path / "dem.tif", np.round((heights_on() - 1500) * 10).astype("int16"))
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = (0.1,), (1500,)
    assert_is_the_hillside(read_dem(path), 0.051)


@pytest.mark.parametrize(
    ("header", "mark"),
    [
        ("ncols 30\r\nnrows 20\r\nxllcenter 500005.0\r\nyllcenter 5199805.0\r\ncellsize 10.0", ","),
        ("NCOLS 30\r\nNROWS 20\r\nXLLCORNER 5.0e+005\r\nYLLCORNER 5.1998e+006\r\nCELLSIZE 1.0e+001", "."),
    ],
)
def test_ascii_grids(tmp_path, header, mark):
    dem = read_dem(ascii_grid(tmp_path / "dem.asc", header, heights_on(), mark), crs="EPSG:32632")
    assert dem.grid == GRID
    assert_is_the_hillside(dem)


@pytest.mark.parametrize(("epsg", "size"), [(3857, 15), (4326, 1e-4)])
def test_web_mercator_and_degrees_give_true_slopes(tmp_path, warned, epsg, size):
    west, north = Transformer.from_crs(UTM, epsg, always_xy=True).transform(WEST, NORTH)
    transform = Affine(size, 0, west, 0, -size, north)
    heights = hillside(
        *Transformer.from_crs(epsg, UTM, always_xy=True).transform(*centres(transform, (30, 30)))
    )
    dem = read_dem(save_raster(tmp_path / "dem.tif", heights, transform, f"EPSG:{epsg}"))
    assert np.nanmedian(slope(dem).values) == pytest.approx(SLOPE_DEG, abs=0.01)
    assert said(warned, "not metres on the ground")


def test_feet_need_a_height_unit(tmp_path, warned):
    transform = Affine(30, 0, 2_000_000, 0, -30, 700_000)
    feet = np.tile(1000.5 + 30.0 * np.arange(30), (30, 1))
    path = save_raster(tmp_path / "dem.tif", feet, transform, "EPSG:2264")
    with pytest.raises(InputError, match="height_unit"):
        read_dem(path)
    assert np.nanmedian(slope(read_dem(path, height_unit="us-ft")).values) == pytest.approx(45, abs=0.1)


def test_a_declared_height_unit_is_used(tmp_path):
    path = save_raster(tmp_path / "dem.tif", heights_on() / 0.3048)
    with rasterio.open(path, "r+") as file:
        file.units = ("ft",)
    assert_is_the_hillside(read_dem(path))


@pytest.mark.parametrize("crs", [None, 'LOCAL_CS["unnamed",UNIT["unknown",1]]'])
def test_no_crs_runs_as_metres_and_can_be_given(tmp_path, warned, crs):
    path = save_raster(tmp_path / "dem.tif", heights_on(), crs=crs)
    assert read_dem(path).grid.crs is None
    assert said(warned, "taken to be in metres")
    assert read_dem(path, crs="EPSG:32632").grid.crs == UTM


@pytest.mark.parametrize("mark", [0, -1, -99, -9999, -32768, 32767, -3e38, np.inf])
def test_undeclared_nodata_makes_no_cliff(tmp_path, warned, mark):
    heights = heights_on().astype("float32")
    heights[:, :8] = mark
    dem = read_dem(save_raster(tmp_path / "dem.tif", heights))
    assert np.isnan(dem.values[:, :8]).all()
    assert np.nanmax(slope(dem).values) == pytest.approx(SLOPE_DEG, abs=0.01)
    assert said(warned, "as nodata") or np.isinf(mark)


def test_a_shore_keeps_its_zeros(tmp_path, warned):
    heights = np.maximum(heights_on() - 1050, 0)
    np.testing.assert_allclose(
        read_dem(save_raster(tmp_path / "dem.tif", heights)).values, heights, atol=1e-4
    )
    assert not warned


def test_nodata_never_leaks_into_resampled_heights(tmp_path, warned):
    transform = turned(20, 10, -10)
    heights = heights_on(transform)
    heights[5:12, 8:16] = -9999
    assert_is_the_hillside(read_dem(save_raster(tmp_path / "dem.tif", heights, transform, nodata=-9999)))


def test_small_holes_are_spanned_and_large_ones_stay(tmp_path, warned):
    heights = heights_on()
    heights[3:6, 3:7] = heights[10:16, 15:22] = np.nan
    dem = read_dem(save_raster(tmp_path / "dem.tif", heights))
    assert np.isnan(dem.values).sum() == 42
    assert_is_the_hillside(dem)
    assert said(warned, "12 cells in small holes")


def test_whole_metre_terraces_are_smoothed(tmp_path, warned):
    transform = Affine(1, 0, WEST, 0, -1, NORTH)
    stairs = np.round(heights_on(transform, (60, 60))).astype("int16")
    dem = read_dem(save_raster(tmp_path / "dem.tif", stairs, transform))
    assert np.abs(slope(dem).values[8:-8, 8:-8] - SLOPE_DEG).max() < 2
    assert np.abs(dem.values - stairs).max() <= 0.5
    assert said(warned, "whole numbers")


def test_a_hillshade_is_doubted(tmp_path, warned):
    read_dem(save_raster(tmp_path / "dem.tif", (heights_on() - 950).astype("uint8")))
    assert said(warned, "hillshade")


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.full((5, 5), -9999.0), {"nodata": -9999}, "only nodata"),
        (heights_on() * 100, {}, "height_unit"),
        (heights_on()[:2], {}, "at least 3"),
        (np.ones((3, 5, 5), "uint8"), {}, "colour image"),
        (heights_on(), {"transform": Affine.identity(), "crs": None}, "Georeference"),
        (heights_on(), {"transform": Affine(1e-4, 0, 9, 0, -1e-4, 47), "crs": None}, "look like degrees"),
        (heights_on(), {"crs": "EPSG:4326"}, "no place in that system"),
    ],
)
def test_what_is_no_dem_is_refused(tmp_path, values, options, message):
    with pytest.raises(InputError, match=rf"dem\.tif.*{message}"):
        read_dem(save_raster(tmp_path / "dem.tif", values, **options))


def test_a_dem_past_the_limit_is_refused_from_its_header(tmp_path):
    path = tmp_path / "huge.vrt"
    path.write_text(
        '<VRTDataset rasterXSize="200000" rasterYSize="200000"><GeoTransform>0,1,0,0,0,-1</GeoTransform>'
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    with pytest.raises(InputError, match="limit is 1,000,000,000"):
        read_dem(path)


@pytest.mark.parametrize("suffix", ["tif", "asc"])
@given(share=st.floats(0, 0.95))
def test_a_file_cut_short_is_refused(tmp_path_factory, suffix, share):
    path = tmp_path_factory.mktemp("dem") / f"dem.{suffix}"
    save_raster(path, heights_on().astype("float32"), driver="GTiff" if suffix == "tif" else "AAIGrid")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=path.name):
        read_dem(path)


@given(
    st.lists(st.sampled_from([np.nan, np.inf, -9999, 0, 1e30, 800.5, 801, 2500]), min_size=25, max_size=25)
)
def test_any_values_give_heights_on_earth_or_a_message(tmp_path_factory, values):
    path = save_raster(tmp_path_factory.mktemp("dem") / "dem.tif", np.reshape(values, (5, 5)).astype(float))
    with collect_warnings():
        try:
            heights = read_dem(path).values
        except InputError as error:
            heights = None
            cause = str(error)
    if heights is None:
        assert "only nodata" in cause
    else:
        assert -0.5 <= np.nanmin(heights) <= np.nanmax(heights) <= 2500.5


def test_a_dem_read_by_windows_equals_one_held_whole(tmp_path, monkeypatch, warned):
    stairs = np.round(heights_on(shape=(60, 70)))
    stairs[29:32, 14:17] = np.nan
    path = save_raster(tmp_path / "dem.tif", stairs[::-1], Affine(10, 0, WEST, 0, 10, NORTH - 600))
    whole = read_dem(path).values
    monkeypatch.setattr(raster, "IN_MEMORY_CELLS", 0)
    monkeypatch.setattr(rasters, "_LARGEST_READ", 2000)
    dem, tiles = read_dem(path), list(GRID.tiles(15))
    with ThreadPoolExecutor(2) as threads:
        for tile, values in zip(tiles, threads.map(dem.read, tiles), strict=True):
            np.testing.assert_allclose(values, whole[tile.slices], atol=1e-3)
    sent = pickle.loads(pickle.dumps(rasters.open_raster(path).pixels))
    np.testing.assert_array_equal(sent.values, stairs[::-1])


def test_a_missing_file_and_an_unknown_crs(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_dem(Path(tmp_path, "none.tif"))
    with pytest.raises(InputError, match="EPSG:2154"):
        read_dem(save_raster(tmp_path / "dem.tif", heights_on()), crs="Lambert or so")
