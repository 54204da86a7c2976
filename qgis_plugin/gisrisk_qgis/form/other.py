"""The page of what an opened study says that no control shows."""

from __future__ import annotations

import html
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QListWidget, QPushButton, QVBoxLayout, QWidget

from ..common import tr
from ..gui.activity import plain_label
from ..study import tables


class Other(QWidget):
    removed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.kept, self.remove_button = QListWidget(), QPushButton(tr("Remove the selected settings"))
        self.remove_button.clicked.connect(self._remove)
        self.kept.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.kept.setWordWrap(True)
        self.kept.setSpacing(3)
        self.kept.setAlternatingRowColors(True)
        self.kept.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        text = tr("The study file also says this. It is used and saved with the rest, until you remove it.")
        column = QVBoxLayout(self)
        for widget in (plain_label(text), self.kept, self.remove_button):
            column.addWidget(widget)

    def show_settings(self, rest: tables.Table) -> int:
        """Returns how many settings there are. Those that the user removes go from `rest`."""
        self.kept.clear()
        self._places = [*_leaves(rest, [])]
        for names, table, key in self._places:
            self.kept.addItem(f"{'.'.join(names)} = {tables.inline(tables.mapped(table[key], _brief))}")
            self.kept.item(self.kept.count() - 1).setToolTip(html.escape(tables.inline(table[key])))
        return len(self._places)

    def _remove(self) -> None:
        for index in self.kept.selectedIndexes():
            _, table, key = self._places[index.row()]
            del table[key]
        self.removed.emit()


def _brief(value: Any) -> Any:
    if isinstance(value, str) and Path(value).is_absolute():
        path, bar, options = value.partition("|")
        return f"…/{Path(path).name}{bar}{options}"
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _leaves(table: tables.Table, names: list[str]) -> Iterator[tuple[list[str], Any, Any]]:
    """Each setting's name, and the table that holds it with its key there."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, [*names, key])
        else:
            yield [*names, key], table, key
