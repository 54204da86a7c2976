from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError
from gisrisk.site.buildings import load_buildings
from gisrisk.site.settings import BuildingSettings
from tests.maps import GRID, box, point, said, save_layer

ROW = [box(0, 0, 10, 10), box(10, 0, 30, 10), box(30, 0, 60, 10)]  # terraced houses, which only touch


@pytest.fixture
def load(tmp_path, warned):
    def load(geometries, fields=None, **settings):
        path = save_layer(tmp_path / "houses.gpkg", geometries, **fields or {})
        return load_buildings(path, BuildingSettings(**settings), GRID, None)

    return load


def test_defaults(load, warned):
    buildings = load(ROW)
    assert buildings.floor_area.tolist() == [100, 200, 300]
    assert np.isinf(buildings.height).all()
    assert buildings.value is None
    assert len(warned) == 1
    assert said(warned, "stand in rows")


def test_fields_come_before_defaults(load, warned):
    fields = {"area": [150, None, 0], "floors": ["9", "3", None], "h": [6, None, 0], "eur": [1e5, None, 0]}
    named = {"floor_area_field": "area", "storeys_field": "FLOORS", "height_field": "h", "value_field": "eur"}
    buildings = load(ROW, fields, storeys=2, **named)
    assert buildings.floor_area.tolist() == [150, 600, 600]
    assert buildings.height.tolist() == [6, np.inf, np.inf]
    np.testing.assert_array_equal(buildings.value, [1e5, np.nan, 0])
    assert said(warned, "1 building has no 'eur' (id 2)")
    assert load(ROW, fields, storeys=2, value_per_m2=10, **named).value.tolist() == [1e5, 6000, 0]


def test_every_kind_of_geometry_keeps_its_row(load, warned):
    bow_tie = shapely.Polygon([point(0, 50), point(20, 70), point(20, 50), point(0, 70)])
    geometries = [
        box(0, 0, 30, 30) - box(10, 10, 20, 20),
        shapely.MultiPolygon([box(40, 0, 50, 10), box(60, 0, 70, 10)]),
        bow_tie,
        point(100, 100),
        box(200, 0, 210, 20).exterior,
        shapely.GeometryCollection([box(250, 0, 260, 10), point(280, 5)]),
        box(5000, 0, 5010, 10),
        None,
        shapely.Polygon(),
        shapely.LineString([point(0, 150), point(9, 150)]),
        shapely.Polygon([point(9, 180)] * 4),
    ]
    buildings = load(geometries, point_size_m=8)
    np.testing.assert_allclose(buildings.floor_area, [800, 200, 200, 64, 200, 100, 100] + [np.nan] * 4)
    assert shapely.is_valid(buildings.footprints[:7]).all()
    assert shapely.is_missing(buildings.footprints[7:]).all()
    for flaw in ["only a point", "4 buildings have no usable geometry", "invalid outline"]:
        assert said(warned, flaw)


def test_copies_are_not_assessed_and_overlaps_warn(load, warned):
    house = box(0, 0, 20, 20)
    buildings = load([box(5, 5, 9, 9), house, house, shapely.reverse(house), box(15, 0, 40, 20)])
    assert shapely.is_missing(buildings.footprints).tolist() == [True, False, True, True, False]
    assert said(warned, "3 buildings have a footprint that repeats or lies inside another (id 1, 3, 4)")
    assert said(warned, "overlapping footprints (id 2, 5)")


def test_what_is_no_layer_of_buildings(load, warned):
    with pytest.raises(InputError, match="no polygons or points"):
        load([shapely.LineString([point(0, 0), point(9, 9)])])
    with pytest.raises(InputError, match="9999 storeys"):
        load(ROW, {"floors": [1, 9999, 2]}, storeys_field="floors")
    load([box(0, 0, 500, 500)])
    assert said(warned, "not plots")


HOUSES = [box(10, 10, 22, 20), box(50, 10, 62, 20)]
PLOTS = [box(0, 0, 40, 40), box(40, 0, 80, 40), box(80, 0, 120, 40)]  # the last is vacant


def assessed(buildings):
    return (~shapely.is_missing(buildings.footprints)).tolist()


def test_plots_hide_no_house(load, warned):
    district = box(0, 0, 80, 41)
    assert assessed(load([district, *PLOTS[:2], *HOUSES])) == [False, False, False, True, True]
    assert said(warned, "mixes plots with buildings")
    assert said(warned, "Plots with no house on them cannot be told")


def test_fields_tell_vacant_plots_too(load, warned):
    cad = {"Layer": ["P", "P", "P", "B", "B", "N"], "Linetype": [""] * 6, "Text": [None] * 5 + ["12a"]}
    assert assessed(load([*PLOTS, *HOUSES, point(30, 30)], cad)) == [False] * 3 + [True, True, False]
    osm = {"building": [None, None, "no", "house", "yes"], "landuse": ["residential"] * 3 + [None] * 2}
    assert assessed(load([*PLOTS, *HOUSES], osm)) == [False] * 3 + [True] * 2
    assert not said(warned, "cannot be told")


def test_a_building_is_no_plot_for_holding_its_address_or_its_flats(load, warned):
    block, flats = box(0, 0, 40, 20), [box(0, 0, 20, 20), box(20, 0, 40, 20)]
    assert assessed(load([block, point(20, 10)])) == [True, False]
    assert assessed(load([block, *flats])) == [True, False, False]
    assert not said(warned, "plots")


@settings(max_examples=8)
@given(st.randoms(use_true_random=False))
def test_walls_as_separate_lines_in_any_order(tmp_path_factory, random):
    walls = []
    for house in [*HOUSES, box(62, 10, 70, 20)]:
        for ends in pairwise(house.exterior.coords):
            missed = [(x + random.uniform(-0.01, 0.01), y + random.uniform(-0.01, 0.01)) for x, y in ends]
            walls.append(shapely.LineString(missed[:: random.choice([1, -1])]))
    random.shuffle(walls)
    with collect_warnings() as warned:
        buildings = load_buildings(
            save_layer(tmp_path_factory.mktemp("cad") / "walls.geojson", walls), BuildingSettings(), GRID
        )
    assert len(buildings) == 12
    assert sorted(buildings.floor_area[assessed(buildings)]) == pytest.approx([80, 120, 120], abs=1)
    assert not said(warned, "no usable geometry")
