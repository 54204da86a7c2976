"""What is said of each path of a 2-D study: the flows of its release areas, as they pass along its line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from gisrisk.avalanche.paths.path import AvalanchePath
from gisrisk.avalanche.summary import SimulatedPath
from gisrisk.avalanche.thalweg.solver import Flows
from gisrisk.avalanche.thalweg.study.plan import periods_of
from gisrisk.avalanche.thalweg.study.results import Course, SimulatedResult
from gisrisk.avalanche.thalweg.tally import Tally, tally
from gisrisk.avalanche.valley.areas import Prospect
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.footprints import Footprints
from gisrisk.avalanche.valley.lines import Reading, read_along
from gisrisk.avalanche.valley.study.exposure import Exposure
from gisrisk.avalanche.valley.study.routes import Routes
from gisrisk.core.impacts import BATCHES
from gisrisk.core.shapes import outline_of
from gisrisk.core.work.reusable import reusable


@dataclass(frozen=True)
class LineResult(SimulatedResult):
    corridor: shapely.MultiPolygon  # the outline of its flows
    released_per_year: float
    risk_m2_per_year: float

    @property
    def summary(self) -> SimulatedPath:
        along = super().summary
        return replace(along, events_per_year=self.released_per_year, risk_m2_per_year=self.risk_m2_per_year)


def read_paths(exposure: Exposure, routes: Routes, chosen: Sequence[int]) -> list[LineResult]:
    """`chosen` numbers the paths that are wanted."""
    sample, settings = exposure.sample, exposure.plan.settings
    risks, results = routes.shared_out(exposure.risk_by_area), []
    paths, released = [routes.paths[number] for number in chosen], sample.footprints.released
    events = [np.flatnonzero(np.isin(exposure.source, routes.areas[number]) & released) for number in chosen]
    passings = _passings(
        paths, events, sample.footprints, sample.frequency, sample.draws.batch, periods_of(settings)
    )
    for number, passing in zip(chosen, passings, strict=True):
        path, areas = routes.paths[number], routes.areas[number]
        results.append(
            LineResult(
                course=course_of(exposure.plan.prospect, sample.runs.conditions, path, areas, passing.cells),
                settings=settings,
                dams=dams_on(path, [wall.shape for wall in sample.runs.conditions.ground.walls]),
                tally=passing.tally,
                corridor=passing.corridor,
                released_per_year=float(exposure.rate_by_area[areas].sum()),
                risk_m2_per_year=float(risks[number]) if exposure.assessed.any() else np.nan,
            )
        )
    return results


class _Passing(NamedTuple):
    """What the flows of a path's areas do along it."""

    tally: Tally
    cells: np.ndarray
    corridor: shapely.MultiPolygon


@reusable
def _passings(
    paths: Sequence[AvalanchePath],
    events: Sequence[np.ndarray],
    footprints: Footprints,
    frequency: np.ndarray,
    batch: np.ndarray,
    periods: Sequence[int],
) -> list[_Passing]:
    readings = (read_along(path, footprints, own) for path, own in zip(paths, events, strict=True))
    return [
        _Passing(
            _tally(each, frequency[each.events], batch[each.events], periods),
            each.cells,
            outline_of(each.cells, footprints.grid),
        )
        for each in readings
    ]


def _tally(reading: Reading, frequency: np.ndarray, batch: np.ndarray, periods: Sequence[int]) -> Tally:
    batches = (
        (Flows(*(column[batch == number] for column in reading.flows)), frequency[batch == number])
        for number in range(BATCHES)
    )
    return tally(batches, periods, np.empty(0, int))[0]


def course_of(
    prospect: Prospect, conditions: Conditions, path: AvalanchePath, areas: list[int], corridor: np.ndarray
) -> Course:
    grid = prospect.slopes.grid
    cells = np.ravel_multi_index(grid.cells_at(*path.points(path.bed.distance).T), grid.shape, mode="clip")
    in_release = np.isin(prospect.area.flat[cells], areas)
    if prospect.is_searched:
        in_release &= ~conditions.held.flat[cells]
    turns = np.flatnonzero(np.diff(np.r_[0, in_release, 0])).reshape(-1, 2)
    zones = [(start, end) for start, end in path.bed.edges[turns].tolist()] or [(0.0, 0.0)]
    bed = path.bed.covered(conditions.wooded.flat[cells].astype(float), np.full(len(cells), np.nan))
    wooded = conditions.wooded.flat[corridor if len(corridor) else cells]
    return Course(path, bed, zones, float(wooded.mean()), calibrated=False)


def dams_on(path: AvalanchePath, dams: Sequence[shapely.Geometry]) -> list[float]:
    axis = shapely.LineString(path.points(path.profile.distance))
    return [float(path.locate(dam.intersection(axis)).min()) for dam in dams if dam.intersects(axis)]
