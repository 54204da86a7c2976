"""The sheets and maps of a site, and all that their title blocks say. It draws nothing."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

from gisrisk.zoning.legend import DISCLAIMER
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.sheets.layout import Paper, Sheet, buildings_left_out, lay_out
from gisrisk.zoning.sheets.marks import corrections_on
from gisrisk.zoning.sheets.notes import assumptions, footnote, shortened
from gisrisk.zoning.sheets.themes import Theme, themes_of
from gisrisk.zoning.sheets.words import Words
from gisrisk.zoning.sheets.zoned_site import ZonedSite

_REASONS_LISTED = 5


class Note(NamedTuple):
    heading: str
    paragraphs: list[str]


@dataclass(frozen=True)
class CommonWords:
    """What every page says."""

    study: str
    warnings: str
    disclaimer: str
    author: str
    date: str
    checked: str
    footnote: str


class SheetSet:
    def __init__(self, site: ZonedSite, settings: ZoningSettings) -> None:
        self.site, self.settings, self.paper = site, settings, Paper(settings.paper)
        self.words = Words(settings.language, tuple(each.zoning.rules for each in site.hazards))
        self.themes = themes_of(site, self.words)
        self.sheets = lay_out(site, settings.map_scale, self.paper)
        self.day = settings.date or datetime.date.today().isoformat()
        say = self.words.say
        self.common = CommonWords(
            study=shortened(site.title, 120),
            warnings=say("Warnings in the report: {}. Read the map with it.", site.warnings),
            disclaimer=self.words.quote(DISCLAIMER),
            author=say("Author: {}", settings.author or ""),
            date=say("Date: {}", self.day),
            checked=say("Checked by, date and signature"),
            footnote=footnote(site, settings.backdrop, self.words),
        )

    def name_of(self, sheet: Sheet) -> str:
        say = self.words.say
        return say("Sheet {} of {}", sheet.number, len(self.sheets)) if sheet.number else say("Sheet index")

    def scale_of(self, sheet: Sheet) -> str:
        return self.words.say("1:{} on {}", sheet.scale, self.paper.name)

    def left_out(self) -> str:
        """Empty if every building is on a sheet."""
        count = buildings_left_out(self.site, self.sheets)
        return self.words.say("Buildings on no sheet: {}.", count) if count else ""

    def reasons(self, sheet: Sheet, theme: Theme) -> Note | None:
        corrections = corrections_on(self.site, sheet, theme)
        listed = [f"{each.feature}: {shortened(each.reason, 120)}" for each in corrections[:_REASONS_LISTED]]
        if len(corrections) > _REASONS_LISTED:
            listed.append(self.words.say("The report lists the others."))
        return Note(self.words.say("The expert's corrections"), listed) if listed else None

    def assumptions(self, theme: Theme) -> list[Note]:
        notes = []
        for each in theme.hazards:
            heading = self.words.say("Assumptions: {}", self.words.quote(each.hazard.title))
            sentences = assumptions(each, theme.years, self.words)
            notes.append(Note(heading, sentences if len(theme.hazards) == 1 else [" ".join(sentences)]))
        return notes
