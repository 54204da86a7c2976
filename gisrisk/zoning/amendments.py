"""What a person lays over the model's zones: a perimeter, and an expert's corrections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import geopandas as gpd
import numpy as np
import shapely

from gisrisk.core.grid import Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn, look_up
from gisrisk.drawing.outlines import PRECISION_M, polygons_of
from gisrisk.errors import InputError, listing, suggestion
from gisrisk.io.fields import column, optional_column, source_of, warn_of_unused
from gisrisk.io.overlays import words
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.site import Site
from gisrisk.zoning.rules import NONE, NOT_ASSESSED, RASTER_CODES, TO_CAUTION, ZONES, RuleSet
from gisrisk.zoning.zone_map import Grounds, ZoneMap

_EVERY_HAZARD = "all"


@dataclass(frozen=True)
class Correction:
    feature: int  # its id in the user's layer
    hazard: str
    rank: int  # position in ZONES
    reason: str
    shape: shapely.Geometry  # in the DEM's CRS, and on the DEM


def read_perimeter(spec: str | None, site: Site) -> shapely.Geometry | None:
    if spec is None:
        return None
    polygons = place_on(read_layer(spec, site.assumed_crs), site.dem.grid, "polygon")
    perimeter = _on_dem(shapely.union_all(polygons, grid_size=PRECISION_M), site)
    if perimeter.is_empty:
        raise InputError(f"{spec}: the perimeter has no area on the DEM. Draw it as a polygon, on the DEM.")
    return perimeter


def read_corrections(spec: str | None, site: Site, rules: Mapping[str, RuleSet]) -> list[Correction]:
    """`rules` are by hazard. An empty layer is one that is still to be drawn."""
    layer = None if spec is None else read_layer(spec, site.assumed_crs, may_be_empty=True)
    if layer is None or not len(layer):
        return []
    shapes = [
        None if each is None else _on_dem(each, site) for each in place_on(layer, site.dem.grid, "polygon")
    ]
    if lost := [feature for feature, shape in zip(layer.index, shapes, strict=True) if not shape]:
        text = f"{spec}: these corrections have no area on the DEM, and change nothing: id {listing(lost)}."
        warn("corrections-off-dem", Rank.DECISIVE, text, layer=spec, feature=lost[0])
    zones, reasons = (
        words(column(layer, "zone")),
        column(layer, "reason").astype("string").fillna("").str.strip(),
    )
    corrections = []
    for feature, shape, zone, reason, hazards in zip(
        layer.index, shapes, zones, reasons, _hazards(layer, rules), strict=True
    ):
        subject = f"{spec}: feature {feature}"
        if shape and not reason:
            raise InputError(f"{subject} has no reason. Write why its zone was changed: the report lists it.")
        for hazard in hazards if shape else ():
            corrections.append(
                Correction(int(feature), hazard, _rank(zone, rules[hazard], subject), reason, shape)
            )
    return corrections


def _on_dem(shape: shapely.Geometry, site: Site) -> shapely.MultiPolygon:
    frame = shapely.box(*site.dem.grid.bounds)
    return shapely.MultiPolygon(list(polygons_of(shapely.intersection(shape, frame, grid_size=PRECISION_M))))


def _hazards(layer: gpd.GeoDataFrame, rules: Mapping[str, RuleSet]) -> list[list[str]]:
    """The hazards of this study that each feature corrects. Clearing one must not clear another unasked."""
    field = optional_column(layer, "hazard")
    warn_of_unused(layer, ["hazard"], rank=Rank.DECISIVE)
    names, found = [""] * len(layer) if field is None else words(field), []
    for feature, name in zip(layer.index, names, strict=True):
        if name in rules:
            found.append([name])
        elif name == _EVERY_HAZARD or (not name and len(rules) == 1):
            found.append(list(rules))
        elif name and not get_close_matches(name, rules):
            text = f"{source_of(layer)}: corrections for '{name}' were left out: it is not in the study."
            warn("corrections-unused", Rank.CHECK, text, layer=source_of(layer))
            found.append([])
        else:
            raise InputError(
                f"{source_of(layer)}: feature {feature} needs a field `hazard` that says which it corrects. "
                + suggestion(name, [*rules, _EVERY_HAZARD])
            )
    return found


def _rank(zone: str, rules: RuleSet, subject: str) -> int:
    known = dict.fromkeys([*(each.name for each in rules.zones), ZONES[NOT_ASSESSED], ZONES[NONE]])
    if zone not in known:
        raise InputError(
            f"{subject} has the zone '{zone}', which '{rules.name}' lacks. {suggestion(zone, known)}"
        )
    return ZONES.index(zone)


def amended(zones: ZoneMap, perimeter: shapely.Geometry | None, corrections: Sequence[Correction]) -> ZoneMap:
    """Their lines are kept exactly. Where corrections overlap, the higher zone holds."""
    overlays = [
        (each.shape, each.rank, Grounds(reason=each.reason))
        for each in sorted(corrections, key=lambda each: TO_CAUTION[each.rank])
    ]
    if perimeter is not None:
        outside = shapely.box(*zones.raster.grid.bounds).difference(perimeter, grid_size=PRECISION_M)
        overlays.insert(0, (outside, NOT_ASSESSED, Grounds()))
    for shape, rank, grounds in overlays:
        if not shape.is_empty:
            zones = _overlaid(zones, shape, rank, grounds)
    return zones


def _overlaid(zones: ZoneMap, shape: shapely.Geometry, rank: int, grounds: Grounds) -> ZoneMap:
    left, cut = zones.polygons.copy(), shapely.intersects(zones.polygons, shape)
    left[cut] = shapely.difference(left[cut], shape, grid_size=PRECISION_M)
    parts, owner = shapely.get_parts(left, return_index=True)
    parts, owner = parts[shapely.area(parts) > 0], owner[shapely.area(parts) > 0]
    weak_lines, was_cut = zones.weak_lines[owner], cut[owner]
    weak_lines[was_cut] = _lines_of(
        shapely.intersection(weak_lines[was_cut], shapely.buffer(parts[was_cut], 0.01))
    )
    kept_share = np.minimum(shapely.length(parts) / shapely.length(zones.polygons[owner]), 1)
    line_m = np.maximum(zones.line_m[owner] * kept_share, shapely.length(weak_lines))
    added = polygons_of(shape)
    old_grounds = zones.grounds or [Grounds()] * len(zones.polygons)
    return replace(
        zones,
        polygons=np.concatenate([parts, added]),
        ranks=np.append(zones.ranks[owner], np.full(len(added), rank, np.uint8)),
        line_m=np.append(line_m, np.zeros(len(added))),
        weak_lines=np.concatenate([weak_lines, np.full(len(added), shapely.MultiLineString(), object)]),
        raster=painted(zones.raster, shape, RASTER_CODES.get(ZONES[rank], np.nan)),
        grounds=[*(old_grounds[row] for row in owner), *[grounds] * len(added)],
        is_amended=True,
    )


def _lines_of(geometries: np.ndarray) -> list[shapely.MultiLineString]:
    """Without the points at which a line only touches."""
    return [
        shapely.MultiLineString([part for part in shapely.get_parts(each) if part.length])
        for each in geometries
    ]


def painted(raster: Raster, shape: shapely.Geometry, value: float) -> Raster:
    """With this value in the cells whose centres the shape covers."""
    covered = look_up(burn(np.array([shape]), raster.grid), np.ones(1), gap=0)

    def read(window: Window) -> np.ndarray:
        return np.where(covered.read(window) > 0, np.float32(value), raster.read(window))

    return replace(raster, source=read)
