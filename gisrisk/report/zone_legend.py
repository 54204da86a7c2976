"""The legend of a zoning map, which the report and the PDF share."""

from typing import Any, NamedTuple

from gisrisk.risk.zoning import COLOURS

DISCLAIMER = "This map supports an expert's zoning. It is not a legal map."
WEAK_LINE = "Line that rests on few simulated events"


class ZoneKey(NamedTuple):
    zone: str
    colour: str
    title: str
    criteria: str


def zone_keys(summary: dict[str, Any]) -> list[ZoneKey]:
    """From one hazard's entry under `zoning` in the summary; highest first."""
    coloured = [
        ZoneKey(
            zone["zone"],
            zone["colour"],
            ": ".join(filter(None, [zone["zone"].capitalize(), zone["label"]])),
            zone["criteria"][0].upper() + zone["criteria"][1:],
        )
        for zone in summary["zones"]
    ]
    return [
        *coloured,
        ZoneKey("none", COLOURS["none"], "No zone", "Assessed, and meets no criterion"),
        ZoneKey(
            "not_assessed", COLOURS["not_assessed"], "Not assessed", "Not simulated, so not known to be safe"
        ),
    ]
