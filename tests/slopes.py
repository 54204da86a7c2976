"""Made-up terrain, and a short way to drop blocks on it."""

import numpy as np
import pandas as pd

from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.rockfall.campaign.chunk import Physics
from gisrisk.rockfall.campaign.ground import Landscape, to_map
from gisrisk.rockfall.campaign.obstacles import Obstacles
from gisrisk.rockfall.campaign.run import Campaign
from gisrisk.rockfall.campaign.sampling import Allocation, populate
from gisrisk.rockfall.kernel.state import END
from gisrisk.rockfall.settings import BlockPhysics
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.volumes import CROLLES, class_edges
from gisrisk.site.cover.legend import builtin_classes
from gisrisk.site.cover.model import Cover
from gisrisk.site.terrain.profile import Profile

CLIFF_FOOT_M = 100 / np.tan(np.radians(70))
START_M = 15.0


def physics(**changes):
    return Physics(**{**BlockPhysics().model_dump(), **changes})


def ground(name="grassland", **changes):
    """One row of the class table."""
    return builtin_classes().query("name == @name").assign(**changes).reset_index(drop=True)


def reference_profile():
    """A 100 m cliff at 70°, 400 m of talus at 35°, 100 m of apron at 15°, then flat."""
    lengths, angles = np.array([100 / np.sin(np.radians(70)), 400, 100, 340]), np.radians([70, 35, 15, 0])
    distance, drop = np.cumsum(lengths * np.cos(angles)), np.cumsum(lengths * np.sin(angles))
    return Profile(np.r_[0, distance], 1000 - np.r_[0, drop])


def plane_profile(angle_deg, length_m):
    return Profile(np.array([0, length_m]), 1000 - np.array([0, length_m * np.tan(np.radians(angle_deg))]))


class Slope:
    """A profile drawn out sideways, that falls toward `heading_deg` (0 is east, 90 north).

    The map's origin is on the profile at `start_m`, in the middle of the source cell.
    """

    def __init__(self, profile, cell=5.0, heading_deg=0.0, start_m=START_M, half_width=400.0):
        self.heading, self.start_m = np.radians(heading_deg), start_m
        along = np.array([-start_m, -start_m, profile.length - start_m, profile.length - start_m])
        corner = (along + 1j * half_width * np.array([-1, 1, -1, 1])) * np.exp(1j * self.heading)
        left, top = int(-corner.real.min() // cell), int(corner.imag.max() // cell)
        rows, cols = top + 1 + int(-corner.imag.min() // cell), left + 1 + int(corner.real.max() // cell)
        self.grid = Grid(-(left + 0.5) * cell, (top + 0.5) * cell, cell, rows, cols)
        self.distance = self.distance_at(*self.grid.centres(*np.mgrid[:rows, :cols]))
        self.dem = Raster.from_array(np.interp(self.distance, profile.distance, profile.altitude), self.grid)
        self.source = top * cols + left

    def distance_at(self, x, y):
        return self.start_m + x * np.cos(self.heading) + y * np.sin(self.heading)

    def cover(self, below, cliff_to_m=-np.inf):
        index = Raster.from_array((self.distance >= cliff_to_m).astype(float), self.grid)
        return Cover(index, pd.concat([ground("cliff"), below], ignore_index=True))

    def campaign(self, below, cliff_to_m=-np.inf, **options):
        return campaign(self.dem, self.cover(below, cliff_to_m), [self.source], **options)

    def runouts(self, campaign, blocks):
        return self.distance_at(*to_map(self.grid, ends(campaign, blocks)))


def uniform_cover(grid, row):
    return Cover(Raster.from_array(np.zeros(grid.shape), grid), row)


def campaign(dem, cover, cells, volume=1.0, obstacles=None, seed=0, tiling=None, nearness=None, **changes):
    motion = physics(**changes)
    sources = Sources(np.sort(cells), np.full(len(cells), dem.grid.cell_size**2))
    population = populate(sources, class_edges(volume), CROLLES, motion.density_kg_m3)
    landscape = Landscape(dem, cover, obstacles or Obstacles.none(dem.grid, 0.0), nearness)
    return Campaign(landscape, population, motion, seed, tiling)


def whole_log(campaign, blocks, every_step=False):
    """The log of `blocks` a cell, with each block's entries together; `stratum` numbers the blocks."""
    logs, count = [], 0
    for log, _ in campaign.trace(Allocation.even(campaign.population, blocks), every_step):
        blocks_here, number = np.unique(
            log["stratum"].astype(np.int64) << 32 | log["draw"], return_inverse=True
        )
        log["stratum"] = count + number
        logs.append(log[np.argsort(number, kind="stable")])
        count += len(blocks_here)
    return np.concatenate(logs)


def ends(campaign, blocks):
    log = whole_log(campaign, blocks)
    return log[log["kind"] == END]
