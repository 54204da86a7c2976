"""What the trajectory kernel works on.

It moves LANES blocks side by side, each by one step at a time, so that the laws of motion run as vector
instructions. A step never leaves a quarter of a cell: there the ground is one bilinear patch of one cover.
x runs along the grid's rows, y down its columns, and z up. Units are SI.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import intrinsic

from gisrisk.core.jit import Function, embedded, float32, single
from gisrisk.rockfall.kernel.elementary import next_bits

LANES = 64
GRAVITY = float32(9.81)
SPIN_INERTIA = float32(0.4)  # I/(m·R²) of a sphere

# What a lane's block is doing. From STOPPED on, it has ended.
FLYING, LANDED, ROLLING, STOPPED, HELD, OFF_DEM, OFF_WINDOW, ENDLESS, IDLE = range(9)
MAX_STEPS = 200_000

# A cell's `kind` holds its row in the table of grounds, and flags above that.
GROUND_BITS = (1 << 26) - 1
LEVEL_SHIFT, LEVEL_BITS = 26, 7  # how near it is to a building, for splitting
NEAR_LINE, NEAR_STEM = 1 << 29, 1 << 30
NO_DATA, PAST_WINDOW = -1, -2

_REALS = (
    # The block. x and y count from its quarter's corner, and `height` from the ground to its underside.
    *("x", "y", "height", "vx", "vy", "vz", "rim_speed", "radius", "mass", "drag"),
    *("run", "drop", "drop_at_restart", "roll_left", "friction", "to_next_tree"),
    # The field law's own: a factor on the ground's drag, and the rebound of a hop too short to be flown.
    *("shape", "per_radius", "unspent"),
    # The ground under it.
    *("z00", "z10", "z01", "z11", "slope_x", "slope_y", "twist", "normal_z"),
    *("rg70", "rg20", "rg10", "rn", "soil_drag", "crater_depth_per_speed", "crater_saturation"),
    *("trees_per_m", "mean_dbh_m", "conifer_share"),
    # A contact: the unit tangent, speeds along it and off the ground, and what chance brings.
    *("tx", "ty", "tz", "along", "off", "obstacle", "rn_scatter", "rt_scatter", "tilt", "turn"),
    *("into", "rolling", "firmness", "impulse"),
    # A stem that is met: how far up its height, and the share of the energy that it leaves.
    *("dbh", "offset", "strength", "up_stem", "kept"),
    # The last step.
    *("x_before", "y_before", "height_before", "energy_before", "duration", "rise", "sag", "sag_energy"),
    *("to_edge_x", "to_edge_y", "to_stem", "stem_offset"),
)
_INTEGERS = (
    *("mode", "bounces", "quarter_x", "quarter_y", "quarter_x_before", "quarter_y_before", "steps"),
    *("cell", "patch", "place", "kind", "entered", "new_patch", "mark", "trail_length", "event"),
    *("at_tree", "dbh_law", "quantile", "stalls"),
    *("stratum", "draw", "clones", "level", "building", "roof", "road", "barrier", "stem", "last_stem"),
)
BLOCKS = np.dtype(
    [(name, np.float32, LANES) for name in _REALS]
    + [(name, np.int32, LANES) for name in _INTEGERS]
    + [(name, np.uint32, LANES) for name in ("random_low", "random_high")],
    align=True,
)
Blocks = Any  # one record of BLOCKS: `blocks.vx[lane]`
Record = Any

GROUND = np.dtype(
    [(name, np.float32) for name in ("rg70", "rg20", "rg10", "rn", "resistance", "soil_density")]
    + [(name, np.float32) for name in ("stems_per_m2", "dbh_m", "conifer_share")]
    + [("dbh_law", np.int32)],
    align=True,
)

# Kinds of lines, and of rows in the log. A barrier is passed, broken through, or holds.
BUILDING, ROAD, BARRIER, BARRIER_BROKEN, BARRIER_HELD, STEP, END = range(7)
EDGE = np.dtype(
    [(name, np.float64) for name in ("x0", "y0", "x1", "y1", "height", "capacity")]
    + [("kind", np.int32), ("element", np.int32)],
    align=True,
)
STEM = np.dtype(
    [("x", np.float64), ("y", np.float64), ("dbh_cm", np.float32), ("conifer_share", np.float32)], align=True
)
ENTRY = np.dtype(
    [("x", np.float64), ("y", np.float64)]  # metres from the DEM's corner
    + [(name, np.float32) for name in ("height", "energy", "speed", "mass", "drop", "run")]
    + [(name, np.int32) for name in ("kind", "element", "stratum", "draw", "clones")],
    align=True,
)
# `count` blocks of one class from one cell. `weight` is each one's frequency, in integer units,
# and `heft` is that over a weight common to the campaign, so that weight · heft can stand for its square.
# `volumes` is their row in the table of quantiles.
# A cohort is the blocks of one cell, or an even share of very many. They run together, and pairs of them
# give the reach probability: `part` is a block's share of its cohort, and `pair_weight` that of a pair.
STRATUM = np.dtype(
    [(name, np.int32) for name in ("row", "col", "size", "volumes", "first", "count", "cohort", "part")]
    + [(name, np.float32) for name in ("density", "volume_factor", "heft")]
    + [("weight", np.int64), ("pair_weight", np.int64), ("key", np.uint64)],
    align=True,
)
# The part of a trail that lies in one square of cells. It ends where the next run starts.
RUN = np.dtype([(name, np.int32) for name in ("start", "square", "trail")], align=True)
# A finished trail, whose runs end where those of the next begin.
TRAIL = np.dtype(
    [(name, np.int64) for name in ("weight", "weight_squared", "pair_weight")]
    + [(name, np.int32) for name in ("first_run", "cohort", "part")],
    align=True,
)
COUNTERS = np.dtype(
    [(name, np.int64) for name in ("stratum", "draw", "entries", "runs", "filed", "log", "waiting")]
)


class Terrain(NamedTuple):
    """A window of the DEM, flat, with two rings of cells around it in which every block ends."""

    z: np.ndarray
    kind: np.ndarray
    grounds: np.ndarray
    dbh_quantiles: np.ndarray  # over the mean, and flat: (law, plain or weighted by diameter, quantile)
    first_edge: np.ndarray  # for each cell, where its list begins in `edge_lists`
    edge_lists: np.ndarray  # rows of `edges`; -1 ends a list
    edges: np.ndarray
    first_stem: np.ndarray  # the same three for mapped trees
    stem_lists: np.ndarray
    stems: np.ndarray
    top: int
    left: int
    cols: int


class Laws(NamedTuple):
    """The constants of a campaign, in single precision."""

    field: float  # 1 for the field law, and 0 for the classic one
    half_cell: float
    sideways: float  # 1, or 0 to hold the blocks on a profile
    start_scatter: float  # 1 for anywhere in the source cell, 0 for its centre
    drop_height: float
    start_speed: float
    air_drag: float  # ρ·Cd/2
    restitution_scatter: float
    tilt: float
    turn_scale: float
    rolling_friction: float
    obstacle_friction: float
    take_off_speed: float
    stop_speed: float
    conifer_strength: float
    broadleaf_strength: float
    behind_stem: float  # a halted block stays if its centre is within this share of the stem's radius
    lowest_energy: float  # the first edge of the energy bins


class Work(NamedTuple):
    """The kernel's memory, kept between calls: it returns whenever a buffer is full."""

    blocks: np.ndarray
    words: np.ndarray  # the same memory as (field, lane), to copy a block whole
    waiting: np.ndarray  # clones that have no lane yet
    counters: np.ndarray
    trails: np.ndarray  # (lane, entry): a cell's place in the upper half, and its mark in the lower
    entries: np.ndarray  # of finished trails
    runs: np.ndarray
    filed: np.ndarray  # the finished trails themselves
    log: np.ndarray


