"""Which mapped tree a block is heading for."""

import math

from gisrisk.core.jit import embedded
from gisrisk.rockfall.kernel.state import (
    NEAR_STEM,
    STOPPED,
    Blocks,
    Laws,
    Terrain,
    all_lanes,
)


@embedded
def _aim(b: Blocks, i: int, terrain: Terrain, laws: Laws) -> None:
    """Seen from above a step is straight. A block meets a stem as it comes abreast of the stem's axis."""
    speed = math.sqrt(b.vx[i] ** 2 + b.vy[i] ** 2)
    if speed < 1e-6:
        return
    x = (b.quarter_x[i] + 2 * terrain.left) * laws.half_cell + b.x[i]
    y = (b.quarter_y[i] + 2 * terrain.top) * laws.half_cell + b.y[i]
    along_x, along_y, place = b.vx[i] / speed, b.vy[i] / speed, terrain.first_stem[b.cell[i]]
    while terrain.stem_lists[place] >= 0:
        number, place = terrain.stem_lists[place], place + 1
        stem = terrain.stems[number]
        ahead = (stem.x - x) * along_x + (stem.y - y) * along_y
        offset = ((stem.x - x) * along_y - (stem.y - y) * along_x) / (b.radius[i] + stem.dbh_cm / 200)
        if 0 < ahead < speed * b.duration[i] and abs(offset) < 1 and number != b.last_stem[i]:
            b.stem[i], b.stem_offset[i], b.duration[i] = number, offset, ahead / speed
            b.to_stem[i] = b.duration[i]


@embedded
def aim_at_stems(b: Blocks, terrain: Terrain, laws: Laws) -> None:
    """End each step at the first mapped stem in its way."""
    for i in all_lanes():
        b.stem[i] = -1
        if b.mode[i] < STOPPED and b.kind[i] & NEAR_STEM:
            _aim(b, i, terrain, laws)
