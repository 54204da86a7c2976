import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError
from gisrisk.io import vectors
from gisrisk.io.fields import column, numbers
from gisrisk.io.sources import checksum
from gisrisk.io.vectors import place_on, read_layer, to_crs, with_fields, write_layers
from tests.maps import GRID, NORTH, UTM, WEST, box, point, said, save_layer

HOUSE = box(10, 10, 30, 20)


def geojson(path, *properties, **members):
    outline = shapely.geometry.mapping(gpd.GeoSeries([HOUSE], crs=UTM).to_crs(4326)[0])
    features = [{"type": "Feature", "properties": own, "geometry": outline, **members} for own in properties]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "gml"])
@pytest.mark.parametrize("epsg", [4326, 31287])
def test_any_format_and_crs_lands_on_the_dem(tmp_path, suffix, epsg):
    moved = gpd.GeoSeries([shapely.force_3d(HOUSE, 900)], crs=UTM).to_crs(epsg)
    (placed,) = place_on(read_layer(save_layer(tmp_path / f"a.{suffix}", moved, epsg, kind=["a"])), GRID)
    assert shapely.hausdorff_distance(placed, HOUSE) < 0.05
    assert not placed.has_z


def test_several_layers_need_a_name(tmp_path):
    path = tmp_path / "a.gpkg"
    save_layer(path, [HOUSE], layer="Houses")
    save_layer(path, [HOUSE] * 2, layer="barns", floors=[1, 2])
    with pytest.raises(InputError, match=r"several layers \(Houses, barns\).*a.gpkg\|layername=Houses"):
        read_layer(path)
    with pytest.raises(InputError, match="Did you mean 'barns'"):
        read_layer(f"{path}|layername=barn")
    with pytest.raises(InputError, match="no layer '7'"):
        read_layer(f"{path}|layerid=7")
    assert len(read_layer(f"{path}|layername=houses")) == 1
    assert len(read_layer(f"{path}|layerid=1")) == 2
    assert read_layer(f'{path}|layername=barns|subset="floors" > 1')["floors"].tolist() == [2]


def test_the_geometry_type_of_qgis_filters(tmp_path):
    path = save_layer(tmp_path / "a.gpkg", [point(1, 1), HOUSE, shapely.MultiPolygon([HOUSE]), None])
    assert read_layer(f"{path}|geometrytype=Polygon").index.tolist() == [2, 3]


@pytest.mark.parametrize(("encoding", "declared"), [("utf-8", None), ("cp1252", None), ("cp1252", "1252")])
def test_accents_survive_a_shapefile(tmp_path, encoding, declared):
    path = tmp_path / "a.shp"
    gpd.GeoDataFrame({"kind": ["Bâtiment"]}, geometry=[HOUSE], crs=UTM).to_file(path, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    if declared:
        path.with_suffix(".cpg").write_text(declared)
    assert read_layer(path)["kind"].tolist() == ["Bâtiment"]


def test_metres_in_a_layer_of_degrees_name_the_feature(tmp_path):
    lines = [shapely.LineString([(9, 47), (9.1, 47)]), HOUSE.exterior]
    layer = read_layer(save_layer(tmp_path / "a.gpkg", lines, 4326, Name=["east", "west"]))
    with pytest.raises(InputError, match=r"in degrees, but feature 2 \('west'\)"):
        to_crs(layer, UTM)


@pytest.mark.parametrize(
    ("geometry", "crs", "message"),
    [
        (shapely.Point(NORTH - 50, WEST + 50), UTM, "swap its axes"),
        (shapely.Point(46.9528, 9.001), 4326, "swap its axes"),
        (shapely.Point(35.4, 138.7), 4326, "swap its axes"),
        (point(9000, 0), UTM, "does not overlap.*same place"),
        (None, UTM, "no feature has a usable geometry"),
    ],
)
def test_a_layer_elsewhere_is_refused(tmp_path, geometry, crs, message):
    with pytest.raises(InputError, match=message):
        place_on(read_layer(save_layer(tmp_path / "a.gpkg", [geometry], crs)), GRID)


def test_a_layer_with_no_crs(tmp_path, warned):
    path = save_layer(tmp_path / "a.shp", [HOUSE], None)
    assert read_layer(path, UTM).crs == UTM
    assert place_on(read_layer(path), GRID)[0].equals(HOUSE)
    assert said(warned, "share coordinates")


def test_too_many_features_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(vectors, "MAX_FEATURES", 2)
    with pytest.raises(InputError, match="limit is 2"):
        read_layer(save_layer(tmp_path / "a.gml", [HOUSE] * 3))


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=3, max_size=9))
def test_any_ring_becomes_valid(corners):
    ring = shapely.Polygon([point(10 * east, 10 * south) for east, south in corners])
    with collect_warnings():
        mended, house = place_on(gpd.GeoDataFrame(geometry=[ring, HOUSE], crs=UTM), GRID, "polygon")
    assert mended is None or (mended.is_valid and 0 < mended.area <= ring.convex_hull.area + 1e-6)
    assert house.equals(HOUSE)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
