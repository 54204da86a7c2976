"""Which scenario and criterion made each polygon of a zone."""

from dataclasses import replace

import numpy as np

from gisrisk.core.grid import Window
from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.shapes import burn
from gisrisk.zoning.rules import RESIDUAL, ZONES, Criterion
from gisrisk.zoning.zone_map import Grounds, ZoneMap

_SMOOTHED = "smoothing of the zone's line"


def with_grounds(zones: ZoneMap, exceedance: ExceedanceMap) -> ZoneMap:
    """Each cell counts for the most frequent of its zone's criteria that it meets."""
    criteria = [
        (ZONES.index(zone.name), criterion)
        for zone in zones.rules.zones
        for criterion in sorted(zone.criteria, key=lambda each: each.return_period_years)
    ]
    zoned = np.flatnonzero(zones.ranks >= RESIDUAL)
    cells = np.zeros((len(zones.polygons), len(criteria)), np.int64)
    owners = burn(zones.polygons[zoned], exceedance.support.grid)
    for tile in owners.grid.tiles():
        places = owners.read(tile)
        inside = ~np.isnan(places)
        polygon = zoned[places[inside].astype(np.intp)]
        first = _first_met(criteria, exceedance, tile, inside, zones.ranks[polygon])
        np.add.at(cells, (polygon[first >= 0], first[first >= 0]), 1)
    grounds = [
        _grounds([criterion for _, criterion in criteria], counts, zones.rules.unit)
        if rank >= RESIDUAL
        else Grounds()
        for counts, rank in zip(cells, zones.ranks, strict=True)
    ]
    return replace(zones, grounds=grounds)


def _first_met(
    criteria: list[tuple[int, Criterion]],
    exceedance: ExceedanceMap,
    tile: Window,
    inside: np.ndarray,
    ranks: np.ndarray,
) -> np.ndarray:
    """For each cell `inside`, the place of the first criterion of its polygon's zone that holds, or -1."""
    first = np.full(len(ranks), -1)
    for place, (rank, criterion) in reversed(list(enumerate(criteria))) if inside.any() else ():
        frequency = exceedance.frequency(criterion.intensity).read(tile)[inside]
        first[(ranks == rank) & criterion.met(frequency)] = place
    return first


def _grounds(criteria: list[Criterion], cells: np.ndarray, unit: str) -> Grounds:
    holding = [place for place in np.argsort(-cells, kind="stable") if cells[place]]
    if not holding:
        return Grounds(criterion=_SMOOTHED)
    texts = [criteria[place].describe(unit) for place in holding]
    if len(holding) > 1:
        shares = [max(round(100 * cells[place] / cells.sum()), 1) for place in holding]
        texts = [f"{text} ({share} %)" for text, share in zip(texts, shares, strict=True)]
    return Grounds(scenario=criteria[holding[0]].return_period_years, criterion="; ".join(texts))
