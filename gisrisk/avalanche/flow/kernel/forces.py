"""Gravity, pressure and friction on the snow of a block, and what it takes up or leaves behind."""

import math

import numpy as np

from gisrisk.avalanche.flow.kernel.lanes import EAST, SOUTH, Lanes, bits, filled, load, store, where
from gisrisk.avalanche.flow.kernel.state import (
    DRAG,
    ERODIBLE,
    FOREST,
    FREE_SPEED,
    GRAVITY,
    HEIGHT,
    MU,
    NORMAL_X,
    NORMAL_Z,
    PRESSING,
    SPEED,
    VELOCITY,
    Blocks,
    Laws,
    beside,
)
from gisrisk.core.jit import embedded

FILM_M = 0.01  # thinner snow lies still
_MOST_RESTORED = 0.2
# Forest holds back snow that is slower or thinner than this, as in AvaFrame's com1DFA.
_HELD_BELOW_MS, _HELD_BELOW_M = 6.0, 0.6

Vector = tuple[Lanes, Lanes, Lanes]


@embedded
def load_vector(planes: np.ndarray, slot: int, first: int) -> Vector:
    return load(planes, slot, first), load(planes, slot, first + 1), load(planes, slot, first + 2)


@embedded
def store_vector(planes: np.ndarray, slot: int, first: int, vector: Vector) -> None:
    store(planes, slot, first, vector[0])
    store(planes, slot, first + 1, vector[1])
    store(planes, slot, first + 2, vector[2])


@embedded
def dot(a: Vector, b: Vector) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@embedded
def scaled(a: Vector, factor: Lanes) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@embedded
def along_ground(a: Vector, normal: Vector) -> Vector:
    off = dot(a, normal)
    return a[0] - off * normal[0], a[1] - off * normal[1], a[2] - off * normal[2]


@embedded
def follow_ground(velocity: Vector, normal: Vector) -> Vector:
    """Turn the velocity into the ground's plane. A bend does no work, so the speed is given back."""
    off = dot(velocity, normal)
    restored = min(0.5 * off * off / max(dot(velocity, velocity), 1e-12), _MOST_RESTORED)
    return scaled(along_ground(velocity, normal), 1.0 + restored)


@embedded
def depth_rise(blocks: Blocks, slot: int, axis: int) -> Lanes:
    """From the cell before to the cell after."""
    height_before, height_after = beside(blocks, slot, HEIGHT, axis)
    upright_before, upright_after = beside(blocks, slot, NORMAL_Z, axis)
    return height_after * upright_after - height_before * upright_before


@embedded
def drive(blocks: Blocks, slot: int, normal: Vector, step: float, laws: Laws) -> Vector:
    """The velocity that weight and the snow's own pressure add in a step."""
    per_rise = normal[2] * (-GRAVITY * step / (2.0 * laws.cell_size))
    east, south = per_rise * depth_rise(blocks, slot, EAST), per_rise * depth_rise(blocks, slot, SOUTH)
    off = east * normal[0] + south * normal[1] - GRAVITY * step * normal[2]
    return east - off * normal[0], south - off * normal[1], -GRAVITY * step - off * normal[2]


@embedded
def voellmy(speed: Lanes, pressing: Lanes, depth: Lanes, mu: Lanes, drag_step: Lanes) -> Lanes:
    """The speed that friction leaves. It is implicit, so it never reverses the flow and holds snow at rest.

    `pressing` is the ground's push on a unit of mass over the step, and `drag_step` is g·Δt/ξ.
    """
    sliding = max(speed - mu * pressing, 0.0)
    thick = max(depth, FILM_M)
    left = 2.0 * sliding * thick / (thick + math.sqrt(thick * (thick + 4.0 * drag_step * sliding)))
    return where(depth > FILM_M, left, 0.0)


@embedded
def accelerate(blocks: Blocks, slot: int, step: float, laws: Laws) -> None:
    """The velocity that the snow would have without friction, and how hard it presses on the ground."""
    planes = blocks.planes
    normal, arrived = load_vector(planes, slot, NORMAL_X), load_vector(planes, slot, VELOCITY)
    turned, gained = follow_ground(arrived, normal), drive(blocks, slot, normal, step, laws)
    driven = turned[0] + gained[0], turned[1] + gained[1], turned[2] + gained[2]
    store_vector(planes, slot, VELOCITY, driven)
    store(planes, slot, FREE_SPEED, math.sqrt(dot(driven, driven)))
    # The velocity that the ground had to turn away is the whole effect of its curvature.
    store(planes, slot, PRESSING, max(GRAVITY * step * normal[2] - dot(arrived, normal), 0.0))


@embedded
def brake(blocks: Blocks, slot: int, step: float) -> None:
    planes = blocks.planes
    depth = load(planes, slot, HEIGHT) * load(planes, slot, NORMAL_Z)
    free_speed, pressing = load(planes, slot, FREE_SPEED), load(planes, slot, PRESSING)
    speed = voellmy(free_speed, pressing, depth, load(planes, slot, MU), load(planes, slot, DRAG) * step)
    store(planes, slot, SPEED, speed)


@embedded
def erode(blocks: Blocks, slot: int, laws: Laws) -> Lanes:
    """The flow gains τ·|V|/e in mass per area and time, while the snow cover lasts. Gives that height."""
    planes = blocks.planes
    cover, speed = load(planes, slot, ERODIBLE), load(planes, slot, SPEED)
    if bits(cover * speed > 0.0) == 0:
        return filled(0.0)
    height = load(planes, slot, HEIGHT)
    friction_work = height * (load(planes, slot, FREE_SPEED) - speed) * speed
    eroded = min(max(friction_work * laws.erosion_per_work, 0.0), cover)
    store(planes, slot, ERODIBLE, cover - eroded)
    store(planes, slot, HEIGHT, height + eroded)
    store(planes, slot, SPEED, speed * height / max(height + eroded, 1e-12))  # eroded snow starts at rest
    return eroded


@embedded
def hold_in_forest(blocks: Blocks, slot: int, step: float, laws: Laws) -> Lanes:
    """K/|V| in mass per area and time stays behind the stems. Gives the height lost."""
    planes = blocks.planes
    forest, speed = load(planes, slot, FOREST), load(planes, slot, SPEED)
    if bits(forest * speed > 0.0) == 0:
        return filled(0.0)
    height, upright = load(planes, slot, HEIGHT), load(planes, slot, NORMAL_Z)
    weak = min(speed - _HELD_BELOW_MS, height * upright - _HELD_BELOW_M) < 0.0
    most = forest * (laws.forest_holding * step) / max(max(speed, 1.0) * upright, 1e-6)
    held = where(weak, where(speed > 0.0, min(most, height), 0.0), 0.0)
    store(planes, slot, HEIGHT, height - held)
    return held
