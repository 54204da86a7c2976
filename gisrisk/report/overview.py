"""The report's answer: headline figures, the buildings most at risk, the zones, and the inputs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gisrisk.core.findings import Findings
from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import Atlas, values_of, zone_symbols
from gisrisk.drawing.document import HAZARDS, MISSING, Block, Section, Swatch, Tile, known, number
from gisrisk.errors import counted
from gisrisk.zoning.legend import DISCLAIMER, zone_keys

_LISTED = 10
_WIDE_SITE_M = 3500  # on a wider map, a house's zone cannot be seen
# The first of these that any building has ranks the buildings.
_MEASURES = {
    "risk": "Risk, m² a year",
    "av_pdesign": "Avalanche pressure, kPa",
    "rf_preach": "Probability that a block reaches it",
}
_INTENSITIES = {"rf_e95": "Energy, 95\u00a0%, kJ", "av_p300": "300-year pressure, kPa"}


def headlines(findings: Findings) -> list[Tile]:
    return [_total_risk(findings.summary), *_further_headlines(findings)]


def _total_risk(summary: dict[str, Any]) -> Tile:
    risk, label = summary.get("risk_m2_per_year"), "Total risk to buildings"
    if not known(risk):
        if not (summary.get("buildings") or {}).get("count"):
            return Tile(label, "Not assessed", detail="The study has no buildings.")
        if not summary.get("zoning"):
            return Tile(label, "Not assessed", detail="The simulated events have no frequency.")
        return Tile(label, "Not assessed", detail="No building lies on assessed ground.")
    details = ["Floor area destroyed."]
    if left_out := [h for h in HAZARDS if h in summary and not known(summary[h].get("risk_m2_per_year"))]:
        details.append(f"It leaves out the {left_out[0]} risk, which was not assessed.")
    caveat = doc.caveats(summary, *HAZARDS)
    if summary.get("risk_se") and not caveat:  # beside a guessed frequency, it would feign precision
        details.append(f"Monte Carlo error ±\u00a0{number(summary['risk_se'], 2)}.")
    if assumed := _assumed(summary):
        details.append(
            f"The {' and '.join(assumed)} frequencies were not fitted, so the true error is larger."
        )
    elif summary.get("risk_interval") and risk:
        details.append(f"95 % interval {_interval(summary)}{', from the fits alone' * bool(caveat)}.")
    return Tile(label, number(risk), "m² a year", " ".join(details), caveat)


def _assumed(summary: dict[str, Any]) -> list[str]:
    """The hazards that carry a tenth of the risk with no interval. They make that of the total too narrow."""
    return [
        hazard
        for hazard in HAZARDS
        if (summary.get(hazard, {}).get("risk_m2_per_year") or 0) > summary["risk_m2_per_year"] / 10
        and not summary[hazard].get("risk_interval")
    ]


def _interval(totals: dict[str, Any]) -> str:
    limits = totals.get("risk_interval")
    return " to ".join(map(number, limits)) if limits and not _assumed(totals) else MISSING


def _further_headlines(findings: Findings) -> Iterator[Tile]:
    summary, layer = findings.summary, findings.layers.get("buildings")
    screening = "It rests on assumed frequencies." if doc.caveats(summary, *HAZARDS) else ""
    if known(summary.get("loss_per_year")):
        yield Tile("Expected loss", number(summary["loss_per_year"]), "a year", "In the money of the inputs.")
    if layer is not None and summary.get("zoning") and "zone" in layer:
        tally = layer["zone"].value_counts()
        zoned = {zone: tally[zone] for zone in ("red", "blue", "yellow", "green") if zone in tally}
        parts = [f"{amount:,} {zone}" for zone, amount in zoned.items()]
        parts += [f"{tally['not_assessed']:,} others not fully assessed"] if "not_assessed" in tally else []
        if tally.get("not_assessed") != len(layer):
            total = doc.count(sum(zoned.values()))
            unzoned = [
                f"The {h} hazard has no zones." for h in HAZARDS if h in summary.keys() - summary["zoning"]
            ]
            detail = " ".join([_sentence(parts), *unzoned])
            yield Tile("Buildings in a hazard zone", total, f"of {len(layer):,}", detail, screening)
    roads = summary.get("roads") or {}
    if known(roads.get("deaths_per_year")):
        detail = f"{number(roads['reached_m'] / 1000)} of {number(roads['length_m'] / 1000)} km are reached."
        yield Tile(
            "Risk on roads",
            number(roads["deaths_per_year"], 2),
            "deaths a year",
            detail,
            doc.caveats(summary, "roads") or screening,
        )
    forest = summary.get("forest_value") or {}
    if known(forest.get("risk_m2_per_year")):
        money = forest.get("money_per_year")
        detail = f"Worth {number(money)} a year." if known(money) else "Against the same site with no forest."
        yield Tile("Risk that the forest removes", number(forest["risk_m2_per_year"]), "m² a year", detail)
    if valued := [option for option in summary.get("options", []) if known(option.get("net_present_value"))]:
        best = max(valued, key=lambda option: option["net_present_value"])
        if best["net_present_value"] > 0:
            yield Tile(
                "Best option", best["name"], detail=f"Net present value {number(best['net_present_value'])}."
            )
        else:
            yield Tile("Best option", "None pays", detail="Each costs more than the losses that it avoids.")


def _sentence(parts: list[str]) -> str:
    return ", ".join(parts) + "." if parts else ""


def names_of(layer: pd.DataFrame, noun: str, ids: pd.Index | pd.Series | None = None) -> list[str]:
    """Each row's name, if it has one, and its feature id."""
    field = next((name for name in layer.columns if str(name).lower() == "name"), None)
    names = [None] * len(layer) if field is None else layer[field]
    return [
        f"{str(name)[:80]} (id {fid})" if known(name) and str(name).strip() else f"{noun} {fid}"
        for name, fid in zip(names, layer.index if ids is None else ids, strict=True)
    ]


