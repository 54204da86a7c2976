"""The maps of the set: what each one draws, and its legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gisrisk.drawing.classes import INTENSITY_COLOURS
from gisrisk.drawing.palette import RESIDUAL_STRIPES, ZONE_OPACITY, Stripes, hazard_mark, tint
from gisrisk.drawing.paper import Symbol
from gisrisk.drawing.style import GREY
from gisrisk.zoning.legend import rising_zones
from gisrisk.zoning.scenarios import INTENSITY_CLASSES, MAPPED_YEARS
from gisrisk.zoning.sheets.words import Words
from gisrisk.zoning.sheets.zoned_site import Rows, ZonedHazard, ZonedSite
from gisrisk.zoning.summary import ZoneSummary

NOT_ASSESSED = Symbol(stripes=Stripes(GREY, 45, 2.0, 0.1))
_BLANK = Symbol(edge=GREY)
_INTENSITY_OPACITY, _OUTLINE_MM = 0.65, 0.18


class Entry(NamedTuple):
    """A line of the legend. One with no symbol is a heading."""

    title: str
    symbol: Symbol | None = None
    detail: str = ""
    is_line: bool = False


class Fill(NamedTuple):
    rows: Sequence[Rows]
    symbol: Symbol


@dataclass(frozen=True)
class Theme:
    key: str  # the same in every language and run
    title: str
    subject: str
    hazards: Sequence[ZonedHazard]
    fills: Sequence[Fill]  # the lowest first
    legend: Sequence[Entry]
    years: int | None = None  # of an intensity map


def themes_of(site: ZonedSite, words: Words) -> list[Theme]:
    """For each hazard its zones and intensity maps, and then all hazards together."""
    themes = []
    for each in site.hazards:
        themes.append(_zones(each, words))
        if len(site.shapes("intensity", hazard=each.hazard.name)):
            themes += [_intensity(each, years, words) for years in MAPPED_YEARS]
    return [*themes, _together(site, words)] if len(site.hazards) > 1 else themes


def overview_theme(site: ZonedSite, words: Words) -> Theme:
    """Every zone, without the hatching that would hide the sheets' frames."""
    return _together(site, words, hatched=False) if len(site.hazards) > 1 else _zones(site.hazards[0], words)


def _zone(hazard: str, zone: str) -> Rows:
    return Rows("zones", {"hazard": hazard, "zone": zone})


def _zone_symbol(zone: ZoneSummary, edge: str | None = None) -> Symbol:
    if zone.zone == "residual":
        return Symbol(None, edge, _OUTLINE_MM, stripes=RESIDUAL_STRIPES)
    return Symbol(tint(zone.colour, ZONE_OPACITY), edge, _OUTLINE_MM)


def _zone_title(zone: ZoneSummary, words: Words) -> str:
    name, label = words.quote(zone.zone.capitalize()), words.quote(zone.label)
    return words.say("{}: {}", name, label) if name and label else name or label


def _criteria(zone: ZoneSummary, words: Words) -> str:
    text = words.say(", or ").join(map(words.quote, zone.criteria.split(", or ")))
    return text[0].upper() + text[1:]


def _rules(each: ZonedHazard, words: Words) -> str:
    return words.say("Rules: {}", words.quote(each.zoning.rules))


def _no_zone(words: Words) -> Entry:
    return Entry(words.say("No zone"), _BLANK, words.say("No criterion is met; rarer events may come"))


def _not_assessed(words: Words) -> Entry:
    return Entry(
        words.say("Not assessed"), NOT_ASSESSED._replace(edge=GREY), words.say("Not known to be safe")
    )


def _zones(each: ZonedHazard, words: Words) -> Theme:
    name, own = each.hazard.name, words.under(each.zoning.rules)
    symbols = [(zone, _zone_symbol(zone, hazard_mark(name).colour)) for zone in each.zoning.zones]
    fills = [
        Fill([_zone(name, "not_assessed")], NOT_ASSESSED),
        *(Fill([_zone(name, zone.zone)], symbol) for zone, symbol in symbols[::-1]),
    ]
    legend = [
        Entry(_rules(each, words)),
        *(Entry(_zone_title(zone, own), symbol, _criteria(zone, own)) for zone, symbol in symbols),
        _no_zone(words),
        _not_assessed(words),
    ]
    return Theme(
        f"{name}/zones", words.say("Hazard zones"), words.quote(each.hazard.title), [each], fills, legend
    )


