"""Losses from debris flows, in each state of the defences. Equations are of Chahrour et al. (2023)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gisrisk.core.bounds import require
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError
from gisrisk.protection.lifecycle import ByState

_POINTS = 20_000


def peak_discharge(volume_m3: ArrayLike) -> np.ndarray:
    """Eq. 11, after Rickenmann (1999), in m³/s."""
    return 0.1 * np.asarray(volume_m3, float) ** 0.833


def velocity(volume_m3: ArrayLike, slope: float) -> np.ndarray:
    """Eq. 10, in m/s; the slope is in m/m."""
    return 2.1 * peak_discharge(volume_m3) ** 0.33 * slope**0.33


def damage(velocity_ms: ArrayLike) -> np.ndarray:
    """Eq. 7, after Kang and Kim (2016): the degree of loss."""
    return -np.expm1(-0.0094 * np.asarray(velocity_ms, float) ** 2.775)


@dataclass(frozen=True)
class Torrent:
    """A channel, the fan below it, and what its defences do. The defaults are the paper's.

    >>> torrent = gisrisk.Torrent(slope=0.2, max_area_m2=50_000, built_share=0.1, value_per_m2=1000)
    >>> torrent.threshold_ms
    13.0
    """

    slope: float  # of the channel, m/m
    max_area_m2: float  # that any flow can reach
    built_share: float  # β
    value_per_m2: float
    damage_reduction: float = 0.1  # εD
    exposure_reduction: float = 0.1  # εE
    slowing_new: float = 0.8  # α1: the share of the velocity that new defences take away
    slowing_poor: float = 0.5  # α2
    threshold_ms: float = 13.0  # a faster flow is not slowed

    def __post_init__(self) -> None:
        require("The channel's slope (0.53 for 53 %)", self.slope, 0, 2, above=True)
        require("The greatest area reached, in m² (1 km² is 1000000),", self.max_area_m2, 100)
        require("The value of a built m²", self.value_per_m2)
        require("The threshold velocity in m/s", self.threshold_ms)
        for name in ("built_share", "damage_reduction", "exposure_reduction", "slowing_new", "slowing_poor"):
            require(f"The {name.replace('_', ' ')}", getattr(self, name), 0, 1)

    def built_area_reached(self, probability: ArrayLike) -> np.ndarray:
        """Eqs 4 and 5, in m². The power gives the paper's figures only with the area in m²."""
        return self.built_share * self.max_area_m2 ** (1 - np.asarray(probability, float))

    def loss(self, probability: ArrayLike, degree_of_loss: ArrayLike) -> np.ndarray:
        """Eq. 8."""
        kept = (1 - self.damage_reduction) * (1 - self.exposure_reduction)
        return kept * np.asarray(degree_of_loss) * self.built_area_reached(probability) * self.value_per_m2

    def slowed(self, velocity_ms: np.ndarray) -> np.ndarray:
        """The velocity below new, poor and failed defences, as three rows."""
        slowing = np.array([[self.slowing_new], [self.slowing_poor], [0.0]])
        return np.where(velocity_ms > self.threshold_ms, velocity_ms, (1 - slowing) * velocity_ms)


@dataclass(frozen=True)
class DebrisFlowRisk:
    losses: ByState  # money a year: the area under each curve
    probability: np.ndarray  # annual, rising from 0
    curves: np.ndarray  # the loss of the event of that probability, for new, poor and failed


def debris_flow_risk(
    volumes_m3: ArrayLike, return_periods_years: ArrayLike, torrent: Torrent
) -> DebrisFlowRisk:
    """The annual loss in each state, from the volumes of two or more return periods.

    Between them, log volume is linear in log return period. Rarer flows keep the largest volume, and more
    frequent ones do no harm. The curve is integrated finely: trapezoids between a few events overstate it.

    Losses are in money a year.

    >>> torrent = gisrisk.Torrent(slope=0.2, max_area_m2=50_000, built_share=0.1, value_per_m2=1000)
    >>> losses = gisrisk.debris_flow_risk([5000, 20_000], [10, 100], torrent).losses
    >>> losses.new < losses.failed
    True
    """
    volumes, periods = np.asarray(volumes_m3, float), np.asarray(return_periods_years, float)
    if volumes.shape != periods.shape or volumes.size < 2:
        raise InputError("Give a volume for each return period, and at least two of them.")
    for volume, period in zip(volumes, periods, strict=True):
        require("A debris flow's volume in m³", volume, above=True)
        require("A debris flow's return period in years", period, 1)
    order = np.argsort(periods)
    volumes, periods = volumes[order], periods[order]
    for row in np.flatnonzero((np.diff(periods) == 0) | (np.diff(volumes) < 0))[:1]:
        raise InputError(
            f"The debris flow of {periods[row]:g} years has {volumes[row]:g} m³, and that of "
            f"{periods[row + 1]:g} years {volumes[row + 1]:g} m³. Give one volume a period, rising with it."
        )
    warn(
        "debris-flow-law-illustrative",
        Rank.DECISIVE,
        "The area that a debris flow reaches follows the paper's illustrative law, Amax^(1 − P), and not the "
        f"terrain. Return periods below {periods[0]:g} count as harmless.",
    )
    probability = np.geomspace(1e-4 / periods[-1], 1 / periods[0], _POINTS)
    volume = np.exp(np.interp(-np.log(probability), np.log(periods), np.log(volumes)))
    probability[0] = 0.0
    curves = torrent.loss(probability, damage(torrent.slowed(velocity(volume, torrent.slope))))
    return DebrisFlowRisk(ByState(*np.trapezoid(curves, probability).tolist()), probability, curves)
