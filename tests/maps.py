"""Small map files, for tests of the readers."""

import warnings

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster

UTM = CRS.from_epsg(32632)
WEST, NORTH = 500_000.0, 5_200_000.0
GRID = Grid(WEST, NORTH, 10.0, 20, 30, UTM)


def save_raster(path, values, transform=GRID.transform, crs=UTM, driver="GTiff", **options):
    bands = np.asarray(values)[None] if np.ndim(values) == 2 else np.asarray(values)
    count, height, width = bands.shape
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        shape = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
        with rasterio.open(path, "w", driver, transform=transform, crs=crs, **shape, **options) as file:
            file.write(bands)
    return str(path)


def save_layer(path, geometries, crs=UTM, layer=None, **fields):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        gpd.GeoDataFrame(fields, geometry=list(geometries), crs=crs).to_file(path, layer=layer)
    return str(path)


def box(left, top, right, bottom):
    """A rectangle, in metres east and south of GRID's north-west corner."""
    return shapely.box(WEST + left, NORTH - bottom, WEST + right, NORTH - top)


def point(east, south):
    return shapely.Point(WEST + east, NORTH - south)


def hillside(x, y):
    """A plane, which bilinear resampling must keep exactly."""
    return 1000.03 + 0.613 * (x - WEST) + 0.207 * (y - NORTH)


def centres(transform: Affine, shape):
    rows, cols = np.indices(shape) + 0.5
    return (
        transform.a * cols + transform.b * rows + transform.c,
        transform.d * cols + transform.e * rows + transform.f,
    )


def heights_on(transform=GRID.transform, shape=GRID.shape):
    return hillside(*centres(transform, shape))


def ramp(angles_deg, rows=20, cell_size=10.0):
    """A DEM that rises toward the east, at one of the angles from each column to the next."""
    heights = 500.5 + np.cumsum(cell_size * np.tan(np.radians(angles_deg)))
    grid = Grid(WEST, NORTH, cell_size, rows, len(heights), UTM)
    return Raster.from_array(np.tile(heights, (rows, 1)), grid)


def said(warnings, text):
    return any(text in warning for warning in warnings)