def buildings(findings: Findings, atlas: Atlas) -> Section | None:
    layer, summary = findings.layers.get("buildings"), findings.summary
    if layer is None:
        return None
    field = next((name for name in _MEASURES if not np.isnan(values_of(layer, name)).all()), None)
    if field is None:
        return Section("Buildings", [f"None of the {len(layer):,} buildings was assessed."])
    values = values_of(layer, field)
    top = layer.iloc[np.argsort(-np.nan_to_num(values), kind="stable")[: min(_LISTED, (values > 0).sum())]]
    lead = f"Of {counted(len(layer), 'building')}, {np.isfinite(values).sum():,} were assessed"
    lead += " for at least one hazard" * all(hazard in summary for hazard in HAZARDS)
    if field == "risk" and len(top):
        share = doc.percent(top["risk"].sum() / np.nansum(values))
        lead += f", and {(values > 0).sum():,} bear some risk. Those listed here carry {share} of it."
    else:
        lead += f", and the simulated events reach {(values > 0).sum() or 'none'}."
    blocks: list[Block] = [
        lead,
        _most_exposed(top, summary) if len(top) else None,
        _by_hazard(summary, layer),
    ]
    caption = "The buildings. The numbers are the ranks in the table." if len(top) else "The buildings."
    caption += doc.PARTLY_ASSESSED * all(hazard in summary for hazard in HAZARDS)
    blocks.append(atlas.building_map(atlas.settlement, field, _MEASURES[field], caption, top.index))
    if atlas.close_up:
        caption = "The neighbourhood that is framed in the map above."
        blocks.append(atlas.building_map(atlas.close_up, field, _MEASURES[field], caption, top.index))
    return Section("Buildings most at risk" if field == "risk" else "Buildings", blocks)


def _most_exposed(top: pd.DataFrame, summary: dict[str, Any]) -> Block:
    def cells(field: str) -> list[str]:
        return [number(value) for value in values_of(top, field)]

    def years(field: str) -> list[str]:
        return [number(1 / value, 2) if value else "no hit" for value in values_of(top, field)]

    columns: dict[str, Any] = {"Rank": [str(rank + 1) for rank in range(len(top))]}
    columns["Building"] = names_of(top, "Building")
    if np.isnan(values_of(top, "risk")).all():
        columns |= {heading: cells(field) for field, heading in _MEASURES.items()}
    columns |= {_MEASURES["risk"]: cells("risk"), "Loss a year": cells("loss")}
    for (hazard, prefix), (field, heading) in zip(HAZARDS.items(), _INTENSITIES.items(), strict=True):
        if hazard not in summary:
            continue
        if hazard in (summary.get("zoning") or {}):
            keys = top[f"{prefix}_zone"].map(zone_symbols(summary["zoning"][hazard]).get)
            columns[f"{hazard.capitalize()} zone"] = [
                Swatch(key._replace(label=key.label.split(":")[0])) if key else MISSING for key in keys
            ]
        columns[f"Years between {'blocks' if prefix == 'rf' else 'avalanches'}"] = years(f"{prefix}_freq")
        columns[heading] = cells(field)
    note = f"{MISSING} marks a value that was not assessed. results.gpkg holds every building."
    return doc.table("The most exposed buildings", columns, note, text=["Building"])