@given(share=st.floats(0, 0.9))
def test_a_file_cut_short_is_refused(tmp_path_factory, suffix, share):
    path = tmp_path_factory.mktemp("layer") / f"a.{suffix}"
    save_layer(path, [HOUSE] * 50)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=path.name):
        read_layer(path)


def test_numbers_stored_as_text(tmp_path):
    texts = {
        "Area": ["12,5", " 7.25", None],
        "a": ["1", "1,200", "3"],
        "b": ["1", "2", "tall"],
        "c": [1, -2, 3],
    }
    layer = read_layer(save_layer(tmp_path / "a.gpkg", [HOUSE] * 3, **texts))
    np.testing.assert_array_equal(numbers(layer, "area"), [12.5, 7.25, np.nan])
    for field, message in [("a", "feature 2 has '1,200'"), ("b", "feature 3 has 'tall'"), ("c", "'-2'")]:
        with pytest.raises(InputError, match=message):
            numbers(layer, field)
    with pytest.raises(InputError, match="Did you mean 'Area'"):
        column(layer, "areas")


def test_awkward_fields_and_repeated_ids_reach_the_output(tmp_path, warned):
    first = {"fid": "x", "RISK": "high", "geom": 1, "floors": 2, "tags": ["a", "é"], "more": {"a": 1}}
    second = {**first, "floors": None, "tags": ["b"]}
    layer = read_layer(geojson(tmp_path / "a.geojson", first, second, id=7))
    write_layers(
        {"buildings": with_fields(layer, pd.DataFrame({"risk": [0.5, np.nan]}))}, tmp_path / "b.gpkg"
    )
    with closing(sqlite3.connect(tmp_path / "b.gpkg")) as database:
        rows = database.execute(
            "SELECT fid, RISK_in, geom, floors, tags, more, risk FROM buildings"
        ).fetchall()
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)
    assert rows == [
        ("x", "high", 1, 2, '["a", "é"]', '{"a": 1}', 0.5),
        ("x", "high", 1, None, '["b"]', '{"a": 1}', None),
    ]
    assert pyogrio.read_info(tmp_path / "b.gpkg")["crs"] == "EPSG:4326"
    assert said(warned, "RISK_in")


@pytest.mark.parametrize("encoding", ["UTF-8", "cp1252"])
def test_a_shapefile_with_no_cpg_keeps_accents_in_its_field_names(tmp_path, encoding):
    fields = {"höhe": pd.array([7, None], "Int32"), "größe": pd.array([12345678901234567, None], "Int64")}
    layer = gpd.GeoDataFrame({**fields, "straße": ["Löwenweg", "Au"]}, geometry=[HOUSE] * 2, crs=UTM)
    pyogrio.write_dataframe(layer, tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert read_layer(tmp_path / "a.shp")[[*fields, "straße"]].to_dict("list") == layer.drop(
        columns="geometry"
    ).to_dict("list")
    assert read_layer(f'{tmp_path}/a.shp|subset="höhe" > 1')["straße"].tolist() == ["Löwenweg"]


@pytest.mark.parametrize("name", ["geometry", "Geometry"])
def test_a_field_named_geometry_reaches_the_output(tmp_path, warned, name):
    layer = read_layer(geojson(tmp_path / "a.geojson", {name: "gabled", "b": 1}, {name: "flat", "b": 2}))
    write_layers({"buildings": layer}, tmp_path / "b.gpkg")
    written = pyogrio.read_dataframe(tmp_path / "b.gpkg")
    assert written.columns.tolist() == [f"{name}_in", "b", "geometry"]
    assert written[f"{name}_in"].tolist() == ["gabled", "flat"]
    assert written.geometry.tolist() == layer.geometry.tolist()
    assert said(warned, f"{name}_in")
    with pytest.raises(InputError, match=f"Did you mean '{name}_in'"):
        column(layer, name)


def test_a_checksum_covers_the_attributes_of_a_shapefile(tmp_path):
    before = checksum(save_layer(tmp_path / "a.shp", [HOUSE], floors=[1]))
    assert checksum(save_layer(tmp_path / "a.shp", [HOUSE], floors=[2])) != before


@pytest.mark.parametrize(
    "geometries", [[], [None], [HOUSE, shapely.MultiPolygon([HOUSE]), point(1, 1), None]]
)
def test_empty_and_mixed_layers_are_written(tmp_path, geometries):
    layer = gpd.GeoDataFrame({"a": range(len(geometries))}, geometry=geometries, crs=UTM)
    write_layers({"first": layer, "second": layer}, tmp_path / "a.gpkg")
    assert gpd.read_file(tmp_path / "a.gpkg", layer="second").geometry.tolist() == geometries


def test_long_ids_beside_a_null_keep_every_digit(tmp_path):
    ids = pd.array([12345678901234567, None, 7], "Int64")
    save_layer(tmp_path / "ids.gpkg", [box(0, 0, 5, 5)] * 3, parcel=ids)
    assert read_layer(tmp_path / "ids.gpkg")["parcel"].array.equals(ids)
