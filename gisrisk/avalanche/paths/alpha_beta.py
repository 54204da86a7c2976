"""The Austrian α–β model, which gives an extreme runout from the profile's shape alone."""

from typing import NamedTuple

import numpy as np

from gisrisk.site.terrain.profile import Profile

ALPHA_SD_DEG = 1.25
_BETA_SLOPE_DEG, _BETA_STRETCH_M = 10.0, 30.0
# Flat ground is a bench, and not the runout, if it lies in this share of the drop or soon steepens again.
_TRACK_SHARE, _RUNOUT_M = 0.7, 200.0


class AlphaBeta(NamedTuple):
    """Distances in m. A point that lies past the end of the profile is None."""

    beta_m: float
    alpha_m: float | None
    alpha_short_m: float | None  # one standard deviation either way
    alpha_long_m: float | None


def alpha_angle(beta_deg: float, curvature_per_m: float) -> float:
    """α in degrees, from β and the second derivative of a parabola fitted to the profile."""
    return 1.05 * beta_deg - 3130 * curvature_per_m - 2.38


def alpha_beta(profile: Profile, start: float = 0.0) -> AlphaBeta | None:
    """For a release at the distance `start`. None if the profile never flattens to 10°."""
    x = np.linspace(start, profile.length, max(int((profile.length - start) / 5), 3) + 1)
    z = np.interp(x, profile.distance, profile.altitude)
    stretch = max(round(_BETA_STRETCH_M / (x[1] - x[0])), 1)
    limit = np.tan(np.radians(_BETA_SLOPE_DEG))
    flat = -np.diff(z) / np.diff(x) < limit
    stays_flat = np.convolve(flat, np.ones(stretch))[stretch - 1 :] >= stretch
    low = z[0] - z > _TRACK_SHARE * (z[0] - z.min())
    in_runout = low & (z - np.interp(x + _RUNOUT_M, x, z) < limit * _RUNOUT_M)
    found = np.flatnonzero(stays_flat & in_runout[:-1])
    if len(found) == 0:
        return None
    beta = found[0]
    beta_deg = np.degrees(np.arctan2(z[0] - z[beta], x[beta] - start))
    alpha_deg = alpha_angle(beta_deg, 2 * np.polyfit(x, z, 2)[0])

    def point(angle_deg: float) -> float | None:
        clearance = z[0] - (x - start) * np.tan(np.radians(angle_deg)) - z
        last = np.flatnonzero(clearance >= 0)[-1]
        if last == len(x) - 1:
            return None
        return float(np.interp(0, -clearance[last : last + 2], x[last : last + 2]))

    return AlphaBeta(float(x[beta]), *(point(alpha_deg + k * ALPHA_SD_DEG) for k in (0, 1, -1)))
