"""A study's avalanche paths and corridors, from the user's layers or from the DEM alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisrisk.avalanche.paths import feeding
from gisrisk.avalanche.paths.corridor import NARROWEST_M, band, release_width
from gisrisk.avalanche.paths.feeding import feeders, merged, releases_of, sized_tracks
from gisrisk.avalanche.paths.path import (
    FARTHEST_RELEASE_M,
    AvalanchePath,
    Release,
    ReleaseArea,
    span,
    trace,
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
from gisrisk.avalanche.settings import FIELD_PERIODS, AvalancheSettings, PathSettings
from gisrisk.avalanche.summary import DesignPath, SimulatedPath
from gisrisk.core.grid import Window
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing, suggestion
from gisrisk.io.fields import optional_column, optional_numbers, warn_of_idle
from gisrisk.io.vectors import Kind, place_on, read_layer
from gisrisk.site.cover.legend import code_key
from gisrisk.site.site import Site

MOST_PATHS = 20_000
USUAL_WIDTH_M = 100.0
_COARSE_CELL_M = 15.0
_OVERHANG_M = 50.0
_DRAINAGE_M = 1500.0  # within which an area must join a path

Lines = dict[str, shapely.Geometry]


@dataclass(frozen=True)
class PathMap:
    paths: list[AvalanchePath]
    corridors: list[shapely.Geometry]
    areas: list[ReleaseArea]

    def layers(
        self, site: Site, summaries: Sequence[DesignPath | SimulatedPath] = ()
    ) -> dict[str, gpd.GeoDataFrame]:
        """Given back as `paths` and `release`, these two layers give the same study."""

        def layer(geometries: Sequence[shapely.Geometry], **fields: list[str]) -> gpd.GeoDataFrame:
            columns = {name: np.array(values, object) for name, values in fields.items()}
            return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(list(geometries)), crs=site.dem.grid.crs)

        names = [path.name for path in self.paths]
        fields = {field: [getattr(area, field) for area in self.areas] for field in ("name", "track", "path")}
        terrain = [area.track_m2 or np.nan for area in self.areas]
        sizes = {"track_m2": terrain} if np.isfinite(terrain).any() else {}
        return {
            "paths": layer([path.line for path in self.paths], name=names).join(_path_fields(summaries)),
            "release": layer([_multi(area.polygon) for area in self.areas], **fields).assign(**sizes),
            "corridors": layer([_multi(corridor) for corridor in self.corridors], name=names),
        }


def _path_fields(summaries: Sequence[DesignPath | SimulatedPath]) -> pd.DataFrame:
    def fields(path: DesignPath | SimulatedPath) -> dict[str, float | None]:
        common = {"length_m": path.length_m, "forest": path.forest_fraction, "alpha_m": path.alpha_point_m}
        if isinstance(path, DesignPath):
            return {**common, "runout_m": path.runout_m, "v_max_ms": path.peak_velocity_ms}
        runouts = {f"runout_{period}": path.runout_by_return_period_m[period] for period in FIELD_PERIODS}
        return {**common, "events_yr": path.events_per_year, "av_risk": path.risk_m2_per_year, **runouts}

    return pd.DataFrame([fields(path) for path in summaries], dtype=float)


def _multi(polygon: shapely.Geometry) -> shapely.MultiPolygon:
    return shapely.multipolygons(shapely.get_parts(polygon))


def own_settings(settings: AvalancheSettings, name: str) -> PathSettings:
    return next(
        (own for key, own in settings.path.items() if key.casefold() == name.casefold()), PathSettings()
    )


def check_path_names(settings: AvalancheSettings, names: Sequence[str]) -> None:
    for key in settings.path:
        if key.casefold() not in map(str.casefold, names):
            raise InputError(f"[avalanche.path] names '{key}', which is no path. {suggestion(key, names)}")


def given_releases(path: AvalanchePath, spans: Sequence[tuple[float, float]]) -> AvalanchePath:
    """Zones given as distances are one release area, whose λ they share by length."""
    if max(end for _, end in spans) > path.profile.length:
        raise InputError(
            f"A release zone of the path '{path.name}' ends beyond its {path.profile.length:.0f} m. "
            "Give horizontal distances from its upper end."
        )
    total = sum(end - start for start, end in spans)
    return replace(path, releases=tuple(Release(a, b, (b - a) / total) for a, b in sorted(spans)))


def find_paths(settings: AvalancheSettings, site: Site) -> PathMap:
    areas = [] if settings.release == "auto" else _release_terrain(settings.release, site)
    if settings.paths == "auto":
        lines, areas = _search(settings, site, areas)
    else:
        lines = read_lines(settings.paths, site)
    if len(lines) > MOST_PATHS:
        raise InputError(f"There are {len(lines):,} paths, and the limit is {MOST_PATHS:,}. Split the study.")
    check_path_names(settings, list(lines))
    paths = [
        trace(site.dem, name, line, settings.cell_size_m, settings.paths) for name, line in lines.items()
    ]
    spans = {path.name: own_settings(settings, path.name).release_m for path in paths}
    mapped = [path for path in paths if not spans[path.name]]
    if settings.paths != "auto" and settings.release == "auto" and mapped:
        areas = _areas_on(mapped, settings, site)
    fed = feeders(mapped, areas, partial(_fall_lines, site))
    if mapped and (idle := [area.name for area, numbers in zip(areas, fed, strict=True) if not numbers]):
        warn(
            "release-without-path",
            Rank.DECISIVE,
            f"These release areas were left out: {listing(idle)}. No path crosses them, they drain into none "
            f"within {FARTHEST_RELEASE_M:g} m, or their field `path` names one that is missing. Draw a line "
            "for each, or name its path in that field.",
            setting="avalanche.paths",
        )
    zones = dict(zip((path.name for path in mapped), releases_of(mapped, areas, fed), strict=True))
    paths = [
        given_releases(path, given)
        if (given := spans[path.name])
        else replace(path, releases=zones[path.name])
        for path in paths
    ]
    _check_releases(paths, settings, {area.polygon for area in areas if not area.path})
    return PathMap(paths, _corridors(paths, settings, site), areas)


def _read(spec: str, site: Site, kind: Kind, *fields: str) -> list[tuple[shapely.Geometry, list[str]]]:
    """Each usable feature, with its id and then its fields as text."""
    layer = read_layer(spec, site.assumed_crs)
    texts = [[str(number) for number in layer.index]]
    for field in fields:
        values = optional_column(layer, field)
        cells = [""] * len(layer) if values is None else values.astype(object).where(values.notna(), "")
        texts.append([cell.strip() if isinstance(cell, str) else code_key(cell) for cell in cells])
    features = zip(place_on(layer, site.dem.grid, kind), *texts, strict=True)
    return [(geometry, rest) for geometry, *rest in features if geometry is not None]


def read_lines(spec: str, site: Site) -> Lines:
    lines: Lines = {}
    taken: set[str] = set()
    for line, (number, name) in _read(spec, site, "line", "name"):
        unique = name or f"path {number}"
        while unique.casefold() in taken:
            unique += f" ({number})"
            warn(
                "path-names-repeated",
                Rank.NOTE,
                f"{spec}: several paths are named '{name}', so the later ones got their feature id as well.",
                layer=spec,
            )
        taken.add(unique.casefold())
        lines[unique] = line
    return lines


def read_areas(spec: str, site: Site) -> list[ReleaseArea]:
    features = _read(spec, site, "polygon", "name", "track", "path")
    return [
        ReleaseArea(shape, name or f"id {number}", track, path)
        for shape, (number, name, track, path) in features
    ]


def drawn_by_search(layer: gpd.GeoDataFrame) -> np.ndarray:
    """Flags the release polygons that `gisrisk sources` drew for the 2-D model."""
    return optional_numbers(layer, "by_search") > 0


def _release_terrain(spec: str, site: Site) -> list[ReleaseArea]:
    layer = read_layer(spec, site.assumed_crs)
    if drawn_by_search(layer).any():
        warn(
            "release-of-other-model",
            Rank.ALARM,
            f"{spec}: these areas were found for the 2-D model. On thalwegs each small piece, even a wooded "
            "one, counts as a whole release area, so avalanches are far too frequent. Find them again.",
            layer=spec,
            setting="avalanche.release",
        )
    instead = 'On a thalweg, depth_m and events_per_year hold for a whole path. Set those, or model = "2d".'
    warn_of_idle(layer, ["thickness", "depth_factor", "rate_factor"], instead, "avalanche.model")
    drawn = zip(read_areas(spec, site), _track_sizes(layer, site), strict=True)
    areas = merged([area._replace(track_m2=size) for area, size in drawn])
    if joined := [area.name for area in areas if area.parts]:
        warn(
            "release-merged",
            Rank.NOTE,
            f"{spec}: polygons that touch or overlap were taken as one release area, with one λ: "
            f"{listing(joined)}. To keep them apart, give them different values in a field `track`.",
            layer=spec,
        )
    if vast := [
        area.name for area in areas if not area.track and area.polygon.area > feeding.LARGEST_SLAB_M2
    ]:
        warn(
            "release-vast",
            Rank.CHECK,
            f"{spec}: these release areas are larger than one slab, yet each avalanche takes their whole "
            f"length and width: {listing(vast)}. Cut them by path, and name each part's line in a "
            "field `path`.",
            layer=spec,
        )
    return areas


def _track_sizes(layer: gpd.GeoDataFrame, site: Site) -> list[float]:
    """The field that the automatic search writes, for each usable polygon; 0 where it is empty."""
    usable = ~shapely.is_missing(place_on(layer, site.dem.grid, "polygon"))
    return np.nan_to_num(optional_numbers(layer, "track_m2", minimum=100))[usable].tolist()


def _fall_lines(site: Site, polygons: Sequence[shapely.Geometry]) -> list[Thalweg | None]:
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


def _search(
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


def _areas_on(paths: Sequence[AvalanchePath], settings: AvalancheSettings, site: Site) -> list[ReleaseArea]:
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
    for area, fed in zip(found, feeders(paths, found, partial(_fall_lines, site)), strict=True):
        if high := [paths[number] for number in fed if _lies_above_runout(area.polygon, paths[number])]:
            areas.append(area._replace(track=high[0].name))
    return sized_tracks(areas)


def _lies_above_runout(polygon: shapely.Geometry, path: AvalanchePath) -> bool:
    return above_runout(float(path.altitude_at(span(path, polygon)[0])), path.profile.altitude)


def _check_releases(paths: Sequence[AvalanchePath], settings: AvalancheSettings, unnamed: set) -> None:
    for path in paths:
        if not path.releases:
            raise InputError(
                f"{settings.paths}: the path '{path.name}' has no release area on a slope within "
                f"{FARTHEST_RELEASE_M:g} m. Draw one, give its release_m under [avalanche.path], or remove "
                "it."
            )
        for polygon in (release.polygon for release in path.releases if release.polygon in unnamed):
            if (gap := shapely.distance(polygon, path.line)) > 0:
                warn(
                    "path-beside-release",
                    Rank.NOTE,
                    f"The path '{path.name}' passes {gap:.0f} m from a release area, and was taken to drain "
                    "it.",
                    feature=path.name,
                )
            top = np.array(0.0)
            above = ((path.points(top) - shapely.get_coordinates(polygon)) @ path.headings(top)).max()
            if above > _OVERHANG_M and settings.release != "auto":
                warn(
                    "path-below-release",
                    Rank.CHECK,
                    f"The path '{path.name}' starts {above:.0f} m below the top of a release area, and the "
                    "snow above it was left out. Draw the line further up.",
                    feature=path.name,
                )


def _corridors(paths: Sequence[AvalanchePath], settings: AvalancheSettings, site: Site) -> list:
    drawn = _read(settings.outlines, site, "polygon", "name") if settings.outlines else []
    names = {path.name.casefold() for path in paths}
    corridors = []
    for path in paths:
        named = [shape for shape, (_, name) in drawn if name.casefold() == path.name.casefold()]
        free = [shape for shape, (_, name) in drawn if name.casefold() not in names]
        inside = shapely.length(shapely.intersection(path.line, np.array(free, object)))
        if named:
            corridors.append(shapely.union_all(named))
        elif free and inside.max() > path.profile.length / 3:
            corridors.append(free[np.argmax(inside)])
        else:
            width = own_settings(settings, path.name).width_m or release_width(path)
            if drawn:
                warn(
                    "path-without-outline",
                    Rank.NOTE,
                    f"{settings.outlines}: no outline holds the path '{path.name}', so it is a band.",
                    layer=settings.outlines,
                    feature=path.name,
                )
            if width is None:
                warn(
                    "path-width-assumed",
                    Rank.CHECK,
                    f"The path '{path.name}' was taken to be {USUAL_WIDTH_M:g} m wide. Give its width_m.",
                    feature=path.name,
                )
            corridors.append(band(site.dem, path, width or USUAL_WIDTH_M))
    return corridors
