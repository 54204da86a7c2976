"""The zoning map, as a PDF at a true scale."""

import math
import textwrap
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Polygon, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.ticker import FuncFormatter, MultipleLocator

from gisrisk import __version__
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.grid import Bounds
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.drawing.style import GREY, INK, plain
from gisrisk.drawing.view import View, footprints, placed, round_down, strokes
from gisrisk.errors import counted
from gisrisk.zoning.legend import (
    DISCLAIMER,
    RESIDUAL,
    RESIDUAL_COLOUR,
    RESIDUAL_OPACITY,
    WEAK_LINE,
    ZoneKey,
    residual_hazard,
    zone_keys,
)
from gisrisk.zoning.summary import ZoningSummary

PAPERS_MM = {"A4": (297, 210), "A3": (420, 297), "A2": (594, 420), "A1": (841, 594), "A0": (1189, 841)}
MAX_SHEETS = 50
_SCALES = [int(step * 10**power) for power in range(2, 8) for step in (1, 2, 2.5, 5, 7.5)]
_MARGIN_MM, _BLOCK_MM = 13, 68
_MM_PER_INCH = 25.4
_ZONE_OPACITY = 0.55
_CONTOUR = "#7a5c3a"
_LINES: dict[str, tuple[str, dict[str, Any]]] = {
    "weak_lines": (WEAK_LINE, {"edgecolor": "black", "linewidth": 1.0, "linestyle": (0, (1, 1.4))}),
    "parcels": ("Parcel", {"edgecolor": "#555555", "linewidth": 0.2}),
    "roads": ("Road", {"edgecolor": "#3c3c3c", "linewidth": 0.7}),
}


@dataclass(frozen=True, kw_only=True)
class ZonedSite:
    """What the map shows, and what its title block says."""

    dem: Raster
    exhibits: Exhibits
    zoning: Mapping[str, ZoningSummary]  # by hazard, as are the caveats
    caveats: Mapping[str, str | None]
    title: str
    seed: int
    warnings: int


@dataclass(frozen=True)
class _Sheet:
    view: View
    scale: int
    paper: str
    number: int
    count: int


