"""Finds the footprint of each row of a buildings layer, however it was drawn."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, counted, listing
from gisrisk.io.fields import source_of

_HIDDEN_SHARE = 0.95  # of a footprint, under another
_NOTABLE_OVERLAP = 0.05
_LARGEST_FOOTPRINT_M2 = 100_000
_SNAP_M = 0.05  # between the ends of walls
# A plot holds a house, and is mostly open ground (our assumption).
_SMALLEST_HOUSE_M2, _SMALLEST_PLOT_M2, _MOST_BUILT_SHARE = 30.0, 250.0, 0.6
_STRAY_SHARE = 0.02  # so few plots are strays, and leave no vacant ones behind


def find_footprints(layer: gpd.GeoDataFrame, geometries: np.ndarray, point_size_m: float) -> np.ndarray:
    """Valid polygons, with None for a row that is not assessed. `geometries` are in the DEM's CRS."""
    is_tagged, is_other = _told_by_fields(layer)
    flaw = "no `building` tag" if is_tagged.any() else "a text, as labels do"
    warn_of(layer, is_other, flaw, "only the others were taken for buildings", "feature", Rank.NOTE)
    # A polygon that has collapsed to a point is a flaw, and no address.
    is_point = (shapely.get_dimensions(geometries) == 0) & (
        shapely.get_dimensions(layer.geometry.to_numpy()) == 0
    )
    footprints = _areas(layer, geometries, is_point, is_other, point_size_m)
    # Exact copies go first: a thousand addresses on one point would make a million pairs.
    is_copy = gpd.GeoSeries(footprints).to_wkb().duplicated().to_numpy() & ~shapely.is_missing(footprints)
    footprints[is_copy] = None
    inner, outer, share = _overlaps(footprints)
    holds_house = (share >= _HIDDEN_SHARE) & ~is_point[inner] & ~is_tagged[outer]
    is_plot = _plots(layer, footprints, inner[holds_house], outer[holds_house])
    footprints[is_plot] = None
    kept = ~is_plot[inner] & ~is_plot[outer]
    footprints[_hidden(layer, is_copy, inner[kept], outer[kept], share[kept])] = None
    huge = shapely.area(footprints) > _LARGEST_FOOTPRINT_M2
    warn_of(layer, huge, "a footprint of over 10 ha", "check that these are buildings, not plots")
    return footprints


def _told_by_fields(layer: gpd.GeoDataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are buildings for certain, and which are none, in a file of OpenStreetMap or of CAD."""
    nothing = np.zeros(len(layer), bool)
    if "building" in layer and ("landuse" in layer or "natural" in layer):
        is_tagged = ~_text(layer["building"]).isin(["", "no"]).to_numpy(bool)
        return is_tagged, ~is_tagged if is_tagged.any() else nothing
    if _is_cad(layer) and "Text" in layer:
        is_label = (_text(layer["Text"]) != "").to_numpy(bool)
        return nothing, nothing if is_label.all() else is_label
    return nothing, nothing


def _text(field: pd.Series) -> pd.Series:
    return field.astype("string").fillna("")


def _is_cad(layer: gpd.GeoDataFrame) -> bool:
    return "Layer" in layer and "Linetype" in layer


def _cad_layers(layer: gpd.GeoDataFrame) -> np.ndarray:
    """A number for the layer of the drawing that each row is on; 0 if it is no drawing."""
    return pd.factorize(_text(layer["Layer"]))[0] if _is_cad(layer) else np.zeros(len(layer), int)


def _areas(
    layer: gpd.GeoDataFrame, geometries: np.ndarray, is_point: np.ndarray, is_other: np.ndarray, size: float
) -> np.ndarray:
    areas = geometries.copy()
    areas[is_other] = None
    areas[is_point] = shapely.buffer(areas[is_point], size / 2, cap_style="square")
    is_line = shapely.get_dimensions(areas) == 1  # as CAD files have them
    areas[is_line] = shapely.build_area(shapely.node(areas[is_line]))
    for row in np.flatnonzero(shapely.get_type_id(areas) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(areas[row])
        areas[row] = shapely.union_all(parts[shapely.area(parts) > 0])
    is_open, is_wall = is_line & ~(shapely.area(areas) > 0), np.zeros(len(layer), bool)
    sheets = _cad_layers(layer)
    for sheet in np.unique(sheets[is_open]):
        rows = np.flatnonzero(is_open & (sheets == sheet))
        areas[rows], is_wall[rows] = _enclosed(geometries[rows])
    usable = shapely.area(areas) > 0
    if not usable.any():
        raise InputError(
            f"{source_of(layer)}: it holds no polygons or points, and no lines that close. Choose the layer "
            "of buildings, or close the gaps between its walls."
        )
    areas[~usable] = None
    warn_of(layer, is_point & usable, "only a point", f"each became a square of {size:g} m")
    joined = "they were joined, and the row of one wall holds the results"
    warn_of(layer, is_wall & usable, "walls drawn as separate lines", joined, rank=Rank.NOTE)
    warn_of(layer, ~usable & ~is_wall & ~is_other, "no usable geometry", "they were not assessed")
    warn_of(
        layer, usable & ~shapely.is_valid(layer.geometry.to_numpy()), "an invalid outline", "it was repaired"
    )
    return areas


def _enclosed(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each area that the lines enclose, in the row of one of its walls; and which lines are walls."""
    areas, is_wall = np.full(len(lines), None, object), np.zeros(len(lines), bool)
    lines = shapely.transform(lines, _snapped)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines))))
    faces = shapely.polygons(shapely.get_exterior_ring(faces))  # what lies inside is judged later
    face, line = shapely.STRtree(lines).query(faces, "dwithin", _SNAP_M)
    along = shapely.intersection(lines[line], shapely.buffer(shapely.boundary(faces), _SNAP_M)[face])
    face, line = (each[shapely.length(along) > 4 * _SNAP_M] for each in (face, line))
    is_wall[line] = True
    for number, walls in pd.Series(line).groupby(face):
        # With no wall to spare, it is a room of a building that has its row.
        row = min(walls, key=lambda wall: (areas[wall] is not None, wall))
        areas[row] = faces[number] if areas[row] is None else areas[row] | faces[number]
    return areas, is_wall


