"""Finite volumes for the Saint-Venant equations with Voellmy friction (Eqs 1–3 of Zgheib et al. 2022).

The grid is staggered: depths lie in the cells, and speeds on the faces between them, with face i above
cell i. Mass then moves only where the snow does, so friction holds a deposit exactly. Each loop is free
of branches and runs in single precision over slices, so that the compiler can use vector instructions.
"""

from typing import NamedTuple

import numpy as np

from gisrisk.core.jit import inlined, kernel

GRAVITY = np.float32(9.81)
DRY_M = np.float32(1e-4)  # less snow than this does not leave its cell
FILM_M = np.float32(0.05)  # thinner flow does not count as reaching a place
COURANT = 0.8
LONGEST_STEP_S = 0.5  # snow that starts from rest has no speed yet to bound the step
LANES = 16  # the cells at work come in multiples of this, which leaves the vector loops no remainder
MOST_STEPS = 200_000

_ZERO, _HALF, _TWO, _FOUR = np.float32(0), np.float32(0.5), np.float32(2), np.float32(4)
_FIXED_POINT = np.float32(1024)  # a maximum is vectorised over integers, but not over floats


class Ground(NamedTuple):
    """Arrays that go on for LANES + 2 places past the last cell."""

    cells: int
    cell_size: float
    pull: np.ndarray  # g·sinφ on the faces
    weight: np.ndarray  # g·cosφ on the faces
    cell_weight: np.ndarray  # g·cosφ in the cells
    mu_add: np.ndarray  # on the faces
    capped_share: np.ndarray  # of the width, in which the land cover caps ξ
    least_drag: np.ndarray  # that share times g over the cap


class State(NamedTuple):
    depth: np.ndarray
    speed: np.ndarray
    discharge: np.ndarray  # depth upwind of a face times its speed
    momentum: np.ndarray  # mean depth at a face times its speed
    momentum_flux: np.ndarray  # through the cells' centres
    coulomb: np.ndarray  # μ·g·cosφ
    turbulent: np.ndarray  # g/ξ
    peak_depth: np.ndarray
    peak_speed: np.ndarray


@inlined
def _larger(a: np.float32, b: np.float32) -> np.float32:
    return a if a > b else b


@inlined
def _braked(momentum: np.float32, depth: np.float32, coulomb: np.float32, drag: np.float32) -> np.float32:
    """The speed after a step of Voellmy friction (Eq. 3), taken implicitly: it never reverses the flow.

    `coulomb` is Δt·μ·g·cosφ and `drag` is Δt·g/ξ. This is the root of h·v + drag·v² = |momentum| − h·coulomb.
    """
    left = _larger(abs(momentum) - depth * coulomb, _ZERO)
    speed = _TWO * left / _larger(depth + np.sqrt(depth * depth + _FOUR * drag * left), DRY_M)
    return speed if momentum > _ZERO else -speed


@inlined
def _move_mass(ground: Ground, state: State, first: int, last: int, ratio: np.float32) -> None:
    """New depths, and the flux of momentum through each cell. `ratio` is Δt/Δs."""
    depth, flux, weight = state.depth[first:last], state.momentum_flux[first:], ground.cell_weight[first:]
    speed, discharge = state.speed[first:], state.discharge[first:]
    for cell in range(len(depth)):
        above, below = discharge[cell], discharge[cell + 1]
        speed_above, speed_below = speed[cell], speed[cell + 1]
        new = depth[cell] - ratio * (below - above)
        through = _HALF * (above + below)
        carried = through * (speed_above if through > _ZERO else speed_below)
        depth[cell] = new
        flux[cell] = carried + _HALF * weight[cell] * new * new


@inlined
def _accelerate(ground: Ground, state: State, first: int, last: int, step: np.float32) -> np.float32:
    """New speeds on the faces between the cells `first` to `last`. Returns the sum of |h·v|."""
    ratio = step / np.float32(ground.cell_size)
    depth, flux = state.depth[first:], state.momentum_flux[first:]
    faces = slice(first + 1, last + 1)
    speed, discharge, momentum = state.speed[faces], state.discharge[faces], state.momentum[faces]
    pull, coulomb, turbulent = ground.pull[faces], state.coulomb[faces], state.turbulent[faces]
    total = _ZERO
    for face in range(len(speed)):
        above, below = depth[face], depth[face + 1]
        mean = _HALF * (above + below)
        driven = momentum[face] - ratio * (flux[face + 1] - flux[face]) + step * mean * pull[face]
        new = _braked(driven, mean, step * coulomb[face], step * turbulent[face])
        upwind = above if new > _ZERO else below
        new = new if upwind > DRY_M else _ZERO
        speed[face], momentum[face], discharge[face] = new, mean * new, upwind * new
        total += abs(upwind * new)
    return total


