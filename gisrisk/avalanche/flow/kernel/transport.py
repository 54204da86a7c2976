"""Snow moves to the neighbouring cells along one axis, and takes its momentum with it."""

from gisrisk.avalanche.flow.kernel.lanes import Lanes, load, store, where
from gisrisk.avalanche.flow.kernel.state import (
    AWAKE,
    HEIGHT,
    SENT_BACK,
    SENT_ON,
    SENT_VELOCITY,
    VELOCITY,
    WAVE,
    Blocks,
    after,
    before,
    beside,
)
from gisrisk.core.jit import embedded

_LEAST_SENT_M = 1e-7  # films would thin without end, into numbers that a processor is slow with


@embedded
def limited_slope(rise_before: Lanes, rise_after: Lanes) -> Lanes:
    """Van Leer's monotonised central slope, per cell. Minmod would smear flows that run on a diagonal."""
    central = 0.5 * (rise_before + rise_after)
    highest = max(2.0 * min(rise_before, rise_after), 0.0)
    lowest = min(2.0 * max(rise_before, rise_after), 0.0)
    return min(max(central, lowest), highest)


@embedded
def spreading(wave: Lanes, wave_beyond: Lanes, courant: Lanes, step_per_cell: float) -> Lanes:
    """The share of a cell that waves carry through a face, where they outrun the flow.

    Both sides of a face take the faster wave. With its own, a deposit would take snow in and give none back.
    """
    return 0.5 * max(min(max(wave, wave_beyond) * step_per_cell, 0.5) - abs(courant), 0.0)


@embedded
def send(blocks: Blocks, slot: int, axis: int, step_per_cell: float) -> None:
    planes = blocks.planes
    height, wave = load(planes, slot, HEIGHT), load(planes, slot, WAVE)
    height_before, height_after = beside(blocks, slot, HEIGHT, axis)
    wave_before, wave_after = beside(blocks, slot, WAVE, axis)
    half_slope = 0.5 * limited_slope(height - height_before, height_after - height)
    courant = load(planes, slot, VELOCITY + axis) * step_per_cell
    share_on = max(courant, 0.0) + spreading(wave, wave_after, courant, step_per_cell)
    share_back = max(0.0 - courant, 0.0) + spreading(wave, wave_before, courant, step_per_cell)
    on = share_on * (height + (1.0 - share_on) * half_slope)
    back = share_back * (height - (1.0 - share_back) * half_slope)
    store(planes, slot, SENT_ON, where(on > _LEAST_SENT_M, on, 0.0))
    store(planes, slot, SENT_BACK, where(back > _LEAST_SENT_M, back, 0.0))
    for part in range(3):
        store(planes, slot, SENT_VELOCITY + part, load(planes, slot, VELOCITY + part))


@embedded
def receive(blocks: Blocks, slot: int, axis: int) -> None:
    """The new velocity is the mean, by volume, of what stays and what arrives."""
    planes = blocks.planes
    stays = max(load(planes, slot, HEIGHT) - load(planes, slot, SENT_ON) - load(planes, slot, SENT_BACK), 0.0)
    from_before, from_after = before(blocks, slot, SENT_ON, axis), after(blocks, slot, SENT_BACK, axis)
    height = stays + from_before + from_after
    per_height = 1.0 / max(height, 1e-12)
    store(planes, slot, HEIGHT, height)
    for part in range(3):
        own = load(planes, slot, SENT_VELOCITY + part)
        of_before, of_after = beside(blocks, slot, SENT_VELOCITY + part, axis)
        momentum = stays * own + from_before * of_before + from_after * of_after
        store(planes, slot, VELOCITY + part, momentum * per_height)


@embedded
def sweep(blocks: Blocks, axis: int, step_per_cell: float) -> None:
    awake = blocks.counts[AWAKE]
    for index in range(awake):
        send(blocks, blocks.awake[index], axis, step_per_cell)
    for index in range(awake):
        receive(blocks, blocks.awake[index], axis)
