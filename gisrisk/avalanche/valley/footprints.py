"""Keeps where each avalanche went and how fast, in about three bytes a cell, and sums them into maps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisrisk.avalanche.flow.run import Flow
from gisrisk.core.grid import Grid
from gisrisk.core.jit import kernel

# A byte names the nearest level; 0 is no reach. Speeds are then within 1 %, and depths within 2 %.
SPEEDS_MS = np.r_[0.0, np.geomspace(1.0, 130.0, 255)]
DEPTHS_M = np.r_[0.0, np.geomspace(0.02, 60.0, 255)]


class Pack(NamedTuple):
    """The footprints of some flows, as runs of neighbouring cells."""

    first_run: np.ndarray  # of each flow, and the total at the end
    first_value: np.ndarray
    run_start: np.ndarray  # flat index of a run's first cell
    run_length: np.ndarray
    speed: np.ndarray  # places in SPEEDS_MS
    depth: np.ndarray  # and in DEPTHS_M
    left_dem: np.ndarray
    timed_out: np.ndarray

    @classmethod
    def of(cls, flows: Sequence[Flow], grid: Grid) -> "Pack":
        runs = [_runs(flow.rows.astype(np.int64) * grid.cols + flow.cols) for flow in flows]
        return cls(
            first_run=np.cumsum([0, *(len(starts) for starts, _ in runs)]),
            first_value=np.cumsum([0, *(len(flow.rows) for flow in flows)]),
            run_start=np.concatenate([starts for starts, _ in runs]).astype(np.int32),
            run_length=np.concatenate([lengths for _, lengths in runs]).astype(np.int32),
            speed=_nearest(SPEEDS_MS, np.concatenate([flow.velocity for flow in flows])),
            depth=_nearest(DEPTHS_M, np.concatenate([flow.depth for flow in flows])),
            left_dem=np.array([flow.left_dem for flow in flows]),
            timed_out=np.array([flow.timed_out for flow in flows]),
        )


class Footprint(NamedTuple):
    """The cells that one flow reached, as rising flat indices, with its peaks there."""

    cells: np.ndarray
    speed: np.ndarray
    depth: np.ndarray


class Visits(NamedTuple):
    """A row for each flow in each of some chosen cells."""

    event: np.ndarray
    cell: np.ndarray
    speed: np.ndarray


@dataclass(frozen=True)
class Footprints:
    """Of numbered events. Variants of a site share the packs, and differ in which flows they use."""

    grid: Grid
    packs: tuple[Pack, ...]
    pack: np.ndarray  # that holds each event; -1 for one that released nothing
    place: np.ndarray  # in that pack

    @classmethod
    def none(cls, grid: Grid, events: int) -> "Footprints":
        return cls(grid, (), np.full(events, -1), np.zeros(events, int))

    def __len__(self) -> int:
        return len(self.pack)

    @property
    def released(self) -> np.ndarray:
        return self.pack >= 0

    def without(self, events: np.ndarray) -> "Footprints":
        pack = self.pack.copy()
        pack[events] = -1
        return Footprints(self.grid, self.packs, pack, self.place)

    def with_packs(self, events: Sequence[np.ndarray], packs: Sequence[Pack]) -> "Footprints":
        """The flows of each pack become those of its events."""
        pack, place = self.pack.copy(), self.place.copy()
        for number, members in enumerate(events, len(self.packs)):
            pack[members], place[members] = number, np.arange(len(members))
        return Footprints(self.grid, (*self.packs, *packs), pack, place)

    def followed_by(self, later: "Footprints") -> "Footprints":
        pack = np.r_[self.pack, np.where(later.released, later.pack + len(self.packs), -1)]
        return Footprints(self.grid, self.packs + later.packs, pack, np.r_[self.place, later.place])

    def __getitem__(self, event: int) -> Footprint:
        if self.pack[event] < 0:
            return Footprint(np.empty(0, np.int64), np.empty(0), np.empty(0))
        pack, place = self.packs[self.pack[event]], self.place[event]
        runs, values = slice(*pack.first_run[place : place + 2]), slice(*pack.first_value[place : place + 2])
        starts, lengths = pack.run_start[runs], pack.run_length[runs]
        cells = np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
        return Footprint(cells, SPEEDS_MS[pack.speed[values]], DEPTHS_M[pack.depth[values]])

    def flagged(self, name: str) -> np.ndarray:
        """Whether each event's flow has "left_dem" or "timed_out"."""
        flags = np.zeros(len(self), bool)
        for pack, events, places in self._by_pack():
            flags[events] = getattr(pack, name)[places]
        return flags

    def visits(self, chosen: np.ndarray) -> Visits:
        """To the cells that are true in `chosen`."""
        parts = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        for pack, events, places in self._by_pack():
            row, cell, speed = _visit(pack, places, chosen.ravel())
            parts.append((events[row], cell, SPEEDS_MS[speed]))
        return Visits(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def cells_within(self, chosen: np.ndarray) -> np.ndarray:
        """How many of the cells that are true in `chosen` each event reaches."""
        counts = np.zeros(len(self), int)
        for pack, events, places in self._by_pack():
            counts[events] = np.bincount(_visit(pack, places, chosen.ravel())[0], minlength=len(events))
        return counts

    def total(self, weight: np.ndarray, least_speed_ms: float = 0.0) -> np.ndarray:
        """A map of the summed weights of the events that are at least this fast."""
        level = np.searchsorted(SPEEDS_MS, least_speed_ms)
        if level == len(SPEEDS_MS):
            return np.zeros(self.grid.shape)
        return self._total(weight, np.full(self.grid.shape, level, np.uint8))

    def speed_at(self, frequency: np.ndarray, wanted: float) -> np.ndarray:
        """A map of the speed that is met with the `wanted` frequency; 0 where flows come less often."""
        level = np.zeros(self.grid.shape, np.uint8)
        for bit in (128, 64, 32, 16, 8, 4, 2, 1):
            trial = level | np.uint8(bit)
            level = np.where(self._total(frequency, trial) >= wanted * (1 - 1e-9), trial, level)
        return SPEEDS_MS.astype(np.float32)[level]

    def greatest_speed(self) -> np.ndarray:
        return self.speed_at(np.ones(len(self)), 1.0)

    def _total(self, weight: np.ndarray, least_level: np.ndarray) -> np.ndarray:
        total = np.zeros(self.grid.shape)
        for pack, events, places in self._by_pack():
            _add(pack, places, weight[events].astype(float), least_level.ravel(), total.ravel())
        return total

    def _by_pack(self) -> Iterator[tuple[Pack, np.ndarray, np.ndarray]]:
        order = np.argsort(self.pack, kind="stable")
        bounds = np.searchsorted(self.pack[order], np.arange(len(self.packs) + 1))
        for number, pack in enumerate(self.packs):
            events = order[bounds[number] : bounds[number + 1]]
            if len(events):
                yield pack, events, self.place[events]


def _runs(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    firsts = np.flatnonzero(np.diff(cells, prepend=-2) != 1)
    return cells[firsts], np.diff(firsts, append=len(cells))


def _nearest(levels: np.ndarray, values: np.ndarray) -> np.ndarray:
    bounds = np.sqrt(levels[1:-1] * levels[2:])
    return (1 + np.searchsorted(bounds, values)).astype(np.uint8)


@kernel
def _add(
    pack: Pack, places: np.ndarray, weight: np.ndarray, least_level: np.ndarray, total: np.ndarray
) -> None:
    for row, place in enumerate(places):
        value = pack.first_value[place]
        for run in range(pack.first_run[place], pack.first_run[place + 1]):
            for cell in range(pack.run_start[run], pack.run_start[run] + pack.run_length[run]):
                total[cell] += weight[row] * (pack.speed[value] >= least_level[cell])
                value += 1


@kernel
def _visit(pack: Pack, places: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows, cells = np.empty(len(pack.speed), np.int64), np.empty(len(pack.speed), np.int64)
    speeds, count = np.empty(len(pack.speed), np.uint8), 0
    for row, place in enumerate(places):
        value = pack.first_value[place]
        for run in range(pack.first_run[place], pack.first_run[place + 1]):
            for cell in range(pack.run_start[run], pack.run_start[run] + pack.run_length[run]):
                if chosen[cell]:
                    rows[count], cells[count], speeds[count] = row, cell, pack.speed[value]
                    count += 1
                value += 1
    return rows[:count].copy(), cells[:count].copy(), speeds[:count].copy()
