"""The layers of a printed map. They are those of the project, in styles that only the layout has."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from qgis.core import (
    QgsColorRampShader,
    QgsExpression,
    QgsGeometryGeneratorSymbolLayer,
    QgsHueSaturationFilter,
    QgsLayoutItemMap,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsPalLayerSettings,
    QgsProject,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRectangle,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..common import tr
from ..results import loading
from ..results.catalogue import Entry, layer_sources
from ..results.palette import INK, UNKNOWN
from ..results.raster_styles import style_relief
from ..results.symbols import Class, apply, fill
from ..results.vector_styles import style_plain
from .items import Type
from .pages import FILE, PrintedMap, of_sheet
from .symbols import area_symbol, symbol_for

_RELIEF_OPACITY, _BACKDROP_OPACITY = 0.22, 0.35  # pale, so that a zone's colour stays that of the legend
_HEIGHTS = Type(6.5, colour="#5c4024")
_ON_THIS_SHEET = f'"sheet" = {of_sheet("sheet")}'


class Styled(NamedTuple):
    layer: QgsMapLayer  # of the project
    model: QgsMapLayer  # another on the same data, which has the style


def show_in(view: QgsLayoutItemMap, from_the_bottom: Iterable[Styled]) -> None:
    styles = {}
    layers: list[QgsMapLayer] = []
    for layer, model in from_the_bottom:
        style = QgsMapLayerStyle()
        style.readFromLayer(model)
        styles[layer.id()] = style.xmlData()
        layers.insert(0, layer)
    view.setLayers(layers)
    view.setKeepLayerStyles(True)
    view.setLayerStyleOverrides(styles)


class MapLayers:
    """What the project lacks joins the results' group, unticked."""

    def __init__(self, printed: PrintedMap, results: loading.Results, project: QgsProject) -> None:
        self._printed, self._drawing, self._results, self._project = (
            printed,
            printed.drawing,
            results,
            project,
        )
        self._sheets = f"{results.folder / FILE}|layername=sheets"
        self.coverage = self._vector(self._sheets, "sheets", tr("Sheets")).layer
        self.own_sheets = QgsExpression.createFieldEqualityExpression("map", printed.key)

    def of_the_map(self, backdrop: str) -> Iterator[Styled]:
        """The lowest first."""
        yield self._beyond_the_dem()
        for name, colour in self._drawing["reached"].items():
            yield self._reached(name, colour)
        yield from self._drawn(self._drawing["fills"])
        yield from self._shade(backdrop)
        if self._printed.longest("contour_text"):
            yield self._contours()
        yield from self._drawn(self._drawing["marks"])

    def of_the_index(self) -> Styled:
        styled = self._vector(self._sheets, "sheets", "")
        others, own = fill("255,255,255,0", UNKNOWN, 0.15), fill("#c9ced3", INK, 0.15)
        apply(
            styled.model,
            [Class("", f"{self.own_sheets} AND {_ON_THIS_SHEET}", own), Class("", self.own_sheets, others)],
        )
        _label(styled.model, f'if({self.own_sheets}, "sheet", NULL)', Type(7))
        return styled

    def _require(self, layer: QgsMapLayer, role: str) -> QgsMapLayer:
        return loading.require(Entry(layer, role, tr("For print layouts")), self._results, self._project)

    def _vector(self, source: str, role: str, title: str) -> Styled:
        spare = QgsVectorLayer(source, title, "ogr")
        style_plain(spare, UNKNOWN, 0.2)
        return Styled(self._require(spare, role), QgsVectorLayer(source, title, "ogr"))

    def _raster(self, source: str, role: str, title: str) -> Styled:
        spare, model = (QgsRasterLayer(source, title, "gdal") for _ in range(2))
        if role == "relief":
            style_relief(spare)
        return Styled(self._require(spare, role), model)

    def _drawn(self, parts: list[dict[str, Any]]) -> Iterator[Styled]:
        sources = layer_sources(self._results.folder)
        for name in dict.fromkeys(part["layer"] for part in parts if part["layer"] in sources):
            styled = self._vector(sources[name], name, name.replace("_", " ").capitalize())
            own = [part for part in parts if part["layer"] == name]
            apply(
                styled.model,
                [Class("", _where(part), symbol_for(styled.model, part["symbol"])) for part in own],
            )
            if tagged := [part for part in own if part["tag"]]:
                shown = " OR ".join(f"({_where(part)})" for part in tagged)
                _label(styled.model, f'if({shown}, "{tagged[0]["tag"]}", NULL)', Type(7, bold=True))
            yield styled

    def _beyond_the_dem(self) -> Styled:
        styled, ground = self._vector(self._sheets, "sheets", ""), QgsRectangle(*self._drawing["ground"])
        beyond = f"difference(@map_extent, geom_from_wkt('{ground.asWktPolygon()}'))"
        generator = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": beyond, "SymbolType": "Fill"})
        generator.setSubSymbol(area_symbol(self._drawing["beyond"]))
        symbol = QgsSymbol.defaultSymbol(styled.model.geometryType())
        symbol.changeSymbolLayer(0, generator)
        apply(styled.model, [Class("", f"{self.own_sheets} AND {_ON_THIS_SHEET}", symbol)])
        return styled

    def _reached(self, name: str, colour: str) -> Styled:
        styled = self._raster(str(self._results.folder / name), "", name)
        classes, shader = QgsColorRampShader(), QgsRasterShader()
        classes.setColorRampType(QgsColorRampShader.Type.Discrete)
        item = QgsColorRampShader.ColorRampItem
        classes.setColorRampItemList([item(0, QColor(0, 0, 0, 0)), item(float("inf"), QColor(colour))])
        shader.setRasterShaderFunction(classes)
        styled.model.setRenderer(QgsSingleBandPseudoColorRenderer(styled.model.dataProvider(), 1, shader))
        return styled

    def _shade(self, backdrop: str) -> Iterator[Styled]:
        if backdrop and QgsRasterLayer(backdrop).isValid():
            styled = self._raster(backdrop, "backdrop", tr("Backdrop"))
            grey = QgsHueSaturationFilter.GrayscaleMode.GrayscaleLuminosity
            styled.model.hueSaturationFilter().setGrayscaleMode(grey)
            styled.model.setOpacity(_BACKDROP_OPACITY)
            yield styled
        elif self._results.dem and QgsRasterLayer(self._results.dem).isValid():
            styled = self._raster(self._results.dem, "relief", tr("Relief"))
            style_relief(styled.model)
            styled.model.brightnessFilter().setContrast(0)
            styled.model.setOpacity(_RELIEF_OPACITY)
            yield styled

    def _contours(self) -> Styled:
        styled = self._vector(f"{self._results.folder / FILE}|layername=contours", "contours", tr("Contours"))
        root = QgsRuleBasedRenderer.Rule(None)
        for is_index, paper in enumerate(self._drawing["contours"]):
            shown = f'{_ON_THIS_SHEET} AND "is_index" = {is_index}'
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol_for(styled.model, paper), 0, 0, shown))
        styled.model.setRenderer(QgsRuleBasedRenderer(root))
        _label(styled.model, 'if("is_index", "height_m", NULL)', _HEIGHTS)
        return styled


def _where(part: dict[str, Any]) -> str:
    terms = (QgsExpression.createFieldEqualityExpression(*pair) for pair in part["where"].items())
    return " AND ".join(terms) or "TRUE"


def _label(layer: QgsVectorLayer, expression: str, type_: Type) -> None:
    settings, text = QgsPalLayerSettings(), type_.text_format()
    settings.fieldName, settings.isExpression = expression, True
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        settings.placement, settings.repeatDistance, settings.labelPerPart = (
            QgsPalLayerSettings.Placement.Line,
            200,
            True,
        )
    else:
        settings.placement, settings.displayAll = QgsPalLayerSettings.Placement.Horizontal, True
        text.buffer().setEnabled(True)
        text.buffer().setSize(0.4)
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
