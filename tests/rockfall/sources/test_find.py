import io
import json

import numpy as np
import pytest
import shapely
from scipy import stats

from gisrisk.core.raster import Raster
from gisrisk.core.records import plain
from gisrisk.errors import InputError
from gisrisk.rockfall.figures.release import release_figure
from gisrisk.rockfall.sources import cells as release
from gisrisk.rockfall.sources.find import find_sources, release_areas
from gisrisk.rockfall.sources.summary import release_summary
from gisrisk.site.cover.legend import uniform_cover
from tests.maps import GRID, box, point, ramp, said, save_layer, save_raster

WALL = ramp([60] * 30)  # each cell has twice its map area


def landscape(cliff_mode):
    landforms = [(150, 5, 3), (200, 18, 5), (500, 35, 6), (100, cliff_mode, 6)]
    return np.sort(
        np.concatenate([stats.norm.ppf((np.arange(n) + 0.5) / n, *form) for n, *form in landforms])
    )


def test_an_angle_gives_the_true_surface(monkeypatch):
    monkeypatch.setattr(release, "_STRIP_CELLS", 100)
    sources = find_sources(50, WALL)
    expected = np.pad(np.ones((18, 28)), 1)
    np.testing.assert_array_equal(sources.cells, np.flatnonzero(expected))
    np.testing.assert_allclose(sources.surface_m2, 200, rtol=1e-5)
    for tile in GRID.tiles(7):
        np.testing.assert_array_equal(sources.raster(GRID).read(tile), expected[tile.slices])
    assert plain(release_summary(sources)) == pytest.approx(
        {"method": "angle", "threshold_deg": 50, "cells": 504, "surface_hm2": 10.08}
    )


@pytest.mark.parametrize("method", ["safd", 45])
@pytest.mark.parametrize("angle", [0, 20])
def test_terrain_with_no_cliff_has_no_sources(warned, method, angle):
    dem = ramp([angle] * 100)
    sources = find_sources(method, dem)
    assert (len(sources), len(release_areas(sources, dem.grid))) == (0, 0)
    assert not sources.raster(dem.grid).values.any()
    assert said(warned, "no rockfall starts")
    json.dumps(plain(release_summary(sources)), allow_nan=False)
    release_figure(sources).savefig(io.BytesIO(), dpi=30)


@pytest.mark.parametrize(
    ("geometries", "cells", "map_area"),
    [
        ([box(20, 20, 70, 70) - box(40, 40, 50, 50)], 24, 2400),
        ([box(20, 20, 50, 50), box(40, 40, 70, 70)], 17, 1700),  # they share a cell
        ([box(21, 21, 23, 24)], 1, 6),  # it holds no cell's centre
        ([box(21, 21, 23, 24)] * 2, 1, 6),
        ([box(20, 21, 120, 23)], 10, 200),
        ([shapely.MultiPolygon([box(20, 20, 40, 40), box(61, 61, 62, 62)])], 5, 401),
    ],
)
def test_a_layer_of_sources(tmp_path, warned, geometries, cells, map_area):
    sources = find_sources(save_layer(tmp_path / "a.gpkg", geometries), WALL)
    assert (len(sources), sources.threshold_deg) == (cells, None)
    assert sources.surface_m2.sum() == pytest.approx(2 * map_area, rel=1e-5)
    assert release_areas(sources, GRID)["surface_m2"].sum() == pytest.approx(2 * map_area, rel=1e-5)


@pytest.mark.parametrize(
    ("geometries", "cells"),
    [
        ([point(21, 21), point(22, 22), point(55, 55), None], 2),
        ([shapely.LineString([point(21, 21), point(69, 21)])], 5),
    ],
)
def test_points_and_lines_mark_cells_but_no_surface(tmp_path, warned, geometries, cells):
    sources = find_sources(save_layer(tmp_path / "a.gpkg", geometries), WALL)
    assert len(sources) == cells
    assert release_areas(sources, GRID)["surface_m2"].isna().all()


def test_a_raster_of_sources(tmp_path, warned):
    marks = np.full(GRID.shape, -9999.0)
    marks[3, :4] = [1, 0, 2500, 0.5]
    assert find_sources(save_raster(tmp_path / "a.tif", marks), WALL).cells.tolist() == [92, 93]
    assert said(warned, "1 source cells lie on the DEM's rim")
    with pytest.raises(InputError, match="marks no source"):
        find_sources(save_raster(tmp_path / "b.tif", np.zeros(GRID.shape)), WALL)


def test_doubtful_sources_warn(tmp_path, warned):
    find_sources(save_layer(tmp_path / "a.shp", [box(20, 20, 5000, 70)]), ramp([5] * 30, cell_size=30))
    for text in ["slope less than 25°", "beyond the DEM", "Cells of 30 m"]:
        assert said(warned, text)


def test_bare_rock_releases_above_the_mode_of_the_steep_slopes():
    angles = landscape(60)
    dem = ramp(angles)
    for name, key in [("grassland", "threshold_deg"), ("cliff", "bare_rock_deg")]:
        sources = find_sources("safd", dem, uniform_cover(dem.grid, name))
        gentlest = angles[(sources.cells % len(angles)).min()]
        assert gentlest == pytest.approx(plain(release_summary(sources))["units"][0][key], abs=0.3)
    assert gentlest == pytest.approx(35, abs=1)


@pytest.mark.parametrize("kind", ["polygons", "raster"])
def test_each_geological_unit_has_its_own_threshold(tmp_path, warned, kind):
    soft, hard = landscape(55), landscape(70)
    dem = ramp([*soft, *hard, *[65] * 10])
    alone = [find_sources("safd", ramp(angles)).threshold_deg for angles in (soft, hard)]
    if kind == "polygons":
        units = [box(0, 0, 9500, 200), box(9500, 0, 19000, 200)]
        geology = save_layer(tmp_path / "a.gpkg", units, unit=[1.0, 2.0], age=["a", "a"])
        with pytest.raises(InputError, match="unit, age"):
            find_sources("safd", dem, None, geology)
    else:
        geology = save_raster(tmp_path / "a.tif", np.tile(np.repeat([1, 2], 950), (20, 1)).astype("uint8"))
    sources = find_sources("safd", dem, None, geology, "unit")
    assert [fit.name for fit in sources.fits] == ["1", "2", "unmapped"]
    assert [fit.threshold_deg for fit in sources.fits] == pytest.approx([*alone, 46.3], abs=0.5)
    assert alone[1] - alone[0] > 3
    marked = sources.raster(dem.grid).values[5]
    assert [marked[:950].sum(), marked[950:1900].sum()] == pytest.approx(
        [np.sum(soft > alone[0]), np.sum(hard > alone[1])], abs=3
    )
    assert said(warned, "unit 'unmapped'")
    assert sum(panel.get_visible() for panel in release_figure(sources).axes) == 3


def test_the_edge_of_nodata_is_no_cliff(warned):
    heights = np.full(GRID.shape, 900.0)
    heights[5:12, 5:12] = np.nan
    assert len(find_sources(30, Raster.from_array(heights, GRID))) == 0
