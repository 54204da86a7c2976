"""The map of a measure: each building's risk with it, and a mark where that differs from today's."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsFillSymbol, QgsRuleBasedRenderer, QgsSymbol, QgsVectorLayer, QgsWkbTypes

from ..common import tr
from .labels import rounded, set_labels
from .palette import INK
from .symbols import dot
from .vector_styles import CLEAR_CHANGE, style_by_risk

FALLS, RISES = "#0a84ff", "#d7191c"


def style_after_measure(layer: QgsVectorLayer, hazards: Sequence[str]) -> None:
    """In the classes of today's map, so that its tick flips between before and after."""
    style_by_risk(layer, hazards)
    root = layer.renderer().rootRule()
    for rule in root.children():
        for part in rule.symbol().symbolLayers():
            part.setRenderingPass(part.renderingPass() + 1)  # over the rims
    for label, test, colour in ((tr("The risk rises"), ">", RISES), (tr("The risk falls"), "<", FALLS)):
        condition = f'{CLEAR_CHANGE} AND "d_risk" {test} 0'
        root.insertChild(0, QgsRuleBasedRenderer.Rule(_rim(layer, colour), 0, 0, condition, label))
    # Changes of under a tenth, or of risks under 10⁻⁴ m² a year, would only crowd the map.
    notable = 'abs("d_risk") > 0.1 * "risk" AND abs("d_risk") >= 0.0001'
    before, after = (
        f"if({risk} > 0 AND {risk} < 0.00001, '<0.00001', {rounded(risk)})"
        for risk in ('max("risk" - "d_risk", 0)', '"risk"')
    )
    greatest_first = 'clamp(0, 9 + 2 * log10(abs("d_risk")), 10)'
    set_labels(
        layer,
        f"if({CLEAR_CHANGE} AND {notable}, {before} || ' → ' || {after}, NULL)",
        INK,
        priority=greatest_first,
    )


def _rim(layer: QgsVectorLayer, colour: str) -> QgsSymbol:
    if layer.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return dot(colour, 4)
    look = {"style": "no", "outline_color": colour, "outline_width": "1.4", "joinstyle": "round"}
    return QgsFillSymbol.createSimple(look)
