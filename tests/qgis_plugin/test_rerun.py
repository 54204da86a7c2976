"""A run into a folder whose results are on the map loses nothing that the user made of them."""

import os
import shutil
from pathlib import Path

import pytest
from gisrisk_qgis.gui.dock import Dock
from gisrisk_qgis.gui.engine_dialog import EngineDialog
from qgis.core import (
    QgsLayoutItemLegend,
    QgsProcessingException,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor
from support import Feedback, column, drawn_colours, made_up_results, named, run, wait_for

PINK, RED = "#ff00ff", "#ff0000"


class Bench:
    """The dock, with an engine that waits to be told how to end, and replaces files as the real one does."""

    def __init__(self, site, fake_engine, tmp_path):
        self.dock, self.out, self.next = Dock(None, EngineDialog()), site.folder / "out", tmp_path / "next"
        self.started, self.status = tmp_path / "started", tmp_path / "status"
        self.linger = tmp_path / "linger"
        fake_engine(
            f"""touch "{self.started}"; until [ -s "{self.status}" ]; do sleep 0.05; done
            [ "$(cat "{self.status}")" = 0 ] || exit 1
            mkdir -p "{self.out}"; rm -rf "{self.out}/rockfall" "{self.out}"/results.gpkg*
            cp -r "{self.next}/." "{self.out}"
            if [ -e "{self.linger}" ]; then rm "{self.linger}"; sleep 600; fi"""
        )
        self.dem = site.dem()
        self.dock.editor.form.controls["layers.dem"].show(self.dem)
        self.dock.output.setFilePath(str(self.out))

    def prepare(self, **results):
        shutil.rmtree(self.next, ignore_errors=True)
        made_up_results(self.next, **results)
        self.started.unlink(missing_ok=True)
        self.status.unlink(missing_ok=True)

    def start(self, **results):
        self.prepare(**results)
        self.dock.run_button.click()
        wait_for(lambda: self.started.exists() or self.dock.activity.task is None)

    def end(self, how="finished"):
        if how == "cancelled":
            self.dock.activity.cancel()
        else:
            self.status.write_text("0" if how == "finished" else "1")
        wait_for(lambda: self.dock.activity.task is None)

    def run(self, how="finished", **results):
        self.start(**results)
        self.end(how)

    def kept(self):
        return sorted(path.name for path in self.out.glob("earlier/*/**/*.*") if "-" not in path.suffix)


@pytest.fixture
def bench(site, fake_engine, tmp_path, warned):
    bench = Bench(site, fake_engine, tmp_path)
    bench.run()
    yield bench
    bench.dock.close_for_good()
    wait_for(lambda: bench.dock.activity.task is None)
    bench.dock.deleteLater()


@pytest.fixture
def warned(monkeypatch):
    warnings = []
    monkeypatch.setattr("gisrisk_qgis.messages.warn", warnings.extend)
    return warnings


def edit(zones, save):
    assert zones.startEditing()
    zones.changeAttributeValue(1, zones.fields().lookupField("rules"), "my own")
    assert not save or zones.commitChanges()


def is_edited(zones):
    return "my own" in column(zones, "rules", key="fid").values()


def paint(layer):
    for rule in layer.renderer().rootRule().children():
        rule.symbol().setColor(QColor(PINK))
    layer.setOpacity(1)


@pytest.mark.parametrize("how", ["finished", "failed", "cancelled"])
def test_styles_names_places_and_layouts_outlive_a_run(bench, project, how, warned):
    zones, raster = named(project, "Hazard zones"), named(project, "Frequency (events a year)")
    paint(zones)
    zones.setName("Gefahrenzonen")
    zones.setSubsetString("\"hazard\" = 'rockfall'")
    raster.renderer().setOpacity(0.125)
    project.layerTreeRoot().findLayer(raster).setItemVisibilityChecked(True)
    bench.dock.layout_button.click()
    (layout,) = project.layoutManager().layouts()
    (legend,) = [item for item in layout.items() if isinstance(item, QgsLayoutItemLegend)]

    def state():
        listed = [node.layer().id() for node in legend.model().rootGroup().findLayers()]
        tree = [
            (node.layerId(), node.name(), node.isVisible()) for node in project.layerTreeRoot().findLayers()
        ]
        sources = {key: layer.source() for key, layer in project.mapLayers().items() if layer.isValid()}
        return listed, [layer.id() for layer in layout.itemById("map").layers()], tree, sources

    before = state()
    bench.run(how, risk=7.0)
    assert state() == before
    assert zones.renderer().rootRule().children()[0].symbol().color().name() == PINK
    assert raster.renderer().opacity() == 0.125
    assert column(named(project, "Buildings: risk"), "risk") == {"a": 7.0 if how == "finished" else 1.0}
    assert not (bench.out / "earlier").exists()
    assert warned == []


def test_a_cancel_that_comes_after_the_new_results_does_not_disown_them(bench, project, warned):
    bench.linger.touch()
    bench.start(risk=7.0)
    bench.status.write_text("0")
    wait_for(lambda: not bench.linger.exists())
    bench.end("cancelled")
    assert column(named(project, "Buildings: risk"), "risk") == {"a": 7.0}
    assert "Cancelled" not in bench.dock.status.text()
    assert "too late" in warned[0]
    bench.run()
    assert bench.kept() == []


def test_no_result_is_held_open_while_the_engine_runs(bench, project):
    """Windows could not replace it."""
    drawn_colours(list(project.mapLayers().values()), 20)
    bench.start()
    held = {path.resolve() for path in Path("/proc/self/fd").iterdir()}
    assert not held & {bench.out / "results.gpkg", bench.out / "rockfall/frequency.tif"}
    assert named(project, "Hazard zones").featureCount() == 1


def test_unsaved_edits_hold_a_run_back(bench, project):
    zones = named(project, "Hazard zones")
    edit(zones, save=False)
    bench.start()
    assert "'Hazard zones' has unsaved edits" in bench.dock.status.text()
    assert not bench.started.exists()
    assert zones.isModified()
    assert is_edited(zones)


@pytest.mark.parametrize("how", ["failed", "cancelled"])
def test_a_saved_edit_stays_where_it_is_if_the_run_does_not_finish(bench, project, how):
    edit(named(project, "Hazard zones"), save=True)
    bench.run(how)
    assert is_edited(named(project, "Hazard zones"))
    assert bench.kept() == []
    bench.run()
    assert bench.kept() == ["results.gpkg"]


@pytest.mark.parametrize(("during", "save"), [(False, True), (True, True), (True, False)])
def test_an_edited_zone_is_kept_beside_the_new_ones(bench, project, warned, during, save):
    zones = named(project, "Hazard zones")
    if not during:
        edit(zones, save)
    bench.start(risk=7.0)
    if during:
        edit(zones, save)
    bench.end()
    assert "edited" in zones.name()
    assert zones.name() in warned[0]
    assert save or zones.commitChanges()
    assert not is_edited(named(project, "Hazard zones"))
    assert column(named(project, "Buildings: risk"), "risk") == {"a": 7.0}
    bench.run()
    assert is_edited(QgsVectorLayer(zones.source()))
    assert bench.kept() == ["results.gpkg"]


def test_edited_files_are_kept_though_they_are_not_on_the_map(bench, project, warned):
    project.removeMapLayers([layer.id() for layer in project.mapLayers().values() if layer is not bench.dem])
    edit(QgsVectorLayer(f"{bench.out / 'results.gpkg'}|layername=zones"), save=True)
    (bench.out / "report.html").write_text("with my remarks")
    bench.run()
    assert bench.kept() == ["report.html", "results.gpkg"]
    assert is_edited(QgsVectorLayer(f"{next(bench.out.glob('earlier/*/results.gpkg'))}|layername=zones"))
    assert "report.html" in warned[0]


def test_results_that_the_plugin_has_no_record_of_are_kept_once(bench, warned):
    (bench.out / ".qgis-results.json").unlink()
    bench.run(risk=7.0)
    bench.run(risk=8.0)
    assert bench.kept() == ["results.gpkg"]
    assert len(warned) == 1


def test_a_zone_that_the_users_style_has_no_class_for_is_drawn_and_their_style_is_kept(
    bench, project, warned
):
    zones = named(project, "Hazard zones")
    paint(zones)
    bench.run(zone="red")
    zones.setOpacity(1)
    assert RED in drawn_colours([zones])
    (own,) = set(zones.styleManager().styles()) - {zones.styleManager().currentStyle()}
    assert own in warned[0]
    zones.styleManager().setCurrentStyle(own)
    assert zones.renderer().rootRule().children()[0].symbol().color().name() == PINK


def test_a_style_that_nobody_touched_follows_the_results_in_silence(bench, project, site, warned):
    assert project.write(str(site.folder / "project.qgs"))
    assert project.read(str(site.folder / "project.qgs"))
    bench.run(zone="red")
    zones = named(project, "Hazard zones")
    zones.setOpacity(1)
    assert RED in drawn_colours([zones])
    assert (len(zones.styleManager().styles()), warned) == (1, [])


@pytest.mark.parametrize("restyled", [False, True])
def test_a_layer_that_the_new_run_lacks_goes_unless_it_was_restyled(bench, project, restyled):
    raster = named(project, "Frequency (events a year)")
    if restyled:
        raster.renderer().setOpacity(0.125)
    bench.run(raster=False)
    left = [layer for layer in project.mapLayers().values() if layer.name().startswith("Frequency")]
    assert [layer.isValid() and "earlier run" in layer.name() for layer in left] == [True] * restyled
    assert bench.kept() == ["frequency.tif"] * restyled


def test_a_project_saved_during_a_run_names_the_results_and_not_their_copies(bench, project, site):
    bench.start()
    assert project.write(str(site.folder / "project.qgs"))
    project.clear()
    wait_for(lambda: bench.dock.activity.task is None)
    assert not (bench.out / "earlier").exists()
    assert project.read(str(site.folder / "project.qgs"))
    assert named(project, "Hazard zones").featureCount() == 1


def test_an_algorithm_takes_the_same_care(bench, project):
    zones, feedback = named(project, "Hazard zones"), Feedback()
    edit(zones, save=False)
    bench.prepare()
    bench.status.write_text("0")
    with pytest.raises(QgsProcessingException, match="unsaved edits"):
        run("rockfall", DEM=bench.dem, OUTPUT=bench.out)
    zones.commitChanges()
    run("rockfall", feedback, DEM=bench.dem, OUTPUT=bench.out, LOAD=False)
    assert is_edited(zones)
    assert zones.name() in feedback.warnings[0]


@pytest.mark.parametrize("reopened", [False, True])
def test_layers_whose_folder_was_deleted_show_the_next_run(bench, project, site, reopened):
    drawn_colours([named(project, "Buildings: risk")], 20)
    assert project.write(str(site.folder / "project.qgs"))
    shutil.rmtree(bench.out)
    if reopened:
        project.read(str(site.folder / "project.qgs"))
    bench.run(risk=7.0)
    assert column(named(project, "Buildings: risk"), "risk") == {"a": 7.0}
    assert named(project, "Frequency (events a year)").isValid()


def test_layers_of_a_project_from_before_styles_were_noted_go_on(bench, project, warned):
    for layer in project.mapLayers().values():
        layer.removeCustomProperty("gisrisk/look")
        layer.removeCustomProperty("gisrisk/title")
    layers, raster = set(project.mapLayers()), named(project, "Frequency (events a year)")
    raster.renderer().setOpacity(0.125)
    paint(named(project, "Buildings: risk"))
    bench.run(zone="red")
    assert set(project.mapLayers()) == layers
    assert raster.renderer().opacity() == 0.125
    assert len(named(project, "Buildings: risk").styleManager().styles()) == 2
    assert len(warned) == 1


def test_the_store_of_simulations_is_neither_read_nor_copied_nor_deleted(bench, project):
    (store := bench.out / ".simulations").mkdir()
    (store / "chunk.npz").write_text("a simulation")
    os.utime(store / "chunk.npz", (0, 1))  # reading it would bring the first of these up to date
    edit(named(project, "Hazard zones"), save=True)
    bench.run(risk=7.0)
    assert list(bench.out.rglob("chunk.npz")) == [store / "chunk.npz"]
    assert (store / "chunk.npz").stat().st_atime == 0
    assert "chunk" not in (bench.out / ".qgis-results.json").read_text("utf-8")
