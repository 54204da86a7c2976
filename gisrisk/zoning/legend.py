"""The legend of a zoning map, which the report and the PDF share."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gisrisk.core.exhibits import Exhibits
from gisrisk.drawing.view import View
from gisrisk.zoning.rules import COLOURS, RASTER_CODES, ZONES
from gisrisk.zoning.summary import ZoneSummary, ZoningSummary

DISCLAIMER = "This map supports an expert's zoning. It is not a legal map."
WEAK_LINE = "Line that rests on few simulated events"
CORRECTED = "Corrected by the expert"
STRUCTURE_COLOUR = "#7b2cbf"
REACHED, REACHED_COLOUR, REACHED_OPACITY = "No zone, but reached in the simulation", "#c9a06a", 0.3


class ZoneKey(NamedTuple):
    zone: str
    colour: str
    title: str
    criteria: str


def reached_in_no_zone(exhibits: Exhibits, hazard: str, view: View) -> np.ndarray:
    """The pixels that events reach too rarely or too weakly for a zone, which must not look untouched."""
    frequency, zones = (exhibits.rasters.get(f"{hazard}/{name}") for name in ("frequency", "zones"))
    if frequency is None or zones is None:
        return np.zeros(view.grid.shape, bool)
    return (view.highest(frequency) > 0) & (view.highest(zones) == RASTER_CODES["none"])


def rising_zones(zoning: Mapping[str, ZoningSummary]) -> list[tuple[str, ZoneSummary]]:
    """The zones of all hazards with each one's hazard, lowest first."""
    zones = [(hazard, zone) for hazard, summary in zoning.items() for zone in summary.zones]
    return sorted(zones, key=lambda each: ZONES.index(each[1].zone))


def zone_keys(summary: ZoningSummary) -> list[ZoneKey]:
    """Highest first."""
    coloured = [
        ZoneKey(
            zone.zone,
            zone.colour,
            ": ".join(filter(None, [zone.zone.capitalize(), zone.label])),
            zone.criteria[0].upper() + zone.criteria[1:],
        )
        for zone in summary.zones
    ]
    return [
        *coloured,
        ZoneKey("none", COLOURS["none"], "No zone", "No criterion is met; rarer events may come"),
        ZoneKey(
            "not_assessed", COLOURS["not_assessed"], "Not assessed", "Not simulated, so not known to be safe"
        ),
    ]
