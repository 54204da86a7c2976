"""The page of the settings that most studies leave alone. Each subject is folded until it is used."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from .. import choices
from ..common import tr
from ..gui.parts import Folding
from ..study import models, tables
from .controls import (
    LINES,
    POINTS,
    POLYGONS,
    Choice,
    Field,
    File,
    Form,
    Layer,
    Number,
    Switch,
    Text,
    form_rows,
)


class Fold(Folding):
    """Rows under a heading that shows and hides them. QGIS's own box cannot be opened from another page."""

    def __init__(self, title: str, form: Form) -> None:
        super().__init__(QWidget())
        self._form = form
        self.keys: list[str] = []
        self.rows = form_rows(self.body)
        self.heading.setText(title)

    def add(self, key: str, label: str, control: Any, tip: str = "") -> Any:
        self.keys.append(key)
        return self._form.add(self.rows, key, label, control, tip)

    def is_used(self) -> bool:
        """Whether it differs from a new study."""
        new = models.new_study()
        return any(self._form.controls[key].value() != tables.get(new, key) for key in self.keys)


class Details(QWidget):
    def __init__(self, form: Form) -> None:
        super().__init__()
        self._form = form
        self.design = QCheckBox(tr("Run it, in place of the risk"))
        self._design = self._design_fold()
        self.folds = [
            self._buildings(),
            self._roads(),
            self._zoning(),
            self._rockfall(),
            self._mapped(),
            self._design,
            self._past_events(),
            self._printing(),
            self._terrain(),
        ]
        column = QVBoxLayout(self)
        for fold in self.folds:
            column.addWidget(fold)
        column.addStretch()

    def unfold_used(self) -> None:
        """Show where the study differs from a new one, and nothing else."""
        for fold in self.folds:
            fold.heading.setChecked(fold.is_used() or (fold is self._design and self.design.isChecked()))

    def follow_model(self, model: str) -> None:
        self._form.controls["avalanche.design.return_period"].widget.setEnabled(model == "2d")

    def _layer(self, name: str) -> Any:
        return self._form.controls[f"layers.{name}"]

    def _buildings(self) -> Fold:
        fold, layer, unset = Fold(tr("Buildings"), self._form), self._layer("buildings"), tr("not set")
        fold.add("buildings.storeys_field", tr("Storeys field"), Field(layer))
        fold.add("buildings.value_field", tr("Value field"), Field(layer))
        fold.add("buildings.value_per_m2", tr("Or value per m²"), Number((1, 1e9), blank=unset))
        tip = tr("For the deaths a year. The risk to one resident's life needs no count.")
        fold.add("buildings.occupants_field", tr("Residents field"), Field(layer), tip)
        fold.add("buildings.occupants", tr("Or residents in each"), Number((0, 1e4), 1, blank=unset), tip)
        fold.add("avalanche.wall_field", tr("Wall type field"), Field(layer))
        fold.add("avalanche.wall_type", tr("Or walls"), Choice(choices.wall_types()))
        return fold

    def _roads(self) -> Fold:
        fold, layer = Fold(tr("Roads"), self._form), self._layer("roads")
        fold.add("roads.daily_traffic_field", tr("Traffic field"), Field(layer))
        by_class = Switch(tr("by the road's class"), models.usual_traffic())
        tip = tr("Vehicles a day on OpenStreetMap's classes. Save the study to read or change them.")
        fold.add("roads.traffic_by_class", tr("Or traffic by class"), by_class, tip)
        fold.add("roads.daily_traffic", tr("Or vehicles a day"), Number((0, 1e6), blank=tr("not set")))
        fold.add("roads.winter_traffic_field", tr("Winter traffic field"), Field(layer))
        fold.add("roads.speed_field", tr("Speed field (km/h)"), Field(layer))
        return fold

    def _zoning(self) -> Fold:
        fold = Fold(tr("Zoning"), self._form)
        fold.add("zoning.method", tr("Method"), Choice(choices.zoning_methods(), default="frequency"))
        fold.add("zoning.avalanche", tr("Avalanche rules"), Choice(choices.avalanche_rules()))
        fold.add("layers.parcels", tr("Parcels"), Layer(POLYGONS))
        return fold

    def _rockfall(self) -> Fold:
        fold = Fold(tr("Rockfall: law and barriers"), self._form)
        fold.add(models.LAW, tr("Law"), Choice(choices.laws()))
        tip = tr("Those that stand today. A line's own fields height_m and capacity_kj come first.")
        fold.add("rockfall.barriers.lines", tr("Barriers"), Layer(LINES), tip)
        height = Number((0, 1000), 1, "m", blank=tr("from height_m"))
        fold.add("rockfall.barriers.height_m", tr("Height"), height)
        capacity = Number((0, 1e9), 0, "kJ", blank=tr("from capacity_kj"))
        fold.add("rockfall.barriers.capacity_kj", tr("Capacity"), capacity)
        return fold

    def _mapped(self) -> Fold:
        fold = Fold(tr("Rockfall: mapped trees and blocks"), self._form)
        tip = tr("They take the place of the land cover's stems where they were surveyed.")
        trees = fold.add("rockfall.trees.points", tr("Single trees"), Layer(POINTS), tip)
        tip = tr("At breast height, in cm. If blank, the field dbh_cm.")
        fold.add("rockfall.trees.dbh_field", tr("Diameter field"), Field(trees), tip)
        fold.add("rockfall.trees.area", tr("All mapped in"), Layer(POLYGONS, tr("their outline")))
        tip = tr("With a field volume_m3 or mass_kg. The report compares them with the simulated ones.")
        fold.add("rockfall.deposits", tr("Fallen blocks"), Layer(POINTS | POLYGONS), tip)
        tip = tr("Where every fallen block was mapped, and none was cleared.")
        fold.add("rockfall.surveyed_area", tr("All mapped in"), Layer(POLYGONS), tip)
        return fold

    def _design_fold(self) -> Fold:
        fold, usual = Fold(tr("Avalanches: one design avalanche"), self._form), tr("default")
        self.design.setToolTip(tr("It has no frequency, and so gives pressures but no risk and no zones."))
        fold.rows.addRow(self.design)
        tip = tr("In 2-D, a release area's own field thickness, or a release raster's value, comes first.")
        fold.add(
            "avalanche.design.depth_m", tr("Slab thickness"), Number((0.1, 10), 2, "m", blank=usual), tip
        )
        fold.add("avalanche.design.mu", tr("Friction μ"), Number((0.01, 1.5), 3, blank=usual))
        fold.add("avalanche.design.xi", tr("Friction ξ"), Number((50, 1e5), 0, "m/s²", blank=usual))
        period = Number((1, 1e5), 0, tr("years"), blank=tr("off"))
        tip = tr("In 2-D, takes μ and ξ for this return period from the Swiss table.")
        fold.add("avalanche.design.return_period", tr("Or Swiss friction"), period, tip)
        return fold

    def _past_events(self) -> Fold:
        fold = Fold(tr("Avalanches on thalwegs: past events"), self._form)
        tip = tr("A table of past avalanches, on which the thalweg model is calibrated.")
        fold.add("avalanche.events", tr("Avalanches"), File(), tip)
        fold.add("avalanche.years", tr("Observed for"), Number((1, 2000), 0, tr("years")))
        return fold

    def _printing(self) -> Fold:
        fold = Fold(tr("Report and printed maps"), self._form)
        fold.add("title", tr("Title"), Text())
        fold.add("zoning.author", tr("Author"), Text())
        fold.add("zoning.language", tr("Maps in"), Choice(choices.languages()), tr("For zoning.pdf."))
        scale = Number((100, 1e6), blank=tr("automatic"))
        scale.widget.setPrefix("1:")
        fold.add("zoning.map_scale", tr("Scale"), scale)
        papers = {name: name for name in ("A4", "A3", "A2", "A1", "A0")}
        fold.add("zoning.paper", tr("Paper"), Choice(papers, default="A3"))
        fold.add("zoning.date", tr("Date"), Text(), tr("If blank, the day of the run."))
        return fold

    def _terrain(self) -> Fold:
        fold = Fold(tr("Terrain"), self._form)
        fold.add("layers.height_unit", tr("Unit of heights"), Choice(choices.height_units()))
        return fold
