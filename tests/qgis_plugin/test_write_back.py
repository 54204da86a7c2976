"""From a layer to its copy for the engine, and from the results back into the layer."""

import tempfile
from pathlib import Path

import pytest
from gisrisk_qgis.common import PluginError, Watcher
from gisrisk_qgis.results.fields import RESULT_FIELDS, field_names, namesakes, new_field
from gisrisk_qgis.results.write_back import read_rows, write_back
from gisrisk_qgis.study.snapshot import Snapshot
from qgis.core import QgsGeometry, QgsVectorFileWriter, QgsVectorLayer, QgsVectorLayerUtils
from support import column, contents, memory_layer, saved, square

RISKS = {"a": 1.25e-9, "b": 0.0, "c": None, "d": 12345.625, "é": 0.5}


def houses(fields=(), values=()):
    rows = [(square(950_000 + 20 * n, 6_460_000), name, *values) for n, name in enumerate(RISKS)]
    return memory_layer("Polygon", ["name:string", *fields], rows, "houses")


@pytest.fixture(params=["memory", "gpkg", "shp"])
def layer(request, tmp_path):
    layer = houses()
    layer.dataProvider().deleteFeatures([2])  # so that ids are not positions
    layer.dataProvider().addFeatures([next(houses().getFeatures("name = 'b'"))])
    return (
        layer
        if request.param == "memory"
        else saved(layer, tmp_path / f"maisons é.{request.param}", "EPSG:4326")
    )


def export(layer, folder):
    return Snapshot(layer, without=list(field_names(layer).values())).write(folder / "inputs", Watcher())


def assess(layer, folder, risks=RISKS, hazard="rf"):
    """Stands in for the engine: a result for each exported row, by its name, and in reverse order."""
    copy = QgsVectorLayer(str(export(layer, folder)))
    rows = [
        (row.geometry(), row["qgis_id"], *2 * [risks.get(row["name"])], "rockfall")
        for row in copy.getFeatures()
    ]
    fields = ["qgis_id:integer", "risk:double(30,20)", f"{hazard}_risk:double(30,20)", "assessed:string"]
    path = Path(tempfile.mkdtemp(dir=folder)) / "buildings.gpkg"
    saved(memory_layer("MultiPolygon", fields, rows[::-1]), path)
    return read_rows(path)


def test_each_feature_gets_its_own_result_and_null_stays_null(layer, tmp_path):
    shapes = [row.geometry().asWkt() for row in layer.getFeatures()]
    assert write_back(layer, assess(layer, tmp_path)) == []
    stored = layer if layer.providerType() == "memory" else QgsVectorLayer(layer.source())
    assert column(stored, "risk") == pytest.approx(RISKS, rel=1e-5)
    assert [row.geometry().asWkt() for row in stored.getFeatures()] == shapes
    assert not layer.isEditable()
    assert "m²" in layer.fields().field("risk").alias()


def test_a_second_run_updates_the_same_fields_from_the_same_input(layer, tmp_path):
    first = export(layer, tmp_path)
    written = first.read_bytes()
    write_back(layer, assess(layer, tmp_path))
    names = layer.fields().names()
    write_back(layer, assess(layer, tmp_path, risks={"a": 7.0}))
    assert layer.fields().names() == names
    assert column(layer, "risk") == {**dict.fromkeys(RISKS), "a": 7.0}
    assert export(layer, tmp_path) == first
    assert first.read_bytes() == written


def test_an_edit_changes_the_copy(layer, tmp_path):
    first = export(layer, tmp_path)
    layer.startEditing()
    layer.changeAttributeValue(next(layer.getFeatures()).id(), layer.fields().lookupField("name"), "z")
    assert export(layer, tmp_path) != first


def test_a_hazard_that_is_no_longer_run_leaves_no_stale_value(layer, tmp_path):
    write_back(layer, assess(layer, tmp_path, hazard="av"))
    notes = write_back(layer, assess(layer, tmp_path))
    assert set(column(layer, "av_risk").values()) == {None}
    assert "av_risk" in notes[0]


def test_a_users_deaths_survive_in_a_layer_that_an_earlier_release_wrote_to(tmp_path):
    layer = houses(["deaths:double"], [4.0])
    write_back(layer, assess(layer, tmp_path))
    for run in ("first", "second"):
        rows = [(row.geometry(), row.id(), row["deaths"], 1e-6, 1e-6) for row in layer.getFeatures()]
        fields = ["qgis_id:integer", "deaths:double", "life_risk:double(30,20)", "rf_life:double(30,20)"]
        (tmp_path / run).mkdir()
        saved(memory_layer("Polygon", fields, rows), path := tmp_path / run / "buildings.gpkg")
        write_back(layer, read_rows(path, namesakes(layer)))
        found = [set(column(layer, name).values()) for name in ("deaths", "deaths_gr", "life_risk")]
        assert found == [{4}, {None}, {1e-6}]
    assert "life" in layer.fields().field("rf_life").alias()


def test_features_behind_a_filter_are_left_alone(layer, tmp_path):
    layer.setSubsetString("\"name\" IN ('b', 'd')")
    write_back(layer, assess(layer, tmp_path))
    assert layer.featureCount() == 2
    layer.setSubsetString("")
    assert column(layer, "risk") == {**dict.fromkeys(RISKS), "b": 0, "d": RISKS["d"]}


