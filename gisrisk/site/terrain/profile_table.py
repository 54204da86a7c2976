"""A profile given as a table, or as arrays."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gisrisk.core.bounds import require
from gisrisk.errors import InputError
from gisrisk.io.tables import Table, read_table
from gisrisk.site.terrain.profile import Profile

MAX_LENGTH_M = 50_000


def read_profile(path: str | Path) -> Profile:
    """The columns `x` (horizontal distance) and `z` (altitude), in m. Distances start at the upper end."""
    return profile_of(read_table(path, ["x", "z"])).downhill()


def profile_of(table: Table) -> Profile:
    """The rows in their own order, with the distance from the first."""
    x, z = table.numbers("x"), table.numbers("z")
    distance = (x - x[0]) * np.sign(x[-1] - x[0])
    if not 1 <= distance[-1] <= MAX_LENGTH_M:
        raise InputError(
            f"{table.path}: the profile is {distance[-1]:g} m long. Give x and z in metres, "
            f"over 1 to {MAX_LENGTH_M:,} m."
        )
    for row in np.flatnonzero(np.diff(distance) < 0)[:1]:
        raise table.error(row + 1, "x turns back here. Sort the rows by x, and draw an overhang as a wall.")
    for row in np.flatnonzero(np.abs(z) > 9000)[:1]:
        raise table.error(row, f"z is {z[row]:g}, which is no altitude in metres. Correct or remove the row.")
    return Profile(distance, z)


def checked_profile(distance_m: ArrayLike, altitude_m: ArrayLike) -> Profile:
    distance, altitude = np.asarray(distance_m, float), np.asarray(altitude_m, float)
    if distance.ndim != 1 or distance.shape != altitude.shape or len(distance) < 2:
        raise InputError("A profile needs two or more distances, and an altitude for each.")
    if not np.isfinite([distance, altitude]).all() or np.any(np.diff(distance) < 0):
        raise InputError("A profile needs finite altitudes, and distances that never fall.")
    require("The profile's length in m", distance[-1] - distance[0], 1, MAX_LENGTH_M)
    return Profile(distance - distance[0], altitude)
