"""The map tool with which a line or an area is drawn."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

_FILL_ALPHA = 60


def rubber_band(canvas: QgsMapCanvas, is_area: bool, colour: str) -> QgsRubberBand:
    kinds, fill = QgsWkbTypes.GeometryType, QColor(colour)
    fill.setAlpha(_FILL_ALPHA)
    band = QgsRubberBand(canvas, kinds.PolygonGeometry if is_area else kinds.LineGeometry)
    band.setStrokeColor(QColor(colour))
    band.setSecondaryStrokeColor(QColor("white"))
    band.setFillColor(fill)
    band.setWidth(3)
    return band


class SketchTool(QgsMapTool):
    """Clicks add corners. A right click, a double click or Enter ends, and Backspace takes one back."""

    drawn = pyqtSignal(QgsGeometry)  # in the canvas's coordinates
    given_up = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, is_area: bool, colour: str) -> None:
        super().__init__(canvas)
        self._is_area, self._colour, self._ends_on_release = is_area, colour, False
        self._corners: list[QgsPointXY] = []
        self._band: QgsRubberBand | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    def activate(self) -> None:
        super().activate()
        self._band = rubber_band(self.canvas(), self._is_area, self._colour)

    def deactivate(self) -> None:
        if self._band is not None:
            self.canvas().scene().removeItem(self._band)
        self._band, self._corners = None, []
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self._preview([*self._corners, event.snapPoint()])

    def canvasDoubleClickEvent(self, event: QgsMapMouseEvent) -> None:
        self._ends_on_release = True  # the tool that comes next must not get that release

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        ends, self._ends_on_release = self._ends_on_release, False
        if ends or event.button() == Qt.MouseButton.RightButton:
            self._finish()
        elif event.button() == Qt.MouseButton.LeftButton and event.snapPoint() not in self._corners[-1:]:
            self._corners.append(event.snapPoint())
            self._preview(self._corners)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.given_up.emit()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish()
        elif event.key() == Qt.Key.Key_Backspace:
            self._corners = self._corners[:-1]
            self._preview(self._corners)
            event.ignore()  # or QGIS would delete the selected features

    def _preview(self, corners: list[QgsPointXY]) -> None:
        if self._band is not None:
            self._band.setToGeometry(self._shape(corners), None)

    def _shape(self, corners: list[QgsPointXY]) -> QgsGeometry:
        if self._is_area and len(corners) > 2:
            return QgsGeometry.fromPolygonXY([corners])
        return QgsGeometry.fromPolylineXY(corners)

    def _finish(self) -> None:
        """With too few corners for a shape, the drawing goes on."""
        if not self._corners:
            self.given_up.emit()
        elif len(self._corners) >= (3 if self._is_area else 2):
            self.drawn.emit(self._shape(self._corners))
