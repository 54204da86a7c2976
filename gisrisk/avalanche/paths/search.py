"""Finds paths and release areas on the DEM, where the user has drawn none."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely

from gisrisk.avalanche.paths.corridor import NARROWEST_M
from gisrisk.avalanche.paths.drawn import Lines
from gisrisk.avalanche.paths.feeding import feeders, sized_tracks
from gisrisk.avalanche.paths.path import (
    AvalanchePath,
    ReleaseArea,
    span,
)
from gisrisk.avalanche.paths.tracing import (
    HIGHEST_BANK_M,
    LONGEST_M,
    Thalweg,
    above_runout,
    group_tracks,
    trace_thalwegs,
)
from gisrisk.avalanche.release import Relief, coarsened, release_pieces, working_factor
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.core.grid import Window
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError
from gisrisk.site.site import Site

_COARSE_CELL_M = 15.0
_DRAINAGE_M = 1500.0  # within which an area must join a path


def fall_lines(site: Site, polygons: Sequence[shapely.Geometry]) -> list[Thalweg | None]:
    return trace_thalwegs(_relief_around(site, polygons, _DRAINAGE_M)[0], polygons)


def _exposed(site: Site) -> np.ndarray:
    roads = [] if site.roads is None else site.roads.lines[site.roads.exposed]
    return np.array([each for each in (*site.footprints, *roads) if each is not None], object)


def _relief_around(
    site: Site, geometries: Sequence | np.ndarray, margin: float
) -> tuple[Relief, Window, int]:
    grid = site.dem.grid
    window = grid.window
    if len(geometries):
        around = grid.window_around(tuple(shapely.total_bounds(geometries)))
        window = around.padded(int(margin / grid.cell_size)).clipped(window)
    factor = working_factor(grid, window)
    if grid.cell_size * factor > _COARSE_CELL_M:
        warn(
            "path-search-coarse",
            Rank.CHECK,
            f'"auto" searched for avalanche paths on cells of {grid.cell_size * factor:.0f} m, and will have '
            "missed small ones. Use a finer DEM, or study a smaller area at a time.",
            setting="layers.dem",
        )
    return coarsened(site.dem, window, factor), window, factor


def _pieces(settings: AvalancheSettings, site: Site, relief: Relief, window: Window, factor: int) -> list:
    forest = coarsened(site.cover.parameter("forest"), window, factor).altitude > 0.5
    return release_pieces(relief, forest, **settings.search.model_dump())


def search_paths(
    settings: AvalancheSettings, site: Site, given: list[ReleaseArea]
) -> tuple[Lines, list[ReleaseArea]]:
    exposed = _exposed(site)
    relief, window, factor = _relief_around(site, [area.polygon for area in given] or exposed, LONGEST_M)
    if given:
        lines: Lines = {}
        for number, thalweg in enumerate(trace_thalwegs(relief, [area.polygon for area in given])):
            name = given[number].name
            name += f" ({number + 1})" if name.casefold() in map(str.casefold, lines) else ""
            if thalweg is not None:
                lines[name], given[number] = thalweg.line, given[number]._replace(path=name)
        if not lines:
            raise InputError(f"{settings.release}: no thalweg descends from these areas. Draw the paths.")
        return lines, given
    pieces = _pieces(settings, site, relief, window, factor)
    ways = zip(pieces, trace_thalwegs(relief, pieces), strict=True)
    traced = [(piece, way) for piece, way in ways if way and way.fall_m >= HIGHEST_BANK_M]
    pieces, thalwegs = [piece for piece, _ in traced], [way for _, way in traced]
    track, served_by = group_tracks(thalwegs, pieces)
    kept = set(track)
    if len(exposed):
        tree = shapely.STRtree(exposed)
        reach = [max(shapely.minimum_bounding_radius(piece), NARROWEST_M) for piece in pieces]
        near = (tree.query(thalwegs[n].line, "dwithin", gap) for n, gap in zip(served_by, reach, strict=True))
        kept = {leader for leader, found in zip(track, near, strict=True) if len(found)}
    lines = {}
    areas: list[ReleaseArea] = []
    for count, leader in enumerate(sorted(kept, key=lambda n: tuple(thalwegs[n].foot)), 1):
        members = [n for n, each in enumerate(track) if each == leader]
        drawn = sorted({served_by[n] for n in members}, key=lambda n: -thalwegs[n].altitude[0])
        names = {n: f"path {count}" + (f".{k}" if len(drawn) > 1 else "") for k, n in enumerate(drawn, 1)}
        lines |= {name: thalwegs[n].line for n, name in names.items()}
        for n in members:
            areas.append(
                ReleaseArea(pieces[n], f"area {len(areas) + 1}", f"track {count}", names[served_by[n]])
            )
    warn(
        "paths-automatic",
        Rank.DECISIVE,
        "The avalanche paths and release areas were found from the DEM. This is a screening: every slab "
        "takes its whole area and fills its corridor, so the risk and the zones can be far too large. Check "
        "them on a map. Edit a copy of the result's layers `paths` and `release`, and name them under "
        "[avalanche]."
        if lines
        else "No avalanche path was found that could reach a building or road, so nothing was assessed for "
        "avalanches. If you know of one, draw it and its release area.",
        setting="avalanche.paths",
    )
    return lines, sized_tracks(areas)


def areas_on(paths: Sequence[AvalanchePath], settings: AvalancheSettings, site: Site) -> list[ReleaseArea]:
    """The automatic release areas that the user's lines cross. Those of one line are one track."""
    lines = [path.line for path in paths]
    pieces = _pieces(settings, site, *_relief_around(site, lines, 1000.0))
    crossed = np.unique(shapely.STRtree(pieces).query(lines, "intersects")[1])
    found = [ReleaseArea(pieces[n], f"area {count}") for count, n in enumerate(crossed, 1)]
    warn(
        "release-automatic",
        Rank.CHECK,
        "The release areas were found from the DEM. Check them on a map.",
        setting="avalanche.release",
    )
    areas = []
    for area, fed in zip(found, feeders(paths, found, partial(fall_lines, site)), strict=True):
        if high := [paths[number] for number in fed if _lies_above_runout(area.polygon, paths[number])]:
            areas.append(area._replace(track=high[0].name))
    return sized_tracks(areas)


def _lies_above_runout(polygon: shapely.Geometry, path: AvalanchePath) -> bool:
    return above_runout(float(path.altitude_at(span(path, polygon)[0])), path.profile.altitude)
