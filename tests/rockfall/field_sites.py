"""Blocks dropped as in the field experiments, and what was measured there."""

import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import gisrisk
from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.campaign.sampling import Allocation
from gisrisk.rockfall.kernel.state import END, LANDED, STOPPED
from gisrisk.rockfall.sources.find import find_sources
from gisrisk.site.cover.model import Cover
from gisrisk.site.cover.terrain import with_cliffs
from gisrisk.site.terrain.profile import Profile
from gisrisk.study.load import load_site
from tests.benchmarks.measure import ginzling
from tests.rockfall.campaign.test_run import maps_of
from tests.slopes import (
    CLIFF_FOOT_M,
    Slope,
    campaign,
    ends,
    ground,
    plane_profile,
    reference_profile,
    uniform_cover,
    whole_log,
)

SCREE_VOLUMES_M3 = (0.02, 0.1, 0.3, 1, 3, 10)
_AUTHUME_PADDING = 60


class Stops(NamedTuple):
    """Where blocks lie, in metres from where they were released."""

    east: np.ndarray
    north: np.ndarray

    @property
    def runout(self):
        return np.hypot(self.east, self.north)

    def bearings(self):
        """In degrees from their mean, of those beyond 30 m."""
        ways = (self.east + 1j * self.north)[self.runout > 30]
        return np.degrees(np.angle(ways / ways.mean()))


def _read_dem(path):
    with warnings.catch_warnings(action="ignore"):
        return gisrisk.read_dem(path)


def _stops(dem, cover, releases, blocks, **physics):
    """`releases` has each real block's x, y, volume and density. It is dropped `blocks` times in its cell."""
    offsets = []
    for seed, (x, y, volume, density) in enumerate(releases):
        row, col = dem.grid.cells_at(x, y)
        cell = [row * dem.grid.cols + col]
        dropped = campaign(dem, cover, cell, volume, seed=seed, density_kg_m3=density, **physics)
        offsets.append(np.subtract(to_map(dem.grid, ends(dropped, blocks)), [[x], [y]]))
    return Stops(*np.concatenate(offsets, axis=1))


def tschamut(data, law, blocks=100):
    """Observed and simulated stops."""
    folder = data / "sites" / "tschamut"
    dem, runs = _read_dem(folder / "terrain.asc"), pd.read_csv(folder / "observed_deposition.csv")
    volume = 4 / 3 * np.pi * runs["radius_m"] ** 3
    releases = np.column_stack([runs["release_x_m"], runs["release_y_m"], volume, runs["mass_kg"] / volume])
    observed = Stops(*(runs[["x_m", "y_m"]].to_numpy() - releases[:, :2]).T)
    return observed, _stops(dem, uniform_cover(dem.grid, ground()), releases, blocks, law=law)


def authume(data, law, blocks=100):
    """Observed and simulated stops. The quarry's floor is carried on past the DEM, for the long runs."""
    folder = data / "sites" / "authume"
    dem, runs = _read_dem(folder / "dem.tif"), pd.read_csv(folder / "observed_stops.csv")
    zones, legend = _read_dem(folder / "zones.tif").values, pd.read_csv(folder / "legend.csv")
    size, pad = dem.grid.cell_size, _AUTHUME_PADDING
    grid = Grid(
        dem.grid.west - pad * size, dem.grid.north + pad * size, size, *np.add(dem.grid.shape, 2 * pad)
    )

    def padded(values):
        known = pd.DataFrame(values).ffill(axis=1).bfill(axis=1).ffill().bfill().to_numpy()
        return Raster.from_array(np.pad(known, pad, mode="edge"), grid)

    classes = pd.concat([ground(name) for name in legend["class"]], ignore_index=True)
    cover = Cover(padded(np.where(zones > 0, np.searchsorted(legend["code"], zones), np.nan)), classes)
    releases = [(run.release_x, run.release_y, run.mass_kg / 2600, 2600) for run in runs.itertuples()]
    observed = Stops(*(runs[["x", "y"]].to_numpy() - runs[["release_x", "release_y"]].to_numpy()).T)
    return observed, _stops(padded(dem.values), cover, releases, blocks, law=law, drop_height_m=5)


