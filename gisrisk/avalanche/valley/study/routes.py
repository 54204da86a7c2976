"""The paths of a 2-D study, drawn or traced, and the release areas of each. No flow depends on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from gisrisk.avalanche.paths.drawn import read_lines
from gisrisk.avalanche.paths.path import AvalanchePath, trace
from gisrisk.avalanche.paths.tracing import Thalweg, trace_thalwegs
from gisrisk.avalanche.release import Relief
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.thalweg.solver import Bed
from gisrisk.avalanche.valley.areas import NO_AREA, Prospect, cells_by_label, outlines_of
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.lines import Drainage
from gisrisk.core.work.reusable import reusable
from gisrisk.site.site import Site
from gisrisk.site.terrain.profile import Profile

_LEAST_FALL_ACROSS_M = 10.0  # of a line over an area that feeds it


def read_paths(settings: AvalancheSettings, site: Site) -> list[AvalanchePath] | None:
    """None if they are to be traced."""
    if settings.paths == "auto":
        return None
    lines = read_lines(settings.paths, site)
    return [trace(site.dem, name, line, settings.cell_size_m, settings.paths) for name, line in lines.items()]


@dataclass(frozen=True)
class Routes:
    paths: Sequence[AvalanchePath]
    fed: Mapping[int, tuple[int, ...]]  # by release area, the numbers of its paths; the main one first

    @cached_property
    def areas(self) -> list[list[int]]:
        """Of each path."""
        areas: list[list[int]] = [[] for _ in self.paths]
        for area, numbers in self.fed.items():
            for number in numbers:
                areas[number].append(area)
        return areas

    def shared_out(self, by_area: np.ndarray) -> np.ndarray:
        """For each path. Paths that have an area in common divide it."""
        return np.array(
            [sum(by_area[area] / len(self.fed[area]) for area in areas) for areas in self.areas], float
        )


@dataclass(frozen=True)
class Router:
    prospect: Prospect
    held_today: np.ndarray  # the cells from which no slab breaks
    drawn: Sequence[AvalanchePath] | None

    def routes(self, conditions: Conditions) -> Routes:
        """Today's, and more for the areas that only these conditions open."""
        return self._extended(self._todays, conditions.held)

    @cached_property
    @reusable
    def _todays(self) -> Routes:
        return self._extended(Routes(self.drawn or [], {}), self.held_today)

    def _extended(self, known: Routes, held: np.ndarray) -> Routes:
        prospect = self.prospect
        counted = np.where(prospect.releasing(held) | prospect.imposed, prospect.area, NO_AREA)
        new = {area: cells for area, cells in cells_by_label(counted).items() if area not in known.fed}
        if not new:
            return known
        drainage, paths = self._drainage(new), list(known.paths)
        own_lines = {}
        for area in drainage.leaders(_points(paths)) if self.drawn is None else ():
            own_lines[area] = len(paths)
            paths.append(self._traced(area, drainage.thalwegs[area], paths))
        joined, crossing = drainage.line_of_each(_points(paths)) | own_lines, self._crossing(counted)
        fed = {area: self._paths_of(area, joined.get(area), crossing.get(area, []), paths) for area in new}
        return Routes(paths, {**known.fed, **fed})

    def _drainage(self, areas: Mapping[int, np.ndarray]) -> Drainage:
        """A line that begins on a crest can get lost, and is then tried from the area's lower half."""
        slopes = self.prospect.slopes
        inland = {area: cells[slopes.inland.flat[cells]] for area, cells in areas.items()}
        ways = self._thalwegs(inland)
        lost = {area: cells for area, cells in inland.items() if area not in ways}
        by_height = {area: cells[np.argsort(slopes.altitude.flat[cells])] for area, cells in lost.items()}
        lower = {area: cells[: len(cells) // 2] for area, cells in by_height.items()}
        return Drainage(ways | self._thalwegs(lower))

    def _thalwegs(self, areas: Mapping[int, np.ndarray]) -> dict[int, Thalweg]:
        slopes = self.prospect.slopes
        if not (outlines := outlines_of(areas, slopes.grid)):
            return {}
        ways = trace_thalwegs(Relief(slopes.altitude, slopes.grid), list(outlines.values()))
        return {area: way for area, way in zip(outlines, ways, strict=True) if way}

    def _paths_of(
        self, area: int, joined: int | None, crossing: list[int], paths: Sequence[AvalanchePath]
    ) -> tuple[int, ...]:
        """The one that it names, or else those drawn down it, or else the one that it drains into."""
        wanted = self.prospect.drawn[area].path.casefold() if self.prospect.drawn else ""
        named = [number for number, path in enumerate(paths) if path.name.casefold() == wanted]
        return tuple(named or crossing or ([] if joined is None else [joined]))

    def _crossing(self, areas: np.ndarray) -> dict[int, list[int]]:
        """By area, the drawn paths that descend across it."""
        grid, crossing = self.prospect.slopes.grid, dict[int, list[int]]()
        for number, path in enumerate(self.drawn or ()):
            rows, cols = grid.cells_at(*path.points(path.bed.distance).T)
            under = areas[np.clip(rows, 0, grid.rows - 1), np.clip(cols, 0, grid.cols - 1)]
            fall = np.bincount(under[under != NO_AREA], -np.diff(path.bed.edge_altitude)[under != NO_AREA])
            for area in np.flatnonzero(fall >= _LEAST_FALL_ACROSS_M).tolist():
                crossing.setdefault(area, []).append(number)
        return crossing

    def _traced(self, area: int, way: Thalweg, others: Sequence[AvalanchePath]) -> AvalanchePath:
        """It takes the name of a drawn area, if that is free."""
        name = self.prospect.drawn[area].name if self.prospect.drawn else f"path {len(others) + 1}"
        if name.casefold() in (other.name.casefold() for other in others):
            name += f" ({len(others) + 1})"
        distance = np.r_[0.0, np.cumsum(np.hypot(*np.diff(way.points, axis=0).T))]
        altitude = way.altitude.astype(float)
        bed = Bed.from_profile(distance, altitude, self.prospect.slopes.grid.cell_size)
        line = shapely.LineString(way.points.round(2)).simplify(0.5)
        return AvalanchePath(name, Profile(distance, altitude, *way.points.T), bed, line=line)


def _points(paths: Sequence[AvalanchePath]) -> list[np.ndarray]:
    return [path.points(path.bed.edges) for path in paths]
