"""Dims the map, and lights up what harms one building or road."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import QgsGeometry, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter

from ..results.palette import INK
from .answers import Answers, Element, Record, weight
from .panel import Overlay, path_of
from .plot import CENTRE, dot, pen, scaled, tint, write

LISTED_SOURCES = 4  # of each hazard, on the card and as labels
_VEIL = tint("#101820", 0.62)
_LEAST_IN_VIEW = 0.01  # of the risk


class Lights(Overlay):
    def __init__(self, canvas: QgsMapCanvas, answers: Answers, element: Element) -> None:
        self.element, self.shapes = element, answers.shapes(element.answer)
        super().__init__(canvas, answers.crs)
        self._hazards = answers.hazards
        self._focus: int | None = None

    def focus(self, source: int | None) -> None:
        """Fade all but one source and its events."""
        self._focus = source
        self.update()

    def extent(self) -> QgsRectangle:
        """Of the element and the sources that matter, on the map."""
        box = self.on_map(self.element.geometry).boundingBox()
        for _, source in self._each("sources"):
            if weight(source) >= _LEAST_IN_VIEW:
                box.combineExtentWith(self.on_map(self.shapes[source["shape"]].geometry).boundingBox())
        return box

    def draw(self, painter: QPainter) -> None:
        if self.shapes:
            painter.fillRect(self.boundingRect(), _VEIL)
        events = [(colour, event, self._pixels(event)) for colour, event in self._each("events")]
        for colour, event, shape in events:
            if shape.area():
                self._fade(painter, event["source"])
                _fill(painter, shape.smooth(2), tint(colour, 0.14), QColor(colour).lighter(130), 1.2)
        for colour, source in self._each("sources"):
            self._fade(painter, source["shape"])
            strength = weight(source) ** 0.5
            edge = QColor(colour).lighter(150) if strength > 0.1 else tint(colour, 0.7)
            _fill(painter, self._pixels(source), tint(colour, 0.2 + 0.5 * strength), edge, 1 + strength)
        for colour, event, shape in events:
            if not (shape.area() or shape.isNull()):
                self._fade(painter, event["source"])
                _trajectory(painter, shape, colour)
        painter.setOpacity(1)
        self._draw_element(painter)
        self._draw_labels(painter)

    def _draw_element(self, painter: QPainter) -> None:
        shape = self.in_pixels(self.element.geometry)
        path = path_of(shape)
        is_building = self.element.kind == "building"
        for colour, width in (("white", 5 if is_building else 9), ("#e5322d", 1.5 if is_building else 5)):
            painter.strokePath(path, pen(colour, width))
        if is_building:
            painter.fillPath(path, QColor("#e5322d"))

    def _draw_labels(self, painter: QPainter) -> None:
        """On the part of each source that is in view. The greater share keeps a place that two want."""
        painter.setFont(scaled(self.canvas.font(), 1, bold=True))
        metrics, view = painter.fontMetrics(), self.boundingRect().adjusted(50, 14, -50, -14)
        taken = [path_of(self.in_pixels(self.element.geometry)).boundingRect().adjusted(-6, -6, 6, 6)]
        listed = sorted(self._each("sources", LISTED_SOURCES), key=lambda pair: -weight(pair[1]))
        for colour, source in listed:
            seen = self._pixels(source).clipped(QgsRectangle(view))
            middle = seen.poleOfInaccessibility(2)[0] if seen.area() else QgsGeometry()
            if middle.isNull() or self._focus not in (None, source["shape"]):
                continue
            text = f"{self.shapes[source['shape']].label[:30]}  {source['percent']}"
            box = QRectF(0, 0, metrics.horizontalAdvance(text) + 14, metrics.height() + 4)
            box.moveCenter(middle.asPoint().toQPointF())
            places = (box.translated(0, rows * (box.height() + 2)) for rows in (0, -1, 1, -2, 2))
            box = next((place for place in places if not any(map(place.intersects, taken))), QRectF())
            if box.isValid():
                taken.append(box)
                painter.setPen(pen(colour, 1.5))
                painter.setBrush(QColor("white"))
                painter.drawRoundedRect(box, box.height() / 2, box.height() / 2)
                write(painter, box.center(), text, INK, CENTRE)

    def _each(self, key: str, most: int | None = None) -> Iterator[tuple[str, Record]]:
        for part in self.element.answer["hazards"]:
            for each in part[key][:most]:
                yield self._hazards[part["hazard"]]["colour"], each

    def _pixels(self, record: Record) -> QgsGeometry:
        return self.in_pixels(self.shapes[record["shape"]].geometry)

    def _fade(self, painter: QPainter, source: int) -> None:
        painter.setOpacity(1 if self._focus in (None, source) else 0.15)


def _fill(painter: QPainter, shape: QgsGeometry, inside: QColor, edge: QColor, width: float) -> None:
    painter.setPen(pen(edge, width))
    painter.setBrush(inside)
    painter.drawPath(path_of(shape))


def _trajectory(painter: QPainter, shape: QgsGeometry, colour: str) -> None:
    path = path_of(shape)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.strokePath(path, pen(tint(INK, 0.45), 3))
    painter.strokePath(path, pen(QColor(colour).lighter(185), 1.3))
    dot(painter, path.pointAtPercent(0), INK, 2.5)
