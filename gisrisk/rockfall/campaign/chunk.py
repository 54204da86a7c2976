"""One independent piece of a campaign: the blocks of some strata, run through the kernel."""

import math
import threading
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisrisk.core.sums import NO_LIMIT, Ledger, Sums
from gisrisk.core.work.runner import Shared
from gisrisk.rockfall.campaign.trodden import Trodden, trodden_by_cohorts
from gisrisk.rockfall.kernel.engine import LOG_ROOM, advance
from gisrisk.rockfall.kernel.state import (
    BLOCKS,
    COUNTERS,
    END,
    ENTRY,
    HELD,
    IDLE,
    LANES,
    OFF_WINDOW,
    RUN,
    STOPPED,
    TRAIL,
    Laws,
    Terrain,
    Work,
)
from gisrisk.rockfall.kernel.tally import (
    CHANNEL_BITS,
    DEPOSITS,
    TRAIL_LENGTH,
    Square,
    aligned_zeros,
    by_square,
    cell_key,
    lowest_energy_j,
    sum_runs,
)

SPLIT_WAYS, SPLIT_LEVELS = 3, 3
_ENTRIES, _RUNS, _TRAILS, _ROWS = 8_000_000, 1_600_000, 200_000, 1_000_000
_LOG_ROWS = 50_000
_BEHIND_STEM = {"classic": 1.0, "field": 0.7}
_kept = threading.local()


@dataclass(frozen=True)
class Physics:
    """The constants of a block's motion, as `[rockfall.physics]` names them."""

    density_kg_m3: float
    drop_height_m: float
    start_speed_ms: float
    drag_coefficient: float
    air_density_kg_m3: float
    restitution_scatter: float
    tilt_deg: float
    turn_scale: float
    rolling_friction: float
    obstacle_friction: float
    take_off_speed_ms: float
    stop_speed_ms: float
    conifer_strength: float
    broadleaf_strength: float
    law: str

    def laws(self, cell_size: float, heaviest_kg: float, on_profile: bool = False) -> Laws:
        field = self.law == "field"
        laws = Laws(
            field=field,
            half_cell=cell_size / 2,
            sideways=not on_profile,
            start_scatter=not on_profile,
            drop_height=self.drop_height_m,
            start_speed=self.start_speed_ms,
            air_drag=self.air_density_kg_m3 * self.drag_coefficient / 2,
            restitution_scatter=self.restitution_scatter,
            tilt=math.radians(self.tilt_deg),
            turn_scale=self.turn_scale,
            rolling_friction=self.rolling_friction,
            obstacle_friction=self.obstacle_friction,
            take_off_speed=-1.0 if field else self.take_off_speed_ms,  # every stretch ends in a contact
            stop_speed=self.stop_speed_ms,
            conifer_strength=self.conifer_strength,
            broadleaf_strength=self.broadleaf_strength,
            behind_stem=_BEHIND_STEM[self.law],
            lowest_energy=lowest_energy_j(heaviest_kg),
        )
        return Laws(*np.array(laws, np.float32))


class Chunk(NamedTuple):
    terrain: Shared[Terrain]
    laws: Laws
    strata: np.ndarray
    volume_quantiles: np.ndarray  # (class, quantile)
    tracing: bool = False  # log every step
    maps: bool = True  # sum the cells' tallies
    treads: bool = False  # note where each cohort went


class Fallen(NamedTuple):
    cells: Sums  # by cell_key and channel
    log: np.ndarray
    cpu_seconds: float
    trodden: Trodden  # by cohort

    @property
    def outran_window(self) -> bool:
        return bool(np.any((self.log["kind"] == END) & (self.log["element"] == OFF_WINDOW)))


