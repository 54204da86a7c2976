"""The report's section on the roads."""

import numpy as np
import pandas as pd
import shapely

from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import Atlas
from gisrisk.drawing.classes import COLD, Classes
from gisrisk.drawing.document import Block, Map, Section, names_of, number, values_of
from gisrisk.drawing.palette import UNHARMED
from gisrisk.drawing.style import INK
from gisrisk.drawing.svg_map import Key
from gisrisk.hazard import Hazard
from gisrisk.report.findings import Findings
from gisrisk.risk.roads.segments import RoadSummary

_LISTED = 8


def roads_section(today: Findings, atlas: Atlas) -> Section | None:
    summary, segments = today.roads, atlas.roads
    if summary is None or segments is None:
        return None
    if summary.totals.deaths_per_year is None:
        return Section("Roads", ["The risk on the roads was not assessed."])
    lead = (
        f"This is the risk to moving vehicles on {number(summary.length_m / 1000)} km of road, "
        f"of which {doc.count(summary.tunnel_m)} m in tunnels or galleries are not exposed. Queues, "
        "and collisions with debris, are not counted."
    )
    hazards = [hazard for hazard, _ in today.each_hazard()]
    sums, worst = _worst_roads(segments, hazards)
    blocks = [
        lead,
        _hazard_table(summary),
        _road_table(sums, worst, hazards),
        _map(atlas, segments, worst, hazards),
    ]
    return Section("Roads", blocks)


def _hazard_table(summary: RoadSummary) -> Block:
    rows = {name.capitalize(): totals for name, totals in summary.by_hazard.items()}
    if len(rows) > 1:
        rows["Total"] = summary.totals
    columns = {
        "Hazard": list(rows),
        "Deaths a year": [doc.within(row.deaths_per_year, row.deaths_interval) for row in rows.values()],
        "95 % interval": [doc.span(row.deaths_interval) for row in rows.values()],
        "Monte Carlo error": [
            doc.percent(doc.ratio(row.deaths_se, row.deaths_per_year)) for row in rows.values()
        ],
        "Assessed, km": [number(row.assessed_m / 1000) for row in rows.values()],
        "Reached, km": [number(row.reached_m / 1000) for row in rows.values()],
    }
    return doc.table("Risk by hazard", columns)


def _worst_roads(segments: pd.DataFrame, hazards: list[Hazard]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The roads with most deaths: their sums over the segments that are reached, and their worst segments."""
    reached = segments[values_of(segments, "deaths") > 0]
    reached = reached.sort_values("deaths_km", ascending=False, kind="stable")
    fields = ["deaths", "ind_risk", "length_m", *(hazard.field("deaths") for hazard in hazards)]
    sums = reached.groupby("road_fid")[fields].sum(min_count=1).nlargest(_LISTED, "deaths")
    return sums, reached.drop_duplicates("road_fid").set_index("road_fid").loc[sums.index]


def _road_table(sums: pd.DataFrame, worst: pd.DataFrame, hazards: list[Hazard]) -> Block:
    columns = {
        "Rank": [str(rank + 1) for rank in range(len(sums))],
        "Road": names_of(worst, "Road"),
        "Reached, m": list(map(doc.count, sums["length_m"])),
        "Deaths a year": list(map(number, sums["deaths"])),
    }
    for hazard in hazards[1:]:  # the first has the rest
        columns[f"From {hazard.events}"] = list(
            map(doc.percent, sums[hazard.field("deaths")] / sums["deaths"])
        )
    columns["Annual risk of a regular user"] = list(map(number, sums["ind_risk"]))
    return doc.table("The most dangerous roads", columns, text=["Road"])


def _map(atlas: Atlas, segments: pd.DataFrame, worst: pd.DataFrame, hazards: list[Hazard]) -> Map:
    deaths, exposed = values_of(segments, "deaths_km"), segments["exposed"].to_numpy(bool)
    canvas, classes, lines = (
        atlas.around(segments[deaths > 0]),
        Classes.named("road_deaths"),
        segments.geometry,
    )
    middles = shapely.get_coordinates(shapely.centroid(worst.geometry.to_numpy()))
    pieces = [
        canvas.built(),
        canvas.lines(lines[exposed & (deaths == 0)], UNHARMED, 4),
        canvas.lines(lines[~exposed], "#fff", 7),
        canvas.lines(lines[~exposed], COLD[3], 6, "10 12"),
        canvas.lines(lines[deaths > 0], INK, 12),
        *(
            canvas.lines(lines[classes.of(deaths) == n], colour, 9)
            for n, colour in enumerate(classes.colours)
        ),
        canvas.labels(middles, [str(rank + 1) for rank in range(len(middles))]),
    ]
    keys = classes.keys("line") if (deaths > 0).any() else []
    keys += [
        Key("line", UNHARMED, "0 in this simulation"),
        Key("dashes", COLD[3], "tunnel or gallery"),
        Key("line", "#4d4d4d", "not fully assessed"),
    ]
    caption = "Risk along the roads. The numbers mark the worst place on each road of the table."
    by_hazard = [values_of(segments, hazard.field("deaths")) for hazard in hazards]
    if np.isnan(by_hazard)[:, deaths > 0].any():
        caption += " Where a hazard was not assessed, the colour counts the others alone."
    return Map(caption, {"": canvas.compose(pieces, caption)}, "Deaths a year for each km", keys)
