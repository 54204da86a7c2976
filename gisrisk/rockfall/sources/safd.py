"""The slope angle frequency distribution (Loye et al. 2009): the angle at which cliffs take over."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy  # its `optimize` is slow to import, and is loaded on first use

from gisrisk.core.work.reusable import reusable
from gisrisk.site.terrain.slope import cliff_angle_deg

ANGLES_DEG = np.arange(90) + 0.5  # the middles of the histogram's bins
COMPONENT_COUNTS = (4, 5, 6)
_STARTS = 6
_LARGEST_SPREAD_DEG = 3.0
_CREDIBLE_DEG = (40.0, 60.0)
_FEWEST_CELLS = 1000
_LEAST_SHARE = 0.01  # of the true surface, for a landform to count as present
_FLOOR = 1e-5  # keeps the square root's derivative finite in empty bins


class _Landform(NamedTuple):
    """The limits of a Gaussian, in degrees. Free ones trade places, and the threshold jumps."""

    mode: tuple[float, float]
    deviation: tuple[float, float]


_GENTLE = _Landform((0, 25), (1, 8))  # plains and foot slopes, which share this range
_STEEP = _Landform((30, 42), (4, 9))  # near the angle of repose
_CLIFF = _Landform((50, 80), (4, 13))


class Mixture(NamedTuple):
    """Gaussians from the gentlest to the steepest. The last two are the steep slopes and the cliffs."""

    share: np.ndarray
    mode_deg: np.ndarray
    deviation_deg: np.ndarray

    def densities(self, angles_deg: np.ndarray) -> np.ndarray:
        """The share of the surface per degree, as (components, angles)."""
        share, mode, deviation = (column[:, None] for column in self)
        return (
            share * np.exp(-0.5 * ((angles_deg - mode) / deviation) ** 2) / (deviation * np.sqrt(2 * np.pi))
        )

    def threshold_deg(self) -> float:
        """Where the cliffs' Gaussian overtakes that of the steep slopes; 90 if it never does."""
        angles = np.arange(np.ceil(10 * self.mode_deg[-2]), 901) / 10
        steep, cliff = self.densities(angles)[-2:]
        return float(np.min(angles[cliff > steep], initial=90))


@dataclass(frozen=True)
class SlopeFit:
    """The slopes of one geological unit, or of the whole DEM, and the threshold that was drawn from them."""

    name: str
    surface_m2: np.ndarray  # true surface in each 1° bin
    threshold_deg: float | None = None
    bare_rock_deg: float | None = None  # the lower threshold on mapped bare rock
    mixture: Mixture | None = None
    spread_deg: float | None = None  # of the threshold, over COMPONENT_COUNTS
    fallback: str | None = None  # why the fit was not used


def fit_mixture(surface_m2: np.ndarray, components: int, seed: int) -> Mixture:
    """The best of several starts. Fitting square roots lets the thin tail of cliffs count beside the peak."""
    limits = np.linspace(*_GENTLE.mode, components - 1)
    landforms = [*(_GENTLE._replace(mode=mode) for mode in pairwise(limits)), _STEEP, _CLIFF]
    bounds = (
        [(0, 2)] * components + [form.mode for form in landforms] + [form.deviation for form in landforms]
    )
    lower, upper = np.transpose(bounds)
    observed = np.sqrt(surface_m2 / surface_m2.sum() + _FLOOR)

    def residuals(parameters: np.ndarray) -> np.ndarray:
        return np.sqrt(Mixture(*parameters.reshape(3, -1)).densities(ANGLES_DEG).sum(0) + _FLOOR) - observed

    def jacobian(parameters: np.ndarray) -> np.ndarray:
        share, mode, deviation = parameters.reshape(3, -1, 1)
        unit = Mixture(np.ones(components), mode[:, 0], deviation[:, 0]).densities(ANGLES_DEG)
        z, density = (ANGLES_DEG - mode) / deviation, share * unit
        slopes = np.vstack([unit, density * z / deviation, density * (z**2 - 1) / deviation])
        return (slopes / (2 * np.sqrt(density.sum(0) + _FLOOR))).T

    starts = np.random.default_rng(seed).uniform(lower, upper, (_STARTS, len(lower)))
    starts[:, :components] = 1 / components
    fits = [
        scipy.optimize.least_squares(
            residuals, start, jacobian, (lower, upper), x_scale=upper - lower, ftol=1e-6, max_nfev=200
        )
        for start in starts
    ]
    return Mixture(*min(fits, key=lambda fit: fit.cost).x.reshape(3, -1))


@reusable
def fit_slopes(surface_m2: np.ndarray, cell_size_m: float, seed: int = 0, name: str = "") -> SlopeFit:
    """Fit with 4, 5 and 6 Gaussians, and keep the middle threshold if the three agree."""
    fallback = cliff_angle_deg(cell_size_m), float(np.mean(_STEEP.mode))
    cells = np.sum(surface_m2 * np.cos(np.radians(ANGLES_DEG))) / cell_size_m**2
    if cells < _FEWEST_CELLS:
        return SlopeFit(name, surface_m2, *fallback, fallback="it has too few cells")
    if surface_m2[_CREDIBLE_DEG[0] < ANGLES_DEG].sum() < _LEAST_SHARE * surface_m2.sum():
        return SlopeFit(name, surface_m2, *fallback, fallback="it has almost no steep ground")
    mixtures = [fit_mixture(surface_m2, count, seed) for count in COMPONENT_COUNTS]
    lowest, middle, highest = sorted(mixtures, key=Mixture.threshold_deg)
    threshold, spread = middle.threshold_deg(), round(highest.threshold_deg() - lowest.threshold_deg(), 1)
    if middle.share[-2:].min() < _LEAST_SHARE:
        reason = "no cliffs can be told apart from the steep slopes"
    elif spread >= _LARGEST_SPREAD_DEG:
        reason = f"the threshold moves by {spread:g}° with the number of Gaussians"
    elif not _CREDIBLE_DEG[0] <= threshold <= _CREDIBLE_DEG[1]:
        reason = f"the fit gives {threshold:g}°, which is not credible"
    else:
        return SlopeFit(name, surface_m2, threshold, round(float(middle.mode_deg[-2]), 1), middle, spread)
    return SlopeFit(name, surface_m2, *fallback, middle, spread, reason)