def run_chunk(chunk: Chunk) -> Fallen:
    started, terrain = time.thread_time(), chunk.terrain.value
    (work, rows), cells = _workspace(), Ledger(NO_LIMIT)
    counters, logs, trodden = work.counters[0], [np.empty(0, ENTRY)], []
    while counters["stratum"] < len(chunk.strata):
        filled = _fall_whole_cohorts(chunk, work, logs)
        if chunk.maps and counters["runs"]:
            cells.add(_summed_trails(terrain, filled, rows))
        if chunk.treads and counters["runs"]:
            trodden.append(trodden_by_cohorts(terrain, filled))
        counters["entries"] = counters["runs"] = counters["filed"] = 0
    log = np.concatenate(logs, dtype=ENTRY)
    if chunk.maps:
        cells.add(_deposits(log, 2 * float(chunk.laws.half_cell)))
    return Fallen(cells.between(), log, time.thread_time() - started, Trodden.joined(trodden))


def _fall_whole_cohorts(chunk: Chunk, work: Work, logs: list[np.ndarray]) -> Work:
    """Run blocks until the store of trails is half full, and then to the end of the cohort in hand.

    Gives the workspace that holds their trails, which has grown if that took more than the other half.
    """
    counters, strata, stores = work.counters[0], chunk.strata, ("entries", "runs", "filed")
    room = work._replace(**{name: getattr(work, name)[: len(getattr(work, name)) // 2] for name in stores})
    work.blocks["event"] = 1  # idle lanes ask for a block
    while True:
        done = advance(
            chunk.terrain.value, chunk.laws, strata, chunk.volume_quantiles, room, SPLIT_WAYS, chunk.tracing
        )
        logs.append(work.log[: counters["log"]].copy())
        log_was_full, counters["log"] = counters["log"] + LOG_ROOM > len(work.log), 0
        if done:
            return room
        if log_was_full:
            continue
        if len(room.entries) < len(work.entries):
            in_hand = strata["cohort"][min(counters["stratum"], len(strata) - 1)]
            strata, room = strata[: np.searchsorted(strata["cohort"], in_hand, side="right")], work
        else:
            room = room._replace(**{name: np.tile(getattr(room, name), 2) for name in stores})


def _workspace() -> tuple[Work, np.ndarray]:
    """A fresh start, in buffers that the thread keeps: touching new memory costs more than summing it."""
    if not hasattr(_kept, "stores"):
        _kept.stores = np.empty(_ENTRIES, np.uint64), np.empty(_RUNS, RUN), np.empty(_TRAILS, TRAIL)
        _kept.rows = np.empty((2, _ROWS), np.int64)
    (entries, runs, filed), blocks = _kept.stores, aligned_zeros(1, BLOCKS)
    blocks["mode"], blocks["radius"], blocks["mass"], blocks["stem"] = IDLE, 1.0, 1.0, -1
    blocks["dbh"] = 1.0  # lanes at no tree compute too, and 0 would lead them to slow subnormal numbers
    words = blocks.view(np.int32).reshape(-1, LANES)
    waiting = np.empty((LANES * SPLIT_WAYS**SPLIT_LEVELS, len(words)), np.int32)
    trails, log = np.empty((LANES, TRAIL_LENGTH), np.uint64), np.empty(_LOG_ROWS, ENTRY)
    return Work(blocks, words, waiting, np.zeros(1, COUNTERS), trails, entries, runs, filed, log), _kept.rows


def _summed_trails(terrain: Terrain, work: Work, rows: np.ndarray) -> Sums:
    counters, square, parts = work.counters[0], Square.empty(), []
    by_cohort = np.argsort(work.filed["cohort"][: counters["filed"]], kind="stable")
    order = by_square(work.runs[: counters["runs"]], work.filed, by_cohort)
    while len(order):
        done, count = sum_runs(terrain, work, order, square, rows)
        order = order[done:]
        parts.append(rows[:, :count].copy() if len(order) else rows[:, :count])
    return Sums(*np.concatenate(parts, axis=1))


def _deposits(log: np.ndarray, cell_size: float) -> Sums:
    rests = log[(log["kind"] == END) & ((log["element"] == STOPPED) | (log["element"] == HELD))]
    keys = cell_key(rests["y"] // cell_size, rests["x"] // cell_size) << CHANNEL_BITS
    return Sums.of(keys | DEPOSITS, np.ones(len(keys)))
