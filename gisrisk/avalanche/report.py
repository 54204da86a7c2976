"""What the report says of avalanches."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from gisrisk.avalanche.figures.walls import walls_figure
from gisrisk.avalanche.summary import AvalancheSummary, DesignPath, SimulatedPath
from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import NOT_ASSESSED, Atlas
from gisrisk.drawing.classes import HEAT, Classes
from gisrisk.drawing.document import MISSING, Block, Map, known, number
from gisrisk.drawing.svg_map import Key
from gisrisk.errors import counted
from gisrisk.hazard import HazardFindings
from gisrisk.io.saving.output import safe_name

Found = HazardFindings[AvalancheSummary]
Path = DesignPath | SimulatedPath
PATHS_LISTED, _PATHS_DRAWN, _PATHS_COMPARED = 12, 3, 5
_PRESSURES_KPA = Classes.named("pressure")


def section(found: Found, atlas: Atlas) -> list[Block]:
    paths = leading_paths(found.summary)
    if not paths:
        return ["No avalanche path was found, so no avalanche was simulated."]
    lead = (
        f"Dense avalanches were simulated along {counted(len(paths), 'path')}. Ground outside "
        "their corridors was not assessed, and neither was the powder cloud."
    )
    if len(paths) > _PATHS_DRAWN:
        lead += " Those with most risk are shown here; summary.json holds them all."
    listed, hatching = paths[:PATHS_LISTED], _unassessed(found, atlas)
    return [
        lead,
        path_table(listed),
        paths_map(found, atlas, [path.name for path in listed], hatching),
        *pressure_maps(found, atlas, hatching),
        *path_charts(found, paths),
        wall_table(found.exhibits.tables.get("risk_by_wall")),
    ]


def scenario_blocks(cases: Mapping[str, Found]) -> list[Block]:
    caption = (
        "Avalanche risk by wall type and limit state, as in Figure 8 of Zgheib et al. (2022). Each "
        "point is a land cover. The paths' forest fractions are weighted by today's risk."
    )
    return [_runout_table(cases), doc.chart(caption, lambda: walls_figure(_by_forest_fraction(cases)))]


def option_blocks(cases: Mapping[str, Found]) -> list[Block]:
    dams = {name: case.built.dam for name, case in cases.items() if case.built and case.built.dam}
    columns = {
        "Option": list(dams),
        "Dam, m": [doc.exact(dam.height_m) for dam in dams.values()],
        "Height": ["pays best" if dam.is_best_height else "as given" for dam in dams.values()],
    }
    charts = [
        doc.chart(
            f"The height at which the dam of “{name}” pays best.",
            cases[name].exhibits.figures.get("dam_height"),
        )
        for name in dams
    ]
    return [doc.table("Dams", columns, text=["Height"]), _runout_table(cases), *charts]


def _risk(path: Path) -> float:
    risk = path.risk_m2_per_year if isinstance(path, SimulatedPath) else None
    return risk if risk is not None and known(risk) else 0.0


def leading_paths(summary: AvalancheSummary) -> list[Path]:
    """The paths, with those of most risk first, and then the longest."""

    def weight(path: Path) -> tuple[float, float]:
        runouts = [path.runout_m] if isinstance(path, DesignPath) else path.runout_by_return_period_m.values()
        return _risk(path), max(runout or 0 for runout in runouts)

    return sorted(summary.paths, key=weight, reverse=True)


def _runout(path: Path, years: int = 100) -> str:
    """At a return period, or of the design avalanche."""
    if isinstance(path, DesignPath):
        metres, censored = path.runout_m, path.censored
    else:
        metres, censored = path.runout_by_return_period_m.get(years), years in path.censored_return_periods
    return "over " * (known(metres) and censored) + doc.count(metres)


def _path_row(path: Path) -> dict[str, str]:
    forest, alpha = (
        {"Forest": doc.percent(path.forest_fraction)},
        {"α point, m": doc.count(path.alpha_point_m)},
    )
    if isinstance(path, DesignPath):
        peaks = {
            "Peak velocity, m/s": number(path.peak_velocity_ms),
            "Peak pressure, kPa": number(path.peak_pressure_kpa),
        }
        return {"Path": path.name, **forest, "Runout, m": _runout(path), **peaks, **alpha}
    return {
        "Path": path.name,
        "Calibrated": "yes" if path.calibrated else "no",
        "Avalanches a year": number(path.events_per_year, 2),
        **forest,
        **{f"{years}-year runout, m": _runout(path, years) for years in (30, 100, 300)},
        **alpha,
        "Risk, m² a year": number(path.risk_m2_per_year),
    }


def path_table(paths: Sequence[Path]) -> Block:
    rows = [_path_row(path) for path in paths]
    note = (
        "Distances are horizontal, from the upper end of the path; “over” marks flow that runs off its end. "
        "The α point is an extreme runout estimated from the profile alone, as a check."
    )
    return doc.table("Paths", {heading: [row[heading] for row in rows] for heading in rows[0]}, note)


def _unassessed(found: Found, atlas: Atlas) -> Markup:
    design = found.exhibits.rasters.get("pressure")
    return atlas.blank(design) if design else atlas.unzoned(found.hazard.name)


def paths_map(found: Found, atlas: Atlas, names: Sequence[str], hatching: Markup) -> Map | None:
    """The frequency of avalanches, under the lines of all paths and the names of those given."""
    paths, canvas, caption = (
        atlas.placed(found.exhibits.layers.get("paths")),
        atlas.site,
        "The avalanche paths.",
    )
    if paths is None:
        return None
    pieces, keys, unit = [], [], ""
    if frequency := found.exhibits.rasters.get("frequency"):
        periods, unit = Classes.return_periods(), "Return period, years"
        pieces.append(canvas.classes(periods.of(canvas.view.highest(frequency)), periods.colours))
        keys = periods.keys("area")
    named = paths[paths["name"].isin(names)]
    middles = shapely.line_interpolate_point(named.geometry.to_numpy(), 0.5, normalized=True)
    pieces += [
        hatching,
        canvas.built(),
        canvas.lines(paths.geometry, "#fff", 1.2),
        canvas.lines(named.geometry, HEAT[3], 5),
        canvas.labels(shapely.get_coordinates(middles), [str(name)[:30] for name in named["name"]]),
    ]
    keys += [*[NOT_ASSESSED] * bool(hatching), Key("line", HEAT[3], "path in the table")]
    return Map(caption, {"": canvas.compose(pieces, caption)}, unit, keys)


def pressure_maps(found: Found, atlas: Atlas, hatching: Markup) -> list[Block]:
    rasters = found.exhibits.rasters
    maps = {
        "Impact pressure, by return period.": {f"{t}-year": rasters.get(f"pressure_{t}") for t in (30, 300)},
        "Impact pressure of the design avalanche.": {"": rasters.get("pressure")},
    }
    return [
        atlas.raster_map(caption, "Pressure, kPa", panels, _PRESSURES_KPA, hatching=hatching)
        for caption, panels in maps.items()
    ]


def path_charts(found: Found, paths: Sequence[Path]) -> Iterator[Block]:
    """A profile for each of the first paths, but for those that add under a twentieth of the risk."""
    figures, total = found.exhibits.figures, sum(map(_risk, paths))
    for place, path in enumerate(paths[:_PATHS_DRAWN]):
        if place and _risk(path) < total / 20:
            break
        bands = " Bands are 95 % intervals." if isinstance(path, SimulatedPath) else ""
        yield doc.chart(f"The flow along “{path.name}”.{bands}", figures.get(f"path_{safe_name(path.name)}"))
        record = figures.get(f"calibration_{safe_name(path.name)}")
        yield doc.chart(f"The record of “{path.name}” against the calibrated model.", record)


def wall_table(by_wall: pd.DataFrame | None) -> Block:
    if by_wall is None or not by_wall["risk_m2_per_year"].any():
        return None
    columns = {"Limit state": list(by_wall["limit_state"].unique())}
    for wall, rows in by_wall.groupby("wall_type", sort=False):
        columns[str(wall)] = [number(risk, 2) for risk in rows["risk_m2_per_year"]]
    note = "ELS, ULS and ALS are the elastic, ultimate and accidental limit states."
    return doc.table(
        "m² a year that would pass each limit state, if all walls were of one type", columns, note
    )


def _runout_table(cases: Mapping[str, Found]) -> Block:
    """For the leading paths whose runout changes."""
    paths = leading_paths(next(iter(cases.values())).summary)
    runouts = [{path.name: _runout(path) for path in case.summary.paths} for case in cases.values()]
    columns = {f"{path.name}, m": [each.get(path.name, MISSING) for each in runouts] for path in paths}
    changed = [(heading, cells) for heading, cells in columns.items() if len(set(cells)) > 1]
    kind = "design" if paths and isinstance(paths[0], DesignPath) else "100-year"
    return doc.table(
        f"Runout of the {kind} avalanche", {"Case": list(cases), **dict(changed[:_PATHS_COMPARED])}
    )


def _by_forest_fraction(cases: Mapping[str, Found]) -> dict[float, pd.DataFrame]:
    """Each case's table of risk by wall type. Of land covers with the same fraction, the first is taken."""
    todays = {path.name: _risk(path) for path in next(iter(cases.values())).summary.paths}
    tables: dict[float, pd.DataFrame] = {}
    for case in cases.values():
        risks = [todays.get(path.name, 0.0) for path in case.summary.paths]
        if risks and (table := case.exhibits.tables.get("risk_by_wall")) is not None:
            fractions = [path.forest_fraction for path in case.summary.paths]
            tables.setdefault(round(np.average(fractions, weights=risks if any(risks) else None), 3), table)
    return tables
