"""TOML, the names of layers, and the guess at a land cover."""

import json
import random

import pytest
from gisrisk_qgis.common import PluginError
from gisrisk_qgis.study import cover, sources, tables
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from support import in_engine, memory_layer, saved, square


def test_any_table_survives_toml():
    draw = random.Random(0)

    def text():
        return "".join(draw.choices("ab.\"'\\\n\t\x7f\x00 é🏔=[]#*", k=draw.randrange(5)))

    def table(depth):
        return {text(): value(depth - 1) for _ in range(draw.randrange(4))}

    def value(depth):
        plain = [text, lambda: draw.random() * 10 ** draw.randrange(-20, 20), lambda: -3, lambda: True, list]
        nested = [lambda: table(depth), lambda: [table(depth), table(depth)], lambda: [value(depth - 1), 1]]
        return draw.choice(plain + nested * 2 * (depth > 0))()

    studies = [table(4) for _ in range(200)]
    assert in_engine("list(map(tomllib.loads, given))", list(map(tables.to_toml, studies))) == studies


def test_codes_are_spelled_as_the_engine_spells_them():
    codes = [311, 311.0, "311", "0311", "311,0", 2.5, " Old  Forest ", "Straße", "0"]
    engine = "[__import__('gisrisk.site.cover.legend', fromlist='_').code_key(code) for code in given]"
    assert list(map(cover.code_key, codes)) == in_engine(engine, codes)


def land(**fields):
    rows = [(square(20 * n, 0), *values) for n, values in enumerate(zip(*fields.values(), strict=True))]
    kinds = {str: "string", int: "integer", float: "double"}
    return memory_layer(
        "Polygon", [f"{name}:{kinds[type(values[0])]}" for name, values in fields.items()], rows
    )


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"id": [10, 20, 30], "kind": ["Forest", "scree", "old forest"]}, ("kind", "gisrisk")),
        ({"rough": ["wood", "wood", "grass"], "fine": ["wood", "scrub", "meadow"]}, ("fine", "osm")),
        ({"area": [1.5, 2.5, 3.5], "code": [311.0, 332.0, 231.0]}, ("code", "corine")),
        ({"code": [10, 30, 60]}, ("code", "worldcover")),
        ({"Nutzung": ["Nadelwald", "Wiese", "Fels"]}, ("Nutzung", "gisrisk")),
        ({"own": [1, 2, 3]}, (None, "gisrisk")),
    ],
)
def test_the_field_and_the_legend_are_guessed(fields, expected):
    assert cover.guess(land(**fields)) == expected


def test_words_are_guessed_and_cleared_forest_is_no_forest():
    values = ["Forêt fermée", "Éboulis", "Kein Wald", "Forest clearing", "Forststraße", "xyz"]
    assert list(cover.classes_by_word(values, "gisrisk").values()) == [
        "forest",
        "scree",
        "grassland",
        "grassland",
        "road",
    ]


def raster(path, values):
    path.write_text(f"ncols {len(values)}\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 5\nNODATA_value 0\n")
    with path.open("a") as file:
        file.write(" ".join(map(str, values)) + "\n")
    return QgsRasterLayer(str(path), path.stem)


def test_a_rasters_codes_are_listed_without_its_nodata(tmp_path):
    layer = raster(tmp_path / "cover.asc", [10, 0, 100, 30, 10])
    assert cover.values_of(layer, None) == ["10", "30", "100"]
    assert cover.guess(layer).legend == "worldcover"


def test_what_only_qgis_knows_of_a_dem_is_passed_on_or_refused(tmp_path, site):
    bare = raster(tmp_path / "dem.asc", [1, 2, -99])
    bare.setCrs(QgsCoordinateReferenceSystem("EPSG:31287"))
    bare.dataProvider().setUserNoDataValue(1, [QgsRasterRange(-99, -99)])
    assert sources.dem_settings(bare) == {"crs": "EPSG:31287", "dem_nodata": -99}
    dem = site.dem()
    dem.setCrs(bare.crs())
    with pytest.raises(PluginError, match="Assign Projection"):
        sources.raster_file(dem)


def test_a_placeholder_crs_gives_way_to_the_users(tmp_path):
    (tmp_path / "dem.prj").write_text('LOCAL_CS["unknown",UNIT["metre",1]]')
    dem = raster(tmp_path / "dem.asc", [1, 2, 3])
    assert dem.crs().isValid()
    assert sources.dem_settings(dem) == {}
    dem.setCrs(QgsCoordinateReferenceSystem("EPSG:2056"))
    assert sources.raster_file(dem)
    assert sources.dem_settings(dem) == {"crs": "EPSG:2056"}


def test_a_layer_is_found_again_by_its_name_with_its_filter(site, project):
    whole, part = site.layer("buildings"), site.layer("buildings")
    part.setSubsetString('"storeys" > 1 OR "name" = \'a|b\'')
    assert [sources.layer_named(sources.name_of(layer), project) for layer in (whole, part)] == [whole, part]
    assert sources.layer_named(str(site.folder / "valley.gpkg"), project) is None
    with pytest.raises(PluginError, match="not in a file"):
        sources.name_of(land(kind=["forest"]))


@pytest.mark.parametrize("part", ["layerid=0", "layerid=1", "layername=roads|geometrytype=LineString"])
def test_a_layers_number_and_kind_of_geometry_are_part_of_its_name(site, project, part):
    name = f"{site.folder / 'valley.gpkg'}|{part}"
    layer = project.addMapLayer(QgsVectorLayer(name, "part"))
    assert sources.name_of(layer) == name
    assert sources.layer_named(name, project) is layer


def test_the_points_and_the_polygons_of_one_file_are_told_apart(tmp_path, project):
    shapes = [json.loads(QgsGeometry.fromWkt(wkt).asJson()) for wkt in (square(0, 0), "POINT(1 1)")]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    (path := tmp_path / "mixed.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    kinds = ("Point", "Polygon")
    layers = [project.addMapLayer(QgsVectorLayer(f"{path}|geometrytype={kind}", kind)) for kind in kinds]
    names = list(map(sources.name_of, layers))
    assert [sources.layer_named(name, project) for name in names] == layers
    engine = "[list(__import__('gisrisk.io.vectors', fromlist='_').read_layer(n).geom_type) for n in given]"
    assert in_engine(engine, names) == [["Point"], ["Polygon"]]


def test_a_files_only_layer_is_found_however_it_was_opened(tmp_path, project):
    project.removeMapLayer(saved(land(kind=["forest"]), tmp_path / "cover.shp"))
    layer = project.addMapLayer(QgsVectorLayer(f"{tmp_path / 'cover.shp'}|layerid=0", "cover"))
    for part in ("", "|layerid=0", "|layername=cover"):
        assert sources.layer_named(f"{tmp_path / 'cover.shp'}{part}", project) is layer
