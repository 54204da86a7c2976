"""A page of a PDF, drawn in millimetres from its lower left corner.

It speaks to matplotlib's PDF renderer itself, since laying out axes would cost more than the maps.
"""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, TransformedPath

from gisrisk.core.grid import Bounds
from gisrisk.drawing.palette import Stripes
from gisrisk.drawing.style import INK

MM_PER_POINT = 25.4 / 72
_TO_POINTS = Affine2D().scale(1 / MM_PER_POINT)
_TYPESET: WeakKeyDictionary[Any, dict[object, bytes]] = WeakKeyDictionary()  # by PDF file


class Symbol(NamedTuple):
    fill: str | None = None
    edge: str | None = None
    width_mm: float = 0.1
    dashes_mm: tuple[float, ...] = ()
    stripes: Stripes | None = None


class Font(NamedTuple):
    points: float
    bold: bool = False
    colour: str = INK

    def width_mm(self, text: str) -> float:
        return self.points * MM_PER_POINT * sum(_advance(letter, self.bold) for letter in text)

    def wrapped(self, text: str, width_mm: float) -> list[str]:
        """Lines that fit. A word that is too long by itself is cut."""
        lines: list[str] = []
        line = ""
        for word in filter(None, text.replace("\n", " ").replace("\t", " ").split(" ")):
            if line and self.width_mm(f"{line} {word}") > width_mm:
                lines, line = [*lines, line], ""
            line = f"{line} {word}" if line else word
            while len(line) > 1 and self.width_mm(line) > width_mm:
                fitting = max(1, int(0.8 * len(line) * width_mm / self.width_mm(line)))
                lines, line = [*lines, line[:fitting]], line[fitting:]
        return [*lines, line] if line else lines


@cache
def _face(points: float, bold: bool) -> FontProperties:
    return FontProperties(family=["DejaVu Sans"], size=points, weight="bold" if bold else "normal")


@lru_cache(maxsize=4096)
def _advance(letter: str, bold: bool) -> float:
    """In units of the font's size. Measured between bars, since a space has no ink."""
    around, bars = (
        text_to_path.get_text_width_height_descent(text, _face(1.0, bold), False)[0]
        for text in (f"|{letter}|", "||")
    )
    return around - bars


def _typeset(renderer: Any, pen: GraphicsContextBase, text: str, font: Font, angle: float) -> bytes:
    """The PDF's operators for a text at the origin. Most lines recur on every sheet, and type is slow."""
    file, key = renderer.file, (text, font, angle)
    known = _TYPESET.setdefault(file, {})
    if key not in known:
        stream, file.currentstream = file.currentstream, io.BytesIO()
        try:
            renderer.draw_text(pen, 0, 0, text, _face(font.points, font.bold), angle)
            known[key] = file.currentstream.getvalue()
        finally:
            file.currentstream = stream
    return known[key]


def path_of(lines: Iterable[np.ndarray]) -> Path | None:
    """One path of these lines or rings; None if there are none."""
    lines = list(lines)
    if not lines:
        return None
    vertices = (np.concatenate(lines) / MM_PER_POINT).round(1) * MM_PER_POINT  # short numbers in the file
    codes = np.full(len(vertices), Path.LINETO)
    codes[np.cumsum([0, *map(len, lines[:-1])])] = Path.MOVETO
    return Path(vertices, codes)


def rectangle(box: Bounds) -> Path:
    left, bottom, right, top = box
    return Path([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)], closed=True)


