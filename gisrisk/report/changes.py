"""The report's sections on what would change the risk: scenarios and options."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gisrisk.core.findings import Findings
from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import Atlas, values_of
from gisrisk.drawing.document import HAZARDS, MISSING, Block, Section, known, number
from gisrisk.drawing.view import placed
from gisrisk.report.comparison import (
    MOST_PANELS,
    options_figure,
    totals_figure,
    volume_class_figure,
    walls_figure,
)
from gisrisk.report.hazards import barrier_table, cells, leading_paths, reach_table, runout
from gisrisk.report.overview import names_of

_CHARTED = 20
_BUILDINGS_LISTED, _PATHS_LISTED = 6, 5


def _with_today(findings: Findings, variants: Mapping[str, Findings]) -> dict[str, Findings]:
    today = "Today"
    while today in variants:
        today += " (base)"
    return {today: findings, **variants}


def _in_red_zone(findings: Findings) -> str:
    layer = findings.layers.get("buildings")
    if layer is None or "zone" not in layer or (layer["zone"] == "not_assessed").all():
        return MISSING
    return doc.count((layer["zone"] == "red").sum())


def scenarios(findings: Findings, atlas: Atlas) -> Section | None:
    if not findings.scenarios:
        return None
    variants = _with_today(findings, findings.scenarios)
    summaries = {name: variant.summary for name, variant in variants.items()}
    rockfall = {name: summary["rockfall"] for name, summary in summaries.items() if "rockfall" in summary}
    lead = "Each scenario is simulated with the same random numbers as today, so that small differences show."
    forest = findings.summary.get("forest_value") or {}
    if known(forest.get("risk_m2_per_year")):
        risk = doc.with_error(forest["risk_m2_per_year"], forest.get("risk_se"))
        lead += f" Against the same site with no forest, today's forest removes {risk} m² of risk a year"
        lead += f", worth {number(money)} a year." if known(money := forest.get("money_per_year")) else "."
    by_volume = "Rockfall risk by block volume, as in Figure 7 of Farvacque et al. (2019)."
    if len(rockfall) > MOST_PANELS:
        by_volume += " Only the first scenarios are shown."
    blocks: list[Block] = [
        lead,
        _scenario_table(findings, variants),
        doc.chart(
            "Risk under each land cover.", lambda: totals_figure(dict(list(summaries.items())[:_CHARTED]))
        ),
        _most_changed(findings),
        _runout_table(variants),
        reach_table(rockfall),
        doc.chart(by_volume, lambda: volume_class_figure(rockfall)),
        doc.chart(
            "Avalanche risk by wall type and limit state, as in Figure 8 of Zgheib et al. (2022). Each "
            "point is a land cover. The paths' forest fractions are weighted by today's risk.",
            lambda: walls_figure(_by_forest_fraction(findings, variants)),
        ),
    ]
    return Section("Land-cover scenarios", blocks)


def _by_forest_fraction(today: Findings, variants: Mapping[str, Findings]) -> dict[float, pd.DataFrame]:
    """Of land covers with the same fraction, the first is taken."""
    risks = [
        path.get("risk_m2_per_year") or 0 for path in today.summary.get("avalanche", {}).get("paths", [])
    ]
    tables: dict[float, pd.DataFrame] = {}
    for variant in variants.values():
        if risks and (table := variant.tables.get("avalanche/risk_by_wall")) is not None:
            fractions = [path["forest_fraction"] for path in variant.summary["avalanche"]["paths"]]
            tables.setdefault(round(np.average(fractions, weights=risks if any(risks) else None), 3), table)
    return tables


def _scenario_table(findings: Findings, variants: Mapping[str, Findings]) -> Block:
    entries = {entry["name"]: entry for entry in findings.summary.get("scenarios", [])}
    changes = [entries.get(name, {}) for name in variants]
    summaries = [variant.summary for variant in variants.values()]
    today = findings.summary.get("risk_m2_per_year")
    columns = {
        "Land cover": list(variants),
        "Risk, m² a year": cells(summaries, "risk_m2_per_year"),
        "Change, m² a year": [
            doc.with_error(change.get("change_m2_per_year"), change.get("change_se"), True)
            for change in changes
        ],
        "Change": [
            doc.percent(doc.ratio(change.get("change_m2_per_year"), today), True) for change in changes
        ],
        "Loss a year": cells(summaries, "loss_per_year"),
        "Road deaths a year": cells([summary.get("roads") or {} for summary in summaries], "deaths_per_year"),
        "Buildings in red": [_in_red_zone(variant) for variant in variants.values()],
    }
    for hazard, zoning in (findings.summary.get("zoning") or {}).items():
        areas = [summary.get("zoning", {}).get(hazard, {}).get("area_m2", {}) for summary in summaries]
        if "red" in zoning["area_m2"]:
            columns[f"Red for {hazard}, hm²"] = [number(doc.ratio(area.get("red"), 1e4)) for area in areas]
    return doc.table("Scenarios", columns, "± is the Monte Carlo standard error of the change.")


def _runout_table(variants: Mapping[str, Findings]) -> Block:
    """For the leading paths whose runout changes. Today's findings come first."""
    summaries = [variant.summary.get("avalanche", {}) for variant in variants.values()]
    paths = leading_paths(summaries[0])
    years = None if not paths or "runout_m" in paths[0] else 100
    found = [{path["name"]: runout(path, years) for path in part.get("paths", [])} for part in summaries]
    columns = {f"{path['name']}, m": [each.get(path["name"], MISSING) for each in found] for path in paths}
    changed = [column for column in columns.items() if len(set(column[1])) > 1]
    caption = f"Runout of the {f'{years}-year' if years else 'design'} avalanche"
    return doc.table(caption, {"Case": list(variants), **dict(changed[:_PATHS_LISTED])})


