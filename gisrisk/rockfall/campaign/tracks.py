"""A few trajectories, kept whole to be looked at."""

import numpy as np
import pandas as pd
import shapely

from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.campaign.run import Campaign
from gisrisk.rockfall.campaign.sampling import Allocation
from gisrisk.rockfall.kernel.state import BUILDING, END, STEP

_COLUMNS = ("volume_m3", "energy_kj", "speed_ms", "runout_m", "angle_deg", "hit", "geometry")


def tracks(campaign: Campaign, count: int) -> pd.DataFrame:
    """About `count` blocks, even over sources and classes: 3-D lines of their centres, with their peaks."""
    population, dem = campaign.population, campaign.landscape.dem
    allocation = Allocation.even(population, count / max(len(population.sources), 1))
    rows = []
    for log, strata in campaign.trace(allocation) if count else ():
        block = log["stratum"].astype(np.int64) << 32 | log["draw"]
        hits = set(block[log["kind"] == BUILDING].tolist())
        moves = np.flatnonzero((log["kind"] == STEP) | (log["kind"] == END))
        moves = moves[np.argsort(block[moves], kind="stable")]
        log, block = log[moves], block[moves]
        x, y = to_map(dem.grid, log)
        ground = dem.interpolate(x, y)
        for steps in np.split(np.arange(len(log)), np.flatnonzero(np.diff(block)) + 1):
            steps = steps[~np.isnan(ground[steps])]
            if len(steps) < 2:
                continue
            last = log[steps[-1]]
            rows.append((
                last["mass"] / strata["density"][last["stratum"]],
                log["energy"][steps].max() / 1000,
                log["speed"][steps].max(),
                last["run"],
                np.degrees(np.arctan2(last["drop"], last["run"])),
                block[steps[0]] in hits,
                shapely.linestrings(x[steps], y[steps], ground[steps] + log["height"][steps]),
            ))  # fmt: skip
    return pd.DataFrame(rows, columns=_COLUMNS)