def _intensity(each: ZonedHazard, years: int, words: Words) -> Theme:
    name, unit, (lower, upper) = (
        each.hazard.name,
        each.hazard.intensity.unit,
        each.hazard.intensity.class_limits,
    )
    classes = {
        words.say("Low intensity"): words.say("Below {} {}", lower, unit),
        words.say("Medium intensity"): words.say("{} to {} {}", lower, upper, unit),
        words.say("High intensity"): words.say("{} {} or more", upper, unit),
    }
    symbols = [
        Symbol(tint(colour, _INTENSITY_OPACITY), INTENSITY_COLOURS[-1]) for colour in INTENSITY_COLOURS
    ]
    fills = [Fill(_not_simulated(each), NOT_ASSESSED)] + [
        Fill([Rows("intensity", {"hazard": name, "scenario": years, "class": level})], symbol)
        for level, symbol in zip(INTENSITY_CLASSES, symbols, strict=True)
    ]
    rising = [
        Entry(title, symbol, span) for (title, span), symbol in zip(classes.items(), symbols, strict=True)
    ]
    legend = [*rising[::-1], Entry(words.say("Not reached in this scenario"), _BLANK), _not_assessed(words)]
    subject = words.say("{}, return period of {} years", words.quote(each.hazard.title), years)
    return Theme(
        f"{name}/intensity_{years}", words.say("Intensity map"), subject, [each], fills, legend, years
    )


def _not_simulated(each: ZonedHazard) -> list[Rows]:
    """An expert may have given such ground a zone, but it still has no intensity."""
    name = each.hazard.name
    corrected = [
        Rows("corrections", {"hazard": name, "input_fid": correction.input_fid})
        for correction in each.zoning.corrections
        if "not_assessed" in correction.modelled_m2
    ]
    return [_zone(name, "not_assessed"), *corrected]


def _together(site: ZonedSite, words: Words, hatched: bool = True) -> Theme:
    """The highest zone gives the colour, and each hazard hatches the ground that it zones."""
    fills = [
        Fill(
            [_zone(name, zone.zone)],
            _zone_symbol(zone, hazard_mark(name).colour if hatched else None),
        )
        for name, zone in rising_zones({each.hazard.name: each.zoning for each in site.hazards})
    ]
    legend = [Entry(words.say("The colour is that of the highest zone"))]
    for each in site.hazards:
        name, own = each.hazard.name, words.under(each.zoning.rules)
        mark = Symbol(edge=GREY, stripes=hazard_mark(name) if hatched else None)
        zoned = [_zone(name, zone.zone) for zone in each.zoning.zones]
        fills.append(Fill(zoned, mark._replace(edge=None)))
        legend.append(
            Entry(words.quote(each.hazard.title), mark, _rules(each, words))
            if hatched
            else Entry(_rules(each, words))
        )
        legend += [
            Entry(_zone_title(zone, own), mark._replace(fill=_zone_symbol(zone).fill))
            for zone in each.zoning.zones
            if zone.zone != "residual"
        ]
    fills.append(Fill([Rows("zones", {"zone": "not_assessed"})], NOT_ASSESSED))
    if any(zone.zone == "residual" for each in site.hazards for zone in each.zoning.zones):
        legend.append(Entry(words.say("Residual"), Symbol(edge=GREY, stripes=RESIDUAL_STRIPES)))
    legend += [_no_zone(words), _not_assessed(words)._replace(detail=words.say("For at least one hazard"))]
    subject = ", ".join(words.quote(each.hazard.title) for each in site.hazards)
    return Theme("zones", words.say("Combined hazard zones"), subject, site.hazards, fills, legend)
