"""Traces the line that an avalanche takes, from a release area to beyond any runout."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter1d, map_coordinates

from gisrisk.avalanche.release import Relief, smoothed
from gisrisk.core.jit import inlined, kernel
from gisrisk.site.terrain.depressions import fill_depressions

STEP_M = 5.0
SHORTEST_M, LONGEST_M = 150.0, 6000.0
_SMOOTHING_M = 10.0
_INERTIA_M = 15.0  # the distance in which the line turns toward the fall line
_STRETCH = 20  # steps over which a slope or a heading is measured
_FLOOR_SLOPE, _TRACK_SLOPE = math.tan(math.radians(10)), math.tan(math.radians(15))
# The line ends a margin beyond where a block with this very low friction stops.
_LOW_MU, _HIGH_XI_TIMES_DEPTH, _MARGIN_M = 0.12, 6000.0, 100.0
_SAME_TRACK_M = 60.0  # between the places where two lines reach the valley floor
_BESIDE_M, _SAME_LEVEL_M = 100.0, 60.0
RUNOUT_SHARE = 1 / 3  # the lowest part of a line's fall, in which none of its automatic areas lies
HIGHEST_BANK_M = 50.0  # a slope whose whole line falls less than this is a bank


class Thalweg(NamedTuple):
    points: np.ndarray  # rows of x and y, from the top
    altitude: np.ndarray
    foot: np.ndarray  # where it leaves its track for the valley floor

    @property
    def line(self) -> shapely.LineString:
        return shapely.LineString(self.points.round(2)).simplify(0.5)

    @property
    def fall_m(self) -> float:
        return float(self.altitude[0] - self.altitude.min())


def trace_thalwegs(relief: Relief, areas: Sequence[shapely.Geometry]) -> list[Thalweg | None]:
    """A line from the top of each area, through its middle. None where the ground gives none."""
    filled = Relief(fill_depressions(relief.altitude), relief.grid)
    surface = Relief(smoothed(filled, _SMOOTHING_M), relief.grid)
    return [_thalweg(relief, surface, area) for area in areas]


def group_tracks(
    thalwegs: Sequence[Thalweg], areas: Sequence[shapely.Geometry]
) -> tuple[list[int], list[int]]:
    """For each area, the highest area that drains into its track, and the area whose line serves it."""
    track, served_by = [0] * len(areas), [0] * len(areas)
    lines: dict[int, dict[int, shapely.LineString]] = {}
    feet = np.array([thalweg.foot for thalweg in thalwegs])
    for number in sorted(range(len(areas)), key=lambda n: -thalwegs[n].altitude[0]):
        leaders = list(lines)
        gaps = np.hypot(*(feet[leaders] - feet[number]).T)
        track[number] = leaders[np.argmin(gaps)] if leaders and gaps.min() <= _SAME_TRACK_M else number
        drawn = lines.setdefault(track[number], {})
        beside = [
            (gap, other)
            for other, line in drawn.items()
            if (gap := line.distance(areas[number].centroid)) <= _BESIDE_M
            and _starts_level_with(thalwegs[number], thalwegs[other])
            and above_runout(thalwegs[number].altitude[0], thalwegs[other].altitude)
        ]
        served_by[number] = min(beside)[1] if beside else number
        if not beside:
            drawn[number] = thalwegs[number].line
    return track, served_by


def above_runout(altitude: float, line_altitudes: np.ndarray) -> bool:
    return bool(altitude - line_altitudes.min() > RUNOUT_SHARE * (line_altitudes[0] - line_altitudes.min()))


def _starts_level_with(branch: Thalweg, main: Thalweg) -> bool:
    nearest = np.argmin(np.hypot(*(main.points - branch.points[0]).T))
    return bool(abs(main.altitude[nearest] - branch.altitude[0]) <= _SAME_LEVEL_M)


def _altitude(relief: Relief, points: np.ndarray) -> np.ndarray:
    grid = relief.grid
    place = np.array([grid.north - points[:, 1], points[:, 0] - grid.west]) / grid.cell_size - 0.5
    return map_coordinates(relief.altitude, place, order=1, cval=np.nan)


def _walk(surface: Relief, start: np.ndarray, heading: np.ndarray, length: float, sign: float) -> np.ndarray:
    """Points along the fall line: downhill if `sign` is 1, and uphill if it is −1."""
    grid = surface.grid
    origin, scale = np.array([grid.west, grid.north]), np.array([grid.cell_size, -grid.cell_size])
    col, row = (start - origin) / scale - 0.5
    steps, step = max(int(length / STEP_M), 1), STEP_M / grid.cell_size
    cells = _follow_fall_line(surface.altitude, col, row, heading[0], -heading[1], step, steps, sign)
    return origin + (cells + 0.5) * scale


def _thalweg(relief: Relief, surface: Relief, area: shapely.Geometry) -> Thalweg | None:
    middle = shapely.get_coordinates(
        area.centroid if area.contains(area.centroid) else area.point_on_surface()
    )[0]
    points = _walk(surface, middle, np.zeros(2), 1000.0, -1.0)
    inside = shapely.contains_xy(area.buffer(STEP_M), points[:, 0], points[:, 1])
    inside[1:] &= np.isfinite(_altitude(relief, points[1:]))  # an area may reach the DEM's edge
    points = points[: np.flatnonzero(inside)[-1] + 1][::-1]
    heading = np.zeros(2)
    foot = middle
    while (left := LONGEST_M - STEP_M * len(points)) > SHORTEST_M:
        track = _walk(surface, points[-1], heading, left, 1.0)
        fall = _fall_ahead(_altitude(surface, track))
        points = np.vstack([points, track[1 : 1 + _first(fall < _FLOOR_SLOPE)]])
        chord = points[-1] - points[max(len(points) - 1 - _STRETCH, 0)]
        if not chord.any():
            return None
        heading = chord / np.hypot(*chord)
        if _stop(_altitude(relief, points)) == len(points):
            foot = points[-1]
        # On flat ground an avalanche keeps its course. If this was only a bench, the track resumes below it.
        straight = points[-1] + heading * STEP_M * np.arange(1, left / STEP_M)[:, None]
        resumes = _first(_fall_ahead(_altitude(surface, straight))[_STRETCH // 2 :] > _TRACK_SLOPE)
        points = np.vstack([points, straight[: resumes + _STRETCH]])
        if _stop(_altitude(relief, points)) < len(points):
            break
    ends = np.pad(points, ((12, 12), (0, 0)), "reflect", reflect_type="odd")
    points = gaussian_filter1d(ends, 3, axis=0)[12:-12]
    altitude = _altitude(relief, points)
    kept = min(_stop(altitude) + int(_MARGIN_M / STEP_M), _first(np.isnan(altitude)) - 2)
    if kept * STEP_M < SHORTEST_M or altitude[kept - 1] >= altitude[0] - STEP_M:
        return None
    return Thalweg(points[:kept], altitude[:kept], foot)


def _first(flags: np.ndarray) -> int:
    """The place of the first true flag, or the length."""
    return int(np.argmax(np.r_[flags, True]))


def _fall_ahead(altitude: np.ndarray) -> np.ndarray:
    ahead = np.minimum(np.arange(len(altitude)) + _STRETCH, len(altitude) - 1)
    return (altitude - altitude[ahead]) / np.maximum(ahead - np.arange(len(altitude)), 1) / STEP_M


def _stop(altitude: np.ndarray) -> int:
    return _block_stop(altitude.astype(float))


@kernel
def _block_stop(altitude: np.ndarray) -> int:
    """The step at which a sliding block with Voellmy friction stops, or leaves the DEM."""
    head = 5.0  # v²/2g in m; a push takes it over the crest that it starts on
    for step in range(1, len(altitude)):
        drop = altitude[step - 1] - altitude[step]
        head += drop - _LOW_MU * STEP_M - 2 * 9.81 * head / _HIGH_XI_TIMES_DEPTH * math.hypot(drop, STEP_M)
        if not head > 0:
            return step
    return len(altitude)


@inlined
def _rise(altitude: np.ndarray, col: float, row: float) -> tuple[float, float]:
    """The gradient of the bilinear surface, in metres a cell; NaN off the DEM."""
    if not (0 <= row < altitude.shape[0] - 1 and 0 <= col < altitude.shape[1] - 1):
        return np.nan, np.nan
    i, j = int(row), int(col)
    v, u = row - i, col - j
    across = (1 - v) * (altitude[i, j + 1] - altitude[i, j]) + v * (
        altitude[i + 1, j + 1] - altitude[i + 1, j]
    )
    down = (1 - u) * (altitude[i + 1, j] - altitude[i, j]) + u * (altitude[i + 1, j + 1] - altitude[i, j + 1])
    return across, down


@kernel
def _follow_fall_line(
    altitude: np.ndarray,
    col: float,
    row: float,
    across: float,
    down: float,
    step: float,
    steps: int,
    sign: float,
) -> np.ndarray:
    """Columns and rows. The heading is continuous, and not bound to the grid's eight directions."""
    cells = np.empty((steps, 2))
    for taken in range(steps):
        cells[taken, 0], cells[taken, 1] = col, row
        rise_across, rise_down = _rise(altitude, col, row)
        rise = math.hypot(rise_across, rise_down)
        if rise > 1e-3:  # a filled hollow is crossed straight
            across -= sign * STEP_M / _INERTIA_M * rise_across / rise
            down -= sign * STEP_M / _INERTIA_M * rise_down / rise
        length = math.hypot(across, down)
        if math.isnan(rise) or length == 0:
            return cells[: taken + 1]
        across, down = across / length, down / length
        col, row = col + step * across, row + step * down
    return cells
