"""What is said of one hazard's zones."""

from dataclasses import dataclass

import numpy as np
import shapely

from gisrisk.zoning.rules import LOWEST_COLOUR, ZONES
from gisrisk.zoning.zone_map import ZoneMap


@dataclass(frozen=True)
class ZoneSummary:
    zone: str
    label: str
    colour: str
    h_class: int
    criteria: str
    weak_share: float | None  # of its line that rests on few events


@dataclass(frozen=True)
class ZoningSummary:
    rules: str
    note: str
    area_m2: dict[str, float]  # by zone
    weak_share: float | None
    zones: list[ZoneSummary]  # highest first


def summarise(zones: ZoneMap) -> ZoningSummary:
    rules = zones.rules
    area = np.bincount(zones.ranks, shapely.area(zones.polygons), len(ZONES))
    names = [*(zone.name for zone in rules.zones), *ZONES[:LOWEST_COLOUR]]
    return ZoningSummary(
        rules=rules.name,
        note=rules.note,
        area_m2={name: round(float(area[ZONES.index(name)]), 1) for name in names},
        weak_share=weak_share(zones, zones.ranks >= LOWEST_COLOUR),
        zones=[
            ZoneSummary(
                zone=zone.name,
                label=zone.label,
                colour=zone.colour,
                h_class=zone.h_class,
                criteria=rules.describe(zone),
                weak_share=weak_share(zones, zones.ranks == ZONES.index(zone.name)),
            )
            for zone in rules.zones
        ],
    )


def weak_share(zones: ZoneMap, chosen: np.ndarray) -> float | None:
    """The share of the chosen polygons' lines that rests on few events."""
    line_m = zones.line_m[chosen].sum()
    return round(float(shapely.length(zones.weak_lines[chosen]).sum() / line_m), 3) if line_m else None
