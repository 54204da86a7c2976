"""Maps as SVG inside the report: sharp in print, and the ground is stored once for all maps of a view."""

import base64
import io
from collections.abc import Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
from markupsafe import Markup
from matplotlib.colors import to_rgba_array
from matplotlib.image import imsave

from gisrisk.drawing.palette import PERIMETER, Stripes
from gisrisk.drawing.style import INK
from gisrisk.drawing.view import View, footprints, round_down, strokes

WIDTH = 2000  # drawing units across a map; coordinates are whole units
_HATCH_SPACING = 20
_UNITS_PER_MM = 8  # on a map that is 25 cm wide


class Key(NamedTuple):
    """An entry of a legend. `shape` is "area", "hatch", "dot", "line", "dots", "dashes" or "chain"."""

    shape: str
    colour: str
    label: str
    stripes: Stripes | None = None  # over an area

    @property
    def striping(self) -> Markup:
        """In a symbol of 44 by 28 units."""
        return _stripe_lines(self.stripes, 44, 28, 5) if self.stripes else Markup()


PERIMETER_KEY = Key("chain", PERIMETER, "Perimeter of the zoning")


def _stripe_lines(stripes: Stripes, width: int, height: int, per_mm: float) -> Markup:
    ends = stripes.across(width, height, per_mm) * [1, -1] + [0, height]
    path = "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*line.ravel()) for line in ends)
    element = Markup('<path d="{}" stroke="{}" stroke-width="{:.1f}"/>')
    return element.format(path, stripes.colour, max(stripes.width_mm * per_mm, 1.5))


