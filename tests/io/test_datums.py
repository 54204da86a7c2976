"""A layer that PROJ can place only by a guess must say so."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from affine import Affine

import gisrisk
from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, collect_notices
from gisrisk.io.rasters import read_onto
from gisrisk.io.vectors import place_on, read_layer
from tests.maps import save_layer, save_raster

# Its origin is not the Swiss one, or GDAL would know the datum by it.
NO_DATUM = "+proj=somerc +lat_0=46.9524055555556 +lon_0=7.43958333333333 +x_0=60000 +y_0=20000 +ellps=bessel"
BERN = shapely.Point(7.44, 46.95)


def notices_on(tmp_path, kind, own_crs, dem_crs):
    here, there = (gpd.GeoSeries([BERN], crs=4326).to_crs(crs)[0] for crs in (own_crs, dem_crs))
    grid = Grid(there.x - 500, there.y + 500, 100, 10, 10, dem_crs)
    with collect_notices() as notices:
        if kind == "layer":
            place_on(read_layer(save_layer(tmp_path / "a.gpkg", [None, here], own_crs)), grid)
        else:
            cells = Affine(100, 0, here.x - 50, 0, -100, here.y + 50)
            read_onto(save_raster(tmp_path / "a.tif", np.ones((2, 2)), cells, own_crs), grid)
    return [notice for notice in notices if notice.code == "datum-shift-guessed"]


@pytest.mark.parametrize("kind", ["layer", "raster"])
@pytest.mark.parametrize(
    ("own_crs", "dem_crs", "ranks"),
    [
        ("EPSG:32632", NO_DATUM, [Rank.ALARM]),
        (NO_DATUM, "EPSG:32632", [Rank.ALARM]),
        ("EPSG:32632", "+proj=utm +zone=32 +ellps=GRS80", [Rank.NOTE]),
        ("EPSG:32632", "EPSG:21781", []),
        ("EPSG:32632", "EPSG:25832", []),
        ("EPSG:21781", "EPSG:2056", []),
        ("EPSG:2056+5728", "EPSG:25832+7837", []),  # only the heights are a guess, and they are not used
    ],
)
def test_a_guessed_datum_shift_is_told(tmp_path, kind, own_crs, dem_crs, ranks):
    assert [notice.rank for notice in notices_on(tmp_path, kind, own_crs, dem_crs)] == ranks


def test_a_dem_that_is_projected_by_a_guess_says_so(tmp_path):
    cells = Affine(1e-4, 0, BERN.x, 0, -1e-4, BERN.y)
    path = save_raster(tmp_path / "a.tif", np.full((9, 9), 500.5), cells, "+proj=longlat +ellps=bessel")
    with collect_notices() as notices:
        gisrisk.read_dem(path)
    assert "datum-shift-guessed" in [notice.code for notice in notices]
