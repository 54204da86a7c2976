"""From a line to a map: whatever lies in a path's corridor takes the values at its place along the line."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.spatial import KDTree

from gisrisk.avalanche.paths.path import AvalanchePath
from gisrisk.core.grid import Window
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn_into

BANK_HEIGHT_M = 25.0  # ground that stands higher than this above the thalweg bounds the flow
NARROWEST_M = 30.0
_SECTION_SPACING_M = 20.0
_ROAD_STEP_M = 2.5
_ACROSS_STEP_M, _MOST_A_SIDE = 5.0, 40


class Members(NamedTuple):
    """A row for each place in each corridor. The cell after a path's last stands for all past its end."""

    element: np.ndarray
    path: np.ndarray
    cell: np.ndarray

    def select(self, rows: np.ndarray) -> "Members":
        return Members(*(column[rows] for column in self))

    @classmethod
    def gather(cls, parts: Sequence[tuple[np.ndarray, int, np.ndarray]]) -> "Members":
        rows = [np.stack([element, np.full(len(element), path), cell]) for element, path, cell in parts]
        return cls(*np.hstack([np.empty((3, 0), np.int32), *rows], dtype=np.int32))


def release_width(path: AvalanchePath) -> float | None:
    """The width of the widest release polygon, across the line."""
    widths = []
    for release in path.releases:
        if release.polygon is not None:
            middle, half = (release.start + release.end) / 2, (release.end - release.start) / 2
            east, north = path.headings(np.array(middle), max(half, 25.0))
            widths.append(np.ptp(shapely.get_coordinates(release.polygon) @ [-north, east]))
    return float(max(widths)) if widths else None


def band(dem: Raster, path: AvalanchePath, width: float) -> shapely.Geometry:
    """A band along the line from the highest release down, cut back at high banks, and the release areas."""
    top, half = min(release.start for release in path.releases), max(width, NARROWEST_M) / 2
    distance = np.linspace(
        top, path.profile.length, int((path.profile.length - top) / _SECTION_SPACING_M) + 2
    )
    centre, normal = path.points(distance), path.headings(distance, max(half, 50.0))[:, ::-1] * [-1, 1]
    offsets = np.linspace(0, half, int(half / 5) + 2)
    sides = []
    for sign in (1, -1):
        points = centre[:, None] + sign * offsets[:, None] * normal[:, None]
        rise = dem.interpolate(points[..., 0], points[..., 1]) - path.altitude_at(distance)[:, None]
        bank = rise > BANK_HEIGHT_M
        reach = np.where(bank.any(axis=1), offsets[np.argmax(bank, axis=1)], half)
        # A knoll does not narrow the flow, and the flow does not widen in one step.
        reach = uniform_filter1d(maximum_filter1d(np.maximum(reach, min(half, NARROWEST_M / 2)), 3), 5)
        sides.append(centre + sign * reach[:, None] * normal)
    corners = np.stack([side[part] for side in sides for part in (slice(-1), slice(1, None))], axis=1)
    pieces = shapely.convex_hull(shapely.multipoints(corners))
    polygons = [release.polygon for release in path.releases if release.polygon is not None]
    # The small buffer closes the slivers that rounding leaves between the pieces.
    return shapely.union_all([*pieces, *polygons]).buffer(0.01, join_style="mitre").simplify(0.5)


