"""Runs many avalanches in chunks, and under other conditions only those that can come out differently."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from gisrisk.avalanche.flow.friction import SwissTable
from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.flow.run import Rules, simulate
from gisrisk.avalanche.flow.slab import Slab
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.footprints import Footprints, Pack
from gisrisk.core.work.reusable import learning, reusable
from gisrisk.core.work.runner import Arrays, Runner, Shared

EVENTS_IN_A_CHUNK = 64
_SECONDS_PER_FLOW = 0.005  # on cells of 10 m


class Release(NamedTuple):
    slab: Slab
    friction: SwissTable

    @property
    def key(self) -> int:
        """The same for releases that are alike; never 0."""
        digest = hashlib.sha256(repr(self.friction).encode())
        for values in (self.slab.rows, self.slab.cols, self.slab.share, self.slab.thickness_m):
            digest.update(np.asarray(values).tobytes())
        return int.from_bytes(digest.digest()[:7]) + 1


# Of a numbered event; None if nothing breaks. It is digested, and so closes over no more than it needs.
Releaser = Callable[[int], Release | None]


@dataclass(frozen=True)
class Runs:
    """The flows of numbered events under some conditions."""

    conditions: Conditions
    footprints: Footprints
    keys: np.ndarray  # of each event's release; 0 for none

    @classmethod
    def simulated(
        cls, conditions: Conditions, release: Releaser, count: int, runner: Runner, stage: str
    ) -> "Runs":
        nothing = cls(conditions, Footprints.none(conditions.ground.grid, count), np.zeros(count, np.int64))
        return nothing._redone(np.arange(count), release, runner, stage)

    def under(self, conditions: Conditions, release: Releaser, runner: Runner, stage: str) -> "Runs":
        """The same events under other conditions, where `release` gives their slabs."""
        stale = self.footprints.cells_within(conditions.felt_differently_from(self.conditions)) > 0
        if not np.array_equal(conditions.held, self.conditions.held):
            others = np.flatnonzero(~stale)
            stale[others] = _keys(release, others) != self.keys[others]
        return replace(self, conditions=conditions)._redone(np.flatnonzero(stale), release, runner, stage)

    def followed_by(self, later: "Runs") -> "Runs":
        return Runs(
            self.conditions, self.footprints.followed_by(later.footprints), np.r_[self.keys, later.keys]
        )

    def _redone(self, events: np.ndarray, release: Releaser, runner: Runner, stage: str) -> "Runs":
        keys, members, packs = self.keys.copy(), [], []
        for chunk, own_keys, pack in _simulated_chunks(self.conditions, events, release, runner, stage):
            keys[chunk] = own_keys
            if pack is not None:
                members.append(chunk[own_keys != 0])
                packs.append(pack)
        return Runs(self.conditions, self.footprints.without(events).with_packs(members, packs), keys)


def expected_seconds(flows: int, conditions: Conditions) -> float:
    return flows * _SECONDS_PER_FLOW * (10 / conditions.ground.grid.cell_size) ** 3


@reusable
def _keys(release: Releaser, events: np.ndarray) -> np.ndarray:
    return np.array([_key(release(event)) for event in events.tolist()], np.int64)


def _key(release: Release | None) -> int:
    return 0 if release is None else release.key


class _Task(NamedTuple):
    ground: Shared[Ground]
    rules: Rules
    releases: list[Release]


def _simulated_chunks(
    conditions: Conditions, events: np.ndarray, release: Releaser, runner: Runner, stage: str
) -> Iterator[tuple[np.ndarray, np.ndarray, Pack | None]]:
    """The events of each chunk, their releases' keys and their flows. Slabs are made as their turn comes."""
    ground, work = Shared(conditions.ground), expected_seconds(len(events), conditions)
    chunks = [events[start : start + EVENTS_IN_A_CHUNK] for start in range(0, len(events), EVENTS_IN_A_CHUNK)]
    released = lru_cache(EVENTS_IN_A_CHUNK)(release)

    def task(members: np.ndarray) -> _Task:
        return _Task(ground, conditions.rules, [each for each in map(released, members.tolist()) if each])

    def tasks(keys: list[np.ndarray]) -> Iterator[tuple[object, Callable[[], _Task]]]:
        for number, members in enumerate(chunks):
            if number == len(keys):
                keys.append(np.array([_key(released(event)) for event in members.tolist()], np.int64))
            yield (conditions.fingerprint, keys[number]), partial(task, members)

    # Once their keys are known, stored flows are found without making their slabs again.
    with learning(("keys of releases", release, events)) as keys:
        flows = runner.map_remembered(stage, _simulate, tasks(keys), len(chunks), work) if chunks else ()
        for number, arrays in enumerate(flows):
            yield chunks[number], keys[number], Pack(**arrays) if arrays else None


def _simulate(task: _Task) -> Arrays:
    ground = task.ground.value
    flows = [simulate(ground, slab, friction, task.rules) for slab, friction in task.releases]
    return Pack.of(flows, ground.grid)._asdict() if flows else {}
