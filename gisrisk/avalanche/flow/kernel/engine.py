"""One avalanche from release to rest."""

import math
from typing import NamedTuple

import numpy as np

from gisrisk.avalanche.flow.kernel.forces import (
    accelerate,
    brake,
    erode,
    hold_in_forest,
    load_vector,
    scaled,
    store_vector,
)
from gisrisk.avalanche.flow.kernel.lanes import (
    EAST,
    LANES,
    SIDE,
    SOUTH,
    Lanes,
    bits,
    filled,
    largest,
    load,
    store,
    total,
    where,
)
from gisrisk.avalanche.flow.kernel.state import (
    AWAKE,
    ERODIBLE,
    FREE_SPEED,
    GRAVITY,
    HEIGHT,
    NORMAL_Z,
    PEAK_DEPTH,
    PEAK_SPEED,
    SPEED,
    USED,
    VELOCITY,
    WAVE,
    Bed,
    Blocks,
    Laws,
)
from gisrisk.avalanche.flow.kernel.transport import sweep
from gisrisk.avalanche.flow.kernel.waking import FINE, OUT_OF_SLOTS, call_around, slot_of, wake_called
from gisrisk.core.jit import embedded, kernel

COURANT = 0.9
_MOST_GROWTH = 1.3
_FIRST_STEP_S_PER_M, _LONGEST_STEP_S_PER_M = 0.02, 0.1  # of the cell size


class Release(NamedTuple):
    """Cells of the window."""

    rows: np.ndarray
    cols: np.ndarray
    share: np.ndarray
    height: np.ndarray


class Sums(NamedTuple):
    """Over the cells of one step."""

    momentum: float
    fastest_signal: float
    eroded: float
    held: float
    lost: float


class Account(NamedTuple):
    """How a run ended. The amounts are heights, summed over cells."""

    trouble: int
    duration_s: float
    eroded: float
    held: float
    lost: float
    block_steps: int


