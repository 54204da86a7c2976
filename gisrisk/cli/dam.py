"""gisrisk dam"""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from gisrisk.cli.shared.calculator import DiscountRate, Json, Out, deliver, group, need, refuse
from gisrisk.cli.shared.printing import money, table
from gisrisk.core.notices import collect_warnings

if TYPE_CHECKING:
    from gisrisk.protection.dam import DamDesign

_record, _site = group("The record of avalanches"), group("The dam and the building")


def command(
    *,
    runouts: Annotated[Path | None, _record("A table with the column runout_m, an avalanche a row.")] = None,
    exceedances: Annotated[int | None, _record("Instead: how many avalanches passed the dam's site.")] = None,
    excess_sum: Annotated[float | None, _record("And the sum of their distances past it, in m.")] = None,
    years: Annotated[float, _record("The length of the record, with its quiet winters.")],
    dam_at: Annotated[float, _site("The dam's distance along the path, in m.")],
    building_at: Annotated[float | None, _site("The building's distance along the path, in m.")] = None,
    building_period: Annotated[
        float | None, _site("Instead: its return period with no dam, in years.")
    ] = None,
    building_value: Annotated[float, _site("What is lost each time that an avalanche reaches it.")],
    cost_per_m: Annotated[float, _site("The cost of one metre of height, over the dam's whole length.")],
    flow_depth: Annotated[float, _site("The depth of the flow at the dam, in m.")] = 1.0,
    alpha: Annotated[float, _site("The share of the overrun that a dam as high as the flow takes.")] = 0.1376,
    horizon: Annotated[int | None, _site("The years over which losses count; if unset, for ever.")] = None,
    discount_rate: DiscountRate = 0.04,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Find the height of avalanche dam that pays best, from a record of runouts."""
    from gisrisk.protection.dam import RunoutRecord, design_dam
    from gisrisk.protection.inputs import read_runouts

    with collect_warnings() as warnings:
        if runouts is not None:
            refuse("with --runouts", exceedances=exceedances, excess_sum=excess_sum)
            record = RunoutRecord.from_runouts(read_runouts(runouts), dam_at, years)
        else:
            need(", or a table as --runouts", exceedances=exceedances, excess_sum=excess_sum)
            record = RunoutRecord(exceedances or 0, years, excess_sum or 0.0)
        design = design_dam(
            record,
            dam_at_m=dam_at,
            building_at_m=building_at,
            building_period_years=building_period,
            building_value=building_value,
            cost_per_m=cost_per_m,
            flow_depth_m=flow_depth,
            alpha=alpha,
            discount_rate=discount_rate,
            horizon_years=math.inf if horizon is None else horizon,
        )
    deliver(_summary(design), _text(design), warnings, as_json, out, lambda: _files(design), [runouts])


def _summary(design: "DamDesign") -> dict[str, Any]:
    record = design.problem.record
    return {
        "classical": asdict(design.classical),
        "bayesian": asdict(design.bayesian),
        "sensitivity": {name: asdict(optimum) for name, optimum in design.sensitivity.items()},
        **asdict(record),
        "rate_per_year": record.rate_per_year,
        "decay_per_m": record.decay_per_m,
        "building_at_m": design.building_at_m,
        "building_period_years": design.building_period_years,
        "stopping_height_m": design.problem.stopping_height_m,
    }


def _text(design: "DamDesign") -> str:
    record, best = design.problem.record, design.bayesian
    verdict = f"Best height: {best.height_m:.2f} m above the snow cover. Net benefit: {money(best.benefit)}."
    optima = {"Bayesian": best, "Classical": design.classical}
    optima |= {f"Bayesian, {name.replace('_', ' ')}": case for name, case in design.sensitivity.items()}
    rows = [(name, f"{case.height_m:.2f}", money(case.benefit)) for name, case in optima.items()]
    return (
        f"{verdict if best.height_m else 'No dam pays for itself.'}\n\n"
        f"{record.rate_per_year:.3g} avalanches a year pass the dam, by {1 / record.decay_per_m:.1f} m "
        f"on average.\nWith no dam, the building at {design.building_at_m:.1f} m is reached once in "
        f"{money(design.building_period_years)} years.\n\n"
        + table(["Case", "Height, m", "Net benefit"], rows)
    )


def _files(design: "DamDesign") -> dict[str, Any]:
    from gisrisk.protection.dam_figure import benefit_curves, dam_figure

    return {"curves.csv": benefit_curves(design), "dam.png": dam_figure(design)}
