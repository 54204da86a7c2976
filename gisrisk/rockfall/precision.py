"""Sampling to a precision: pilots learn which blocks matter, and then rounds run until the error is met.

The pilots are thrown away, and each round is unbiased whatever they found. A poor pilot costs time only.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from gisrisk.core.grid import Grid
from gisrisk.core.hazard import BATCHES, standard_error
from gisrisk.core.raster import Raster
from gisrisk.core.runner import Runner
from gisrisk.core.shapes import burn, look_up
from gisrisk.core.sums import Sums
from gisrisk.rockfall.campaign import Campaign, Totals
from gisrisk.rockfall.chunk import SPLIT_LEVELS
from gisrisk.rockfall.hits import SIZES, Harm, sum_log
from gisrisk.rockfall.sampling import ALL_EVENTS, Allocation, Population, batch_of
from gisrisk.rockfall.state import BUILDING

RISK_SHARE = 0.95
_PILOTS = 3
_PILOT_BLOCKS = (10_000, 4_000_000)  # the first has one block a cell, within these limits
_ENOUGH_PILOT_HITS = 300
_PILOT_STREAM = 1 << 20
_MOST_ROUNDS = 1000
_SPLIT_WITHIN_M = (120.0, 60.0, 25.0)
# The shares of the effort that follow the hits of sources within these distances. The rest is spread evenly,
# for the maps and for the sources whose hits the pilots missed.
_FOCUS = {25.0: 0.5, 100.0: 0.25, 400.0: 0.1}
_SIZE_GROUPS = (0, 1, 3, 7)  # the first class of each; small and large blocks take different courses


class Sampled(NamedTuple):
    totals: Totals
    rounds: int


def carrying(risk: np.ndarray, share: float = RISK_SHARE) -> np.ndarray:
    """The fewest buildings that together carry this share of the risk."""
    order = np.argsort(-risk, kind="stable")
    return order[np.cumsum(risk[order]) - risk[order] < share * risk.sum()]


def worst_error(by_batch: np.ndarray) -> float | None:
    """The greatest relative error among the buildings that carry the risk; None if none was harmed."""
    rows = by_batch[carrying(by_batch.sum(axis=1))]
    return float(np.max(standard_error(rows) / rows.sum(axis=1))) if len(rows) else None


@dataclass(frozen=True)
class PrecisionSampler:
    campaign: Campaign
    footprints: np.ndarray
    harm: Harm
    runner: Runner

    def sample(self, precision: float, most_blocks: int) -> Sampled:
        campaign, allocation, totals, error = self._pilots(most_blocks)
        budget = max(most_blocks - totals.trajectories, 1)
        # About four rounds should do. Much smaller ones would stop once the error looked small by chance.
        wanted = allocation.blocks * (((error or 0) / precision) ** 2) / 4
        blocks = min(max(wanted, allocation.blocks, budget / _MOST_ROUNDS / 100), budget)
        allocation = replace(allocation, by_source=allocation.by_source * blocks / allocation.blocks)
        rounds = 0
        while True:
            stage = f"Rockfall, round {rounds + 1}"
            campaign.run(allocation, self._summing(sum_log), totals, self.runner, stage, rounds)
            rounds += 1
            error = worst_error(self._by_batch(totals))
            spent = (rounds + 1) * blocks > budget or rounds == _MOST_ROUNDS
            if error is None or error <= precision or spent:
                return Sampled(totals, rounds)

    def _pilots(self, most_blocks: int) -> tuple[Campaign, Allocation, Totals, float | None]:
        """The campaign and allocation that they suggest, their cost, and the error of the last."""
        population, grid = self.campaign.population, self.campaign.landscape.dem.grid
        blocks = float(np.clip(len(population.sources), *_PILOT_BLOCKS))
        blocks = min(blocks, most_blocks / 16)
        allocation = _spread(population, blocks)
        campaign = self._splitting_near(self.footprints)
        spent, seen, useful = Totals(), [], 0
        for number in range(_PILOT_STREAM, 2 * _PILOT_STREAM):
            totals = Totals()
            stage = f"Rockfall, pilot {number - _PILOT_STREAM + 1}"
            campaign.run(
                allocation, self._summing(self._second_moments), totals, self.runner, stage, number, False
            )
            spent.add({}, totals.trajectories, totals.cpu_seconds)
            by_batch, moments = self._by_batch(totals), totals.ledgers["moments"].between()
            seen.append((by_batch.sum(axis=1), moments, allocation.blocks))
            useful += len(moments.keys) >= _ENOUGH_PILOT_HITS
            # A later pilot is larger and better aimed, and counts for more.
            trust = np.array([size for *_, size in seen]) ** 2 / sum(size**2 for *_, size in seen)
            risk = trust @ np.array([risk for risk, *_ in seen])
            error = worst_error(by_batch)
            done = (
                useful == _PILOTS
                or len(seen) == 2 * _PILOTS
                or spent.trajectories + 2 * blocks > most_blocks / 2
            )
            blocks *= 1 if done else 1.5 if useful else 3
            if risk.any():
                scores = [
                    _scores(moments, risk, share) for (_, moments, _), share in zip(seen, trust, strict=True)
                ]
                source, size, score = map(np.concatenate, zip(*scores, strict=True))
                allocation = _focused(population, grid, source, size, score, blocks)
                campaign = self._splitting_near(self.footprints[carrying(risk, 0.99)])
            else:
                allocation = _spread(population, blocks)
            if done:
                break
        return campaign, allocation, spent, error

    def _splitting_near(self, footprints: np.ndarray) -> Campaign:
        return self.campaign.with_nearness(_nearness(footprints, self.campaign.landscape.dem.grid))

    def _summing(self, more: Callable[..., dict[str, Sums]]) -> Callable[..., dict[str, Sums]]:
        def summing(log: np.ndarray, strata: np.ndarray, source: np.ndarray) -> dict[str, Sums]:
            hits, weight, harm = self._hits(log, strata)
            keys = hits["element"].astype(np.int64) * BATCHES + batch_of(strata, hits)
            return {"harm": Sums.of(keys, np.rint(weight * harm)), **more(log, strata, source, self.harm)}

        return summing

    def _hits(self, log: np.ndarray, strata: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        hits = log[log["kind"] == BUILDING]
        weight = strata["weight"][hits["stratum"]] // hits["clones"]
        return hits, weight, self.harm(hits["element"], hits["energy"].astype(float) / 1000)

    def _second_moments(
        self, log: np.ndarray, strata: np.ndarray, source: np.ndarray, _: Harm
    ) -> dict[str, Sums]:
        """Σ weight · harm², by source, class and building."""
        hits, weight, harm = self._hits(log, strata)
        stratum = source[hits["stratum"]] * SIZES + strata["size"][hits["stratum"]]
        return {
            "moments": Sums.of(stratum * len(self.footprints) + hits["element"], np.ceil(weight * harm**2))
        }

    def _by_batch(self, totals: Totals) -> np.ndarray:
        keys, values = totals.ledgers["harm"].between()
        return np.bincount(keys, values, len(self.footprints) * BATCHES).astype(float).reshape(-1, BATCHES)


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
