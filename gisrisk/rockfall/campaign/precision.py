"""Sampling to a precision: pilots learn which blocks matter, and then rounds run until the error is met.

The pilots are thrown away. Each round is aimed by what came before it, and is unbiased whatever that was.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from gisrisk.core.grid import Grid
from gisrisk.core.impacts import BATCHES, standard_error
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn, look_up
from gisrisk.core.sums import Sums
from gisrisk.core.work.runner import Runner
from gisrisk.rockfall.campaign.chunk import SPLIT_LEVELS
from gisrisk.rockfall.campaign.hits import SIZES, Harm, sum_log
from gisrisk.rockfall.campaign.run import Campaign, Summing, Totals
from gisrisk.rockfall.campaign.sampling import ALL_EVENTS, Allocation, Population, batch_of
from gisrisk.rockfall.campaign.witnesses import Witness
from gisrisk.rockfall.kernel.state import BUILDING

RISK_SHARE = 0.95
AMONG_THE_CARRIERS = f"among the buildings that carry {100 * RISK_SHARE:g} % of the rockfall risk"
_PILOTS, _MOST_PILOTS = 3, 6
_ROUNDS_WORTH_A_PILOT = 10  # with more than these ahead, a better aim pays for another pilot
_LEARNING_ROUNDS = 8
_PILOT_BLOCKS = (10_000, 4_000_000)  # the first has one block a cell, within these limits
_ENOUGH_PILOT_HITS = 300
_PILOT_STREAM = 1 << 20
_MOST_ROUNDS = 1000
_SPLIT_WITHIN_M = (120.0, 60.0, 25.0)
# The shares of the effort that follow the hits of sources within these distances. The rest is spread evenly,
# for the maps and for the sources whose hits were missed so far.
_FOCUS = {25.0: 0.5, 100.0: 0.25, 400.0: 0.1}
_SIZE_GROUPS = (0, 1, 3, 7)  # the first class of each; small and large blocks take different courses


class Sampled(NamedTuple):
    totals: Totals
    rounds: int
    nearness: Sequence[Raster | None] = (None,)  # where the blocks of each round split, to replay them


def carrying(risk: np.ndarray, share: float = RISK_SHARE) -> np.ndarray:
    """The fewest buildings that together carry this share of the risk."""
    order = np.argsort(-risk, kind="stable")
    return order[np.cumsum(risk[order]) - risk[order] < share * risk.sum()]


def worst_error(by_batch: np.ndarray) -> float | None:
    """The greatest relative error among the buildings that carry the risk; None if none was harmed."""
    rows = by_batch[carrying(by_batch.sum(axis=1))]
    return float(np.max(standard_error(rows) / rows.sum(axis=1))) if len(rows) else None


class _Trial(NamedTuple):
    """What a pilot found, or the rounds so far."""

    blocks: float
    risk: np.ndarray
    moments: Sums
    error: float
    pairs_hit: int  # of a stratum and a building

    @property
    def is_useful(self) -> bool:
        return self.pairs_hit >= _ENOUGH_PILOT_HITS

    def blocks_for(self, precision: float) -> float:
        return self.blocks * (self.error / precision) ** 2


@dataclass(frozen=True)
class PrecisionSampler:
    campaign: Campaign
    footprints: np.ndarray
    harm: Harm
    runner: Runner
    witness: Witness | None = None

    def sample(self, precision: float, most_blocks: int, maps: bool = True) -> Sampled:
        trials, totals = self._pilots(precision, most_blocks)
        budget = max(most_blocks - totals.trajectories, 1)
        # About four rounds should do. Much smaller ones would stop once the error looked small by chance.
        # One heavy hit can double a pilot's error, so the best pilot sets the size.
        wanted = min((trial.blocks_for(precision) for trial in trials if trial.is_useful), default=0) / 4
        blocks = min(max(wanted, trials[-1].blocks, budget / _MOST_ROUNDS / 100), budget)
        campaign, allocation = self._aimed(trials, blocks)
        nearness = []
        for rounds in itertools.count(1):
            nearness.append(campaign.landscape.nearness)
            learning = rounds <= _LEARNING_ROUNDS
            summing = self._summing(results=True, moments=learning)
            summing = self.witness.beside(summing, rounds - 1) if self.witness else summing
            campaign.run(
                allocation, summing, totals, self.runner, f"Rockfall, round {rounds}", rounds - 1, maps
            )
            error = worst_error(self._by_batch(totals))
            spent = (rounds + 1) * blocks > budget or rounds == _MOST_ROUNDS
            if error is None or error <= precision or spent:
                break
            if learning:
                campaign, allocation = self._aimed([*trials, self._trial(totals, blocks, rounds)], blocks)
        if error and error > precision:
            warn(
                "precision-missed",
                Rank.CHECK,
                f"The error is still {100 * error:.0f} % {AMONG_THE_CARRIERS}. "
                "Raise max_trajectories to reach the precision.",
                setting="rockfall.max_trajectories",
                amount=error,
            )
        return Sampled(totals, rounds, nearness)

    def _pilots(self, precision: float, most_blocks: int) -> tuple[list[_Trial], Totals]:
        """What they found, and what they cost."""
        blocks = min(float(np.clip(len(self.campaign.population.sources), *_PILOT_BLOCKS)), most_blocks / 16)
        spent, summing = Totals(), self._summing(results=False, moments=True)
        trials: list[_Trial] = []
        for number in range(1, _MOST_PILOTS + 1):
            (campaign, allocation), totals = self._aimed(trials, blocks), Totals()
            stage, stream = f"Rockfall, pilot {number}", _PILOT_STREAM + number - 1
            campaign.run(allocation, summing, totals, self.runner, stage, stream, maps=False)
            spent.add({}, totals.trajectories, totals.cpu_seconds)
            trials.append(self._trial(totals, blocks))
            useful = sum(trial.is_useful for trial in trials)
            is_aimed = useful >= _PILOTS and trials[-1].blocks_for(precision) < _ROUNDS_WORTH_A_PILOT * blocks
            if is_aimed or spent.trajectories + 2 * blocks > most_blocks / 2:
                break
            if useful < _PILOTS:
                blocks *= 1.5 if useful else 3
        return trials, spent

    def _trial(self, totals: Totals, blocks: float, rounds: int = 1) -> _Trial:
        by_batch, (keys, moments) = self._by_batch(totals), totals.ledgers["moments"].between()
        risk, error = by_batch.sum(axis=1) / rounds, worst_error(by_batch)
        pairs_hit = len(totals.ledgers["hits"].between().keys)
        return _Trial(rounds * blocks, risk, Sums(keys, moments / rounds), error or 0.0, pairs_hit)

    def _aimed(self, trials: list[_Trial], blocks: float) -> tuple[Campaign, Allocation]:
        """Where to split, and where to start this many blocks, from all that was seen."""
        population, grid = self.campaign.population, self.campaign.landscape.dem.grid
        if not any(trial.risk.any() for trial in trials):
            return self._splitting_near(self.footprints), _spread(population, blocks)
        # A later trial is larger and better aimed, and counts for more.
        trust = np.array([trial.blocks for trial in trials]) ** 2
        trust /= trust.sum()
        risk = trust @ np.array([trial.risk for trial in trials])
        scores = [_scores(trial.moments, risk, share) for trial, share in zip(trials, trust, strict=True)]
        source, size, score = map(np.concatenate, zip(*scores, strict=True))
        campaign = self._splitting_near(self.footprints[carrying(risk, 0.99)])
        return campaign, _focused(population, grid, source, size, score, blocks)

    def _splitting_near(self, footprints: np.ndarray) -> Campaign:
        return self.campaign.with_nearness(_nearness(footprints, self.campaign.landscape.dem.grid))

    def _summing(self, results: bool, moments: bool) -> Summing:
        return partial(
            _sums, harm_of=self.harm, buildings=len(self.footprints), results=results, moments=moments
        )

    def _by_batch(self, totals: Totals) -> np.ndarray:
        keys, values = totals.ledgers["harm"].between()
        return np.bincount(keys, values, len(self.footprints) * BATCHES).astype(float).reshape(-1, BATCHES)


def _sums(
    log: np.ndarray,
    strata: np.ndarray,
    source: np.ndarray,
    *,
    harm_of: Harm,
    buildings: int,
    results: bool,
    moments: bool,
) -> dict[str, Sums]:
    """The harm by building and batch. `moments` adds Σ weight · harm², by source, class and building."""
    hits = log[log["kind"] == BUILDING]
    weight = strata["weight"][hits["stratum"]] // hits["clones"]
    harm = harm_of(hits["element"], hits["energy"].astype(float) / 1000)
    sums = sum_log(log, strata, source, harm_of) if results else {}
    keys = hits["element"].astype(np.int64) * BATCHES + batch_of(strata, hits)
    sums["harm"] = Sums.of(keys, np.rint(weight * harm))
    if moments:
        stratum = source[hits["stratum"]] * SIZES + strata["size"][hits["stratum"]]
        keys = stratum * buildings + hits["element"]
        sums["moments"] = Sums.of(keys, np.ceil(weight * harm**2))
        sums["hits"] = Sums.of(keys, np.ones(len(keys)))  # a harmless one has no row among the moments
    return sums


def _nearness(footprints: np.ndarray, grid: Grid) -> Raster:
    """Level 1 within the first of `_SPLIT_WITHIN_M`, and so on."""
    outlines = shapely.envelope(footprints[~shapely.is_missing(footprints)])
    rings = np.concatenate([shapely.buffer(outlines, reach, quad_segs=3) for reach in _SPLIT_WITHIN_M])
    return look_up(burn(rings, grid), np.repeat(np.arange(1, SPLIT_LEVELS + 1), len(outlines)), 0)


def _spread(population: Population, blocks: float) -> Allocation:
    """Over all sources. The square root weighs frequent small blocks against harmful large ones."""
    by_class = np.sqrt(population.class_share)
    return Allocation(blocks * population.source_share[:, None], by_class[None] / by_class.sum())


def _scores(moments: Sums, risk: np.ndarray, trust: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Source, class, and what each adds to the relative variance of the buildings that matter."""
    stratum, building = np.divmod(moments.keys, len(risk))
    least = risk[carrying(risk)].min()
    # A building below the cut may yet turn out to be above it.
    concern = 1 / np.maximum(risk, least) ** 2
    return stratum // SIZES, stratum % SIZES, trust * moments.values * concern[building] * ALL_EVENTS


