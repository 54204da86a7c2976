"""The list of land-cover scenarios."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtWidgets import QLabel

from .. import choices
from ..common import tr
from ..study import tables
from .cards import Card, Cards
from .controls import POLYGONS, RASTERS, Choice, Control, Field, Layer, Text, narrow, row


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


class Scenarios(Cards):
    def __init__(self) -> None:
        introduction = tr("Each is compared with today, and takes as long again to run.")
        super().__init__(introduction, tr("Add a scenario"))

    def new_card(self) -> Card:
        card = Card("name", tr("Name"), Text())
        add, rows = card.form.add, card.rows
        add(rows, "replace", tr("Replace"), Replacement())
        add(rows, "within", tr("Within"), Layer(POLYGONS, tr("everywhere")))
        other = add(rows, "landcover", tr("Map"), Layer(POLYGONS | RASTERS, tr("today's land cover")))
        add(rows, "field", tr("Its field"), Field(other), tr("Only if it differs from today's."))
        add(rows, "forest", tr("Forest"), Layer(POLYGONS | RASTERS, tr("today's forest layer")))
        return card

    def blank(self) -> tables.Table:
        """A clear-cut."""
        forests = {name: "grassland" for name in choices.classes() if "forest" in name}
        return {"name": tr("Scenario {0}").format(len(self.cards) + 1), "replace": forests}
