"""gisrisk road-risk"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gisrisk.cli.shared.calculator import Json, Out, deliver, group, need, refuse
from gisrisk.cli.shared.common import Crs
from gisrisk.cli.shared.printing import table
from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError

if TYPE_CHECKING:
    from gisrisk.risk.roads.crossings import MappedCrossings
    from gisrisk.risk.roads.traffic import RoadRisk

_traffic, _layers = group("The traffic"), group("Layers, instead of a table")


def command(
    crossings: Annotated[
        Path | None, typer.Argument(help="A table with the columns name, length_m and return_period_years.")
    ] = None,
    traffic: Annotated[float | None, _traffic("Vehicles a winter day, in both directions.")] = None,
    occupants: Annotated[float | None, _traffic("The mean number of people in a vehicle.")] = None,
    mix: Annotated[str | None, _traffic("Instead: PERCENT:PEOPLE for each kind, as in 90:2,10:20.")] = None,
    speed_kmh: Annotated[float | None, _traffic("The vehicles' speed.")] = None,
    lethality: Annotated[float, _traffic("The probability of death in a vehicle that is hit.")] = 0.18,
    passes: Annotated[float, _traffic("One person's passes a day, for the individual risk.")] = 2.0,
    roads: Annotated[str | None, _layers("A layer of road lines.")] = None,
    outlines: Annotated[str | None, _layers("A layer of mapped avalanche outlines.")] = None,
    name_field: Annotated[str | None, _layers("The outlines' field with the path's name.")] = None,
    period_field: Annotated[
        str | None, _layers("The outlines' field with the return period, in years.")
    ] = None,
    return_period: Annotated[float | None, _layers("In years, for outlines that have none.")] = None,
    traffic_field: Annotated[str | None, _layers("The roads' field with their winter traffic.")] = None,
    speed_field: Annotated[str | None, _layers("The roads' field with their speed, in km/h.")] = None,
    tunnel_field: Annotated[str | None, _layers("The roads' field that marks tunnels and galleries.")] = None,
    crs: Crs = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Find the risk of death from avalanches on a road, by Wilhelm's method, and rank the paths."""
    from gisrisk.io.sources import parse_crs
    from gisrisk.risk.roads.crossings import cross_outlines, read_crossings
    from gisrisk.risk.roads.traffic import mean_occupants, road_risk

    if mix is not None:
        refuse("with --mix", occupants=occupants)
        occupants = mean_occupants(_vehicles(mix))
    need(" or --mix", occupants=occupants)
    fields: dict[str, Any] = {
        "name_field": name_field,
        "period_field": period_field,
        "traffic_field": traffic_field,
        "speed_field": speed_field,
        "tunnel_field": tunnel_field,
    }
    mapped = None
    with collect_warnings() as warnings:
        if crossings is not None:
            refuse(
                "with a table", roads=roads, outlines=outlines, return_period=return_period, crs=crs, **fields
            )
            found = read_crossings(crossings)
        else:
            need(", or a table of crossings", roads=roads, outlines=outlines)
            mapped = cross_outlines(
                roads, outlines, return_period_years=return_period, assumed_crs=parse_crs(crs), **fields
            )
            found = mapped.crossings
        risk = road_risk(
            found,
            traffic=traffic,
            occupants=occupants or 0.0,
            speed_kmh=speed_kmh,
            lethality=lethality,
            passes_per_day=passes,
        )
    summary = {key: value for key, value in asdict(risk).items() if key != "deaths_by_crossing"}
    inputs = [crossings, roads, outlines]
    deliver(summary, _text(risk, passes), warnings, as_json, out, lambda: _files(risk, mapped), inputs)


def _vehicles(mix: str) -> list[tuple[float, float]]:
    try:
        kinds = [kind.split(":") for kind in mix.split(",")]
        return [(float(share.strip().removesuffix("%")), float(people)) for share, people in kinds]
    except ValueError:
        raise InputError(
            f"--mix is '{mix}'. Write PERCENT:PEOPLE for each kind of vehicle, as in 78.2:3,12.6:4,9.1:20."
        ) from None


def _text(risk: "RoadRisk", passes: float) -> str:
    def span(bounds: tuple[float, float] | None) -> str:
        return "" if bounds is None else f"{bounds[0]:.2g} to {bounds[1]:.2g}"

    rows = [
        (
            path.name,
            f"{path.length_m:.0f}",
            f"{path.return_period_years:.4g}",
            f"{path.deaths_per_year:.3g}",
            f"{path.share:.0%}",
            span(path.deaths_range),
        )
        for path in risk.paths
    ]
    header = ["Path", "Length, m", "Return period, years", "Deaths a year", "Share"]
    header += ["Range"] if risk.deaths_range else []
    return (
        f"Collective risk: {risk.deaths_per_year:.3g} deaths a year"
        + (f" (range {span(risk.deaths_range)})" if risk.deaths_range else "")
        + f".\nIndividual risk: {risk.individual_risk:.2g} a year, for {passes:g} passes a day.\n\n"
        + table(header, [row[: len(header)] for row in rows])
    )


def _files(risk: "RoadRisk", mapped: "MappedCrossings | None") -> dict[str, Any]:
    from gisrisk.risk.roads.figure import path_table, ranking_figure

    files: dict[str, Any] = {"paths.csv": path_table(risk), "paths.png": ranking_figure(risk)}
    if mapped is not None:
        layer = mapped.layer.assign(deaths=risk.deaths_by_crossing).astype({"deaths": float})
        files["results.gpkg"] = {"crossings": layer.assign(deaths_km=1000 * layer.deaths / layer.length_m)}
    return files
