"""How often blocks of each volume fall: the generalised Pareto law of Farvacque et al. (2019)."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError

MAX_CLASSES = 19
SMALL_EXPONENT = 0.7  # unconfirmed
_PAPER_RANGE_M3 = (1.0, 20.0)
_FEWEST_BLOCKS, _ENOUGH_BLOCKS = 5, 30
# Below −0.5 maximum likelihood loses its usual properties; above 1 the mean volume is infinite.
_FITTED_SHAPES = (-0.49, 1.0)
_Z_95 = 1.959964


@dataclass(frozen=True)
class VolumeLaw:
    """Blocks above v fall rate·G(v) times a year from each hm² of source, G(v) = [1 + ξ(v − u)/σ]^(−1/ξ).

    `scale` is σ in m³ and `shape` is ξ. `covariance` is that of (ln rate, ln σ, ξ). Below u, the
    count of blocks goes on rising as (v/u)^(−small_exponent).
    """

    rate_per_hm2: float
    threshold_m3: float
    scale: float
    shape: float
    covariance: np.ndarray | None = field(default=None, compare=False)
    small_exponent: float = SMALL_EXPONENT

    def __post_init__(self) -> None:
        positive = (self.rate_per_hm2, self.threshold_m3, self.scale)
        if not (all(0 < value < math.inf for value in positive) and math.isfinite(self.shape)):
            raise InputError(
                f"A volume law needs a rate, a threshold and a scale above 0, and a finite shape. "
                f"It was given {positive} and {self.shape}."
            )

    def survival(self, volume_m3: ArrayLike) -> np.ndarray:
        """G(v): the share of blocks above v, among those above the threshold."""
        excess = np.maximum(np.asarray(volume_m3, float) - self.threshold_m3, 0) / self.scale
        if self.shape == 0:
            return np.exp(-excess)
        with np.errstate(divide="ignore"):  # a negative shape has a largest volume
            return np.exp(-np.log1p(np.maximum(self.shape * excess, -1)) / self.shape)

    def inverse_survival(self, share: ArrayLike) -> np.ndarray:
        """The volume in m³ that this share of the blocks exceeds."""
        return self.threshold_m3 - self.scale * special.boxcox(np.asarray(share, float), -self.shape)

    def exceeding(self, volume_m3: ArrayLike) -> np.ndarray:
        """Blocks above v for each one above the threshold: G(v), and more than 1 for smaller stones."""
        below = np.minimum(np.asarray(volume_m3, float) / self.threshold_m3, 1)
        return self.survival(volume_m3) * below**-self.small_exponent

    def volume_exceeded(self, count: ArrayLike) -> np.ndarray:
        """The inverse of `exceeding`, in m³."""
        return self.inverse_survival(np.minimum(count, 1)) * np.maximum(count, 1.0) ** (
            -1 / self.small_exponent
        )

    def band(self, volume_m3: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The 95 % limits of rate·G(v), per hm² a year, by the delta method on its logarithm."""
        # Far past the data the upper limit turns and rises, but larger blocks cannot be more frequent.
        volumes = self.inverse_survival(np.geomspace(1, 1e-12, 500))
        turn = volumes[np.argmin(self._limit(volumes, _Z_95))]
        return self._limit(volume_m3, -_Z_95), self._limit(np.minimum(volume_m3, turn), _Z_95)

    def _limit(self, volume_m3: ArrayLike, errors: float) -> np.ndarray:
        """The frequency, moved by so many standard errors of its logarithm."""
        frequency = self.rate_per_hm2 * self.survival(volume_m3)
        if self.covariance is None:
            return frequency
        excess = np.maximum(np.asarray(volume_m3, float) - self.threshold_m3, 0) / self.scale
        excess = np.where(frequency > 0, excess, 0)
        by_scale = excess / (1 + self.shape * excess)
        if abs(self.shape) < 1e-6:
            by_shape = excess**2 / 2
        else:
            by_shape = (np.log1p(self.shape * excess) / self.shape - by_scale) / self.shape
        gradient = np.stack([np.ones_like(excess), by_scale, by_shape], axis=-1)
        error = np.sqrt(np.einsum("...i,ij,...j", gradient, self.covariance, gradient))
        return frequency * np.exp(np.minimum(errors * error, 500))

    def draws(self, count: int, rng: np.random.Generator) -> list["VolumeLaw"]:
        """Laws that the data allow as well, from the estimates' asymptotic normal distribution."""
        if self.covariance is None:
            return [self] * count
        centre = [math.log(self.rate_per_hm2), math.log(self.scale), self.shape]
        return [
            replace(self, rate_per_hm2=math.exp(rate), scale=math.exp(scale), shape=shape, covariance=None)
            for rate, scale, shape in rng.multivariate_normal(centre, self.covariance, count).tolist()
        ]


def _covariance(blocks: int, shape: float) -> np.ndarray:
    """The inverse Fisher information of (ln rate, ln σ, ξ): a Poisson count and that many Pareto volumes."""
    spread = 1 + shape
    return np.array([[1, 0, 0], [0, 2 * spread, -spread], [0, -spread, spread**2]]) / blocks


# 17 blocks in 100 years from 11.5 hm² of limestone cliff.
CROLLES = VolumeLaw(17 / (100 * 11.5), 1.0, 0.94, 0.355, _covariance(17, 0.355))


