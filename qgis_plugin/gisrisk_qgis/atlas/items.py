"""Items of a layout, placed in millimetres from the page's upper left corner."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import (
    QgsFillSymbol,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemShape,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from ..results.palette import INK

_FAMILY = "DejaVu Sans"  # the PDF's; a system that lacks it takes its own
_MM_PER_POINT = 25.4 / 72
_MEASURED_PIXELS = 200  # large, so that hinting does not count
_SLACK = 0.97  # of a line's width, since QGIS may break it a little sooner


class Type(NamedTuple):
    points: float
    bold: bool = False
    colour: str = INK

    def font(self) -> QFont:
        font = QFont(_FAMILY)
        font.setPointSizeF(self.points)
        font.setBold(self.bold)
        return font

    def text_format(self) -> QgsTextFormat:
        text_format = QgsTextFormat.fromQFont(self.font())
        text_format.setColor(QColor(self.colour))
        return text_format

    def height_mm(self, text: str, width_mm: float) -> float:
        font, per_mm = self.font(), _MEASURED_PIXELS / (self.points * _MM_PER_POINT)
        font.setPixelSize(_MEASURED_PIXELS)
        room = QRectF(0, 0, _SLACK * width_mm * per_mm, 1e7)
        return QFontMetricsF(font).boundingRect(room, Qt.TextFlag.TextWordWrap, text).height() / per_mm


def new_layout(name: str, paper_mm: tuple[float, float], project: QgsProject) -> QgsPrintLayout:
    """Under a name that no other has. It is not yet among the project's layouts."""
    taken = {layout.name() for layout in project.layoutManager().layouts()}
    names = [name, *(f"{name} ({number})" for number in range(2, len(taken) + 2))]
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*paper_mm))
    layout.setName(next(each for each in names if each not in taken))
    return layout


def place(layout: QgsPrintLayout, item: QgsLayoutItem, left: float, top: float, *size: float) -> None:
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(left, top))
    if size:
        item.attemptResize(QgsLayoutSize(*size))


def literal(text: str) -> str:
    """A label would run what stands between [% and %]."""
    return text.replace("[%", "[ %")


def add_label(
    layout: QgsPrintLayout, text: str, box: QRectF, type_: Type, name: str = ""
) -> QgsLayoutItemLabel:
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    label.setId(name)
    if hasattr(label, "setTextFormat"):  # from QGIS 3.24
        label.setTextFormat(type_.text_format())
    else:
        label.setFont(type_.font())
        label.setFontColor(QColor(type_.colour))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    place(layout, label, *box.getRect())
    return label


def add_box(layout: QgsPrintLayout, box: QRectF, symbol: QgsFillSymbol) -> QgsLayoutItemShape:
    shape = QgsLayoutItemShape(layout)
    shape.setShapeType(QgsLayoutItemShape.Shape.Rectangle)
    shape.setSymbol(symbol)
    place(layout, shape, *box.getRect())
    return shape


def add_map(layout: QgsPrintLayout, box: QRectF, name: str, layer: QgsMapLayer) -> QgsLayoutItemMap:
    """In the layer's coordinate system: the DEM's, in which a scale is true."""
    view = QgsLayoutItemMap(layout)
    view.setId(name)
    view.setCrs(layer.crs())
    view.setRect(0, 0, 1, 1)  # given its full size here, it would skip the resizing and record none
    view.setExtent(QgsRectangle(layer.extent()))  # a map with no extent cannot be resized
    place(layout, view, *box.getRect())
    view.zoomToExtent(layer.extent())
    view.setKeepLayerSet(True)
    return view


def add_north_arrow(layout: QgsPrintLayout, view: QgsLayoutItemMap, box: QRectF) -> None:
    arrow = QgsLayoutItemPicture(layout)
    arrow.setPicturePath(":/images/north_arrows/layout_default_north_arrow.svg")
    arrow.setLinkedMap(view)
    place(layout, arrow, *box.getRect())
