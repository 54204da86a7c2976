"""The report's sections on rockfall, avalanches and roads."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gisrisk.core.findings import Findings
from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import ICE, Atlas, return_periods, values_of
from gisrisk.drawing.document import HAZARDS, Block, Section, known, number
from gisrisk.errors import counted
from gisrisk.io.output import safe_name
from gisrisk.report.comparison import volume_class_figure
from gisrisk.report.overview import names_of

_PATHS_LISTED, _PATHS_DRAWN, _STRETCHES = 12, 3, 8
_ENERGIES_KJ = (30, 300, 3000, 10_000)
_PRESSURES_KPA = (3, 10, 30, 100)
Rows = Sequence[Mapping[str, Any]]


def cells(rows: Rows, key: str, write: Callable[[Any], str] = number) -> list[str]:
    return [write(row.get(key)) for row in rows]


def rockfall(findings: Findings, atlas: Atlas) -> Section | None:
    summary = findings.summary.get("rockfall")
    if summary is None:
        return None
    fit = doc.chart(
        "The slope-angle frequency distribution, from which the threshold for sources is found.",
        findings.figures.get("rockfall/release_fit"),
    )
    if not summary.get("trajectories"):
        return Section("Rockfall", ["No source of rockfall was found, so no block was simulated.", fit])
    (limits, labels), unit = (
        return_periods(3000, 300, 100, 30),
        "Years between blocks, on 10 m of slope width",
    )
    reach = atlas.raster_map(
        "How often blocks pass.", unit, {"": "rockfall/frequency"}, limits, labels=labels
    )
    reach = reach or atlas.raster_map("Where the blocks pass.", "Simulated blocks", {"": "rockfall/passages"})
    energy = "The energy that 95 % of the passing blocks stay below."
    sources = "Where the risk to buildings comes from."
    blocks: list[Block] = [
        _rockfall_lead(findings.summary.get("release") or {}, summary),
        reach,
        atlas.raster_map(energy, "Energy, kJ", {"": "rockfall/energy_95"}, _ENERGIES_KJ),
        atlas.raster_map(sources, "Risk from each source cell, m² a year", {"": "rockfall/source_risk"}),
        barrier_table("Barriers that stand today", summary.get("barriers") or []),
        fit,
        doc.chart("How often blocks of each size fall.", findings.figures.get("rockfall/volume_frequency")),
    ]
    if not findings.scenarios:
        caption = "Risk by block volume, and what it would be if every impact destroyed the building."
        blocks += [
            doc.chart(caption, lambda: volume_class_figure({"Today": summary})),
            reach_table({"Today": summary}),
        ]
    return Section("Rockfall", blocks)


def _rockfall_lead(release: Mapping[str, Any], summary: Mapping[str, Any]) -> str:
    text = f"{doc.count(summary['trajectories'])} blocks were simulated"
    if known(release.get("surface_hm2")):
        text += f" from {number(release['surface_hm2'])} hm² of rock face"
    if known(release.get("threshold_deg")):
        text += f" steeper than {release['threshold_deg']:.1f}°"
    if known(summary.get("events_per_year")):
        text += f", which sheds {number(summary['events_per_year'])} blocks of these sizes a year"
    if known(summary.get("buildings_reached")):
        text += f". They reach {counted(summary['buildings_reached'], 'building')}"
    return text + "."


def reach_table(variants: Mapping[str, Mapping[str, Any]]) -> Block:
    """Table 3 of Farvacque et al. (2019). `variants` holds rockfall summaries, by name."""
    found = {name: rows for name, summary in variants.items() if (rows := summary.get("buildings_by_reach"))}
    if not found:
        return None
    columns = {"Land cover": list(found)}
    for label in next(iter(found.values())):
        columns[label] = [doc.count(rows.get(label)) for rows in found.values()]
    return doc.table("Buildings, by the probability that a falling block reaches them", columns)


def barrier_table(caption: str, barriers: Rows) -> Block:
    columns = {
        "Barrier": [str(barrier.get("name")) for barrier in barriers],
        "Height, m": cells(barriers, "height_m", doc.exact),
        "Capacity, kJ": cells(barriers, "capacity_kj", doc.exact),
        "Blocks a year": cells(barriers, "blocks_per_year"),
        "Energy, 95 %, kJ": cells(barriers, "energy_95_kj"),
        "Height, 95 %, m": cells(barriers, "height_95_m"),
        "Stopped": cells(barriers, "stopped_share", doc.percent),
        "Fly over": cells(barriers, "too_high_share", doc.percent),
        "Break through": cells(barriers, "too_strong_share", doc.percent),
    }
    return doc.table(caption, columns)


def leading_paths(summary: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The paths, with those of most risk first, and then the longest."""

    def weight(path: Mapping[str, Any]) -> tuple[float, float]:
        runouts = [path.get("runout_m"), *(path.get("runout_by_return_period_m") or {}).values()]
        return path.get("risk_m2_per_year") or 0, max(runout or 0 for runout in runouts)

    return sorted(summary.get("paths") or [], key=weight, reverse=True)


