"""One step of each block: a piece of a parabola, or a stretch of rolling."""

import math

from gisrisk.core.jit import float32, int32, single
from gisrisk.rockfall.kernel.state import (
    FLYING,
    GRAVITY,
    LANDED,
    LANES,
    ROLLING,
    SPIN_INERTIA,
    STOPPED,
    Blocks,
    Laws,
    Terrain,
    all_lanes,
    energy,
    on_blocks,
    speed_squared,
)
from gisrisk.rockfall.kernel.stems import aim_at_stems

# Drag acts between steps, so a step lasts at most this long, and takes at most this share of the speed.
_LONGEST_FLIGHT_S, _MOST_DRAG = float32(0.5), float32(0.003)
_ALONG_CREASE = float32(1e-3)  # radians
_NEVER = float32(1e9)
_ROLLING_GRAVITY = float32(GRAVITY / (1 + SPIN_INERTIA))


@on_blocks
def find_slope(b: Blocks, laws: Laws) -> None:
    """The bilinear patch between four cell centres, at each block."""
    per_cell = 0.5 / laws.half_cell
    for i in range(LANES):
        # An odd quarter begins at a cell's centre, and an even one half-way to the next.
        u = b.x[i] * per_cell + (0.0 if b.quarter_x[i] & 1 else 0.5)
        v = b.y[i] * per_cell + (0.0 if b.quarter_y[i] & 1 else 0.5)
        across, down = b.z10[i] - b.z00[i], b.z01[i] - b.z00[i]
        twist = (b.z11[i] - b.z01[i]) - across
        slope_x, slope_y = (across + twist * v) * per_cell, (down + twist * u) * per_cell
        b.slope_x[i], b.slope_y[i], b.twist[i] = slope_x, slope_y, twist * per_cell**2
        b.normal_z[i] = 1.0 / math.sqrt(1.0 + slope_x**2 + slope_y**2)


@single
def time_to_ground(height: float, climb: float, bend: float) -> float:
    """The first time at which height + climb·t − bend·t² falls to 0."""
    discriminant = climb**2 + 4.0 * bend * height
    root = math.sqrt(max(discriminant, 0.0))
    sinks = climb < 0.0
    time = (2.0 * height if sinks else climb + root) / (root - climb if sinks else 2.0 * bend)
    return time if (sinks & (discriminant >= 0.0)) | (bend > 0.0) else _NEVER


@single
def time_to_edge(place: float, velocity: float, side: float, speed: float) -> tuple[float, float]:
    """The time, and the velocity toward the edge that the block keeps.

    In a sharp crease each side throws it back at once, ever more weakly. At last it runs along the crease.
    """
    distance = side - place if velocity > 0.0 else place
    caught = (distance <= 0.0) & (abs(velocity) < _ALONG_CREASE * speed)
    time = distance / max(abs(velocity), 1e-12)
    return (_NEVER if caught | (velocity == 0.0) else time), (0.0 if caught else velocity)


@single
def cross(place: float, velocity: float, time: float, to_edge: float, side: float) -> tuple[float, int]:
    """The new place in a quarter, and by how many quarters the block has moved."""
    inside = min(max(place + velocity * time, 0.0), side)
    over = math.copysign(1.0, velocity) if time >= to_edge else 0.0
    return (0.0 if over > 0.0 else (side if over < 0.0 else inside)), int32(over)


@single
def rolling_reach(speed: float, climb: float, friction: float, left: float) -> float:
    """The length of a rolling step: to where the block stalls, and short enough to follow its curve."""
    braking = 2.0 * _ROLLING_GRAVITY * (climb + friction)
    return min(left + 1e-4, 0.1 + 0.25 * speed**2, speed**2 / max(braking, 1e-6))


@on_blocks
def time_over_map(b: Blocks, laws: Laws) -> None:
    """A step lasts to the quarter's edge or the next tree, at most."""
    for i in all_lanes():
        speed, ended, vy = math.sqrt(speed_squared(b, i)), b.mode[i] >= STOPPED, b.vy[i]
        to_x, b.vx[i] = time_to_edge(b.x[i], b.vx[i], laws.half_cell, speed)
        to_y, kept_vy = time_to_edge(b.y[i], vy * laws.sideways, laws.half_cell, speed)
        b.vy[i] = kept_vy if laws.sideways > 0.0 else vy
        b.to_edge_x[i], b.to_edge_y[i] = (_NEVER if ended else to_x), (_NEVER if ended else to_y)
        trees_per_s = b.trees_per_m[i] * math.sqrt(b.vx[i] ** 2 + b.vy[i] ** 2)
        b.duration[i] = min(to_x, to_y, (b.to_next_tree[i] + 1e-5) / max(trees_per_s, 1e-15))
        b.energy_before[i] = energy(b, i)


@on_blocks
def time_to_stall(b: Blocks) -> None:
    """The field law may leave a block no friction. Its step up a hollow must end where its energy does."""
    for i in all_lanes():
        rise, curve = b.slope_x[i] * b.vx[i] + b.slope_y[i] * b.vy[i], b.twist[i] * b.vx[i] * b.vy[i]
        to_stall = time_to_ground(speed_squared(b, i) / (2.0 * _ROLLING_GRAVITY), -rise, curve)
        duration = b.duration[i]
        b.duration[i] = min(duration, to_stall) if b.mode[i] == ROLLING else duration


