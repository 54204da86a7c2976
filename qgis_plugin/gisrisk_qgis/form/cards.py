"""A list of small forms, one for each table of an array such as [[scenario]]."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QFormLayout, QFrame, QPushButton, QToolButton, QVBoxLayout, QWidget

from ..common import tr
from ..gui.activity import plain_label
from ..study import tables
from .controls import Finder, Form, row


class Card(QFrame):
    """Its first row holds one control and the button that removes it. What no control shows is noted last."""

    def __init__(self, key: str, label: str, control: Any) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.form, self.remove_button, self.note = Form(), QToolButton(), plain_label()
        self.remove_button.setIcon(QgsApplication.getThemeIcon("/symbologyRemove.svg"))
        self.remove_button.setToolTip(tr("Remove"))
        self.form.controls[key] = control
        self.rows, column = QFormLayout(), QVBoxLayout(self)
        self.rows.addRow(label, row(control.widget, self.remove_button))
        column.addLayout(self.rows)
        column.addWidget(self.note)

    def load(self, table: tables.Table, find: Finder) -> None:
        self.form.load(table, find)
        kept = "\n".join(f"{key} = {tables.inline(value)}" for key, value in self.form.rest.items())
        self.note.setText(kept)
        self.note.setVisible(bool(kept))

    def collect(self) -> tables.Table:
        return self.form.collect()


class Cards(QWidget):
    def __init__(self, introduction: str, add_text: str) -> None:
        super().__init__()
        self.cards: list[Card] = []
        self.add_button = QPushButton(QgsApplication.getThemeIcon("/symbologyAdd.svg"), add_text)
        self.add_button.clicked.connect(lambda: self._add(self.blank(), lambda name: None))
        self._column = QVBoxLayout(self)
        self._column.addWidget(plain_label(introduction))
        self._column.addWidget(self.add_button)
        self._column.addStretch()

    def new_card(self) -> Card:
        raise NotImplementedError

    def blank(self) -> tables.Table:
        """What a card that the user adds holds at first."""
        return {}

    def load(self, array: list[tables.Table], find: Finder) -> None:
        for card in list(self.cards):
            self._remove(card)
        for table in array:
            self._add(table, find)

    def collect(self) -> list[tables.Table]:
        return [card.collect() for card in self.cards]

    def _add(self, table: tables.Table, find: Finder) -> None:
        card = self.new_card()
        card.remove_button.clicked.connect(lambda: self._remove(card))
        self.cards.append(card)
        self._column.insertWidget(len(self.cards), card)
        card.load(table, find)

    def _remove(self, card: Card) -> None:
        self.cards.remove(card)
        card.hide()
        card.deleteLater()
