"""gisrisk lifecycle"""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from gisrisk.cli.shared.calculator import Json, Out, deliver, group, need, refuse
from gisrisk.cli.shared.common import given
from gisrisk.cli.shared.printing import money, table
from gisrisk.core.notices import collect_warnings

if TYPE_CHECKING:
    from gisrisk.protection.debris_flow import DebrisFlowRisk
    from gisrisk.protection.inputs import Terms
    from gisrisk.protection.lifecycle import LifeCycle

_given, _study = group("Annual losses: given"), group("Annual losses: from a study")
_flows, _life = group("Annual losses: from debris flows"), group("The structure")


def command(
    loss_failed: Annotated[float | None, _given("With no structure, or a failed one.")] = None,
    loss_new: Annotated[float | None, _given("With a new structure.")] = None,
    loss_poor: Annotated[float | None, _given("With a structure in poor condition.")] = None,
    study_results: Annotated[Path | None, _study("The output folder of a study with options.")] = None,
    option: Annotated[str | None, _study("The option's name, if there are several.")] = None,
    debris_flows: Annotated[Path | None, _flows("A table of volume_m3 and return_period_years.")] = None,
    slope: Annotated[float | None, _flows("The channel's slope, in m/m.")] = None,
    max_area_m2: Annotated[float | None, _flows("The greatest area that a flow can reach.")] = None,
    built_share: Annotated[float | None, _flows("The share of that area that is built on, 0 to 1.")] = None,
    value_per_m2: Annotated[float | None, _flows("The value of a built m².")] = None,
    damage_reduction: Annotated[float | None, _flows("By local measures, 0 to 1; 0.1 if unset.")] = None,
    exposure_reduction: Annotated[float | None, _flows("By local measures, 0 to 1; 0.1 if unset.")] = None,
    slowing_new: Annotated[float | None, _flows("The share of the velocity taken; 0.8 if unset.")] = None,
    slowing_poor: Annotated[float | None, _flows("The same in poor condition; 0.5 if unset.")] = None,
    threshold_ms: Annotated[float | None, _flows("A faster flow is not slowed; 13 m/s if unset.")] = None,
    cost: Annotated[float | None, _life("The cost of building it; if unset, that of the option.")] = None,
    horizon: Annotated[int | None, _life("The years that count; if unset, the study's, or 100.")] = None,
    annual_cost: Annotated[float | None, _life("Upkeep a year; if unset, the option's, or 0.")] = None,
    delay_years: Annotated[float | None, _life("Before it protects; if unset, the option's, or 0.")] = None,
    new_to_poor: Annotated[float, _life("The annual rate of that change: 1 / the mean time.")] = 0.05,
    poor_to_failed: Annotated[float, _life("The annual rate of that change.")] = 0.02,
    inspection_cost: Annotated[float | None, _life("Of one inspection; if unset, 0.5 % of the cost.")] = None,
    repair_cost: Annotated[float | None, _life("From poor to new; if unset, 30 % of the cost.")] = None,
    rebuild_cost: Annotated[float | None, _life("From failed to new; if unset, the cost.")] = None,
    discount_rate: Annotated[float | None, _life("A year; if unset, the study's, or 0.04 for 4 %.")] = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Value a protection structure as it ages, and find the maintenance that pays best."""
    from gisrisk.protection.debris_flow import Torrent, debris_flow_risk
    from gisrisk.protection.inputs import Terms, read_debris_flows, read_option
    from gisrisk.protection.lifecycle import life_cycle

    by_state = {"loss_new": loss_new, "loss_poor": loss_poor, "loss_failed": loss_failed}
    fan = {
        "slope": slope,
        "max_area_m2": max_area_m2,
        "built_share": built_share,
        "value_per_m2": value_per_m2,
    }
    torrent = fan | {
        "damage_reduction": damage_reduction,
        "exposure_reduction": exposure_reduction,
        "slowing_new": slowing_new,
        "slowing_poor": slowing_poor,
        "threshold_ms": threshold_ms,
    }
    if debris_flows is None:
        refuse("without --debris-flows", **torrent)
    if study_results is None:
        refuse("without --study-results", option=option)
    flows, terms = None, Terms()
    with collect_warnings() as warnings:
        if study_results is not None:
            refuse("with --study-results", debris_flows=debris_flows, **by_state)
            (new, poor, failed), terms = read_option(study_results, option)
        elif debris_flows is not None:
            refuse("with --debris-flows", **by_state)
            need(" with --debris-flows", **fan)
            settings = {name: value for name, value in torrent.items() if value is not None}
            flows = debris_flow_risk(*read_debris_flows(debris_flows), Torrent(**settings))
            new, poor, failed = flows.losses
        else:
            need(", or else --study-results or --debris-flows", **by_state)
            new, poor, failed = (loss or 0.0 for loss in by_state.values())
        money_terms = given(cost=cost, annual_cost=annual_cost, discount_rate=discount_rate)
        terms = replace(terms, **money_terms, **given(horizon_years=horizon, delay_years=delay_years))
        need(", the cost of building the structure", cost=terms.cost)
        result = life_cycle(
            loss_failed=failed,
            loss_new=new,
            loss_poor=poor,
            **asdict(terms),
            new_to_poor_per_year=new_to_poor,
            poor_to_failed_per_year=poor_to_failed,
            inspection_cost=inspection_cost,
            repair_cost=repair_cost,
            rebuild_cost=rebuild_cost,
        )
    summary = {**asdict(terms), **result.summary()}
    text = _text(result, terms)
    inputs = [debris_flows, study_results]
    deliver(summary, text, warnings, as_json, out, lambda: _files(result, flows), inputs)


def _text(result: "LifeCycle", terms: "Terms") -> str:
    best, losses = result.best, result.losses
    basis = f"over {terms.horizon_years} years at {100 * terms.discount_rate:g} %"
    if terms.annual_cost:
        basis += f", less an upkeep of {money(terms.annual_cost)} a year"
    if terms.delay_years:
        basis += f", with no protection for {terms.delay_years:g} years"
    verdict = f"Net benefit {basis}: {money(best.benefit)}."
    if best.benefit < 0:
        verdict += " The structure does not pay for itself."
    without = losses.failed if terms.loss_without is None else terms.loss_without
    lives = [(str(life.policy), life) for life in result.policies]
    lives.append(("no maintenance, with mean transition times", result.mean_transitions))
    rows = [
        (name, money(life.benefit), money(life.maintenance_cost), *(f"{years:.1f}" for years in life.years))
        for name, life in lives
    ]
    return (
        f"Best policy: {best.policy}.\n{verdict}\n\nAnnual loss: {money(losses.new)} new, "
        f"{money(losses.poor)} poor, {money(losses.failed)} failed, {money(without)} with nothing done.\n\n"
        + table(["Policy", "Net benefit", "Maintenance", "Years new", "poor", "failed"], rows)
    )


def _files(result: "LifeCycle", flows: "DebrisFlowRisk | None") -> dict[str, Any]:
    from gisrisk.protection.lifecycle_figure import debris_flow_figure, lifecycle_figure, yearly_table

    files = {"years.csv": yearly_table(result), "lifecycle.png": lifecycle_figure(result)}
    return files if flows is None else files | {"debris_flows.png": debris_flow_figure(flows)}
