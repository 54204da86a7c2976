"""The field law: a block on the ground sticks, is kicked up, loses speed, and flies on or follows the ground.

Its constants were fitted, as one set, to the field experiments of the manual's validation page. `along` is a
speed along the ground, `into` and `off` are normal to it, and `obstacle` is an obstacle's height over the
block's radius. Energies are twice those of a kilogram, so a sphere that rolls at u has 1.4·u².
"""

import math

from gisrisk.core.jit import float32, single
from gisrisk.rockfall.kernel.contact import hop_length, resolve_velocity, stalled_lanes, stop_or_restart
from gisrisk.rockfall.kernel.elementary import exp, next_bits, next_lane, uniform
from gisrisk.rockfall.kernel.state import (
    FLYING,
    GRAVITY,
    LANDED,
    ROLLING,
    SPIN_INERTIA,
    STOPPED,
    Blocks,
    Laws,
    all_lanes,
    on_blocks,
    random_bits,
)

_INERTIA = float32(1 + SPIN_INERTIA)
_YIELD_SPEED = float32(9.144)  # m/s, at which the soil gives way (Pfeiffer and Bowen 1989)
_FRICTION = float32(0.30)
_CORNERS, _BUMPS = float32(0.31), float32(0.2)  # the block's and the ground's part in the contact's tilt
_SOIL_DRAG, _MEADOW_RN, _OBSTACLE_DRAG = float32(0.085), float32(0.28), float32(0.2)
_SIDEWAYS = float32(0.75)
_SHAPE_SCATTER = float32(0.3)


@single
def bell(bits: int) -> float:
    """A number with the mean 0 and the variance 1, from −3 to 3."""
    return 2.0 * (uniform(bits, 0, 10) + uniform(bits, 10, 10) + uniform(bits, 20, 10) - 1.5)


@on_blocks
def draw_shape(b: Blocks, i: int) -> None:
    """A factor on the ground's drag, which a block keeps: some shapes run better than others."""
    b.shape[i], b.per_radius[i] = exp(_SHAPE_SCATTER * bell(random_bits(b, i))), 1.0 / b.radius[i]


@single
def sticking_speed(along: float, rim_speed: float) -> float:
    """The contact does not slip, and the angular momentum about it is kept."""
    return (along + SPIN_INERTIA * rim_speed) / _INERTIA


@single
def firmness(speed: float) -> float:
    """From 1 in a slow contact, toward 0 in one that is fast enough for the soil to give way."""
    return 1.0 / (1.0 + (speed / _YIELD_SPEED) ** 2)


@single
def tilt_scatter(obstacle: float) -> float:
    """How far the block's corners and the ground's obstacles tilt a contact, as a tangent."""
    return math.sqrt(_CORNERS**2 + _BUMPS * min(obstacle, 1.0))


@single
def kick(rolling: float, tilt: float) -> float:
    """The speed off the ground that a corner or an obstacle gives, besides the rebound."""
    return tilt * rolling * math.sqrt(firmness(rolling))


@single
def soil_drag(rn: float) -> float:
    """In s²/m². Soft soil ploughs more."""
    return _SOIL_DRAG * (_MEADOW_RN / _YIELD_SPEED) ** 2 / max(rn, 0.01) ** 2


@single
def obstacle_drag(obstacle: float, per_radius: float) -> float:
    """In s²/m²."""
    return _OBSTACLE_DRAG / GRAVITY * min(obstacle, 1.0) * per_radius


@single
def braked(rolling: float, impulse: float, firm: float, drag: float) -> float:
    """The rolling speed after friction and drag, which both grow with the normal impulse."""
    push = impulse / _INERTIA
    return max(rolling - _FRICTION * firm * push, 0.0) / (1.0 + drag * rolling * push)


@single
def holding_slope(obstacle: float) -> float:
    """The tangent of the steepest slope on which a block stays behind such an obstacle."""
    return _FRICTION + math.sqrt(obstacle)


@single
def pay_for_kick(rolling: float, into: float, off: float, brought: float) -> tuple[float, float]:
    """Speeds along and off the ground. A kick comes out of the rolling, and no contact gains energy."""
    along_squared = max(rolling**2 - max(off**2 - into**2, 0.0) / _INERTIA, 0.0)
    return math.sqrt(along_squared), min(off, math.sqrt(max(brought - _INERTIA * along_squared, 0.0)))


@on_blocks
def draw_chances(b: Blocks) -> None:
    """Only a contact uses up random numbers, so a block meets the same chances however its steps are cut."""
    for i in all_lanes():
        bounces, low, high, obstacle = b.bounces[i] != 0, b.random_low[i], b.random_high[i], b.obstacle[i]
        bits, next_low, next_high = next_bits(low, high)
        more_bits, next_low, next_high = next_bits(next_low, next_high)
        b.random_low[i], b.random_high[i] = (next_low if bounces else low), (next_high if bounces else high)
        pick, rg70, rg20, rg10 = uniform(bits, 0, 14), b.rg70[i], b.rg20[i], b.rg10[i]
        drawn = (rg70 if pick < 0.7 else (rg20 if pick < 0.9 else rg10)) * b.per_radius[i]
        b.obstacle[i] = drawn if bounces else obstacle
        scatter = tilt_scatter(drawn)
        b.tilt[i] = scatter * (uniform(bits, 14, 9) + uniform(bits, 23, 9))
        b.turn[i] = scatter * _SIDEWAYS * bell(more_bits)


