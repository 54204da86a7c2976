"""From nested regions to polygons that tile the map. Every step only adds ground to a higher zone."""

from collections.abc import Mapping

import numpy as np
import shapely
from scipy import sparse
from shapely import Geometry

from gisrisk.drawing.outlines import ARC_SEGMENTS, PRECISION_M, polygons_of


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
    pairs = _neighbours(faces)
    areas = np.where(_on_seams(faces, seams), np.inf, shapely.area(faces))
    while True:
        patch = _patches(pairs, ranks)
        is_small = np.bincount(patch, areas) < max(smallest_m2, 100 * PRECISION_M**2)
        raised = _raised(pairs, ranks, patch, is_small)
        if np.array_equal(raised, ranks):
            return _dissolved(faces, ranks, patch)
        ranks = raised


def _on_seams(polygons: np.ndarray, seams: Geometry) -> np.ndarray:
    return shapely.dwithin(polygons, seams, PRECISION_M)


def _without_specks(
    region: Geometry, frame: shapely.Polygon, seams: Geometry, smallest_m2: float
) -> Geometry:
    """A speck of a higher zone may not be dropped, so it grows to the smallest patch."""
    parts = polygons_of(region)
    small = (shapely.area(parts) < smallest_m2) & ~_on_seams(parts, seams)
    if not small.any():
        return shapely.multipolygons(parts)
    specks = parts[small]
    while (short := shapely.area(specks) < 1.001 * smallest_m2).any():
        area, length = shapely.area(specks[short]), shapely.length(specks[short])
        # Steiner's formula: a convex shape that grows by d gains length·d + π·d².
        distance = (np.sqrt(length**2 + 4 * np.pi * (1.03 * smallest_m2 - area)) - length) / (2 * np.pi)
        wider = shapely.buffer(specks[short], distance, quad_segs=ARC_SEGMENTS)
        specks[short] = shapely.intersection(wider, frame)
    whole = shapely.union(shapely.multipolygons(parts[~small]), shapely.union_all(specks))
    return shapely.multipolygons(polygons_of(whole))


def _neighbours(faces: np.ndarray) -> np.ndarray:
    """Two rows: the pairs of faces that share an edge, both ways round."""
    starts, ends, owners = edges_of(faces)
    first, second = shared_edges(starts, ends)
    return np.array(np.divmod(np.unique(owners[first] * len(faces) + owners[second]), len(faces)))


def _patches(pairs: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """For each face, the number of its connected piece of one rank."""
    alike = pairs[:, ranks[pairs[0]] == ranks[pairs[1]]]
    links = sparse.coo_array((np.ones(alike.shape[1]), tuple(alike)), (len(ranks),) * 2)
    return sparse.csgraph.connected_components(links, directed=False)[1]


def _raised(pairs: np.ndarray, ranks: np.ndarray, patch: np.ndarray, is_small: np.ndarray) -> np.ndarray:
    """Each small patch joins the lowest of the higher zones with which it shares an edge."""
    face, neighbour = pairs
    joins = is_small[patch[face]] & (ranks[neighbour] > ranks[face])
    unchanged = np.iinfo(ranks.dtype).max
    joined = np.full(len(is_small), unchanged, ranks.dtype)
    np.minimum.at(joined, patch[face[joins]], ranks[neighbour[joins]])
    return np.where(joined[patch] == unchanged, ranks, joined[patch])


def _dissolved(faces: np.ndarray, ranks: np.ndarray, patch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One polygon for each patch, by rising rank."""
    order = np.lexsort((patch, ranks))
    groups = np.split(order, np.flatnonzero(np.diff(patch[order])) + 1)
    parts, owners = shapely.get_parts([_joined(faces[group]) for group in groups], return_index=True)
    return parts, ranks[[group[0] for group in groups]][owners]


def _joined(faces: np.ndarray) -> Geometry:
    if len(faces) == 1:
        return faces[0]
    joined = shapely.coverage_union_all(faces)
    return joined if joined.is_valid else shapely.union_all(faces)  # a ring may touch itself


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
