"""The engine's symbols for paper, as those of QGIS."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFillSymbol, QgsLineSymbol, QgsMarkerSymbol, QgsSymbol, QgsVectorLayer, QgsWkbTypes

from ..results.palette import Stripes
from ..results.symbols import hatching

Paper = dict[str, Any]  # fill, edge, width_mm, dashes_mm and stripes
_POINT_BUILDING_M = 10


def area_symbol(paper: Paper) -> QgsFillSymbol:
    stripes = paper["stripes"] and Stripes(**paper["stripes"])
    colour = (stripes and stripes.between) or paper["fill"]
    look = {"color": colour or "white", "style": "solid" if colour else "no", "outline_style": "no"}
    symbol = QgsFillSymbol.createSimple(look)
    if stripes:
        symbol.appendSymbolLayer(hatching(stripes))
    if paper["edge"]:
        outline = line_symbol(paper)
        symbol.appendSymbolLayer(outline.symbolLayer(0).clone())
    return symbol


def line_symbol(paper: Paper) -> QgsLineSymbol:
    look = {"line_color": paper["edge"], "line_width": str(paper["width_mm"]), "capstyle": "flat"}
    if paper["dashes_mm"]:
        look.update(use_custom_dash="1", customdash=";".join(map(str, paper["dashes_mm"])))
    return QgsLineSymbol.createSimple({**look, "joinstyle": "round"})


def symbol_for(layer: QgsVectorLayer, paper: Paper) -> QgsSymbol:
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        return line_symbol(paper)
    if layer.geometryType() != QgsWkbTypes.GeometryType.PointGeometry:
        return area_symbol(paper)
    look = {"name": "square", "color": paper["fill"] or paper["edge"], "outline_style": "no"}
    return QgsMarkerSymbol.createSimple({**look, "size": str(_POINT_BUILDING_M), "size_unit": "MapUnit"})
