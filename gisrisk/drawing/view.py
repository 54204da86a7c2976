"""What a map shows: its extent, and rasters and layers cut down to what can be seen."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.grid import Bounds, Grid, Window
from gisrisk.core.raster import Raster
from gisrisk.site.terrain.slope import hillshade

_TILE = 1024


def round_down(value: float, steps: tuple[float, ...] = (1, 2, 5)) -> float:
    """The largest of `steps`, times a power of ten, that is not above `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max((step for step in steps if step * power <= value), default=steps[0])


def placed(layer: gpd.GeoDataFrame | None, crs: CRS | None) -> gpd.GeoDataFrame | None:
    """The rows of a layer that can be drawn, in the DEM's CRS; None if there is none."""
    if layer is None:
        return None
    if layer.crs is not None and crs is not None:
        layer = layer.to_crs(crs)
    layer = layer[np.isfinite(layer.bounds.to_numpy()).all(axis=1)]
    return layer if len(layer) else None


def centres(layer: gpd.GeoDataFrame) -> np.ndarray:
    bounds = layer.bounds.to_numpy()
    return (bounds[:, :2] + bounds[:, 2:]) / 2


def framed(bounds: Bounds, grid: Grid, margin_m: float, aspect: tuple[float, float] = (1.0, 1.8)) -> Bounds:
    """`bounds` with a margin, widened to a width over height within `aspect`, and kept on the grid."""
    first, last = np.reshape(grid.bounds, (2, 2))
    low, high = np.clip(np.reshape(bounds, (2, 2)) + np.array([[-margin_m], [margin_m]]), first, last)
    width, height = np.maximum(high - low, np.minimum(2 * margin_m + grid.cell_size, last - first))
    size = np.array([max(width, height * aspect[0]), max(height, width / aspect[1])])
    start = np.clip((low + high - size) / 2, first, np.maximum(last - size, first))
    start = np.where(size > last - first, (first + last - size) / 2, start)
    return (*start.tolist(), *(start + size).tolist())


@dataclass(frozen=True)
class View:
    """A rectangle of ground, seen at about `pixels` along its longer side."""

    dem: Raster
    bounds: Bounds
    pixels: int = 1000

    @property
    def size(self) -> tuple[float, float]:
        return self.bounds[2] - self.bounds[0], self.bounds[3] - self.bounds[1]

    @cached_property
    def _step(self) -> int:
        return max(1, round(max(self.size) / self.pixels / self.dem.grid.cell_size))

    @cached_property
    def _window(self) -> Window:
        grid = self.dem.grid
        return grid.window_around(self.bounds).padded(self._step).clipped(grid.window)

    @cached_property
    def grid(self) -> Grid:
        """The grid of what `highest`, `heights` and `relief` give."""
        fine = self.dem.grid.part(self._window)
        rows, cols = (math.ceil(count / self._step) for count in fine.shape)
        return replace(fine, cell_size=fine.cell_size * self._step, rows=rows, cols=cols)

    def highest(self, raster: Raster) -> np.ndarray:
        """The greatest value under each pixel, so that a narrow track never drops out of sight."""
        step, (top, left, _, _) = self._step, self._window
        values = np.empty(self.grid.shape, np.float32)
        for tile in self.grid.tiles(max(_TILE // step, 1)):
            corners = np.array([top, left] * 2) + step * np.array(tile)
            fine = raster.read(Window(*corners.tolist()))
            rows = np.fmax.reduce(fine.reshape(tile.shape[0], step, -1), axis=1)
            values[tile.slices] = np.fmax.reduceat(rows, np.arange(0, rows.shape[1], step), axis=1)
        return values

    @cached_property
    def heights(self) -> np.ndarray:
        return self.highest(self.dem)

    @cached_property
    def relief(self) -> np.ndarray:
        """A pale hillshade, as bytes; white where the DEM has no data."""
        rimmed = np.pad(self.heights, 1, mode="reflect", reflect_type="odd")
        shade = hillshade(Raster.from_array(rimmed, self.grid.part(self.grid.window.padded(1)))).values[
            1:-1, 1:-1
        ]
        if np.isnan(shade).all():
            return np.full(shade.shape, 255, np.uint8)
        # Centred on the usual shade, so that a valley side that faces away from the light is not murky.
        grey = 208 + 48 * np.tanh(2.4 * (shade - np.nanmean(shade)) + 0.15)
        return np.fmin(grey, 255).astype(np.uint8)

    def clip(self, geometries: np.ndarray | gpd.GeoSeries) -> np.ndarray:
        """Geometries cut a little outside the view, without the vertices that cannot be seen."""
        shapes, pixel = np.array(geometries, object), max(self.size) / self.pixels
        frame = shapely.box(*self.bounds).buffer(10 * pixel).envelope
        near = shapely.intersects(shapely.envelope(shapes), frame)
        # Small features are left whole: a user's footprint need not be valid.
        large = near & (shapely.get_num_coordinates(shapes) > 40) & shapely.is_valid(shapes)
        simple = shapely.simplify(
            shapely.clip_by_rect(shapes[large], *frame.bounds), pixel / 3, preserve_topology=False
        )
        shapes[large] = simple
        return shapes[near & ~shapely.is_empty(shapes)]


def strokes(geometries: np.ndarray) -> list[np.ndarray]:
    """The vertices of each line and ring. Holes run against their shells."""
    parts = shapely.get_parts(shapely.get_parts(shapely.orient_polygons(geometries)))
    lines = np.concatenate([shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1]])
    lines = lines[~shapely.is_empty(lines)]
    ends = np.cumsum(shapely.get_num_coordinates(lines))
    return np.split(shapely.get_coordinates(lines), ends[:-1]) if len(lines) else []


def footprints(layer: gpd.GeoDataFrame) -> np.ndarray:
    """A building given as a point is drawn as a square of 10 m."""
    shapes = layer.geometry.to_numpy().copy()
    points = shapely.get_dimensions(shapes) == 0
    shapes[points] = shapely.buffer(shapes[points], 5, cap_style="square")
    return shapes
