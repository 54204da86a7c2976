"""The map tool that answers "why is this house at risk?"."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsApplication, QgsGeometry
from qgis.gui import QgsMapMouseEvent, QgsMapTool
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeyEvent
from qgis.PyQt.QtWidgets import QFrame, QPushButton, QScrollArea, QVBoxLayout, QWidget

from ..common import PluginError, tr
from ..form.controls import row
from ..gui.activity import plain_label
from .answers import FILE, Answers, Element, zone_colours
from .bar import MapTools
from .card import Card
from .lights import Lights
from .panel import Panel, moved

_REACH_PIXELS = 8


class WhyTool(QgsMapTool):
    def __init__(self, bar: MapTools, folder: Callable[[], Path | None]) -> None:
        super().__init__(bar.canvas)
        self.lights: Lights | None = None
        self._folder, self._shown_from = folder, self._edition(None)
        self.panel = Panel(bar.iface, "gisriskWhy", tr("Why?"), Qt.DockWidgetArea.RightDockWidgetArea)
        self.page = QScrollArea()
        self.zoom_button = QPushButton(
            QgsApplication.getThemeIcon("/mActionZoomToSelected.svg"), tr("Zoom to the sources")
        )
        self._lay_out()
        self.setCursor(Qt.CursorShape.WhatsThisCursor)
        self.panel.closed.connect(self.put_away)
        bar.closing.connect(self._close_for_good)
        icon = QgsApplication.getThemeIcon("/mActionIdentify.svg")
        bar.add(self, icon, tr("Why?"), tr("Click a building or a road, to see what harms it"))

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            self.put_away()
            return
        try:
            answers = Answers(self._folder())
            self._show(answers, self._under(event, answers))
        except PluginError as error:
            self._say(str(error))
        self.panel.appear()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.put_away()

    def put_away(self) -> None:
        self._put_out_lights()
        self.panel.hide()
        self.canvas().unsetMapTool(self)

    def follow(self) -> None:
        """An answer must not outlive its results: after a run it is read anew."""
        if self.lights is None or self._shown_from == self._edition(self._folder()):
            return
        with suppress(PluginError):
            answers = Answers(self._folder())
            if element := answers.again(self.lights.element):
                self._show(answers, element)
                return
        self.put_away()

    def zoom(self) -> None:
        if self.lights is not None:
            self.canvas().setExtent(self.lights.extent().scaled(1.15), True)
            self.canvas().refresh()

    def _under(self, event: QgsMapMouseEvent, answers: Answers) -> Element | None:
        canvas, pixel = self.canvas(), event.pixelPoint()
        places = (
            canvas.getCoordinateTransform().toMapCoordinates(pixel.x() + step, pixel.y()) for step in (0, 1)
        )
        crs = canvas.mapSettings().destinationCrs()
        point, beside = (moved(QgsGeometry.fromPointXY(place), crs, answers.crs) for place in places)
        return None if point.isNull() else answers.nearest(point, _REACH_PIXELS * point.distance(beside))

    def _show(self, answers: Answers, element: Element | None) -> None:
        if element is None:
            self._say(tr("The results have no building and no road here. Click on one."))
            return
        self._put_out_lights()
        self.lights, self._shown_from = Lights(self.canvas(), answers, element), self._edition(self._folder())
        card = Card(element.answer, answers.hazards, self.lights.shapes, zone_colours(answers.path.parent))
        card.pointed.connect(self._focus)
        self.page.setWidget(card)
        self.zoom_button.setEnabled(bool(self.lights.shapes))

    def _focus(self, source: int | None) -> None:
        if self.lights is not None:
            self.lights.focus(source)

    def _say(self, text: str) -> None:
        self._put_out_lights()
        label = plain_label(text)
        label.setMargin(12)
        label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.page.setWidget(label)

    def _put_out_lights(self) -> None:
        if self.lights is not None:
            self.lights.remove()
        self.lights = None
        self.zoom_button.setEnabled(False)

    def _lay_out(self) -> None:
        close = QPushButton(tr("Close"))
        close.clicked.connect(self.put_away)
        self.zoom_button.clicked.connect(self.zoom)
        self.page.setWidgetResizable(True)
        self.page.setFrameShape(QFrame.Shape.NoFrame)
        self.page.setMinimumWidth(20 * self.page.fontMetrics().height())
        self.panel.setWidget(QWidget())
        column = QVBoxLayout(self.panel.widget())
        column.setContentsMargins(4, 0, 4, 4)
        column.addWidget(self.page, 1)
        column.addWidget(row(self.zoom_button, close))

    def _close_for_good(self) -> None:
        self._put_out_lights()
        self.panel.remove()

    @staticmethod
    def _edition(folder: Path | None) -> tuple[Path, int] | None:
        with suppress(OSError):
            return None if folder is None else (folder, (folder / FILE).stat().st_mtime_ns)
        return None
