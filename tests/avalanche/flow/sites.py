"""The 2-D solver on the ISeeSnow cases and on two real avalanches, for tests and benchmarks."""

import math
from dataclasses import replace
from typing import NamedTuple

import geopandas
import numpy as np
import pandas as pd
import shapely
from shapely import affinity

from gisrisk.avalanche.flow.friction import SwissTable, Voellmy
from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.flow.run import DESIGN, simulate
from gisrisk.avalanche.flow.slab import slab_in
from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn, look_up
from gisrisk.io.rasters import read_onto
from gisrisk.site.cover.model import Cover
from gisrisk.site.terrain.dem import read_dem

ISEESNOW = {
    "IdealizedTopo": Voellmy(0.4, 2000),
    "RealTopo": Voellmy(0.2, 2000),
    "CoulombOnly": Voellmy(0.4, math.inf),
}
ISEESNOW_SLAB_M = 1.5


def shape_in(path, layer=None):
    return shapely.force_2d(geopandas.read_file(path, layer=layer).union_all())


def iou(first, second):
    return (first & second).sum() / (first | second).sum()


def turned(dem, degrees, cell_size):
    """The terrain turned about its middle, on a grid of its own, and the function that turns a shape so."""
    west, south, east, north = dem.grid.bounds
    middle, reach = ((west + east) / 2, (south + north) / 2), math.hypot(east - west, north - south) / 2
    side = math.ceil(2 * reach / cell_size)
    grid = Grid(middle[0] - reach, middle[1] + reach, cell_size, side, side)
    x, y = turned_points(*grid.centres(*np.indices(grid.shape)), -degrees, middle)
    return Raster.from_array(dem.interpolate(x, y), grid), middle


def turned_points(x, y, degrees, middle):
    points = (x - middle[0] + 1j * (y - middle[1])) * np.exp(1j * np.radians(degrees))
    return points.real + middle[0], points.imag + middle[1]


class Score(NamedTuple):
    iou: float
    runout_m: float
    peak_speed: float
    peak_depth: float


class Case:
    def __init__(self, data, name):
        folder = data / "sites" / "iseesnow" / name
        self.dem, self.friction = read_dem(folder / "dem.tif"), ISEESNOW[name]
        self.release, self.line = shape_in(folder / "release.gpkg"), shape_in(folder / "line.gpkg")
        self.codes = pd.read_csv(folder / "codes.csv")
        counts = read_onto(folder / "reach_count.tif", self.dem.grid).values
        self.reached = counts >= len(self.codes) / 2

    def flow(self, dem, release, cell_size, rules=DESIGN):
        ground = Ground(dem, cell_size, entrainment=0)
        return simulate(ground, slab_in(release, ground.grid, ISEESNOW_SLAB_M), self.friction, rules)

    def score(self, cell_size=5, degrees=0):
        """Against the cells that at least half of the codes reach."""
        dem, middle = turned(self.dem, degrees, cell_size) if degrees else (self.dem, (0, 0))
        flow = self.flow(dem, affinity.rotate(self.release, degrees, middle), cell_size)
        x, y = self.dem.grid.centres(*np.indices(self.dem.grid.shape))
        reached = flow.raster("velocity").at(*turned_points(x, y, degrees, middle)) > 0
        runout = shapely.line_locate_point(self.line, shapely.points(x[reached], y[reached])).max()
        return Score(iou(reached, self.reached), runout, flow.velocity.max(), flow.depth.max())


def wooded(forest, grid):
    """The project's forest inside a shape, and open ground around it."""
    classes = pd.DataFrame({"forest": [0, 1], "xi_max": [np.nan, 400], "mu_add": [0, 0.02]})
    return Cover(look_up(burn(np.array([forest]), grid), np.array([1]), gap=0), classes)


def real_event(data, name, thickness_m, cell_size=5, entrainment=0.3, period=100, rules=DESIGN):
    """With the Swiss table and the mapped forest. Erodible snow lies where it was mapped, or everywhere."""
    folder = data / "sites" / name
    dem, layers = read_dem(folder / "dem.tif"), folder / "event.gpkg"
    ground = Ground(dem, cell_size, wooded(shape_in(layers, "forest"), dem.grid), entrainment)
    if name == "arzl_2019":
        track = burn(np.array([shape_in(layers, "entrainment")]), ground.grid)
        ground = replace(ground, entrainment=look_up(track, np.array([entrainment]), gap=0))
    slab = slab_in(shape_in(layers, "release"), ground.grid, thickness_m)
    return simulate(ground, slab, SwissTable(period), rules)


def popeletzbach_iou(data, **options):
    flow = real_event(data, "popeletzbach", 1.0, **options)
    outline = shape_in(data / "sites/popeletzbach/event.gpkg", "observed")
    return iou(flow.raster("velocity").values > 0, burn(np.array([outline]), flow.grid).values == 0)


def arzl_overshoot_m(data, **options):
    """How much farther from the release the flow ends than the real one did."""
    flow, layers = real_event(data, "arzl_2019", 1.76, **options), data / "sites/arzl_2019/event.gpkg"
    start, stop = shape_in(layers, "release").centroid, shape_in(layers, "observed_stop")
    return start.distance(shapely.points(*flow.grid.centres(flow.rows, flow.cols))).max() - start.distance(
        stop
    )
