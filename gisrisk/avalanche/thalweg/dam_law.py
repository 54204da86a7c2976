"""A dam's effect on each simulated avalanche, by the law of Eckert et al. (2008)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from gisrisk.avalanche.thalweg.scheme import FILM_M, GRAVITY
from gisrisk.avalanche.thalweg.solver import Bed, Flows
from gisrisk.avalanche.thalweg.tally import Batch
from gisrisk.core.bounds import require
from gisrisk.core.notices import Rank, warn
from gisrisk.protection.dam import ALPHA, overrun_ratio

LEAST_FROUDE = 2.0  # the law comes from fast flows, which jump the dam; slow ones fill it
LEAST_SHARE_OF_CLIMB = 0.5  # of v²/2g; in the 2-D model, a lower dam lets most of a flow pass


@dataclass(frozen=True)
class DamOnPath:
    height_m: float  # above the snow cover
    crossings: tuple[tuple[int, float], ...]  # a path's number, and the distance along it
    alpha: float = ALPHA

    def __post_init__(self) -> None:
        require("The dam's height in m", self.height_m, 0, 100)

    def on(self, path: int) -> list[float]:
        """Where it crosses a path, from the top down."""
        return sorted(distance for number, distance in self.crossings if number == path)


def check_dam_height(path: str, height_m: float, speed_ms: float) -> None:
    """The law reads only a flow's depth, so it lets a low dam stop a thin flow however fast that is."""
    climb = speed_ms**2 / (2 * float(GRAVITY))
    if 0 < height_m < LEAST_SHARE_OF_CLIMB * climb:
        warn(
            "dam-too-low",
            Rank.DECISIVE,
            f"On '{path}', the dangerous avalanches meet the dam at about {speed_ms:.0f} m/s, and can climb "
            f"v²/2g = {climb:.0f} m. A dam of {height_m:.3g} m is far lower, yet the dam's law reads only "
            'the depth of a flow, so its benefit is probably far too high. Check it with model = "2d".',
            feature=path,
            setting="avalanche.model",
            amount=climb,
        )


def cell_at(bed: Bed, distance: float) -> int:
    return int(np.argmin(np.abs(bed.distance - distance)))


def behind_dam(bed: Bed, flows: Flows, distance: float, height_m: float, alpha: float = ALPHA) -> Flows:
    """The flows as a dam leaves them, each by its own depth at the dam.

    The overrun shrinks by the factor r. At s behind the dam, v² is r times the free v² at s/r, which is
    exact for uniform braking. The depth there is the free depth at s/r.
    """
    dam = cell_at(bed, distance)
    rows = np.flatnonzero((flows.first <= dam) & (flows.runout > distance))
    if height_m == 0 or len(rows) == 0:
        return flows
    ratio = overrun_ratio(height_m, np.maximum(flows.depth[rows, dam], FILM_M), alpha)
    runout, speed, depth = flows.runout.copy(), flows.speed.copy(), flows.depth.copy()
    # How far a flow went past the end of the line is not known, so only a full stop shortens it.
    unknown = (runout[rows] >= bed.length) & (ratio > 0)
    runout[rows] = np.where(unknown, bed.length, distance + ratio * (runout[rows] - distance))
    below = int(np.searchsorted(bed.distance, distance, "right"))
    free_place = distance + (bed.distance[below:] - distance) / np.maximum(ratio, 1e-9)[:, None]
    place = np.interp(free_place, bed.distance, np.arange(len(bed)))
    upper = np.minimum(place.astype(int), len(bed) - 2)
    flowing = bed.distance[below:] <= runout[rows, None]

    def moved(values: np.ndarray) -> np.ndarray:
        here, there = np.take_along_axis(values, upper, 1), np.take_along_axis(values, upper + 1, 1)
        return flowing * (here + (place - upper) * (there - here))

    speed[rows, below:] = np.sqrt(ratio[:, None] * np.maximum(moved(speed[rows] ** 2), 0))
    depth[rows, below:] = moved(depth[rows])
    return Flows(flows.first, np.searchsorted(bed.distance, runout, "right"), runout, speed, depth)


def dammed(
    bed: Bed, flows: Flows, distances: Iterable[float], height_m: float, alpha: float = ALPHA
) -> Flows:
    for distance in distances:
        flows = behind_dam(bed, flows, distance, height_m, alpha)
    return flows


def annual_loss(
    bed: Bed,
    batch: Batch,
    distances: list[float],
    heights: np.ndarray,
    cells: np.ndarray,
    loss: Callable[[np.ndarray, np.ndarray], np.ndarray],
    alpha: float = ALPHA,
) -> np.ndarray:
    """For each of the rising `heights`, the loss a year to elements at `cells` below the first crossing.

    `loss(element, speed)` gives that of each hit, with as many columns as there are kinds of loss.
    """
    flows, frequency = batch
    totals = np.zeros((len(heights), *loss(np.empty(0, int), np.empty(0)).shape[1:]))
    for number, height in enumerate(heights):
        left = dammed(bed, flows, distances, height, alpha)
        draw, element = np.nonzero(left.reach(cells))
        if len(draw) == 0:
            break
        totals[number] = np.einsum(
            "h,h...->...", frequency[draw], loss(element, left.speed[draw, cells[element]])
        )
        arriving = np.unique(draw)  # a higher dam lets no other through
        flows, frequency = Flows(*(column[arriving] for column in flows)), frequency[arriving]
    return totals


def froude_numbers(bed: Bed, flows: Flows, distance: float) -> np.ndarray:
    """v/√(g·h·cosφ) at a place, from each flow's peak speed and depth."""
    cell = cell_at(bed, distance)
    cosine = max((bed.edges[cell + 1] - bed.edges[cell]) / bed.cell_size, 0.1)
    return flows.speed[:, cell] / np.sqrt(GRAVITY * cosine * np.maximum(flows.depth[:, cell], FILM_M))
