"""What a campaign keeps so as to tell why: the hits by cliff, and a few blocks that can be replayed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisrisk.core.causes import Examples, places_within
from gisrisk.core.impacts import Impacts
from gisrisk.core.sums import Sums
from gisrisk.rockfall.campaign.hits import ON_BUILDINGS, ON_ROADS_BY_ENERGY
from gisrisk.rockfall.campaign.run import Summing
from gisrisk.rockfall.kernel.elementary import scramble
from gisrisk.rockfall.kernel.state import BUILDING, ROAD

MOST_SHOWN = 8  # hits from one cliff on one element
_PLENTY_OF_CELLS = 2000  # with so many sources, each keeps one hit on an element
_WITNESSED_ROUNDS = 8  # later ones keep none, or memory would grow with the blocks
# All that it takes to replay a block, and to find its hit again.
HIT = np.dtype(
    [(name, "<i4") for name in ("element", "source", "draw")]
    + [(name, "<f4") for name in ("energy", "merit")]
    + [(name, "i1") for name in ("round", "kind", "size", "clones")]
)
_WORDS = HIT.itemsize // 8
_scramble = scramble.py_func  # type: ignore[attr-defined]


class Testimony(NamedTuple):
    """What all chunks and rounds have witnessed."""

    buildings: Impacts  # by cliff
    roads: Impacts
    road_energies: Impacts  # in fine bins
    hits: np.ndarray  # of HIT
    cliff: np.ndarray  # of each of those

    def examples(self, kind: int) -> Examples:
        rows = np.flatnonzero(self.hits["kind"] == kind)
        hits = self.hits[rows]
        return Examples(hits["element"], self.cliff[rows], rows, hits["energy"] / 1000, hits["merit"])


@dataclass(frozen=True)
class Witness:
    """Each cohort keeps its own best hits, so the sums are the same however the work is cut or reused."""

    cliff: np.ndarray  # of each source cell

    @property
    def _cliffs(self) -> int:
        return int(self.cliff.max(initial=0)) + 1

    def beside(self, summing: Summing, number: int) -> Summing:
        """`summing`, and its own sums for the round of that number."""
        return lambda log, strata, source: (
            summing(log, strata, source) | self._sums(log, strata, source, number)
        )

    def testimony(self, sums: Callable[[str], Sums], per_unit: float) -> Testimony:
        hits = _unpacked(sums("witnessed"))
        rivals = 2 * self._pairs(hits["element"], hits["source"]) + (hits["kind"] == ROAD)
        hits = hits[places_within(rivals, hits["merit"]) < MOST_SHOWN]
        return Testimony(
            buildings=ON_BUILDINGS.impacts(sums("buildings_by_cliff"), per_unit, self._cliffs),
            roads=ON_ROADS_BY_ENERGY.impacts(sums("roads_by_cliff"), per_unit, self._cliffs),
            road_energies=ON_BUILDINGS.impacts(sums("road_energies"), per_unit),
            hits=hits,
            cliff=self.cliff[hits["source"]],
        )

    def _sums(self, log: np.ndarray, strata: np.ndarray, source: np.ndarray, number: int) -> dict[str, Sums]:
        entries = log[(log["kind"] == BUILDING) | (log["kind"] == ROAD)]
        stratum, on_road = entries["stratum"], entries["kind"] == ROAD
        weight, energy_kj = strata["weight"][stratum] // entries["clones"], entries["energy"] / 1000
        pairs, zero = self._pairs(entries["element"], source[stratum]), np.zeros(len(entries), np.int64)
        by_cliff = pairs, strata["size"][stratum], zero, energy_kj, weight
        by_energy = entries["element"], zero, zero, energy_kj, weight
        sums = {
            "buildings_by_cliff": ON_BUILDINGS.sums(*(column[~on_road] for column in by_cliff)),
            "roads_by_cliff": ON_ROADS_BY_ENERGY.sums(*(column[on_road] for column in by_cliff)),
            "road_energies": ON_BUILDINGS.sums(*(column[on_road] for column in by_energy)),
        }
        if number < _WITNESSED_ROUNDS:
            sums["witnessed"] = self._witnessed(entries, weight * np.sqrt(energy_kj), strata, source, number)
        return sums

    def _witnessed(
        self, entries: np.ndarray, weight: np.ndarray, strata: np.ndarray, source: np.ndarray, number: int
    ) -> Sums:
        names, rows = np.unique(_names(entries, strata["key"][entries["stratum"]]), return_index=True)
        entries, merit = entries[rows], _merit(names, weight[rows])
        cohort = strata["cohort"][entries["stratum"]].astype(np.int64)
        rivals = 2 * (cohort << 31 | entries["element"]) + (entries["kind"] == ROAD)
        kept = places_within(rivals, merit) < np.clip(_PLENTY_OF_CELLS // len(self.cliff), 1, MOST_SHOWN)
        hits = _described(entries[kept], strata, source)
        hits["round"], hits["merit"] = number, merit[kept]
        return _packed(names[kept], hits)

    def _pairs(self, element: np.ndarray, source: np.ndarray) -> np.ndarray:
        return element.astype(np.int64) * self._cliffs + self.cliff[source]


def _names(entries: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """A random number of 60 bits for each hit, which depends on nothing but the hit."""
    blocks = _scramble(keys + entries["draw"].astype(np.uint64)) + entries["kind"].astype(np.uint64)
    marks = entries["element"].astype(np.uint64) << np.uint64(32) | entries["energy"].copy().view(np.uint32)
    return (_scramble(blocks + marks) >> np.uint64(4)).astype(np.int64)


def _merit(names: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The highest are a sample in proportion to the weights, by the Gumbel-max trick."""
    uniform = ((names >> 8) + 0.5) / 2.0**52
    return (np.log(np.maximum(weight, 1e-9)) - np.log(-np.log(uniform))).astype(np.float32)


def _described(entries: np.ndarray, strata: np.ndarray, source: np.ndarray) -> np.ndarray:
    hits = np.zeros(len(entries), HIT)
    for name in ("element", "draw", "energy", "kind", "clones"):
        hits[name] = entries[name]
    hits["source"], hits["size"] = source[entries["stratum"]], strata["size"][entries["stratum"]]
    return hits


def _packed(names: np.ndarray, hits: np.ndarray) -> Sums:
    """As sums to which nothing is ever added, they are merged and stored along with all the others."""
    return Sums((_WORDS * names[:, None] + np.arange(_WORDS)).ravel(), hits.view("<i8").astype(np.int64))


def _unpacked(sums: Sums) -> np.ndarray:
    names, row = np.unique(sums.keys // _WORDS, return_inverse=True)
    words = np.zeros((len(names), _WORDS), "<i8")
    words[row, sums.keys % _WORDS] = sums.values
    return words[words.any(axis=1)].view(HIT).ravel()
