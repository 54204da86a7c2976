"""Two solvers in plain NumPy, as peers of the compiled one. Each gives peak speeds and depths."""

import numpy as np

from gisrisk.avalanche.thalweg.scheme import COURANT, DRY_M, FILM_M, LONGEST_STEP_S
from gisrisk.avalanche.thalweg.solver import STOP_SHARE

G = 9.81


def slab_on(bed, top, foot, depth):
    start, end = np.interp([top, foot], bed.edges, np.arange(len(bed) + 1))
    cells = np.arange(len(bed))
    return depth * np.clip(np.minimum(end, cells + 1) - np.maximum(start, cells), 0, 1)


def runout_of(bed, peak_depth):
    last = np.flatnonzero(peak_depth >= FILM_M)[-1]
    return np.interp(-FILM_M, -peak_depth[last : last + 2], bed.distance[last : last + 2])


def _slopes(bed):
    return -np.diff(bed.edge_altitude) / bed.cell_size, np.diff(bed.edges) / bed.cell_size


def _voellmy(momentum, depth, step, coulomb, xi):
    left = np.maximum(np.abs(momentum) - step * depth * coulomb, 0)
    return (
        np.sign(momentum) * 2 * left / np.maximum(depth + np.sqrt(depth**2 + 4 * step * G / xi * left), DRY_M)
    )


def same_scheme(bed, depth, mu, xi):
    """The staggered scheme, in double precision, on a bed whose end the flow does not reach."""
    sine, cosine = _slopes(bed)
    pull, coulomb = G * (sine[:-1] + sine[1:]) / 2, mu * G * (cosine[:-1] + cosine[1:]) / 2
    speed, discharge, momentum = np.zeros(len(bed) + 1), np.zeros(len(bed) + 1), np.zeros(len(bed) - 1)
    peak_speed, peak_depth, peak = np.zeros(len(bed)), depth.copy(), 0.0
    while True:
        signal = np.maximum(speed[1:], 0) - np.minimum(speed[:-1], 0) + np.sqrt(G * depth)
        step = min(COURANT * bed.cell_size / signal.max(), LONGEST_STEP_S)
        depth = depth - step / bed.cell_size * (discharge[1:] - discharge[:-1])
        through = (discharge[:-1] + discharge[1:]) / 2
        flux = through * np.where(through > 0, speed[:-1], speed[1:]) + G / 2 * cosine * depth**2
        mean = (depth[:-1] + depth[1:]) / 2
        driven = momentum - step / bed.cell_size * (flux[1:] - flux[:-1]) + step * mean * pull
        new = _voellmy(driven, mean, step, coulomb, xi)
        upwind = np.where(new > 0, depth[:-1], depth[1:])
        new[upwind <= DRY_M] = 0
        speed[1:-1], discharge[1:-1], momentum = new, upwind * new, mean * new
        peak_depth = np.maximum(peak_depth, depth)
        peak_speed = np.maximum(peak_speed, np.abs(speed[:-1] + speed[1:]) / 2 * (depth >= FILM_M))
        moving = np.abs(discharge).sum()
        peak = max(peak, moving)
        if moving <= STOP_SHARE * peak:
            return peak_speed, peak_depth


def godunov(bed, depth, mu, xi):
    """Another method altogether: depth and momentum in the same cells, with the HLL flux between them."""
    sine, cosine = _slopes(bed)
    speed = np.zeros(len(bed))
    peak_speed, peak_depth, peak = speed.copy(), depth.copy(), 0.0
    while True:
        wave = np.sqrt(G * cosine * depth)
        step = min(COURANT * bed.cell_size / (np.abs(speed) + 2 * wave).max(), LONGEST_STEP_S)
        state = np.stack([depth, depth * speed])
        flux = np.stack([state[1], state[1] * speed + G / 2 * cosine * depth**2])
        slow = np.minimum(np.minimum((speed - wave)[:-1], (speed - wave)[1:]), 0)
        fast = np.maximum(np.maximum((speed + wave)[:-1], (speed + wave)[1:]), 1e-12)
        faces = (fast * flux[:, :-1] - slow * flux[:, 1:] + slow * fast * np.diff(state)) / (fast - slow)
        faces[0, (speed[:-1] == 0) & (speed[1:] == 0)] = 0
        wall = [[0], [G / 2 * cosine[0] * depth[0] ** 2]]
        depth, momentum = state - step / bed.cell_size * np.diff(np.hstack([wall, faces, flux[:, -1:]]))
        depth = np.maximum(depth, 0)
        speed = _voellmy(momentum + step * G * sine * depth, depth, step, mu * G * cosine, xi) * (
            depth > DRY_M
        )
        peak_depth = np.maximum(peak_depth, depth)
        peak_speed = np.maximum(peak_speed, np.abs(speed) * (depth >= FILM_M))
        moving = np.abs(depth * speed).sum()
        peak = max(peak, moving)
        if moving <= STOP_SHARE * peak:
            return peak_speed, peak_depth
