"""What is said of one hazard's zones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from gisrisk.core.outcome import DesignEvent, DesignEvents
from gisrisk.core.records import optional
from gisrisk.zoning.amendments import Correction
from gisrisk.zoning.rules import LOWEST_COLOUR, NONE, NOT_ASSESSED, RESIDUAL, ZONES, RuleSet, Zone
from gisrisk.zoning.zone_map import ZoneMap


@dataclass(frozen=True)
class ZoneSummary:
    zone: str
    label: str
    colour: str
    h_class: int | None
    criteria: str
    weak_share: float | None  # of its line that rests on few events


@dataclass(frozen=True)
class CorrectionSummary:
    input_fid: int
    zone: str
    reason: str
    area_m2: float
    modelled_m2: dict[str, float]  # the model's zones under it


@dataclass(frozen=True)
class ZoningSummary:
    method: str
    rules: str
    note: str
    area_m2: dict[str, float]  # by zone
    weak_share: float | None
    zones: list[ZoneSummary]  # highest first
    design_events: Mapping[str, DesignEvent] | None = optional()  # by return period
    corrections: Sequence[CorrectionSummary] = optional(())


def summarise(
    zones: ZoneMap,
    method: str = "frequency",
    events: DesignEvents | None = None,
    corrections: Sequence[Correction] = (),
    uncorrected: ZoneMap | None = None,
) -> ZoningSummary:
    rules = zones.rules
    area = np.bincount(zones.ranks, shapely.area(zones.polygons), len(ZONES))
    names = [*(zone.name for zone in rules.zones), ZONES[NONE], ZONES[NOT_ASSESSED]]
    return ZoningSummary(
        method=method,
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
            if area[ZONES.index(zone.name)] or not _is_covered(zone, rules)
        ],
        design_events={f"{years:g}": each for years, each in events.described.items()} if events else None,
        corrections=[_correction(each, uncorrected or zones) for each in corrections],
    )


def _is_covered(zone: Zone, rules: RuleSet) -> bool:
    """Rules that colour whatever is reached leave no residual hazard, and the legend needs none."""
    colours = [each for each in rules.zones if each.name != ZONES[RESIDUAL]]
    return zone not in colours and any(set(zone.criteria) <= set(each.criteria) for each in colours)


def _correction(correction: Correction, modelled: ZoneMap) -> CorrectionSummary:
    under = shapely.intersects(modelled.polygons, correction.shape)
    shared_m2 = shapely.area(shapely.intersection(modelled.polygons[under], correction.shape))
    by_zone = np.bincount(modelled.ranks[under], shared_m2, len(ZONES)).round(1)
    return CorrectionSummary(
        input_fid=correction.feature,
        zone=ZONES[correction.rank],
        reason=correction.reason,
        area_m2=round(correction.shape.area, 1),
        modelled_m2={ZONES[rank]: float(by_zone[rank]) for rank in np.flatnonzero(by_zone)[::-1]},
    )


def weak_share(zones: ZoneMap, chosen: np.ndarray) -> float | None:
    """The share of the chosen polygons' lines that rests on few events."""
    line_m = zones.line_m[chosen].sum()
    return round(float(shapely.length(zones.weak_lines[chosen]).sum() / line_m), 3) if line_m else None