class Page(Artist):
    """What is drawn later lies on top. Text is never read as mathematics."""

    def __init__(self) -> None:
        super().__init__()
        self._steps: list[tuple[Callable[[RendererBase, GraphicsContextBase], None], Bounds | None]] = []
        self._clip: Bounds | None = None

    @contextmanager
    def within(self, box: Bounds) -> Iterator[None]:
        self._clip = box
        yield
        self._clip = None

    def add(self, other: "Page") -> None:
        self._steps += other._steps

    def shape(self, path: Path | None, symbol: Symbol) -> None:
        if path is None:
            return
        if stripes := symbol.stripes:
            self.shape(path, Symbol(stripes.between or symbol.fill))
            low, high = path.vertices.min(axis=0), path.vertices.max(axis=0)  # type: ignore[union-attr]
            lines = path_of(stripes.across(*(high - low)) + low)
            if lines is not None:
                self._paint(lines, Symbol(None, stripes.colour, stripes.width_mm), inside=path)
            symbol = symbol._replace(fill=None)
        if symbol.fill or symbol.edge:
            self._paint(path, symbol)

    def line(self, points: Iterable[tuple[float, float]], symbol: Symbol) -> None:
        self._paint(Path(list(points)), symbol)

    def _paint(self, path: Path, symbol: Symbol, inside: Path | None = None) -> None:
        def step(renderer: RendererBase, pen: GraphicsContextBase) -> None:
            pen.set_foreground(symbol.edge or "black")
            pen.set_linewidth(symbol.width_mm / MM_PER_POINT if symbol.edge else 0)
            pen.set_joinstyle("round")
            if symbol.dashes_mm:
                pen.set_dashes(0, [length / MM_PER_POINT for length in symbol.dashes_mm])
            if inside is not None:
                pen.set_clip_path(TransformedPath(inside, _TO_POINTS))
            renderer.draw_path(pen, path, _TO_POINTS, to_rgba(symbol.fill) if symbol.fill else None)

        self._steps.append((step, self._clip))

    def text(self, x: float, y: float, text: str, font: Font, anchor: float = 0, angle: float = 0) -> None:
        """On a baseline through the point. `anchor` is the share of the text that lies before it."""
        back = anchor * font.width_mm(text)
        left, bottom = x - back * np.cos(np.radians(angle)), y - back * np.sin(np.radians(angle))

        def step(renderer: Any, pen: GraphicsContextBase) -> None:
            pen.set_foreground(font.colour)
            renderer.check_gc(pen, pen.get_rgb())
            shift = f"q 1 0 0 1 {left / MM_PER_POINT:.2f} {bottom / MM_PER_POINT:.2f} cm\n".encode()
            renderer.file.write(shift + _typeset(renderer, pen, text, font, angle) + b"Q\n")

        self._steps.append((step, self._clip))

    def tag(self, x: float, y: float, text: str, font: Font) -> None:
        """Text on a white plate, centred on the point."""
        across, up = font.width_mm(text) / 2 + 0.8, 0.65 * font.points * MM_PER_POINT
        self.shape(rectangle((x - across, y - up, x + across, y + up)), Symbol("white", font.colour, 0.15))
        self.text(x, y - 0.55 * up, text, font, 0.5)

    def image(self, pixels: np.ndarray, box: Bounds) -> None:
        """RGBA bytes, with the bottom row first. The PDF holds one array once, however many pages show it."""
        left, bottom, right, top = np.divide(box, MM_PER_POINT)
        stretch = Affine2D().scale(right - left, top - bottom)

        def step(renderer: RendererBase, pen: GraphicsContextBase) -> None:
            renderer.draw_image(pen, left, bottom, pixels, stretch)

        self._steps.append((step, self._clip))

    def draw(self, renderer: Any) -> None:
        clips = {box: Bbox.from_extents(*np.divide(box, MM_PER_POINT)) for _, box in self._steps if box}
        for step, box in self._steps:
            pen = renderer.new_gc()
            pen.set_clip_rectangle(clips[box] if box else None)
            step(renderer, pen)
            pen.restore()

    def as_figure(self, width_mm: float, height_mm: float) -> Figure:
        figure = Figure(figsize=(width_mm / 25.4, height_mm / 25.4))
        figure.set_layout_engine("none")
        figure.add_artist(self)
        return figure
