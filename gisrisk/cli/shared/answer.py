"""What the terminal says when a study has run."""

from collections.abc import Iterator
from pathlib import Path

from gisrisk.cli.shared.printing import table
from gisrisk.core.outcome import Interval
from gisrisk.drawing.document import digits_within
from gisrisk.errors import counted
from gisrisk.hazard import HazardFindings
from gisrisk.report.findings import OptionFindings, StudyFindings


def answer(study: StudyFindings, folder: Path, quick: bool = False) -> str:
    hazards = study.today.hazards.values()
    lines = [line for found in hazards for line in _hazard(found)]
    caveats = [found.summary.caveat for found in hazards if found.summary.caveat]
    last = f'For the report, run: gisrisk report "{folder}"' if quick else f"Open {folder / 'report.html'}"
    return "\n".join([*lines, *_totals(study), *_variants(study), "", *caveats, last])


def _line(label: str, text: str) -> str:
    return f"{label:<11} {text}"


def _estimate(value: float | None, interval: Interval | None, unit: str) -> str:
    """To no more digits than its interval allows."""
    if value is None:
        return "no risk assessed"
    digits = digits_within(interval)
    middle, *ends = (f"{float(format(each, f'.{digits}g')):,.10g}" for each in (value, *(interval or ())))
    return f"{middle} {unit}".rstrip() + (f", 95 % from {ends[0]} to {ends[1]}" if value and ends else "")


def _hazard(found: HazardFindings) -> Iterator[str]:
    reached = "" if found.buildings_reached is None else f"{found.buildings_reached} buildings reached"
    remarks = ", ".join(filter(None, [found.summary.effort(), reached]))
    risk = _estimate(found.totals.risk_m2_per_year, found.totals.risk_interval, "m² a year")
    yield _line(found.hazard.title, f"{risk} ({remarks})" if remarks else risk)
    yield from (f"  {detail}" for detail in found.summary.details())


def _totals(study: StudyFindings) -> Iterator[str]:
    totals, life, roads = study.today.totals, study.today.life, study.today.roads
    if life and life.buildings_above is not None:
        yield _line("Life", f"{counted(life.buildings_above, 'building')} above {life.threshold:g} a year")
    if totals.loss_per_year is not None:
        yield _line("Loss", _estimate(totals.loss_per_year, totals.loss_interval, "a year"))
    if roads and roads.totals.deaths_per_year is not None:
        yield _line(
            "Roads", _estimate(roads.totals.deaths_per_year, roads.totals.deaths_interval, "deaths a year")
        )
    if study.forest_value and (forest := study.forest_value.total).risk_m2_per_year is not None:
        yield _line(
            "Forest", f"removes {_estimate(forest.risk_m2_per_year, forest.risk_interval, 'm² a year')}"
        )


def _variants(study: StudyFindings) -> Iterator[str]:
    def cell(value: float | None, style: str = ".3g") -> str:
        return "-" if value is None else format(value, style)

    if study.scenarios:
        rows = [
            (each.name, cell(each.totals.risk_m2_per_year), cell(each.change.change_m2_per_year, "+.3g"))
            for each in study.scenarios
        ]
        yield "\n" + table(["Scenario", "Risk, m² a year", "Change"], rows)
    if study.options:
        rows = [(each.name, cell(each.risk_m2_per_year), _worth(each)) for each in study.options]
        yield "\n" + table(["Option, best first", "Risk left", "Net present value"], rows)


def _worth(option: OptionFindings) -> str:
    value = option.net_present_value
    return "-" if value is None else _estimate(value, option.net_present_value_interval, "")
