"""The report's sections on what would change the risk: scenarios and options."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import Atlas
from gisrisk.drawing.document import MISSING, Block, Section, names_of, number, values_of
from gisrisk.hazard import HazardFindings
from gisrisk.report.comparison import options_figure, totals_figure
from gisrisk.report.findings import Findings, ForestValue, OptionFindings, ScenarioFindings, StudyFindings
from gisrisk.risk.compare import Change
from gisrisk.zoning.section import zones_map

_CHARTED = 20
_BUILDINGS_LISTED, _SCENARIOS_LISTED = 6, 5
Cases = Mapping[str, Findings]  # by name, with today's first


def _cases(today: Findings, variants: Sequence[ScenarioFindings | OptionFindings]) -> Cases:
    named, label = {variant.name: variant.findings for variant in variants}, "Today"
    while label in named:
        label += " (base)"
    return {label: today, **named}


def _of_hazard(cases: Cases, hazard: str) -> dict[str, HazardFindings]:
    return {name: case.hazards[hazard] for name, case in cases.items()}


def _in_red_zone(findings: Findings) -> str:
    layer = findings.exhibits.layers.get("buildings")
    if layer is None or "zone" not in layer or (layer["zone"] == "not_assessed").all():
        return MISSING
    return doc.count((layer["zone"] == "red").sum())


def _signed(change: Change | None) -> str:
    return doc.with_error(change.change_m2_per_year, change.change_se, signed=True) if change else MISSING


def _changes_by_hazard(cases: Sequence[Findings]) -> dict[str, list[str]]:
    """Columns for the parts that are known, if some case's whole change is not."""
    if all(case.change is None or case.change.change_m2_per_year is not None for case in cases):
        return {}
    return {
        f"Change from {hazard.events}": [
            _signed((case.change_by_hazard or {}).get(hazard.name)) for case in cases
        ]
        for hazard, _ in cases[0].each_hazard()
    }


def scenarios_section(study: StudyFindings) -> Section | None:
    if not study.scenarios:
        return None
    cases = _cases(study.today, study.scenarios)
    blocks: list[Block] = [
        "Each scenario is simulated with the same random numbers as today, so that small differences show."
        + _forest_sentence(study.forest_value),
        _scenario_table(study.today, cases),
        doc.chart("Risk under each land cover.", lambda: totals_figure(dict(list(cases.items())[:_CHARTED]))),
        _most_changed(study.today, study.scenarios[:_SCENARIOS_LISTED]),
    ]
    for hazard, _ in study.today.each_hazard():
        blocks += hazard.scenario_blocks(_of_hazard(cases, hazard.name))
    return Section("Land-cover scenarios", blocks)


def _forest_sentence(forest: ForestValue | None) -> str:
    if forest is None or forest.total.risk_m2_per_year is None:
        return ""
    risk, money = (
        doc.with_error(forest.total.risk_m2_per_year, forest.total.risk_se),
        forest.total.money_per_year,
    )
    worth = "" if money is None else f", worth {number(money)} a year"
    return f" Against the same site with no forest, today's forest removes {risk} m² of risk a year{worth}."


def _scenario_table(today: Findings, cases: Cases) -> Block:
    rows = list(cases.values())
    changes = [row.change and row.change.change_m2_per_year for row in rows]
    columns = {
        "Land cover": list(cases),
        "Risk, m² a year": [number(row.totals.risk_m2_per_year) for row in rows],
        "Change, m² a year": [_signed(row.change) for row in rows],
        "Change": [doc.percent(doc.ratio(change, today.totals.risk_m2_per_year), True) for change in changes],
        **_changes_by_hazard(rows),
        "Loss a year": [number(row.totals.loss_per_year) for row in rows],
        "Road deaths a year": [number(row.road_deaths_per_year) for row in rows],
        "Buildings in red": [_in_red_zone(row) for row in rows],
    }
    for hazard, zoning in today.zoning.items():
        if "red" in zoning.area_m2:
            areas = [row.zoning[hazard].area_m2["red"] for row in rows]
            columns[f"Red for {hazard}, hm²"] = [number(area / 1e4) for area in areas]
    return doc.table("Scenarios", columns, "± is the Monte Carlo standard error of the change.")


