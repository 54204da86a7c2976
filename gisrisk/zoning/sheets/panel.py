"""The title block beside the map, filled from the top."""

from collections.abc import Sequence

import numpy as np
from matplotlib.path import Path

from gisrisk.core.grid import Bounds
from gisrisk.drawing.paper import MM_PER_POINT, Font, Page, Symbol, rectangle
from gisrisk.drawing.style import GREY, INK
from gisrisk.zoning.sheets.layout import Sheet, bar_metres
from gisrisk.zoning.sheets.themes import Entry

SOFT = "#4a545d"
_PAD_MM, _SWATCH_MM, _LEADING = 3.5, 8, 1.25
_RULE = Symbol(None, INK, 0.15)


class Panel:
    """`zoom` shrinks its type and its gaps."""

    def __init__(self, box: Bounds, zoom: float) -> None:
        self.page, self.box, self.zoom = Page(), box, zoom
        self.left, self.right, self.y = box[0] + _PAD_MM, box[2] - _PAD_MM, box[3] - _PAD_MM
        self.page.shape(rectangle(box), Symbol(None, INK, 0.3))

    @property
    def fits(self) -> bool:
        return self.y >= self.box[1]

    def write(self, text: str, font: Font, indent: float = 0, gap: float = 1.0) -> None:
        font = font._replace(points=font.points * self.zoom)
        size_mm, lines = font.points * MM_PER_POINT, font.wrapped(text, self.right - self.left - indent)
        for line in lines:
            self.page.text(self.left + indent, self.y - 0.9 * size_mm, line, font)
            self.y -= _LEADING * size_mm
        self.y -= gap * self.zoom * bool(lines)

    def rule(self) -> None:
        self.y -= self.zoom
        self.page.line([(self.box[0], self.y), (self.box[2], self.y)], _RULE)
        self.y -= 2 * self.zoom

    def key(self, entry: Entry) -> None:
        if entry.symbol is None:
            self.write(entry.title, Font(7.5, bold=True), gap=1.5)
            return
        height, right = (5 if entry.detail else 3) * self.zoom, self.left + _SWATCH_MM
        if entry.is_line:
            self.page.line([(self.left, self.y - height / 2), (right, self.y - height / 2)], entry.symbol)
        else:
            self.page.shape(rectangle((self.left, self.y - height, right, self.y)), entry.symbol)
        self.write(entry.title, Font(7.5), _SWATCH_MM + 2, gap=0 if entry.detail else 0.8)
        self.write(entry.detail, Font(6.5, colour=SOFT), _SWATCH_MM + 2)

    def scale_bar(self, scale: int, half: str, whole: str) -> None:
        length, top = 1000 * bar_metres(scale) / scale, self.y - 0.5
        for part in range(4):
            left = self.left + part * length / 4
            symbol = Symbol("white" if part % 2 else INK, INK, 0.15)
            self.page.shape(rectangle((left, top - 1.5, left + length / 4, top)), symbol)
        for share, label in ((0, "0"), (0.5, half), (1, whole)):
            self.page.text(self.left + share * length, top - 4.3, label, Font(6.5), 0.5)
        self.y -= 6

    def north_arrow(self) -> None:
        """At the right of what is written next."""
        x, tip = self.right - 3, self.y - 3
        self.page.text(x, tip + 0.6, "N", Font(7.5, bold=True), 0.5)
        self.page.shape(Path([(x, tip), (x + 2, tip - 7), (x, tip - 5.5), (x - 2, tip - 7)]), Symbol(INK))

    def sheet_index(self, sheets: Sequence[Sheet], own: Sheet) -> None:
        corners = np.reshape([sheet.bounds for sheet in sheets], (-1, 2, 2))
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        per_metre = min(np.array([self.right - self.left, 30 * self.zoom]) / (high - low))
        width, height = (high - low) * per_metre
        boxes = (corners - low) * per_metre + [(self.left + self.right - width) / 2, self.y - height]
        self.page.shape(rectangle(boxes[sheets.index(own)].ravel()), Symbol("#c9ced3"))
        for sheet, box in zip(sheets, boxes, strict=True):
            self.page.shape(rectangle(box.ravel()), Symbol(None, INK if sheet == own else GREY, 0.15))
            font = Font(min(7.0, round(1.6 * np.ptp(box[:, 1]), 1)), bold=sheet == own)
            x, y = box.mean(axis=0)
            self.page.text(x, y - 0.13 * font.points, str(sheet.number), font, 0.5)
        self.y -= height + self.zoom

    def sink(self, height_mm: float) -> None:
        """Leaves this much for what follows, at the foot of the panel."""
        self.y = min(self.y, self.box[1] + height_mm)
