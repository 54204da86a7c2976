"""An atlas of one map of zoning.pdf, with the same sheets, scale, symbols and words."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

from qgis.core import (
    QgsExpression,
    QgsExpressionContextUtils,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutMeasurement,
    QgsLayoutObject,
    QgsPrintLayout,
    QgsProject,
    QgsProperty,
)
from qgis.PyQt.QtCore import QRectF, Qt

from ..common import tr
from ..results.loading import Results
from ..results.palette import INK
from ..results.symbols import line
from . import items
from .items import Type
from .layers import MapLayers, show_in
from .pages import PrintedMap, of_sheet, sheet_expression
from .title_block import SOFT, fitted_title_block

_DEFINED = QgsLayoutObject.DataDefinedProperty
_FOOT_MM, _ALERT = 12, "#d7191c"


def atlas_layout(
    printed: PrintedMap, results: Results, project: QgsProject, backdrop: str = ""
) -> QgsPrintLayout:
    """Add a new layout to the project. `backdrop` is a raster to print in place of the relief."""
    drawing, layers = printed.drawing, MapLayers(printed, results, project)
    frame, panel = (_from_the_top(drawing[part], drawing["paper"][1]) for part in ("frame", "panel"))
    layout = items.new_layout(printed.name, drawing["paper"], project)
    QgsExpressionContextUtils.setLayoutVariable(
        layout, "sheet", sheet_expression(layers.coverage.id(), printed.key)
    )
    _cover(layout, layers)
    view = _add_sheet_map(layout, frame, printed, layers)
    show_in(view, layers.of_the_map(backdrop))
    block = fitted_title_block(view, printed, panel)
    block.draw()
    if block.index is not None:
        _add_index(layout, block.index, layers)
    foot = QRectF(frame.left(), frame.bottom() + 2, frame.width(), _FOOT_MM)
    items.add_label(layout, f"[% {of_sheet('footnote')} %]", foot, Type(6, colour=SOFT), "footnote")
    _add_stamp(layout, frame, printed, block.notes_room)
    project.layoutManager().addLayout(layout)
    layout.atlas().updateFeatures()
    layout.atlas().first()
    return layout


def _from_the_top(box: Sequence[float], paper_height: float) -> QRectF:
    left, bottom, right, top = box
    return QRectF(left, paper_height - top, right - left, top - bottom)


def _cover(layout: QgsPrintLayout, layers: MapLayers) -> None:
    atlas = layout.atlas()
    atlas.setCoverageLayer(layers.coverage)
    atlas.setFilterFeatures(True)
    atlas.setFilterExpression(layers.own_sheets)
    atlas.setSortFeatures(True)
    atlas.setSortExpression('"sheet"')
    atlas.setPageNameExpression('"sheet_name"')
    atlas.setFilenameExpression("""replace("map", '/', '_') || '_' || "sheet\"""")
    atlas.setEnabled(True)
    layout.setCustomProperty("singleFile", True)


def _add_sheet_map(
    layout: QgsPrintLayout, frame: QRectF, printed: PrintedMap, layers: MapLayers
) -> QgsLayoutItemMap:
    view = items.add_map(layout, frame, "map", layers.coverage)
    view.setFrameEnabled(True)
    view.setFrameStrokeWidth(QgsLayoutMeasurement(0.3))
    view.setScale(printed.pages[0]["scale"])
    view.setAtlasDriven(True)
    view.setAtlasScalingMode(QgsLayoutItemMap.AtlasScalingMode.Fixed)
    layout.setReferenceMap(view)
    _add_coordinates(view.grid(), printed.drawing["grid_m"])
    return view


def _add_coordinates(grid: QgsLayoutItemMapGrid, step_m: float) -> None:
    """Crosses, since whole lines would pass for roads."""
    side, kinds = QgsLayoutItemMapGrid.BorderSide, QgsLayoutItemMapGrid
    grid.setEnabled(True)
    grid.setIntervalX(step_m)
    grid.setIntervalY(step_m)
    grid.setStyle(kinds.GridStyle.Cross)
    grid.setCrossLength(1.5)
    grid.setLineSymbol(line(INK, 0.12))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(0)
    grid.setAnnotationTextFormat(Type(6.5).text_format())
    grid.setAnnotationDirection(kinds.AnnotationDirection.Vertical, side.Left)
    for hidden in (side.Right, side.Bottom):
        grid.setAnnotationDisplay(kinds.DisplayMode.HideAll, hidden)


def _add_index(layout: QgsPrintLayout, box: QRectF, layers: MapLayers) -> None:
    index = items.add_map(layout, box, "sheet index", layers.coverage)
    show_in(index, [layers.of_the_index()])
    everything = f"layer_property('{layers.coverage.id()}', 'extent')"
    with_margin = f"buffer({everything}, bounds_height({everything}) / 30)"
    edges = {
        "x_min": _DEFINED.MapXMin,
        "x_max": _DEFINED.MapXMax,
        "y_min": _DEFINED.MapYMin,
        "y_max": _DEFINED.MapYMax,
    }
    for edge, defined in edges.items():
        index.dataDefinedProperties().setProperty(
            defined, QgsProperty.fromExpression(f"{edge}({with_margin})")
        )


def _add_stamp(layout: QgsPrintLayout, frame: QRectF, printed: PrintedMap, notes_room: float) -> None:
    """Blank until a run brings another legend, scale or paper, or notes that no longer fit."""
    digest = hashlib.md5(printed.pages[0]["drawing"].encode(), usedforsecurity=False).hexdigest()
    most_letters = int(max(notes_room, 1) * len(printed.longest("notes")))
    is_current = " AND ".join(
        [
            f"md5({of_sheet('drawing')}) = '{digest}'",
            f"{of_sheet('scale')} = {printed.pages[0]['scale']}",
            f"length({of_sheet('notes')}) <= {most_letters}",
        ]
    )
    warning = tr("This layout no longer fits the results. Press Print layout for a new one.")
    text = f"[% if(try({is_current}), '', {QgsExpression.quotedString(warning)}) %]"
    box = QRectF(frame.left() + 10, frame.top() + 10, frame.width() - 20, 30)
    stamp = items.add_label(layout, text, box, Type(22, bold=True, colour=_ALERT), "out of date")
    stamp.setHAlign(Qt.AlignmentFlag.AlignHCenter)
    stamp.setLocked(True)  # a click should reach the map under it
