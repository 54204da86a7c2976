from dataclasses import replace

import numpy as np
import pytest
import rasterio
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.errors import InputError
from gisrisk.io.images import check_image, read_grey

GRID = Grid(2_600_000.0, 1_200_000.0, 10.0, 20, 20, CRS.from_epsg(2056))
OLD_SWISS = replace(GRID, west=600_000.0, north=200_000.0, crs=CRS.from_epsg(21781))  # the same ground
SOUTH = np.indices(GRID.shape)[0] >= 10


def saved(folder, bands, grid=GRID, colours=None, **options):
    bands, crs = np.array(bands), grid.crs and grid.crs.to_wkt()
    shape = {"width": 20, "height": 20, "count": len(bands), "dtype": bands.dtype}
    with rasterio.open(folder / "a.tif", "w", crs=crs, transform=grid.transform, **shape, **options) as file:
        file.write(bands)
        if colours:
            file.write_colormap(1, colours)
    return str(folder / "a.tif")


@pytest.mark.parametrize(
    ("bands", "options"),
    [
        ([np.uint8(255 * SOUTH)] * 3, {}),
        ([np.uint8(255 * SOUTH)], {"grid": OLD_SWISS}),
        ([np.uint8(255 * SOUTH)], {"grid": replace(GRID, crs=None)}),
        ([np.uint16(900 + 3000 * SOUTH)], {}),
        ([np.uint8(~SOUTH)], {"colours": {0: (255, 255, 255, 255), 1: (0, 0, 0, 255)}}),
    ],
)
def test_any_kind_of_picture_gives_the_same_greys(tmp_path, bands, options):
    grey = read_grey(saved(tmp_path, bands, **options), replace(GRID, cols=30))
    assert grey[[4, 15], 10] == pytest.approx([0, 1], abs=0.01)
    assert np.isnan(grey[:, 22:]).all()


def test_what_is_transparent_is_not_black(tmp_path):
    path = saved(
        tmp_path, [*[np.uint8(0 * SOUTH)] * 3, np.uint8(255 * SOUTH)], photometric="RGB", alpha="YES"
    )
    assert read_grey(path, GRID)[[4, 15], 10] == pytest.approx([np.nan, 0], nan_ok=True)


def test_a_picture_of_another_place_is_refused(tmp_path):
    path = saved(tmp_path, [np.uint8(SOUTH)])
    check_image(path, GRID)
    with pytest.raises(InputError, match="shows nothing of the DEM"):
        check_image(path, replace(GRID, west=2_700_000.0))