def fit_volume_law(
    volumes: ArrayLike, years: float, surface_hm2: float, threshold_m3: float = 1.0
) -> VolumeLaw:
    """Fit the blocks, in m³, that fell in `years` from a true surface of `surface_hm2`.

    Its rate is in blocks above `threshold_m3` for each hm² and year.

    >>> law = gisrisk.fit_volume_law([1.1, 1.3, 1.4, 1.8, 2.2, 2.9, 4.5, 11], years=80, surface_hm2=5)
    >>> round(law.rate_per_hm2, 3)
    0.02
    """
    volumes = np.asarray(volumes, float)
    if not (np.isfinite(volumes).all() and min(years, surface_hm2, threshold_m3) > 0):
        raise InputError(
            "A block inventory needs finite volumes, and years, a surface and a threshold above 0."
        )
    excess = volumes[volumes >= threshold_m3] - threshold_m3
    blocks = len(excess)
    if blocks < _FEWEST_BLOCKS:
        raise InputError(
            f"The inventory has {blocks} blocks of {threshold_m3:g} m³ or more, and a fit needs "
            f"{_FEWEST_BLOCKS}. Lower the threshold, or survey more blocks."
        )
    if np.mean(excess == 0) >= 0.5:  # the likelihood then has no maximum
        raise InputError(
            f"Half or more of the inventory's blocks have exactly the threshold's {threshold_m3:g} m³. "
            "If the volumes are rounded, lower the threshold by half a rounding step."
        )
    scale, shape = _most_likely(excess)
    law = VolumeLaw(blocks / (years * surface_hm2), threshold_m3, scale, shape, _covariance(blocks, shape))
    if blocks < _ENOUGH_BLOCKS:
        warn(
            "inventory-small",
            Rank.DECISIVE,
            f"The volume law rests on only {blocks} blocks, so the frequency of large ones is "
            "very uncertain.",
            setting="rockfall.inventory",
        )
    if not _FITTED_SHAPES[0] + 1e-3 < shape < _FITTED_SHAPES[1] - 1e-3:
        warn(
            "inventory-fits-poorly",
            Rank.DECISIVE,
            f"The inventory fits a Pareto law poorly: ξ was held at {shape:.2f}. Try another threshold.",
            setting="rockfall.inventory",
        )
    if shape < 0 and (largest := threshold_m3 - scale / shape) < _PAPER_RANGE_M3[1] * threshold_m3:
        warn(
            "volumes-bounded",
            Rank.CHECK,
            f"The fitted volume law allows no block above {largest:.3g} m³. Check that in the field.",
            setting="rockfall.inventory",
        )
    return law


def _most_likely(excess: np.ndarray) -> tuple[float, float]:
    """σ and ξ. At each ξ the likelihood has one peak in σ, so a search over ξ alone is enough."""

    def best_scale(shape: float) -> float:
        lowest = max(-shape * excess.max() * (1 + 1e-12), 1e-12 * excess.mean())
        return optimize.brentq(
            lambda scale: (1 + shape) * np.mean(excess / (scale + shape * excess)) - 1,
            lowest,
            2 * excess.max(),
        )

    def cost(shape: float) -> float:
        scale = best_scale(shape)
        reduced = np.log1p(shape * excess / scale) / shape if shape else excess / scale
        return math.log(scale) + (1 + shape) * float(reduced.mean())

    shapes = np.linspace(*_FITTED_SHAPES, 31)
    best = int(np.argmin([cost(shape) for shape in shapes]))
    around = shapes[max(best - 1, 0)], shapes[min(best + 1, len(shapes) - 1)]
    shape = float(optimize.minimize_scalar(cost, bounds=around, options={"xatol": 1e-8}).x)
    return best_scale(shape), shape


def class_edges(volume_m3: float | tuple[float, float]) -> np.ndarray:
    """The limits in m³ of at most 19 classes. One design volume v gives [v, v]."""
    smallest, largest = np.broadcast_to(np.asarray(volume_m3, float), 2)
    if not 0 < smallest <= largest < math.inf:
        raise InputError(
            f"volume_m3 is {volume_m3}. Give one volume above 0, or the smallest and the largest."
        )
    if smallest >= 1 and largest - smallest >= 2 and math.ceil(largest) - math.floor(smallest) <= MAX_CLASSES:
        inner = np.arange(math.floor(smallest) + 1.0, largest)
    else:
        # Classes widen with the volume, as the blocks get rarer; none is much narrower than a fifth.
        count = min(MAX_CLASSES, math.ceil(math.log(largest / smallest) / math.log(1.2)))
        inner = np.array([float(f"{edge:.2g}") for edge in np.geomspace(smallest, largest, count + 1)[1:-1]])
        if largest - smallest > MAX_CLASSES - 1:
            inner = np.where(inner >= 1, np.round(inner), inner)
    return np.array([smallest, *np.unique(inner[(inner > smallest) & (inner < largest)]), largest])


def class_frequencies(law: VolumeLaw, edges: ArrayLike) -> np.ndarray:
    """Blocks of each class a year from each hm² of source. A design volume stands for all blocks above it."""
    edges = np.asarray(edges, float)
    return frequencies_within(law, edges, edges[None, [0, -1]])[0]


def frequencies_within(law: VolumeLaw, edges: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """The same as (range, class), for sources that release only from a smallest to a largest volume."""
    smallest, largest = ranges[:, :1], ranges[:, 1:]
    above = law.exceeding(np.clip(edges, smallest, largest))
    # The paper shares the blocks above 20 m³ among its classes. A narrower range gets no more.
    top = np.maximum(largest, _PAPER_RANGE_M3[1] * max(law.threshold_m3 / _PAPER_RANGE_M3[0], 1))
    in_range = law.rate_per_hm2 * (above[:, :-1] - above[:, 1:]) / np.maximum(1 - law.survival(top), 1e-300)
    own_class = np.arange(len(edges) - 1) == np.searchsorted(edges[1:-1], smallest, side="right")
    return np.where(smallest < largest, in_range, law.rate_per_hm2 * above[:, :1] * own_class)
