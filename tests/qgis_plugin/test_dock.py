"""The dock, driven through its widgets."""

import pytest
from gisrisk_qgis.engine import locate
from gisrisk_qgis.results.palette import HEAT
from gisrisk_qgis.study import models, tables
from qgis.core import QgsRectangle
from support import (
    column,
    drawn_colours,
    finish,
    memory_layer,
    named,
    pick,
    resolved,
    square,
    wait_for,
)


def test_on_first_use_it_says_what_is_missing(dock, monkeypatch, site):
    assert dock.banner.isHidden()
    monkeypatch.delenv("GISRISK_PYTHON")
    dock.run_button.click()
    assert "Pick a terrain model" in dock.status.text()
    assert not dock.banner.isHidden()
    pick(dock, layers__dem=site.dem())
    dock.run_button.click()
    assert "Install engine" in dock.status.text()


def test_check_engine(dock):
    dock.engine_dialog.check_button.click()
    wait_for(lambda: dock.engine_dialog.activity.task is None)
    assert "GDAL" in dock.engine_dialog.report.toPlainText()


def test_the_sample_opens_on_a_copy_and_saves_as_the_same_study(dock, tmp_path):
    dock.load_sample()
    assert "Press Run" in finish(dock)
    (original,) = locate.home().glob("sample-*/study.toml")
    assert dock.editor.form.controls["layers.buildings"].value().source().startswith(str(original.parent))
    assert len(dock.editor.scenarios.cards) == len(resolved(original)["scenario"]) > 0
    dock.save_study(original.with_name("again.toml"))
    assert resolved(original.with_name("again.toml")) == resolved(original)
    assert str(original.parent) not in original.with_name("again.toml").read_text("utf-8")


def test_values_that_no_widget_can_show_survive(dock, site):
    (site.folder / "odd.toml").write_text(
        """seed = 7
        layers = { dem = "dem.tif", landcover = "valley.gpkg|layername=landcover", roads = "lost.shp" }
        landcover = { legend = "blocks.csv", classes = { "Wald é" = "forest" } }
        buildings = { storeys_field = "absent" }
        rockfall = { sources = 52.5, precision = 0.075, volume_m3 = [0.125, 3], physics = { tilt_deg = 2 } }
        avalanche = { path = { "Grande Combe" = { width_m = 80 } }, design = {} }
        scenario = [{ name = "two", replace = { forest = "crops", vineyard = "built" } }]
        """
    )
    dock.open_study(site.folder / "odd.toml")
    finish(dock)
    dock.save_study(site.folder / "again.toml")
    assert resolved(site.folder / "again.toml") == resolved(site.folder / "odd.toml")
    kept = dock.editor.kept
    kept.setCurrentRow([kept.item(row).text() for row in range(kept.count())].index("seed = 7"))
    dock.editor.remove_button.click()
    assert "seed" not in dock.editor.collect()


def test_the_cover_table_is_guessed_and_holds_only_what_differs_from_the_legend(dock):
    rows = [(square(0, 0), value) for value in ("wood", "meadow", "scree", "Jungwald", "xyz")]
    pick(dock, layers__landcover=memory_layer("Polygon", ["kind:string"], rows))
    table = dock.editor.cover_table.table
    shown = {table.item(row, 0).text(): table.cellWidget(row, 1) for row in range(table.rowCount())}
    assert (shown["wood"].currentData(), shown["xyz"].currentData()) == ("forest", "")
    shown["meadow"].setCurrentText("crops")
    classes = {"Jungwald": "young_forest", "meadow": "crops"}
    assert dock.editor.collect()["landcover"] == {
        "field": "kind",
        "legend": "osm",
        "default": "terrain",
        "classes": classes,
    }
    assert "Jungwald = young_forest" in dock.editor.cover_table.notes()[0]


