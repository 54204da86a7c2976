"""The classic law of a block on the ground, and the steps that the field law shares with it.

The law is in the manner of Rockyfor3D (Dorren 2016), with the crater of Pichler et al. (2005).
Each loop runs over all lanes and selects its results, since a branch would keep it from being vectorised.
"""

import math
from typing import Any

import numpy as np

from gisrisk.core.jit import float32, single
from gisrisk.rockfall.kernel.elementary import lanes_with, next_lane, sin_cos, uniform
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
    on_blocks,
    random_bits,
    speed_squared,
)

_NOSE = float32(1.207)  # k, the dimensionless depth of a surface crater
_TURN_BIN = float32(math.radians(5))
# Per cent of the rebounds that turn by less than 5°, 10°, …
_TURNS_SLOW = tuple(np.cumsum([49, 15, 9, 6, 5, 4, 4, 3, 2, 2], dtype=np.float32))
_TURNS_MEDIUM = tuple(np.cumsum([53, 21, 12, 6, 4, 3], dtype=np.float32))
_TURNS_FAST = tuple(np.cumsum([46, 28, 14, 8], dtype=np.float32))


def indentation_resistance(rn: np.ndarray) -> np.ndarray:
    """Ri of a soil, in Pa."""
    return 55e9 * rn**7


def soil_density(rn: np.ndarray) -> np.ndarray:
    """In kg/m³."""
    return 1200 * np.log(rn) + 3300


@single
def crater_terms(mass: float, radius: float, resistance: float, density: float) -> tuple[float, float]:
    """A and B in D/R = A·Vn/√(1 + B·Vn²), which is D = d·√((4k/π)·Ie·a/(1 + Ie/N)) rearranged."""
    cube = 8.0 * radius**3
    impact = mass / (resistance * cube)  # Ie/Vn²
    geometry = mass / (0.6 * density * cube)  # N
    a = 1.0 + _NOSE * 3.14159265 / (4.0 * geometry)
    return 2.0 * math.sqrt(4.0 * _NOSE / 3.14159265 * impact * a), impact / geometry


@single
def tangential_restitution(
    obstacle: float, per_speed: float, saturation: float, normal_speed: float
) -> float:
    """Rt = 1/(1 + (H + D)/R), with `obstacle` = H/R and the crater no deeper than R."""
    crater = min(per_speed * normal_speed / math.sqrt(1.0 + saturation * normal_speed**2), 1.0)
    return 1.0 / (1.0 + obstacle + crater)


@single
def rebound_speeds(along: float, into: float, rim_speed: float, rt: float, rn: float) -> tuple[float, float]:
    """Speeds along and off the contact plane (Pfeiffer and Bowen 1989). The block leaves it rolling."""
    tangential = math.sqrt((SPIN_INERTIA * rim_speed**2 + along**2) * rt / (1.0 + SPIN_INERTIA))
    return tangential, into * rn / (1.0 + (into / 50.0) ** 2)


@single
def _bins_below(percent: float, limits: tuple[float, ...]) -> float:
    count = 0.0
    for limit in limits:
        count += 1.0 if percent > limit else 0.0
    return count


@single
def turn_angle(speed_squared: float, percent: float, place_in_bin: float) -> float:
    """How far a rebound turns the block, in radians. Slow blocks turn most."""
    slow, medium = _bins_below(percent, _TURNS_SLOW), _bins_below(percent, _TURNS_MEDIUM)
    fast = _bins_below(percent, _TURNS_FAST)
    bins = slow if speed_squared < 100.0 else (medium if speed_squared < 225.0 else fast)
    return _TURN_BIN * (bins + place_in_bin)


@on_blocks
def draw_chances(b: Blocks, laws: Laws) -> None:
    for i in range(LANES):
        bits = random_bits(b, i)
        pick, rg70, rg20, rg10 = uniform(bits, 0, 14), b.rg70[i], b.rg20[i], b.rg10[i]
        b.obstacle[i] = (rg70 if pick < 0.7 else (rg20 if pick < 0.9 else rg10)) / b.radius[i]
        b.rn_scatter[i] = 1.0 + laws.restitution_scatter * (2.0 * uniform(bits, 14, 9) - 1.0)
        b.rt_scatter[i] = 1.0 + laws.restitution_scatter * (2.0 * uniform(bits, 23, 9) - 1.0)
    for i in range(LANES):
        bits = random_bits(b, i)
        b.tilt[i] = laws.tilt * uniform(bits, 0, 9)
        side = 2.0 * uniform(bits, 9, 8) - 1.0
        angle = turn_angle(speed_squared(b, i), 100.0 * uniform(bits, 17, 15), abs(side))
        b.turn[i] = math.copysign(laws.turn_scale * angle, side)


@on_blocks
def resolve_velocity(b: Blocks, laws: Laws) -> None:
    """Part each velocity into a speed along the ground and one off it, and see who bounces."""
    for i in range(LANES):
        nz = b.normal_z[i]
        off = (b.vz[i] - b.slope_x[i] * b.vx[i] - b.slope_y[i] * b.vy[i]) * nz
        tx, ty = b.vx[i] + off * nz * b.slope_x[i], b.vy[i] + off * nz * b.slope_y[i]
        tz = b.slope_x[i] * tx + b.slope_y[i] * ty
        along = math.sqrt(tx**2 + ty**2 + tz**2)
        scale = 1.0 / max(along, 1e-12)
        b.tx[i], b.ty[i], b.tz[i] = tx * scale, ty * scale, tz * scale
        b.along[i], b.off[i] = along, off
        takes_off = (b.mode[i] == ROLLING) & (b.roll_left[i] <= 0.0) & (along > laws.take_off_speed)
        b.bounces[i] = (b.mode[i] == LANDED) | takes_off