def test_in_an_edit_session_it_is_one_undo_step_and_unsaved_features_count(layer, tmp_path):
    layer.startEditing()
    for name in ("new", "newer"):
        values = {layer.fields().lookupField("name"): name}
        layer.addFeature(QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt(square(1, 1)), values))
    layer.selectByExpression("name = 'new'")
    before, steps = contents(layer), layer.undoStack().count()
    risks = {**RISKS, "new": 3.0, "newer": 4.0}
    write_back(layer, assess(layer, tmp_path, risks=risks))
    assert column(layer, "risk") == risks
    assert layer.isEditable()
    assert [row["name"] for row in layer.selectedFeatures()] == ["new"]
    assert layer.undoStack().count() == steps + 1
    assert "risk" not in layer.dataProvider().fields().names()
    layer.undoStack().undo()
    assert contents(layer) == before
    layer.undoStack().redo()
    assert layer.commitChanges()
    assert column(layer, "risk") == pytest.approx(risks, rel=1e-5)


def test_an_id_that_passes_to_another_feature_during_the_run_gets_no_result(tmp_path):
    layer = saved(houses(), tmp_path / "houses.shp")
    results = assess(layer, tmp_path)
    layer.startEditing()
    layer.deleteFeature(2)
    layer.commitChanges()  # a shapefile is packed, and the later rows move up
    notes = write_back(layer, results)
    assert column(layer, "risk") == pytest.approx({"a": RISKS["a"], "b": 0, "d": None, "é": None})
    assert "3 features" in notes[0]


def test_the_users_own_fields_survive_two_runs(tmp_path):
    layer = houses(["fid:string", "RISK:double", "zone:string", "loss:double"], ["same", 9.0, "UA", 8.0])
    notes = write_back(layer, assess(layer, tmp_path))
    names = layer.fields().names()
    rows = assess(layer, tmp_path, risks={"a": 7.0})
    for row in rows.values():
        row.values.update(loss=1.0, zone="red")
    write_back(layer, rows)
    assert layer.fields().names() == names
    assert [set(column(layer, name).values()) for name in ("RISK", "zone", "loss")] == [{9.0}, {"UA"}, {8.0}]
    assert column(layer, "risk_gr")["a"] == 7.0
    assert "risk_gr" in notes[0]


def test_spare_names_are_distinct_and_fit_a_shapefile():
    names = field_names(
        houses([f"{name}:date" for name in RESULT_FIELDS], [None] * len(RESULT_FIELDS))
    ).values()
    assert len(set(names) - set(RESULT_FIELDS)) == len(RESULT_FIELDS)
    assert max(map(len, names)) <= 10


def test_a_read_only_layer_is_refused_and_unchanged(layer, tmp_path):
    layer.setReadOnly(True)
    before = contents(layer)
    with pytest.raises(PluginError, match="read-only"):
        write_back(layer, assess(layer, tmp_path))
    assert contents(layer) == before


def test_the_copy_has_the_crs_that_the_user_gave_the_layer(layer, tmp_path):
    layer.setCrs(type(layer.crs())("EPSG:31287"))
    assert QgsVectorLayer(str(export(layer, tmp_path))).crs().authid() == "EPSG:31287"


def test_the_copy_holds_each_value_under_its_own_name_and_each_row_under_its_own_id(layer, tmp_path):
    layer.addExpressionField("$id / 3", new_field("third", float))
    copy = QgsVectorLayer(str(export(layer, tmp_path)))
    assert {row.id(): (row["qgis_id"], row["name"], row["third"]) for row in copy.getFeatures()} == {
        row.id(): (row.id(), row["name"], row["third"]) for row in layer.getFeatures()
    }


def _swap_two_values(row):
    first, second = row["storeys"], row["flats"]
    row["storeys"], row["flats"] = second, first


def _move(row):
    row.setGeometry(QgsGeometry.fromWkt(square(0, 0)))


@pytest.mark.parametrize(
    ("fault", "cause"), [(_swap_two_values, "'storeys'"), (_move, "shape"), (None, "missing")]
)
def test_a_copy_that_differs_from_the_layer_stops_the_run(tmp_path, monkeypatch, fault, cause):
    add = QgsVectorFileWriter.addFeature

    def add_wrongly(writer, row):
        if row["name"] != "d":
            return add(writer, row)
        return fault is None or fault(row) or add(writer, row)

    monkeypatch.setattr(QgsVectorFileWriter, "addFeature", add_wrongly)
    with pytest.raises(PluginError, match=f"'houses'.*feature 4.*{cause}"):
        export(houses(["storeys:integer", "flats:integer"], [2, 5]), tmp_path)
    assert not list((tmp_path / "inputs").iterdir())


def test_an_earlier_copy_that_was_changed_is_not_used_again(tmp_path):
    layer = houses()
    copy = QgsVectorLayer(str(export(layer, tmp_path)))
    assert copy.dataProvider().deleteFeatures([1])
    del copy
    assert QgsVectorLayer(str(export(layer, tmp_path))).featureCount() == len(RISKS)


def test_a_result_with_the_id_of_one_house_and_the_footprint_of_another_is_not_written(tmp_path):
    layer = houses()
    rows = assess(layer, tmp_path)
    rows[1], rows[4] = rows[4], rows[1]
    notes = write_back(layer, rows)
    assert column(layer, "risk") == {**RISKS, "a": None, "d": None}
    assert "2 features" in notes[0]


def test_a_feature_that_moved_during_the_run_loses_its_earlier_result(tmp_path):
    layer = houses()
    write_back(layer, assess(layer, tmp_path))
    rows = assess(layer, tmp_path)
    layer.dataProvider().changeGeometryValues({2: QgsGeometry.fromWkt(square(0, 0))})
    write_back(layer, rows)
    assert column(layer, "risk") == {**RISKS, "b": None}


def test_an_alias_of_the_users_stays(tmp_path):
    layer = houses()
    write_back(layer, assess(layer, tmp_path))
    layer.setFieldAlias(layer.fields().lookupField("risk"), "Risiko")
    write_back(layer, assess(layer, tmp_path))
    assert layer.fields().field("risk").alias() == "Risiko"