def _by_hazard(summary: dict[str, Any], layer: pd.DataFrame) -> Block:
    rows = {hazard.capitalize(): summary[hazard] for hazard in HAZARDS if hazard in summary}
    if len(rows) < 2 or not known(summary.get("risk_m2_per_year")):
        return None
    rows["Total"], fields = summary, [*(f"{prefix}_risk" for prefix in HAZARDS.values()), "risk"]
    columns = {
        "Hazard": list(rows),
        "Buildings assessed": [doc.count(np.isfinite(values_of(layer, field)).sum()) for field in fields],
        "Risk, m² a year": [
            doc.with_error(row.get("risk_m2_per_year"), row.get("risk_se")) for row in rows.values()
        ],
        "95 % interval": [_interval(row) for row in rows.values()],
        "Loss a year": [number(row.get("loss_per_year")) for row in rows.values()],
    }
    note = (
        "± is the Monte Carlo standard error. The interval comes from the uncertainty of the fitted "
        "frequencies and calibrations. Neither covers the error of the models themselves."
    )
    return doc.table("Risk by hazard", columns, note)


def zones(findings: Findings, atlas: Atlas) -> Section | None:
    zoning = findings.summary.get("zoning")
    if not zoning:
        return None
    blocks: list[Block] = [
        "Each place takes the highest zone whose criterion it meets, and a building or parcel the highest "
        "that it touches. Hatched ground was not assessed, and is not known to be safe."
    ]
    for hazard, summary in zoning.items():
        keys, weak = zone_keys(summary), {zone["zone"]: zone["weak_share"] for zone in summary["zones"]}
        columns: dict[str, Any] = {
            "Zone": [Swatch(key) for key in zone_symbols(summary).values()],
            "Criterion": [key.criteria for key in keys],
            "Area, hm²": [number(summary["area_m2"][key.zone] / 1e4) for key in keys],
        }
        for name in ("buildings", "parcels"):
            if name in findings.layers:
                tally = findings.layers[name][f"{HAZARDS[hazard]}_zone"].value_counts()
                columns[name.capitalize()] = [doc.count(tally.get(key.zone, 0)) for key in keys]
        columns["Line on few events"] = [doc.percent(weak.get(key.zone)) for key in keys]
        caption = f"{hazard.capitalize()} zones. {DISCLAIMER}"
        blocks.append(doc.table(f"Rules: {summary['rules']}", columns, summary["note"], text=["Criterion"]))
        blocks.append(atlas.zones_map(atlas.site, hazard, {"": findings}, caption))
        if atlas.close_up and atlas.site.view.size[0] > _WIDE_SITE_M:
            blocks.append(
                atlas.zones_map(atlas.close_up, hazard, {"": findings}, f"A closer view. {caption}")
            )
    return Section("Hazard zones", blocks)


def inputs(findings: Findings) -> list[Block]:
    summary, grid = findings.summary, findings.dem.grid
    west, south, east, north = map(doc.count, grid.bounds)
    facts = {
        "Coordinate system": grid.crs.name if grid.crs else "None: local coordinates, in metres",
        "DEM": f"{grid.cols:,} × {grid.rows:,} cells of {grid.cell_size:.5g} m",
        "Extent": f"{west} to {east} east, {south} to {north} north",
        "Seed": str(summary.get("seed", MISSING)),
    }
    # The layers of one container share its checksum.
    files = {spec.partition("|")[0]: checksum for spec, checksum in (summary.get("inputs") or {}).items()}
    return [
        "The same inputs, study file and version give the same result on any number of cores. To repeat the "
        "run: gisrisk run study.toml --out DIR. Risk is the floor area destroyed in a mean year: the sum, "
        "over all impacts, of frequency times degree of loss times floor area.",
        doc.table("The site", {"Item": list(facts), "Value": list(facts.values())}, text=["Value"]),
        doc.table(
            "Input files", {"File": list(files), "SHA-256": list(map(str, files.values()))}, text=["SHA-256"]
        ),
    ]
