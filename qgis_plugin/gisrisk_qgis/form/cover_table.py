"""The table that gives each of a land-cover layer's own values a class."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QHeaderView, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from .. import choices
from ..common import tr
from ..gui.activity import plain_label
from ..study import cover
from .controls import Control, narrow


class CoverTable(Control):
    """Its value is `[landcover] classes`: only what differs from the legend, which can say more."""

    def __init__(self) -> None:
        self._classes: dict[str, str] = {}
        self._guessed: set[str] = set()
        self._values: Sequence[str] = ()
        self._legend: dict[str, str] | None = {}
        self.table, self.note, self.widget = QTableWidget(0, 3), plain_label(), QWidget()
        self.table.setHorizontalHeaderLabels([tr("Value"), tr("Class"), tr("From")])
        self.table.verticalHeader().hide()
        self.table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        header = self.table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(2, QHeaderView.ResizeMode.ResizeToContents)
        column = QVBoxLayout(self.widget)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.table)
        column.addWidget(self.note)

    def value(self) -> dict[str, str] | None:
        return dict(self._classes) or None

    def show(self, value: Any) -> None:
        self._classes, self._guessed = dict(value or {}), set()
        self._fill()

    def list_values(self, values: Sequence[str], legend: str | None, guess: bool) -> None:
        """`legend` is None for a user's file, which only the engine reads."""
        self._values, self._legend = values, cover.legends().get(legend or "")
        for value in self._guessed:
            del self._classes[value]
        self._guessed = set()
        if guess and legend and len(values) <= cover.MAX_VALUES:
            guesses = cover.classes_by_word(values, legend)
            self._guessed = {value for value in guesses if self._own_key(value) is None}
            self._classes.update({value: guesses[value] for value in sorted(self._guessed)})
        self._fill()

    def notes(self) -> list[str]:
        pairs = ", ".join(f"{value} = {self._classes[value]}" for value in sorted(self._guessed))
        return (
            [tr("These land-cover classes were guessed from their names: {0}.").format(pairs)]
            if pairs
            else []
        )

    def _own_key(self, value: str) -> str | None:
        return next((key for key in self._classes if cover.code_key(key) == cover.code_key(value)), None)

    def _by_legend(self, value: str) -> str | None:
        return (self._legend or {}).get(cover.code_key(value))

    def _fill(self) -> None:
        values = self._values if len(self._values) <= cover.MAX_VALUES else ()
        self.table.setRowCount(len(values))
        for row, value in enumerate(values):
            self._set_text(row, 0, value)
            chosen = self._classes.get(self._own_key(value) or "") or self._by_legend(value)
            options = dict(sorted(choices.classes().items()))
            if not self._by_legend(value):
                options = {
                    "": tr("(as the legend file says)") if self._legend is None else tr("(none)"),
                    **options,
                }
            combo = narrow(QComboBox())
            for name, text in {**options, chosen or "": options.get(chosen or "", chosen)}.items():
                combo.addItem(text, name)
            combo.setCurrentIndex(combo.findData(chosen or ""))
            combo.currentIndexChanged.connect(lambda _, row=row: self._choose(row))
            self.table.setCellWidget(row, 1, combo)
        self._describe()

    def _choose(self, row: int) -> None:
        value, name = self._values[row], self.table.cellWidget(row, 1).currentData()
        self._guessed.discard(value)
        self._classes.pop(self._own_key(value) or "", None)
        if name and name != self._by_legend(value):
            self._classes[value] = name
        self._describe()

    def _describe(self) -> None:
        unknown = 0
        for row in range(self.table.rowCount()):
            value = self._values[row]
            if self._own_key(value) is not None:
                origin = tr("guess") if value in self._guessed else tr("you")
            elif self._by_legend(value) or self._legend is None:
                origin = tr("legend")
            else:
                origin, unknown = "?", unknown + 1
            self._set_text(row, 2, origin)
        if len(self._values) > cover.MAX_VALUES:
            self.note.setText(tr("There are over {0} values. Are these classes?").format(cover.MAX_VALUES))
        elif unknown:
            self.note.setText(tr("Values with no class: {0}. They count as unmapped ground.").format(unknown))
        else:
            self.note.setText("" if self._values else tr("Pick a land-cover layer, and its field."))

    def _set_text(self, row: int, column: int, text: str) -> None:
        item = QTableWidgetItem(text)
        item.setFlags(Qt.ItemFlag.ItemIsEnabled)
        self.table.setItem(row, column, item)