def _snapped(points: np.ndarray) -> np.ndarray:
    first_near = [min(near) for near in KDTree(points).query_ball_point(points, _SNAP_M)]
    return points[first_near]


def _overlaps(footprints: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of a smaller and a larger footprint, and the share of the smaller that lies in the other."""
    area = shapely.area(footprints)
    small, large = shapely.STRtree(footprints).query(footprints, "intersects")
    ordered = (area[small] < area[large]) | ((area[small] == area[large]) & (small > large))
    small, large = small[ordered], large[ordered]
    return (
        small,
        large,
        shapely.area(shapely.intersection(footprints[small], footprints[large])) / area[small],
    )


def _plots(
    layer: gpd.GeoDataFrame, footprints: np.ndarray, inner: np.ndarray, outer: np.ndarray
) -> np.ndarray:
    """Flags the plots. Each of `inner` lies in its `outer`."""
    area, is_plot = shapely.area(footprints), np.zeros(len(layer), bool)
    candidates = (area[inner] >= _SMALLEST_HOUSE_M2) & (area[outer] >= _SMALLEST_PLOT_M2)
    inner, outer = inner[candidates], outer[candidates]
    held = pd.Series(inner).groupby(outer).indices
    for row in sorted(held, key=area.__getitem__):
        houses = inner[held[row]][~is_plot[inner[held[row]]]]  # a district holds plots too
        is_plot[row] = shapely.union_all(footprints[houses]).area < _MOST_BUILT_SHARE * area[row]
    if not is_plot.any():
        return is_plot
    sheets, houses = _cad_layers(layer), inner[is_plot[outer] & ~is_plot[inner]]
    rank, rest = Rank.ALARM, " Plots with no house on them cannot be told from buildings, and were assessed."
    if not np.isin(sheets[houses], sheets[is_plot]).any():
        is_plot = np.isin(sheets, sheets[is_plot]) & (area > 0)
        rank, rest = Rank.CHECK, ""
    elif is_plot.sum() < _STRAY_SHARE * np.sum(area > 0):
        rank = Rank.CHECK
    warn(
        "plots-among-buildings",
        rank,
        f"{source_of(layer)}: it mixes plots with buildings. The houses were assessed, and not "
        f"{counted(int(is_plot.sum()), 'plot')} (id {listing(layer.index[is_plot], 5)}).{rest} To keep only "
        "the buildings, filter the layer, as in FILE|subset=kind = 'house'.",
        layer=source_of(layer),
        feature=layer.index[is_plot][0],
        setting="layers.buildings",
    )
    return is_plot


def _hidden(
    layer: gpd.GeoDataFrame, is_copy: np.ndarray, inner: np.ndarray, outer: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """Flags the footprints whose floor area another one holds already."""
    hidden, overlapping = is_copy.copy(), np.zeros(len(layer), bool)
    hidden[inner[share >= _HIDDEN_SHARE]] = True
    partly = (share > _NOTABLE_OVERLAP) & ~hidden[inner] & ~hidden[outer]
    overlapping[inner[partly]] = overlapping[outer[partly]] = True
    warn_of(layer, hidden, "a footprint that repeats or lies inside another", "only the other was assessed")
    warn_of(layer, overlapping, "overlapping footprints", "the floor area that they share counts twice")
    return hidden


def warn_of(
    layer: gpd.GeoDataFrame,
    concerned: np.ndarray,
    flaw: str,
    outcome: str,
    noun: str = "building",
    rank: Rank = Rank.CHECK,
    setting: str | None = None,
) -> None:
    if count := int(concerned.sum()):
        subject = f"{counted(count, noun)} {'has' if count == 1 else 'have'}"
        warn(
            "building-flaws",
            rank,
            f"{source_of(layer)}: {subject} {flaw} (id {listing(layer.index[concerned], 5)}); {outcome}.",
            layer=source_of(layer),
            feature=layer.index[concerned][0],
            setting=setting,
        )