def data_uri(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


class Canvas:
    """Draws on one view. Each method gives a piece of SVG, and users' text in it is escaped."""

    def __init__(
        self,
        name: str,
        view: View,
        buildings: gpd.GeoDataFrame | None,
        roads: gpd.GeoDataFrame | None,
        perimeter: gpd.GeoDataFrame | None = None,
    ) -> None:
        self.name, self.view = name, view
        self.per_metre = WIDTH / view.size[0]
        self.height = round(view.size[1] * self.per_metre)
        self._buildings, self._roads, self._perimeter = buildings, roads, perimeter
        self._hatched: dict[str, int] = {}  # the outlines that were hatched, and their numbers

    def definitions(self) -> Markup:
        """What every map of this view refers to."""
        built = Markup()
        if self._roads is not None:
            built += self.lines(self._roads.geometry, "#4d4d4d", 2.2)
        if self._buildings is not None:
            built += self.areas(footprints(self._buildings), INK, INK, width=1)
        if self._perimeter is not None:
            built += self.lines(self._perimeter.geometry, PERIMETER, 4, "26 10 1 10")
        ground = self._image(np.dstack([self.view.relief] * 3), "jpeg")
        # Real lines, since browsers print a pattern as a faint image.
        starts = range(0, WIDTH + self.height, _HATCH_SPACING)
        diagonals = "".join(f"M{x} 0l-{self.height} {self.height}" for x in starts)
        clip = Markup('<clipPath id="{}-clip{}"><path d="{}"/></clipPath>')
        return Markup(
            '<g id="{0}-ground">{1}</g><g id="{0}-built">{2}</g><g id="{0}-hatch">'
            '<rect width="{3}" height="{4}" fill="#fff" fill-opacity="0.4"/><path class="hatch" d="{5}"/></g>'
        ).format(self.name, ground, built, WIDTH, self.height, diagonals) + Markup().join(
            clip.format(self.name, number, outline) for outline, number in self._hatched.items()
        )

    def hatching(self, shapes: np.ndarray | gpd.GeoSeries) -> Markup:
        number = self._hatched.setdefault(self._path(shapes), len(self._hatched))
        return Markup('<use href="#{0}-hatch" clip-path="url(#{0}-clip{1})"/>').format(self.name, number)

    def striped(self, shapes: np.ndarray | gpd.GeoSeries, stripes: Stripes) -> Markup:
        number = self._hatched.setdefault(self._path(shapes), len(self._hatched))
        return Markup('<g clip-path="url(#{}-clip{})"><rect width="{}" height="{}" fill="{}"/>{}</g>').format(
            self.name,
            number,
            WIDTH,
            self.height,
            stripes.between or "none",
            _stripe_lines(stripes, WIDTH, self.height, _UNITS_PER_MM),
        )

    def translucent(self, pieces: Sequence[Markup], opacity: float) -> Markup:
        """As one layer, so that overlapping colours do not mix."""
        return Markup('<g opacity="{}">{}</g>').format(opacity, Markup().join(pieces))

    def built(self) -> Markup:
        """Roads, buildings and the perimeter."""
        return Markup('<use href="#{}-built"/>').format(self.name)

    def compose(self, pieces: Sequence[Markup], title: str, zoom: float = 1.0) -> Markup:
        """A whole map. `zoom` enlarges the scale bar and the arrow, on a map that is shown small."""
        return Markup(
            '<svg class="map" viewBox="0 0 {0} {1}" style="--aspect: {2:.3f}" role="img" aria-label="{3}">'
            '<use href="#{4}-hatch"/><use href="#{4}-ground"/>{5}{6}</svg>'
        ).format(
            WIDTH,
            self.height,
            WIDTH / self.height,
            title,
            self.name,
            Markup().join(pieces),
            self._furniture(zoom),
        )

    def classes(self, classes: np.ndarray, colours: Sequence[str], opacity: float = 0.8) -> Markup:
        """An image on the view's grid: each pixel's position in `colours`, or -1 for none."""
        palette = np.vstack([to_rgba_array(colours, opacity), np.zeros(4)])
        return self._image((255 * palette).astype(np.uint8)[classes], "png")

    def areas(
        self, shapes: np.ndarray | gpd.GeoSeries, fill: str, edge: str, opacity: float = 1, width: float = 2
    ) -> Markup:
        element = Markup('<path d="{}" fill="{}" fill-opacity="{}" stroke="{}" stroke-width="{}"/>')
        return element.format(self._path(shapes), fill, opacity, edge, width)

    def lines(
        self, shapes: np.ndarray | gpd.GeoSeries, colour: str, width: float, dashes: str = "none"
    ) -> Markup:
        element = Markup('<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}"/>')
        return element.format(self._path(shapes), colour, width, dashes)

    def dots(self, points: np.ndarray, fill: str, radius: float, edge: str = INK) -> Markup:
        """Round caps on strokes of no length, which take far less text than circles."""
        path = "".join(f"M{x} {y}h0" for x, y in self._units(points[self.shows(points)]).tolist())
        element = Markup('<path d="{}" stroke="{}" stroke-width="{}"/>')
        return element.format(path, edge, 2 * radius + 3) + element.format(path, fill, 2 * radius)

    def labels(self, points: np.ndarray, texts: Sequence[str], size: float = 30) -> Markup:
        """Each text beside its point, where it covers no earlier one; left out if there is no such place."""
        pieces = []
        taken: list[tuple[float, float, float]] = []
        for (x, y), text, shown in zip(self._units(points).tolist(), texts, self.shows(points), strict=True):
            width, gap = 0.68 * size * len(text), 0.5 * size
            for left, top in [(x + dx, y + dy) for dy in (-1.4 * size, gap) for dx in (gap, -width - gap)]:
                inside = 0 <= left <= WIDTH - width and 0 <= top <= self.height - size
                free = all(left > r or left + width < a or abs(top - t) > size for a, r, t in taken)
                if shown and inside and free:
                    taken.append((left, left + width, top))
                    element = Markup('<text class="label" x="{:.0f}" y="{:.0f}" font-size="{}">{}</text>')
                    pieces.append(element.format(left, top + 0.85 * size, size, text))
                    break
        return Markup().join(pieces)

    def shows(self, points: np.ndarray) -> np.ndarray:
        return np.all((points >= self.view.bounds[:2]) & (points <= self.view.bounds[2:]), axis=1)

    def _units(self, points: np.ndarray) -> np.ndarray:
        west, _, _, north = self.view.bounds
        return np.round((points - [west, north]) * [self.per_metre, -self.per_metre]).astype(np.int64)

    def _path(self, shapes: np.ndarray | gpd.GeoSeries) -> str:
        moves = []
        for line in strokes(self.view.clip(shapes)):
            units = self._units(line)
            steps = np.diff(units, axis=0)
            text = " ".join(map(str, steps[steps.any(axis=1)].ravel().tolist())) or "0 0"
            moves.append(f"M{units[0, 0]} {units[0, 1]}l{text}")
        return "".join(moves).replace(" -", "-")

    def _image(self, pixels: np.ndarray, kind: str) -> Markup:
        if not pixels.size:
            return Markup()
        file = io.BytesIO()
        options = {"quality": 80 if len(pixels) > 500 else 95} if kind == "jpeg" else {"compress_level": 4}
        imsave(file, pixels, format=kind, pil_kwargs=options)
        west, south, east, north = self.view.grid.bounds
        (left, top), (right, bottom) = self._units(np.array([[west, north], [east, south]])).tolist()
        return Markup(
            '<image class="{}" x="{}" y="{}" width="{}" height="{}" preserveAspectRatio="none" href="{}"/>'
        ).format(kind, left, top, right - left, bottom - top, data_uri(file.getvalue(), kind))

    def _furniture(self, zoom: float) -> Markup:
        """The scale bar and the north arrow."""
        metres = round_down(self.view.size[0] / 4)
        length = metres * self.per_metre / zoom
        return Markup(
            '<g class="furniture" transform="translate(24 {bottom}) scale({zoom})">'
            '<rect class="plate" y="-74" width="{plate:.0f}" height="74" rx="6"/>'
            '<rect class="bar" x="20" y="-26" width="{length:.1f}" height="11"/>'
            '<rect x="20" y="-26" width="{half:.1f}" height="11"/><text x="20" y="-37">0</text>'
            '<text x="{end:.0f}" y="-37" text-anchor="end">{label}</text></g>'
            '<g class="furniture" transform="translate({right} 24) scale({zoom})">'
            '<rect class="plate" x="-64" width="64" height="112" rx="6"/>'
            '<text x="-32" y="34" text-anchor="middle">N</text><path d="M-32 42l17 58l-17-14l-17 14z"/></g>'
        ).format(
            bottom=self.height - 24,
            right=WIDTH - 24,
            zoom=zoom,
            plate=length + 40,
            length=length,
            half=length / 2,
            end=length + 20,
            label=f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m",
        )
