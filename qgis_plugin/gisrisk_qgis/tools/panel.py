"""What the map tools share: a panel, an overlay on the map, and moving shapes between coordinate systems."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
)
from qgis.gui import QgisInterface, QgsDockWidget, QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QPainter, QPainterPath, QPolygonF
from qgis.PyQt.QtWidgets import QWidget


class Panel(QgsDockWidget):
    """It joins the window when it is first shown."""

    def __init__(self, iface: QgisInterface | None, name: str, title: str, area: Qt.DockWidgetArea) -> None:
        super().__init__(title)
        self.setObjectName(name)
        self._iface, self._area, self._is_docked = iface, area, False

    def appear(self) -> None:
        if self._iface and not self._is_docked:
            self._iface.addTabifiedDockWidget(self._area, self, ["gisriskDock"], True)
            self._is_docked = True
        self.setUserVisible(True)

    def remove(self) -> None:
        if self._iface and self._is_docked:
            self._iface.removeDockWidget(self)
        self.hide()
        self.deleteLater()


class Overlay(QgsMapCanvasItem):
    """Paints shapes of one coordinate system over the whole canvas. It adds no layer to the project."""

    def __init__(self, canvas: QgsMapCanvas, crs: QgsCoordinateReferenceSystem) -> None:
        super().__init__(canvas)
        self.canvas, self.crs = canvas, crs
        self.setZValue(90)

    def remove(self) -> None:
        self.canvas.scene().removeItem(self)

    def boundingRect(self) -> QRectF:
        return QRectF(self.canvas.viewport().rect())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self.update()

    def paint(self, painter: QPainter, option: object = None, widget: QWidget | None = None) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.draw(painter)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def on_map(self, geometry: QgsGeometry) -> QgsGeometry:
        return moved(geometry, self.crs, self.canvas.mapSettings().destinationCrs())

    def in_pixels(self, geometry: QgsGeometry) -> QgsGeometry:
        shape = self.on_map(geometry)
        if not shape.isNull():
            shape.mapToPixel(self.canvas.getCoordinateTransform())
        return shape


def path_of(shape: QgsGeometry) -> QPainterPath:
    """Of lines or polygons."""
    path = QPainterPath()
    for part in shape.asGeometryCollection():
        is_area = part.constGet().dimension() == 2
        for points in part.asPolygon() if is_area else [part.asPolyline()]:
            path.addPolygon(QPolygonF([QgsPointXY.toQPointF(point) for point in points]))
    return path


def moved(
    geometry: QgsGeometry, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsGeometry:
    """A copy. It is null if it has no place there, and unchanged if either system is unknown."""
    copy = QgsGeometry(geometry)
    if source.isValid() and target.isValid() and source != target:
        try:
            copy.transform(QgsCoordinateTransform(source, target, QgsProject.instance()))
        except QgsCsException:
            return QgsGeometry()
    return copy
