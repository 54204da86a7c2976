"""Fills the narrow gaps between the tracks of simulated blocks, which other blocks would fill."""

import math

import numpy as np
from scipy import ndimage

from gisrisk.core.grid import Window
from gisrisk.core.raster import Raster
from gisrisk.rockfall.campaign.maps import SLOPE_WIDTH_M

_WIDEST_GAP_M = 60.0


def swept_ground(passing: Raster, dem: Raster) -> Raster:
    """1 where a block came, and in the gaps. A crest that stands above the tracks beside it is no gap."""
    radius = _gap_radius(dem)

    def read(window: Window) -> np.ndarray:
        outer = window.padded(2 * math.ceil(radius) + 1)
        came, heights = passing.read(outer) > 0, dem.read(outer)
        if not came.any():
            return np.zeros(window.shape, np.float32)
        is_near = ndimage.distance_transform_edt(~came) <= radius
        is_enclosed = is_near if is_near.all() else ndimage.distance_transform_edt(is_near) > radius
        is_below = heights <= _greatest_within(np.where(came, heights, -np.inf), radius)
        return (came | is_enclosed & is_below)[window.within(outer)].astype(np.float32)

    return Raster(passing.grid, read).cached()


def energy_with_gaps_filled(energy: Raster, window: Window) -> np.ndarray:
    """A cell that no block happened to cross takes the greatest energy within half a slope width.

    Farther into a gap, it takes that of the nearest track. Elsewhere it has 0.
    """
    reach, radius = max(round(SLOPE_WIDTH_M / 2 / energy.grid.cell_size), 1), _gap_radius(energy)
    outer = window.padded(math.ceil(radius) + reach)
    own = energy.read(outer)
    is_missed = np.isnan(own)
    if is_missed.all():
        return np.zeros(window.shape, np.float32)
    beside = ndimage.maximum_filter(np.nan_to_num(own), 2 * reach + 1)
    away, nearest = ndimage.distance_transform_edt(is_missed, return_indices=True)
    from_nearest = np.where(away <= radius, own[tuple(nearest)], 0)
    return np.where(is_missed, np.maximum(beside, from_nearest), own)[window.within(outer)]


def _gap_radius(raster: Raster) -> float:
    """In cells. The half takes in those that a circle passes through."""
    return max(_WIDEST_GAP_M / 2 / raster.grid.cell_size, 1) + 0.5


def _greatest_within(values: np.ndarray, radius: float) -> np.ndarray:
    """Three rectangles stand for the disc, since a filter is fast only along the axes."""
    angles = np.radians([22.5, 45, 67.5])
    sizes = 2 * (radius * np.column_stack([np.sin(angles), np.cos(angles)])).astype(int) + 1
    return np.max([ndimage.maximum_filter(values, tuple(size)) for size in sizes], axis=0)
