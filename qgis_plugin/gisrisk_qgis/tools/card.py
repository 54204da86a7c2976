"""The card that says why a building or a road is at risk. Its words are the engine's."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.PyQt.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from ..common import tr
from ..gui.activity import plain_label
from ..results.palette import INK
from ..results.zone_styles import zone_names
from .answers import Record, Shape, weight
from .curve import Curve
from .lights import LISTED_SOURCES
from .plot import FAINT, GRID, RIGHT, deep, scaled, tint, write

# No answer is green: a simulation cannot show that a place is safe.
_STATUS_COLOURS = {"at_risk": "#b3261e", "reached": "#a15c00", "not_assessed": "#a15c00"}


class Card(QFrame):
    pointed = pyqtSignal(object)  # the number of a source's shape, or None

    def __init__(
        self,
        answer: Record,
        hazards: Mapping[str, Record],
        shapes: Mapping[int, Shape],
        zone_colours: Mapping[str, Mapping[str, str]],
    ) -> None:
        super().__init__()
        self.setObjectName("card")
        self.setStyleSheet("#card { background: white }")
        self._column, self._shapes = QVBoxLayout(self), shapes
        self._column.setContentsMargins(12, 8, 12, 8)
        self._column.setSpacing(4)
        self._add(answer["title"], FAINT)
        self._add(answer["headline"], _STATUS_COLOURS.get(answer["status"], INK), 1.3, bold=True)
        for line in answer["lines"]:
            self._add(line)
        for part in sorted(answer["hazards"], key=lambda part: -(part["risk"] or 0)):
            self._add_hazard(part, hazards[part["hazard"]], zone_colours.get(part["hazard"], {}))
        self._column.addStretch()

    def _add_hazard(self, part: Record, hazard: Record, zone_colours: Mapping[str, str]) -> None:
        rule, heading = QFrame(), QHBoxLayout()
        rule.setFixedHeight(1)
        rule.setStyleSheet(f"background: {GRID}")
        self._column.addSpacing(4)
        self._column.addWidget(rule)
        self._column.addLayout(heading)
        heading.addWidget(_label(hazard["title"], deep(hazard["colour"]), 1.15, bold=True), 1)
        if part["zone"] in zone_names():
            heading.addWidget(_chip(zone_names()[part["zone"]], zone_colours.get(part["zone"], GRID)))
        self._add(part["text"])
        if part["curve"]:
            self._column.addWidget(Curve(part["curve"], hazard["unit"], hazard["colour"]))
        if part["sources"]:
            self._add_sources(part, hazard["colour"])
        notes = [hazard["zone_note"] if part["zone"] in zone_colours else "", hazard["caveat"]]
        if any(notes) and part["status"] not in ("not_assessed", "sheltered"):
            self._add(" ".join(filter(None, notes)), FAINT, 0.85)

    def _add_sources(self, part: Record, colour: str) -> None:
        self._add(part["sources_text"], FAINT, 0.85)
        for source in part["sources"][:LISTED_SOURCES]:
            bar = ShareBar(self._shapes[source["shape"]].label, source, colour)
            bar.pointed.connect(self.pointed)
            self._column.addWidget(bar)
        if others := part["sources"][LISTED_SOURCES:]:
            share = sum(map(weight, others))
            percent = f"{100 * share:.2g}" if share >= 0.001 else "< 0.1"
            self._add(tr("{0} more, with {1} % together").format(len(others), percent), FAINT, 0.85)

    def _add(self, text: str, colour: str = INK, size: float = 1.0, bold: bool = False) -> None:
        self._column.addWidget(_label(text, colour, size, bold))


class ShareBar(QWidget):
    pointed = pyqtSignal(object)

    def __init__(self, name: str, source: Record, colour: str) -> None:
        super().__init__()
        self.name, self.source, self._colour = name, source, colour
        self.setFixedHeight(self.fontMetrics().height() + 5)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, box = QPainter(self), QRectF(self.rect())
        painter.fillRect(box, tint(self._colour, 0.22 if self.underMouse() else 0.09))
        painter.fillRect(
            QRectF(0, 0, weight(self.source) * box.width(), box.height()), tint(self._colour, 0.4)
        )
        middle = box.center().y()
        painter.setFont(scaled(self.font(), 0.95, bold=True))
        end = (
            box.right()
            - 10
            - write(painter, QPointF(box.right() - 4, middle), self.source["percent"], side=RIGHT)
        )
        left = 5.0
        for text, font in ((self.name, painter.font()), (self.source["where"], scaled(self.font(), 0.85))):
            painter.setFont(font)
            short = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(end - left))
            left += write(painter, QPointF(left, middle), short) + 5
        painter.end()

    def enterEvent(self, event: QEvent) -> None:
        self.pointed.emit(self.source["shape"])
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit(None)
        self.update()


def _label(text: str, colour: str, size: float = 1.0, bold: bool = False) -> QLabel:
    label = plain_label(text)
    label.setFont(scaled(label.font(), size, bold))
    label.setStyleSheet(f"color: {colour}; background: transparent")
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def _chip(text: str, colour: str) -> QLabel:
    chip, fill = _label(text, INK, 0.9, bold=True), QColor(colour)
    chip.setWordWrap(False)
    ink = INK if fill.redF() + 2 * fill.greenF() > 1.8 else "white"
    chip.setStyleSheet(f"color: {ink}; background: {fill.name()}; border-radius: 4px; padding: 1px 6px")
    return chip