@on_blocks
def touch_down(b: Blocks) -> None:
    """The speeds into and along the ground, and the normal impulse that throws the block off again."""
    for i in all_lanes():
        into = math.sqrt(min(b.off[i], 0.0) ** 2 + b.unspent[i] ** 2)
        b.into[i], b.firmness[i] = into, firmness(into)
    for i in all_lanes():
        into, b.rolling[i] = b.into[i], sticking_speed(b.along[i], b.rim_speed[i])
        b.impulse[i] = into + b.rn[i] * b.firmness[i] * into + kick(b.rolling[i], b.tilt[i])


@on_blocks
def turn(b: Blocks) -> None:
    """A share of the impulse acts sideways, and turns the tangent about the ground's normal."""
    for i in all_lanes():
        tx, ty, tz, push = b.tx[i], b.ty[i], b.tz[i], b.turn[i] * b.impulse[i]
        ahead, aside = max(b.rolling[i], 1e-6), (push if b.bounces[i] != 0 else 0.0)
        scale = 1.0 / math.sqrt(ahead**2 + aside**2)
        cosine, sine = ahead * scale, aside * scale * b.normal_z[i]
        b.tx[i] = tx * cosine - (b.slope_y[i] * tz + ty) * sine
        b.ty[i] = ty * cosine + (b.slope_x[i] * tz + tx) * sine
        b.tz[i] = tz * cosine + (b.slope_y[i] * tx - b.slope_x[i] * ty) * sine


@on_blocks
def rebound(b: Blocks) -> None:
    """The block leaves its contact rolling, with less speed."""
    for i in all_lanes():
        drag = b.shape[i] * (b.soil_drag[i] + obstacle_drag(b.obstacle[i], b.per_radius[i]))
        b.rolling[i] = braked(b.rolling[i], b.impulse[i], b.firmness[i], drag)
    for i in all_lanes():
        bounces, along, off, rim_speed = b.bounces[i] != 0, b.along[i], b.off[i], b.rim_speed[i]
        into = b.into[i]
        brought = along**2 + into**2 + SPIN_INERTIA * rim_speed**2
        new_along, new_off = pay_for_kick(b.rolling[i], into, b.impulse[i] - into, brought)
        b.along[i], b.off[i] = (new_along if bounces else along), (new_off if bounces else off)
        b.rim_speed[i] = new_along if bounces else rim_speed


@on_blocks
def settle(b: Blocks, laws: Laws) -> None:
    """A hop shorter than the block is not flown: it follows the ground that far, to its next contact."""
    for i in all_lanes():
        mode, nz, along, off = b.mode[i], b.normal_z[i], b.along[i], b.off[i]
        vx, vy, vz, rim_speed = b.vx[i], b.vy[i], b.vz[i], b.rim_speed[i]
        friction, roll_left, unspent = b.friction[i], b.roll_left[i], b.unspent[i]
        touches, bounces, diameter = (
            (mode == LANDED) | (mode == ROLLING),
            b.bounces[i] != 0,
            2.0 * b.radius[i],
        )
        hop = hop_length(along, off, nz, math.sqrt(b.slope_x[i] ** 2 + b.slope_y[i] ** 2))
        flies = (hop >= diameter) & (along**2 + off**2 > laws.stop_speed**2)
        # A kink in the ground takes the normal speed of a rolling block, and the spin slows with it.
        rolls_at = min(along, sticking_speed(along, rim_speed))
        along, lift = (along if flies else rolls_at), (off * nz if flies else 0.0)
        new_vx, new_vy = along * b.tx[i] - lift * b.slope_x[i], along * b.ty[i] - lift * b.slope_y[i]
        new_vz = along * b.tz[i] + lift
        b.vx[i], b.vy[i] = (new_vx if touches else vx), (new_vy if touches else vy)
        b.vz[i] = new_vz if touches else vz
        b.rim_speed[i] = rolls_at if touches & ~flies else rim_speed
        b.unspent[i] = 0.0 if flies else (off if bounces else unspent)
        eased = _FRICTION * max(1.0 - 0.5 * hop * b.per_radius[i], 0.0)
        b.friction[i], b.roll_left[i] = (eased if bounces else friction), (diameter if bounces else roll_left)
        on_land = FLYING if flies else ROLLING
        b.mode[i] = (on_land if b.rn[i] > 0.0 else STOPPED) if touches else mode


@on_blocks
def meet_ground(b: Blocks, laws: Laws) -> None:
    resolve_velocity(b, laws)
    draw_chances(b)
    touch_down(b)
    turn(b)
    rebound(b)
    settle(b, laws)
    lanes = stalled_lanes(b, laws)
    while lanes:
        i, lanes = next_lane(lanes)
        stop_or_restart(b, i, holding_slope(b.obstacle[i]))
