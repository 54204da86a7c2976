"""Reads the paths and release areas that a user has drawn."""

import geopandas as gpd
import numpy as np
import shapely

from gisrisk.avalanche.paths import feeding
from gisrisk.avalanche.paths.feeding import merged
from gisrisk.avalanche.paths.path import (
    ReleaseArea,
)
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import listing
from gisrisk.io.fields import optional_column, optional_numbers, warn_of_idle
from gisrisk.io.vectors import Kind, place_on, read_layer
from gisrisk.site.cover.legend import code_key
from gisrisk.site.site import Site

Lines = dict[str, shapely.Geometry]


def read_features(
    spec: str, site: Site, kind: Kind, *fields: str
) -> list[tuple[shapely.Geometry, list[str]]]:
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
    for line, (number, name) in read_features(spec, site, "line", "name"):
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
    features = read_features(spec, site, "polygon", "name", "track", "path")
    return [
        ReleaseArea(shape, name or f"id {number}", track, path)
        for shape, (number, name, track, path) in features
    ]


def drawn_by_search(layer: gpd.GeoDataFrame) -> np.ndarray:
    """Flags the release polygons that `gisrisk sources` drew for the 2-D model."""
    return optional_numbers(layer, "by_search") > 0


def read_release_terrain(spec: str, site: Site) -> list[ReleaseArea]:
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
