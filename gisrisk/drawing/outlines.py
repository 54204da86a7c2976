"""From cells to a smooth coverage of polygons. Every step only adds ground to a higher zone."""

import math
from collections.abc import Mapping

import numpy as np
import shapely
from rasterio.features import shapes
from shapely import Geometry

from gisrisk.core.grid import Grid

PRECISION_M = 0.001
_ARC_SEGMENTS = 4
_LONGEST_STEP = 6  # cells; a longer edge is a straight line, not a step of a staircase
_TOLERANCE = 0.04  # of the smoothing radius: how far a line may move when vertices are dropped


def reach_in_cells(cell_size: float, smoothing_m: float) -> int:
    """How far beyond a window `smooth_outline` must see, to draw inside it as it would on the whole map."""
    return math.ceil(2 * smoothing_m / cell_size) + 2 * _LONGEST_STEP + 2


def smooth_outline(cells: np.ndarray, grid: Grid, smoothing_m: float) -> Geometry:
    """A shape that holds the whole of each marked cell, without steps, and with narrow gaps closed."""
    if cells.all():
        return shapely.box(*grid.bounds)
    traced = shapes(cells.view(np.uint8), mask=cells, transform=grid.transform)
    rings = [[np.array(ring) for ring in polygon["coordinates"]] for polygon, _ in traced]
    exact = np.array([shapely.Polygon(shell, holes) for shell, *holes in rings])
    if not smoothing_m:
        return shapely.union_all(exact)
    # The margin pays for the vertices that are dropped, and for the chords that stand for arcs.
    tolerance = _TOLERANCE * smoothing_m
    margin = 1.5 * tolerance
    bevelled = [_without_steps(polygon, _LONGEST_STEP * grid.cell_size) for polygon in exact]
    grown = shapely.buffer(bevelled, smoothing_m + margin, quad_segs=_ARC_SEGMENTS)
    merged = shapely.get_parts(shapely.union_all(grown))
    closed = shapely.buffer(merged, -smoothing_m, quad_segs=_ARC_SEGMENTS)
    outline = shapely.multipolygons(polygons_of(shapely.simplify(closed, tolerance)))
    if not outline.is_valid:
        outline = shapely.union_all(closed)
    shapely.prepare(outline)
    missed = exact[~shapely.covers(outline, exact)]  # buffers are approximate, and the promise is not
    return shapely.union_all([outline, *missed]) if len(missed) else outline


def _without_steps(polygon: shapely.Polygon, longest: float) -> Geometry:
    """Fill each inner corner of a staircase, so that the line runs through the outer ones."""
    rings = []
    for ring in shapely.get_rings(shapely.orient_polygons(polygon)):
        corner = shapely.get_coordinates(ring)[:-1]
        back, ahead = np.roll(corner, 1, axis=0) - corner, np.roll(corner, -1, axis=0) - corner
        inner = back[:, 0] * ahead[:, 1] > back[:, 1] * ahead[:, 0]
        lengths = np.hypot(*back.T), np.hypot(*ahead.T)
        step = longest / _LONGEST_STEP
        # A true corner, between two long edges, is only cut by one cell.
        limit = np.where(np.minimum(*lengths) < 1.5 * step, longest, step)
        ends = []
        for edge, length, shift in zip((back, ahead), lengths, (1, -1), strict=True):
            share = np.minimum(np.where(np.roll(inner, shift), 0.5, 1.0), limit / length)
            ends.append(corner + edge * (share * inner)[:, None])
        rings.append(np.stack(ends, axis=1).reshape(-1, 2))
    bevelled = shapely.remove_repeated_points(shapely.Polygon(rings[0], rings[1:]))
    return bevelled if bevelled.is_valid else shapely.make_valid(bevelled, method="structure")


def polygons_of(geometries: Geometry | np.ndarray) -> np.ndarray:
    """The single polygons in any geometries."""
    parts = shapely.get_parts(shapely.get_parts(geometries))
    return parts[shapely.area(parts) > 0]