def chant_sura(data, law, blocks=300):
    """The observed table, with the simulated mean speed and median height over time in each zone."""
    folder, volume = data / "sites" / "chant_sura", 0.3
    points, zones = pd.read_csv(folder / "profile_rebuilt.csv"), pd.read_csv(folder / "observed_zones.csv")
    profile = Profile((points["x"] - points["x"][0]).to_numpy(), points["z"].to_numpy())
    slope = Slope(profile, 1.0, start_m=-points["x"][0], half_width=120)
    log = whole_log(slope.campaign(ground(), volume=volume, law=law), blocks, every_step=True)
    before, after = log[:-1], log[1:]
    rise = (after["height"] - after["drop"]) - (before["height"] - before["drop"])
    speed = (before["speed"] + after["speed"]) / 2
    seconds = np.hypot(after["run"] - before["run"], rise) / np.maximum(speed, 0.1)
    radius = np.cbrt(0.75 * volume / np.pi)
    # The experiment measured from the ground to the centre of a block on a slope of 37°.
    height = (before["height"] + after["height"]) / 2 - radius + radius / np.cos(np.radians(37))
    altitude = zones["z_from"][0] - after["drop"]
    for row, zone in zones.iterrows():
        inside = (before["stratum"] == after["stratum"]) & (altitude <= zone.z_from) & (altitude > zone.z_to)
        zones.loc[row, "speed"] = np.average(speed[inside], weights=seconds[inside])
        zones.loc[row, "height"] = np.quantile(
            height[inside], 0.5, weights=seconds[inside], method="inverted_cdf"
        )
    return zones


def _speeds_after(length_m, cover, volume, law, blocks):
    """Of the blocks that get this far down a plane of 38°."""
    slope = Slope(plane_profile(38, length_m), 2.0, start_m=10, half_width=length_m)
    log = whole_log(slope.campaign(cover, volume=volume, law=law), blocks, every_step=True)
    past = log[slope.distance_at(*to_map(slope.grid, log)) - 10 >= length_m * np.cos(np.radians(38))]
    return past["speed"][np.unique(past["stratum"], return_index=True)[1]]


def vaujany(stems_per_ha, law, blocks=4000, volume=0.49, rn=0.33):
    """The share of blocks that pass 223 m of slope, and their mean speed there."""
    stand = {"stems_per_ha": stems_per_ha, "dbh_cm": 31, "dbh_sd_cm": 15}
    cover = ground("forest", rg70=0.03, rg20=0.08, rg10=0.15, rn=rn, **stand)
    speeds = _speeds_after(223, cover, volume, law, blocks)
    return len(speeds) / blocks, speeds.mean()


def scree_speeds(law, blocks=1000):
    """The mean speed after 150 m of bare scree, for each of SCREE_VOLUMES_M3."""
    scree = ground("scree", stems_per_ha=0)
    return np.array([_speeds_after(150, scree, volume, law, blocks).mean() for volume in SCREE_VOLUMES_M3])


@cache
def _ginzling(data, default, sources):
    """The land as a study's blocks meet it, and its source cells."""
    content = ginzling(data, sources=sources)
    content["landcover"]["default"] = default
    with warnings.catch_warnings(action="ignore"):
        site = load_site(gisrisk.Study.from_dict(content))
        found = find_sources(sources, site.dem, site.cover)
    return site.dem, with_cliffs(site.cover, found.raster(site.dem.grid), site.cover), found.cells


def observed_reaches(data):
    return pd.read_csv(data / "sites" / "reach_angles" / "events.csv")


def ginzling_stops(data, law, volume, sources, default="grassland", blocks=1):
    """The drop and the straight reach of the blocks that stop on the DEM."""
    dropped, found = campaign(*_ginzling(data, default, sources), volume, law=law), []
    grid = dropped.landscape.dem.grid
    for log, strata in dropped.trace(Allocation.even(dropped.population, blocks), every_step=False):
        stops = log[(log["kind"] == END) & (log["element"] == STOPPED)]
        source = strata[stops["stratum"]]
        reach = np.hypot(*np.subtract(to_map(grid, stops), grid.centres(source["row"], source["col"])))
        found.append([stops["drop"], reach])
    return np.concatenate(found, axis=1)


def _lie_as_the_real_stops(drop, reach):
    return (reach >= 20) & (reach <= 472) & (drop > 15)


def ginzling_reach_angles(data, law, default="grassland", blocks=4):
    """Of blocks of 1 m³ from over 55°."""
    drop, reach = ginzling_stops(data, law, 1.0, 55.0, default, blocks)
    return np.degrees(np.arctan2(drop, reach))[_lie_as_the_real_stops(drop, reach)]


