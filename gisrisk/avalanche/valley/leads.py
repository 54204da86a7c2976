"""Which slabs of the first round deserve company in the second.

Only places and speeds count, and no wall or value, so that other damage curves or prices need no new flows.
"""

import numpy as np

from gisrisk.avalanche.valley.footprints import Footprints
from gisrisk.avalanche.valley.targets import Targets

_RUINOUS_SPEED_MS = 13.0  # about 50 kPa
_RARE_PER_YEAR = (1 / 1000, 1 / 30)  # the ground on which zoning lines fall
_TEMPER = 0.7  # under 1, since a slab that did a little harm has neighbours that do more
_FALLBACK_SHARE = 1e-6


def promise_of(
    footprints: Footprints, frequency: np.ndarray, buildings: Targets, roads: Targets
) -> np.ndarray:
    """For each slab, a share of the second round. Each goal gets its part, if any slab serves it."""
    on_buildings, on_roads = buildings.hits(footprints), roads.hits(footprints)
    ruin = buildings.size[on_buildings.element] * np.minimum(on_buildings.speed / _RUINOUS_SPEED_MS, 1) ** 4
    reached_by = footprints.total(frequency)
    is_rare = (reached_by >= _RARE_PER_YEAR[0]) & (reached_by <= _RARE_PER_YEAR[1])
    goals = (
        (0.55, np.bincount(on_buildings.event, ruin, len(frequency))),
        (0.15, np.bincount(on_buildings.event, minlength=len(frequency))),
        (0.1, np.bincount(on_roads.event, on_roads.share * roads.size[on_roads.element], len(frequency))),
        (0.2, footprints.cells_within(is_rare)),
        (_FALLBACK_SHARE, np.ones(len(frequency))),
    )
    promise = np.zeros(len(frequency))
    for part, harm in goals:
        if (tempered := (frequency * harm) ** _TEMPER).any():
            promise += part * tempered / tempered.sum()
    return promise
