"""Blocks on a profile. The 3-D kernel runs on the profile drawn out sideways, and holds them on its line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.core.sums import Sums
from gisrisk.core.work.runner import Runner
from gisrisk.rockfall.campaign.chunk import Physics
from gisrisk.rockfall.campaign.ground import Landscape
from gisrisk.rockfall.campaign.hits import ON_BARRIERS, sum_log
from gisrisk.rockfall.campaign.maps import CellMaps
from gisrisk.rockfall.campaign.obstacles import Barriers, Obstacles
from gisrisk.rockfall.campaign.run import Campaign, Totals
from gisrisk.rockfall.campaign.sampling import ALL_EVENTS, Allocation, populate
from gisrisk.rockfall.campaign.tracks import tracks
from gisrisk.rockfall.kernel.state import END, OFF_DEM
from gisrisk.rockfall.loads import barrier_loads
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.volumes import VolumeLaw
from gisrisk.site.cover.model import ROCKFALL_PARAMETERS, Cover
from gisrisk.site.terrain.profile import Profile

_ROWS = 3
_DRAWN_TRAJECTORIES = 60


class Fence(NamedTuple):
    """A barrier on a profile. One of no height stops nothing, and only measures."""

    distance_m: float
    height_m: float = 0.0
    capacity_kj: float = 0.0


@dataclass(frozen=True)
class ProfileFalls:
    envelopes: pd.DataFrame  # a row for each cell of the profile
    runouts: Sums  # weights, by the distance in cm at which blocks end
    loads: pd.DataFrame  # a row for each fence
    trajectories: list[np.ndarray]  # each (point, distance or altitude of the centre)
    share_off_the_end: float
    cpu_seconds: float

    def runout_m(self, share: float) -> float:
        """The distance within which this share of the blocks ends."""
        cumulated = np.cumsum(self.runouts.values)
        return float(self.runouts.keys[np.searchsorted(cumulated, share * cumulated[-1])] / 100)


def fall_on_profile(
    profile: Profile,
    ground: pd.DataFrame,
    start_m: float,
    edges_m3: np.ndarray,
    law: VolumeLaw,
    physics: Physics,
    blocks: int,
    seed: int,
    runner: Runner,
    fences: Sequence[Fence] = (),
) -> ProfileFalls:
    """`ground` has ROCKFALL_PARAMETERS, and a row for each point of the profile that holds up to the next."""
    distance = _cell_centres(profile, start_m)
    spacing = float(distance[1] - distance[0])
    grid = Grid(float(distance[0]) - spacing / 2, _ROWS * spacing, spacing, _ROWS, len(distance))
    altitude = np.interp(distance, profile.distance, profile.altitude)
    dem = Raster.from_array(np.tile(altitude.astype(np.float32), (_ROWS, 1)), grid)
    row = np.searchsorted(profile.distance, distance + 1e-6, side="right").clip(1) - 1
    cover = Cover(Raster.from_array(np.tile(row, (_ROWS, 1)), grid), ground[list(ROCKFALL_PARAMETERS)])
    start = grid.cols + int(np.argmin(np.abs(distance - start_m)))
    population = populate(Sources(np.array([start]), np.ones(1)), edges_m3, law, physics.density_kg_m3)
    at, height, capacity = np.array(fences, float).reshape(-1, 3).T
    lines = np.array([shapely.LineString([(x, -1), (x, grid.north + 1)]) for x in at], object)
    obstacles = Obstacles.none(grid, 0.0).with_barriers(Barriers(lines, height, capacity))
    campaign = Campaign(Landscape(dem, cover, obstacles, is_profile=True), population, physics, seed)

    def summing(log: np.ndarray, strata: np.ndarray, source: np.ndarray) -> dict[str, Sums]:
        ends = log[log["kind"] == END]
        centimetres = np.rint(100 * np.clip(grid.west + ends["x"], 0, profile.length))
        return {
            **sum_log(log, strata, source, None),
            "runouts": Sums.of(centimetres, strata["weight"][ends["stratum"]]),
        }

    totals = Totals()
    campaign.run(Allocation.even(population, blocks), summing, totals, runner, "Rockfall on the profile")
    sums = totals.sums()
    per_unit = 1 / max(int(sums["fates"].values.sum()), 1)
    maps = CellMaps(totals.ledgers["cells"], dem, float(campaign.laws.lowest_energy) / 1000, 1 / ALL_EVENTS)
    beyond = np.append(np.cumsum(sums["runouts"].values[::-1])[::-1], 0) * per_unit
    columns = {"distance_m": distance, "altitude_m": altitude}
    columns["share_reaching"] = beyond[np.searchsorted(sums["runouts"].keys, np.rint(100 * distance))]
    for percent in (50, 95, 99):
        columns[f"energy_{percent}_kj"] = maps.energy(percent / 100).values[1]
        columns[f"height_{percent}_m"] = maps.height(percent / 100).values[1]
    energies, heights = (
        ON_BARRIERS.impacts(sums[name], per_unit) for name in ("barrier_energy", "barrier_height")
    )
    drawn = tracks(campaign, min(blocks, _DRAWN_TRAJECTORIES))
    return ProfileFalls(
        pd.DataFrame(columns),
        sums["runouts"],
        barrier_loads(energies, heights, len(fences)),
        [shapely.get_coordinates(line, include_z=True)[:, [0, 2]] for line in drawn["geometry"]],
        float(sums["fates"].between(OFF_DEM, OFF_DEM + 1).values.sum() * per_unit),
        totals.cpu_seconds,
    )


def _cell_centres(profile: Profile, start_m: float) -> np.ndarray:
    """Even cells, one of them centred on the start, and as fine as the profile's own points within limits."""
    steps = np.diff(profile.distance)
    spacing = min(float(np.median(steps[steps > 0])), profile.length / 400, 2.0)
    spacing = max(spacing, profile.length / 20_000)
    before, after = math.floor(start_m / spacing), math.floor((profile.length - start_m) / spacing)
    return start_m + spacing * np.arange(-before, after + 1)