def _most_changed(today: Findings, scenarios: Sequence[ScenarioFindings]) -> Block:
    """The buildings whose risk each scenario changes most."""
    buildings = today.exhibits.layers.get("buildings")
    if buildings is None:
        return None
    layers = {scenario.name: scenario.findings.exhibits.layers["buildings"] for scenario in scenarios}
    changes = np.nan_to_num(np.abs([values_of(layer, "d_risk") for layer in layers.values()]))
    order = np.argsort(-changes, axis=1, kind="stable")[:, :_BUILDINGS_LISTED]
    changed = np.take_along_axis(changes, order, axis=1) > 0
    rows = pd.unique(order.T[changed.T])[:_BUILDINGS_LISTED]  # the scenarios take turns
    columns = {
        "Building": names_of(buildings.iloc[rows], "Building"),
        "Risk today": [number(risk) for risk in values_of(buildings, "risk")[rows]],
    }
    for name, layer in layers.items():
        pairs = zip(values_of(layer, "d_risk")[rows], values_of(layer, "d_risk_se")[rows], strict=True)
        columns[f"Change: {name}"] = [doc.with_error(change, error, True) for change, error in pairs]
    return doc.table("The buildings whose risk changes most, in m² a year", columns)


def options_section(study: StudyFindings, atlas: Atlas) -> Section | None:
    today, options = study.today, study.options
    if not options:
        return None
    lives = "Lives, and the risk on roads, are not priced."
    if study.value_of_life:
        lives = f"A death avoided, in a building or on a road, counts as {doc.count(study.value_of_life)}."
    blocks: list[Block] = [
        "The net present value is the discounted loss to buildings that an option avoids, less what it "
        f"costs to build and keep. {lives}",
        _option_table(today, options),
        doc.chart("The options.", lambda: options_figure(options[:_CHARTED], today.totals.risk_m2_per_year)),
        *_zones_with_and_without(today, options[0], atlas),
    ]
    cases = _cases(today, options)
    for hazard, _ in today.each_hazard():
        blocks += hazard.option_blocks(_of_hazard(cases, hazard.name))
    blocks.append(_ageing_table(options, today.totals.loss_per_year))
    return Section("Protection options", blocks)


def _option_table(today: Findings, options: Sequence[OptionFindings]) -> Block:
    risk_today = today.totals.risk_m2_per_year
    # Where an option's effect is not known, the risk that it leaves is not known either.
    compared = [option.avoided_m2_per_year is not None for option in options]
    columns = {
        "Rank": [doc.count(option.rank) for option in options],
        "Option": [option.name for option in options],
        "Cost": [number(option.cost) for option in options],
        "Net present value": [
            doc.within(each.net_present_value, each.net_present_value_interval) for each in options
        ],
        "95 % interval": [doc.span(option.net_present_value_interval) for option in options],
        "Risk left, m² a year": [number(option.risk_m2_per_year) for option in options],
        "Avoided, m² a year": [doc.with_error(each.avoided_m2_per_year, each.avoided_se) for each in options],
        "Avoided": [doc.percent(doc.ratio(option.avoided_m2_per_year, risk_today)) for option in options],
        "Deaths avoided a year": [number(option.avoided_deaths_per_year, 2) for option in options],
        "Road deaths a year": [number(option.road_deaths_per_year) for option in options],
        "Buildings in red": [_in_red_zone(option.findings) for option in options],
    }
    note = (
        ""
        if all(compared)
        else f"{MISSING} marks an option that acts on a hazard whose risk was not assessed."
    )
    return doc.table("Options, best first" if options[0].rank else "Options", columns, note, text=["Option"])


def _ageing_table(options: Sequence[OptionFindings], loss_today: float | None) -> Block:
    losses = {option.name: option.loss_by_state for option in options if option.loss_by_state}
    columns = {
        "Option": list(losses),
        "Today": [number(loss_today)] * len(losses),
        "New": [number(loss.new) for loss in losses.values()],
        "Poor": [number(loss.poor) for loss in losses.values()],
        "Failed": [number(loss.failed) for loss in losses.values()],
    }
    note = "The net present values assume that the upkeep keeps each structure as good as new."
    return doc.table("Loss a year, by the state of the dam or barrier", columns, note)


def _zones_with_and_without(today: Findings, option: OptionFindings, atlas: Atlas) -> list[Block]:
    variant = option.findings
    layer = atlas.placed(variant.exhibits.layers.get("buildings"))
    helped = None if layer is None else layer[np.abs(values_of(layer, "d_risk")) > 0]
    panels = {"Today": today.exhibits, f"With “{option.name}”": variant.exhibits}
    return [
        zones_map(
            atlas,
            atlas.around(helped, 300),
            today.hazards[name].hazard,
            zoning,
            panels,
            f"{name.capitalize()} zones without and with the option, while it is in good repair.",
        )
        for name, zoning in today.zoning.items()
        if zoning.area_m2 != variant.zoning[name].area_m2
    ]