def write_zoning_map(site: ZonedSite, path: Path, scale: int | None = None, paper: str = "A3") -> None:
    """A page for each zoned hazard; or as many sheets as the zones need at 1:`scale`."""
    layers = {
        name: placed(site.exhibits.layers.get(name), site.dem.grid.crs)
        for name in ("zones", "buildings", *_LINES)
    }
    zones = layers["zones"]
    if zones is None:
        raise ValueError("The site has no zones.")
    sheets = _sheets(site, zones[zones["h_class"].notna()], scale, paper)
    metadata = {
        "Title": site.title or "Hazard zones",
        "Creator": f"gisrisk {__version__}",
        "CreationDate": None,
    }
    with (
        rc_context({"pdf.fonttype": 42, "hatch.linewidth": 0.3}),
        warnings.catch_warnings(),
        PdfPages(path, metadata=metadata) as pages,
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for hazard in site.zoning:
            shown = {
                name: layer[layer["hazard"] == hazard] if name in ("zones", "weak_lines") else layer
                for name, layer in layers.items()
                if layer is not None
            }
            for sheet in sheets:
                pages.savefig(_page(site, hazard, shown, sheet))


def _frame_mm(paper: str) -> np.ndarray:
    return np.array(PAPERS_MM[paper]) - [3 * _MARGIN_MM - 4 + _BLOCK_MM, 2 * _MARGIN_MM]


def _sheets(site: ZonedSite, zoned: gpd.GeoDataFrame, scale: int | None, paper: str) -> list[_Sheet]:
    frame = _frame_mm(paper)
    low, high = np.reshape(zoned.total_bounds if len(zoned) else site.dem.grid.bounds, (2, 2))
    fitting = next(step for step in _SCALES if step >= max(1000, *(1000 * (high - low) / frame)))
    size = frame * (scale or fitting) / 1000
    cols, rows = np.ceil((high - low) / size).astype(int)
    col, row = np.meshgrid(np.arange(cols), np.arange(rows)[::-1])
    corners = (low + high - size * [cols, rows]) / 2 + size * np.column_stack([col.ravel(), row.ravel()])
    if len(corners) == 1:
        first, last = np.reshape(site.dem.grid.bounds, (2, 2))
        corners = np.where(
            size < last - first, np.clip(corners, first, last - size), (first + last - size) / 2
        )
    boxes = shapely.box(*corners.T, *(corners + size).T)
    if len(zoned):
        boxes = boxes[np.unique(shapely.STRtree(boxes).query(zoned.geometry.to_numpy(), "intersects")[1])]
    if len(boxes) > MAX_SHEETS:
        warn(
            "too-many-sheets",
            Rank.NOTE,
            f"At 1:{scale} the zoning map needs {len(boxes):,} sheets, so it was drawn at 1:{fitting}. "
            f"Choose a map_scale or a paper under [zoning] that needs at most {MAX_SHEETS}.",
            setting="zoning.map_scale",
        )
        return _sheets(site, zoned, None, paper)
    pixels = min(int(5 * frame.max()), 2500)
    return [
        _Sheet(View(site.dem, box.bounds, pixels), scale or fitting, paper, number, len(boxes))
        for number, box in enumerate(boxes, 1)
    ]


def _page(site: ZonedSite, hazard: str, layers: dict[str, gpd.GeoDataFrame], sheet: _Sheet) -> Figure:
    paper, frame = np.array(PAPERS_MM[sheet.paper], float), _frame_mm(sheet.paper)
    figure = Figure(figsize=tuple(paper / _MM_PER_INCH))
    axes = figure.add_axes((*(_MARGIN_MM / paper), *(frame / paper)))
    keys = zone_keys(site.zoning[hazard])
    residual = residual_hazard(site.exhibits, hazard, sheet.view)
    interval = _draw_ground(axes, sheet, residual)
    drawn = _draw_layers(axes, sheet.view, layers, keys)
    _draw_coordinates(axes, sheet.view.bounds, sheet.scale)

    corner = np.array([_MARGIN_MM + frame[0] + 6, _MARGIN_MM])
    block = _Block(figure.add_axes((*(corner / paper), *([_BLOCK_MM, frame[1]] / paper))), frame[1])
    block.write(f"{hazard.capitalize()} hazard zones", 12, weight="bold")
    block.write(textwrap.shorten(site.title, 90, placeholder="…"), 9)
    block.rule()
    block.write(f"Rules: {site.zoning[hazard].rules}", 8, weight="bold")
    for key in keys:
        block.key(key.title, key.criteria, _zone_style(key))
    if residual.any():
        block.key(RESIDUAL, "", {"facecolor": (RESIDUAL_COLOUR, RESIDUAL_OPACITY), "linewidth": 0})
    for name in drawn:
        block.key(*(("Building", "", {"color": INK}) if name == "buildings" else _line_key(name)))
    if interval:
        block.key(f"Contour, every {interval:g} m", "", {"edgecolor": _CONTOUR, "linewidth": 0.3}, line=True)
    block.rule()
    block.scale(sheet)
    block.rule()
    _write_notes(block, site, hazard, sheet)
    return figure


def _line_key(name: str) -> tuple[str, str, dict[str, Any], bool]:
    return _LINES[name][0], "", _LINES[name][1], True


def _zone_style(key: ZoneKey) -> dict[str, Any]:
    if key.zone == "none":
        return {"fill": False, "edgecolor": GREY, "linewidth": 0.3}
    if key.zone == "not_assessed":
        return {"fill": False, "edgecolor": "#8d969e", "linewidth": 0.3, "hatch": "///"}
    return {"facecolor": (key.colour, _ZONE_OPACITY), "edgecolor": key.colour, "linewidth": 0.5}


def _draw_ground(axes: Axes, sheet: _Sheet, residual: np.ndarray) -> float | None:
    """The hillshade, tinted where `residual`, and the contours; gives their interval."""
    view = sheet.view
    west, south, east, north = view.grid.bounds
    if min(view.grid.shape) < 2 or np.isnan(view.heights).all():
        return None
    image, tint = np.dstack([view.relief] * 3), 255 * np.array(to_rgb(RESIDUAL_COLOUR))
    image[residual] = (1 - RESIDUAL_OPACITY) * image[residual] + RESIDUAL_OPACITY * tint
    # With "none", the PDF holds the image as it is, and the viewer scales it.
    axes.imshow(image, extent=(west, east, south, north), interpolation="none", aspect="auto")
    low, high = float(np.nanmin(view.heights)), float(np.nanmax(view.heights))
    interval = round_down(max(sheet.scale / 250, (high - low) / 60, 1))
    levels = np.arange(math.ceil(low / interval), math.floor(high / interval) + 1)
    step = max(1, round(sheet.scale / 1500 / view.grid.cell_size))
    heights = view.heights[::step, ::step]
    if not len(levels) or low == high or min(heights.shape) < 2:
        return None
    x, y = view.grid.centres(np.arange(0, view.grid.rows, step), np.arange(0, view.grid.cols, step))
    widths = np.where(levels % 5 == 0, 0.4, 0.15)
    axes.contour(x, y, heights, levels * interval, colors=_CONTOUR, linewidths=widths, linestyles="solid")
    return interval


def _draw_layers(
    axes: Axes, view: View, layers: dict[str, gpd.GeoDataFrame], keys: list[ZoneKey]
) -> list[str]:
    """Gives the names of the layers that show, besides the zones."""

    def draw(geometries: np.ndarray | gpd.GeoSeries, **style: Any) -> bool:
        lines = strokes(view.clip(geometries))
        if lines:
            outline = Outline.make_compound_path(*(Outline(line) for line in lines))
            axes.add_artist(PathPatch(outline, zorder=3, joinstyle="round", **style))
        return bool(lines)

    zones = layers["zones"]
    for key in reversed(keys):
        shapes = zones.geometry[zones["zone"] == key.zone].to_numpy()
        if key.zone == "not_assessed":  # paper beyond the DEM must not look like safe ground
            beyond = shapely.box(*view.bounds).difference(shapely.box(*view.dem.grid.bounds))
            shapes = np.append(shapes, beyond)
            draw(shapes, facecolor=("white", 0.45), linewidth=0)
        if key.zone != "none":
            draw(shapes, **_zone_style(key))
    drawn = [
        name
        for name in _LINES
        if name in layers and draw(layers[name].geometry, fill=False, **_LINES[name][1])
    ]
    if "buildings" in layers and draw(footprints(layers["buildings"]), color=INK, linewidth=0.2):
        drawn.append("buildings")
    return drawn


def _draw_coordinates(axes: Axes, bounds: Bounds, scale: int) -> None:
    axes.set(xlim=bounds[::2], ylim=bounds[1::2])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MultipleLocator(round_down(0.09 * scale, (1, 2, 2.5, 5))))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value + 0:,.0f}".replace(",", " ")))
    axes.tick_params(labelsize=6.5, top=True, right=True, length=3, width=0.5)
    axes.tick_params(axis="y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")
    axes.set_axisbelow(False)
    axes.grid(color=INK, linewidth=0.15, alpha=0.6)


