"""The pages on which a study is described."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QFrame,
    QGroupBox,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from .. import choices
from ..common import PluginError, tr
from ..gui.activity import plain_label
from ..measures.kinds import MeasureKind
from ..measures.page import Measures
from ..review.page import Review
from ..sketches.control import Shape
from ..sketches.sketcher import Sketcher
from ..study import cover, models, tables
from ..study.inputs import surroundings
from ..tools.bar import MapTools
from .controls import (
    LINES,
    POINTS,
    POLYGONS,
    RASTERS,
    Choice,
    Field,
    Finder,
    Form,
    Layer,
    Number,
    Share,
    Span,
    form_rows,
    row,
)
from .cover_table import CoverTable
from .details import Details, Fold
from .other import Other
from .scenarios import Scenarios


class StudyEditor(QTabWidget):
    def __init__(self, tools: MapTools) -> None:
        super().__init__()
        self.sketcher = Sketcher(tools, lambda: self._layer("dem").value())
        self.form, self.scenarios, self.cover_table = Form(), Scenarios(), CoverTable()
        self.write_back, self.selected_only = (
            QCheckBox(tr("Write risk to the layer")),
            QCheckBox(tr("Selected only")),
        )
        self.write_back.setChecked(True)
        self.write_back.setToolTip(tr("Adds result fields to your layer. If off, only a copy has them."))
        self.selected_only.setToolTip(
            tr("Writes and sums only the selected buildings. The others still stand, and shield them.")
        )
        self._other = Other()
        self.kept, self.remove_button = self._other.kept, self._other.remove_button
        self._other.removed.connect(self._forget_kept)
        self.setUsesScrollButtons(False)
        self._loading = False
        layers = self._layers()
        self.hazards = {"rockfall": self._rockfall(), "avalanche": self._avalanche()}
        self._add_page(tr("Study"), _column(layers, *self.hazards.values()))
        self._add_page(tr("Cover"), self._cover())
        self.details = Details(self.form)
        self.review = Review(self.form, self.sketcher, self.collect)
        self.measures = Measures(self.sketcher, self._check_measure)
        self._arrays: dict[str, Any] = {
            "scenario": self.scenarios,
            "observation": self.review.observations,
            "option": self.measures,
        }
        self._add_page(tr("Review"), self.review)
        self._measures_page = self._add_page(tr("Measures"), self._comparisons())
        self._details_page = self._add_page(tr("Details"), self.details)
        self._other_page = self._add_page(tr("Other"), self._other)
        self.load({**models.new_study(), "rockfall": {}}, lambda name: None)
        self.form.controls[models.MODEL].widget.currentIndexChanged.connect(self._follow_model)
        self.form.controls["avalanche.paths"].widget.layerChanged.connect(self._follow_model)
        self.form.controls["avalanche.events"].widget.fileChanged.connect(self._follow_model)
        for key in ("rockfall.sources", "avalanche.release"):
            self.form.controls[key].widget.layerChanged.connect(self._follow_model)
            self.form.controls[key].widget.activated.connect(self._follow_model)
        for switch in (self.details.design, *self.hazards.values()):
            switch.toggled.connect(self._follow_model)
        self.measures.changed.connect(self._keep_model)
        self.measures.effect.value_wanted.connect(self._ask_for_value)
        self.currentChanged.connect(self._follow_page)

    def load(self, study: tables.Table, find: Finder) -> None:
        self.sketcher.stop()
        known = set(self.sketcher.project.mapLayers())
        self._loading = True  # what a study says is not guessed again
        try:
            self.form.load({key: value for key, value in study.items() if key not in self._arrays}, find)
            for key, cards in self._arrays.items():
                cards.load(study.get(key, []), find)
        finally:
            self._loading = False
        for card in reversed(self.measures.cards):  # a shared layer is named after the first
            card.name_layers(known)
        for picker in self.layer_pickers():
            if isinstance(picker, Shape):
                picker.adopt_if_not_among(known)
        self.details.design.setChecked("design" in study.get("avalanche", {}))
        self.details.unfold_used()
        self.review.unfold_used()
        self._scenario_fold.heading.setChecked(bool(self.scenarios.cards))
        self._economics.heading.setChecked(self._economics.is_used())
        for hazard, box in self.hazards.items():
            box.setChecked(hazard in study)
        self._list_values(guess=False)
        self._list_kept()

    def collect(self, all_hazards: bool = False) -> tables.Table:
        """The study, with layers as values. `all_hazards` keeps the settings of those that are off."""
        study = tables.without_empty_tables(self.form.collect())
        study.update({key: cards.collect() or None for key, cards in self._arrays.items()})
        design = tables.get(study, "avalanche.design") or {}
        tables.put(study, "avalanche.design", design if self.details.design.isChecked() else None)
        if tables.get(study, "rockfall.precision") and not all_hazards:
            tables.put(study, "rockfall.blocks_per_cell", None)
        for hazard, box in self.hazards.items():
            study[hazard] = study.get(hazard, {}) if box.isChecked() or all_hazards else None
        return tables.copied({key: value for key, value in study.items() if value or key in self.hazards})

    def layer_pickers(self) -> Iterator[Layer]:
        for form in (self.form, *(card.form for cards in self._arrays.values() for card in cards.cards)):
            yield from (control for control in form.controls.values() if isinstance(control, Layer))

    def _add_page(self, title: str, content: QWidget) -> QWidget:
        page = QScrollArea()
        page.setWidgetResizable(True)
        page.setFrameShape(QFrame.Shape.NoFrame)
        page.setWidget(content)
        self.addTab(page, title)
        return page

    def _layers(self) -> QGroupBox:
        box, layout = _box(tr("Layers"))
        add = self.form.add
        add(
            layout,
            "layers.dem",
            tr("Terrain (DEM)"),
            Layer(RASTERS),
            tr("Bare ground, with cells of 1 to 10 m."),
        )
        add(layout, "layers.landcover", tr("Land cover"), Layer(POLYGONS | RASTERS))
        tip = tr("It lies over the land cover: polygons that are all forest, or a raster of canopy.")
        add(layout, "layers.forest", tr("Forest"), Layer(POLYGONS | RASTERS), tip)
        add(layout, "layers.roads", tr("Roads"), Layer(LINES))
        add(layout, "layers.buildings", tr("Buildings"), Layer(POLYGONS | POINTS))
        layout.addRow(row(self.write_back, self.selected_only))
        return box

    def _rockfall(self) -> QGroupBox:
        box, layout = _box(tr("Rockfall"), checkable=True)
        add = self.form.add
        ends = [Number((0.01, 1000), 2, default=default) for default in (1, 20)]
        tip = tr("The same volume twice gives one design block.")
        add(layout, "rockfall.volume_m3", tr("Blocks (m³)"), Span(ends[0], tr("to"), ends[1]), tip)
        tip = tr("Try 10 for a first look. Four times as many halve the error.")
        count = add(
            layout, "rockfall.blocks_per_cell", tr("Blocks per cell"), Number((1, 1e6), default=100), tip
        )
        tip = tr("Simulates until the buildings that carry 95 % of the risk each have this relative error.")
        precision = add(
            layout, "rockfall.precision", tr("Or precision"), Share((1, 50), 0, "%", blank=tr("off")), tip
        )
        precision.widget.valueChanged.connect(lambda: count.widget.setEnabled(precision.value() is None))
        return box

    def _avalanche(self) -> QGroupBox:
        box, layout = _box(tr("Avalanches"), checkable=True)
        add = self.form.add
        tip = tr("Automatic is 2-D, unless you draw paths or give what only the thalweg model reads.")
        add(layout, models.MODEL, tr("Model"), Choice({None: "", **choices.avalanche_models()}), tip)
        tip = tr("Lines down each thalweg, from the release to well past the longest runout.")
        add(layout, "avalanche.paths", tr("Paths"), Layer(LINES, tr("traced on the DEM")), tip)
        count = add(layout, "avalanche.simulations", tr("Runs"), Number((100, 1e6), blank=tr("automatic")))
        self._count_label, self.avalanche_note = layout.labelForField(count.widget), plain_label()
        layout.addRow(self.avalanche_note)
        return box

    def _follow_model(self, *_: Any) -> None:
        study = {**self.form.collect(), "option": self.measures.collect()}
        model, automatic = models.model_of(study), choices.avalanche_models()[models.default_model(study)]
        self.form.controls[models.MODEL].widget.setItemText(0, tr("Automatic: {0}").format(automatic))
        self._count_label.setText(tr("Slabs in all") if model == "2d" else tr("Runs per path"))
        self.details.follow_model(model)
        self.review.follow([name for name, box in self.hazards.items() if box.isChecked()], model)
        design = [tr("One design avalanche, and no risk.")] if self.details.design.isChecked() else []
        self.avalanche_note.setText(" ".join([*design, tr("Dense flow only: no powder cloud.")]))

    def _keep_model(self) -> None:
        """A dam of the best height makes the automatic model another, and so would change today's risk."""
        study = self.form.collect()
        if not self._loading and models.model_of({**study, "option": self.measures.collect()}) != (
            model := models.model_of(study)
        ):
            self.form.controls[models.MODEL].show(model)

    def _comparisons(self) -> QWidget:
        self._economics = fold = Fold(tr("How the worth is counted"), self.form)
        fold.add("economics.discount_rate", tr("Discount rate"), Share((0, 30), 2, "%", default=4))
        fold.add("economics.horizon_years", tr("Over"), Number((1, 1000), 0, tr("years"), default=100))
        tip = tr("With it, the deaths that a measure avoids count toward its worth.")
        fold.add("life.value", tr("Value of a life"), Number((1, 1e10), blank=tr("not counted")), tip)
        self._scenario_fold = Fold(tr("Scenarios: other land covers"), self.form)
        self.scenarios.layout().setContentsMargins(0, 0, 0, 0)
        self._scenario_fold.rows.addRow(self.scenarios)
        return _column(self.measures, self._economics, self._scenario_fold)

    def _check_measure(self, kind: MeasureKind) -> None:
        if self._layer("dem").value() is None and tables.get(self.form.rest, "layers.dem") is None:
            raise PluginError(tr("Pick a terrain model (DEM) first."))
        if kind.hazard and not self.hazards[kind.hazard].isChecked():
            cause = tr("This measure would change nothing. Tick {0} on the page Study first.")
            raise PluginError(cause.format(self.hazards[kind.hazard].title()))
        if kind.shape_key == "snow_bridges" and models.model_of(self.collect()) != "2d":
            raise PluginError(tr("Snow bridges need the 2-D model. Choose it on the page Study."))

    def _ask_for_value(self) -> None:
        self.setCurrentIndex(self.indexOf(self._details_page))
        self.details.folds[0].heading.setChecked(True)
        self.form.controls["buildings.value_per_m2"].widget.setFocus()

    def _follow_page(self) -> None:
        self.measures.show_on_map(self.currentWidget() is self._measures_page)

    def _cover(self) -> QWidget:
        page = QWidget()
        layout, add, layer = QFormLayout(page), self.form.add, self._layer("landcover")
        field = add(layout, "landcover.field", tr("Field"), Field(layer))
        legend = add(layout, "landcover.legend", tr("Legend"), Choice(choices.legends()))
        tip = tr("By the terrain, it is cliff, scree or grassland, and never forest.")
        add(layout, "landcover.default", tr("Unmapped ground"), Choice(choices.unmapped_ground()), tip)
        add(layout, "landcover.canopy", tr("Forest raster"), Choice(choices.canopies()))
        self.form.controls["landcover.classes"] = self.cover_table
        layout.addRow(self.cover_table.widget)
        layer.widget.layerChanged.connect(lambda: self._guess(None))
        field.widget.activated.connect(lambda: self._guess(field.value()))
        legend.widget.currentIndexChanged.connect(lambda: self._list_values())
        return page

    def _layer(self, name: str) -> Any:
        return self.form.controls[f"layers.{name}"]

    def _guess(self, field: str | None) -> None:
        """A new layer or field has its own values, to which the old classes do not apply."""
        if self._loading:
            return
        layer = self._layer("landcover").value()
        self.cover_table.show(None)
        if layer is not None and not tables.get(self.form.rest, "landcover.legend"):
            guess = cover.guess(layer, field, surroundings(self._layer("dem").value(), layer))
            self.form.controls["landcover.field"].show(guess.field)
            self.form.controls["landcover.legend"].show(guess.legend)
        self._list_values()

    def _list_values(self, guess: bool = True) -> None:
        if self._loading:
            return
        layer, field = self._layer("landcover").value(), self.form.controls["landcover.field"].value()
        legend = tables.get(self.form.collect(), "landcover.legend") or cover.OWN_LEGEND
        values = []
        if layer is not None:
            if field is None and isinstance(layer, QgsVectorLayer):
                field = cover.guess(layer).field
            values = cover.values_of(layer, field, surroundings(self._layer("dem").value(), layer))
        self.cover_table.list_values(values, legend if legend in cover.legends() else None, guess)

    def _forget_kept(self) -> None:
        self._list_values(guess=False)
        self._list_kept()

    def _list_kept(self) -> None:
        count = self._other.show_settings(self.form.rest)
        self.setTabText(self.indexOf(self._other_page), tr("Other ({0})").format(count))
        self.setTabVisible(self.indexOf(self._other_page), bool(count))
        self._follow_model()


def _box(title: str, checkable: bool = False) -> tuple[QGroupBox, QFormLayout]:
    box = QGroupBox(title)
    box.setCheckable(checkable)
    return box, form_rows(box)


def _column(*widgets: QWidget) -> QWidget:
    page = QWidget()
    column = QVBoxLayout(page)
    for widget in widgets:
        column.addWidget(widget)
    column.addStretch()
    return page
