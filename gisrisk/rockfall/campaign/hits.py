"""Sums the kernel's log into bins, so that memory does not grow with the number of blocks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gisrisk.core.impacts import BATCHES, POOLED, Impacts
from gisrisk.core.sums import Sums
from gisrisk.rockfall.campaign.sampling import batch_of
from gisrisk.rockfall.kernel.state import BARRIER, BARRIER_HELD, BUILDING, END, ROAD

# The harm of hits on buildings (element, energy in kJ), scaled to lie between 0 and 1.
Harm = Callable[[np.ndarray, np.ndarray], np.ndarray]
SIZES = 32
_BINS = 2048
_LOWEST = 1e-3


class Binning(NamedTuple):
    """Bins of intensity. Each keeps its hits' weight and their mean, so that only percentiles are rounded."""

    per_doubling: float

    def sums(
        self,
        element: np.ndarray,
        size: np.ndarray,
        batch: np.ndarray,
        intensity: np.ndarray,
        weight: np.ndarray,
    ) -> Sums:
        intensity = intensity.astype(float)
        bins = np.clip(1 + self.per_doubling * np.log2(np.maximum(intensity, 1e-30) / _LOWEST), 0, _BINS - 1)
        low, high = self._edges(bins.astype(np.int64))
        keys = 2 * (
            ((element.astype(np.int64) * SIZES + size) * BATCHES + batch) * _BINS + bins.astype(np.int64)
        )
        moment = np.rint(weight * np.clip((intensity - low) / (high - low), 0, 1)).astype(np.int64)
        return Sums.of(np.concatenate([keys, keys + 1]), np.concatenate([weight, moment]))

    def impacts(self, sums: Sums, per_unit: float, sources: int = 0) -> Impacts:
        """With `sources`, what was summed as the element is element · sources + source."""
        is_weight = sums.keys % 2 == 0
        weight, moment = sums.values[is_weight], np.zeros(is_weight.sum(), np.int64)
        moment[np.cumsum(is_weight)[~is_weight] - 1] = sums.values[~is_weight]  # one of 0 may have no row
        rest, bins = np.divmod(sums.keys[is_weight] // 2, _BINS)
        rest, batch = np.divmod(rest, BATCHES)
        low, high = self._edges(bins)
        element, source = np.divmod(rest // SIZES, sources or 1)
        return Impacts.of(
            element=element.astype(np.int32),
            source=source if sources else POOLED,
            frequency=weight * per_unit,
            intensity=low + (high - low) * moment / np.maximum(weight, 1),
            size=(rest % SIZES).astype(np.int8),
            batch=batch.astype(np.int8),
        )

    def _edges(self, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        high = _LOWEST * 2.0 ** (bins / self.per_doubling)
        return np.where(bins > 0, high / 2.0 ** (1 / self.per_doubling), 0.0), high


ON_BUILDINGS, ON_ROADS, ON_BARRIERS = Binning(8), Binning(0.25), Binning(48)
ON_ROADS_BY_ENERGY = Binning(1)  # for a lethality that rises with it


def sum_log(log: np.ndarray, strata: np.ndarray, source: np.ndarray, harm: Harm | None) -> dict[str, Sums]:
    """For barriers, `size` tells what happened: 0 flown over, 1 broken through, 2 held."""

    def weight(entries: np.ndarray) -> np.ndarray:
        return strata["weight"][entries["stratum"]] // entries["clones"]

    def by_class(binning: Binning, entries: np.ndarray) -> Sums:
        size, batch = strata["size"][entries["stratum"]], batch_of(strata, entries)
        return binning.sums(entries["element"], size, batch, entries["energy"] / 1000, weight(entries))

    def by_outcome(entries: np.ndarray, intensity: np.ndarray) -> Sums:
        outcome, batch = entries["kind"] - BARRIER, np.zeros(len(entries), np.int64)
        return ON_BARRIERS.sums(entries["element"], outcome, batch, intensity, weight(entries))

    kind = np.ascontiguousarray(log["kind"])
    hits, ends, loads = (
        log[kind == BUILDING],
        log[kind == END],
        log[(kind >= BARRIER) & (kind <= BARRIER_HELD)],
    )
    crossings = log[kind == ROAD]
    sums = {
        "buildings": by_class(ON_BUILDINGS, hits),
        # In both ways, so that another lethality needs no other simulation.
        "roads": by_class(ON_ROADS, crossings),
        "roads_by_energy": by_class(ON_ROADS_BY_ENERGY, crossings),
        "barrier_energy": by_outcome(loads, loads["energy"] / 1000),
        "barrier_height": by_outcome(loads, loads["height"]),
        "fates": Sums.of(ends["element"], weight(ends)),
    }
    if harm:
        harms = harm(hits["element"], hits["energy"].astype(float) / 1000)
        sums["sources"] = Sums.of(source[hits["stratum"]], np.rint(weight(hits) * harms))
    return sums
