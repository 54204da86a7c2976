"""Which blocks are computed: those in which snow moves, and those that it can enter within one step."""

import numpy as np

from gisrisk.avalanche.flow.kernel.lanes import SIDE, Lanes, filled, load, store
from gisrisk.avalanche.flow.kernel.state import (
    ADDED_MU,
    ALTITUDE_CLASS,
    AROUND,
    AWAKE,
    CAPPED_SHARE,
    DRAG,
    ERODIBLE,
    GRAVITY,
    HEIGHT,
    LEAST_DRAG,
    MU,
    NORMAL_Z,
    PLANES,
    SENT_BACK,
    SENT_ON,
    TERRAIN_CLASS,
    UNKNOWN,
    USED,
    Bed,
    Blocks,
)
from gisrisk.core.jit import embedded

FINE, OUTRAN_WINDOW, OUT_OF_SLOTS = 0, 1, 2


def _lanes_next_to(rows: int, cols: int) -> int:
    """The bits of the cells that touch a neighbouring block."""
    along = {-1: [0], 0: list(range(SIDE)), 1: [SIDE - 1]}
    return sum(1 << (SIDE * row + col) for row in along[rows] for col in along[cols])


_EDGES = tuple(_lanes_next_to(*offset) for offset in AROUND)


@embedded
def between_classes(table: np.ndarray, terrain: Lanes, altitude: Lanes) -> Lanes:
    value = filled(0.0)
    for row in range(table.shape[0]):
        for col in range(table.shape[1]):
            weight = max(1.0 - abs(terrain - row), 0.0) * max(1.0 - abs(altitude - col), 0.0)
            value = value + weight * table[row, col]
    return value


@embedded
def set_friction(blocks: Blocks, slot: int, bed: Bed, place: int) -> None:
    terrain, altitude = load(bed.planes, place, TERRAIN_CLASS), load(bed.planes, place, ALTITUDE_CLASS)
    mu = between_classes(bed.mu, terrain, altitude) + load(bed.planes, place, ADDED_MU)
    open_drag = GRAVITY / between_classes(bed.xi, terrain, altitude)
    capped = load(bed.planes, place, CAPPED_SHARE)
    drag = (1.0 - capped) * open_drag + max(capped * open_drag, load(bed.planes, place, LEAST_DRAG))
    store(blocks.planes, slot, MU, mu)
    store(blocks.planes, slot, DRAG, drag)


@embedded
def slot_of(blocks: Blocks, bed: Bed, place: int) -> int:
    """The slot of a block of the window. One that has none gets the next, with its ground and no snow."""
    if blocks.slot_at[place] != UNKNOWN:
        return blocks.slot_at[place]
    slot = blocks.counts[USED]
    blocks.counts[USED] += 1
    blocks.slot_at[place], blocks.place[slot] = slot, place
    blocks.around[slot, 0], blocks.called[slot] = UNKNOWN, 0
    for plane in range(MU):
        store(blocks.planes, slot, plane, load(bed.planes, place, plane))
    cover = load(bed.planes, place, ERODIBLE) / max(load(bed.planes, place, NORMAL_Z), 1e-6)
    store(blocks.planes, slot, ERODIBLE, cover * bed.packing)
    set_friction(blocks, slot, bed, place)
    for plane in range(HEIGHT, PLANES):
        store(blocks.planes, slot, plane, 0.0)
    return slot


@embedded
def surround(blocks: Blocks, slot: int, bed: Bed) -> int:
    """Give a block its eight neighbours, if the window and the slots allow."""
    row, col = divmod(blocks.place[slot], bed.block_cols)
    if not (0 < row < bed.block_rows - 1 and 0 < col < bed.block_cols - 1):
        return OUTRAN_WINDOW
    if blocks.counts[USED] + len(AROUND) > len(blocks.place):
        return OUT_OF_SLOTS
    for side in range(len(AROUND)):
        place = (row + AROUND[side][0]) * bed.block_cols + col + AROUND[side][1]
        blocks.around[slot, side] = slot_of(blocks, bed, place)
    return FINE


@embedded
def call_around(blocks: Blocks, slot: int, moving: int) -> None:
    """Ask for a block in the next step, and for each neighbour that one of its `moving` cells touches."""
    own = np.uintp(slot)
    blocks.called[own] |= moving
    for side in range(len(_EDGES)):
        blocks.called[np.uintp(blocks.around[own, side])] |= moving & _EDGES[side]


@embedded
def wake_called(blocks: Blocks, bed: Bed) -> int:
    """List the blocks of the next step. No snow crosses the edge of that set, so none is lost."""
    for index in range(blocks.counts[AWAKE]):
        slot = blocks.awake[index]
        if blocks.called[np.uintp(slot)] == 0:
            store(blocks.planes, slot, SENT_BACK, 0.0)
            store(blocks.planes, slot, SENT_ON, 0.0)
    awake = 0
    for slot in range(blocks.counts[USED]):
        blocks.awake[np.uintp(awake)] = slot
        awake += blocks.called[slot] != 0
        blocks.called[slot] = 0
    blocks.counts[AWAKE] = awake
    for index in range(awake):
        slot = blocks.awake[index]
        if blocks.around[np.uintp(slot), 0] == UNKNOWN:
            trouble = surround(blocks, slot, bed)
            if trouble != FINE:
                return trouble
    return FINE
