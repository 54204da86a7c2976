import geopandas as gpd
import numpy as np
import pytest
import shapely

from gisrisk.core.exhibits import Exhibits
from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.zoning.sheets.layout import MAX_SHEETS, Paper, buildings_left_out, lay_out, overview_of
from gisrisk.zoning.sheets.zoned_site import ZonedSite

A3 = Paper("A3")


def site_with(**shapes):
    """10 km square, with a red zone of 6 km in its middle."""
    layers = {name: gpd.GeoDataFrame(geometry=list(each)) for name, each in shapes.items()}
    layers["zones"] = gpd.GeoDataFrame({"zone": ["red"]}, geometry=[shapely.box(2000, 2000, 8000, 8000)])
    dem = Raster.from_array(np.zeros((10, 10)), Grid(0.0, 10_000.0, 1000.0, 10, 10))
    return ZonedSite(dem=dem, exhibits=Exhibits(layers), hazards=[], title="", seed=0, warnings=0)


def covered(sheets):
    return shapely.union_all([shapely.box(*sheet.bounds) for sheet in sheets]).buffer(1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_sheets_cover_any_perimeter_and_none_is_empty(seed):
    valley = shapely.LineString(np.random.default_rng(seed).uniform(0, 10_000, (3, 2))).buffer(300)
    perimeter = valley & shapely.box(0, 0, 10_000, 10_000)
    site = site_with(perimeter=[perimeter])
    sheets = lay_out(site, None, A3)
    assert covered(sheets).covers(perimeter)
    assert all(sheet.scale == 5000 and covered([sheet]).intersects(perimeter) for sheet in sheets)
    assert covered([overview_of(site, sheets)]).buffer(1).covers(covered(sheets))


def test_a_lone_hut_gets_no_sheet_and_is_counted():
    village = [(5000 + 40 * step, 5000) for step in range(8)]
    site = site_with(buildings=shapely.points([*village, (500, 9000)]))
    (sheet,) = lay_out(site, None, A3)
    assert covered([sheet]).covers(shapely.multipoints(village))
    assert buildings_left_out(site, [sheet]) == 1


def test_scattered_farms_are_all_covered():
    site = site_with(buildings=shapely.points([(500, 9000), (9000, 500)]))
    sheets = lay_out(site, None, A3)
    assert (len(sheets), buildings_left_out(site, sheets)) == (2, 0)


def test_with_no_settlement_the_zones_fit_one_page_unless_a_scale_is_asked_for():
    site = site_with()
    (sheet,) = lay_out(site, None, A3)
    assert (sheet.scale, overview_of(site, [sheet])) == (25_000, None)
    assert len(lay_out(site, 10_000, A3)) == 2 * 3  # each shows 3090 m by 2650 m


def test_too_many_sheets_give_a_smaller_scale_and_a_warning(warned):
    sheets = lay_out(site_with(), 100, A3)
    assert len(sheets) <= MAX_SHEETS
    assert sheets[0].scale == 5000
    assert "map_scale" in warned[0]
