"""Which blocks are simulated, and how much of the year's rockfall each one stands for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gisrisk.core.impacts import BATCHES
from gisrisk.rockfall.kernel.elementary import scramble
from gisrisk.rockfall.kernel.state import STRATUM
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.volumes import VolumeLaw, class_frequencies

ALL_EVENTS = 2**49  # in the integer units of weights, with room in 64 bits for the tallies' factors
WHOLE_COHORT, ALL_PAIRS = 2**17, 2**27  # the same for a block's `part`, and for the sum of `pair_weight`
_COHORT_BLOCKS = 2000
_QUANTILES = 129
_GOLDEN = (5**0.5 - 1) / 2
_scramble = scramble.py_func  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Mixture:
    """Sources that differ in their volumes. Those with the same range are of one kind."""

    ranges_m3: np.ndarray  # (kind, smallest or largest)
    class_share: np.ndarray  # (kind, class); each row adds up to 1
    kind: np.ndarray  # of each source


@dataclass(frozen=True)
class Population:
    """All the blocks that can fall. Shares are of the frequency, and add up to 1."""

    sources: Sources
    edges_m3: np.ndarray  # of the volume classes
    volume_quantiles: np.ndarray  # (class, quantile); with a mixture, all classes of each kind in turn
    class_share: np.ndarray
    source_share: np.ndarray
    density_kg_m3: np.ndarray  # for each source
    volume_factor: np.ndarray  # for each source: its own block's volume, or 1
    events_per_year: float | None  # None if the frequency is not known
    mixture: Mixture | None = None

    @property
    def largest_m3(self) -> float:
        return float(self.volume_quantiles.max() * self.volume_factor.max(initial=0.001))

    @property
    def heaviest_kg(self) -> float:
        return float(self.largest_m3 * self.density_kg_m3.max(initial=1.0))

    @property
    def diameters_m(self) -> np.ndarray:
        """The mean diameter of each class."""
        by_row = np.cbrt(6 / np.pi * self.volume_quantiles).mean(axis=1, dtype=float)
        if mixture := self.mixture:
            shares = np.bincount(mixture.kind, self.source_share)[:, None] * mixture.class_share
            return np.average(by_row.reshape(shares.shape), axis=0, weights=shares + 1e-300)
        own = np.sum(self.source_share * np.cbrt(self.volume_factor)) if len(self.sources) else 1.0
        return own * by_row


def volume_quantiles(law: VolumeLaw, edges_m3: np.ndarray) -> np.ndarray:
    above = law.exceeding(edges_m3)
    quantiles = law.volume_exceeded(np.linspace(above[:-1], above[1:], _QUANTILES, axis=1))
    inside = np.clip(quantiles, edges_m3[:-1, None], edges_m3[1:, None])
    return inside.astype(np.float32, order="C")  # another layout would compile the kernel anew


def densities(sources: Sources, usual_kg_m3: float) -> np.ndarray:
    if sources.density_kg_m3 is None:
        return np.broadcast_to(usual_kg_m3, len(sources))
    return np.where(np.isnan(sources.density_kg_m3), usual_kg_m3, sources.density_kg_m3)


def populate(
    sources: Sources, edges_m3: np.ndarray | None, law: VolumeLaw, density_kg_m3: float
) -> Population:
    """With no `edges_m3`, each source has its own design block, which stands for all larger ones too."""
    count, surface_hm2 = len(sources), sources.surface_m2 / 1e4
    own = sources.volume_m3 if edges_m3 is None else None
    factor = np.broadcast_to(1.0 if own is None else own, count)
    edges = np.ones(2) if edges_m3 is None else edges_m3
    if edges[0] == edges[-1]:
        volumes = factor * edges[0]
        known = bool(np.any(law.exceeding(volumes) > 0)) or not count
        by_source = surface_hm2 * (law.exceeding(volumes) if known else 1.0)
        by_class, quantiles = np.array([law.rate_per_hm2]), np.full((1, 2), edges[0], np.float32)
        edges = edges if own is None or not count else np.array([own.min(), own.max()])
    else:
        known, by_source, by_class = True, surface_hm2, class_frequencies(law, edges)
        quantiles = volume_quantiles(law, edges)
    return Population(
        sources,
        edges,
        quantiles,
        by_class / max(by_class.sum(), 1e-300),
        by_source / max(by_source.sum(), 1e-300),
        densities(sources, density_kg_m3),
        factor,
        float(by_source.sum() * by_class.sum()) if known and sources.without_surface == "none" else None,
    )


@dataclass(frozen=True)
class Allocation:
    """Source s and class k get (by_source @ by_class)[s, k] blocks on average. Rows of by_class add to 1."""

    by_source: np.ndarray
    by_class: np.ndarray

    @classmethod
    def even(cls, population: Population, blocks_per_cell: float) -> "Allocation":
        classes = len(population.class_share)
        by_source = np.broadcast_to(float(blocks_per_cell), (len(population.sources), 1))
        return cls(by_source, np.full((1, classes), 1 / classes))

    @cached_property
    def blocks(self) -> float:
        return float(self.by_source.sum())

    @property
    def common_weight(self) -> float:
        """Above nearly every block's weight, so that squares of weights over it fit an integer."""
        return 64 * ALL_EVENTS / max(self.blocks, 1.0)


