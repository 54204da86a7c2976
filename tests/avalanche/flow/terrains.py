"""Made-up ground that can be turned against the grid. `s` runs down the slope, and `t` across it."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter
from shapely import affinity

from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.flow.slab import slab_in
from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from tests.avalanche.flow.sites import turned_points


@dataclass(frozen=True)
class Frame:
    cell_size: float = 5
    degrees: float = 0
    reach: float = 600

    @property
    def grid(self):
        side = round(2 * self.reach / self.cell_size)
        return Grid(-self.reach, self.reach, self.cell_size, side, side)

    def places(self, rows, cols):
        return turned_points(*self.grid.centres(rows, cols), -self.degrees, (0, 0))

    def dem(self, height):
        return Raster.from_array(height(*self.places(*np.indices(self.grid.shape))), self.grid)

    def ground(self, height, entrainment=0, **options):
        return Ground(self.dem(height), self.cell_size, entrainment=entrainment, **options)

    def shape(self, geometry):
        return affinity.rotate(geometry, self.degrees, (0, 0))

    def slab(self, top, foot, half_width, thickness):
        return slab_in(self.shape(shapely.box(top, -half_width, foot, half_width)), self.grid, thickness)

    def middle(self, flow, name, start, end):
        """`s` and a flow's values in the cells along the middle line, between two places."""
        s, t = self.places(*np.indices(self.grid.shape))
        chosen = (abs(t) <= self.cell_size) & (start <= s) & (s <= end)
        return s[chosen], flow.raster(name).values[chosen]


def incline(degrees):
    return lambda s, t: -np.tan(np.radians(degrees)) * s


def hillside(s, t):
    """A slope of 30° that eases into a plain at s = 0, between banks 300 m apart."""
    return np.tan(np.radians(30)) * (np.hypot(s, 30) - s) / 2 + np.maximum(abs(t) - 150, 0) ** 2 / 100


def rough_hillside(seed):
    def height(s, t):
        return hillside(s, t) + 30 * gaussian_filter(np.random.default_rng(seed).normal(size=s.shape), 2)

    return height
