"""The trajectory kernel: it fills the lanes with blocks, steps them all, and attends to the odd ones."""

import math

import numpy as np

from gisrisk.core.jit import embedded, kernel
from gisrisk.rockfall.kernel import contact, field
from gisrisk.rockfall.kernel.elementary import lanes_with, next_lane, scramble, uniform
from gisrisk.rockfall.kernel.lines import course_of, log, meet_lines
from gisrisk.rockfall.kernel.motion import find_slope, step
from gisrisk.rockfall.kernel.state import (
    END,
    ENDLESS,
    FLYING,
    GROUND_BITS,
    IDLE,
    LEVEL_BITS,
    LEVEL_SHIFT,
    MAX_STEPS,
    NEAR_LINE,
    NO_DATA,
    OFF_DEM,
    OFF_WINDOW,
    STEP,
    STOPPED,
    Blocks,
    Laws,
    Record,
    Terrain,
    Work,
    all_lanes,
    on_blocks,
    random_bits,
)
from gisrisk.rockfall.kernel.tally import TRAIL_LENGTH, file_trail, locate
from gisrisk.rockfall.kernel.trees import draw_next_tree, meet_trees

LOG_ROOM = 512
_UNKNOWN_KIND = -3


@embedded
def _seed(b: Blocks, i: int, key: np.uint64) -> None:
    state = scramble(key)
    b.random_low[i], b.random_high[i] = np.uint32(state) | np.uint32(1), np.uint32(state >> np.uint64(32))


@on_blocks
def _size_block(b: Blocks, i: int, stratum: Record, quantiles: np.ndarray, laws: Laws) -> None:
    place = uniform(random_bits(b, i), 10, 22) * np.float32(quantiles.shape[1] - 1)
    lower, upper = quantiles[stratum.volumes, int(place)], quantiles[stratum.volumes, int(place) + 1]
    volume = stratum.volume_factor * (lower + (upper - lower) * (place - np.floor(place)))
    b.radius[i], b.mass[i] = (0.75 / 3.14159265 * volume) ** (1.0 / 3.0), stratum.density * volume
    b.drag[i] = laws.air_drag * 3.14159265 * b.radius[i] ** 2 / b.mass[i]


@on_blocks
def _place_block(b: Blocks, i: int, stratum: Record, terrain: Terrain, laws: Laws) -> None:
    """Above a random point of its cell, and moving away from the slope."""
    row, col, bits = stratum.row - terrain.top, stratum.col - terrain.left, random_bits(b, i)
    x = 1.0 + laws.start_scatter * (2.0 * uniform(bits, 0, 16) - 1.0)
    y = 1.0 + laws.start_scatter * (2.0 * uniform(bits, 16, 16) - 1.0)
    b.quarter_x[i], b.quarter_y[i] = 2 * col + int(x), 2 * row + int(y)
    b.x[i], b.y[i] = (x - np.floor(x)) * laws.half_cell, (y - np.floor(y)) * laws.half_cell
    cell, z = row * terrain.cols + col, terrain.z
    fall_x, fall_y = z[cell - 1] - z[cell + 1], z[cell - terrain.cols] - z[cell + terrain.cols]
    fall = math.sqrt(fall_x**2 + fall_y**2)
    b.vx[i] = laws.start_speed * (fall_x / fall if fall > 0.0 else 1.0)
    b.vy[i] = laws.start_speed * (fall_y / fall if fall > 0.0 else 0.0)
    b.vz[i], b.height[i] = -laws.start_speed, laws.drop_height
    b.level[i] = (max(terrain.kind[cell], 0) >> LEVEL_SHIFT) & LEVEL_BITS


