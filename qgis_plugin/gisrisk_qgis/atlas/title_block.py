"""The title block beside the map. Its words are fields of the sheets, and so follow each run."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import (
    QgsLayoutItemMap,
    QgsLayoutItemPolyline,
    QgsLayoutItemScaleBar,
    QgsLineSymbol,
    QgsPrintLayout,
)
from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QPolygonF

from ..results.palette import INK
from ..results.symbols import fill, line
from . import items
from .items import Type
from .pages import PrintedMap, of_sheet
from .symbols import area_symbol, line_symbol

SOFT = "#4a545d"
_ZOOMS = (1.0, 0.92, 0.85, 0.78, 0.7, 0.62, 0.55, 0.45)
_PAD_MM, _SWATCH_MM, _ARROW_MM, _INDEX_MM, _SIGNATURE_MM = 3.5, 8, 10, 30, 8
_HEADING, _TEXT, _SMALL = Type(7.5, bold=True), Type(7.5), Type(6.5, colour=SOFT)
_SPARE = 1.15  # room for the notes of a later run


def fitted_title_block(view: QgsLayoutItemMap, printed: PrintedMap, box: QRectF) -> TitleBlock:
    """With the largest type that leaves the notes their room."""
    for zoom in _ZOOMS:
        block = TitleBlock(view, printed, box, zoom)
        if block.notes_room >= _SPARE:
            break
    return block


class TitleBlock:
    """Measured when it is made. `draw` adds its items to the layout."""

    def __init__(self, view: QgsLayoutItemMap, printed: PrintedMap, box: QRectF, zoom: float) -> None:
        self._view, self._printed, self._box, self._zoom = view, printed, box, zoom
        self._layout: QgsPrintLayout = view.layout()
        self._left, self._width = box.left() + _PAD_MM, box.width() - 2 * _PAD_MM
        self._steps: list[Callable[[], Any]] = []
        self.index: QRectF | None = None  # the place for a small map of all sheets
        self._y = 0.0
        self._signature()  # only to learn its height
        self._steps, signature_top = [], box.bottom() - self._y
        self._y = box.top() + _PAD_MM
        self._head()
        self._legend()
        notes_mm = max(self._height(page["notes"], _SMALL) for page in printed.pages)
        self.notes_room = (signature_top - self._y) / notes_mm  # as a multiple of what they take now
        self._field("notes", _SMALL, height=max(signature_top - self._y, notes_mm))
        self._y = signature_top
        self._signature()

    def draw(self) -> None:
        items.add_box(self._layout, self._box, fill("white", INK, 0.3)).setId("title block")
        for step in self._steps:
            step()

    def _head(self) -> None:
        self._field("title", Type(13, bold=True), gap=0.5)
        self._field("subject", Type(10, bold=True))
        self._field("study", Type(9))
        self._rule()
        arrow = QRectF(self._left + self._width - 0.7 * _ARROW_MM, self._y, 0.7 * _ARROW_MM, _ARROW_MM)
        self._steps.append(partial(items.add_north_arrow, self._layout, self._view, arrow))
        self._field("sheet_name", Type(9, bold=True), gap=0.3)
        self._field("scale_text", Type(9))
        self._steps.append(partial(self._add_scale_bar, self._y))
        self._y += 8
        if len(self._printed.pages) > 1:
            self.index = QRectF(self._left, self._y, self._width, _INDEX_MM * self._zoom)
            self._y = self.index.bottom()
        self._rule()

    def _legend(self) -> None:
        for entry in self._printed.drawing["legend"]:
            if entry["symbol"] is None:
                self._write(entry["title"], _HEADING, gap=1.5)
                continue
            self._swatch(entry["symbol"], 5 if entry["detail"] else 3, entry["is_line"])
            self._write(entry["title"], _TEXT, _SWATCH_MM + 2, gap=0 if entry["detail"] else 0.8)
            self._write(entry["detail"], _SMALL, _SWATCH_MM + 2)
        if self._printed.longest("contour_text"):
            self._swatch(self._printed.drawing["contours"][1], 3, is_line=True)
            self._field("contour_text", _TEXT, _SWATCH_MM + 2)
        self._rule()

    def _signature(self) -> None:
        self._field("warnings", _TEXT)
        self._field("disclaimer", _HEADING)
        self._rule()
        self._field("author", _TEXT)
        self._field("date", _TEXT)
        self._rule()
        self._field("checked", _SMALL, gap=_SIGNATURE_MM)

    def _height(self, text: str, type_: Type, indent: float = 0) -> float:
        return self._zoomed(type_).height_mm(text, self._width - indent) if text else 0

    def _zoomed(self, type_: Type) -> Type:
        return type_._replace(points=type_.points * self._zoom)

    def _field(self, name: str, type_: Type, indent: float = 0, gap: float = 1, height: float = 0) -> None:
        height = height or self._height(self._printed.longest(name), type_, indent)
        self._label(f"[% {of_sheet(name)} %]", name, type_, indent, height, gap)

    def _write(self, text: str, type_: Type, indent: float = 0, gap: float = 1) -> None:
        self._label(items.literal(text), "", type_, indent, self._height(text, type_, indent), gap)

    def _label(self, text: str, name: str, type_: Type, indent: float, height: float, gap: float) -> None:
        if height:
            box = QRectF(self._left + indent, self._y, self._width - indent, height + gap * self._zoom)
            self._steps.append(partial(items.add_label, self._layout, text, box, self._zoomed(type_), name))
            self._y = box.bottom()

    def _swatch(self, paper: dict[str, Any], height: float, is_line: bool) -> None:
        box = QRectF(self._left, self._y, _SWATCH_MM, height * self._zoom)
        if is_line:
            self._steps.append(
                lambda: self._add_line(box.left(), box.right(), box.center().y(), line_symbol(paper))
            )
        else:
            self._steps.append(lambda: items.add_box(self._layout, box, area_symbol(paper)))

    def _rule(self) -> None:
        y = self._y + self._zoom
        self._steps.append(lambda: self._add_line(self._box.left(), self._box.right(), y, line(INK, 0.15)))
        self._y += 3 * self._zoom

    def _add_line(self, left: float, right: float, y: float, symbol: QgsLineSymbol) -> None:
        stroke = QgsLayoutItemPolyline(QPolygonF([QPointF(left, y), QPointF(right, y)]), self._layout)
        stroke.setSymbol(symbol)
        self._layout.addLayoutItem(stroke)

    def _add_scale_bar(self, top: float) -> None:
        bar = QgsLayoutItemScaleBar(self._layout)
        bar.setStyle("Single Box")
        bar.setLinkedMap(self._view)
        bar.setTextFormat(Type(6.5).text_format())
        bar.setUnitLabel("m")
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(2)
        bar.setUnitsPerSegment(self._printed.drawing["bar_m"] / 2)
        bar.setHeight(1.5)
        bar.setLabelBarSpace(1)
        bar.setBoxContentSpace(0)
        bar.update()
        items.place(self._layout, bar, self._left, top)
        bar.resizeToMinimumWidth()