def test_its_state_goes_with_the_project(dock, site, project):
    pick(
        dock,
        layers__dem=site.dem(),
        layers__buildings=site.layer("buildings"),
        buildings__value_field="value",
    )
    pick(dock, layers__landcover=site.layer("landcover"), rockfall__precision=0.2, avalanche__simulations=500)
    dock.editor.scenarios.add_button.click()
    dock.editor.write_back.setChecked(False)
    dock.output.setFilePath(str(site.folder / "out"))

    def state():
        study = tables.mapped(
            dock.editor.collect(all_hazards=True), lambda value: getattr(value, "id", value.__str__)()
        )
        return study, dock.editor.collect().keys(), dock.editor.write_back.isChecked(), dock.output.filePath()

    before = state()
    assert project.write(str(site.folder / "project.qgs"))
    project.clear()
    assert dock.editor.collect() == {**models.new_study(), "rockfall": {}}
    assert project.read(str(site.folder / "project.qgs"))
    assert state() == before


def test_a_picker_never_moves_to_another_layer_by_itself(dock, site, project):
    layers = [site.layer(name) for name in ("buildings", "parcels", "landcover")]
    assert "layers" not in dock.editor.collect()
    pick(dock, layers__buildings=layers[2])
    project.removeMapLayer(layers[0])
    assert dock.editor.collect()["layers"] == {"buildings": layers[2]}
    project.removeMapLayer(layers[2])
    assert "layers" not in dock.editor.collect()


def test_avalanches_in_two_dimensions_are_zoned_inside_a_perimeter(dock, site, project):
    buildings, path = site.layer("buildings"), next(site.layer("paths").getFeatures()).geometry()
    release = memory_layer("MultiPolygon", [], [(next(site.layer("release").getFeatures()).geometry(),)])
    village = memory_layer("Polygon", [], [(path.boundingBox().buffered(50).asWktPolygon(),)], "village")
    middle = village.extent().center()
    row = (square(middle.x(), middle.y(), 40), "residual", "A scar")
    expert = memory_layer("Polygon", ["zone:string", "reason:string"], [row], "expert")
    pick(dock, layers__dem=site.dem(), layers__buildings=buildings, buildings__occupants=3)
    pick(dock, avalanche__release=release, avalanche__simulations=100)
    pick(dock, zoning__perimeter=village, zoning__corrections=expert)
    for hazard, box in dock.editor.hazards.items():
        box.setChecked(hazard == "avalanche")
    dock.output.setFilePath(str(site.folder / "out"))
    dock.run_button.click()
    assert "from avalanches (no powder cloud)" in finish(dock)
    lives = {name: risk for name, risk in column(buildings, "life_risk").items() if risk}
    assert lives
    assert lives == {name: column(buildings, "av_life")[name] for name in lives}
    assert lives == pytest.approx({name: column(buildings, "deaths")[name] / 3 for name in lives})
    assert drawn_colours([named(project, "Buildings: risk to life")], 600) & set(HEAT)
    for title in ("Intensity of the scenarios", "Perimeter of the zoning", "Corrected by an expert"):
        assert len(drawn_colours([named(project, title)], 100)) > 1
    rasters = project.layerTreeRoot().findGroup("Avalanche").findLayers()
    assert len(rasters) == len(list((site.folder / "out/avalanche").glob("*.tif")))
    assert all(node.name().endswith("no powder cloud") for node in rasters)
    dock.layout_button.click()
    (layout,) = project.layoutManager().layouts()
    covered, notes = QgsRectangle(), []
    for number in range(layout.atlas().count()):
        layout.atlas().seekTo(number)
        covered.combineExtentWith(layout.itemById("map").extent())
        notes.append(layout.itemById("notes").currentText())
    assert all("no powder cloud" in text for text in notes)
    assert any("1: A scar" in text for text in notes)
    assert covered.buffered(0.01).contains(village.extent().intersect(site.dem().extent()))


def test_closing_the_project_ends_the_run_and_leaves_the_next_project_empty(dock, site, project, fake_engine):
    started = site.folder / "started"
    fake_engine(f'touch "{started}"; sleep 600')
    pick(dock, layers__dem=site.dem())
    dock.output.setFilePath(str(site.folder / "out"))
    dock.run_button.click()
    wait_for(started.exists)
    project.clear()
    assert finish(dock) == ""
    assert dock.run_button.isEnabled()
    assert not project.mapLayers()
