"""The panel of a profile: the block, its start, the plot and what came of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDoubleSpinBox,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ..common import tr
from ..gui.activity import Activity, plain_label
from .panel import Panel
from .plot import figure, scaled
from .profile_plot import ProfilePlot


class ProfilePanel(Panel):
    changed = pyqtSignal(object)  # with the distance at which blocks are to start, or None

    def __init__(self, iface: QgisInterface | None) -> None:
        super().__init__(iface, "gisriskProfile", tr("Profile"), Qt.DockWidgetArea.BottomDockWidgetArea)
        self.plot: ProfilePlot | None = None
        self.activity, self.verdict, self.notes = Activity(), plain_label(), plain_label()
        self.volume, self.start = _number(0.01, 1000, 2, " m³"), _number(0, 1e6, 0, " m")
        self.volume.setValue(1)
        self.start.setToolTip(tr("From the line's upper end. A double click in the plot sets it too."))
        self.save_button = QPushButton(tr("Save picture…"))
        self.volume.valueChanged.connect(lambda _: self.changed.emit(self._start_m))
        self.start.valueChanged.connect(self.changed.emit)
        self.save_button.clicked.connect(self._ask_to_save)
        self._start_m: float | None = None  # the spin box would round it
        self._lay_out()

    def show_plot(self, plot: ProfilePlot | None) -> None:
        if plot is not None:
            self._place.setWidget(plot)
            plot.picked.connect(self.changed.emit)
            self._start_m = plot.summary["start_m"]
            self.start.blockSignals(True)
            self.start.setMaximum(int(plot.distance[-1]))
            self.start.setValue(self._start_m)
            self.start.blockSignals(False)
        elif self.plot is not None:
            self._place.takeWidget().deleteLater()
        self.plot = plot
        self.save_button.setEnabled(plot is not None)
        self.verdict.setText(_verdict(plot.summary) if plot else "")
        self.say(plot.summary["warnings"] if plot else [])

    def forget_start(self) -> None:
        self._start_m = None

    def say(self, notes: Sequence[str]) -> None:
        self.notes.setText(" ".join(notes))
        self.notes.setVisible(bool(notes))

    def save_picture(self, name: str) -> None:
        if self.plot is not None and not self.plot.grab().save(name):
            self.say([tr("{0} could not be written. Choose another place.").format(name)])

    def _ask_to_save(self) -> None:
        dialog = QFileDialog(self, tr("Save the profile"), "", tr("Pictures (*.png)"))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("png")
        if dialog.exec():
            self.save_picture(dialog.selectedFiles()[0])

    def _lay_out(self) -> None:
        controls, self._place = QHBoxLayout(), QScrollArea()
        for widget in (QLabel(tr("Block")), self.volume, QLabel(tr("Start at")), self.start):
            controls.addWidget(widget)
        controls.addWidget(self.verdict, 1)
        controls.addWidget(self.save_button)
        self._place.setWidgetResizable(True)
        self._place.setFrameShape(QFrame.Shape.NoFrame)
        self._place.setMinimumHeight(17 * self.fontMetrics().height())
        self.notes.setFont(scaled(self.font(), 0.85))
        self.setWidget(QWidget())
        column = QVBoxLayout(self.widget())
        column.setContentsMargins(4, 0, 4, 2)
        column.setSpacing(3)
        column.addLayout(controls)
        for widget in (self.activity, self.notes):
            column.addWidget(widget)
        column.addWidget(self._place, 1)


def _number(least: float, most: float, decimals: int, unit: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setDecimals(decimals)
    box.setRange(least, most)
    box.setSuffix(unit)
    box.setKeyboardTracking(False)
    return box


def _verdict(summary: dict[str, Any]) -> str:
    ends = summary["runout_by_percentile_m"]
    parts = [
        tr("{0} % by {1} m").format(percent, figure(round(ends[percent])))
        for percent in ("50", "95", "99")
        if ends[percent] is not None
    ]
    return tr("Blocks that have stopped: {0}.").format(", ".join(parts)) if parts else ""
