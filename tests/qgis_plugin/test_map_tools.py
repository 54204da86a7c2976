"""Asking why and drawing a profile, with the mouse on a real canvas."""

import json
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest
from gisrisk_qgis.tools.card import ShareBar
from gisrisk_qgis.tools.curve import Curve
from gisrisk_qgis.tools.panel import Overlay, moved
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsRasterLayer, QgsRectangle
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent, QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLabel
from support import ROOT, pick, wait_for

UTM, WEST, NORTH = QgsCoordinateReferenceSystem("EPSG:32632"), 500_000, 5_200_000
NEAR, NAMED_IN_HTML, FAR, OFF_THE_DEM = (156, 66), (178, 116), (386, 96), (906, 96)
ROAD, CLIFF = (140, 40), (30, 66)
RUN = """
import json, pathlib, sys, gisrisk
from tests import hamlet
folder = hamlet.write_hamlet(pathlib.Path(sys.argv[1]))
study = hamlet.study(folder, rockfall={"blocks_per_cell": 100, "events_per_year": 5})
why = gisrisk.run(study, out=folder / "results", quick=True, workers=1).why(building=1)
print(json.dumps({"summary": why.summary, "names": why.sources["name"].tolist()}))
"""


@pytest.fixture(scope="module")
def hamlet(tmp_path_factory):
    """Its folder, and what a script is told of the house below the cliff."""
    folder = tmp_path_factory.mktemp("Vallée d'été")
    command = [os.environ["GISRISK_PYTHON"], "-c", RUN, folder]
    return folder, json.loads(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout)


class Desk:
    """The dock with its canvas. Places are in metres east and south of the DEM's corner."""

    def __init__(self, dock):
        self.dock, self.canvas, (self.why, self.profile) = dock, dock.map_tools.canvas, dock.questions
        self.canvas.resize(1000, 400)
        self.canvas.show()
        self.look(UTM)

    def look(self, crs):
        self.canvas.setDestinationCrs(crs)
        whole = QgsGeometry.fromRect(QgsRectangle(WEST - 20, NORTH - 220, WEST + 950, NORTH + 20))
        self.canvas.setExtent(moved(whole, UTM, crs).boundingBox())

    def pixel(self, east, south):
        point = QgsGeometry.fromPointXY(QgsPointXY(WEST + east, NORTH - south))
        place = moved(point, UTM, self.canvas.mapSettings().destinationCrs()).asPoint()
        return self.canvas.getCoordinateTransform().transform(place).toQPointF().toPoint()

    def click(self, place, button=Qt.MouseButton.LeftButton):
        QTest.mouseClick(self.canvas.viewport(), button, pos=self.pixel(*place))

    def ask(self, place):
        if not self.why.action().isChecked():
            self.why.action().trigger()
        self.click(place)
        return self.card()

    def card(self):
        page = self.why.page.widget()
        return (
            [page.text()] if isinstance(page, QLabel) else [each.text() for each in page.findChildren(QLabel)]
        )

    def draw(self, *places):
        self.profile.sketch.action().trigger()
        for place in places:
            self.click(place)
        self.click(places[-1], Qt.MouseButton.RightButton)

    def plot(self):
        panel = self.profile.panel
        wait_for(lambda: panel.plot or (panel.notes.text() and not panel.activity.task))
        return panel.plot

    def colour(self, place):
        return self.canvas.viewport().grab().toImage().pixelColor(self.pixel(*place))

    def overlays(self):
        return [item for item in self.canvas.scene().items() if isinstance(item, Overlay)]


@pytest.fixture
def desk(dock, hamlet, project, tmp_path):
    dock.output.setFilePath(str(shutil.copytree(hamlet[0] / "results", tmp_path / "results")))
    pick(dock, layers__dem=project.addMapLayer(QgsRasterLayer(str(hamlet[0] / "dem.tif"), "dem")))
    return Desk(dock)


def move_mouse(widget, point):
    nothing = Qt.MouseButton.NoButton
    event = QMouseEvent(
        QEvent.Type.MouseMove, QPointF(point), nothing, nothing, Qt.KeyboardModifier.NoModifier
    )
    QCoreApplication.sendEvent(widget, event)


def turn_wheel(widget, notches):
    held = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    turn = QPoint(), QPoint(0, 120 * notches)
    event = QWheelEvent(QPointF(), QPointF(), *turn, *held, Qt.ScrollPhase.NoScrollPhase, False)
    QCoreApplication.sendEvent(widget, event)


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326"])
def test_a_click_lights_the_cliff_and_says_what_a_script_is_told(desk, hamlet, fake_engine, crs):
    fake_engine("exit 1")
    desk.look(QgsCoordinateReferenceSystem(crs))
    told, plain = hamlet[1]["summary"], desk.colour(FAR)
    assert {told["title"], told["headline"], *told["lines"], told["hazards"][0]["text"]} < set(desk.ask(NEAR))
    assert [bar.name for bar in desk.why.page.findChildren(ShareBar)] == hamlet[1]["names"]
    assert list(desk.why.page.findChild(Curve).years) == [point[0] for point in told["hazards"][0]["curve"]]
    assert not desk.why.panel.grab().isNull()
    assert desk.colour(FAR).lightness() < plain.lightness()
    assert desk.colour((30, 180)).red() > desk.colour((30, 180)).blue() + 60
    assert desk.colour(NEAR).name() == "#e5322d"
    bar, lit = desk.why.page.findChild(ShareBar), desk.colour((30, 180))
    bar.pointed.emit(-1)  # another source
    assert desk.colour((30, 180)).red() < lit.red()
    desk.why.zoom_button.click()
    assert desk.canvas.viewport().rect().contains(desk.pixel(*CLIFF))
    assert not desk.canvas.viewport().rect().contains(desk.pixel(*OFF_THE_DEM))