def ginzling_reaches(data, law, default, blocks=0.5):
    """The same along the blocks' tracks, with the area under each over its squared drop, as observed."""
    log = whole_log(campaign(*_ginzling(data, default, 55.0), 1.0, law=law), blocks, every_step=True)
    block, last = log["stratum"], log[log["kind"] == END]
    strips = np.diff(log["run"]) * (last["drop"][block[1:]] - (log["drop"][1:] + log["drop"][:-1]) / 2)
    area = np.bincount(block[1:], strips * (np.diff(block) == 0))
    kept = (last["element"] == STOPPED) & _lie_as_the_real_stops(last["drop"], last["run"])
    drop, run = last["drop"][kept], last["run"][kept]
    return pd.DataFrame(
        {"normalised_area": area[kept] / drop**2, "reach_angle_deg": np.degrees(np.arctan2(drop, run))}
    )


def steeper_than_observed(reaches, observed):
    """Each reach angle, less the median of the real stops below a profile of the same shape."""
    medians = observed.groupby(pd.qcut(observed["normalised_area"], 15), observed=True).median()
    area = reaches["normalised_area"]
    usual = np.interp(area, medians["normalised_area"], medians["reach_angle_deg"])
    return (reaches["reach_angle_deg"] - usual)[area.between(*medians["normalised_area"].iloc[[0, -1]])]


def ginzling_effort(data, law, blocks=1000):
    """Landings and kernel steps for each block of 1 m³."""
    dem, cover, cells = _ginzling(data, "grassland", 55.0)
    cells = cells[:: max(len(cells) // blocks, 1)]
    log = whole_log(campaign(dem, cover, cells, 1.0, law=law), 1, every_step=True)
    return np.sum(log["element"] == LANDED) / len(cells), len(log) / len(cells)


def steyrtal_height(data, law, name, cell, blocks=60_000):
    """The 95 % passing height of 0.3 m³, as its median over the well-visited slopes of 33 to 40°."""
    fine = _read_dem(data / "sites" / "steyrtal" / "dem.tif")

    def coarsened(side):
        rows, cols = np.array(fine.grid.shape) // 10 * (10 // side)
        return fine.values[: rows * side, : cols * side].reshape(rows, side, cols, side).mean(axis=(1, 3))

    def where(low_deg, high_deg):
        """The same ground whatever the cells: its slope is that over 10 m."""
        slope = np.degrees(np.arctan(np.hypot(*np.gradient(coarsened(10), 10.0))))
        return np.kron((slope > low_deg) & (slope < high_deg), np.ones((10 // cell, 10 // cell), bool))

    heights = coarsened(cell)
    grid = Grid(fine.grid.west, fine.grid.north, float(cell), *heights.shape)
    cells = np.flatnonzero(where(50, 90))
    cells = np.unique(np.random.default_rng(0).choice(cells, blocks))
    cover = uniform_cover(grid, ground(name, stems_per_ha=0))
    maps = maps_of(
        campaign(Raster.from_array(heights, grid), cover, cells, 0.3, law=law), blocks / len(cells)
    )
    visited = where(33, 40) & (maps.rasters()["passages"].values >= 20 * cell)
    return float(np.median(maps.height(0.95).values[visited]))


def reference_stop(name, law, cell=5.0, heading=0.0, blocks=5000):
    """The median, in metres from the top of the cliff."""
    slope = Slope(reference_profile(), cell, heading, half_width=250)
    return np.median(slope.runouts(slope.campaign(ground(name), CLIFF_FOOT_M, law=law), blocks))


def sample_findings(law, blocks_per_cell=190):
    """Risk by volume class today, with no forest, and with grassland for vineyard."""
    scenarios = [{"name": key, "replace": {key: "grassland"}} for key in ("forest", "vineyard")]
    changes = {"avalanche": None, "option": [], "scenario": scenarios, "forest_value": False}
    changes |= {
        "rockfall.blocks_per_cell": blocks_per_cell,
        "rockfall.physics.law": law,
        "zoning.method": "frequency",
    }
    result = gisrisk.run(gisrisk.Study.from_file("sample_data/study.toml", changes))
    variants = [result, result.scenarios["forest"], result.scenarios["vineyard"]]
    return [variant.tables["rockfall/risk_by_volume"]["risk_m2_per_year"].to_numpy() for variant in variants]
