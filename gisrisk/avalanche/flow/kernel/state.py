"""What the kernel holds: the ground of a window, and the blocks of cells that one avalanche has touched."""

from typing import NamedTuple

import numpy as np

from gisrisk.avalanche.flow.kernel.lanes import Lanes, following, load, previous
from gisrisk.core.jit import embedded

GRAVITY = 9.81

# The planes of a block. x runs east, y south and z up. The first five are copied from the ground.
NORMAL_X, NORMAL_Y, NORMAL_Z = 0, 1, 2  # all 0 where the DEM has no data
ERODIBLE = 3  # the height that the snow cover can still add to the flow, m
FOREST = 4  # the wooded share
MU, DRAG = 5, 6  # Voellmy's μ, and g/ξ
HEIGHT = 7  # the volume of snow per area of the map, m
VELOCITY = 8  # three planes
WAVE = 11  # how fast moving snow spreads, m/s
SENT_BACK, SENT_ON = 12, 13  # the heights that leave for the two neighbours along an axis
SENT_VELOCITY = 14  # three planes
PEAK_SPEED, PEAK_DEPTH = 17, 18
PLANES = 19
# Between the sweeps, the forces keep their own values in the planes of what was sent.
FREE_SPEED, PRESSING, SPEED = 14, 15, 16

# The further planes of the ground, from which friction is set.
TERRAIN_CLASS = 5  # 0 flat, 1 open slope, 2 channel, 3 gully, or between them
ALTITUDE_CLASS = 6  # 0 low, 1 middle, 2 high, or between them
ADDED_MU = 7
CAPPED_SHARE, LEAST_DRAG = 8, 9  # the share of a cell whose cover caps ξ, and the cell's mean of g/cap
GROUND_PLANES = 10

# A block's neighbours, as (rows, columns). Those before and after it along an axis are 2·axis and 2·axis + 1.
AROUND = ((0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1))
UNKNOWN = -1


class Bed(NamedTuple):
    """The ground of a window, with a row of `planes` for each block, and the friction of one avalanche."""

    planes: np.ndarray
    block_rows: int
    block_cols: int
    mu: np.ndarray  # by terrain class and altitude class
    xi: np.ndarray
    packing: float  # the density of the snow cover over that of the flow


class Blocks(NamedTuple):
    """The blocks that snow has come near, each in the next free slot. Only those awake are computed."""

    planes: np.ndarray
    place: np.ndarray  # each slot's block in the window
    slot_at: np.ndarray  # each block's slot, or UNKNOWN
    around: np.ndarray  # the slots of a slot's neighbours; UNKNOWN until it first wakes
    called: np.ndarray  # not 0 where snow moves in a block or beside it
    awake: np.ndarray  # a list of slots
    counts: np.ndarray  # of the slots in USE, and of those AWAKE


USED, AWAKE = 0, 1


class Laws(NamedTuple):
    """The numbers of one run, in metres and seconds."""

    cell_size: float
    stop_share: float
    longest_s: float
    counted_depth: float
    erosion_per_work: float  # 1/e, in kg/J
    forest_holding: float  # K over the density of the flow


@embedded
def beside(blocks: Blocks, slot: int, plane: int, axis: int) -> tuple[Lanes, Lanes]:
    """A quantity in the cell before each cell along an axis, and in the one after it."""
    return before(blocks, slot, plane, axis), after(blocks, slot, plane, axis)


@embedded
def before(blocks: Blocks, slot: int, plane: int, axis: int) -> Lanes:
    neighbour = blocks.around[np.uintp(slot), 2 * axis]
    return previous(load(blocks.planes, slot, plane), load(blocks.planes, neighbour, plane), axis)


@embedded
def after(blocks: Blocks, slot: int, plane: int, axis: int) -> Lanes:
    neighbour = blocks.around[np.uintp(slot), 2 * axis + 1]
    return following(load(blocks.planes, slot, plane), load(blocks.planes, neighbour, plane), axis)
