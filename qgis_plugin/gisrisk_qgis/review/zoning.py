"""The perimeter and the expert's corrections, drawn on the map."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from qgis.core import QgsEditorWidgetSetup, QgsFieldConstraints, QgsGeometry, QgsVectorLayer
from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QPlainTextEdit, QWidget

from .. import bundle
from ..common import tr
from ..form.controls import form_rows
from ..results.labels import set_labels
from ..results.palette import INK, PERIMETER
from ..results.vector_styles import style_plain
from ..results.zone_styles import zone_names
from ..sketches.control import Kind, Shape
from ..sketches.sketcher import Sketcher
from ..sketches.tool import rubber_band
from ..study import tables

_EVERY_HAZARD = "all"


def perimeter_kind() -> Kind:
    def dress(layer: QgsVectorLayer) -> None:
        style_plain(layer, PERIMETER, 0.6, "dash dot")

    return Kind(tr("My perimeter"), tr("Click around the ground to zone."), True, PERIMETER, dress)


class Corrections(Shape):
    """Each new polygon is asked for its zone and its reason."""

    has_values = True

    def __init__(self, sketcher: Sketcher, study: Callable[[], tables.Table]) -> None:
        kind = Kind(tr("My corrections"), tr("Click around the ground to correct."), True, INK, _dress)
        super().__init__(kind, sketcher, tr("none"))
        self._study = study

    def draw(self) -> None:
        self.sketcher.draw(self.kind.hint, True, self.kind.colour, self._ask)

    def _ask(self, shape: QgsGeometry) -> None:
        prompt = CorrectionPrompt(self._study(), self.widget)
        prompt.accepted.connect(lambda: self.sketcher.guarded(lambda: self.take(shape, **prompt.values())))
        canvas = self.sketcher.canvas
        outline = rubber_band(canvas, True, self.kind.colour)
        outline.setToGeometry(shape, None)
        prompt.finished.connect(lambda: canvas.scene().removeItem(outline))
        prompt.finished.connect(prompt.deleteLater)
        prompt.open()


class CorrectionPrompt(QDialog):
    def __init__(self, study: tables.Table, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Correct the zone"))
        self._study, self.hazard, self.zone, self.reason = study, QComboBox(), QComboBox(), QPlainTextEdit()
        self._hazards = [name for name in _hazard_names() if name in study] or ["rockfall", "avalanche"]
        for name in [*self._hazards, *[_EVERY_HAZARD] * (len(self._hazards) > 1)]:
            self.hazard.addItem(_hazard_names()[name], name)
        self.reason.setPlaceholderText(tr("Required: the report lists it."))
        self.reason.setTabChangesFocus(True)
        self.reason.setMaximumHeight(5 * self.fontMetrics().height())
        choices = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(choices.Ok | choices.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.ok_button, rows = buttons.button(choices.Ok), form_rows(self)
        for label, widget in (
            (tr("Hazard"), self.hazard),
            (tr("Zone"), self.zone),
            (tr("Reason"), self.reason),
        ):
            rows.addRow(label, widget)
        rows.addRow(buttons)
        self.hazard.currentIndexChanged.connect(self._offer_zones)
        self.reason.textChanged.connect(self._require_reason)
        self._offer_zones()
        self._require_reason()
        self.reason.setFocus()

    def values(self) -> dict[str, str]:
        reason = self.reason.toPlainText().strip()
        return {"hazard": self.hazard.currentData(), "zone": self.zone.currentData(), "reason": reason}

    def _offer_zones(self) -> None:
        chosen, former = self.hazard.currentData(), self.zone.currentData()
        known = [
            _zones_of(self._study, name) for name in (self._hazards if chosen == _EVERY_HAZARD else [chosen])
        ]
        self.zone.clear()
        for zone, text in _zone_texts().items():
            if all(zone in zones for zones in known):
                self.zone.addItem(text, zone)
        self.zone.setCurrentIndex(max(self.zone.findData(former), 0))

    def _require_reason(self) -> None:
        self.ok_button.setEnabled(bool(self.values()["reason"]))


def _hazard_names() -> dict[str, str]:
    return {"rockfall": tr("Rockfall"), "avalanche": tr("Avalanches"), _EVERY_HAZARD: tr("All")}


def _zone_texts() -> dict[str, str]:
    return {**dict(reversed(zone_names().items())), "none": tr("no zone")}


def _zones_of(study: tables.Table, hazard: str) -> set[str]:
    """Those that the hazard's rules have. Each is a table of their file."""
    rules = tables.get(study, f"zoning.{hazard}") or "swiss"
    path = bundle.folder(f"gisrisk/{hazard}/zoning_rules") / (f"{rules}.toml" if rules.isalpha() else rules)
    try:
        zones = set(re.findall(r"^\[(\w+)\]", path.read_text("utf-8"), re.MULTILINE))
    except (OSError, ValueError):
        zones = set()
    by_scenarios = tables.get(study, "zoning.method") == "scenarios"
    return {*(zones or _zone_texts()), "none", "not_assessed", *["residual"] * by_scenarios}


def _dress(layer: QgsVectorLayer) -> None:
    """Its form offers the hazards and the zones."""
    offered: Mapping[str, Mapping[str, str]] = {
        "hazard": _hazard_names(),
        "zone": _zone_texts(),
        "reason": {},
    }
    for field, texts in offered.items():
        if (column := layer.fields().lookupField(field)) >= 0:
            layer.setFieldConstraint(column, QgsFieldConstraints.Constraint.ConstraintNotNull)
            if texts:
                choices = [{text: value} for value, text in texts.items()]
                layer.setEditorWidgetSetup(column, QgsEditorWidgetSetup("ValueMap", {"map": choices}))
    style_plain(layer, INK, 0.5, "dash")
    set_labels(layer, 'represent_value("zone") || \':\\n\' || wordwrap(left("reason", 80), 28)', INK)
