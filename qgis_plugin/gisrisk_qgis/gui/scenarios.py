"""The list of land-cover scenarios."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtWidgets import QFormLayout, QFrame, QLabel, QPushButton, QToolButton, QVBoxLayout, QWidget

from .. import choices
from ..common import tr
from ..study import tables
from .activity import plain_label
from .controls import POLYGONS, RASTERS, Choice, Control, Field, Finder, Form, Layer, Text, narrow, row


class Replacement(Control):
    """Some classes, all replaced by one."""

    def __init__(self) -> None:
        self.old, self.new = narrow(QgsCheckableComboBox()), Choice(choices.classes())
        self._texts = {**choices.classes("forest"), "*": tr("all ground")}
        self.old.addItems(list(self._texts.values()))
        self.old.setDefaultText(tr("nothing"))
        self.widget = row(self.old, QLabel(tr("by")), self.new.widget)

    def value(self) -> dict[str, str] | None:
        checked, new = self.old.checkedItems(), self.new.widget.currentData()
        return {name: new for name, text in self._texts.items() if text in checked} or None

    def show(self, value: Any) -> None:
        pairs = value or {}
        self.old.deselectAllOptions()
        self.old.setCheckedItems([self._texts.get(name, "") for name in pairs])
        self.new.show(next(iter(pairs.values()), None))


class ScenarioCard(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.form, self.remove_button, self.note = Form(), QToolButton(), plain_label()
        self.remove_button.setIcon(QgsApplication.getThemeIcon("/symbologyRemove.svg"))
        self.remove_button.setToolTip(tr("Remove this scenario"))
        layout = QFormLayout(self)
        self.form.controls["name"] = name = Text()
        layout.addRow(tr("Name"), row(name.widget, self.remove_button))
        self.form.add(layout, "replace", tr("Replace"), Replacement())
        self.form.add(layout, "within", tr("Within"), Layer(POLYGONS, tr("everywhere")))
        other = self.form.add(
            layout, "landcover", tr("Map"), Layer(POLYGONS | RASTERS, tr("today's land cover"))
        )
        self.form.add(layout, "field", tr("Its field"), Field(other), tr("Only if it differs from today's."))
        layout.addRow(self.note)

    def load(self, scenario: tables.Table, find: Finder) -> None:
        self.form.load(scenario, find)
        kept = "\n".join(f"{key} = {tables.inline(value)}" for key, value in self.form.rest.items())
        self.note.setText(kept)
        self.note.setVisible(bool(kept))


class Scenarios(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.cards: list[ScenarioCard] = []
        self.add_button = QPushButton(QgsApplication.getThemeIcon("/symbologyAdd.svg"), tr("Add a scenario"))
        self.add_button.clicked.connect(self._add_clear_cut)
        self._column = QVBoxLayout(self)
        self._column.addWidget(
            plain_label(tr("Each is compared with today, and takes as long again to run."))
        )
        self._column.addWidget(self.add_button)
        self._column.addStretch()

    def load(self, scenarios: list[tables.Table], find: Finder) -> None:
        for card in list(self.cards):
            self._remove(card)
        for scenario in scenarios:
            self._add(scenario, find)

    def collect(self) -> list[tables.Table]:
        return [card.form.collect() for card in self.cards]

    def _add_clear_cut(self) -> None:
        forests = {name: "grassland" for name in choices.classes() if "forest" in name}
        name = tr("Scenario {0}").format(len(self.cards) + 1)
        self._add({"name": name, "replace": forests}, lambda name: None)

    def _add(self, scenario: tables.Table, find: Finder) -> None:
        card = ScenarioCard()
        card.remove_button.clicked.connect(lambda: self._remove(card))
        self.cards.append(card)
        self._column.insertWidget(len(self.cards), card)
        card.load(scenario, find)

    def _remove(self, card: ScenarioCard) -> None:
        self.cards.remove(card)
        card.hide()
        card.deleteLater()