@embedded
def lay_slab(blocks: Blocks, bed: Bed, release: Release) -> int:
    for cell in range(len(release.rows)):
        if blocks.counts[USED] == len(blocks.place):
            return OUT_OF_SLOTS
        row, col = release.rows[cell], release.cols[cell]
        slot = slot_of(blocks, bed, row // SIDE * bed.block_cols + col // SIDE)
        lane = row % SIDE * SIDE + col % SIDE
        blocks.planes[slot, HEIGHT * LANES + lane] += release.height[cell]
        blocks.planes[slot, ERODIBLE * LANES + lane] *= 1.0 - release.share[cell]  # the slab is that snow
        blocks.called[slot] = 1
    return wake_called(blocks, bed)


@embedded
def drain(blocks: Blocks, slot: int) -> Lanes:
    """Snow that has reached a cell without data is gone. Gives the height lost."""
    height = load(blocks.planes, slot, HEIGHT)
    kept = where(load(blocks.planes, slot, NORMAL_Z) > 0.0, height, 0.0)
    store(blocks.planes, slot, HEIGHT, kept)
    return height - kept


@embedded
def settle(blocks: Blocks, slot: int, laws: Laws) -> Lanes:
    """Give the velocity its new speed, and note the peaks. Gives the fastest signal along an axis."""
    planes = blocks.planes
    upright, speed = load(planes, slot, NORMAL_Z), load(planes, slot, SPEED)
    depth = load(planes, slot, HEIGHT) * upright
    velocity = scaled(load_vector(planes, slot, VELOCITY), speed / max(load(planes, slot, FREE_SPEED), 1e-12))
    wave = math.sqrt(GRAVITY * depth * upright)
    store_vector(planes, slot, VELOCITY, velocity)
    store(planes, slot, WAVE, min(wave, speed))
    counted = where(depth > laws.counted_depth, speed, 0.0)
    store(planes, slot, PEAK_SPEED, max(load(planes, slot, PEAK_SPEED), counted))
    store(planes, slot, PEAK_DEPTH, max(load(planes, slot, PEAK_DEPTH), depth))
    return max(abs(velocity[0]), abs(velocity[1])) + wave


@embedded
def apply_forces(blocks: Blocks, step: float, laws: Laws) -> Sums:
    """In several short loops, so that the processor works on the next block while it waits for a root."""
    awake = blocks.counts[AWAKE]
    for index in range(awake):
        accelerate(blocks, blocks.awake[index], step, laws)
    for index in range(awake):
        brake(blocks, blocks.awake[index], step)
    momentum = signal = eroded = held = lost = filled(0.0)
    for index in range(awake):
        slot = blocks.awake[index]
        eroded = eroded + erode(blocks, slot, laws)
        held = held + hold_in_forest(blocks, slot, step, laws)
        lost = lost + drain(blocks, slot)
        signal = max(signal, settle(blocks, slot, laws))
        speed = load(blocks.planes, slot, SPEED)
        momentum = momentum + load(blocks.planes, slot, HEIGHT) * speed
        call_around(blocks, slot, bits(speed > 0.0))
    return Sums(total(momentum), largest(signal), total(eroded), total(held), total(lost))


@embedded
def transport(blocks: Blocks, step_per_cell: float, steps: int) -> None:
    """Along both axes, which take turns to be first."""
    for turn in range(steps, steps + 2):
        if turn % 2 == 0:
            sweep(blocks, EAST, step_per_cell)
        else:
            sweep(blocks, SOUTH, step_per_cell)


@embedded
def next_step(step: float, fastest_signal: float, laws: Laws) -> float:
    stable = COURANT * laws.cell_size / max(fastest_signal, 1e-6)
    return min(stable, _MOST_GROWTH * step, _LONGEST_STEP_S_PER_M * laws.cell_size)


@kernel
def run_avalanche(blocks: Blocks, bed: Bed, release: Release, laws: Laws) -> Account:
    trouble = lay_slab(blocks, bed, release)
    step = _FIRST_STEP_S_PER_M * laws.cell_size
    time = peak_momentum = eroded = held = lost = 0.0
    steps = block_steps = 0
    push_s = 0.5 * step  # velocities are half a step ahead of the heights
    while trouble == FINE and time < laws.longest_s:
        sums = apply_forces(blocks, push_s, laws)
        eroded, held, lost = eroded + sums.eroded, held + sums.held, lost + sums.lost
        peak_momentum = max(peak_momentum, sums.momentum)
        if not sums.momentum > laws.stop_share * peak_momentum:
            break
        trouble = wake_called(blocks, bed)
        if trouble == FINE:
            step = push_s = min(next_step(step, sums.fastest_signal, laws), laws.longest_s - time)
            transport(blocks, step / laws.cell_size, steps)
            time, steps, block_steps = time + step, steps + 1, block_steps + blocks.counts[AWAKE]
    return Account(trouble, time, eroded, held, lost, block_steps)


@kernel
def reached_cells(
    blocks: Blocks, block_cols: int, least_speed: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The rows and columns of the cells reached, in order; their peak speed, peak depth and last depth;
    and the sum of all heights.
    """
    used = blocks.counts[USED]
    order = np.argsort(blocks.place[:used])
    cells, values = np.empty((2, used * LANES), np.int32), np.empty((3, used * LANES), np.float32)
    count, first, heights = 0, 0, 0.0
    while first < used:
        block_row, end = blocks.place[order[first]] // block_cols, first
        while end < used and blocks.place[order[end]] // block_cols == block_row:
            end += 1
        for row in range(SIDE):
            for index in range(first, end):
                slot = order[index]
                left = (blocks.place[slot] - block_row * block_cols) * SIDE
                for col in range(SIDE):
                    lane = row * SIDE + col
                    speed = blocks.planes[slot, PEAK_SPEED * LANES + lane]
                    height = blocks.planes[slot, HEIGHT * LANES + lane]
                    depth = height * blocks.planes[slot, NORMAL_Z * LANES + lane]
                    peak_depth = max(blocks.planes[slot, PEAK_DEPTH * LANES + lane], depth)
                    cells[0, count], cells[1, count] = block_row * SIDE + row, left + col
                    values[0, count], values[1, count], values[2, count] = speed, peak_depth, depth
                    count += speed >= least_speed and peak_depth > 0
                    heights += height
        first = end
    return cells[:, :count].copy(), values[:, :count].copy(), heights