def avalanches(findings: Findings, atlas: Atlas) -> Section | None:
    summary = findings.summary.get("avalanche")
    if summary is None:
        return None
    paths = leading_paths(summary)
    if not paths:
        return Section("Avalanches", ["No avalanche path was found, so no avalanche was simulated."])
    listed = paths[:_PATHS_LISTED]
    lead = (
        f"Dense avalanches were simulated along {counted(len(paths), 'path')}. Ground outside "
        "their corridors was not assessed, and neither was the powder cloud."
    )
    if len(paths) > _PATHS_DRAWN:
        lead += " Those with most risk are shown here; summary.json holds them all."
    design = "Impact pressure of the design avalanche."
    periods = {f"{years}-year": f"avalanche/pressure_{years}" for years in (30, 300)}
    blocks: list[Block] = [
        lead,
        _path_table(listed, known(summary.get("risk_m2_per_year"))),
        atlas.paths_map([path["name"] for path in listed], "The avalanche paths."),
        atlas.raster_map("Impact pressure, by return period.", "Pressure, kPa", periods, _PRESSURES_KPA, ICE),
        atlas.raster_map(design, "Pressure, kPa", {"": "avalanche/pressure"}, _PRESSURES_KPA, ICE),
        *_path_charts(findings, paths),
        _wall_table(findings.tables.get("avalanche/risk_by_wall")),
    ]
    return Section("Avalanches", blocks)


def _path_charts(findings: Findings, paths: Rows) -> Iterator[Block]:
    """A profile for each of the first paths, but for those that add under a twentieth of the risk."""
    total = sum(path.get("risk_m2_per_year") or 0 for path in paths)
    for place, path in enumerate(paths[:_PATHS_DRAWN]):
        if place and (path.get("risk_m2_per_year") or 0) < total / 20:
            break
        captions = {
            "path": f"The flow along “{path['name']}”."
            + " Bands are 95 % intervals." * ("runout_m" not in path),
            "calibration": f"The record of “{path['name']}” against the calibrated model.",
        }
        for kind, caption in captions.items():
            yield doc.chart(caption, findings.figures.get(f"avalanche/{kind}_{safe_name(path['name'])}"))


def _wall_table(by_wall: pd.DataFrame | None) -> Block:
    if by_wall is None or not by_wall["risk_m2_per_year"].any():
        return None
    columns = {"Limit state": list(by_wall["limit_state"].unique())}
    for wall, rows in by_wall.groupby("wall_type", sort=False):
        columns[str(wall)] = [number(risk, 2) for risk in rows["risk_m2_per_year"]]
    note = "ELS, ULS and ALS are the elastic, ultimate and accidental limit states."
    return doc.table(
        "m² a year that would pass each limit state, if all walls were of one type", columns, note
    )


def runout(path: Mapping[str, Any], years: int | None = None) -> str:
    """At a return period, or of the design avalanche."""
    metres, censored = path.get("runout_m"), path.get("censored", False)
    if years:
        metres = path.get("runout_by_return_period_m", {}).get(str(years))
        censored = years in path.get("censored_return_periods", [])
    return "over " * (known(metres) and censored) + doc.count(metres)


