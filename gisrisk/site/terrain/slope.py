"""Slope and shading of a DEM."""

import numpy as np

from gisrisk.core.grid import Window
from gisrisk.core.raster import Raster


def gradient(dem: Raster, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """The rise toward the east and toward the north (Horn 1981). NaN on and beside nodata."""
    z = dem.read(window.padded(1))
    across, down = z[:, 2:] - z[:, :-2], z[:-2] - z[2:]
    scale = np.where(np.isnan(z[1:-1, 1:-1]), np.nan, 1 / (8 * dem.grid.cell_size)).astype(np.float32)
    east = (across[:-2] + 2 * across[1:-1] + across[2:]) * scale
    north = (down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]) * scale
    return east, north


def slope(dem: Raster) -> Raster:
    return Raster(dem.grid, lambda window: np.degrees(np.arctan(np.hypot(*gradient(dem, window)))), "degree")


def cliff_angle_deg(cell_size_m: float) -> float:
    """A coarser DEM flattens cliffs: they begin at 55° on 1 m cells, and at 46° on 10 m (unconfirmed)."""
    return round(55 * cell_size_m**-0.075, 1)


def hillshade(dem: Raster) -> Raster:
    """0 in shade to 1 in full light, which comes from the north-west at 45°."""

    def read(window: Window) -> np.ndarray:
        east, north = gradient(dem, window)
        return np.clip((0.5 * east - 0.5 * north + 0.7071) / np.sqrt(1 + east**2 + north**2), 0, 1)

    return Raster(dem.grid, read)
