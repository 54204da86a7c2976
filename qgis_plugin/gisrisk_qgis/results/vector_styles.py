"""The look of the result layers. What was not assessed never looks like what is safe."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsCentroidFillSymbolLayer,
    QgsFillSymbol,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..common import tr
from .fields import PREFIXES
from .raster_styles import HEAT, class_labels

_INK, _GREY, _WHITE = "#222b33", "#8b949c", "#ffffff"
_DOTS_FROM_SCALE = 12_000  # beyond it a house is under a millimetre wide


class Class(NamedTuple):
    label: str
    condition: str
    symbol: QgsSymbol


def style_by_risk(layer: QgsVectorLayer, hazards: Sequence[str]) -> None:
    gap = _gap(layer, hazards, "risk")
    _graduated(layer, "risk", (1e-4, 1e-3, 1e-2, 1e-1, 1), tr("m² a year"), gap)


def style_by_design_pressure(layer: QgsVectorLayer) -> None:
    _graduated(layer, "av_pdesign", (1, 3, 10, 30, 100), "kPa", "")


def style_by_deaths(layer: QgsVectorLayer, hazards: Sequence[str] = ()) -> None:
    gap = _gap(layer, hazards, "deaths")
    _graduated(layer, "deaths_km", (1e-6, 1e-5, 1e-4, 1e-3, 1e-2), tr("deaths a year per km"), gap)


def style_by_risk_class(layer: QgsVectorLayer) -> None:
    names = [tr("low"), tr("medium-low"), tr("medium"), tr("medium-high"), tr("high")]
    safe = "\"status\" IN ('outside', 'tunnel')"
    classes = [
        _unknown(layer, f'"risk_class" IS NULL AND NOT {safe}'),
        _spared(layer, tr("Outside the zones, or in a tunnel"), safe),
    ]
    for number, (name, colour) in enumerate(zip(names, HEAT), start=1):
        classes.append(Class(f"{number}, {name}", f'"risk_class" = {number}', _marked(layer, colour)))
    _apply(layer, classes)


def style_by_change(layer: QgsVectorLayer, hazards: Sequence[str]) -> None:
    """A change within twice its standard error may be chance."""
    clear = 'abs("d_risk") > 2 * coalesce("d_risk_se", 0)'
    steps = [
        (tr("Falls by over 0.01 m² a year"), '"d_risk" < -0.01', "#2166ac"),
        (tr("Falls by less"), '"d_risk" < 0 AND "d_risk" >= -0.01', "#92c5de"),
        (tr("Rises by less"), '"d_risk" > 0 AND "d_risk" <= 0.01', "#f4a582"),
        (tr("Rises by over 0.01 m² a year"), '"d_risk" > 0.01', "#b2182b"),
    ]
    gap = _gap(layer, hazards, "risk")
    classes = _unmarked(layer, "d_risk", tr("No clear change"), f"NOT {clear}", gap)
    classes += [Class(label, f"{clear} AND {test}", _marked(layer, colour)) for label, test, colour in steps]
    _apply(layer, [*classes, *_incomplete(layer, tr("A hazard is missing"), clear, gap)])


def style_zones(layer: QgsVectorLayer) -> None:
    """In the colours of the rule set, with the higher zone on top where two hazards meet."""
    hazards = {"rockfall": tr("Rockfall"), "avalanche": tr("Avalanche")}
    zones = {
        "not_assessed": tr("not assessed"),
        "residual": tr("residual hazard"),
        "green": tr("green zone"),
        "yellow": tr("yellow zone"),
        "blue": tr("blue zone"),
        "red": tr("red zone"),
    }
    found = {
        (list(zones).index(row["zone"]), row["hazard"], row["zone"], row["colour"])
        for row in layer.getFeatures()
        if row["zone"] in zones
    }
    classes = []
    for _, hazard, zone, colour in sorted(found):
        if zone == "not_assessed":
            symbol = _hatched(45 if hazard == "rockfall" else 135)
        else:
            symbol = _fill(colour, QColor(colour).darker(140).name(), 0.2)
        condition = f"\"hazard\" = '{hazard}' AND \"zone\" = '{zone}'"
        classes.append(Class(f"{hazards[hazard]}: {zones[zone]}", condition, symbol))
    _apply(layer, classes)
    layer.setOpacity(0.55)


def style_plain(layer: QgsVectorLayer, colour: str, width: float = 0.4, dashes: str = "solid") -> None:
    """Lines, or the outlines of polygons."""
    if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
        look = {"style": "no", "outline_color": colour, "outline_width": str(width), "outline_style": dashes}
        symbol = QgsFillSymbol.createSimple(look)
    elif layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        symbol = _line(colour, width, dashes)
    else:
        symbol = _dot(colour, 2)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def _graduated(layer: QgsVectorLayer, field: str, limits: Sequence[float], unit: str, gap: str) -> None:
    classes = _unmarked(layer, field, tr("No risk found"), f'"{field}" = 0', gap)
    for low, high, label, colour in zip([0, *limits], [*limits, None], class_labels(limits, unit), HEAT):
        condition = f'"{field}" > {low}' + (f' AND "{field}" <= {high}' if high else "")
        classes.append(Class(label, condition, _marked(layer, colour)))
    classes += _incomplete(layer, tr("At least: a hazard is missing"), f'"{field}" > 0', gap)
    _apply(layer, classes)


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
        mark = _hatched(45, _INK, spacing=0.8, width=0.2)
    elif layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        mark = _dot(_GREY, 1.2)
    else:
        mark = _line(_INK, 0.35, "dot")
    return [Class(label, f"({condition}) AND ({gap})", mark)]


def _apply(layer: QgsVectorLayer, classes: Iterable[Class]) -> None:
    """Later classes are drawn over earlier ones, and listed first."""
    root = QgsRuleBasedRenderer.Rule(None)
    for level, (label, condition, symbol) in enumerate(classes):
        for part in symbol.symbolLayers():
            part.setRenderingPass(level)
        root.insertChild(0, QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _unknown(layer: QgsVectorLayer, condition: str) -> Class:
    return Class(tr("Not assessed"), condition, _symbol(layer, _GREY, _GREY, 0.3, "dot"))


def _spared(layer: QgsVectorLayer, label: str, condition: str) -> Class:
    return Class(label, condition, _symbol(layer, _WHITE, _INK, 0.4))


def _marked(layer: QgsVectorLayer, colour: str) -> QgsSymbol:
    symbol = _symbol(layer, colour, _INK, 0.9)
    if isinstance(symbol, QgsFillSymbol):
        dot = QgsCentroidFillSymbolLayer()
        dot.setSubSymbol(_dot(colour, 1.8))
        dot.setPointOnAllParts(False)
        shown = QgsProperty.fromExpression(f"coalesce(@map_scale, 0) > {_DOTS_FROM_SCALE}")
        dot.subSymbol().symbolLayer(0).setDataDefinedProperty(_layer_enabled(), shown)
        symbol.appendSymbolLayer(dot)
    return symbol


def _layer_enabled() -> Any:
    keys = QgsSymbolLayer.Property
    return getattr(keys, "LayerEnabled", None) or keys.PropertyLayerEnabled  # renamed in QGIS 3.36


def _symbol(layer: QgsVectorLayer, colour: str, edge: str, width: float, dashes: str = "solid") -> QgsSymbol:
    if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
        return _fill(colour, edge, 0.15)
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        return _dot(colour, 2.4)
    if dashes != "solid":
        return _line(colour, 0.5, dashes)
    cased = _line(edge, width + 0.25)
    cased.appendSymbolLayer(_line(colour, width).takeSymbolLayer(0))
    return cased


def _fill(colour: str, edge: str, width: float) -> QgsFillSymbol:
    return QgsFillSymbol.createSimple({"color": colour, "outline_color": edge, "outline_width": str(width)})


def _line(colour: str, width: float, dashes: str = "solid") -> QgsLineSymbol:
    look = {"line_color": colour, "line_width": str(width), "line_style": dashes, "capstyle": "flat"}
    return QgsLineSymbol.createSimple(look)


def _dot(colour: str, size: float) -> QgsMarkerSymbol:
    look = {"color": colour, "size": str(size), "outline_color": _INK, "outline_width": "0.15"}
    return QgsMarkerSymbol.createSimple(look)


def _hatched(angle: float, colour: str = "#6b757e", spacing: float = 4, width: float = 0.12) -> QgsFillSymbol:
    lines = QgsLinePatternFillSymbolLayer()
    lines.setLineAngle(angle)
    lines.setDistance(spacing)
    lines.setSubSymbol(_line(colour, width))
    symbol = QgsFillSymbol()
    symbol.changeSymbolLayer(0, lines)  # the constructor would not take ownership of it, and QGIS would crash
    return symbol
