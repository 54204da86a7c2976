"""A few trajectories, kept whole to be looked at."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from gisrisk.core.causes import Course
from gisrisk.core.raster import Raster
from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.campaign.hits import SIZES
from gisrisk.rockfall.campaign.run import Campaign
from gisrisk.rockfall.campaign.sampling import Allocation, draw_strata
from gisrisk.rockfall.kernel.state import BUILDING, END, STEP

_COLUMNS = ("volume_m3", "energy_kj", "speed_ms", "runout_m", "angle_deg", "hit", "geometry")
_REPLAYED_TOGETHER = 2000
_TOLERANCE_M = 0.25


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


def replayed(campaign: Campaign, nearness: Sequence[Raster | None], hits: np.ndarray) -> list[Course | None]:
    """The way of each witnessed block to its hit. None if it does not hit again, as on another processor."""
    courses: list[Course | None] = [None] * len(hits)
    for number in np.unique(hits["round"]).tolist():
        levels = nearness[number]
        as_it_ran = campaign if levels is None else campaign.with_nearness(levels)
        # The log does not tell clones apart. Those of a lone block follow one another in a single lane.
        for is_clone, together in ((False, _REPLAYED_TOGETHER), (True, 1)):
            rows = np.flatnonzero((hits["round"] == number) & ((hits["clones"] > 1) == is_clone))
            strata = _lone_blocks(campaign, hits[rows], number)
            for log, part in as_it_ran.replay(strata, hits["source"][rows], together):
                log = log[np.argsort(log["stratum"], kind="stable")]
                by_block = np.split(log, np.searchsorted(log["stratum"], np.arange(1, len(part))))
                for place, entries in zip(part, by_block, strict=True):
                    courses[rows[place]] = _course(campaign, entries, hits[rows[place]], strata[place])
    return courses


def consumed_by(campaign: Campaign, nearness: Sequence[Raster | None], hits: np.ndarray) -> object:
    """All that `replayed` reads, in a form that can be digested."""
    rounds = [nearness[number] for number in np.unique(hits["round"])]
    return campaign.landscape, campaign.population, campaign.laws, campaign.seed, rounds, hits


def _lone_blocks(campaign: Campaign, hits: np.ndarray, number: int) -> np.ndarray:
    """A stratum for each, with the random stream that it had in that round."""
    population, cols = campaign.population, campaign.landscape.dem.grid.cols
    every_class = Allocation.even(population, 2 * len(population.class_share))
    members = np.unique(hits["source"]).astype(np.int64)
    strata, source = draw_strata(population, every_class, members, cols, (campaign.seed, number))
    wanted = hits["source"].astype(np.int64) * SIZES + hits["size"]
    strata = strata[np.searchsorted(source * SIZES + strata["size"], wanted)]
    strata["first"], strata["count"] = hits["draw"], 1
    return strata


def _course(campaign: Campaign, entries: np.ndarray, hit: np.void, stratum: np.void) -> Course | None:
    is_it = entries["energy"] == hit["energy"]
    for name in ("kind", "element", "clones"):
        is_it &= entries[name] == hit[name]
    if not is_it.any():
        return None
    way = entries[_lineage(entries, int(np.argmax(is_it)))]
    x, y = to_map(campaign.landscape.dem.grid, way if len(way) > 1 else way[[0, 0]])
    line = shapely.simplify(shapely.linestrings(x, y), _TOLERANCE_M, preserve_topology=False)
    return Course(f"A block of {way['mass'][-1] / stratum['density']:.3g} m³", line)


def _lineage(entries: np.ndarray, last: int) -> np.ndarray:
    """The rows that lead to this one: those of its own clone, and of each block that it split from."""
    clones, parts = entries["clones"], []
    while clones[last] > 1:
        others = (clones[:last] != clones[last]) | (entries["kind"][:last] == END)
        first = int(np.flatnonzero(others)[-1]) + 1
        parts.append(np.arange(first, last + 1))
        last = int(np.flatnonzero(clones[:first] < clones[last])[-1])
    return np.concatenate([np.arange(last + 1), *parts[::-1]])
