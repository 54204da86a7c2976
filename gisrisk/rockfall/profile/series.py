"""A profile on the map as plain series, for a program that draws its own plot."""

from typing import Any

import numpy as np
import shapely

from gisrisk.core.records import plain
from gisrisk.rockfall.profile.falls import ProfileFalls
from gisrisk.rockfall.profile.run import ProfileResult
from gisrisk.site.cover.model import Cover
from gisrisk.site.terrain.profile import Profile
from gisrisk.site.terrain.slope import cliff_angle_deg

_STEEP_DEG = 38.0  # blocks get going on most ground
_STOP_BINS = 50
_TRAJECTORIES, _TOLERANCE_M = 40, 0.05


def first_cliff_m(profile: Profile, cell_size: float) -> float | None:
    """Just below where the line first falls as a cliff does; failing that, where it is first steep."""
    below = np.interp(profile.distance + cell_size, profile.distance, profile.altitude)
    angles = np.degrees(np.arctan2(profile.altitude - below, cell_size))
    for least in (cliff_angle_deg(cell_size), _STEEP_DEG):
        if (angles >= least).any():
            return float(
                min(round(profile.distance[np.argmax(angles >= least)] + cell_size / 2), profile.length)
            )
    return None


def series_of(result: ProfileResult, profile: Profile, cover: Cover) -> dict[str, Any]:
    """The columns of profile.csv, with each point's place and cover, some trajectories, and the stops."""
    falls, distance = result._falls, result.envelopes["distance_m"].to_numpy()
    x, y = (np.interp(distance, profile.distance, np.asarray(axis)) for axis in (profile.x, profile.y))
    classes, crs = cover.classes, cover.index.grid.crs
    lines = (
        shapely.linestrings(points).simplify(_TOLERANCE_M) for points in falls.trajectories[:_TRAJECTORIES]
    )
    return plain({
        "crs": crs and crs.to_wkt(),
        "x": x,
        "y": y,
        **{name: column.to_numpy() for name, column in result.envelopes.items()},
        "cover": classes["name"].to_numpy()[cover.index.at(x, y).astype(int)],
        "wooded": classes["name"][classes["forest"] > 0].unique().tolist(),
        "trajectories": [shapely.get_coordinates(line).T.round(2) for line in lines],
        "stops": _stops(falls, profile.length),
    })  # fmt: skip


def _stops(falls: ProfileFalls, length: float) -> np.ndarray:
    """Rows of from, to, and the share of blocks that stop between. Those that ran off the line never did."""
    runouts, weights = falls.runouts.keys / 100, falls.runouts.values
    stopped_by = np.minimum(np.cumsum(weights) / weights.sum(), 1 - falls.share_off_the_end)
    shares, edges = np.histogram(runouts, _STOP_BINS, (0, length), weights=np.diff(stopped_by, prepend=0))
    return np.stack([edges[:-1], edges[1:], shares], axis=1)[shares > 1e-9]
