"""gisrisk risk-class"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gisrisk.cli.shared.calculator import Json, Out, deliver, group, need, refuse
from gisrisk.cli.shared.common import Crs
from gisrisk.cli.shared.printing import table
from gisrisk.core.notices import collect_warnings

if TYPE_CHECKING:
    from gisrisk.risk.classes.layers import RiskClasses

_zones, _elements = group("The hazard"), group("Buildings and roads")
_LISTED = 15


def command(
    zones: Annotated[
        str | None, typer.Argument(help="A hazard-zone layer: yours, or 'results.gpkg|layername=zones'.")
    ] = None,
    zone_field: Annotated[str | None, _zones("The field with the zones' colours; if unset, zone.")] = None,
    zoning: Annotated[str | None, _zones("What the colours mean: aosta, swiss, french or austrian.")] = None,
    class_field: Annotated[str | None, _zones("Instead: the field with each zone's class, 1 to 5.")] = None,
    hazard: Annotated[str | None, _zones("Use only a study's rockfall or avalanche zones.")] = None,
    defended: Annotated[
        bool,
        typer.Option(
            "--defended", help="All zones have defences or monitoring.", rich_help_panel="The hazard"
        ),
    ] = False,
    defended_field: Annotated[str | None, _zones("A yes/no field for that, of zones or elements.")] = None,
    hazard_class: Annotated[int | None, _zones("With no layers: the class H of one element.")] = None,
    buildings: Annotated[str | None, _elements("A layer of buildings.")] = None,
    roads: Annotated[str | None, _elements("A layer of road lines.")] = None,
    vulnerability_field: Annotated[
        str | None, _elements("The field with the structural class, 1 to 5.")
    ] = None,
    vulnerability: Annotated[int | None, _elements("That class, for elements that have none.")] = None,
    exposure_field: Annotated[str | None, _elements("The field with the class of losses, 1 to 5.")] = None,
    exposure: Annotated[int | None, _elements("That class, for elements that have none.")] = None,
    strategic_field: Annotated[str | None, _elements("A yes/no field: the element is strategic.")] = None,
    no_detour_field: Annotated[str | None, _elements("A yes/no field: the road has no alternative.")] = None,
    tunnel_field: Annotated[
        str | None, _elements("The roads' field that marks tunnels and galleries.")
    ] = None,
    rules: Annotated[
        Path | None, typer.Option(help="A table of rules that add to ours or replace them.")
    ] = None,
    crs: Crs = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Give buildings and roads a multi-criteria risk class (McRA), from a hazard-zone map."""
    from gisrisk.io.sources import parse_crs
    from gisrisk.risk.classes.inputs import read_rules
    from gisrisk.risk.classes.layers import risk_classes
    from gisrisk.risk.classes.rules import CLASS_NAMES, risk_class

    mapping: dict[str, Any] = {
        "buildings": buildings,
        "roads": roads,
        "zone_field": zone_field,
        "zoning": zoning,
        "class_field": class_field,
        "hazard": hazard,
        "defended": defended,
        "defended_field": defended_field,
        "vulnerability_field": vulnerability_field,
        "exposure_field": exposure_field,
        "strategic_field": strategic_field,
        "no_detour_field": no_detour_field,
        "tunnel_field": tunnel_field,
    }
    with collect_warnings() as warnings:
        if zones is None:
            refuse("without a layer of zones", crs=crs, **mapping)
            need(
                ", or a layer of zones",
                hazard_class=hazard_class,
                vulnerability=vulnerability,
                exposure=exposure,
            )
            h, v, e = hazard_class or 0, vulnerability or 0, exposure or 0
            number = int(risk_class(h, v, e, read_rules(rules).weights))
            name = CLASS_NAMES[number - 1]
            summary = {"h_class": h, "v_class": v, "e_class": e, "risk_class": number, "class_name": name}
            deliver(summary, f"Risk class: {number}, {name}.", warnings, as_json, out, inputs=[rules])
            return
        refuse("with a layer of zones", hazard_class=hazard_class)
        result = risk_classes(
            zones,
            vulnerability=vulnerability,
            exposure=exposure,
            rules=rules,
            assumed_crs=parse_crs(crs),
            **mapping,
        )
    inputs = [zones, buildings, roads, rules]
    deliver(result.summary(), _text(result), warnings, as_json, out, lambda: _files(result), inputs)


def _text(result: "RiskClasses") -> str:
    from gisrisk.risk.classes.rules import CLASS_NAMES

    summary = result.summary()
    counts = [summary[name] for name in result.layers]
    rows = [(f"{n}, {CLASS_NAMES[n - 1]}", *(c["by_class"][str(n)] for c in counts)) for n in range(5, 0, -1)]
    unclassed = {"outside": "Outside the zones", "not_assessed": "Not assessed", "tunnel": "In a tunnel"}
    rows += [(label, *(c["by_status"][status] for c in counts)) for status, label in unclassed.items()]
    text = table(["Risk class", *map(str.capitalize, result.layers)], rows)
    first = [
        (
            f"{row['layer'].removesuffix('s')} {row['fid']} {row['name'] or ''}",
            row["class_name"],
            *(row[key] for key in ("h_class", "v_class", "e_class", "rank")),
        )
        for row in summary["ranking"][:_LISTED]
    ]
    if first:
        text += "\n\n" + table(["Element", "Risk class", "H", "V", "E", "Rank"], first, text_columns=2)
    rest = len(result.ranking) - len(first)
    return text + (f"\nand {rest:,} more, which --out and --json list." if rest else "")


def _files(result: "RiskClasses") -> dict[str, Any]:
    from gisrisk.risk.classes.figure import class_map

    figure = class_map(result.zones, result.layers)
    return {"results.gpkg": result.layers, "ranking.csv": result.ranking, "classes.png": figure}