def test_roads_gaps_and_what_was_not_assessed(desk):
    assert "segment" in desk.ask(ROAD)[0]
    assert desk.why.lights.shapes
    assert "Not assessed" in desk.ask(OFF_THE_DEM)
    assert "Not reached in the simulations" in desk.ask(FAR)
    assert desk.ask(NAMED_IN_HTML)[0].startswith("=cmd()<script>")
    assert {each.textFormat() for each in desk.why.page.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    assert len(desk.overlays()) == 1
    assert "no building and no road here" in desk.ask((300, 30))[0]
    assert not desk.overlays()


def change(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize(
    ("spoil", "cure"),
    [
        (lambda path: shutil.rmtree(path.parent), "no results yet"),
        (lambda path: path.unlink(), "earlier release"),
        (lambda path: path.write_text("x" * 200), "is damaged"),
        (lambda path: change(path, "PRAGMA user_version = 2"), "Upgrade the plugin"),
    ],
)
def test_results_with_no_answers_say_what_to_do(desk, spoil, cure):
    spoil(desk.dock.output.folder() / "why.sqlite")
    assert cure in desk.ask(NEAR)[0]


def test_an_answer_follows_a_new_run_and_never_outlives_its_results(desk, project, tmp_path):
    desk.ask(NEAR)
    change(
        desk.dock.output.folder() / "why.sqlite", "UPDATE elements SET json = replace(json, 'Near', 'New')"
    )
    desk.dock.refreshed.emit()
    assert desk.card()[0].startswith("New")
    desk.dock.output.setFilePath(str(tmp_path / "elsewhere"))
    assert not desk.overlays()
    desk.dock.output.setFilePath(str(tmp_path / "results"))
    desk.ask(NEAR)
    project.clear()
    assert not any([desk.overlays(), desk.why.panel.isVisible(), desk.why.action().isChecked()])


def test_a_profile_is_plotted_with_the_results_and_its_cursor_is_linked_both_ways(desk, tmp_path):
    desk.draw((390, 66), (8, 66))  # uphill
    plot, trace = desk.plot(), desk.profile.trace
    assert 12 <= plot.summary["start_m"] <= 18  # on the cliff
    met = sorted((each.kind, each.start_m + 8, each.end_m + 8) for each in plot.crossings)
    assert [each[0] for each in met] == ["building", "road"]
    assert [*met[0][1:], met[1][1]] == pytest.approx([150, 162, 140], abs=2)
    results = plot.columns[0][1]
    assert results.read(len(plot.distance) // 8).endswith(", red zone")
    assert results.read(-1) == "0"

    frame = next(plot.frames())[1]
    move_mouse(plot, frame.at(200, frame.y.low))
    assert trace.cursor_at.x() - WEST == pytest.approx(208, abs=3)
    assert desk.colour((208, 69)).name() == "#c2188f"
    move_mouse(desk.canvas.viewport(), desk.pixel(100, 70))
    assert plot.distance[plot.point] == pytest.approx(92, abs=3)
    for notches, width in ((2, 0.49 * plot.distance[-1]), (-9, plot.distance[-1])):
        turn_wheel(plot, notches)
        assert plot.along.high - plot.along.low == pytest.approx(width)
        assert plot.along.share(92) == pytest.approx(92 / plot.distance[-1], abs=0.02)
        assert not plot.grab().isNull()
    desk.profile.panel.save_picture(str(tmp_path / "profile.png"))
    assert (tmp_path / "profile.png").stat().st_size > 10_000
    move_mouse(desk.canvas.viewport(), desk.pixel(100, 190))
    assert plot.point is trace.cursor_at is None

    desk.profile.panel.volume.setValue(5)
    desk.profile.panel.volume.setValue(10)  # while the engine is at work
    energies = (max(filter(None, each.series["energy_95_kj"])) for each in (plot, desk.plot()))
    assert 8 * next(energies) < next(energies)
    desk.profile.panel.close()
    assert not desk.overlays()


def test_a_line_off_the_dem_or_no_dem_is_told_in_the_panel(desk):
    desk.draw((600, 50), (800, 50))
    assert desk.plot() is None
    assert desk.profile.panel.notes.text().startswith("The profile: ")
    desk.dock.new_study()
    pick(desk.dock, layers__dem=None)
    desk.draw((10, 50), (300, 50))
    assert "Pick a terrain model" in desk.profile.panel.notes.text()
