"""Flaws of a DEM that cannot be mended: roofs and trees on it, and large holes under buildings."""

import numpy as np
import shapely
from scipy import ndimage

from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.site.terrain.repeats import sample_windows

_STOREY_M = 2.5
_MOST_SAMPLED = 60  # buildings
_FINEST_SHOWING_WALLS_M, _COARSEST_SHOWING_ROOFS_M = 2.5, 10.0
_AROUND_M = 12.0  # from the middle of a house or a crown to the ground beside it
_GENTLE = 0.7  # the slope of that ground; crags stand on steeper
_LEAST_BLOCK_SHARE = 0.001  # of the DEM
_HOLE_WITHIN_M = 200.0
_DIRECTIONS = np.array([(1, 0), (0, 1), (0.707, 0.707), (0.707, -0.707)])


def check_is_bare_ground(dem: Raster, name: str) -> None:
    """Houses and crowns have a wall on every side, which hardly any rock on gentle ground has."""
    size, cells, blocks = dem.grid.cell_size, 0, 0
    if size > _FINEST_SHOWING_WALLS_M:
        return
    reach, stride = round(_AROUND_M / size), max(round(3 / size), 1)
    rays = np.rint(_DIRECTIONS[:, None] * np.arange(-reach, reach + 1)[:, None]).astype(int)
    for window in sample_windows(dem.grid):
        heights = dem.read(window.padded(reach))
        rows, cols = (axis.reshape(-1, 1) + reach for axis in np.indices(window.shape)[:, ::stride, ::stride])
        first, last = (heights[rows + rays[:, end, 0], cols + rays[:, end, 1]] for end in (0, -1))
        stands_out = (heights[rows, cols] - (first + last) / 2 > _STOREY_M).all(axis=1)
        chosen = stands_out & (np.abs(first - last) < 2 * _AROUND_M * _GENTLE).all(axis=1)
        sections = heights[rows[chosen, None] + rays[..., 0], cols[chosen, None] + rays[..., 1]]
        rises, wall = np.diff(sections, axis=2), max(_STOREY_M, 1.5 * size)
        is_walled = (rises[..., :reach] > wall).any(axis=2) & (rises[..., reach:] < -wall).any(axis=2)
        cells, blocks = (
            cells + int(np.isfinite(first + last).all(axis=1).sum()),
            blocks + is_walled.all(1).sum(),
        )
    if blocks > max(_LEAST_BLOCK_SHARE * cells, 3):
        _warn_of_surface(name)


def check_under_buildings(dem: Raster, footprints: np.ndarray, name: str) -> None:
    drawn = footprints[shapely.area(footprints) > 0]
    middles = shapely.get_coordinates(shapely.centroid(drawn))
    is_known = np.isfinite(dem.at(*middles.T))
    if dem.grid.cell_size <= _COARSEST_SHOWING_ROOFS_M:
        houses, tree = drawn[is_known & (shapely.area(drawn) > 40)], shapely.STRtree(drawn)
        rises = np.array([_rise_m(dem, house, tree) for house in _some(houses)])
        if np.sum(rises > _STOREY_M) > np.isfinite(rises).sum() / 2:
            _warn_of_surface(name)
    in_extent = shapely.contains_xy(shapely.box(*dem.grid.bounds), *middles.T)
    if any(_is_in_hole(dem, x, y) for x, y in _some(middles[in_extent & ~is_known])):
        warn(
            "dem-holes-under-buildings",
            Rank.ALARM,
            f"{name}: buildings stand in holes of nodata that are too large to span, and were not assessed. "
            "Fill the holes (in QGIS, Raster > Analysis > Fill nodata).",
            layer=name,
            setting="layers.dem",
        )


def _warn_of_surface(name: str) -> None:
    warn(
        "dem-surface-model",
        Rank.ALARM,
        f"{name} seems to be a surface model: roofs or trees stand on it. Their walls and edges pass for "
        "cliffs, and stop blocks and snow. Use the terrain model of the bare ground (DTM, DGM or MNT).",
        layer=name,
        setting="layers.dem",
    )


def _some(items: np.ndarray) -> np.ndarray:
    return items[:: len(items) // _MOST_SAMPLED + 1]


def _rise_m(dem: Raster, house: shapely.Geometry, all_houses: shapely.STRtree) -> float:
    """Of its middle, above the plane of the open ground around it."""
    ring = shapely.buffer(house, 2 + dem.grid.cell_size, quad_segs=2).boundary
    around = shapely.line_interpolate_point(ring, np.arange(24) / 24, normalized=True)
    around = np.delete(around, all_houses.query(around, "dwithin", 1)[0])
    points = shapely.get_coordinates([house.point_on_surface(), *around])
    heights, offsets = dem.interpolate(*points.T), points - points[0]
    ground = np.flatnonzero(np.isfinite(heights[1:])) + 1
    if len(ground) < 8:
        return np.nan
    plane = np.linalg.lstsq(np.c_[np.ones(len(ground)), offsets[ground]], heights[ground])[0]
    return float(heights[0] - plane[0])


def _is_in_hole(dem: Raster, x: float, y: float) -> bool:
    """Whether data lie all around, and not only to one side as at the rim of a clipped DEM."""
    reach = round(_HOLE_WITHIN_M / dem.grid.cell_size)
    voids = ndimage.label(np.isnan(dem.read(dem.grid.window_around((x, y, x, y)).padded(reach))))[0]
    return voids[reach, reach] not in np.r_[voids[0], voids[-1], voids[:, 0], voids[:, -1]]