def _focused(
    population: Population, grid: Grid, source: np.ndarray, size: np.ndarray, score: np.ndarray, blocks: float
) -> Allocation:
    """Neyman's allocation: blocks in proportion to a stratum's frequency times the root of its mean score."""
    classes, spread = len(population.class_share), _spread(population, 1.0)
    group_of = np.searchsorted(_SIZE_GROUPS, np.arange(classes), side="right") - 1
    by_class = np.sqrt(population.class_share) * (group_of == np.arange(group_of[-1] + 1)[:, None])
    group_share = np.bincount(group_of, population.class_share)
    by_source = np.zeros((len(population.sources), len(by_class)))
    rows, cols = np.divmod(population.sources.cells, grid.cols)
    for reach_m, share in _FOCUS.items():
        around = _Neighbourhoods(rows, cols, math.ceil(reach_m / 1.5 / grid.cell_size))
        frequency = np.maximum(around.total(population.source_share), 1e-300)
        need = np.zeros_like(by_source)
        for group in range(len(by_class)):
            own = np.bincount(source, score * (group_of[size] == group), len(rows))
            need[:, group] = population.source_share * np.sqrt(
                group_share[group] * around.total(own) / frequency
            )
        by_source += share * need / need.sum()
    by_class /= np.maximum(by_class.sum(axis=1, keepdims=True), 1e-300)
    return Allocation(
        blocks * np.hstack([by_source, (1 - sum(_FOCUS.values())) * spread.by_source]),
        np.vstack([by_class, spread.by_class]),
    )


class _Neighbourhoods:
    """For each source, the sum over the 3 × 3 squares of `side` cells around its own."""

    def __init__(self, rows: np.ndarray, cols: np.ndarray, side: int) -> None:
        width = int(cols.max()) // side + 3
        self._squares, self._square_of = np.unique(rows // side * width + cols // side, return_inverse=True)
        self._offsets = [down * width + across for down in (-1, 0, 1) for across in (-1, 0, 1)]

    def total(self, values: np.ndarray) -> np.ndarray:
        own, total = np.bincount(self._square_of, values), np.zeros(len(self._squares))
        for offset in self._offsets:
            place = np.minimum(np.searchsorted(self._squares, self._squares + offset), len(own) - 1)
            total += np.where(self._squares[place] == self._squares + offset, own[place], 0)
        return total[self._square_of]
