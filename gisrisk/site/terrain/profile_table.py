"""A profile given as a table, or as arrays."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gisrisk.core.bounds import require
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing
from gisrisk.io.columns.attributes import SUFFIXES
from gisrisk.io.columns.header import find_header
from gisrisk.io.tables import Table, read_table
from gisrisk.site.terrain.profile import Profile

MAX_LENGTH_M = 50_000
_TABLES = (".csv", ".tsv", ".xlsx", ".ods", ".dbf")
_LEAST_EASTING_M = 100_000
_AGREEMENT = 0.02  # of the length, between two measures of one profile
_SHARPEST_TURN_COSINE = -0.9


def is_profile_table(spec: str) -> bool:
    """Whether a study's terrain is a profile, and not a DEM. A layer is one if it has the fields."""
    suffix = Path(spec.partition("|")[0]).suffix.lower()
    if suffix not in SUFFIXES or suffix in _TABLES:
        return suffix in _TABLES
    try:
        return find_header(Path(spec), ["z"], ["distance", "x"]).score[1] > 0
    except InputError:
        return False


def read_profile(path: str | Path) -> Profile:
    """The altitude `z` against `distance`, `x`, or `x` and `y`, in m. Distances start at the upper end."""
    return profile_of(profile_table(path)).downhill()


def profile_table(path: str | Path, optional: Sequence[str] = ()) -> Table:
    table = read_table(path, ["z"], ["distance", "x", "y", *optional])
    if "distance" not in table and "x" not in table:
        raise InputError(
            f"{path} has no column x or distance. It has: {listing(table.columns, 12)}. "
            "Give one of those names to the horizontal distance, in metres."
        )
    return table


def profile_of(table: Table) -> Profile:
    """The rows in their own order, with the distance from the first."""
    (name, distance), z = _distances(table), table.numbers("z")
    if not 1 <= distance[-1] <= MAX_LENGTH_M:
        raise InputError(
            f"{table.path}: the profile is {distance[-1]:g} m long. Give {name} and z in metres, "
            f"over 1 to {MAX_LENGTH_M:,} m."
        )
    for row in np.flatnonzero(np.diff(distance) < 0)[:1]:
        raise table.error(
            row + 1, f"{name} turns back here. Sort the rows by {name}, and draw an overhang as a wall."
        )
    for row in np.flatnonzero(np.abs(z) > 9000)[:1]:
        raise table.error(row, f"z is {z[row]:g}, which is no altitude in metres. Correct or remove the row.")
    return Profile(distance, z)


def _distances(table: Table) -> tuple[str, np.ndarray]:
    """From the first row, and the columns that give them. `x` may be a distance or a map coordinate."""
    if "x" not in table:
        return "distance", _from_first(table.numbers("distance"))
    x, is_mapped = table.numbers("x"), "y" in table
    name, by_x = ("x, y", _along(table, x, table.numbers("y"))) if is_mapped else ("x", _from_first(x))
    is_lone_easting = not is_mapped and np.abs(x).min() >= _LEAST_EASTING_M
    if "distance" in table:
        given = _from_first(table.numbers("distance"))
        is_in_degrees = is_mapped and by_x[-1] < 1
        if is_lone_easting or is_in_degrees or _agree(given, by_x):
            return "distance", given
        on_the_slope = np.hypot(np.diff(by_x), np.diff(table.numbers("z"))).cumsum()
        if _agree(given[1:], on_the_slope):
            return name, by_x
        raise InputError(
            f"{table.path}: its distances are ambiguous. The profile is {given[-1]:,.0f} m long by its "
            f"column of distances, and {by_x[-1]:,.0f} m by {name}. Keep only the horizontal metres."
        )
    if is_mapped:
        text = f"{table.path}: distances were measured along x and y, taken as map coordinates in metres."
        warn("profile-on-map", Rank.NOTE, text, layer=table.path)
    elif is_lone_easting:
        warn(
            "profile-by-easting",
            Rank.DECISIVE,
            f"{table.path}: x was read as the distance, but looks like an easting. Unless the line runs due "
            "east or west, the slope is then too steep. Add a column y or distance.",
            layer=table.path,
        )
    return name, by_x


def _agree(given: np.ndarray, measured: np.ndarray) -> bool:
    return bool(np.abs(given - measured).max() <= _AGREEMENT * given[-1])


def _from_first(distance: np.ndarray) -> np.ndarray:
    return (distance - distance[0]) * np.sign(distance[-1] - distance[0])


def _along(table: Table, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A length along points grows whatever their order, so rows out of order must be sought here."""
    steps = np.diff(np.column_stack([x, y]), axis=0)
    lengths = np.hypot(*steps.T)
    moves = np.flatnonzero(lengths > 0)
    headings = steps[moves] / lengths[moves, None]
    for row in moves[1:][np.sum(headings[1:] * headings[:-1], axis=1) < _SHARPEST_TURN_COSINE][:1]:
        raise table.error(row + 1, "x and y turn back here. Give one line, with its points in their order.")
    return np.concatenate([[0.0], np.cumsum(lengths)])


def checked_profile(distance_m: ArrayLike, altitude_m: ArrayLike) -> Profile:
    distance, altitude = np.asarray(distance_m, float), np.asarray(altitude_m, float)
    if distance.ndim != 1 or distance.shape != altitude.shape or len(distance) < 2:
        raise InputError("A profile needs two or more distances, and an altitude for each.")
    if not np.isfinite([distance, altitude]).all() or np.any(np.diff(distance) < 0):
        raise InputError("A profile needs finite altitudes, and distances that never fall.")
    require("The profile's length in m", distance[-1] - distance[0], 1, MAX_LENGTH_M)
    return Profile(distance - distance[0], altitude)
