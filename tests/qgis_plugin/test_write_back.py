"""From a layer to its copy for the engine, and from the results back into the layer."""

import sqlite3
from contextlib import closing

import pytest
from gisrisk_qgis.common import PluginError, Watcher
from gisrisk_qgis.results.fields import RESULT_FIELDS, field_names
from gisrisk_qgis.results.write_back import read_rows, write_back
from gisrisk_qgis.study.snapshot import Snapshot
from qgis.core import QgsGeometry, QgsVectorLayer, QgsVectorLayerUtils
from support import column, contents, memory_layer, saved, square

RISKS = {"a": 1.25e-9, "b": 0.0, "c": None, "d": 12345.678, "é": 0.5}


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


def export(layer, folder, ids=None):
    snapshot = Snapshot(layer, ids, without=list(field_names(layer).values()))
    return snapshot, snapshot.write(folder / "inputs", Watcher())


def assess(layer, folder, ids=None, risks=RISKS, hazard="rf"):
    """Stands in for the engine: a result for each exported row, by its name, and in reverse order."""
    snapshot, path = export(layer, folder, ids)
    rows = [(row["qgis_id"], risks.get(row["name"])) for row in QgsVectorLayer(str(path)).getFeatures()]
    (folder / "results.db").unlink(missing_ok=True)
    with closing(sqlite3.connect(folder / "results.db")) as database, database:
        database.execute(f"CREATE TABLE buildings (qgis_id, risk, {hazard}_risk, assessed)")
        database.executemany("INSERT INTO buildings VALUES (?1, ?2, ?2, 'rockfall')", rows[::-1])
    return read_rows(folder / "results.db"), snapshot.fingerprints


def test_each_feature_gets_its_own_result_and_null_stays_null(layer, tmp_path):
    shapes = [row.geometry().asWkt() for row in layer.getFeatures()]
    assert write_back(layer, *assess(layer, tmp_path)) == []
    stored = layer if layer.providerType() == "memory" else QgsVectorLayer(layer.source())
    assert column(stored, "risk") == pytest.approx(RISKS, rel=1e-5)
    assert [row.geometry().asWkt() for row in stored.getFeatures()] == shapes
    assert not layer.isEditable()
    assert "m²" in layer.fields().field("risk").alias()


def test_a_second_run_updates_the_same_fields_from_the_same_input(layer, tmp_path):
    first = export(layer, tmp_path)[1]
    written = first.read_bytes()
    write_back(layer, *assess(layer, tmp_path))
    names = layer.fields().names()
    write_back(layer, *assess(layer, tmp_path, risks={"a": 7.0}))
    assert layer.fields().names() == names
    assert column(layer, "risk") == {**dict.fromkeys(RISKS), "a": 7.0}
    assert export(layer, tmp_path)[1] == first
    assert first.read_bytes() == written


def test_an_edit_changes_the_copy(layer, tmp_path):
    first = export(layer, tmp_path)[1]
    layer.startEditing()
    layer.changeAttributeValue(next(layer.getFeatures()).id(), layer.fields().lookupField("name"), "z")
    assert export(layer, tmp_path)[1] != first


def test_a_hazard_that_is_no_longer_run_leaves_no_stale_value(layer, tmp_path):
    write_back(layer, *assess(layer, tmp_path, hazard="av"))
    notes = write_back(layer, *assess(layer, tmp_path))
    assert set(column(layer, "av_risk").values()) == {None}
    assert "av_risk" in notes[0]


def test_features_behind_a_filter_are_left_alone(layer, tmp_path):
    layer.setSubsetString("\"name\" IN ('b', 'd')")
    write_back(layer, *assess(layer, tmp_path))
    assert layer.featureCount() == 2
    layer.setSubsetString("")
    assert column(layer, "risk") == {**dict.fromkeys(RISKS), "b": 0, "d": RISKS["d"]}


def test_only_selected_features_are_written(layer, tmp_path):
    layer.selectByExpression("name = 'd'")
    write_back(layer, *assess(layer, tmp_path, layer.selectedFeatureIds()))
    assert column(layer, "risk") == {**dict.fromkeys(RISKS), "d": RISKS["d"]}


def test_an_empty_selection_is_refused(layer):
    with pytest.raises(PluginError, match="is selected"):
        Snapshot(layer, [])


def test_in_an_edit_session_it_is_one_undo_step_and_unsaved_features_count(layer, tmp_path):
    layer.startEditing()
    for name in ("new", "newer"):
        values = {layer.fields().lookupField("name"): name}
        layer.addFeature(QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt(square(1, 1)), values))
    layer.selectByExpression("name = 'new'")
    before, steps = contents(layer), layer.undoStack().count()
    risks = {**RISKS, "new": 3.0, "newer": 4.0}
    write_back(layer, *assess(layer, tmp_path, risks=risks))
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
    notes = write_back(layer, *results)
    assert column(layer, "risk") == pytest.approx({"a": RISKS["a"], "b": 0, "d": None, "é": None})
    assert "3 features" in notes[0]


def test_the_users_own_fields_survive_two_runs(tmp_path):
    layer = houses(["fid:string", "RISK:double", "zone:string", "loss:double"], ["same", 9.0, "UA", 8.0])
    notes = write_back(layer, *assess(layer, tmp_path))
    names = layer.fields().names()
    rows, fingerprints = assess(layer, tmp_path, risks={"a": 7.0})
    write_back(layer, {key: {**row, "loss": 1.0, "zone": "red"} for key, row in rows.items()}, fingerprints)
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
        write_back(layer, *assess(layer, tmp_path))
    assert contents(layer) == before


def test_the_copy_has_the_crs_that_the_user_gave_the_layer(layer, tmp_path):
    layer.setCrs(type(layer.crs())("EPSG:31287"))
    assert QgsVectorLayer(str(export(layer, tmp_path)[1])).crs().authid() == "EPSG:31287"
