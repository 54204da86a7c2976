"""One independent piece of a campaign: the blocks of some strata, run through the kernel."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisrisk.core.runner import Shared
from gisrisk.core.sums import Ledger, Sums
from gisrisk.rockfall.engine import advance
from gisrisk.rockfall.state import (
    BLOCKS,
    COUNTERS,
    END,
    ENTRY,
    IDLE,
    LANES,
    OFF_WINDOW,
    Laws,
    Terrain,
    Work,
)
from gisrisk.rockfall.tally import CHANNELS, TRAIL_LENGTH, drain, lowest_energy_j

TILE_BITS = 8
SPLIT_WAYS, SPLIT_LEVELS = 3, 3
_SLOTS = 24_000
_LOG_ROWS = 50_000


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


class Fallen(NamedTuple):
    cells: Sums  # by cell_key and channel
    log: np.ndarray
    cpu_seconds: float

    @property
    def outran_window(self) -> bool:
        return bool(np.any((self.log["kind"] == END) & (self.log["element"] == OFF_WINDOW)))


def cell_key(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Cells in order of their tile, so that the tallies of a tile lie together."""
    rows, cols, within = rows.astype(np.int64), cols.astype(np.int64), (1 << TILE_BITS) - 1
    tile = ((rows >> TILE_BITS) << 20) | (cols >> TILE_BITS)
    return (tile << 2 * TILE_BITS) | ((rows & within) << TILE_BITS) | (cols & within)


def run_chunk(chunk: Chunk) -> Fallen:
    started, terrain = time.thread_time(), chunk.terrain.value
    work, cells, logs = _new_work(terrain), Ledger(np.iinfo(np.int64).max), []
    counters, done = work.counters[0], False
    while not done:
        done = advance(
            terrain, chunk.laws, chunk.strata, chunk.volume_quantiles, work, SPLIT_WAYS, chunk.tracing
        )
        logs.append(work.log[: counters["log"]].copy())
        counters["log"] = 0
        if done or counters["slots"] > _SLOTS - 2 * TRAIL_LENGTH:
            cells.add(_drained(work, terrain))
    return Fallen(cells.between(), np.concatenate(logs), time.thread_time() - started)


def _new_work(terrain: Terrain) -> Work:
    blocks = np.zeros(1, BLOCKS)
    # A lane with no block rests in the rim, where it reads valid memory and never moves.
    blocks["mode"], blocks["event"], blocks["quarter_x"], blocks["quarter_y"] = IDLE, 1, 2, 2
    blocks["radius"] = blocks["mass"] = 1.0
    words = blocks.view(np.int32).reshape(-1, LANES)
    return Work(
        blocks,
        words,
        waiting=np.empty((LANES * SPLIT_WAYS**SPLIT_LEVELS, len(words)), np.int32),
        counters=np.zeros(1, COUNTERS),
        trails=np.empty((LANES, TRAIL_LENGTH, 2), np.uint32),
        seen=np.zeros((len(terrain.z), 2), np.int32),
        slot_cells=np.empty(_SLOTS, np.int64),
        tallies=np.zeros((_SLOTS, CHANNELS), np.int64),
        log=np.empty(_LOG_ROWS, ENTRY),
    )


def _drained(work: Work, terrain: Terrain) -> Sums:
    counters = work.counters[0]
    cells = work.slot_cells[1 : counters["slots"] + 1]  # slot 0 means none
    rows, cols = np.divmod(cells, terrain.cols)
    cell_keys = cell_key(rows + terrain.top, cols + terrain.left)
    order = np.argsort(cell_keys)
    keys, sums = (np.empty(len(cells) * CHANNELS + 1, np.int64) for _ in range(2))
    count = drain(work.tallies, order + 1, cell_keys[order], keys, sums)
    work.seen[cells, 0], counters["slots"] = 0, 0
    return Sums(keys[:count].copy(), sums[:count].copy())