class _Block:
    """The title block, in millimetres, filled from the top."""

    _PAD = 3.5

    def __init__(self, axes: Axes, height_mm: float) -> None:
        axes.set(xlim=(0, _BLOCK_MM), ylim=(height_mm, 0), xticks=[], yticks=[])
        self.axes, self.height, self.y = axes, height_mm, 4.0
        self.gap = 1.0 if height_mm < 200 else 2.2

    def write(
        self, text: str, points: float, indent: float = 0, gap: float | None = None, **style: Any
    ) -> None:
        letter_mm = points * (0.222 if style.get("weight") else 0.19)
        lines = textwrap.wrap(text, int((_BLOCK_MM - 2 * self._PAD - indent) / letter_mm))
        for line in lines:
            self.y += 0.44 * points
            self.axes.text(
                self._PAD + indent, self.y - 1, plain(line), size=points, **{"color": INK, **style}
            )
        if lines:
            self.y += self.gap if gap is None else gap

    def rule(self) -> None:
        self.axes.axhline(self.y + 0.5, color=INK, linewidth=0.4)
        self.y += 1.5 + self.gap

    def key(self, title: str, detail: str, style: dict[str, Any], line: bool = False) -> None:
        if line:
            ends = [(self._PAD, self.y + 1.5), (self._PAD + 7, self.y + 1.5)]
            self.axes.add_artist(Polygon(ends, closed=False, fill=False, **style))
        else:
            box = ((self._PAD, self.y), 7, 4.5) if detail else ((self._PAD + 2, self.y + 0.4), 3, 2)
            self.axes.add_artist(Rectangle(*box, **style))
        self.write(title, 7, indent=9, gap=0 if detail else self.gap / 2)
        self.write(detail, 6, indent=9, color="#4a545d")

    def scale(self, sheet: _Sheet) -> None:
        """The scale in words and as a bar, and the north arrow."""
        tip, x = self.y + 3.5, _BLOCK_MM - 7
        self.axes.add_artist(
            Polygon([(x, tip), (x + 2.2, tip + 9), (x, tip + 7), (x - 2.2, tip + 9)], color=INK)
        )
        self.axes.text(x, tip - 1, "N", size=8, weight="bold", ha="center", color=INK)
        self.write(f"1:{sheet.scale:,}".replace(",", " ") + f" on {sheet.paper}", 10, weight="bold", gap=1.5)
        metres = round_down(0.05 * sheet.scale)
        length = 1000 * metres / sheet.scale
        for part in range(4):
            corner, fill = (self._PAD + part * length / 4, self.y), "white" if part % 2 else INK
            self.axes.add_artist(
                Rectangle(corner, length / 4, 1.5, facecolor=fill, edgecolor=INK, linewidth=0.4)
            )
        for share, label in ((0, "0"), (0.5, f"{metres / 2:g}"), (1, f"{metres:g} m")):
            self.axes.text(self._PAD + share * length, self.y + 4.5, label, size=6.5, ha="center", color=INK)
        self.y += 7.5


def _write_notes(block: _Block, site: ZonedSite, hazard: str, sheet: _Sheet) -> None:
    grid = site.dem.grid
    block.write(DISCLAIMER, 7.5, weight="bold")
    if caveat := site.caveats.get(hazard):
        block.write(caveat, 7.5, weight="bold")
    if site.warnings:
        block.write(f"Read it with the report, which gives {counted(site.warnings, 'warning')}.", 6.5)
    authority = grid.crs.to_authority() if grid.crs else None
    system = (
        grid.crs.name + (f" ({':'.join(authority)})" if authority else "")
        if grid.crs
        else "Local coordinates"
    )
    notes = [
        site.zoning[hazard].note,
        f"{system}, in metres. The arrow shows grid north. Print at 100 % to keep the scale.",
        f"DEM of {grid.cell_size:.3g} m cells. gisrisk {__version__}, seed {site.seed}.",
        f"Sheet {sheet.number} of {sheet.count}.",
    ]
    for note in notes:
        block.write(note, 6, color="#4a545d")
    if block.y < block.height - 17:
        block.y = block.height - 17
        block.rule()
        block.write("Checked by, date and signature", 6, color="#4a545d")