def _path_table(paths: Rows, has_risk: bool) -> Block:
    columns = {
        "Path": [str(path["name"]) for path in paths],
        "Calibrated": cells(
            paths, "calibrated", lambda flag: {True: "yes", False: "no"}.get(flag, doc.MISSING)
        ),
        "Avalanches a year": cells(paths, "events_per_year", partial(number, digits=2)),
        "Forest": cells(paths, "forest_fraction", doc.percent),
        "Runout, m": [runout(path) for path in paths],
        "Peak velocity, m/s": cells(paths, "peak_velocity_ms"),
        "Peak pressure, kPa": cells(paths, "peak_pressure_kpa"),
    }
    for years in (30, 100, 300):
        columns[f"{years}-year runout, m"] = [runout(path, years) for path in paths]
    columns["α point, m"] = cells(paths, "alpha_point_m", doc.count)
    if has_risk:
        columns["Risk, m² a year"] = cells(paths, "risk_m2_per_year")
    note = (
        "Distances are horizontal, from the upper end of the path; “over” marks flow that runs off its end. "
        "The α point is an extreme runout estimated from the profile alone, as a check."
    )
    return doc.table("Paths", columns, note)


def roads(findings: Findings, atlas: Atlas) -> Section | None:
    summary = findings.summary.get("roads")
    if not summary or atlas.roads is None:
        return None
    if not known(summary.get("deaths_per_year")):
        return Section("Roads", ["The risk on the roads was not assessed."])
    rows = {hazard.capitalize(): summary[hazard] for hazard in HAZARDS if hazard in summary}
    totals = list((rows := rows | ({"Total": summary} if len(rows) > 1 else {})).values())
    columns = {
        "Hazard": list(rows),
        "Deaths a year": [doc.with_error(row["deaths_per_year"], row["deaths_se"]) for row in totals],
        "Assessed, km": [number(row["assessed_m"] / 1000) for row in totals],
        "Reached, km": [number(row["reached_m"] / 1000) for row in totals],
    }
    lead = (
        f"This is the risk to moving vehicles on {number(summary['length_m'] / 1000)} km of road, "
        f"of which {doc.count(summary['tunnel_m'])} m in tunnels or galleries are not exposed. Queues, "
        "and collisions with debris, are not counted."
    )
    stretches, points = _worst_roads(atlas.roads)
    caption = "Risk along the roads. The numbers mark the worst place on each road of the table."
    caption += doc.PARTLY_ASSESSED * (len(rows) > 1)
    return Section(
        "Roads", [lead, doc.table("Risk by hazard", columns), stretches, atlas.road_map(caption, points)]
    )


def _worst_roads(segments: pd.DataFrame) -> tuple[Block, np.ndarray]:
    """A table of the roads with most deaths, and the middle of each one's worst segment."""
    reached = segments[values_of(segments, "deaths") > 0].sort_values(
        "deaths_km", ascending=False, kind="stable"
    )
    fields = [
        name for name in ("deaths", "rf_deaths", "av_deaths", "ind_risk", "length_m") if name in reached
    ]
    totals = reached.groupby("road_fid")[fields].sum(min_count=1).nlargest(_STRETCHES, "deaths")
    worst = reached.drop_duplicates("road_fid").set_index("road_fid").loc[totals.index]
    rows = totals.to_dict("records")
    columns = {
        "Rank": [str(rank + 1) for rank in range(len(rows))],
        "Road": names_of(worst, "Road"),
        "Reached, m": cells(rows, "length_m", doc.count),
        "Deaths a year": cells(rows, "deaths"),
        "From avalanches": [doc.percent(doc.ratio(row.get("av_deaths"), row["deaths"])) for row in rows],
        "Annual risk of a regular user": cells(rows, "ind_risk"),
    }
    if "rf_deaths" not in fields:
        del columns["From avalanches"]
    middles = shapely.get_coordinates(shapely.centroid(worst.geometry.to_numpy()))
    return doc.table("The most dangerous roads", columns, text=["Road"]), middles
