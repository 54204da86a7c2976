"""The controls that say where events start."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer
from qgis.PyQt.QtWidgets import QLabel

from ..common import tr
from ..form.controls import LINES, POINTS, POLYGONS, RASTERS, Control, Number, row
from ..sketches.control import Shape
from ..sketches.sketcher import Sketcher
from .layers import source_kinds

_USUAL_SLOPES_DEG = {"2d": (30, 55), "thalweg": (30, 60)}


class Sources(Shape):
    """Only a picked layer is drawn in: a first polygon would replace all that the search finds."""

    has_values, starts_layers, shows_at_once = True, False, False


class Cliffs(Sources):
    """A layer, or else the slope above which the ground is a cliff."""

    def __init__(self, sketcher: Sketcher) -> None:
        self.angle = Number((20, 89.9), 1, "°", blank=tr("fitted to the DEM"))
        filters = POLYGONS | LINES | POINTS | RASTERS
        super().__init__(source_kinds()["rockfall.sources"], sketcher, tr("found from the slopes"), filters)

    def value(self) -> Any:
        layer = super().value()
        return self.angle.value() if layer is None else layer

    def show(self, value: Any) -> None:
        super().show(None if value == "safd" else value)
        self.angle.show(value)

    def _follow(self, layer: QgsMapLayer | None) -> None:
        super()._follow(layer)
        self.angle.widget.setEnabled(super().value() is None)


class SlopeRange(Control):
    """An end that is left alone is the model's own."""

    def __init__(self) -> None:
        self._ends = Number((20, 50), 0, "°"), Number((35, 80), 0, "°")
        self.widget = row(self._ends[0].widget, QLabel(tr("to")), self._ends[1].widget)
        self.follow_model("2d")

    def follow_model(self, model: str) -> None:
        self._usual = _USUAL_SLOPES_DEG[model]
        for end, usual in zip(self._ends, self._usual):
            end.widget.setSpecialValueText(f"{usual} °")

    def value(self) -> list[float] | None:
        given = [end.value() for end in self._ends]
        return [own or usual for own, usual in zip(given, self._usual)] if any(given) else None

    def show(self, value: Any) -> None:
        for end, angle in zip(self._ends, value or [None, None]):
            end.show(angle)
