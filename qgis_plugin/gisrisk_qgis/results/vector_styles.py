"""The look of the result layers. What was not assessed never looks like what is safe."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsCentroidFillSymbolLayer,
    QgsFillSymbol,
    QgsProperty,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..common import tr
from .fields import PREFIXES
from .palette import HEAT, INK, UNHARMED, UNKNOWN, Scale, Stripes, shared
from .symbols import Class, apply, dot, fill, hatched, line

CLEAR_CHANGE = 'abs("d_risk") > 2 * coalesce("d_risk_se", 0)'
_DOTS_FROM_SCALE = 12_000  # beyond it a house is under a millimetre wide


def style_by_risk(layer: QgsVectorLayer, hazards: Sequence[str]) -> None:
    _graduated(layer, "risk", shared("building_risk", tr("m² a year")), _gap(layer, hazards, "risk"))


def style_by_life_risk(layer: QgsVectorLayer, hazards: Sequence[str], threshold: float | None) -> None:
    """The classes that lie wholly above the accepted risk say so."""
    scale = shared("life_risk", tr("a year"))
    labels = [
        tr("{0} (above the threshold)").format(label) if threshold and low >= threshold else label
        for low, label in zip([0, *scale.limits], scale.labels)
    ]
    _graduated(layer, "life_risk", scale._replace(labels=labels), _gap(layer, hazards, "life"))


def style_by_design_pressure(layer: QgsVectorLayer) -> None:
    _graduated(layer, "av_pdesign", shared("pressure", "kPa"), "")


def style_by_deaths(layer: QgsVectorLayer, hazards: Sequence[str] = ()) -> None:
    scale = shared("road_deaths", tr("deaths a year per km"))
    _graduated(layer, "deaths_km", scale, _gap(layer, hazards, "deaths"))


def style_mapped_blocks(layer: QgsVectorLayer) -> None:
    within = Class(
        tr("Within the simulated blocks' reach"), 'NOT coalesce("beyond", FALSE)', dot("#ffffff", 2)
    )
    apply(layer, [within, Class(tr("Beyond the simulated blocks"), '"beyond"', dot("#d7191c", 3))])


def style_by_risk_class(layer: QgsVectorLayer) -> None:
    names = [tr("low"), tr("medium-low"), tr("medium"), tr("medium-high"), tr("high")]
    safe = "\"status\" IN ('outside', 'tunnel')"
    classes = [
        _unknown(layer, f'"risk_class" IS NULL AND NOT {safe}'),
        _spared(layer, tr("Outside the zones, or in a tunnel"), safe),
    ]
    for number, (name, colour) in enumerate(zip(names, HEAT), start=1):
        classes.append(Class(f"{number}, {name}", f'"risk_class" = {number}', _marked(layer, colour)))
    apply(layer, classes)


def style_by_change(layer: QgsVectorLayer, hazards: Sequence[str]) -> None:
    """A change within twice its standard error may be chance."""
    clear = CLEAR_CHANGE
    steps = [
        (tr("Falls by over 0.01 m² a year"), '"d_risk" < -0.01', "#2166ac"),
        (tr("Falls by less"), '"d_risk" < 0 AND "d_risk" >= -0.01', "#92c5de"),
        (tr("Rises by less"), '"d_risk" > 0 AND "d_risk" <= 0.01', "#f4a582"),
        (tr("Rises by over 0.01 m² a year"), '"d_risk" > 0.01', "#b2182b"),
    ]
    gap = _gap(layer, hazards, "risk")
    classes = _unmarked(layer, "d_risk", tr("No clear change"), f"NOT {clear}", gap)
    classes += [Class(label, f"{clear} AND {test}", _marked(layer, colour)) for label, test, colour in steps]
    apply(layer, [*classes, *_incomplete(layer, tr("A hazard is missing"), clear, gap)])


def style_plain(layer: QgsVectorLayer, colour: str, width: float = 0.4, dashes: str = "solid") -> None:
    """Lines, or the outlines of polygons."""
    if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
        look = {"style": "no", "outline_color": colour, "outline_width": str(width), "outline_style": dashes}
        symbol = QgsFillSymbol.createSimple(look)
    elif layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        symbol = line(colour, width, dashes)
    else:
        symbol = dot(colour, 2)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def _graduated(layer: QgsVectorLayer, field: str, scale: Scale, gap: str) -> None:
    classes = _unmarked(layer, field, tr("No risk found"), f'"{field}" = 0', gap)
    lows = [f'"{field}" > 0', *(f'"{field}" >= {limit}' for limit in scale.limits)]
    highs = [*(f' AND "{field}" < {limit}' for limit in scale.limits), ""]
    for low, high, label, colour in zip(lows, highs, scale.labels, scale.colours):
        classes.append(Class(label, low + high, _marked(layer, colour)))
    classes += _incomplete(layer, tr("At least: a hazard is missing"), f'"{field}" > 0', gap)
    apply(layer, classes)


def _gap(layer: QgsVectorLayer, hazards: Sequence[str], term: str) -> str:
    """The condition that one of several hazards did not assess a feature. Empty for a single hazard."""
    fields = [f"{PREFIXES[hazard]}_{term}" for hazard in hazards if len(hazards) > 1]
    return " OR ".join(f'"{name}" IS NULL' if name in layer.fields().names() else "TRUE" for name in fields)


def _unmarked(layer: QgsVectorLayer, field: str, label: str, nothing: str, gap: str) -> list[Class]:
    """Finding nothing clears a feature only if every hazard has looked at it."""
    if not gap:
        return [_unknown(layer, f'"{field}" IS NULL'), _spared(layer, label, nothing)]
    unknown = _unknown(layer, f'"{field}" IS NULL OR ({nothing} AND ({gap}))')
    cleared = _spared(layer, label, f"{nothing} AND NOT ({gap})")
    return [unknown._replace(label=tr("Not fully assessed")), cleared]


def _incomplete(layer: QgsVectorLayer, label: str, condition: str, gap: str) -> list[Class]:
    """A mark over the colour of a sum that lacks a term."""
    if not gap:
        return []
    if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
        mark = hatched(Stripes(INK, 45, spacing_mm=0.8, width_mm=0.2))
    elif layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        mark = dot(UNKNOWN, 1.2)
    else:
        mark = line(INK, 0.35, "dot")
    return [Class(label, f"({condition}) AND ({gap})", mark)]


def _unknown(layer: QgsVectorLayer, condition: str) -> Class:
    return Class(tr("Not assessed"), condition, _symbol(layer, UNKNOWN, UNKNOWN, 0.3, "dot"))


def _spared(layer: QgsVectorLayer, label: str, condition: str) -> Class:
    return Class(label, condition, _symbol(layer, UNHARMED, INK, 0.4))


def _marked(layer: QgsVectorLayer, colour: str) -> QgsSymbol:
    symbol = _symbol(layer, colour, INK, 0.9)
    if isinstance(symbol, QgsFillSymbol):
        centre = QgsCentroidFillSymbolLayer()
        centre.setSubSymbol(dot(colour, 1.8))
        centre.setPointOnAllParts(False)
        shown = QgsProperty.fromExpression(f"coalesce(@map_scale, 0) > {_DOTS_FROM_SCALE}")
        centre.subSymbol().symbolLayer(0).setDataDefinedProperty(_layer_enabled(), shown)
        symbol.appendSymbolLayer(centre)
    return symbol


def _layer_enabled() -> Any:
    keys = QgsSymbolLayer.Property
    return getattr(keys, "LayerEnabled", None) or keys.PropertyLayerEnabled  # renamed in QGIS 3.36


def _symbol(layer: QgsVectorLayer, colour: str, edge: str, width: float, dashes: str = "solid") -> QgsSymbol:
    if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
        return fill(colour, edge, 0.15)
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        return dot(colour, 2.4)
    if dashes != "solid":
        return line(colour, 0.5, dashes)
    cased = line(edge, width + 0.25)
    cased.appendSymbolLayer(line(colour, width).takeSymbolLayer(0))
    return cased