def cross_sections(
    dem: Raster, path: AvalanchePath, corridor: shapely.Geometry
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The x and y of points across the corridor, in a row for each cell of the path, and their weights.

    A row's weights add up to 1. They fall with the height above the thalweg, since less snow flows there.
    """
    distance = path.bed.distance
    half = max(shapely.distance(shapely.points(shapely.get_coordinates(corridor)), path.line).max(), 1.0)
    a_side = min(math.ceil(half / _ACROSS_STEP_M), _MOST_A_SIDE)
    offsets = (np.arange(-a_side, a_side) + 0.5) * half / a_side
    normal = path.headings(distance)[:, ::-1] * [-1, 1]
    x, y = np.moveaxis(path.points(distance)[:, None] + offsets[:, None] * normal[:, None], -1, 0)
    rise = dem.at(x, y) - path.bed.altitude[:, None]
    weight = shapely.contains_xy(corridor, x, y) * np.nan_to_num(np.clip(1 - rise / BANK_HEIGHT_M, 0, 1))
    weight[weight.sum(axis=1) == 0, a_side - 1 : a_side + 1] = 1  # outside the corridor, the line itself
    return x, y, weight / weight.sum(axis=1, keepdims=True)


def spread_over(polygon: shapely.Geometry, count: int = 2000) -> np.ndarray:
    """About `count` points that sample a polygon evenly, as rows of x and y."""
    west, south, east, north = polygon.bounds
    step = max(np.sqrt(polygon.area / count), np.sqrt((east - west) * (north - south) / 1e5), 1.0)
    x, y = np.meshgrid(np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step))
    inside = shapely.contains_xy(polygon, x, y)
    if not inside.any():
        return shapely.get_coordinates(polygon.representative_point())
    return np.stack([x[inside], y[inside]], axis=1)


class Corridors:
    """Finds the paths that hold buildings, roads and cells, and where along them they lie."""

    def __init__(self, dem: Raster, paths: Sequence[AvalanchePath], outlines: Sequence[shapely.Geometry]):
        self.dem, self.paths, self.outlines = dem, paths, np.array(outlines, object)
        self._stations = [KDTree(path.points(path.bed.distance)) for path in paths]
        self._bounds = [dem.grid.window_around(outline.bounds) for outline in outlines]
        self.cells = lru_cache(maxsize=4)(self._cells)  # each map of a study asks for the same windows

    def buildings(self, footprints: np.ndarray) -> Members:
        """Each building on the DEM, at its upstream edge."""
        tree, parts = shapely.STRtree(footprints), []
        for number, outline in enumerate(self.outlines):
            held = np.sort(tree.query(outline, "intersects"))
            held = held[self._on_dem(shapely.get_coordinates(shapely.point_on_surface(footprints[held])))]
            corners, owner = shapely.get_coordinates(footprints[held], return_index=True)
            edge = np.full(len(held), len(self.paths[number].bed))
            np.minimum.at(edge, owner, self.nearest_cell(number, corners))
            parts.append((held, number, edge))
        return Members.gather(parts)

    def roads(self, lines: np.ndarray) -> tuple[Members, np.ndarray]:
        """Points along the segments, and the share of its segment that each stands for."""
        near = np.unique(shapely.STRtree(lines).query(self.outlines, "intersects")[1])
        counts = np.maximum(np.ceil(shapely.length(lines[near]) / _ROAD_STEP_M), 1).astype(int)
        segment, share = np.repeat(near, counts), np.repeat(1 / counts, counts)
        place = (np.arange(len(segment)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) * share
        points = shapely.line_interpolate_point(lines[segment], place, normalized=True)
        xy, tree = shapely.get_coordinates(points), shapely.STRtree(points)
        on_dem, parts = self._on_dem(xy), []
        for number, outline in enumerate(self.outlines):
            held = np.sort(tree.query(outline, "intersects"))
            held = held[on_dem[held]]
            parts.append((held, number, self.nearest_cell(number, xy[held])))
        members = Members.gather(parts)
        return members._replace(element=segment[members.element]), share[members.element]

    def _cells(self, window: Window) -> Members:
        """The DEM's cells in a window, by their flat index in it."""
        grid, parts = self.dem.grid, []
        shared = {n: part for n, bounds in enumerate(self._bounds) if (part := bounds.clipped(window)).size}
        ground = np.isfinite(self.dem.read(window)) if shared else np.empty((0, 0))
        for number, part in shared.items():
            inside = np.zeros(part.shape, np.uint8)
            burn_into(inside, [(self.outlines[number], 1)], grid.part(part).transform)
            rows, cols = np.nonzero(np.logical_and(inside, ground[part.within(window)]))
            rows, cols = rows + part.top, cols + part.left
            flat = (rows - window.top) * window.shape[1] + cols - window.left
            parts.append(
                (flat, number, self.nearest_cell(number, np.stack(grid.centres(rows, cols), axis=1)))
            )
        return Members.gather(parts)

    def _on_dem(self, xy: np.ndarray) -> np.ndarray:
        return np.isfinite(self.dem.at(xy[:, 0], xy[:, 1]))

    def nearest_cell(self, number: int, xy: np.ndarray) -> np.ndarray:
        path = self.paths[number]
        cell = self._stations[number].query(xy)[1]
        end = np.array(path.profile.length)
        past = (xy - path.points(end)) @ path.headings(end) > path.bed.cell_size
        return cell + (past & (cell == len(path.bed) - 1))