def on_blocks(function: Function) -> Function:
    """`single`, for a step that works on the lanes. Python never calls one, which makes it compile faster."""
    return embedded(single(function).py_func)  # type: ignore[attr-defined]


@intrinsic
def _all_lanes(_: Any) -> Any:
    signature = numba.types.range_state64_type(numba.int64)

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        # llvmlite's own `add` knows no such attribute. Processors without these vectors ignore it.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_function(range, signature)(builder, [context.get_constant(numba.int64, LANES)])

    return signature.return_type(), emit


# `range(LANES)`, in the widest vectors that the processor has. On Intel's, LLVM would take half that width.
# Wider vectors round 1/√x otherwise, so the loops that take one for the classic law keep to `range(LANES)`.
all_lanes: Any = _all_lanes


@embedded
def random_bits(blocks: Blocks, lane: int) -> Any:
    bits, blocks.random_low[lane], blocks.random_high[lane] = next_bits(
        blocks.random_low[lane], blocks.random_high[lane]
    )
    return bits


@embedded
def speed_squared(blocks: Blocks, lane: int) -> float:
    return blocks.vx[lane] ** 2 + blocks.vy[lane] ** 2 + blocks.vz[lane] ** 2


@embedded
def energy(blocks: Blocks, lane: int) -> float:
    """Kinetic energy with the spin, in joules."""
    spin = SPIN_INERTIA * blocks.rim_speed[lane] ** 2
    return float32(0.5) * blocks.mass[lane] * (speed_squared(blocks, lane) + spin + blocks.unspent[lane] ** 2)


@embedded
def scale_speed(blocks: Blocks, lane: int, factor: float) -> None:
    blocks.vx[lane] *= factor
    blocks.vy[lane] *= factor
    blocks.vz[lane] *= factor
    blocks.rim_speed[lane] *= factor
    blocks.unspent[lane] *= factor
