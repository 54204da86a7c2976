"""A study's avalanche paths and corridors, from the user's layers or from the DEM alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisrisk.avalanche.paths.corridor import band, release_width
from gisrisk.avalanche.paths.drawn import read_features, read_lines, read_release_terrain
from gisrisk.avalanche.paths.feeding import feeders, releases_of
from gisrisk.avalanche.paths.path import (
    FARTHEST_RELEASE_M,
    AvalanchePath,
    Release,
    ReleaseArea,
    trace,
)
from gisrisk.avalanche.paths.search import areas_on, fall_lines, search_paths
from gisrisk.avalanche.settings import FIELD_PERIODS, AvalancheSettings, PathSettings
from gisrisk.avalanche.summary import DesignPath, SimulatedPath
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing, suggestion
from gisrisk.site.site import Site

MOST_PATHS = 20_000
USUAL_WIDTH_M = 100.0
_OVERHANG_M = 50.0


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
    areas = [] if settings.release == "auto" else read_release_terrain(settings.release, site)
    if settings.paths == "auto":
        lines, areas = search_paths(settings, site, areas)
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
        areas = areas_on(mapped, settings, site)
    fed = feeders(mapped, areas, partial(fall_lines, site))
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
    drawn = read_features(settings.outlines, site, "polygon", "name") if settings.outlines else []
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
