"""One page at a round scale, for results from before the engine described its sheets."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsFeatureRequest,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsTextFormat,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

from ..common import PluginError, tr
from ..results.catalogue import is_two_dimensional, summary_of
from ..results.loading import layers_by_role
from ..study.tables import Table
from . import items
from .items import Type, place

_ROUND_SCALES = [step * 10**power for power in range(2, 7) for step in (10, 15, 20, 25, 50, 75)]
_DRAWN = (
    "buildings",
    "roads",
    "barriers",
    "perimeter",
    "corrections",
    "paths",
    "parcels",
    "weak_lines",
    "zones",
    "relief",
)
_IS_ZONED = "\"zone\" NOT IN ('none', 'not_assessed')"
# Millimetres on landscape A3.
_PAGE, _MARGIN, _MAP_WIDTH, _MAP_HEIGHT = (420, 297), 10, 310, 277
_PANEL_LEFT, _PANEL_WIDTH = 326, 84
_LEGEND_TOP, _SCALE_TOP = 25, 251


def zoning_layout(folder: Path, title: str, project: QgsProject) -> QgsPrintLayout:
    """Add a new layout to the project, from the layers that were loaded from `folder`."""
    layers = layers_by_role(folder, project)
    if "zones" not in layers:
        raise PluginError(tr("The map holds no hazard zones from {0}. Run the study first.").format(folder))
    summary = summary_of(folder)
    if "zoning" not in summary:
        raise PluginError(tr("{0} no longer holds the study's results. Run it again.").format(folder))
    if is_two_dimensional(summary):
        layers.pop("paths", None)
    layout = items.new_layout(title, _PAGE, project)
    drawn = [layers[role] for role in _DRAWN if role in layers]
    view = _add_map(layout, drawn, layers["zones"], layers.get("perimeter"))
    _add_text(layout, title, _MARGIN, 14, 16, bold=True)
    legend_end = _add_legend(layout, view, [layer for layer in drawn if layer is not layers.get("relief")])
    _add_scale(layout, view)
    _add_text(layout, _rules(summary), legend_end + 4, max(_SCALE_TOP - legend_end - 5, 10), 7)
    _add_text(layout, "\n".join([view.crs().description(), *_cautions(summary)]), 273, 16, 7)
    project.layoutManager().addLayout(layout)
    return layout


def _add_map(
    layout: QgsPrintLayout, layers: list[QgsMapLayer], zones: QgsVectorLayer, perimeter: QgsVectorLayer | None
) -> QgsLayoutItemMap:
    view = items.add_map(layout, QRectF(_MARGIN, _MARGIN, _MAP_WIDTH, _MAP_HEIGHT), "map", zones)
    view.setFrameEnabled(True)
    view.setLayers(layers)
    view.zoomToExtent((_zoned_extent(zones) if perimeter is None else perimeter.extent()).scaled(1.04))
    view.setScale(min((scale for scale in _ROUND_SCALES if scale >= view.scale()), default=view.scale()))
    if view.extent().width() >= zones.extent().width() and view.extent().height() >= zones.extent().height():
        view.setExtent(view.extent().scaled(1, zones.extent().center()))
    return view


def _zoned_extent(zones: QgsVectorLayer) -> QgsRectangle:
    extent = QgsRectangle()
    for zone in zones.getFeatures(QgsFeatureRequest().setFilterExpression(_IS_ZONED)):
        extent.combineExtentWith(zone.geometry().boundingBox())
    return zones.extent() if extent.isEmpty() else extent


def _add_legend(layout: QgsPrintLayout, view: QgsLayoutItemMap, layers: list[QgsMapLayer]) -> float:
    """Returns where it ends on the page."""
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.clear()
    for layer in sorted(layers, key=lambda layer: layer.fields().lookupField("colour") < 0):
        root.addLayer(layer)
    _set_legend_font(legend, QgsLegendStyle.Style.Subgroup, Type(9, bold=True).font())
    _set_legend_font(legend, QgsLegendStyle.Style.SymbolLabel, Type(8).font())
    legend.setSymbolHeight(3)
    legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 1.5)
    legend.setBoxSpace(0)
    place(layout, legend, _PANEL_LEFT, _LEGEND_TOP)
    return _LEGEND_TOP + QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize().height()


def _set_legend_font(legend: QgsLayoutItemLegend, part: QgsLegendStyle.Style, font: QFont) -> None:
    if hasattr(QgsLegendStyle, "setTextFormat"):  # from QGIS 3.30
        legend.rstyle(part).setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        legend.setStyleFont(part, font)


def _add_scale(layout: QgsPrintLayout, view: QgsLayoutItemMap) -> None:
    for style, top in (("Numeric", _SCALE_TOP), ("Single Box", _SCALE_TOP + 8)):
        bar = QgsLayoutItemScaleBar(layout)
        bar.setStyle(style)
        bar.setLinkedMap(view)
        bar.setTextFormat(Type(9).text_format())
        bar.applyDefaultSize()
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(2)
        bar.setUnitsPerSegment(view.scale() / 50)  # 20 mm of paper
        bar.setHeight(2)
        bar.update()
        place(layout, bar, _PANEL_LEFT, top)
        bar.resizeToMinimumWidth()
    items.add_north_arrow(layout, view, QRectF(_PANEL_LEFT + _PANEL_WIDTH - 14, 252, 14, 18))


def _add_text(
    layout: QgsPrintLayout, text: str, top: float, height: float, size: int, bold: bool = False
) -> None:
    items.add_label(
        layout, items.literal(text), QRectF(_PANEL_LEFT, top, _PANEL_WIDTH, height), Type(size, bold)
    )


def _cautions(summary: Table) -> list[str]:
    powder = [tr("Avalanches are dense flow only, with no powder cloud.")] if summary.get("avalanche") else []
    return [tr("This map supports an expert's zoning, and is not a legal map."), *powder]


def _rules(summary: Table) -> str:
    lines = []
    for rules in summary["zoning"].values():
        lines.append(tr("Rules: {0}. {1}").format(rules["rules"], rules["note"] or ""))
        lines += [*(f"{zone['zone'].capitalize()}: {zone['criteria']}" for zone in rules["zones"]), ""]
    return "\n".join(lines)