@on_blocks
def rebound(b: Blocks) -> None:
    """Bounce off a plane that is tilted against the motion."""
    for i in range(LANES):
        along, off, rim_speed, tilt = b.along[i], b.off[i], b.rim_speed[i], b.tilt[i]
        sine = tilt * (1.0 - tilt**2 * (1.0 / 6.0 - tilt**2 / 120.0))
        cosine = 1.0 - tilt**2 * (0.5 - tilt**2 / 24.0)
        into = abs(along * sine - off * cosine)
        rt = tangential_restitution(b.obstacle[i], b.crater_depth_per_speed[i], b.crater_saturation[i], into)
        rt, rn = min(rt * b.rt_scatter[i], 1.0), min(b.rn[i] * b.rn_scatter[i], 1.0)
        tangential, normal = rebound_speeds(along * cosine + off * sine, into, rim_speed, rt, rn)
        bounces = b.bounces[i] != 0
        b.along[i] = tangential * cosine - normal * sine if bounces else along
        b.off[i] = tangential * sine + normal * cosine if bounces else off
        b.rim_speed[i] = tangential if bounces else rim_speed


@on_blocks
def turn(b: Blocks) -> None:
    """Turn the tangent about the ground's normal."""
    for i in range(LANES):
        angle = b.turn[i]
        sine, cosine = sin_cos(angle if b.bounces[i] != 0 else 0.0)
        tx, ty, tz, nz = b.tx[i], b.ty[i], b.tz[i], b.normal_z[i]
        b.tx[i] = tx * cosine - (b.slope_y[i] * tz + ty) * nz * sine
        b.ty[i] = ty * cosine + (b.slope_x[i] * tz + tx) * nz * sine
        b.tz[i] = tz * cosine + (b.slope_y[i] * tx - b.slope_x[i] * ty) * nz * sine


@single
def hop_length(along: float, off: float, normal_z: float, steepness: float) -> float:
    """How far a block flies over a plane whose slope has the tangent `steepness`."""
    duration = 2.0 * max(off, 0.0) / (GRAVITY * normal_z)
    return duration * (abs(along) + max(off, 0.0) * steepness)


@on_blocks
def settle(b: Blocks, laws: Laws) -> None:
    """A block on the ground flies if its hop is long enough, and rolls if not."""
    for i in range(LANES):
        mode, nz, along, off = b.mode[i], b.normal_z[i], b.along[i], b.off[i]
        vx, vy, vz, rim_speed = b.vx[i], b.vy[i], b.vz[i], b.rim_speed[i]
        friction, roll_left, radius = b.friction[i], b.roll_left[i], b.radius[i]
        touches = (mode == LANDED) | (mode == ROLLING)
        steepness = math.sqrt(b.slope_x[i] ** 2 + b.slope_y[i] ** 2)
        moves = along**2 + off**2 > laws.stop_speed**2  # or it would rattle for ever between two walls
        flies = moves & (hop_length(along, off, nz, steepness) >= max(radius, 0.2))
        # A rolling block spins as fast as it moves, and what that takes comes out of its speed.
        rolls_at = math.sqrt(
            (along**2 + SPIN_INERTIA * min(rim_speed, abs(along)) ** 2) / (1.0 + SPIN_INERTIA)
        )
        along, lift = (along if flies else math.copysign(rolls_at, along)), (off * nz if flies else 0.0)
        new_vx, new_vy = along * b.tx[i] - lift * b.slope_x[i], along * b.ty[i] - lift * b.slope_y[i]
        new_vz = along * b.tz[i] + lift
        b.vx[i], b.vy[i] = (new_vx if touches else vx), (new_vy if touches else vy)
        b.vz[i] = new_vz if touches else vz
        b.rim_speed[i] = rolls_at if touches & ~flies else rim_speed
        renews = (mode == LANDED) | (roll_left <= 0.0)
        drawn = laws.rolling_friction + laws.obstacle_friction * b.obstacle[i]
        b.friction[i] = drawn if renews else friction
        b.roll_left[i] = max(2.0 * radius, 0.5) if renews else roll_left
        on_land = FLYING if flies else ROLLING
        b.mode[i] = (on_land if b.rn[i] > 0.0 else STOPPED) if touches else mode


@on_blocks
def stalled_lanes(b: Blocks, laws: Laws) -> Any:
    for i in range(LANES):
        b.stalls[i] = (b.mode[i] == ROLLING) & (b.rim_speed[i] < laws.stop_speed)
    return lanes_with(b.stalls)


@on_blocks
def stop_or_restart(b: Blocks, i: int, holds: float) -> None:
    """A block that has lost its speed stays, unless the slope's tangent is more than the ground `holds`."""
    steepness = math.sqrt(b.slope_x[i] ** 2 + b.slope_y[i] ** 2)
    # One that got no lower since it last stalled lies in a crease, between two steep sides.
    if steepness > holds and b.drop[i] > b.drop_at_restart[i] + b.radius[i]:
        downhill = -max(b.rim_speed[i], 0.01) * b.normal_z[i] / max(steepness, 1e-6)
        b.vx[i], b.vy[i], b.vz[i] = downhill * b.slope_x[i], downhill * b.slope_y[i], downhill * steepness**2
        b.drop_at_restart[i] = b.drop[i]
    else:
        b.mode[i] = STOPPED


@on_blocks
def meet_ground(b: Blocks, laws: Laws) -> None:
    draw_chances(b, laws)
    resolve_velocity(b, laws)
    rebound(b)
    turn(b)
    settle(b, laws)
    lanes = stalled_lanes(b, laws)
    while lanes:
        i, lanes = next_lane(lanes)
        stop_or_restart(b, i, b.friction[i])