@embedded
def _refill(
    b: Blocks, i: int, terrain: Terrain, laws: Laws, strata: np.ndarray, quantiles: np.ndarray, work: Work
) -> None:
    """Give a lane a waiting clone, or else the next block, or else nothing."""
    counters = work.counters[0]
    if counters.waiting:
        counters.waiting -= 1
        for word in range(len(work.words)):
            work.words[word, i] = work.waiting[counters.waiting, word]
        return
    if counters.stratum == len(strata):
        b.mode[i] = IDLE
        return
    stratum = strata[counters.stratum]
    b.stratum[i], b.draw[i] = counters.stratum, stratum.first + counters.draw
    counters.draw += 1
    if counters.draw == stratum.count:
        counters.stratum, counters.draw = counters.stratum + 1, 0
    _seed(b, i, stratum.key + np.uint64(b.draw[i]))
    _size_block(b, i, stratum, quantiles, laws)
    _place_block(b, i, stratum, terrain, laws)
    draw_next_tree(b, i)
    if laws.field:
        field.draw_shape(b, i)
    b.rim_speed[i] = b.run[i] = b.drop[i] = b.roll_left[i] = b.friction[i] = b.unspent[i] = 0.0
    b.drop_at_restart[i] = -1e9
    b.mode[i], b.kind[i], b.clones[i], b.steps[i], b.trail_length[i] = FLYING, _UNKNOWN_KIND, 1, 0, 0
    b.cell[i] = b.patch[i] = b.building[i] = b.roof[i] = b.road[i] = b.barrier[i] = -1
    b.stem[i] = b.last_stem[i] = -1


@embedded
def _split(b: Blocks, i: int, work: Work, ways: int) -> None:
    """Make `ways` blocks of one. They share its weight, and each meets its own chances from here."""
    counters = work.counters[0]
    b.clones[i] *= ways
    key = scramble((np.uint64(b.random_high[i]) << np.uint64(32)) | np.uint64(b.random_low[i]))
    for way in range(ways):
        _seed(b, i, key + np.uint64(way))
        if b.to_next_tree[i] > 0:  # a tree that is met now is met by all
            draw_next_tree(b, i)
        if way < ways - 1:
            for word in range(len(work.words)):
                work.waiting[counters.waiting, word] = work.words[word, i]
            counters.waiting += 1


@embedded
def _enter_ground(b: Blocks, i: int, terrain: Terrain, kind: int) -> None:
    b.kind[i] = kind
    if kind < 0:
        b.mode[i] = OFF_DEM if kind == NO_DATA else OFF_WINDOW
        return
    ground = terrain.grounds[kind & GROUND_BITS]
    b.rg70[i], b.rg20[i], b.rg10[i], b.rn[i] = ground.rg70, ground.rg20, ground.rg10, ground.rn
    b.crater_depth_per_speed[i], b.crater_saturation[i] = contact.crater_terms(
        b.mass[i], b.radius[i], ground.resistance, ground.soil_density
    )
    b.soil_drag[i] = field.soil_drag(ground.rn)
    b.mean_dbh_m[i], b.dbh_law[i], b.conifer_share[i] = ground.dbh_m, ground.dbh_law, ground.conifer_share
    b.trees_per_m[i] = ground.stems_per_m2 * (b.radius[i] + b.radius[i] + ground.dbh_m)


@embedded
def _look_down(b: Blocks, terrain: Terrain, work: Work) -> None:
    """Fetch the ground under the blocks that have moved on, and add a new cell to its block's trail."""
    # Unsigned indices spare numba's test for negative ones.
    z, cols, one = terrain.z, np.uint32(terrain.cols), np.uint32(1)
    lanes = lanes_with(b.new_patch)
    while lanes:
        i, lanes = next_lane(lanes)
        above, below = np.uint32(b.patch[i]), np.uint32(b.patch[i]) + cols
        b.z00[i], b.z10[i], b.z01[i], b.z11[i] = z[above], z[above + one], z[below], z[below + one]
    lanes = lanes_with(b.entered)
    while lanes:
        i, lanes = next_lane(lanes)
        kind = terrain.kind[np.uint32(b.cell[i])]
        if kind != b.kind[i]:
            _enter_ground(b, i, terrain, kind)
        entry = (np.uint64(np.uint32(b.place[i])) << np.uint64(32)) | np.uint64(np.uint32(b.mark[i]))
        work.trails[i, np.uint32(b.trail_length[i])] = entry
        b.trail_length[i] += kind >= 0


