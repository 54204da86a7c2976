"""Runs many avalanches in chunks, and under other conditions only those that can come out differently."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gisrisk.avalanche.flow.friction import SwissTable
from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.flow.run import Rules, simulate
from gisrisk.avalanche.flow.slab import Slab
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.footprints import Footprints, Pack
from gisrisk.core.runner import Arrays, Runner, Shared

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


Releaser = Callable[[int], Release | None]  # of a numbered event; None if nothing breaks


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
            for event in np.flatnonzero(~stale).tolist():
                stale[event] = _key(release(event)) != self.keys[event]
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
    ground, starts = Shared(conditions.ground), range(0, len(events), EVENTS_IN_A_CHUNK)
    waiting: deque[tuple[np.ndarray, np.ndarray]] = deque()

    def tasks() -> Iterator[_Task]:
        for start in starts:
            members = events[start : start + EVENTS_IN_A_CHUNK]
            releases = [release(event) for event in members]
            waiting.append((members, np.array([_key(each) for each in releases], np.int64)))
            yield _Task(ground, conditions.rules, [each for each in releases if each])

    def inputs_of(task: _Task) -> object:
        return conditions.fingerprint, [each.key for each in task.releases]

    work = expected_seconds(len(events), conditions)
    for arrays in (
        runner.map_remembered(stage, _simulate, tasks(), len(starts), inputs_of, work) if starts else ()
    ):
        yield *waiting.popleft(), Pack(**arrays) if arrays else None


def _simulate(task: _Task) -> Arrays:
    ground = task.ground.value
    flows = [simulate(ground, slab, friction, task.rules) for slab, friction in task.releases]
    return Pack.of(flows, ground.grid)._asdict() if flows else {}
