"""What the terminal says when a study has run."""

from collections.abc import Iterator
from pathlib import Path

from gisrisk.cli.printing import money, table
from gisrisk.hazard import HazardFindings
from gisrisk.report.findings import StudyFindings


def answer(study: StudyFindings, folder: Path) -> str:
    hazards = study.today.hazards.values()
    lines = [line for found in hazards for line in _hazard(found)]
    caveats = [found.summary.caveat for found in hazards if found.summary.caveat]
    return "\n".join(
        [*lines, *_totals(study), *_variants(study), "", *caveats, f"Open {folder / 'report.html'}"]
    )


def _line(label: str, text: str) -> str:
    return f"{label:<11} {text}"


def _risk(risk: float | None, error: float | None) -> str:
    return "no risk assessed" if risk is None else f"{float(format(risk, '.3g')):,g} ± {error:.2g} m² a year"


def _hazard(found: HazardFindings) -> Iterator[str]:
    reached = "" if found.buildings_reached is None else f"{found.buildings_reached} buildings reached"
    remarks = ", ".join(filter(None, [found.summary.effort(), reached]))
    risk = _risk(found.totals.risk_m2_per_year, found.totals.risk_se)
    yield _line(found.hazard.title, f"{risk} ({remarks})" if remarks else risk)
    yield from (f"  {detail}" for detail in found.summary.details())


def _totals(study: StudyFindings) -> Iterator[str]:
    if (loss := study.today.totals.loss_per_year) is not None:
        yield _line("Loss", f"{money(loss)} a year")
    if (deaths := study.today.road_deaths_per_year) is not None:
        yield _line("Roads", f"{deaths:.2g} deaths a year")
    if study.forest_value and (forest := study.forest_value.total).risk_m2_per_year is not None:
        yield _line("Forest", f"removes {_risk(forest.risk_m2_per_year, forest.risk_se)}")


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
        rows = [
            (each.name, cell(each.risk_m2_per_year), cell(each.net_present_value, ",.0f"))
            for each in study.options
        ]
        yield "\n" + table(["Option, best first", "Risk left", "Net present value"], rows)
