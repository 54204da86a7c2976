"""Makes avalanche paths from lines and release polygons, however untidy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from gisrisk.avalanche.thalweg.solver import Bed
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from gisrisk.site.terrain.profile import Profile, along_line

SAMPLE_SPACING_M = 5.0
SHORTEST_PATH_M = 100.0
FARTHEST_RELEASE_M = 150.0  # from the line that it feeds
SHORTEST_ZONE_M = 10.0
_WIDEST_GAP_M = 25.0  # between the parts of one line


class ReleaseArea(NamedTuple):
    polygon: shapely.Geometry
    name: str
    track: str = ""  # areas with the same track share one λ
    path: str = ""  # the only line that it feeds, if it names one
    track_m2: float = 0.0  # the terrain that has one whole λ, in an automatic track; else 0
    parts: tuple[shapely.Geometry, ...] = ()  # the polygons that it was merged from


class Release(NamedTuple):
    """A release area as one path sees it."""

    start: float
    end: float
    share: float = 1.0  # of one λ
    polygon: shapely.Geometry | None = None
    track_share: float | None = None  # of its track's λ, if it has a track
    automatic: bool = False
    parts: tuple[shapely.Geometry, ...] = ()


@dataclass(frozen=True)
class AvalanchePath:
    name: str
    profile: Profile  # from the upper end
    bed: Bed
    releases: tuple[Release, ...] = ()
    line: shapely.LineString | None = None  # whole, and drawn downhill

    def points(self, distance: np.ndarray) -> np.ndarray:
        """The x and y at these distances, as rows."""
        assert self.profile.x is not None
        assert self.profile.y is not None
        axes = (self.profile.x, self.profile.y)
        return np.stack([np.interp(distance, self.profile.distance, axis) for axis in axes], axis=-1)

    def headings(self, distance: np.ndarray, reach: float = 50.0) -> np.ndarray:
        """Unit vectors down the line, averaged over `reach` metres either way."""
        chord = self.points(distance + reach) - self.points(distance - reach)
        return chord / np.maximum(np.linalg.norm(chord, axis=-1, keepdims=True), 1e-9)

    def locate(self, geometry: shapely.Geometry) -> np.ndarray:
        """The distance along the path of each vertex."""
        axis = shapely.LineString(self.points(self.profile.distance))
        along = np.r_[0.0, np.cumsum(np.hypot(*np.diff(shapely.get_coordinates(axis), axis=0).T))]
        found = shapely.line_locate_point(axis, shapely.points(shapely.get_coordinates(geometry)))
        return np.interp(found, along, self.profile.distance)

    def altitude_at(self, distance: np.ndarray | float) -> np.ndarray:
        return np.interp(distance, self.profile.distance, self.profile.altitude)


def trace(dem: Raster, name: str, geometry: shapely.Geometry, cell_size: float, source: str) -> AvalanchePath:
    """The path of a line, drawn in either direction, as far as the DEM goes."""
    line = _one_line(geometry, name, source)
    spacing = min(SAMPLE_SPACING_M, max(dem.grid.cell_size, SAMPLE_SPACING_M / 2))
    profile = _on_ground(along_line(dem, line, spacing))
    if profile is not None and profile.altitude[0] < profile.altitude[-1]:
        line = line.reverse()  # and sampled again, so that either direction gives the same bits
        profile = _on_ground(along_line(dem, line, spacing))
    if profile is None or profile.length < SHORTEST_PATH_M:
        raise InputError(
            f"{source}: the path '{name}' has less than {SHORTEST_PATH_M:g} m on the DEM. "
            "Draw it from its release to beyond its runout, or remove it."
        )
    if (lost := line.length - profile.length) > 2 * spacing + dem.grid.cell_size:
        warn(
            "path-cut-short",
            Rank.CHECK,
            f"The path '{name}' was cut short by {lost:.0f} m, where the DEM has no data. "
            "Its distances count from the upper end of what is left.",
            feature=name,
        )
    profile = profile.downhill()
    return AvalanchePath(
        name, profile, Bed.from_profile(profile.distance, profile.altitude, cell_size), (), line
    )


def _one_line(geometry: shapely.Geometry, name: str, source: str) -> shapely.LineString:
    parts = [shapely.get_coordinates(part) for part in shapely.get_parts(geometry)]
    chain = parts.pop(0)
    while parts:
        joins = [
            (np.hypot(*(head[-1] - tail[0])), number, head, tail)
            for number, part in enumerate(parts)
            for head in (chain, chain[::-1])
            for tail in (part, part[::-1])
        ]
        gap, number, head, tail = min(joins, key=lambda join: join[0])
        if gap > _WIDEST_GAP_M:
            raise InputError(
                f"{source}: the path '{name}' has parts that do not join end to end ({gap:.0f} m apart). "
                "Join them, or split it into one feature for each path."
            )
        chain = np.vstack([head, tail])
        del parts[number]
    return shapely.LineString(chain)


def _on_ground(profile: Profile) -> Profile | None:
    """The longest stretch with no gap."""
    turns = np.flatnonzero(np.diff(np.r_[0, np.isfinite(profile.altitude), 0])).reshape(-1, 2)
    if len(turns) == 0:
        return None
    kept = slice(*turns[np.argmax(np.diff(turns))])
    x, y = (None if axis is None else axis[kept] for axis in (profile.x, profile.y))
    return Profile(profile.distance[kept], profile.altitude[kept], x, y)


def span(path: AvalanchePath, polygon: shapely.Geometry) -> tuple[float, float]:
    """The stretch of the line inside the polygon or, if it only grazes or misses it, beside the polygon."""
    along = path.locate(polygon)
    inside = path.locate(shapely.intersection(path.line, polygon))
    if len(inside) and np.ptp(inside) >= np.ptp(along) / 2:
        along = inside
    start = min(float(along.min()), path.profile.length - SHORTEST_ZONE_M)
    return start, max(float(along.max()), start + SHORTEST_ZONE_M)