def _most_changed(findings: Findings) -> Block:
    """The buildings whose risk each scenario changes most."""
    today = findings.layers.get("buildings")
    layers = {
        name: variant.layers["buildings"]
        for name, variant in list(findings.scenarios.items())[: MOST_PANELS - 1]
        if "buildings" in variant.layers
    }
    if today is None or not layers:
        return None
    changes = np.nan_to_num(np.abs([values_of(layer, "d_risk") for layer in layers.values()]))
    order = np.argsort(-changes, axis=1, kind="stable")[:, :_BUILDINGS_LISTED]
    changed = np.take_along_axis(changes, order, axis=1) > 0
    rows = pd.unique(order.T[changed.T])[:_BUILDINGS_LISTED]  # the scenarios take turns
    columns = {
        "Building": names_of(today.iloc[rows], "Building"),
        "Risk today": [number(risk) for risk in values_of(today, "risk")[rows]],
    }
    for name, layer in layers.items():
        pairs = zip(values_of(layer, "d_risk")[rows], values_of(layer, "d_risk_se")[rows], strict=True)
        columns[f"Change: {name}"] = [doc.with_error(change, error, True) for change, error in pairs]
    return doc.table("The buildings whose risk changes most, in m² a year", columns)


def options(findings: Findings, atlas: Atlas) -> Section | None:
    ranked = sorted(findings.summary.get("options") or [], key=lambda option: option.get("rank") or np.inf)
    if not ranked:
        return None
    today = findings.summary.get("risk_m2_per_year")
    blocks: list[Block] = [
        "The net present value is the discounted loss to buildings that an option avoids, less what it "
        "costs to build and keep. Lives, and the risk on roads, are not priced.",
        _option_table(findings, ranked),
        _runout_table(_with_today(findings, findings.options)),
        doc.chart("The options.", lambda: options_figure(ranked[:_CHARTED], today)),
        *_zones_with_and_without(findings, ranked[0]["name"], atlas),
    ]
    for option in ranked:
        name, variant = option["name"], findings.options.get(option["name"])
        blocks.append(barrier_table(f"Barriers of “{name}”", option.get("barriers") or []))
        figure = variant.figures.get("avalanche/dam_height") if variant else None
        blocks.append(doc.chart(f"The height at which the dam of “{name}” pays best.", figure))
    blocks.append(_ageing_table(ranked, findings.summary.get("loss_per_year")))
    return Section("Protection options", blocks)


def _option_table(findings: Findings, ranked: list[dict[str, Any]]) -> Block:
    today = findings.summary.get("risk_m2_per_year")
    variants = [findings.options.get(option["name"]) for option in ranked]
    columns = {
        "Rank": cells(ranked, "rank", doc.count),
        "Option": [option["name"] for option in ranked],
        "Dam, m": cells([option.get("dam") or {} for option in ranked], "height_m", doc.exact),
        "Cost": cells(ranked, "cost"),
        "Net present value": cells(ranked, "net_present_value"),
        "Risk left, m² a year": cells(ranked, "risk_m2_per_year"),
        "Avoided, m² a year": [
            doc.with_error(option.get("avoided_m2_per_year"), option.get("avoided_se")) for option in ranked
        ],
        "Avoided": [doc.percent(doc.ratio(option.get("avoided_m2_per_year"), today)) for option in ranked],
        "Road deaths a year": cells(ranked, "road_deaths_per_year"),
        "Buildings in red": [_in_red_zone(variant) if variant else MISSING for variant in variants],
    }
    return doc.table("Options, best first" if ranked[0].get("rank") else "Options", columns, text=["Option"])


def _ageing_table(ranked: list[dict[str, Any]], loss_today: float | None) -> Block:
    ageing = [option for option in ranked if option.get("loss_by_state")]
    columns = {"Option": [option["name"] for option in ageing], "Today": [number(loss_today)] * len(ageing)}
    for state in ("new", "poor", "failed"):
        columns[state.capitalize()] = cells([option["loss_by_state"] for option in ageing], state)
    note = "The net present values assume that the upkeep keeps each structure as good as new."
    return doc.table("Loss a year, by the state of the dam or barrier", columns, note)


def _zones_with_and_without(findings: Findings, name: str, atlas: Atlas) -> list[Block]:
    variant = findings.options.get(name)
    if variant is None or "zones" not in variant.layers:
        return []
    blocks: list[Block] = []
    layer = placed(variant, "buildings")
    helped = None if layer is None else layer[np.abs(values_of(layer, "d_risk")) > 0]
    canvas = atlas.around(helped, 300)
    for hazard in HAZARDS:
        before, after = (part.summary.get("zoning", {}).get(hazard) for part in (findings, variant))
        if before and after and before["area_m2"] != after["area_m2"]:
            panels = {"Today": findings, f"With “{name}”": variant}
            caption = f"{hazard.capitalize()} zones without and with the option, while it is in good repair."
            blocks.append(atlas.zones_map(canvas, hazard, panels, caption))
    return blocks