@on_blocks
def time_over_ground(b: Blocks) -> None:
    """It ends sooner at the ground, or at the next draw of friction.

    A rolling block's `duration` is its step's length over its present speed.
    """
    for i in all_lanes():
        mode, speed = b.mode[i], max(math.sqrt(speed_squared(b, i)), 1e-6)
        rise, curve = b.slope_x[i] * b.vx[i] + b.slope_y[i] * b.vy[i], b.twist[i] * b.vx[i] * b.vy[i]
        to_ground = time_to_ground(b.height[i], b.vz[i] - rise, 0.5 * GRAVITY + curve)
        reach = rolling_reach(speed, b.vz[i] / speed, b.friction[i] * b.normal_z[i], b.roll_left[i])
        flight = min(to_ground, _LONGEST_FLIGHT_S, _MOST_DRAG / max(b.drag[i] * speed, 1e-9))
        roll = reach / speed
        time = min(b.duration[i], flight if mode == FLYING else (roll if mode == ROLLING else 0.0))
        b.mode[i] = LANDED if (mode == FLYING) & (time >= to_ground) else mode
        b.duration[i], b.rise[i] = time, (rise + curve * time) * time
        b.sag[i] = (0.5 * GRAVITY + curve) * time**2 if mode == FLYING else 0.0


@on_blocks
def shift(b: Blocks, laws: Laws) -> None:
    """Move each block over the map, into the next quarter if it has left its own."""
    side = laws.half_cell
    for i in all_lanes():
        time, vx, vy = b.duration[i], b.vx[i], b.vy[i]
        b.x_before[i], b.y_before[i] = b.x[i], b.y[i]
        b.quarter_x_before[i], b.quarter_y_before[i] = b.quarter_x[i], b.quarter_y[i]
        b.x[i], over_x = cross(b.x[i], vx, time, b.to_edge_x[i], side)
        b.y[i], over_y = cross(b.y[i], vy * laws.sideways, time, b.to_edge_y[i], side)
        b.quarter_x[i] += over_x
        b.quarter_y[i] += over_y
        b.run[i] += math.sqrt(vx**2 + (vy * laws.sideways) ** 2) * time
        b.drop[i] -= b.rise[i]
        b.to_next_tree[i] -= b.trees_per_m[i] * math.sqrt(vx**2 + vy**2) * time
        b.steps[i] += 1


@on_blocks
def fly(b: Blocks) -> None:
    """Gravity, then the drag of the distance flown."""
    for i in all_lanes():
        mode, duration, height = b.mode[i], b.duration[i], b.height[i]
        time = duration if mode <= LANDED else 0.0
        mean_vz, vz = b.vz[i] - 0.5 * GRAVITY * time, b.vz[i] - GRAVITY * time
        aloft = max(height + mean_vz * time - b.rise[i], 0.0)
        b.height_before[i], b.height[i] = height, (aloft if mode == FLYING else 0.0)
        kept = 1.0 / (1.0 + b.drag[i] * time * math.sqrt(b.vx[i] ** 2 + b.vy[i] ** 2 + mean_vz**2))
        b.vx[i], b.vy[i], b.vz[i] = kept * b.vx[i], kept * b.vy[i], kept * vz
        b.sag_energy[i] = 0.5 * b.mass[i] * (GRAVITY * time) ** 2


@on_blocks
def roll(b: Blocks) -> None:
    """The speed follows from the work of gravity and friction, and gravity bends the course downhill."""
    for i in all_lanes():
        rolls, nz, vx, vy, vz = b.mode[i] == ROLLING, b.normal_z[i], b.vx[i], b.vy[i], b.vz[i]
        speed, rim_speed = max(math.sqrt(vx**2 + vy**2 + vz**2), 1e-6), b.rim_speed[i]
        length = speed * b.duration[i]
        work = 2.0 * _ROLLING_GRAVITY * (b.rise[i] + b.friction[i] * nz * length)
        new_speed = math.sqrt(max(speed**2 - work, 1e-8))
        bend = 4.0 * _ROLLING_GRAVITY * length / (speed + new_speed) ** 2
        # The pull down the slope, less its part along the course.
        ahead = (1.0 + bend * vz / speed) / speed
        x, y = ahead * vx - bend * nz**2 * b.slope_x[i], ahead * vy - bend * nz**2 * b.slope_y[i]
        z = b.slope_x[i] * x + b.slope_y[i] * y
        scale = new_speed / max(math.sqrt(x**2 + y**2 + z**2), 1e-12)
        b.vx[i], b.vy[i] = (scale * x if rolls else vx), (scale * y if rolls else vy)
        b.vz[i] = scale * z if rolls else vz
        b.rim_speed[i] = new_speed if rolls else rim_speed
        b.roll_left[i] -= length if rolls else 0.0


@on_blocks
def step(b: Blocks, terrain: Terrain, laws: Laws) -> None:
    time_over_map(b, laws)
    if len(terrain.stems):
        aim_at_stems(b, terrain, laws)
    if laws.field:
        time_to_stall(b)
    time_over_ground(b)
    shift(b, laws)
    fly(b)
    roll(b)
