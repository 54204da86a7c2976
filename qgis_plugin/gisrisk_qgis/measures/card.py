"""The form of one measure, which is an [[option]] of the study."""

from __future__ import annotations

import hashlib
from collections.abc import Collection
from typing import Any

from qgis.core import QgsDistanceArea, QgsMapLayer, QgsVectorLayer
from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QDoubleSpinBox, QLineEdit

from .. import choices
from ..common import tr
from ..form.cards import Card
from ..form.controls import Choice, Finder, Number, Text
from ..form.scenarios import Replacement
from ..gui.activity import plain_label
from ..results.labels import figure
from ..sketches.control import Shape
from ..sketches.sketcher import Sketcher
from ..study import tables
from .kinds import measure_kinds

PARTS = ("barriers", "dam", "snow_bridges", "replace", "landcover", "wall_type")
# What a blank control stands for.
_BLANKS = {"cost": 0, "annual_cost": 0, "delay_years": 0, "dam.cost_per_m": 0, "dam.height_m": "best"}


class MeasureCard(Card):
    """It has rows for the parts that `option` has, and for the shape of the kind `drawn`."""

    changed = pyqtSignal()

    def __init__(self, option: tables.Table, sketcher: Sketcher, drawn: str = "") -> None:
        super().__init__("name", tr("Name"), Text())
        self._sketcher, self._first_name, self._size = sketcher, option["name"], plain_label()
        self.shapes: dict[str, Shape] = {}
        self._watched: set[str] = set()
        self.rows.setVerticalSpacing(3)
        if "barriers" in option:
            self._net_rows()
        if "dam" in option:
            self._dam_rows()
        if "snow_bridges" in option or drawn == "bridges":
            self._shape("bridges")
        if "replace" in option:
            self._shape("planting" if any("forest" in new for new in option["replace"].values()) else "cut")
            self.form.add(self.rows, "replace", tr("Replace"), Replacement())
        if "wall_type" in option:
            walls = Choice({None: tr("as they are"), **choices.wall_types()})
            self.form.add(self.rows, "wall_type", tr("Walls at least"), walls)
        self._cost_rows()
        self.layout().insertWidget(1, self._size)
        self._watch_controls()

    def name(self) -> str:
        return self.form.controls["name"].value() or self._first_name

    def load(self, table: tables.Table, find: Finder) -> None:
        given = tables.copied(table)
        for key in (key for key, blank in _BLANKS.items() if tables.get(given, key) == blank):
            tables.put(given, key, None)
        super().load(given, find)
        self.form.rest = tables.without_empty_tables(self.form.rest)
        self.note.setText("\n".join(f"{key} = {tables.inline(kept)}" for key, kept in self.form.rest.items()))
        self.note.setVisible(bool(self.form.rest))
        self._follow_shapes()

    def collect(self) -> tables.Table:
        return {"name": self.name(), **super().collect()}

    def layers(self) -> list[QgsVectorLayer]:
        return [shape.value() for shape in self.shapes.values() if isinstance(shape.value(), QgsVectorLayer)]

    def name_layers(self, known: Collection[str]) -> None:
        """Those that came with an opened study, and so are not among these ids, take the measure's name."""
        for layer in self.layers():
            if layer.id() not in known:
                layer.setName(self.name())

    def fingerprint(self) -> str:
        """Changes with its sizes, its costs and its shapes."""

        def content(value: Any) -> Any:
            if not isinstance(value, QgsMapLayer):
                return value
            return [repr((row.geometry().asWkt(), row.attributes())) for row in value.getFeatures()]

        return hashlib.sha256(tables.to_toml(tables.mapped(self.collect(), content)).encode()).hexdigest()

    def _shape(self, name: str) -> None:
        kind = measure_kinds()[name]
        blank = tr("everywhere") if kind.shape_key == "within" else tr("not drawn yet")
        shape = Shape(kind.sketch, self._sketcher, blank)
        self.shapes[kind.shape_key] = shape.add_to(self.form, self.rows, kind.shape_key, kind.sketch.title)
        shape.widget.layerChanged.connect(self._follow_shapes)

    def _net_rows(self) -> None:
        self._shape("net")
        height = Number((0, 1000), 1, "m", blank=tr("from the field height_m"))
        self.form.add(self.rows, "barriers.height_m", tr("Height"), height)
        capacity = Number((0, 1e9), 0, "kJ", blank=tr("from the field capacity_kj"))
        capacity.widget.setSingleStep(500)
        self.form.add(self.rows, "barriers.capacity_kj", tr("Capacity"), capacity)

    def _dam_rows(self) -> None:
        self._shape("dam")
        tip = tr("Above the snow. Clear it to find the height that pays most, from the cost per metre.")
        height = Number((0, 60), 1, "m", blank=tr("the best"))
        self.form.add(self.rows, "dam.height_m", tr("Height"), height, tip)
        tip = tr("For each metre of the dam's height. It is added to the cost below.")
        self.form.add(self.rows, "dam.cost_per_m", tr("Cost per m high"), _money(tr("none")), tip)

    def _cost_rows(self) -> None:
        tip = tr("In the currency of the buildings' values.")
        self.form.add(self.rows, "cost", tr("Cost"), _money(tr("not given")), tip)
        self.form.add(self.rows, "annual_cost", tr("Upkeep a year"), _money(tr("none")), tip)
        delay = Number((1, 500), 0, tr("years"), blank=tr("at once"))
        self.form.add(self.rows, "delay_years", tr("Protects after"), delay)

    def _watch_controls(self) -> None:
        signals = [box.valueChanged for box in self.findChildren(QDoubleSpinBox)]
        signals += [box.currentIndexChanged for box in self.findChildren(QComboBox)]
        signals += [box.checkedItemsChanged for box in self.findChildren(QgsCheckableComboBox)]
        name: QLineEdit = self.form.controls["name"].widget
        name.editingFinished.connect(self._rename_sketches)
        for signal in (*signals, name.textChanged):
            signal.connect(self._tell)

    def _tell(self, *_: Any) -> None:
        self.changed.emit()

    def _rename_sketches(self) -> None:
        for layer in self.layers():
            if layer.name() == self._first_name:
                layer.setName(self.name())
                layer.triggerRepaint()
        self._first_name = self.name()

    def _follow_shapes(self, *_: Any) -> None:
        for layer in (layer for layer in self.layers() if layer.id() not in self._watched):
            self._watched.add(layer.id())
            for signal in (layer.editCommandEnded, layer.afterRollBack, layer.afterCommitChanges):
                signal.connect(self._measure)
        self._measure()

    def _measure(self) -> None:
        sizes = [self._size_of(shape) for shape in self.shapes.values() if shape.value() in self.layers()]
        self._size.setText(tr("As drawn: {0}.").format(", ".join(sizes)))
        self._size.setVisible(bool(sizes))
        self.changed.emit()

    def _size_of(self, shape: Shape) -> str:
        layer, tape = shape.value(), QgsDistanceArea()
        tape.setSourceCrs(layer.crs(), self._sketcher.project.transformContext())
        tape.setEllipsoid(layer.crs().ellipsoidAcronym())
        shapes = [row.geometry() for row in layer.getFeatures()]
        if shape.kind.is_area:
            return tr("{0} ha").format(figure(sum(map(tape.measureArea, shapes)) / 1e4))
        return tr("{0} m long").format(figure(sum(map(tape.measureLength, shapes)), 3))


def combined(first: tables.Table, second: tables.Table) -> tables.Table:
    """Of two options that have no part in common. It protects once both do."""
    costs = {key: first.get(key, 0) + second.get(key, 0) for key in ("cost", "annual_cost")}
    delay = max(each.get("delay_years", 0) for each in (first, second))
    return {**first, **second, **costs, "delay_years": delay, "name": f"{first['name']} + {second['name']}"}


def _money(blank: str) -> Number:
    amount = Number((1, 1e12), blank=blank)
    amount.widget.setGroupSeparatorShown(True)
    amount.widget.setSingleStep(1000)
    return amount
