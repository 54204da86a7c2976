"""The statistical model of a path's avalanches (Eqs 4–8 of Zgheib et al. 2022), and draws from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import betaincinv, gammainccinv, ndtr, ndtri

from gisrisk.avalanche.thalweg.solver import DEEPEST_SLAB_M, Slabs
from gisrisk.core.constants import constant_table

Sampling = Literal["importance", "plain"]

SLAB_LENGTH_M = (31.25, 87.5)  # a constant, and metres for each metre of depth (unconfirmed)
THINNEST_SLAB_M = 0.01
# Stratum k of n ends where the share (k/n)³ of all avalanches is larger, so no weight exceeds 3/n.
_TAIL_POWER = 3
# How much a deep slab and a low friction count toward "large"; a unit vector.
_BY_DEPTH, _BY_FRICTION = 0.6, 0.8
# Multiples of these numbers, modulo 1, fill a cube evenly (the golden, silver and bronze means).
_LATTICE = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, (13**0.5 - 3) / 2])


class Parameters(NamedTuple):
    """In the paper: b1, b2, σh, c, d, e, σ and ξ."""

    depth_m: float
    depth_trend_m: float
    depth_sd_m: float
    mu: float
    mu_trend: float
    mu_per_m: float
    mu_sd: float
    xi: float


class Preset(NamedTuple):
    events_per_year: float
    forest_fraction: float  # at which the friction holds
    parameters: Parameters


class Zone(NamedTuple):
    """A stretch of the path where avalanches start."""

    start: float
    end: float
    events_per_year: float
    position: tuple[float, float] | None = None  # the Beta law of the crown's place; None releases it whole


@dataclass(frozen=True)
class Model:
    zones: tuple[Zone, ...]
    parameters: np.ndarray  # rows of `Parameters`; each avalanche takes one at random
    slab_length: tuple[float, float] = SLAB_LENGTH_M

    @property
    def events_per_year(self) -> float:
        return sum(zone.events_per_year for zone in self.zones)


class Draws(NamedTuple):
    slabs: Slabs
    weight: np.ndarray  # the share of all avalanches that each stands for; they add up to 1
    zone: np.ndarray


def preset(name: str) -> Preset:
    columns = ["events_per_year", "forest_fraction", *Parameters._fields]
    rate, fraction, *rest = (
        constant_table("gisrisk.avalanche.thalweg", "presets.csv").loc[name, columns].tolist()
    )
    return Preset(rate, fraction, Parameters(*rest))


def normalised(distance: np.ndarray, zones: Sequence[Zone]) -> np.ndarray:
    """The paper's x: 0 at the top of the highest zone, and 1 at the foot of the lowest."""
    top, foot = min(zone.start for zone in zones), max(zone.end for zone in zones)
    return np.clip((distance - top) / (foot - top), 0, 1)


def release_depth(mean: np.ndarray, sd: np.ndarray, exceedance: np.ndarray) -> np.ndarray:
    """The depth in m that the Gamma law of Eq. 7 exceeds with this probability."""
    depth = gammainccinv((mean / sd) ** 2, exceedance) * sd**2 / mean
    return np.clip(depth, THINNEST_SLAB_M, DEEPEST_SLAB_M)


def friction(mean: np.ndarray, sd: np.ndarray, exceedance: np.ndarray) -> np.ndarray:
    """The μ that the normal law of Eq. 8, truncated at 0, exceeds with this probability."""
    return np.clip(mean - sd * ndtri(exceedance * ndtr(mean / sd)), 0, 10)


def draw(model: Model, count: int, random: np.random.Generator, sampling: Sampling = "importance") -> Draws:
    """`count` avalanches. Any weighted mean over them is unbiased, and separate calls are independent."""
    if sampling == "plain":
        size, weight = random.standard_normal(count), np.full(count, 1 / count)
        across, place, row = random.random((3, count))
    else:
        bounds = np.linspace(0, 1, count + 1) ** _TAIL_POWER
        weight = np.diff(bounds)
        size = -ndtri(_inside(bounds[:-1] + weight * random.random(count)))
        across, place, row = (random.random((3, 1)) + _LATTICE[:, None] * np.arange(count)) % 1
    # Turning two independent normal variables gives two more: the scores of the depth and of a low friction.
    other = ndtri(_inside(across))
    deep, slippery = _BY_DEPTH * size + _BY_FRICTION * other, _BY_FRICTION * size - _BY_DEPTH * other
    zone, top = _crowns(model.zones, place)
    law = Parameters(*model.parameters[(row * len(model.parameters)).astype(int)].T)
    x = normalised(top, model.zones)
    depth = release_depth(law.depth_m + law.depth_trend_m * x, np.asarray(law.depth_sd_m), ndtr(-deep))
    mu = friction(law.mu + law.mu_trend * x + law.mu_per_m * depth, np.asarray(law.mu_sd), ndtr(slippery))
    whole = np.array([each.end if each.position is None else np.nan for each in model.zones])[zone]
    foot = np.where(np.isnan(whole), slab_foot(top, depth, model.slab_length), whole)
    return Draws(Slabs.of(top, foot, depth, mu, law.xi), weight, zone)


def slab_foot(top: np.ndarray, depth: np.ndarray, slab_length: tuple[float, float]) -> np.ndarray:
    return top + slab_length[0] + slab_length[1] * depth


def _crowns(zones: Sequence[Zone], quantile: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The zone and the distance at these quantiles of the mixture of Betas (Eqs 5–6)."""
    rates = np.array([zone.events_per_year for zone in zones])
    bounds = np.r_[0.0, np.cumsum(rates)] / rates.sum()
    chosen = np.minimum(np.searchsorted(bounds, quantile, "right") - 1, len(zones) - 1)
    top = np.empty(len(quantile))
    for number, zone in enumerate(zones):
        rows = chosen == number
        within = _inside((quantile[rows] - bounds[number]) / (bounds[number + 1] - bounds[number]))
        place = betaincinv(*zone.position, within) if zone.position else 0.0
        top[rows] = zone.start + _inside(place) * (zone.end - zone.start) if zone.position else zone.start
    return chosen, top


def _inside(probability: np.ndarray | float) -> np.ndarray:
    return np.clip(probability, 1e-15, 1 - 1e-12)
