"""The page on which the sources, their rates and the ground to zone are checked before a run."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ..common import tr
from ..form.controls import POLYGONS, RASTERS, File, Form, Layer, Number
from ..form.details import Fold
from ..form.observations import Observations
from ..gui.activity import plain_label
from ..gui.parts import button
from ..sketches import tree
from ..sketches.control import Shape
from ..sketches.sketcher import Sketcher
from ..study import tables
from .controls import Cliffs, SlopeRange, Sources
from .job import KEYS, ReviewJob, is_automatic
from .layers import has_figures, source_kinds
from .zoning import Corrections, perimeter_kind


class Review(QWidget):
    find_wanted = pyqtSignal()

    def __init__(self, form: Form, sketcher: Sketcher, study: Callable[[], tables.Table]) -> None:
        super().__init__()
        self._form, self._sketcher, self._study = form, sketcher, study
        self._to_hide: list[str] = []
        self.observations, self.note = Observations(), plain_label()
        self.find_button = button("", "/mActionZoomToLayer.svg", self.find_wanted.emit)
        self._by_hazard = {"rockfall": self._cliffs(), "avalanche": self._release()}
        self._blocks, self._snow, self._observed = self._block_law(), self._snow_fold(), self._evidence()
        self._zoning = self._zoning_fold()
        column = QVBoxLayout(self)
        folds = [self._by_hazard["rockfall"], self._blocks, self._by_hazard["avalanche"], self._snow]
        for widget in (self.find_button, self.note, *folds, self._observed, self._zoning):
            column.addWidget(widget)
        column.addStretch()
        form.controls["rockfall.inventory.table"].widget.fileChanged.connect(self._name_the_laws_origin)
        self._name_the_laws_origin("")

    def unfold_used(self) -> None:
        for fold in (*self._by_hazard.values(), self._zoning):
            fold.heading.setChecked(True)
        for fold in (self._blocks, self._snow):
            fold.heading.setChecked(fold.is_used())
        self._observed.heading.setChecked(bool(self.observations.cards))

    def follow(self, hazards: list[str], model: str) -> None:
        """Offer only what this study reads."""
        controls = self._form.controls
        for hazard, details in (("rockfall", self._blocks), ("avalanche", self._snow)):
            for fold in (self._by_hazard[hazard], details):
                fold.setVisible(hazard in hazards)
        self._slopes.follow_model(model)
        self._slopes.widget.setEnabled(controls["avalanche.release"].value() is None)
        for widget in (self._snow.body, controls["avalanche.slabs.per_km2_year"].widget):
            widget.setEnabled(model == "2d")
        given = [controls[KEYS[hazard]].value() for hazard in hazards]
        if any(map(is_automatic, given)) or not any(map(has_figures, given)):
            self.find_button.setText(tr("Find the sources, to edit them"))
            self.note.setText(tr("A run finds them by itself. With this, you see and correct them first."))
        else:
            self.find_button.setText(tr("Update the sources' figures"))
            self.note.setText(
                tr("Your edits stay. For a new search, set a picker back to 'found…' and press again.")
            )

    def take(self, job: ReviewJob) -> str:
        """Make the job's layers the study's inputs. Returns what was done."""
        project, said = self._sketcher.project, []
        for key, source in sorted(job.found.items(), reverse=True):
            kind = source_kinds()[key]
            layer = QgsVectorLayer(source, kind.title, "ogr")
            for earlier in project.mapLayersByName(kind.title):
                tree.hide(earlier, project)
            kind.dress(layer)
            tree.add(layer, project)
            self._form.controls[key].show(layer)
            self._sketcher.bring_into_view(layer)
            self._to_hide.append(layer.id())
            said.append(tr("{0}: {1} shapes.").format(kind.title, layer.featureCount()))
        if said:
            said.append(
                tr("They are now the study's inputs, and are kept in {0}.").format(self._sketcher.folder())
            )
        if renewed := job.renew_figures():
            said.append(tr("Updated the figures of: {0}.").format(", ".join(renewed)))
        return " ".join(said)

    def make_way_for_results(self) -> None:
        """Once: the sources' labels would bury the first results."""
        project = self._sketcher.project
        for layer in filter(None, map(project.mapLayer, self._to_hide)):
            tree.hide(layer, project)
        self._to_hide.clear()

    def _name_the_laws_origin(self, inventory: str) -> None:
        text = tr("fitted to the inventory") if inventory else tr("borrowed from another cliff")
        for key in ("rate_per_hm2", "scale_m3", "shape"):
            self._form.controls[f"rockfall.frequency.{key}"].widget.setSpecialValueText(text)

    def _shape(self, fold: Fold, key: str, label: str, shape: Shape, tip: str) -> Any:
        fold.keys.append(key)
        return shape.add_to(self._form, fold.rows, key, label, tip)

    def _cliffs(self) -> Fold:
        fold, tip = Fold(tr("Rockfall"), self._form), tr("Polygons, crest lines, points or a raster.")
        cliffs = self._shape(fold, "rockfall.sources", tr("Sources"), Cliffs(self._sketcher), tip)
        cliffs.angle.widget.setToolTip(tr("Ground that is steeper than this releases blocks."))
        fold.rows.addRow(tr("Steeper than"), cliffs.angle.widget)
        tip = tr("Blocks of 1 m³ or more from each hm² of rock. The risk is in proportion to it.")
        rate = Number((0.0001, 1e4), 4, tr("a year per hm²"))
        rate.widget.setSingleStep(0.01)
        fold.add("rockfall.frequency.rate_per_hm2", tr("Frequency"), rate, tip)
        tip = tr("Blocks of the simulated volumes, from all sources that have no rate of their own.")
        count = Number((0.001, 1e6), 3, tr("blocks a year"), blank=tr("not set"))
        fold.add("rockfall.events_per_year", tr("Or in all"), count, tip)
        return fold

    def _block_law(self) -> Fold:
        fold = Fold(tr("Rockfall: sizes, or an inventory"), self._form)
        tip = tr("Of the generalised Pareto law of volumes. It needs the frequency too.")
        smallest = Number((0.001, 1000), 3, "m³", blank="1 m³")
        fold.add("rockfall.frequency.threshold_m3", tr("Frequency is above"), smallest, tip)
        fold.add("rockfall.frequency.scale_m3", tr("Scale σ"), Number((0.001, 1000), 3, "m³"), tip)
        fold.add("rockfall.frequency.shape", tr("Shape ξ"), Number((-0.5, 3), 3), tip)
        tip = tr("A table with a column volume_m3. The frequency and the sizes are fitted to it.")
        fold.add("rockfall.inventory.table", tr("Or past rockfalls"), File(), tip)
        fold.add("rockfall.inventory.years", tr("Fallen in"), Number((1, 1e5), 0, tr("years")))
        fold.add("rockfall.inventory.surface_hm2", tr("From a cliff of"), Number((0.01, 1e6), 2, "hm²"))
        fold.add("rockfall.inventory.threshold_m3", tr("Complete above"), Number((0.01, 1000), 2, "m³"))
        return fold

    def _release(self) -> Fold:
        fold, kind = Fold(tr("Avalanches"), self._form), source_kinds()["avalanche.release"]
        areas = Sources(kind, self._sketcher, tr("found on the DEM"), POLYGONS | RASTERS)
        tip = tr("Polygons; for a design avalanche in 2-D, also a raster of thickness.")
        self._shape(fold, "avalanche.release", tr("Release areas"), areas, tip)
        self._slopes = fold.add("avalanche.search.slope_deg", tr("On slopes of"), SlopeRange())
        tip = tr("Slabs of 1,000 m² or more on each km² of release terrain. The risk is in proportion to it.")
        rate = Number((0.01, 200), 2, tr("a year per km²"), blank=tr("borrowed"))
        fold.add("avalanche.slabs.per_km2_year", tr("Frequency"), rate, tip)
        return fold

    def _snow_fold(self) -> Fold:
        fold, usual = Fold(tr("Avalanches in 2-D: snow"), self._form), tr("default")
        tip = tr("The greatest rise of the snow's depth in three days. Give both periods, or a station.")
        for years in (30, 300):
            label, rise = tr("Snowfall, {0} years").format(years), Number((0.1, 7), 2, "m", blank=usual)
            fold.add(f"avalanche.snow.snowfall_{years}_m", label, rise, tip)
        tip = tr("A table with a row a day, and the columns date and snow_depth_cm. It needs its altitude.")
        fold.add("avalanche.snow.station", tr("Or a station"), File(), tip)
        fold.add("avalanche.snow.altitude_m", tr("At an altitude of"), Number((0, 6000), 0, "m", blank=usual))
        tip = tr("The most that drifting snow adds to a slab.")
        fold.add("avalanche.snow.wind_m", tr("Wind adds"), Number((0, 2), 2, "m", blank=usual), tip)
        tip = tr("The snow that a flow can erode along its track. 0 turns that off.")
        fold.add("avalanche.entrainment_m", tr("Entrainment"), Number((0, 3), 2, "m", blank=usual), tip)
        tip = tr("Polygons in which they hold the snow today.")
        fold.add("avalanche.snow_bridges", tr("Snow bridges"), Layer(POLYGONS), tip)
        return fold

    def _evidence(self) -> Fold:
        fold = Fold(tr("Observations"), self._form)
        self.observations.layout().setContentsMargins(0, 0, 0, 0)
        fold.rows.addRow(self.observations)
        return fold

    def _zoning_fold(self) -> Fold:
        fold = Fold(tr("Zones"), self._form)
        perimeter = Shape(perimeter_kind(), self._sketcher, tr("the whole DEM"))
        tip = tr("The ground to zone. Sources above it still count.")
        self._shape(fold, "zoning.perimeter", tr("Perimeter"), perimeter, tip)
        tip = tr("Polygons with a zone and a reason, which override the model.")
        self._shape(
            fold, "zoning.corrections", tr("Corrections"), Corrections(self._sketcher, self._study), tip
        )
        return fold
