"""The list of what has really happened, which scales a borrowed rate."""

from __future__ import annotations

from ..common import tr
from ..study import tables
from .cards import Card, Cards
from .controls import LINES, POLYGONS, Choice, Finder, Layer, Number, Switch

# What a card says while its control is untouched.
_UNTOUCHED = {"hazard": "rockfall", "where": "buildings", "at_least": False}


class ObservationCard(Card):
    def __init__(self) -> None:
        hazards = {"rockfall": tr("Rockfall"), "avalanche": tr("Avalanches")}
        super().__init__("hazard", tr("Hazard"), Choice(hazards))
        add, rows = self.form.add, self.rows
        add(rows, "where", tr("That reached"), Layer(LINES | POLYGONS, tr("a building, and destroyed it")))
        tip = tr("One avalanche that hits five houses is one event. None in a century is evidence too.")
        add(rows, "events", tr("Events"), Number((0, 1e5), blank=tr("how many?")), tip)
        add(rows, "years", tr("In"), Number((1, 1e4), 0, tr("years"), blank=tr("how many years?")))
        add(rows, "at_least", "", Switch(tr("The record may miss some")))

    def load(self, table: tables.Table, find: Finder) -> None:
        super().load({key: value for key, value in table.items() if value != _UNTOUCHED.get(key)}, find)

    def collect(self) -> tables.Table:
        return {**_UNTOUCHED, **super().collect()}


class Observations(Cards):
    def __init__(self) -> None:
        super().__init__(tr("What has happened here corrects a borrowed rate."), tr("Add an observation"))

    def new_card(self) -> Card:
        return ObservationCard()
