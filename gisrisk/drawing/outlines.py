"""From cells to a smooth outline. Every step only adds ground to it."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from gisrisk.core.grid import Grid
from gisrisk.core.shapes import traced

PRECISION_M = 0.001
ARC_SEGMENTS = 4
_LONGEST_STEP = 6  # cells; a longer edge is a straight line, not a step of a staircase
_TOLERANCE = 0.04  # of the smoothing radius: how far a line may move when vertices are dropped


class Smoothing(NamedTuple):
    radius_m: float  # gaps of up to twice this are closed; with 0, an outline follows the cells
    model_cell_m: float = 0.0  # of the model, if the map repeats its values on finer cells

    def step_m(self, grid: Grid) -> float:
        return max(grid.cell_size, self.model_cell_m)

    def reach_in_cells(self, grid: Grid) -> int:
        """How far beyond a window `smooth_outline` must see, to draw inside it as on the whole map."""
        cells_of_a_step = math.ceil(self.step_m(grid) / grid.cell_size)
        return math.ceil(2 * self.radius_m / grid.cell_size) + (2 * _LONGEST_STEP + 2) * cells_of_a_step


def smooth_outline(cells: np.ndarray, grid: Grid, smoothing: Smoothing) -> Geometry:
    """A shape that holds the whole of each marked cell, without steps, and with narrow gaps closed."""
    if cells.all():
        return shapely.box(*grid.bounds)
    patches = traced(cells.view(np.uint8), cells, grid.transform)
    exact = _polygons([polygon["coordinates"] for polygon, _ in patches])
    if not smoothing.radius_m:
        return shapely.union_all(exact)
    # The margin pays for the vertices that are dropped, and for the chords that stand for arcs.
    tolerance = _TOLERANCE * smoothing.radius_m
    margin = 1.5 * tolerance
    bevelled = _without_steps(exact, smoothing.step_m(grid))
    grown = shapely.buffer(bevelled, smoothing.radius_m + margin, quad_segs=ARC_SEGMENTS)
    merged = shapely.get_parts(shapely.union_all(grown))
    closed = shapely.buffer(merged, -smoothing.radius_m, quad_segs=ARC_SEGMENTS)
    outline = shapely.multipolygons(polygons_of(shapely.simplify(closed, tolerance)))
    if not outline.is_valid:
        outline = shapely.union_all(closed)
    shapely.prepare(outline)
    missed = exact[~shapely.covers(outline, exact)]  # buffers are approximate, and the promise is not
    return shapely.union_all([outline, *missed]) if len(missed) else outline


def _polygons(nested: list[list[list[tuple[float, float]]]]) -> np.ndarray:
    """From each polygon's rings of points."""
    rings = [ring for polygon in nested for ring in polygon]
    points = np.array([point for ring in rings for point in ring]).reshape(-1, 2)
    ring_of_point = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    polygon_of_ring = np.repeat(np.arange(len(nested)), [len(polygon) for polygon in nested])
    return shapely.polygons(shapely.linearrings(points, indices=ring_of_point), indices=polygon_of_ring)


def _without_steps(polygons: np.ndarray, cell_size: float) -> np.ndarray:
    """Fill each inner corner of a staircase, so that the line runs through the outer ones."""
    rings, polygon_of_ring = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    is_repeat = np.diff(ring, append=-1) != 0
    corner, ring = points[~is_repeat], ring[~is_repeat]
    before, after = _neighbours_in_ring(ring)
    back, ahead = corner[before] - corner, corner[after] - corner
    inner = back[:, 0] * ahead[:, 1] > back[:, 1] * ahead[:, 0]
    lengths = np.hypot(*back.T), np.hypot(*ahead.T)
    # A true corner, between two long edges, is only cut by one cell.
    limit = np.where(np.minimum(*lengths) < 1.5 * cell_size, _LONGEST_STEP * cell_size, cell_size)
    ends = []
    for edge, length, neighbour in zip((back, ahead), lengths, (before, after), strict=True):
        share = np.minimum(np.where(inner[neighbour], 0.5, 1.0), limit / length)
        ends.append(corner + edge * (share * inner)[:, None])
    rings = shapely.linearrings(np.stack(ends, axis=1).reshape(-1, 2), indices=np.repeat(ring, 2))
    bevelled = shapely.remove_repeated_points(shapely.polygons(rings, indices=polygon_of_ring))
    broken = ~shapely.is_valid(bevelled)
    bevelled[broken] = shapely.make_valid(bevelled[broken], method="structure")
    return bevelled


def _neighbours_in_ring(ring: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places of the corner before and after each. `ring` rises, and gives each corner's ring."""
    counts = np.bincount(ring)
    first, count = (np.cumsum(counts) - counts)[ring], counts[ring]
    place = np.arange(len(ring)) - first
    return first + (place - 1) % count, first + (place + 1) % count


def polygons_of(geometries: Geometry | np.ndarray) -> np.ndarray:
    """The single polygons in any geometries."""
    parts = shapely.get_parts(shapely.get_parts(geometries))
    return parts[shapely.area(parts) > 0]
