"""zoning.pdf: an overview, and each map of the set on each sheet, at a true scale."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages

from gisrisk import __version__
from gisrisk.drawing.paper import Font, Page
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.sheets.layout import Sheet, bar_metres, overview_of
from gisrisk.zoning.sheets.panel import SOFT, Panel
from gisrisk.zoning.sheets.sheet_map import SheetMap
from gisrisk.zoning.sheets.sheet_set import Note, SheetSet
from gisrisk.zoning.sheets.themes import Entry, Theme, overview_theme
from gisrisk.zoning.sheets.zoned_site import ZonedSite

_ZOOMS = (1.0, 0.92, 0.85, 0.78, 0.7, 0.62, 0.55, 0.45)
_SIGNATURE_MM = 27
_HEADING, _TEXT, _SMALL = Font(7.5, bold=True), Font(7.5), Font(6.5, colour=SOFT)
_STYLE = {"pdf.fonttype": 42, "pdf.use14corefonts": False, "savefig.bbox": "standard"}


def write_zoning_map(site: ZonedSite, path: Path, settings: ZoningSettings) -> None:
    printed = PrintedSet(SheetSet(site, settings))
    metadata = {
        "Title": site.title or printed.words.say("Hazard zones"),
        "Author": settings.author,
        "Creator": f"gisrisk {__version__}",
        "CreationDate": None,
    }
    with rc_context(_STYLE), warnings.catch_warnings(), PdfPages(path, metadata=metadata) as file:  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for page in printed.pages():
            file.savefig(page.as_figure(*printed.paper.size))


class PrintedSet:
    def __init__(self, sheet_set: SheetSet) -> None:
        self.set, self.site, self.settings = sheet_set, sheet_set.site, sheet_set.settings
        self.paper, self.words = sheet_set.paper, sheet_set.words
        self.themes, self.sheets = sheet_set.themes, sheet_set.sheets
        self.overview = overview_of(self.site, self.sheets)

    def pages(self) -> Iterator[Page]:
        maps = [SheetMap(self.site, sheet, self.words, self.settings.backdrop) for sheet in self.sheets]
        order = [(each, theme) for theme in self.themes for each in maps]
        if self.overview:
            all_zones = overview_theme(self.site, self.words)
            order.insert(0, (SheetMap(self.site, self.overview, self.words), all_zones))
        for number, (sheet_map, theme) in enumerate(order, 1):
            page = self._page(sheet_map, theme)
            self._write_foot(page, self.words.say("Page {} of {}", number, len(order)))
            yield page

    def _page(self, sheet_map: SheetMap, theme: Theme) -> Page:
        page = Page()
        legend = [*theme.legend, *sheet_map.draw(page, theme)]
        if sheet_map.sheet is self.overview:
            sheet_map.draw_index(page, self.sheets)
        reasons = self.set.reasons(sheet_map.sheet, theme)
        for zoom in _ZOOMS:
            panel = Panel(self.paper.panel, zoom)
            self._fill(panel, sheet_map.sheet, theme, legend, reasons)
            if panel.fits:
                break
        page.add(panel.page)
        return page

    def _fill(
        self, panel: Panel, sheet: Sheet, theme: Theme, legend: Sequence[Entry], reasons: Note | None
    ) -> None:
        panel.write(theme.title, Font(13, bold=True), gap=0.5)
        panel.write(theme.subject, Font(10, bold=True))
        panel.write(self.set.common.study, Font(9))
        panel.rule()
        self._write_scale(panel, sheet)
        panel.rule()
        for entry in legend:
            panel.key(entry)
        panel.rule()
        if sheet is self.overview:
            self._write_contents(panel)
        else:
            if reasons:
                self._write_note(panel, reasons, 1.0, 0.5)
                panel.rule()
            for note in self.set.assumptions(theme):
                self._write_note(panel, note, 0.5, 0.8)
        self._write_signature(panel)

    def _write_scale(self, panel: Panel, sheet: Sheet) -> None:
        number, metres = self.words.number, bar_metres(sheet.scale)
        panel.north_arrow()
        panel.write(self.set.name_of(sheet), Font(9, bold=True), gap=0.3)
        panel.write(self.set.scale_of(sheet), Font(9))
        panel.scale_bar(sheet.scale, number(metres / 2), f"{number(metres)} m")
        if sheet.number and len(self.sheets) > 1:
            panel.sheet_index(self.sheets, sheet)

    def _write_contents(self, panel: Panel) -> None:
        count = len(self.sheets)
        panel.write(self.words.say("Pages"), _HEADING)
        for place, theme in enumerate(self.themes):
            first = 2 + place * count
            pages = f"{first}–{first + count - 1}" if count > 1 else str(first)
            panel.write(f"{pages}  {self.words.say('{}: {}', theme.title, theme.subject)}", _SMALL, gap=0.5)
        panel.write(self.set.left_out(), _TEXT)
        for each in self.site.hazards:
            panel.write(self.words.quote(each.hazard.left_out), _SMALL)

    def _write_note(self, panel: Panel, note: Note, heading_gap: float, gap: float) -> None:
        panel.write(note.heading, _HEADING, gap=heading_gap)
        for text in note.paragraphs:
            panel.write(text, _SMALL, gap=gap)

    def _write_signature(self, panel: Panel) -> None:
        common = self.set.common
        panel.write(common.warnings, _TEXT)
        panel.write(common.disclaimer, _HEADING)
        panel.sink(_SIGNATURE_MM * panel.zoom + 3 * (len(self.settings.author or "") // 40))
        panel.rule()
        panel.write(common.author, _TEXT)
        panel.write(common.date, _TEXT)
        panel.rule()
        panel.write(common.checked, _SMALL, gap=8)

    def _write_foot(self, page: Page, page_number: str) -> None:
        left, bottom, right, _ = self.paper.frame
        font = Font(6, colour=SOFT)
        for row, line in enumerate(font.wrapped(self.set.common.footnote, right - left)):
            page.text(left, bottom - 4 - 2.7 * row, line, font)
        page.text(self.paper.panel[2], bottom - 4, page_number, _TEXT, anchor=1)
