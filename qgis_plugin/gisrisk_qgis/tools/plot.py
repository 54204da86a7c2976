"""Axes, lines and labels, painted with Qt."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Optional

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QPainter, QPen, QPolygonF

from ..results.palette import INK

FAINT, GRID = "#66717c", "#e3e7ea"
LEFT, RIGHT, CENTRE = (
    side | Qt.AlignmentFlag.AlignVCenter
    for side in (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight, Qt.AlignmentFlag.AlignHCenter)
)
Values = Sequence[Optional[float]]  # None is a gap


class Axis(NamedTuple):
    low: float
    high: float
    is_log: bool = False

    @classmethod
    def from_zero(cls, values: Iterable[float | None]) -> Axis:
        return cls(0.0, 1.08 * max((value for value in values if value), default=1.0))

    def share(self, value: float) -> float:
        if self.is_log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> list[float]:
        """Round values, with at most so many steps between them."""
        most = max(most, 1)
        if self.is_log:
            powers = range(math.ceil(math.log10(self.low)), math.floor(math.log10(self.high)) + 1)
            return [10.0**power for power in powers][:: max(math.ceil(len(powers) / (most + 1)), 1)]
        least = (self.high - self.low) / most
        unit = 10 ** math.floor(math.log10(least))
        step = next(factor * unit for factor in (1, 2, 5, 10) if factor * unit >= least)
        return [step * count for count in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


class Frame(NamedTuple):
    """A rectangle of the widget, with its axes."""

    box: QRectF
    x: Axis
    y: Axis

    def at(self, x: float, y: float) -> QPointF:
        box = self.box
        return QPointF(
            box.left() + self.x.share(x) * box.width(), box.bottom() - self.y.share(y) * box.height()
        )

    def band(self, start: float, end: float) -> QRectF:
        return QRectF(self.at(start, self.y.high), self.at(end, self.y.low))

    def axes(self, painter: QPainter, with_x_labels: bool = True) -> None:
        box, height = self.box, painter.fontMetrics().height()
        for value in self.y.ticks(max(int(box.height() / (1.2 * height)), 3)):
            y = self.at(self.x.low, value).y()
            stroke(painter, [QPointF(box.left(), y), QPointF(box.right(), y)], GRID)
            write(painter, QPointF(box.left() - 4, y), figure(value), FAINT, RIGHT)
        for value in self.x.ticks(int(box.width() / (4 * height))):
            x = self.at(value, self.y.low).x()
            stroke(painter, [QPointF(x, box.top()), QPointF(x, box.bottom())], GRID)
            if with_x_labels:
                write(painter, QPointF(x, box.bottom() + 0.7 * height), figure(value), FAINT, CENTRE)
        stroke(painter, [box.bottomLeft(), box.bottomRight()], FAINT)

    def line(
        self, painter: QPainter, xs: Values, ys: Values, colour: str | QColor, width: float = 1.5
    ) -> None:
        for points in self._stretches(xs, ys):
            stroke(painter, points, colour, width)

    def area(self, painter: QPainter, xs: Values, ys: Values, colour: QColor) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        for points in self._stretches(xs, ys):
            feet = [QPointF(point.x(), self.box.bottom()) for point in (points[-1], points[0])]
            painter.drawPolygon(QPolygonF(points + feet))

    def _stretches(self, xs: Values, ys: Values) -> Iterator[list[QPointF]]:
        points: list[QPointF] = []
        for x, y in [*zip(xs, ys), (None, None)]:
            if x is not None and y is not None:
                points.append(self.at(x, y))
            elif points:
                yield points
                points = []


def tint(colour: str, opacity: float) -> QColor:
    tinted = QColor(colour)
    tinted.setAlphaF(opacity)
    return tinted


def deep(colour: str) -> str:
    """Dark enough for lines and text on white."""
    return QColor(colour).darker(145).name()


def pen(colour: str | QColor, width: float = 1.0) -> QPen:
    style = Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
    return QPen(QColor(colour), width, *style)


def stroke(painter: QPainter, points: Sequence[QPointF], colour: str | QColor, width: float = 1.0) -> None:
    painter.setPen(pen(colour, width))
    painter.drawPolyline(QPolygonF(points))


def dot(painter: QPainter, point: QPointF, colour: str, radius: float = 3.5) -> None:
    painter.setPen(pen("white", 1.5))
    painter.setBrush(QColor(colour))
    painter.drawEllipse(point, radius, radius)


def write(
    painter: QPainter, point: QPointF, text: str, colour: str = INK, side: Qt.Alignment = LEFT
) -> float:
    """Gives the text's width."""
    metrics = painter.fontMetrics()
    width, height = metrics.horizontalAdvance(text) + 2, metrics.height()
    left = point.x() - width * (1 if side == RIGHT else 0.5 if side == CENTRE else 0)
    painter.setPen(QColor(colour))
    painter.drawText(QRectF(left, point.y() - height / 2, width, height), int(side), text)
    return width


def scaled(font: QFont, factor: float, bold: bool = False) -> QFont:
    copy = QFont(font)
    if font.pointSizeF() > 0:
        copy.setPointSizeF(font.pointSizeF() * factor)
    copy.setBold(bold)
    return copy


def figure(value: float | None, digits: int = 6) -> str:
    if value is None:
        return "–"
    return f"{float(format(value, f'.{digits}g')):,.12g}"
