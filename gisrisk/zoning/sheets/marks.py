"""What is drawn over the zones: the ground's features, and the lines that qualify a zone."""

from typing import NamedTuple

import shapely

from gisrisk.drawing.palette import PERIMETER
from gisrisk.drawing.paper import Symbol
from gisrisk.drawing.style import INK
from gisrisk.zoning.legend import STRUCTURE_COLOUR, WEAK_LINE
from gisrisk.zoning.sheets.layout import Sheet
from gisrisk.zoning.sheets.themes import Entry, Theme
from gisrisk.zoning.sheets.words import Words
from gisrisk.zoning.sheets.zoned_site import Rows, ZonedSite

_CONTOUR = "#7a5c3a"
CONTOUR_LINE, INDEX_LINE = Symbol(None, _CONTOUR, 0.06), Symbol(None, _CONTOUR, 0.16)
CORRECTION = Symbol(None, "black", 0.45, (1.8, 0.9))
_WEAK, _STRUCTURE = Symbol(None, "black", 0.35, (0.35, 0.5)), Symbol(None, STRUCTURE_COLOUR, 0.8)


class Mark(NamedTuple):
    rows: Rows
    symbol: Symbol
    title: str

    @property
    def entry(self) -> Entry:
        return Entry(self.title, self.symbol, is_line=not self.symbol.fill)


class Correction(NamedTuple):
    feature: int
    reason: str
    part: shapely.Geometry  # on one sheet


def ground_marks(words: Words) -> list[Mark]:
    """The lowest first."""
    return [
        Mark(Rows("parcels", {}), Symbol(None, "#555555", 0.07), words.say("Parcel")),
        Mark(Rows("roads", {}), Symbol(None, "#3c3c3c", 0.25), words.say("Road")),
        Mark(Rows("buildings", {}), Symbol(INK, INK, 0.05), words.say("Building")),
        Mark(Rows("perimeter", {}), Symbol(None, PERIMETER, 0.6, (4, 1, 0.6, 1)), words.say("Perimeter")),
    ]


def hazard_marks(theme: Theme, words: Words) -> list[Mark]:
    marks = []
    for hazard in (each.hazard for each in theme.hazards):
        if built := hazard.structures:
            marks.append(Mark(Rows(built.name, {}), _STRUCTURE, words.quote(built.label)))
        if not theme.years:
            marks.append(Mark(Rows("weak_lines", {"hazard": hazard.name}), _WEAK, words.quote(WEAK_LINE)))
    return marks


def contour_entry(interval_m: float, words: Words) -> Entry:
    return Entry(words.say("Contour, every {} m", interval_m), INDEX_LINE, is_line=True)


def corrections_on(site: ZonedSite, sheet: Sheet, theme: Theme) -> list[Correction]:
    """Those that this map shows on this sheet."""
    layer = site.layers.get("corrections")
    if layer is None or theme.years:
        return []
    own = layer[layer["hazard"].isin([each.hazard.name for each in theme.hazards])]
    own = own.drop_duplicates("input_fid")
    parts = shapely.intersection(own.geometry.to_numpy(), shapely.box(*sheet.bounds))
    rows = zip(own["input_fid"], own["reason"], parts, strict=True)
    return [Correction(*row) for row in rows if row[2].area]
