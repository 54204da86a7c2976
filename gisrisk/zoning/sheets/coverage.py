"""sheets.gpkg: the frame, the words and the symbols of each page, from which a GIS makes its own atlas."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import geopandas as gpd
import pyogrio
import shapely

from gisrisk.core.grid import Bounds
from gisrisk.core.records import plain
from gisrisk.drawing.contours import contour_levels
from gisrisk.drawing.palette import tint
from gisrisk.drawing.paper import Symbol
from gisrisk.drawing.view import View
from gisrisk.io.sources import Source
from gisrisk.io.vectors import write_layers
from gisrisk.zoning.legend import CORRECTED, REACHED, REACHED_COLOUR, REACHED_OPACITY
from gisrisk.zoning.sheets import marks
from gisrisk.zoning.sheets.layout import Sheet, bar_metres, grid_step_m
from gisrisk.zoning.sheets.marks import Mark
from gisrisk.zoning.sheets.sheet_set import SheetSet
from gisrisk.zoning.sheets.themes import NOT_ASSESSED, Entry, Theme
from gisrisk.zoning.sheets.zoned_site import Rows

FORMAT_VERSION = 1
_CONTOUR_SAMPLES = 500  # along a sheet


@dataclass(frozen=True)
class Drawn:
    """Some rows of a layer of results.gpkg, with their symbol."""

    layer: str
    where: dict[str, object]
    symbol: Symbol
    tag: str | None = None  # the field that labels each row


@dataclass(frozen=True)
class Drawing:
    """How one map of the set is drawn. Boxes are in mm from the paper's lower left corner."""

    paper: tuple[int, int]
    frame: Bounds
    panel: Bounds
    bar_m: float
    grid_m: float
    ground: Bounds  # of the DEM
    beyond: Symbol  # what covers the map outside it
    backdrop: str | None  # its file's name
    reached: dict[str, str]  # by raster, the colour of its cells above 0, under the fills
    fills: list[Drawn]  # the lowest first, under the relief
    contours: tuple[Symbol, Symbol]  # plain, and every fifth
    marks: list[Drawn]  # over the relief
    legend: list[Entry]


def write_coverage(sheets: SheetSet, path: Path) -> None:
    """A row for each map on each sheet, in the order of the PDF's pages."""
    rows, left_out, crs = [], sheets.left_out(), sheets.site.dem.grid.crs
    contour_texts, contours = _contours(sheets)
    for theme in sheets.themes:
        drawing = json.dumps(_named(_drawing(sheets, theme)), ensure_ascii=False)
        rows += [
            {
                "map": theme.key,
                "sheet": sheet.number,
                "scale": sheet.scale,
                "title": theme.title,
                "subject": theme.subject,
                "sheet_name": sheets.name_of(sheet),
                "scale_text": sheets.scale_of(sheet),
                "contour_text": contour_texts.get(sheet.number, ""),
                "notes": "\n\n".join(filter(None, [*_notes(sheets, sheet, theme), left_out])),
                **asdict(sheets.common),
                "day": sheets.day,
                "drawing": drawing,
                "format_version": FORMAT_VERSION,
                "geometry": shapely.box(*sheet.bounds),
            }
            for sheet in sheets.sheets
        ]
    layers = {"sheets": rows, "contours": contours}
    write_layers({name: gpd.GeoDataFrame(each, crs=crs) for name, each in layers.items() if each}, path)


def day_of(path: Path) -> str | None:
    """The date on the sheets of a saved coverage; None if there is none to read."""
    with suppress(pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, LookupError):
        return str(pyogrio.read_dataframe(path, layer="sheets", max_features=1)["day"].iloc[0])
    return None


def _notes(sheets: SheetSet, sheet: Sheet, theme: Theme) -> Iterator[str]:
    for note in filter(None, [*sheets.assumptions(theme), sheets.reasons(sheet, theme)]):
        yield "\n".join([note.heading, *note.paragraphs])


def _drawing(sheets: SheetSet, theme: Theme) -> Drawing:
    site, words, paper, scale = sheets.site, sheets.words, sheets.paper, sheets.sheets[0].scale
    ground, over = (
        [mark for mark in group if len(site.shapes_of([mark.rows]))]
        for group in (
            marks.ground_marks(words),
            [*marks.hazard_marks(theme, words), *_corrected(sheets, theme)],
        )
    )
    backdrop = sheets.settings.backdrop
    reached, pale = _reached_rasters(sheets, theme), tint(REACHED_COLOUR, REACHED_OPACITY)
    legend = [
        *theme.legend,
        *([Entry(words.quote(REACHED), Symbol(pale))] if reached else []),
        *(mark.entry for mark in [*over, *ground[::-1]]),
    ]
    return Drawing(
        paper=paper.size,
        frame=paper.frame,
        panel=paper.panel,
        bar_m=bar_metres(scale),
        grid_m=grid_step_m(scale),
        ground=site.dem.grid.bounds,
        beyond=NOT_ASSESSED,
        backdrop=backdrop and Path(Source.parse(backdrop).path).name,
        reached=dict.fromkeys(reached, pale),
        fills=[
            Drawn(*rows, fill.symbol) for fill in theme.fills if fill.symbol != Symbol() for rows in fill.rows
        ],
        contours=(marks.CONTOUR_LINE, marks.INDEX_LINE),
        marks=[
            Drawn(*mark.rows, mark.symbol, "input_fid" if mark.symbol == marks.CORRECTION else None)
            for mark in [*ground, *over]
        ],
        legend=list(dict.fromkeys(legend)),
    )


def _corrected(sheets: SheetSet, theme: Theme) -> Sequence[Mark]:
    hazards, title = [] if theme.years else theme.hazards, sheets.words.quote(CORRECTED)
    return [
        Mark(Rows("corrections", {"hazard": each.hazard.name}), marks.CORRECTION, title) for each in hazards
    ]


def _reached_rasters(sheets: SheetSet, theme: Theme) -> list[str]:
    names = [f"{each.hazard.name}/frequency" for each in theme.hazards if each.zoning.method == "frequency"]
    return [f"{name}.tif" for name in names if name in sheets.site.exhibits.rasters]


def _contours(sheets: SheetSet) -> tuple[dict[int | None, str], list[dict[str, object]]]:
    """The legend's line for each sheet, and a row for each of its levels."""
    texts, rows = {}, []
    for sheet in sheets.sheets:
        if traced := contour_levels(View(sheets.site.dem, sheet.bounds, _CONTOUR_SAMPLES), sheet.scale):
            interval_m, levels = traced
            texts[sheet.number] = marks.contour_entry(interval_m, sheets.words).title
            rows += [
                {
                    "sheet": sheet.number,
                    "height_m": float(height_m),
                    "is_index": int(is_index),
                    "geometry": shapely.multilinestrings(lines),
                }
                for height_m, is_index, lines in levels
                if len(lines)
            ]
    return texts, rows


def _named(content: object) -> object:
    """As `plain`, but a named tuple keeps its names."""
    if hasattr(content, "_asdict"):
        content = content._asdict()
    elif isinstance(content, Drawing | Drawn):
        content = vars(content)
    if isinstance(content, dict):
        return {key: _named(value) for key, value in content.items()}
    return list(map(_named, content)) if isinstance(content, list | tuple) else plain(content)