def coverage(
    regions: Mapping[int, Geometry], frame: shapely.Polygon, seams: Geometry, smallest_m2: float
) -> tuple[np.ndarray, np.ndarray]:
    """Polygons that tile `frame`, and their ranks. `regions[rank]` is the ground of that rank or more.

    A polygon on `seams` goes on beyond the frame, so it is never taken to be small.
    """
    smallest_m2 = min(smallest_m2, frame.area / 2)
    grown = {rank: _without_specks(regions[rank], frame, seams, smallest_m2) for rank in sorted(regions)}
    # Noded together, neighbours share every vertex, so there is neither gap nor overlap.
    lines = shapely.union_all(shapely.boundary([frame, *grown.values()]), grid_size=PRECISION_M)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).T
    ranks = np.zeros(len(faces), np.uint8)
    for rank, region in grown.items():
        shapely.prepare(region)
        ranks[shapely.intersects_xy(region, x, y)] = rank
    while True:
        faces, ranks = _dissolved(faces, ranks)
        raised = _raised(faces, ranks, _small(faces, seams, max(smallest_m2, 100 * PRECISION_M**2)))
        if np.array_equal(raised, ranks):
            return faces, ranks
        ranks = raised


def _small(polygons: np.ndarray, seams: Geometry, smallest_m2: float) -> np.ndarray:
    return (shapely.area(polygons) < smallest_m2) & ~shapely.dwithin(polygons, seams, PRECISION_M)


def _without_specks(
    region: Geometry, frame: shapely.Polygon, seams: Geometry, smallest_m2: float
) -> Geometry:
    """A speck of a higher zone may not be dropped, so it grows to the smallest patch."""
    parts = polygons_of(region)
    small = _small(parts, seams, smallest_m2)
    if not small.any():
        return shapely.multipolygons(parts)
    specks = parts[small]
    while (short := shapely.area(specks) < 1.001 * smallest_m2).any():
        area, length = shapely.area(specks[short]), shapely.length(specks[short])
        # Steiner's formula: a convex shape that grows by d gains length·d + π·d².
        distance = (np.sqrt(length**2 + 4 * np.pi * (1.03 * smallest_m2 - area)) - length) / (2 * np.pi)
        wider = shapely.buffer(specks[short], distance, quad_segs=_ARC_SEGMENTS)
        specks[short] = shapely.intersection(wider, frame)
    whole = shapely.union(shapely.multipolygons(parts[~small]), shapely.union_all(specks))
    return shapely.multipolygons(polygons_of(whole))


def _dissolved(faces: np.ndarray, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    present = np.unique(ranks)
    merged = np.array([shapely.coverage_union_all(faces[ranks == rank]) for rank in present])
    for broken in np.flatnonzero(~shapely.is_valid(merged)):  # a ring that touches itself
        merged[broken] = shapely.union_all(faces[ranks == present[broken]])
    parts, owners = shapely.get_parts(merged, return_index=True)
    return parts, present[owners]


def _raised(faces: np.ndarray, ranks: np.ndarray, small: np.ndarray) -> np.ndarray:
    """Each small face joins the lowest of the higher zones with which it shares an edge."""
    raised = ranks.copy()
    if not small.any():
        return raised
    starts, ends, owners = edges_of(faces)
    first, second = shared_edges(starts, ends)
    face, neighbour = owners[first], owners[second]
    joins = small[face] & (ranks[neighbour] > ranks[face])
    raised[face[joins]] = np.iinfo(ranks.dtype).max
    np.minimum.at(raised, face[joins], ranks[neighbour[joins]])
    return raised


def edges_of(faces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start, the end and the face of every edge."""
    rings, face = shapely.get_rings(faces, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    edge = np.flatnonzero(ring[:-1] == ring[1:])
    return points[edge], points[edge + 1], face[ring[edge]]


def shared_edges(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of edges of a coverage that lie on each other, both ways round."""
    middles = starts + ends
    order = np.lexsort(middles.T)
    twin = np.flatnonzero((middles[order[:-1]] == middles[order[1:]]).all(axis=1))
    return np.r_[order[twin], order[twin + 1]], np.r_[order[twin + 1], order[twin]]
