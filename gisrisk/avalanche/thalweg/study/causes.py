"""The paths and the runouts behind the hits of a study on thalwegs."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely

from gisrisk.avalanche.paths.corridor import NARROWEST_M, Members
from gisrisk.avalanche.thalweg.study.exposure import Exposure
from gisrisk.avalanche.thalweg.study.plan import pressure_of
from gisrisk.avalanche.thalweg.tally import SPEED_LEVELS, runout_at
from gisrisk.core.causes import Course, Examples, Origin
from gisrisk.core.grid import Grid
from gisrisk.core.impacts import Impacts
from gisrisk.core.outcome import BuildingHits, Causes, RoadHits
from gisrisk.core.shapes import outline_of

_PERIODS = (3, 10, 30, 100, 300, 1000)  # of the runouts that are shown, besides the longest of all
_RUNGS = len(_PERIODS) + 1
_MOST_SHOWN = 4
_CELL_M = 5.0  # in which a corridor is cut off at a runout


def causes_of(exposure: Exposure, buildings: BuildingHits, roads: RoadHits) -> Causes:
    runouts = _Runouts(exposure)
    return Causes(
        noun="path",
        buildings=buildings,
        roads=roads,
        road_intensities=_road_pressures(exposure),
        on_buildings=runouts.passing(exposure.members),
        on_roads=runouts.passing(exposure.plan.roads),
        most_shown=_MOST_SHOWN,
        origins=lambda paths: [_origin(exposure, number) for number in paths.tolist()],
        courses=runouts.courses,
        inputs=(exposure.plan.corridors.paths, exposure.plan.corridors.outlines, runouts.metres),
    )


@dataclass(frozen=True)
class _Runouts:
    """A ladder of simulated avalanches on each path, from a frequent one to the longest."""

    exposure: Exposure

    @cached_property
    def metres(self) -> np.ndarray:
        """As (path, rung); NaN where there is none, or the rung before has the same."""
        table = np.full((len(self.exposure.results), _RUNGS), np.nan)
        for row, result in zip(table, self.exposure.results, strict=True):
            tally = result.tally
            row[:-1] = [found.distance if (found := runout_at(tally, t)) else np.nan for t in _PERIODS]
            row[-1] = tally.runout[tally.frequency > 0].max() if result.events_per_year else np.nan
            row[1:][row[1:] == row[:-1]] = np.nan
        return table

    @cached_property
    def cells_reached(self) -> np.ndarray:
        pairs = zip(self.exposure.results, np.nan_to_num(self.metres, nan=-1.0), strict=True)
        counts = [np.searchsorted(result.course.bed.distance, row, "right") for result, row in pairs]
        return np.array(counts, int).reshape(-1, _RUNGS)

    def passing(self, members: Members) -> Examples:
        """The most frequent first."""
        row, rung = np.nonzero(members.cell[:, None] < self.cells_reached[members.path])
        element, event = np.unique([members.element[row], members.path[row] * _RUNGS + rung], axis=1)
        return Examples(element, event // _RUNGS, event, np.full(len(event), np.nan), -(event % _RUNGS))

    def courses(self, events: np.ndarray) -> list[Course]:
        corridors, cells_of = self.exposure.plan.corridors, lru_cache(1)(self._corridor_cells)
        courses = []
        for number, rung in zip(*np.divmod(events, _RUNGS), strict=True):
            grid, cells, along = cells_of(number)
            reached = outline_of(cells[along < self.cells_reached[number, rung]], grid)
            parts = shapely.get_parts(reached & corridors.outlines[number])
            outline = shapely.multipolygons(parts[shapely.get_dimensions(parts) == 2])
            which = f"The {_PERIODS[rung]:,}-year" if rung < len(_PERIODS) else "The longest simulated"
            courses.append(Course(f"{which} runout, of {self.metres[number, rung]:,.0f} m", outline))
        return courses

    def _corridor_cells(self, number: int) -> tuple[Grid, np.ndarray, np.ndarray]:
        """Cells that cover the corridor, and the place of each along the path."""
        corridors = self.exposure.plan.corridors
        around = corridors.outlines[number].buffer(_CELL_M)
        west, south, east, north = around.bounds
        grid = Grid(
            west, north, _CELL_M, *(math.ceil(side / _CELL_M) for side in (north - south, east - west))
        )
        x, y = grid.centres(*np.divmod(np.arange(grid.window.size), grid.cols))
        cells = np.flatnonzero(shapely.contains_xy(around, x, y))
        return grid, cells, corridors.nearest_cell(number, np.stack([x[cells], y[cells]], axis=1))


def _origin(exposure: Exposure, number: int) -> Origin:
    """A release with no polygon is a stretch of the line."""
    path = exposure.results[number].course.path
    areas = [
        release.polygon
        or shapely.LineString(path.points(np.linspace(release.start, release.end))).buffer(NARROWEST_M / 2)
        for release in path.releases
    ]
    return Origin(path.name, shapely.union_all(areas))


def _road_pressures(exposure: Exposure) -> Impacts:
    """By level of speed, with the frequency averaged along each segment."""
    points, shares = exposure.plan.roads, exposure.plan.road_shares
    segments, owner = np.unique(points.element, return_inverse=True)
    exceeded = np.zeros((len(segments), len(SPEED_LEVELS)))
    np.add.at(exceeded, owner, exposure.exceedance[exposure.overlay.rows(points)] * shares[:, None])
    frequency = -np.diff(exceeded, axis=1, append=0)
    middles = (SPEED_LEVELS + np.r_[SPEED_LEVELS[1:], SPEED_LEVELS[-1]]) / 2
    row, level = np.nonzero(frequency > 0)
    pressure = pressure_of(middles[level], exposure.plan.settings)
    return Impacts.of(segments[row], frequency[row, level], pressure, batch=0)
