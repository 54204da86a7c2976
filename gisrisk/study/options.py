"""Protective options: what each one avoids, what it costs, and which pays best."""

from dataclasses import replace
from typing import Any

from gisrisk.avalanche.fragility import wall_types
from gisrisk.avalanche.thalweg.study.dam import best_dam_height, check_dam_law, place_dam
from gisrisk.core.findings import Findings
from gisrisk.core.notices import Rank, warn
from gisrisk.core.runner import Runner
from gisrisk.errors import InputError, suggestion
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.protection.discounting import annuity
from gisrisk.risk.compare import change_of_risk
from gisrisk.rockfall.barriers import NO_BARRIERS, load_barriers
from gisrisk.study.assess import Assessor, loss_per_year
from gisrisk.study.change_settings import Economics, Option
from gisrisk.study.load import changed_site
from gisrisk.study.schema import Study
from gisrisk.study.simulator import Outcomes, Simulator, Variant


def prepare_option(option: Option, study: Study, simulator: Simulator) -> Variant:
    """Reads and checks all that the option names. A dam whose height is to be found has none yet."""
    site, dam = changed_site(simulator.today, option, study), None
    grid, crs = site.dem.grid, site.assumed_crs
    valued = site.buildings is not None and site.buildings.value is not None
    if option.wall_type and option.wall_type.upper() not in wall_types():
        raise InputError(
            f"'{option.wall_type}' is not a wall type. {suggestion(option.wall_type, wall_types())}"
        )
    if option.dam and simulator.avalanche:
        if option.dam.height_m == "best" and not valued:
            raise InputError("A dam's best height needs value_field or value_per_m2 under [buildings].")
        lines = place_on(read_layer(option.dam.lines, crs), grid, "line")
        height = 0.0 if option.dam.height_m == "best" else option.dam.height_m
        dam = place_dam(simulator.avalanche, site, lines, option.dam.lines, height)
    if not valued:
        warn(
            "no-values",
            Rank.CHECK,
            "The buildings have no value, so it has no net present value. Give one under [buildings].",
            setting="buildings.value_per_m2",
        )
    return Variant(site, load_barriers(option.barriers, grid, crs), dam, option.wall_type)


def protected_years(option: Option, economics: Economics) -> float:
    """The present value of 1 in each year in which the option protects."""
    rate, horizon = economics.discount_rate, economics.horizon_years
    return annuity(rate, horizon) - annuity(rate, min(option.delay_years, horizon))


def net_present_value(option: Option, economics: Economics, cost: float, avoided_per_year: float) -> float:
    """The option is kept as good as new, and `annual_cost` pays for that."""
    upkeep = option.annual_cost * annuity(economics.discount_rate, economics.horizon_years)
    return avoided_per_year * protected_years(option, economics) - upkeep - cost


def assess_option(
    option: Option,
    variant: Variant,
    economics: Economics,
    simulator: Simulator,
    assessor: Assessor,
    today: Outcomes,
    runner: Runner,
) -> tuple[dict[str, Any], Findings]:
    cost, design, buildings = option.cost, None, variant.site.buildings
    if option.dam and variant.dam and simulator.avalanche:
        dam, place = variant.dam, (simulator.avalanche, variant.site, runner)
        if option.dam.height_m == "best":
            years = protected_years(option, economics)
            design = best_dam_height(*place, dam, option.dam.cost_per_m, years, wall_type=option.wall_type)
            variant = replace(variant, dam=(dam := replace(dam, height_m=design.height_m)))
        elif not simulator.avalanche.settings.design:
            check_dam_law(*place, dam)
        cost += option.dam.cost_per_m * dam.height_m
    outcomes = simulator.run(variant, runner)
    change = change_of_risk(today, outcomes, buildings)
    findings = assessor.findings(outcomes, runner, change.fields)
    findings.summary.update(change.summary())
    if option.dam and variant.dam:
        drawn = read_layer(option.dam.lines, variant.site.assumed_crs)
        findings.layers["dams"] = drawn[[drawn.geometry.name]].assign(height_m=variant.dam.height_m)
    if design:
        findings.tables["avalanche/dam_height"], findings.figures["avalanche/dam_height"] = (
            design.table,
            design.figure,
        )
    saved = None if change.money_per_year is None else 0.0 - change.money_per_year
    entry = {
        "name": option.name,
        "rank": None,
        "cost": cost,
        "net_present_value": None if saved is None else net_present_value(option, economics, cost, saved),
        "risk_m2_per_year": findings.summary["risk_m2_per_year"],
        "avoided_m2_per_year": None if change.m2_per_year is None else 0.0 - change.m2_per_year,
        "avoided_se": change.standard_error,
        "avoided_loss_per_year": saved,
        "road_deaths_per_year": findings.summary.get("roads", {}).get("deaths_per_year"),
    }
    if variant.dam:
        entry["dam"] = {"height_m": variant.dam.height_m, "is_best_height": design is not None}
    if len(variant.barriers):
        entry["barriers"] = findings.summary["rockfall"]["barriers"][-len(variant.barriers) :]
    if saved is not None and (variant.dam or len(variant.barriers)):
        entry["loss_by_state"] = {"new": findings.summary["loss_per_year"]}
        for state, worn in _worn(variant, economics.poor_state_share).items():
            entry["loss_by_state"][state] = loss_per_year(
                simulator.run(worn, runner.scoped(state), risk_only=True), buildings
            )
    return entry, findings


def _worn(variant: Variant, share: float) -> dict[str, Variant]:
    dam = variant.dam and replace(variant.dam, height_m=share * variant.dam.height_m)
    return {
        "poor": replace(variant, dam=dam, barriers=variant.barriers.weakened(share)),
        "failed": replace(variant, dam=None, barriers=NO_BARRIERS),
    }


def ranked(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The greatest net present value first; with none, the least residual risk. With neither, no rank."""
    known = [entry for entry in entries if entry["risk_m2_per_year"] is not None]
    known.sort(key=lambda entry: (-(entry["net_present_value"] or 0.0), entry["risk_m2_per_year"]))
    unknown = [entry for entry in entries if entry["risk_m2_per_year"] is None]
    return [{**entry, "rank": rank} for rank, entry in enumerate(known, 1)] + unknown
