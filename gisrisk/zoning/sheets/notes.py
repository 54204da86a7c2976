"""What a sheet says of its assumptions and its making."""

from pathlib import Path

from gisrisk import __version__
from gisrisk.io.sources import Source
from gisrisk.zoning.sheets.words import Words
from gisrisk.zoning.sheets.zoned_site import ZonedHazard, ZonedSite


def shortened(text: str, letters: int) -> str:
    """A user's text, on one line."""
    text = " ".join(text.split())
    return text if len(text) <= letters else text[: letters - 1] + "…"


def assumptions(each: ZonedHazard, years: int | None, words: Words) -> list[str]:
    """Of one hazard. `years` are those of an intensity map, which does not rest on the rules."""
    is_by_scenarios = each.zoning.method == "scenarios"
    sentences = [
        words.say("Method: scenarios.")
        if is_by_scenarios
        else words.say("Method: frequency of simulated events."),
        _design_events(each, years, words),
        _frequency_factor(each.frequency_factor, words),
        words.quote(each.caveat or ""),
        words.quote(each.hazard.left_out),
        "" if years else shortened(words.quote(each.zoning.note), 400),
    ]
    return list(filter(None, sentences))


def _design_events(each: ZonedHazard, years: int | None, words: Words) -> str:
    sizes: dict[str, list[str]] = {}
    for period, event in (each.zoning.design_events or {}).items():
        if years in (None, float(period)):
            size = float(f"{event.size:.{2 if event.size < 1 else 3}g}")
            sizes.setdefault(event.of, []).append(
                words.say("{} {} at {} years", size, event.unit, float(period))
            )
    return " ".join(
        words.say("Design events ({}): {}.", words.quote(of), words.say("; ").join(listed))
        for of, listed in sizes.items()
    )


def _frequency_factor(factor: float, words: Words) -> str:
    if factor == 1:
        return words.say("Frequency factor: 1, not adjusted to observations.")
    return words.say("Frequency factor from observations: {}.", float(f"{factor:.2g}"))


def footnote(site: ZonedSite, backdrop: str | None, words: Words) -> str:
    grid = site.dem.grid
    authority = grid.crs.to_authority() if grid.crs else None
    code = f" ({':'.join(authority)})" if authority else ""
    system = shortened(grid.crs.name, 80) + code if grid.crs else words.say("Local coordinates")
    sentences = [
        words.say("{}, in metres. The arrow shows grid north. Print at 100 % to keep the scale.", system),
        words.say("DEM of {} m cells.", float(f"{grid.cell_size:.3g}")),
        words.say("Backdrop: {}.", shortened(Path(Source.parse(backdrop).path).name, 60)) if backdrop else "",
        words.say("gisrisk {}, seed {}.", __version__, str(site.seed)),
        ""
        if words.language == "en"
        else words.say("Translated by a language model, and not checked by a person."),
    ]
    return " ".join(filter(None, sentences))