@embedded
def _nearer(b: Blocks, i: int) -> bool:
    return (((b.kind[i] >> LEVEL_SHIFT) & LEVEL_BITS) > b.level[i]) & (b.building[i] < 0)


@on_blocks
def _flag_events(b: Blocks, tracing: bool) -> None:
    for i in all_lanes():
        by_place = ((b.kind[i] & NEAR_LINE) != 0) | (b.roof[i] >= 0) | _nearer(b, i)
        by_length = (b.trail_length[i] >= TRAIL_LENGTH - 1) | (b.steps[i] >= MAX_STEPS)
        ended = b.mode[i] >= STOPPED
        b.event[i] = (by_place | by_length | ended | tracing) & (b.mode[i] != IDLE)


@embedded
def _attend(
    b: Blocks, i: int, terrain: Terrain, laws: Laws, stratum: Record, work: Work, ways: int, tracing: bool
) -> None:
    """Whatever is too rare or too irregular for vector instructions."""
    completed = 1.0
    if b.mode[i] < STOPPED and (b.kind[i] & NEAR_LINE or b.roof[i] >= 0):
        completed = meet_lines(b, i, terrain, laws, work)
    if b.mode[i] < STOPPED and b.steps[i] >= MAX_STEPS:
        b.mode[i] = ENDLESS
    ended = b.mode[i] >= STOPPED
    splits = not ended and _nearer(b, i)
    if ended or tracing:
        log(b, i, work, END if ended else STEP, b.mode[i], course_of(b, i, terrain, laws), completed)
    if ended or splits or b.trail_length[i] >= TRAIL_LENGTH - 1:
        file_trail(b, i, work, stratum)
    if splits:
        b.level[i] += 1
        _split(b, i, work, ways)


@kernel
def advance(
    terrain: Terrain,
    laws: Laws,
    strata: np.ndarray,
    quantiles: np.ndarray,
    work: Work,
    ways: int,
    tracing: bool,
) -> bool:
    """Run the strata's blocks. Returns True when all have ended, and False when a buffer must be emptied."""
    b, counters = work.blocks[0], work.counters[0]
    while True:
        lanes = lanes_with(b.event)
        while lanes:
            i, lanes = next_lane(lanes)
            if not _has_room(work):
                return False
            b.event[i] = 0
            if b.mode[i] != IDLE:
                _attend(b, i, terrain, laws, strata[b.stratum[i]], work, ways, tracing)
            if b.mode[i] >= STOPPED:
                _refill(b, i, terrain, laws, strata, quantiles, work)
        if counters.stratum == len(strata) and not _any_at_work(b, counters):
            return True
        meet_trees(b, terrain, laws)
        locate(b, terrain, laws)
        _look_down(b, terrain, work)
        find_slope(b, laws)
        if laws.field:
            field.meet_ground(b, laws)
        else:
            contact.meet_ground(b, laws)
        step(b, terrain, laws)
        _flag_events(b, tracing)


@embedded
def _has_room(work: Work) -> bool:
    counters = work.counters[0]
    spare = min(len(work.entries) - counters.entries, len(work.runs) - counters.runs)
    return (
        spare > TRAIL_LENGTH
        and counters.filed + 2 < len(work.filed)
        and counters.log + LOG_ROOM <= len(work.log)
    )


@embedded
def _any_at_work(b: Blocks, counters: Record) -> bool:
    busy = 0
    for i in all_lanes():
        busy += b.mode[i] != IDLE
    return busy + counters.waiting > 0
