"""What one measure does: in all, to its nets, and to each building."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QGridLayout,
    QHeaderView,
    QLabel,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..common import tr
from ..gui.activity import plain_label
from ..results.labels import figure, signed
from ..results.measure_styles import RISES
from .findings import Tried
from .load_chart import LoadChart

_GREY = "#7d868e"
_MOST_NETS = 12  # the report lists them all


def table(*headings: str) -> QTreeWidget:
    """A name, and then figures."""
    made = QTreeWidget()
    made.setHeaderLabels(headings)
    made.setRootIsDecorated(False)
    made.setUniformRowHeights(True)
    made.header().setStretchLastSection(False)
    made.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    made.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    for column in range(1, len(headings)):
        made.headerItem().setTextAlignment(column, Qt.AlignmentFlag.AlignRight)
    return made


def fill_row(item: QTreeWidgetItem, texts: list[str], colour: str = "") -> None:
    """`colour` is for the figures."""
    for column, text in enumerate(texts):
        item.setText(column, text)
        if column:
            item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)
            item.setData(column, Qt.ItemDataRole.ForegroundRole, QColor(colour) if colour else None)


def per_cent(share: float | None) -> str:
    if share is not None and -1 + 1e-9 < share < -0.995:
        return "−99 %"  # some risk is left
    if share and abs(share) < 0.001:
        return "≈ 0 %"
    return figure(None) if share is None else f"{signed(100 * share)} %"


def comparison_row(tried: Tried) -> tuple[list[str], str]:
    """The change of risk, the cost and the worth, and their colour."""
    entry, share = tried.entry, tried.change_share
    texts = [per_cent(share), figure(entry["cost"], 3), signed(entry["net_present_value"])]
    return texts, (RISES if (share or 0) > 0 else "") if tried.is_clear else _GREY


class _Rows(QGridLayout):
    """A form layout would cut off the last line of a text that wraps."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setVerticalSpacing(3)
        self.setColumnStretch(1, 1)

    def add(self, widget: QWidget, label: str = "") -> None:
        row = self.rowCount()
        if label:
            self.addWidget(QLabel(label), row, 0, Qt.AlignmentFlag.AlignTop)
            self.addWidget(widget, row, 1)
        else:
            self.addWidget(widget, row, 0, 1, 2)


class Effect(QWidget):
    value_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._column, self._body = QVBoxLayout(self), QWidget()
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.addWidget(self._body)
        self._column.addStretch()

    def show_tried(self, tried: Tried | None, remark: str) -> None:
        old, self._body = self._body, QWidget()
        self._column.replaceWidget(old, self._body)
        old.setParent(None)
        old.deleteLater()
        rows = _Rows(self._body)
        if remark:
            rows.add(plain_label(remark))
        if tried is None:
            return
        for label, text in [(tr("Risk"), _risk(tried)), *_gains(tried)]:
            rows.add(plain_label(text), label)
        if tried.entry["net_present_value"] is None and tried.change_share is not None:
            button = QPushButton(tr("Give the buildings a value…"))
            button.clicked.connect(self.value_wanted)
            rows.add(button, tr("Worth"))
        nets = tried.entry.get("barriers", [])
        for load in nets[:_MOST_NETS]:
            rows.add(LoadChart(load["name"] if len(nets) > 1 else tr("The net"), load))
        if len(nets) > _MOST_NETS:
            rows.add(plain_label(tr("The report lists all {0} nets.").format(len(nets))))


def _risk(tried: Tried) -> str:
    entry = tried.entry
    if entry["avoided_m2_per_year"] is None:
        return tr("Not known, since its hazard has no frequency.")
    if entry["avoided_m2_per_year"] == 0:
        return tr("No change from {0} m² a year. Check where it lies.").format(figure(tried.risk_today, 3))
    risks = figure(tried.risk_today, 3), figure(entry["risk_m2_per_year"], 3)
    text = tr("{0} → {1} m² a year ({2})").format(*risks, per_cent(tried.change_share))
    return text if tried.is_clear else tr("{0}, which may be the simulation's noise").format(text)


def _gains(tried: Tried) -> list[tuple[str, str]]:
    entry, rows = tried.entry, []
    deaths = tr("Deaths") if tried.counts_residents else tr("Road deaths")
    if dam := entry.get("dam"):
        text = tr("{0} m high, which pays best") if dam["is_best_height"] else tr("{0} m high")
        rows.append((tr("Dam"), text.format(figure(dam["height_m"], 3))))
    for label, key in ((deaths, "avoided_deaths_per_year"), (tr("Loss"), "avoided_loss_per_year")):
        if avoided := entry.get(key):
            text = tr("{0} a year less") if avoided > 0 else tr("{0} a year more")
            rows.append((label, text.format(figure(abs(avoided)))))
    if (worth := entry["net_present_value"]) is not None:
        text = tr("{0}, net of its costs") if entry["cost"] else tr("{0}, with no cost given")
        rows.append((tr("Worth"), text.format(signed(worth))))
        if ends := entry.get("net_present_value_interval"):
            rows.append((tr("95 % within"), tr("{0} to {1}").format(*map(signed, sorted(ends)))))
    return rows


class BuildingList(QWidget):
    picked = pyqtSignal(object)  # a building's id

    def __init__(self) -> None:
        super().__init__()
        self.note, self.table = plain_label(), table(tr("Building"), tr("Before"), tr("After"), tr("Change"))
        self.table.currentItemChanged.connect(self._pick)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        column.addWidget(self.table, 1)
        column.addWidget(self.note)

    def show_tried(self, tried: Tried | None, remark: str) -> None:
        self.table.clear()
        for each in tried.buildings() if tried else []:
            item = QTreeWidgetItem(self.table)
            change = per_cent(each.change / each.before) if each.before else tr("new")
            colour = (RISES if each.change > 0 else "") if each.is_clear else _GREY
            fill_row(item, [each.name, figure(each.before), figure(each.after), change], colour)
            item.setData(0, Qt.ItemDataRole.UserRole, each.id)
        key = tr("In m² a year; grey may be noise. On the map, the zones stay today's.")
        self.note.setText(remark or key)

    def _pick(self, item: QTreeWidgetItem | None) -> None:
        if item is not None:
            self.picked.emit(item.data(0, Qt.ItemDataRole.UserRole))
