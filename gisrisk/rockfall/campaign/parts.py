"""The parts of a round that are in the store, and which of their sources another terrain would change.

A part holds the sums of consecutive jobs, the terrain that they ran on, and where each source's blocks went.
"""

import platform
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import binding

from gisrisk.core.grid import Window
from gisrisk.core.sums import Sums
from gisrisk.core.work.digest import digest
from gisrisk.core.work.runner import Arrays, Shared, Store
from gisrisk.errors import InputError
from gisrisk.rockfall.campaign.trodden import Patches, Trodden, differences
from gisrisk.rockfall.kernel.state import EDGE, GROUND, STEM, Terrain

_MOST_COMPARED = 3
Named = dict[str, Sums]


@cache
def this_machine() -> str:
    """The same wherever blocks move alike to the last bit."""
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    chosen = [vars(numba.config)[name] for name in ("CPU_NAME", "CPU_FEATURES", "BOUNDSCHECK")]
    return digest(processor, chosen, platform.system(), numba.__version__, np.__version__)


@dataclass(frozen=True)
class Part:
    first: int  # job
    end: int
    window: Window
    terrain: str  # its digest
    machine: str  # empty for a cluster, whose workers may differ
    has_maps: bool

    def as_arrays(self) -> Arrays:
        return {name: np.array(value) for name, value in vars(self).items()}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Part":
        values = {name: array.tolist() for name, array in arrays.items()}
        return cls(window=Window(*values.pop("window")), **values)


class Match(NamedTuple):
    part: Part
    stale: np.ndarray  # the sources with a block that would meet something else


class Shelf:
    """`blocks` is the digest of all but the terrain: the strata, the laws and the way of summing."""

    def __init__(self, store: Store, blocks: str, packed: Callable[[Window], Shared[Terrain]]) -> None:
        self._store, self.blocks, self._packed = store, blocks, packed
        self.terrain_digest = cache(lambda window: digest(packed(window).value))
        self._stored_terrain = lru_cache(2)(self._read_terrain)
        self._differences = cache(self._compare)
        self._saved_terrains: set[str] = set()

    def best(self, first: int, maps: bool) -> Match | None:
        """Of the parts that begin with this job, the one with the fewest sources to run again."""
        heads = (self._store.peek(key) for key in self._store.family(digest(self.blocks, first)))
        parts = [Part.from_arrays(head) for head in heads if head]
        parts = [part for part in parts if part.has_maps or not maps]
        for part in (part for part in parts if part.terrain == self.terrain_digest(part.window)):
            return Match(part, np.empty(0, np.int64))
        matches = [match for part in parts[:_MOST_COMPARED] if (match := self._match(part))]
        return min(matches, key=lambda match: len(match.stale), default=None)

    def load(self, part: Part, maps: bool) -> Named | None:
        sums: Named = {}
        for name in ("sums", "cells") if maps else ("sums",):
            if (arrays := self._store.load(self._key(part, name))) is None:
                return None
            sums |= unpacked(arrays)
        self._store.keep([self._head_key(part), self._key(part, "trodden"), part.terrain])
        return sums

    def save(self, part: Part, sums: Named, trodden: Trodden) -> None:
        """The head comes last, so that a part is found whole or not at all."""
        if part.terrain not in self._saved_terrains:
            fields = self._packed(part.window).value._asdict()
            self._store.save(part.terrain, {name: np.asarray(value) for name, value in fields.items()})
            self._saved_terrains.add(part.terrain)
        self._store.save(self._key(part, "trodden"), trodden._asdict())
        self._store.save(
            self._key(part, "sums"), packed({name: sums[name] for name in sums.keys() - {"cells"}})
        )
        if part.has_maps:
            self._store.save(self._key(part, "cells"), packed({"cells": sums["cells"]}))
        self._store.save(self._head_key(part), part.as_arrays())

    def old_terrain(self, part: Part) -> Shared[Terrain]:
        if (terrain := self._stored_terrain(part.terrain)) is None:
            raise InputError("A stored simulation was removed during the run. Run the same command again.")
        return terrain

    def _head_key(self, part: Part) -> str:
        return f"{digest(self.blocks, part.first)}-{digest(part.terrain, part.has_maps)}"

    def _key(self, part: Part, name: str) -> str:
        return digest(self.blocks, part.as_arrays(), name)

    def _match(self, part: Part) -> Match | None:
        changed = self._differences(part.terrain, part.window)
        trodden = None if changed is None else self._store.peek(self._key(part, "trodden"))
        return (
            None if changed is None or trodden is None else Match(part, Trodden(**trodden).entering(changed))
        )

    def _compare(self, terrain: str, window: Window) -> Patches | None:
        old = self._stored_terrain(terrain)
        return None if old is None else differences(old.value, self._packed(window).value)

    def _read_terrain(self, key: str) -> Shared[Terrain] | None:
        if (arrays := self._store.peek(key)) is None:
            return None
        # The kernel is compiled for records with these very types, which a file does not keep.
        types = {"grounds": GROUND, "edges": EDGE, "stems": STEM}
        fields: dict[str, Any] = {name: each if each.ndim else int(each) for name, each in arrays.items()}
        return Shared(Terrain(**fields | {name: fields[name].astype(kind) for name, kind in types.items()}))


def packed(sums: Named) -> Arrays:
    """The steps between keys are small, and take little room."""
    arrays = {}
    for name, (keys, values) in sums.items():
        arrays[f"{name} steps"], arrays[name] = np.diff(keys, prepend=0), values
    return arrays


def unpacked(arrays: Arrays) -> Named:
    names = [name for name in arrays if f"{name} steps" in arrays]
    return {name: Sums(np.cumsum(arrays[f"{name} steps"]), arrays[name]) for name in names}
