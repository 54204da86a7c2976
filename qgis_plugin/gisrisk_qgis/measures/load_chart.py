"""What reaches a net, set against what it can take."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPen
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ..common import tr
from ..gui.activity import plain_label
from ..results.labels import figure
from ..study import tables

_HELD, _BROKEN, _FLOWN = "#2b83ba", "#d7191c", "#f5a623"
_PERCENTILES = {50: "#49545e", 95: "#8b969f", 99: "#c9cfd4"}
_HEADROOM = 1.04


class Bar(QWidget):
    """Stretches from the left edge up to shares of the width, and a mark."""

    def __init__(self, ends: Sequence[tuple[float, str]], mark: float | None = None) -> None:
        super().__init__()
        self.ends, self.mark = ends, mark
        self.setFixedHeight(self.fontMetrics().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, height = QPainter(self), self.height()
        for share, colour in reversed(self.ends):
            painter.fillRect(QRectF(0, 0.2 * height, share * self.width(), 0.6 * height), QColor(colour))
        if self.mark is not None:
            painter.setPen(QPen(QColor(_HELD), 3))
            x = self.mark * self.width()
            painter.drawLine(QPointF(x, 0), QPointF(x, height))


class LoadChart(QWidget):
    """Of one entry of an option's `barriers`."""

    def __init__(self, title: str, load: tables.Table) -> None:
        super().__init__()
        self._load, self._column = load, QVBoxLayout(self)
        self._column.setContentsMargins(0, 6, 0, 0)
        self._column.setSpacing(1)
        if not load["blocks_per_year"] and load["stopped_share"] is None:
            self._column.addWidget(plain_label(tr("{0}: no simulated block reaches it.").format(title)))
            return
        self._fates(title)
        text = tr("Energy: 95 % under {0} kJ (limit {1} kJ)")
        self._gauge(text, "energy_{}_kj", load["capacity_kj"], "kJ")
        self._gauge(tr("Height: 95 % under {0} m (limit {1} m)"), "height_{}_m", load["height_m"], "m")

    def _fates(self, title: str) -> None:
        rate = self._load["blocks_per_year"]
        if rate and rate < 0.5:
            heading = tr("{0} is reached every {1} years").format(title, figure(1 / rate))
        else:
            heading = tr("{0} is reached {1} times a year").format(title, figure(rate)) if rate else title
        label = plain_label(heading)
        label.setStyleSheet("font-weight: bold")
        held, broken, flown = (self._load[f"{key}_share"] for key in ("stopped", "too_strong", "too_high"))
        fates = [
            (held, _HELD, tr("held")),
            (broken, _BROKEN, tr("break it")),
            (flown, _FLOWN, tr("fly over")),
        ]
        legend = plain_label()
        legend.setTextFormat(Qt.TextFormat.RichText)
        legend.setText(
            " ".join(
                f'<span style="color:{c}">■</span>&nbsp;{_percent(share)} {word}' for share, c, word in fates
            )
        )
        for widget in (label, legend, Bar([(held, _HELD), (held + broken, _BROKEN), (1, _FLOWN)])):
            self._column.addWidget(widget)

    def _gauge(self, text: str, key: str, limit: float, unit: str) -> None:
        values = {percent: max(self._load[key.format(percent)], 0) for percent in _PERCENTILES}
        full = _HEADROOM * max(limit, *values.values()) or 1
        bar = Bar(
            [(values[percent] / full, colour) for percent, colour in _PERCENTILES.items()], limit / full
        )
        tips = [
            tr("{0} % under {1} {2}").format(percent, figure(size), unit) for percent, size in values.items()
        ]
        bar.setToolTip(
            tr("From dark to light: {0}. The blue mark is the net's limit.").format(", ".join(tips))
        )
        self._column.addSpacing(3)
        self._column.addWidget(plain_label(text.format(figure(values[95]), figure(limit, 4))))
        self._column.addWidget(bar)


def _percent(share: float) -> str:
    """What is nearly none, or nearly all, must not read as none or all."""
    if 0 < share < 0.005:
        return "&lt;1&nbsp;%"
    return "&gt;99&nbsp;%" if 0.995 <= share < 1 - 1e-9 else f"{100 * share:.0f}&nbsp;%"