@inlined
def _record(state: State, first: int, last: int) -> float:
    """Keep each cell's peaks. Returns the fastest signal, in m/s."""
    depth, speed = state.depth[first:last], state.speed[first:]
    peak_depth, peak_speed = state.peak_depth[first:], state.peak_speed[first:]
    fastest = np.int32(0)
    for cell in range(len(depth)):
        here, above, below = depth[cell], speed[cell], speed[cell + 1]
        mean = _HALF * abs(above + below)
        peak_depth[cell] = _larger(peak_depth[cell], here)
        peak_speed[cell] = _larger(peak_speed[cell], mean if here >= FILM_M else _ZERO)
        # Counting the outflow on both sides keeps the depth positive.
        signal = _larger(below, _ZERO) + _larger(-above, _ZERO) + np.sqrt(GRAVITY * abs(here))
        fastest = max(fastest, np.int32(signal * _FIXED_POINT))
    return float(fastest + 1) / float(_FIXED_POINT)


@inlined
def _cells_at_work(speed: np.ndarray, first: int, last: int, cells: int) -> tuple[int, int]:
    """The stretch that can change in the next step: the moving faces, and two cells around them."""
    while first < last and speed[first + 1] == 0:
        first += 1
    while last > first and speed[last] == 0:
        last -= 1
    first = max(first - 2, 0)
    return first, first + (min(last + 3, cells + 1) - first + LANES - 1) // LANES * LANES


@inlined
def _flow(ground: Ground, state: State, duration: float, stop_share: float) -> None:
    """Run from rest, until `duration` is over or the momentum falls to `stop_share` of its peak.

    Face 0 is a wall, since no loop writes to it. Snow that passes the last face is taken away.
    """
    first, last = 0, (ground.cells + LANES) // LANES * LANES
    time, peak = 0.0, 0.0
    fastest = _record(state, first, last)
    for _ in range(MOST_STEPS):
        step = min(COURANT * ground.cell_size / fastest, LONGEST_STEP_S, duration - time)
        _move_mass(ground, state, first, last, np.float32(step / ground.cell_size))
        state.depth[ground.cells] = 0
        # The last face at work needs the pressure of the still cell below it.
        state.momentum_flux[last] = _HALF * ground.cell_weight[last] * state.depth[last] ** 2
        momentum = _accelerate(ground, state, first, last, np.float32(step))
        fastest = _record(state, first, last)
        time, peak = time + step, max(peak, float(momentum))
        if time >= duration or momentum <= stop_share * peak:
            return
        first, last = _cells_at_work(state.speed, first, last, ground.cells)


@inlined
def _start(ground: Ground, state: State, initial: np.ndarray, mu: float, xi: float) -> None:
    for place in range(len(state.depth)):
        state.depth[place] = initial[place] if place < ground.cells else 0
        state.speed[place] = state.discharge[place] = state.momentum[place] = 0
        state.peak_depth[place] = state.peak_speed[place] = 0
        state.coulomb[place] = (mu + ground.mu_add[place]) * ground.weight[place]
        open_drag, capped = GRAVITY / xi, ground.capped_share[place]
        state.turbulent[place] = (1 - capped) * open_drag + max(capped * open_drag, ground.least_drag[place])


@kernel
def _flow_each(
    ground: Ground,
    state: State,
    initial: np.ndarray,
    mu: np.ndarray,
    xi: np.ndarray,
    duration: float,
    stop_share: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The peak speeds and depths of each row of `initial` depths. `state` is left as the last one ends."""
    peak_speed, peak_depth = np.empty_like(initial), np.empty_like(initial)
    for draw in range(len(initial)):
        _start(ground, state, initial[draw], mu[draw], xi[draw])
        _flow(ground, state, duration, stop_share)
        for cell in range(ground.cells):
            peak_speed[draw, cell], peak_depth[draw, cell] = state.peak_speed[cell], state.peak_depth[cell]
    return peak_speed, peak_depth
