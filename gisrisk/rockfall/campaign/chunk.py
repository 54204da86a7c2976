"""One independent piece of a campaign: the blocks of some strata, run through the kernel."""

import math
import threading
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisrisk.core.runner import Shared
from gisrisk.core.sums import NO_LIMIT, Ledger, Sums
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
    Laws,
    Terrain,
    Work,
)
from gisrisk.rockfall.kernel.tally import (
    CHANNEL_BITS,
    DEPOSITS,
    TRAIL_LENGTH,
    Square,
    by_square,
    cell_key,
    lowest_energy_j,
    sum_runs,
)

SPLIT_WAYS, SPLIT_LEVELS = 3, 3
_ENTRIES, _RUNS, _ROWS = 4_000_000, 800_000, 1_000_000
_LOG_ROWS = 50_000
_CACHE_LINE = 64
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

    def laws(self, cell_size: float, heaviest_kg: float, on_profile: bool = False) -> Laws:
        laws = Laws(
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
            take_off_speed=self.take_off_speed_ms,
            stop_speed=self.stop_speed_ms,
            conifer_strength=self.conifer_strength,
            broadleaf_strength=self.broadleaf_strength,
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


class Fallen(NamedTuple):
    cells: Sums  # by cell_key and channel
    log: np.ndarray
    cpu_seconds: float

    @property
    def outran_window(self) -> bool:
        return bool(np.any((self.log["kind"] == END) & (self.log["element"] == OFF_WINDOW)))


def run_chunk(chunk: Chunk) -> Fallen:
    started, terrain = time.thread_time(), chunk.terrain.value
    work, rows = _workspace()
    counters, cells, logs, done = work.counters[0], Ledger(NO_LIMIT), [], False
    while not done:
        done = advance(
            terrain, chunk.laws, chunk.strata, chunk.volume_quantiles, work, SPLIT_WAYS, chunk.tracing
        )
        logs.append(work.log[: counters["log"]].copy())
        if counters["runs"] and (done or counters["log"] + LOG_ROOM <= len(work.log)):
            if chunk.maps:
                cells.add(_summed_trails(terrain, work, rows))
            counters["entries"] = counters["runs"] = 0
        counters["log"] = 0
    log = np.concatenate(logs, dtype=ENTRY)
    if chunk.maps:
        cells.add(_deposits(log, 2 * float(chunk.laws.half_cell)))
    return Fallen(cells.between(), log, time.thread_time() - started)


def _workspace() -> tuple[Work, np.ndarray]:
    """A fresh start, in buffers that the thread keeps: touching new memory costs more than summing it."""
    if not hasattr(_kept, "buffers"):
        _kept.buffers = np.empty(_ENTRIES, np.uint64), np.empty(_RUNS, RUN), np.empty((2, _ROWS), np.int64)
    entries, runs, rows = _kept.buffers
    memory = np.zeros(BLOCKS.itemsize + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE  # so that no vector straddles two lines
    blocks = memory[start : start + BLOCKS.itemsize].view(BLOCKS)
    blocks["mode"], blocks["event"], blocks["radius"], blocks["mass"] = IDLE, 1, 1.0, 1.0
    words = blocks.view(np.int32).reshape(-1, LANES)
    waiting = np.empty((LANES * SPLIT_WAYS**SPLIT_LEVELS, len(words)), np.int32)
    trails, log = np.empty((LANES, TRAIL_LENGTH), np.uint64), np.empty(_LOG_ROWS, ENTRY)
    return Work(blocks, words, waiting, np.zeros(1, COUNTERS), trails, entries, runs, log), rows


def _summed_trails(terrain: Terrain, work: Work, rows: np.ndarray) -> Sums:
    counters, square, parts = work.counters[0], Square.empty(), []
    order = by_square(work.runs[: counters["runs"]])
    while len(order):
        done, count = sum_runs(terrain, work, order, square, rows)
        order = order[done:]
        parts.append(rows[:, :count].copy() if len(order) else rows[:, :count])
    return Sums(*np.concatenate(parts, axis=1))


def _deposits(log: np.ndarray, cell_size: float) -> Sums:
    rests = log[(log["kind"] == END) & ((log["element"] == STOPPED) | (log["element"] == HELD))]
    keys = cell_key(rests["y"] // cell_size, rests["x"] // cell_size) << CHANNEL_BITS
    return Sums.of(keys | DEPOSITS, np.ones(len(keys)))
