"""The plot of a profile: the section and the study's results at left, and the falling blocks at right."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QEvent, QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import (
    QBrush,
    QColor,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QPolygonF,
    QWheelEvent,
)
from qgis.PyQt.QtWidgets import QWidget

from ..common import tr
from ..results.palette import INK, UNKNOWN
from ..results.zone_styles import zone_names
from .plot import CENTRE, FAINT, RIGHT, Axis, Frame, Values, deep, dot, figure, scaled, stroke, tint, write
from .profile_results import Crossing, Mapped

_BLOCKS, _GROUND, CURSOR = "#e69f00", "#efebe4", "#c2188f"
_WOODED, _OPEN = "#2f7d4a", "#b5cf7c"
_COVER = {"cliff": "#5f5a56", "scree": "#b3a99b", "water": "#56b4e9", "road": "#444444", "built": "#c98b7a"}
_LEFT_SHARE = 0.58  # of the width
_ZOOM_STEP, _NARROWEST_M = 0.7, 20.0


class Track(NamedTuple):
    """One small plot. Its heading reads out the values at the cursor."""

    title: str
    axis: Axis
    draw: Callable[[QPainter, Frame], None]
    read: Callable[[int], str]
    legend: str  # in place of those, while there is no cursor


class ProfilePlot(QWidget):
    pointed = pyqtSignal(object)  # the number of a point of the line, or None
    picked = pyqtSignal(float)  # a distance, by a double click

    def __init__(
        self, summary: dict[str, Any], mapped: Sequence[Mapped], crossings: Sequence[Crossing]
    ) -> None:
        super().__init__()
        self.summary, self.series, self.crossings = summary, summary["series"], crossings
        self.distance: list[float] = self.series["distance_m"]
        self.point: int | None = None
        self._mapped = mapped
        self.show_between(0, self.distance[-1])
        self.setFont(scaled(self.font(), 0.85))
        self.setMouseTracking(True)
        self.setMinimumSize(420, 16 * self.fontMetrics().height())

    def sizeHint(self) -> QSize:
        return QSize(900, 24 * self.fontMetrics().height())

    def show_between(self, start: float, end: float) -> None:
        """Each plot takes the scale of what lies in that stretch."""
        self.along = Axis(start, end)
        self._seen = slice(self._nearest(start), self._nearest(end) + 1)
        self.columns = [self._section(), *map(self._results, self._mapped)], self._falls()
        self._picture = QPixmap()  # all but the cursor and the readings
        self.update()

    def point_at(self, point: int | None) -> None:
        self.point = point
        self.update()

    def frames(self) -> Iterator[tuple[Track, Frame]]:
        line = self.fontMetrics().height()
        edges = 0, _LEFT_SHARE * self.width(), self.width()
        for side, tracks in enumerate(self.columns):
            weights = [3.2 if side == number == 0 else 1 for number in range(len(tracks))]
            unit, top = (self.height() - (1.6 * len(tracks) + 1.5) * line) / sum(weights), 0.0
            for track, weight in zip(tracks, weights):
                left = edges[side] + 3.2 * line
                box = QRectF(left, top + 1.6 * line, edges[side + 1] - left - line, weight * unit)
                top = box.bottom()
                yield track, Frame(box, self.along, track.axis)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._picture.size() != self.size() * self.devicePixelRatioF():
            self._picture = self._painted()
        painter = QPainter(self)
        painter.drawPixmap(0, 0, self._picture)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        at = -1 if self.point is None else self.distance[self.point]
        is_in_view = self.along.low <= at <= self.along.high
        for track, frame in self.frames():
            self._draw_heading(painter, track, frame.box)
            if is_in_view:
                x = frame.at(at, 0).x()
                stroke(painter, [QPointF(x, frame.box.top()), QPointF(x, frame.box.bottom())], CURSOR)
        if is_in_view:
            dot(painter, self._on_ground(next(self.frames())[1], at), CURSOR, 4.5)
        painter.end()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.pointed.emit(self._under(event))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if (point := self._under(event)) is not None:
            self.picked.emit(self.distance[point])

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Zooms about the cursor, until single bounces show."""
        if self.point is None:
            return
        length, at = self.distance[-1], self.distance[self.point]
        width = (self.along.high - self.along.low) * _ZOOM_STEP ** (event.angleDelta().y() / 120)
        width = min(max(width, _NARROWEST_M), length)
        start = min(max(at - self.along.share(at) * width, 0), length - width)
        self.show_between(start, start + width)

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit(None)

    def _under(self, event: QMouseEvent) -> int | None:
        for _, frame in self.frames():
            if 0 <= (share := (event.pos().x() - frame.box.left()) / frame.box.width()) <= 1:
                return self._nearest(frame.x.low + share * (frame.x.high - frame.x.low))
        return None

    def _nearest(self, distance: float) -> int:
        after = min(max(bisect_left(self.distance, distance), 1), len(self.distance) - 1)
        return after - (distance - self.distance[after - 1] < self.distance[after] - distance)

    def _painted(self) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(QColor("white"))
        painter = QPainter(picture)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self.font())
        for track, frame in self.frames():
            frame.axes(painter, with_x_labels=any(track is tracks[-1] for tracks in self.columns))
            painter.setClipRect(frame.box.adjusted(0, -2, 0, 1))
            track.draw(painter, frame)
            painter.setClipping(False)
        painter.end()
        return picture

    def _draw_heading(self, painter: QPainter, track: Track, box: QRectF) -> None:
        middle = box.top() - 0.7 * self.fontMetrics().height()
        painter.setFont(scaled(self.font(), 1, bold=True))
        room = box.width() - write(painter, QPointF(box.left(), middle), track.title) - 8
        painter.setFont(self.font())
        text, colour = (track.legend, FAINT) if self.point is None else (track.read(self.point), CURSOR)
        short = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(room))
        write(painter, QPointF(box.right(), middle), short, colour, RIGHT)

    def _section(self) -> Track:
        altitude, cover = self.series["altitude_m"], self.series["cover"]
        low, high = min(altitude[self._seen]), max(altitude[self._seen])
        margin = 0.12 * max(high - low, 20)

        def read(point: int) -> str:
            values = figure(round(self.distance[point])), figure(round(altitude[point])), _name(cover[point])
            return tr("{0} m along, {1} m high, {2}").format(*values)

        legend = tr("by metres along the line. The wheel zooms")
        return Track(
            tr("Altitude, m"), Axis(low - 2 * margin, high + margin), self._draw_section, read, legend
        )

    def _draw_section(self, painter: QPainter, frame: Frame) -> None:
        altitude = self.series["altitude_m"]
        frame.area(painter, self.distance, altitude, QColor(_GROUND))
        self._draw_cover(painter, frame)
        frame.line(painter, self.distance, altitude, INK, 1)
        for distances, altitudes in self.series["trajectories"]:
            frame.line(painter, distances, altitudes, tint("#d9730d", 0.45), 0.9)
        for crossing in self.crossings:
            _draw_crossing(painter, crossing, partial(self._on_ground, frame))
        for barrier in self.summary["barriers"]:
            foot = self._on_ground(frame, barrier["distance_m"])
            height = barrier["height_m"] * frame.box.height() / (frame.y.high - frame.y.low)
            stroke(painter, [foot, foot - QPointF(0, max(height, 6))], "#1f5fbf", 2.5)
        start = self._on_ground(frame, self.summary["start_m"])
        dot(painter, start, deep(_BLOCKS), 4.5)
        write(painter, start + QPointF(7, -9), tr("start"), deep(_BLOCKS))

    def _draw_cover(self, painter: QPainter, frame: Frame) -> None:
        """A band under the ground, with the name of each class that has room."""
        for name, first, last in _runs(self.series["cover"]):
            colour = _WOODED if name in self.series["wooded"] else _COVER.get(name, _OPEN)
            top = [self._on_ground(frame, distance) for distance in self.distance[first : last + 1]]
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colour))
            painter.drawPolygon(QPolygonF(top + [point + QPointF(0, 4) for point in reversed(top)]))
            strip = QRectF(
                QPointF(top[0].x(), frame.box.bottom() - 3), QPointF(top[-1].x(), frame.box.bottom())
            )
            painter.drawRect(strip := strip.intersected(frame.box))
            if painter.fontMetrics().horizontalAdvance(_name(name)) + 4 < strip.width():
                write(painter, strip.center() - QPointF(0, 8), _name(name), deep(colour), CENTRE)

    def _on_ground(self, frame: Frame, distance: float) -> QPointF:
        return frame.at(distance, self.series["altitude_m"][self._nearest(distance)])

    def _falls(self) -> list[Track]:
        share = [100 * value for value in self.series["share_reaching"]]
        return [
            self._envelope(tr("Energy, kJ"), "energy_{0}_kj"),
            self._envelope(tr("Passing height, m"), "height_{0}_m"),
            Track(
                tr("Blocks, %"),
                Axis(0, 105),
                partial(self._draw_stops, share),
                lambda point: tr("{0} % get this far").format(figure(share[point], 3)),
                tr("that get this far; bars: that stop"),
            ),
        ]

    def _envelope(self, title: str, key: str) -> Track:
        median, high = (self.series[key.format(percent)] for percent in (50, 95))

        def draw(painter: QPainter, frame: Frame) -> None:
            frame.area(painter, self.distance, high, tint(_BLOCKS, 0.25))
            frame.area(painter, self.distance, median, tint(_BLOCKS, 0.5))
            frame.line(painter, self.distance, high, deep(_BLOCKS), 1.2)

        def read(point: int) -> str:
            return tr("median {0}, 95 %: {1}").format(figure(median[point], 2), figure(high[point], 2))

        return Track(title, Axis.from_zero(high[self._seen]), draw, read, tr("median and 95 %"))

    def _draw_stops(self, share: Values, painter: QPainter, frame: Frame) -> None:
        for start, end, stopping in self.series["stops"]:
            bar = QRectF(frame.at(start, 100 * stopping), frame.at(end, 0))
            bar.setTop(min(bar.top(), bar.bottom() - 2))  # a rare stop matters most
            painter.fillRect(bar.adjusted(0.5, 0, -0.5, 0), tint(_BLOCKS, 0.8))
        frame.line(painter, self.distance, share, INK, 1.4)

    def _results(self, mapped: Mapped) -> Track:
        def draw(painter: QPainter, frame: Frame) -> None:
            unknown = ["not_assessed" if value is None else "" for value in mapped.intensity]
            for zone, first, last in _runs(mapped.zones or unknown):
                band = frame.band(self.distance[first], self.distance[last])
                if zone == "not_assessed":
                    painter.fillRect(band, QBrush(QColor(UNKNOWN), Qt.BrushStyle.BDiagPattern))
                elif zone in mapped.zone_colours:
                    painter.fillRect(band, tint(mapped.zone_colours[zone], 0.4))
            frame.line(painter, self.distance, mapped.intensity, INK, 1.3)

        def read(point: int) -> str:
            value, zone = (
                mapped.intensity[point],
                zone_names().get(mapped.zones[point]) if mapped.zones else None,
            )
            parts = [tr("not assessed") if value is None else figure(value, 2), zone]
            return ", ".join(dict.fromkeys(filter(None, parts)))

        legend = tr("on the zones") if mapped.zones else ""
        return Track(
            f"{mapped.title}, {mapped.unit}", Axis.from_zero(mapped.intensity[self._seen]), draw, read, legend
        )


def _draw_crossing(painter: QPainter, crossing: Crossing, on_ground: Callable[[float], QPointF]) -> None:
    """As a symbol, which is not to scale."""
    start, end = on_ground(crossing.start_m), on_ground(crossing.end_m)
    middle = (start + end) / 2
    if crossing.kind == "road":
        painter.fillRect(QRectF(middle.x() - 4, middle.y() - 3, 8, 4), QColor(INK))
        return
    half = max((end.x() - start.x()) / 2, 4)
    corners = (-half, 2), (-half, -7), (0, -12), (half, -7), (half, 2)
    painter.setPen(QColor("white"))
    painter.setBrush(QColor("#b3261e"))
    painter.drawPolygon(QPolygonF([middle + QPointF(*corner) for corner in corners]))


def _runs(names: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    """Each stretch of one name, from its first point to the first of the next."""
    first = 0
    for name, members in groupby(names):
        end = first + len(list(members))
        yield name, first, min(end, len(names) - 1)
        first = end


def _name(cover: str) -> str:
    return cover.replace("_", " ")
