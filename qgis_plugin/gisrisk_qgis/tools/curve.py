"""Intensity against return period, on one building or road."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.PyQt.QtCore import QEvent, QPointF, QRectF
from qgis.PyQt.QtGui import QMouseEvent, QPainter, QPaintEvent
from qgis.PyQt.QtWidgets import QWidget

from ..common import tr
from .plot import FAINT, RIGHT, Axis, Frame, deep, dot, figure, scaled, tint, write

_SHORTEST_YEARS = 10  # the axis shows at least the periods that zoning asks about


class Curve(QWidget):
    """The pointer reads off the nearest point."""

    def __init__(self, points: Sequence[Sequence[float]], unit: str, colour: str) -> None:
        super().__init__()
        self.years, self.intensities = zip(*points)
        self._unit, self._colour = unit, colour
        self._pointed: int | None = None
        self.setFont(scaled(self.font(), 0.85))
        self.setFixedHeight(8 * self.fontMetrics().height())
        self.setMouseTracking(True)

    def frame(self) -> Frame:
        line, y = self.fontMetrics().height(), Axis.from_zero(self.intensities)
        low = 10 ** math.floor(math.log10(max(min(self.years[0], _SHORTEST_YEARS), self.years[0] / 30)))
        left = self.fontMetrics().horizontalAdvance(figure(y.high, 2)) + 14
        box = QRectF(self.rect()).adjusted(left, 1.4 * line, -1.6 * line, -1.4 * line)
        return Frame(box, Axis(low, max(1.15 * self.years[-1], 100 * low), is_log=True), y)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, frame = QPainter(self), self.frame()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        frame.axes(painter)
        # Nothing comes more often than the first point says.
        years, intensities = (frame.x.low, self.years[0], *self.years), (0, 0, *self.intensities)
        frame.area(painter, years, intensities, tint(self._colour, 0.3))
        frame.line(painter, years, intensities, deep(self._colour), 2)
        middle, point = self.fontMetrics().height() / 2, self._pointed
        if point is None:
            write(painter, QPointF(0, middle), tr("{0} by return period in years").format(self._unit), FAINT)
        else:
            values = figure(self.intensities[point], 2), self._unit, figure(self.years[point], 2)
            text = tr("{0} {1} once in {2} years").format(*values)
            write(painter, QPointF(self.width(), middle), text, side=RIGHT)
        shown = -1 if point is None else point
        dot(painter, frame.at(self.years[shown], self.intensities[shown]), deep(self._colour))
        painter.end()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        frame = self.frame()
        gaps = [abs(frame.at(years, 0).x() - event.pos().x()) for years in self.years]
        self._pointed = gaps.index(min(gaps))
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointed = None
        self.update()