def _expected_counts(population: Population, allocation: Allocation, members: np.ndarray) -> np.ndarray:
    """By source and class. A source's blocks all go to the classes that it releases."""
    expected = (allocation.by_source[members, :, None] * allocation.by_class).sum(axis=1)
    if (mixture := population.mixture) is None:
        return expected
    own = expected * (mixture.class_share[mixture.kind[members]] > 0)
    return own * (expected.sum(axis=1) / np.maximum(own.sum(axis=1), 1e-300))[:, None]


def draw_strata(
    population: Population, allocation: Allocation, members: np.ndarray, cols: int, stream: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """The strata of some sources, and the source of each. `stream` is the seed and the round.

    Counts are rounded up or down at random and weighted back, so that any allocation is unbiased.
    """
    key = _scramble(_scramble(np.array(stream[:1], np.uint64)) + np.uint64(stream[1]))
    expected = _expected_counts(population, allocation, members)
    # Golden-ratio offsets spread the classes evenly over cells that get fewer blocks than there are classes.
    offset = (members * _GOLDEN + float(key[0]) / 2.0**64) % 1
    counts = np.diff(np.floor(np.cumsum(expected, axis=1) + offset[:, None]), axis=1, prepend=0)
    place, size = np.nonzero(counts)
    source, counts, expected = members[place], counts[place, size], expected[place, size]
    cells = population.sources.cells[source]
    strata = np.zeros(len(source), STRATUM)
    strata["row"], strata["col"] = np.divmod(cells, cols)
    mixture = population.mixture
    kind = mixture.kind[source] if mixture else 0
    strata["size"], strata["count"], strata["volumes"] = (
        size,
        counts,
        kind * len(population.class_share) + size,
    )
    strata["density"], strata["volume_factor"] = (
        population.density_kg_m3[source],
        population.volume_factor[source],
    )
    class_share = mixture.class_share[kind, size] if mixture else population.class_share[size]
    share = population.source_share[source] * class_share
    strata["weight"] = np.rint(ALL_EVENTS * share / np.where(expected >= 1, counts, expected))
    strata["heft"] = np.minimum(strata["weight"] / allocation.common_weight, 1e3)
    strata["key"] = _scramble(_scramble(key + cells.astype(np.uint64)) + size.astype(np.uint64))
    return strata, source


def in_cohorts(strata: np.ndarray, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the strata's cohorts. A source of very many blocks is cut into several, with all its classes."""
    own = np.cumsum(np.diff(source, prepend=-1) != 0) - 1
    cohorts = np.ceil(np.bincount(own, strata["count"]) / _COHORT_BLOCKS).astype(np.int64)
    copies, first_cohort = cohorts[own], (np.cumsum(cohorts) - cohorts)[own]
    if np.all(copies == 1):
        strata["cohort"] = first_cohort
        return _with_pairs(strata), source
    row = np.repeat(np.arange(len(strata)), copies)
    piece = np.arange(len(row)) - (np.cumsum(copies) - copies)[row]
    strata, counts = strata[row], strata["count"][row].astype(np.int64)
    strata["first"], strata["cohort"] = counts * piece // copies[row], first_cohort[row] + piece
    strata["count"] = counts * (piece + 1) // copies[row] - strata["first"]
    order = np.argsort(strata["cohort"], kind="stable")
    order = order[strata["count"][order] > 0]
    return _with_pairs(strata[order]), source[row[order]]


def _with_pairs(strata: np.ndarray) -> np.ndarray:
    """Weight the pairs of each cohort so that, if all its blocks pass a cell, they add up to its share."""
    cohort, count, weight = strata["cohort"], strata["count"], strata["weight"].astype(float)
    total = np.bincount(cohort, count * weight)[cohort]
    part = weight / np.maximum(total, 1.0)
    distinct = 1 - np.bincount(cohort, count * part**2)[cohort]  # a block makes no pair with itself
    strata["part"] = np.rint(WHOLE_COHORT * part)
    strata["pair_weight"] = np.rint(ALL_PAIRS * total / ALL_EVENTS / np.maximum(distinct, 1e-4))
    return strata


def batch_of(strata: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """A stratum's blocks are dealt out to the batches in turn, from a random one. Clones stay together."""
    start = (strata["key"][entries["stratum"]] >> np.uint64(40)).astype(np.int64)
    return (start + entries["draw"]) % BATCHES
