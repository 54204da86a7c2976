"""The list of notices under the dock's pages, with the weightiest first."""

from __future__ import annotations

import html
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtWidgets import QFrame, QLabel, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from ..common import PluginError, tr
from ..gui.activity import plain_label
from ..gui.parts import Folding
from .guide import Guide, Remark
from .records import Notice, Rank, notice_of, notices_in

_COLOURS = {
    Rank.ERROR: "#d7191c",
    Rank.ALARM: "#d7191c",
    Rank.DECISIVE: "#e8710a",
    Rank.CHECK: "#d4a900",
    Rank.NOTE: "#8e98a1",
}
_LINES_SHOWN = 13


def _titles() -> dict[Rank, str]:
    return {
        Rank.ERROR: tr("What went wrong"),
        Rank.ALARM: tr("The result may be wrong"),
        Rank.DECISIVE: tr("The result rests on this"),
        Rank.CHECK: tr("Worth a check"),
        Rank.NOTE: tr("For the record"),
    }


class Row(QFrame):
    def __init__(self, remark: Remark) -> None:
        super().__init__()
        self.remark, self.label, self.links = remark, plain_label(remark.text), QLabel()
        self.setObjectName("row")
        hover = "#row:hover { background: palette(alternate-base) }" if remark.links else ""
        self.setStyleSheet(f"#row {{ border: none; border-left: 3px solid {_COLOURS[remark.rank]} }} {hover}")
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 1, 2, 2)
        column.setSpacing(1)
        for label in (self.label, self.links):  # a long path must not widen the dock
            label.setWordWrap(True)
            label.setMinimumWidth(1)
            column.addWidget(label)
        is_dark = self.palette().base().color().lightness() < 128
        look = f"text-decoration: none; color: {'#8ab8f0' if is_dark else '#1f5fa8'}"
        anchors = (
            f'<a href="{place}" style="{look}">→&nbsp;{html.escape(link.text)}</a>'
            for place, link in enumerate(remark.links)
        )
        self.links.setText("<br>".join(anchors))
        self.links.setVisible(bool(remark.links))
        flags = Qt.TextInteractionFlag
        self.links.setTextInteractionFlags(flags.LinksAccessibleByMouse | flags.LinksAccessibleByKeyboard)
        self.links.linkActivated.connect(lambda place: remark.links[int(place)].follow())
        if remark.links:
            self.setCursor(Qt.CursorShape.PointingHandCursor)
        else:
            self.label.setTextInteractionFlags(flags.TextSelectableByMouse)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.remark.links and event.button() == Qt.MouseButton.LeftButton:
            self.remark.links[0].follow()


class _Scroll(QScrollArea):
    def sizeHint(self) -> QSize:
        """No taller than its rows."""
        rows = self.widget().heightForWidth(self.viewport().width()) if self.widget() else 0
        return QSize(0, min(rows + 2 * self.frameWidth(), _LINES_SHOWN * self.fontMetrics().height()))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 3 * self.fontMetrics().height())


class NoticeList(Folding):
    """Hidden while it is empty. Its heading folds it away."""

    def __init__(self, guide: Guide) -> None:
        super().__init__(scroll := _Scroll())
        self._scroll = scroll
        self.rows: list[Row] = []
        self._guide = guide
        self._folder: Path | None = None
        self._notices: list[Notice] = []
        self.heading.setAutoRaise(True)
        self._scroll.setWidgetResizable(True)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()

    def read(self, folder: Path | None, own: Sequence[str] = ()) -> None:
        """List those of the folder's results, after the plugin's `own`."""
        found = notices_in(folder, QgsProject.instance()) if folder else []
        self._folder, self._notices = folder, [*(Notice(Rank.CHECK, text) for text in own), *found]
        self._list(self._notices)

    def show_error(self, error: PluginError) -> str:
        """Above the others, until `clear_error`. Returns its words."""
        self._list([notice_of(error), *self._notices])
        return self.rows[0].remark.text

    def clear_error(self) -> None:
        if self.has_error():
            self._list(self._notices)

    def has_error(self) -> bool:
        return bool(self.rows) and self.rows[0].remark.rank == Rank.ERROR

    def _list(self, notices: Sequence[Notice]) -> None:
        """It opens by itself for what can change a decision, unless it said that the last time too."""
        earlier = {row.remark.text for row in self.rows}
        remarks = [self._guide.remark(notice, self._folder) for notice in notices]
        self.rows = [Row(remark) for remark in sorted(remarks, key=lambda remark: remark.rank)]
        self._scroll.setWidget(self._page())
        weighty = [remark.text for remark in remarks if remark.rank <= Rank.DECISIVE]
        title = tr("Notices: {0} ({1} decisive)") if weighty else tr("Notices: {0}")
        self.heading.setText(tr("Notices") if self.has_error() else title.format(len(remarks), len(weighty)))
        if self.has_error() or not earlier.issuperset(weighty):
            self.heading.setChecked(True)
        self.setVisible(bool(remarks))
        self._scroll.updateGeometry()

    def _page(self) -> QWidget:
        page = QWidget()
        page.setObjectName("page")
        page.setStyleSheet("#page { background: palette(base) }")
        column = QVBoxLayout(page)
        column.setContentsMargins(5, 4, 3, 4)
        column.setSpacing(5)
        for rank, rows in groupby(self.rows, lambda row: row.remark.rank):
            title = plain_label(_titles()[rank])
            title.setStyleSheet("font-weight: bold")
            for widget in (title, *rows):
                column.addWidget(widget)
        column.addStretch()
        return page
