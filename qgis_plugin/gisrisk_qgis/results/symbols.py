"""The symbols of which the vector styles are made."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from qgis.core import (
    QgsFillSymbol,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsVectorLayer,
)

from .palette import INK, Stripes


class Class(NamedTuple):
    label: str
    condition: str
    symbol: QgsSymbol


def apply(layer: QgsVectorLayer, classes: Iterable[Class]) -> None:
    """Later classes are drawn over earlier ones, and listed first."""
    root = QgsRuleBasedRenderer.Rule(None)
    for level, (label, condition, symbol) in enumerate(classes):
        for part in symbol.symbolLayers():
            part.setRenderingPass(level)
        root.insertChild(0, QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def add_remark(layer: QgsVectorLayer, text: str) -> None:
    """A last line of the legend that draws nothing, and so goes with the layer into every layout."""
    layer.renderer().rootRule().appendChild(QgsRuleBasedRenderer.Rule(None, 0, 0, "FALSE", text))


def fill(colour: str, edge: str, width: float) -> QgsFillSymbol:
    return QgsFillSymbol.createSimple({"color": colour, "outline_color": edge, "outline_width": str(width)})


def line(colour: str, width: float, dashes: str = "solid") -> QgsLineSymbol:
    look = {"line_color": colour, "line_width": str(width), "line_style": dashes, "capstyle": "flat"}
    return QgsLineSymbol.createSimple(look)


def dot(colour: str, size: float) -> QgsMarkerSymbol:
    look = {"color": colour, "size": str(size), "outline_color": INK, "outline_width": "0.15"}
    return QgsMarkerSymbol.createSimple(look)


def hatching(stripes: Stripes) -> QgsLinePatternFillSymbolLayer:
    lines = QgsLinePatternFillSymbolLayer()
    lines.setLineAngle(stripes.angle)
    lines.setDistance(stripes.spacing_mm)
    lines.setOffset(stripes.spacing_mm / 4)  # QGIS 3.22 loses a thin upright line on the edge of its tile
    lines.setSubSymbol(line(stripes.colour, stripes.width_mm))
    return lines


def hatched(stripes: Stripes) -> QgsFillSymbol:
    symbol = QgsFillSymbol()
    symbol.changeSymbolLayer(0, hatching(stripes))  # the constructor would not own it, and QGIS would crash
    return symbol
