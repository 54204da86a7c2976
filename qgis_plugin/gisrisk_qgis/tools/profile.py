"""The map tool that draws a profile, and its panel."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtGui import QPainter

from ..common import Cancelled, PluginError, tr
from ..sketches.tool import SketchTool
from ..study.tables import Table
from .bar import MapTools
from .panel import Overlay, path_of
from .plot import dot, pen
from .profile_job import ProfileJob
from .profile_panel import ProfilePanel
from .profile_plot import CURSOR, ProfilePlot
from .profile_results import crossings, mapped_along

_REACH_PIXELS = 25


class Trace(Overlay):
    """The line on the map, with the cursor at one of its points."""

    def __init__(self, canvas: QgsMapCanvas, line: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> None:
        super().__init__(canvas, crs)
        self.line = line
        self.cursor_at: QgsPointXY | None = None
        self.setZValue(91)

    def draw(self, painter: QPainter) -> None:
        path = path_of(self.in_pixels(self.line))
        painter.strokePath(path, pen("white", 5))
        painter.strokePath(path, pen(CURSOR, 2))
        if self.cursor_at and not (place := self.in_pixels(QgsGeometry.fromPointXY(self.cursor_at))).isNull():
            dot(painter, place.asPoint().toQPointF(), CURSOR, 7)

    def point_near(self, place: QgsPointXY) -> int | None:
        """The number of the line's point under the mouse."""
        pixel = self.canvas.getCoordinateTransform().transform(place)
        _, point, _, _, squared = self.in_pixels(self.line).closestVertex(pixel)
        return point if 0 <= squared <= _REACH_PIXELS**2 else None


class ProfileTool(QObject):
    def __init__(self, bar: MapTools, study: Callable[[], Table], folder: Callable[[], Path | None]) -> None:
        super().__init__(bar)
        self.canvas, self._study, self._folder = bar.canvas, study, folder
        self.sketch, self.panel = SketchTool(bar.canvas, False, CURSOR), ProfilePanel(bar.iface)
        self.trace: Trace | None = None
        self._drawn: tuple[QgsGeometry, QgsCoordinateReferenceSystem] | None = None
        self._summary: dict[str, Any] | None = None
        self._next: Callable[[], None] | None = None  # what was asked for while the engine was at work
        self._copies: Path | None = None
        self.sketch.drawn.connect(self._take)
        self.sketch.given_up.connect(lambda: self.canvas.unsetMapTool(self.sketch))
        self.panel.changed.connect(self._compute)
        self.panel.closed.connect(self.put_away)
        self.panel.activity.busy_changed.connect(self._go_on)
        self.canvas.xyCoordinates.connect(self._follow_mouse)
        bar.closing.connect(self._close_for_good)
        tip = tr("Click along a line from a cliff to the valley, and end with a right click")
        bar.add(self.sketch, QgsApplication.getThemeIcon("/mActionMeasure.svg"), tr("Profile"), tip)

    def put_away(self) -> None:
        self._next = self._drawn = self._summary = None
        self.panel.activity.abandon()
        self._lay(None)
        self.panel.hide()

    def follow(self) -> None:
        """Show the results that the folder holds now."""
        if self._summary is not None:
            self._show(self._summary)

    def point_at(self, point: int | None) -> None:
        if self.trace is not None and self.panel.plot is not None:
            self.trace.cursor_at = None if point is None else QgsPointXY(self.trace.line.vertexAt(point))
            self.trace.update()
            self.panel.plot.point_at(point)

    def _take(self, line: QgsGeometry) -> None:
        self._drawn = QgsGeometry(line), self.canvas.mapSettings().destinationCrs()
        self.canvas.unsetMapTool(self.sketch)
        self.panel.forget_start()
        self._compute(None)

    def _compute(self, start_m: float | None) -> None:
        """With no start, the engine takes the first cliff."""
        if self._drawn is None:
            return
        self._summary = None
        self.panel.show_plot(None)
        self._lay(Trace(self.canvas, *self._drawn))
        self.panel.appear()
        if self.panel.activity.task is not None:
            self._next = lambda: self._compute(start_m)
            self.panel.activity.abandon()
            return
        try:
            self._copies = self._copies or Path(tempfile.mkdtemp(prefix="gisrisk-profile-"))
            job, volume_m3 = ProfileJob(self._study(), *self._drawn, self._copies), self.panel.volume.value()
        except (PluginError, OSError) as error:
            self.panel.say([str(error)])
            return
        self.panel.activity.start(
            tr("Profile"), lambda watcher: job.run(watcher, volume_m3, start_m), self._end
        )

    def _go_on(self, is_busy: bool) -> None:
        if not is_busy and self._next is not None:
            waiting, self._next = self._next, None
            QTimer.singleShot(0, waiting)  # once the abandoned work has been seen off

    def _end(self, answer: Any) -> None:
        if isinstance(answer, Exception):
            self.panel.say([tr("Cancelled.") if isinstance(answer, Cancelled) else str(answer)])
        else:
            self._show(answer)

    def _show(self, summary: dict[str, Any]) -> None:
        series, self._summary = summary["series"], summary
        line = QgsGeometry.fromPolylineXY(list(map(QgsPointXY, series["x"], series["y"])))
        crs = QgsCoordinateReferenceSystem.fromWkt(series["crs"] or "")
        self._lay(Trace(self.canvas, line, crs))
        plot = ProfilePlot(
            summary, mapped_along(self._folder(), line, crs), crossings(self._folder(), line, crs)
        )
        plot.pointed.connect(self.point_at)
        self.panel.show_plot(plot)

    def _follow_mouse(self, place: QgsPointXY) -> None:
        if self.trace is not None and self.panel.plot is not None:
            point = self.trace.point_near(place)
            if point != self.panel.plot.point:
                self.point_at(point)

    def _lay(self, trace: Trace | None) -> None:
        if self.trace is not None:
            self.trace.remove()
        self.trace = trace

    def _close_for_good(self) -> None:
        self.put_away()
        self.canvas.xyCoordinates.disconnect(self._follow_mouse)
        self.panel.remove()
        if self._copies:
            shutil.rmtree(self._copies, ignore_errors=True)
