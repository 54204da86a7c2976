"""Draws slabs in two rounds, and weighs them so that their sums estimate the law's own.

The first round covers all the terrain and every size. The second gathers around those slabs of the first that
did harm. A slab's weight is the law's density over that of both rounds together (Veach's balance heuristic).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import ndtri

from gisrisk.avalanche.valley.law import SlabLaw, log_normal
from gisrisk.core.grid import Grid
from gisrisk.core.impacts import BATCHES
from gisrisk.core.work.reusable import reusable

NEIGHBOURHOOD_M = 120.0
MOST_LEADS_SHARE = 0.25  # of the first round
_TILE_M = 250.0


class Draws(NamedTuple):
    origin: np.ndarray  # flat index of the cell that each slab grows from
    scores: np.ndarray  # rows of four, for `SlabLaw.traits`
    batch: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Draws"]) -> "Draws":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class Bell(NamedTuple):
    """A normal law of the scores, or a row of `centre` for each of several."""

    centre: np.ndarray
    shape: np.ndarray  # a Cholesky factor of the covariance

    def scores(self, uniforms: np.ndarray) -> np.ndarray:
        return self.centre + ndtri(uniforms) @ self.shape.T

    def density(self, scores: np.ndarray) -> np.ndarray:
        whitened = np.linalg.solve(self.shape, (scores - self.centre).T)
        return np.exp(log_normal(whitened).sum(axis=0)) / np.prod(np.diag(self.shape))


# Scores of area, snowfall, friction and drift. Large slabs come with deep snow, as they do in the law.
BROAD = Bell(
    np.array([-0.1, 0.7, -0.2, 0.0]),
    np.array([[1.15, 0, 0, 0], [0.6, 1.05, 0, 0], [-0.1, 0, 1.2, 0], [0, 0, 0, 1.0]]),
)
_AROUND_A_LEAD = np.diag([0.6, 0.85, 0.85, 0.95])
_PULL_TO_LEAD = np.array([0.7, 0.5, 0.5, 0.2])  # the rest of the way is to the mean of all leads


@dataclass(frozen=True)
class Origins:
    """The cells that slabs grow from, in an order that keeps neighbours together."""

    cells: np.ndarray
    grid: Grid

    @classmethod
    def of(cls, releasing: np.ndarray, grid: Grid) -> "Origins":
        cells = np.flatnonzero(releasing)
        tile_row, tile_col = (np.stack(np.divmod(cells, grid.cols)) * grid.cell_size // _TILE_M).astype(int)
        return cls(cells[np.lexsort((tile_col, tile_row))], grid)

    @property
    def km2(self) -> float:
        return len(self.cells) * self.grid.cell_size**2 / 1e6

    def places(self, cells: np.ndarray) -> np.ndarray:
        return np.stack(np.divmod(cells, self.grid.cols), axis=1)

    @property
    def radius(self) -> float:
        """In cells. No distance between cells equals it, so rounding cannot decide who is a neighbour."""
        return float(np.sqrt(round((NEIGHBOURHOOD_M / self.grid.cell_size) ** 2) + 0.5))

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.places(self.cells))

    def anywhere(self, uniforms: np.ndarray) -> np.ndarray:
        return self.cells[(uniforms * len(self.cells)).astype(int)]

    def near(self, cells: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        def pick(place: np.ndarray, uniform: float) -> int:
            neighbours = self.tree.query_ball_point(place, self.radius, return_sorted=True)
            return neighbours[int(uniform * len(neighbours))]

        return self.cells[[pick(*pair) for pair in zip(self.places(cells), uniforms, strict=True)]]


@dataclass(frozen=True)
class Leads:
    """The slabs of the first round that the second gathers around."""

    row: np.ndarray  # in the first round
    origin: np.ndarray
    share: np.ndarray  # of the second round
    centre: np.ndarray

    @classmethod
    def among(cls, first: Draws, promise: np.ndarray) -> "Leads":
        """`promise` is 0 or more for each slab, and not 0 for all."""
        most = max(int(MOST_LEADS_SHARE * len(promise)), 1)
        rows = np.sort(np.argsort(-promise, kind="stable")[: min(np.count_nonzero(promise), most)])
        share, scores = promise[rows] / promise[rows].sum(), first.scores[rows]
        centre = _PULL_TO_LEAD * scores + (1 - _PULL_TO_LEAD) * (share @ scores)
        return cls(rows, first.origin[rows], share, centre)

    def draws(self, origins: Origins, count: int, seed: Sequence[int]) -> Draws:
        uniforms, batch = _sobol(count, 6, seed)
        lead = np.minimum(np.searchsorted(np.cumsum(self.share), uniforms[:, 0]), len(self.row) - 1)
        scores = Bell(self.centre[lead], _AROUND_A_LEAD).scores(uniforms[:, 1:5])
        return Draws(origins.near(self.origin[lead], uniforms[:, 5]), scores, batch)

    def density(self, origins: Origins, draws: Draws) -> np.ndarray:
        """At the draws of both rounds. No slab counts the lead that it became: that would be a bias."""
        places = origins.places(self.origin)
        neighbours = origins.tree.query_ball_point(places, origins.radius, return_length=True)
        near_each = cKDTree(origins.places(draws.origin)).query_ball_point(places, origins.radius)
        density = np.zeros(len(draws.origin))
        for lead, near in enumerate(near_each):
            others = np.array([row for row in near if row != self.row[lead]], int)
            bell = Bell(self.centre[lead], _AROUND_A_LEAD)
            density[others] += self.share[lead] / neighbours[lead] * bell.density(draws.scores[others])
        density[self.row] /= np.maximum(1 - self.share, 1e-12)
        return density


def broad_draws(origins: Origins, count: int, seed: Sequence[int]) -> Draws:
    uniforms, batch = _sobol(count, 5, seed)
    return Draws(origins.anywhere(uniforms[:, 0]), BROAD.scores(uniforms[:, 1:]), batch)


def plain_draws(law: SlabLaw, origins: Origins, count: int, seed: Sequence[int]) -> Draws:
    """Independent slabs as the law has them, which all weigh the same."""
    uniforms = _inside_unit_range(np.random.default_rng(list(seed)).random((count, 5)))
    return Draws(origins.anywhere(uniforms[:, 0]), law.scores(uniforms[:, 1:]), np.arange(count) % BATCHES)


def frequencies(
    law: SlabLaw, origins: Origins, draws: Draws, broad_count: int, leads: Leads | None = None
) -> np.ndarray:
    """The slabs a year that each draw stands for. Those after `broad_count` follow the leads."""
    drawn = broad_count * BROAD.density(draws.scores) / len(origins.cells)
    if leads is not None:
        drawn += (len(draws.origin) - broad_count) * leads.density(origins, draws)
    per_cell_year = law.per_km2_year * origins.km2 / len(origins.cells)
    return per_cell_year * np.exp(law.log_density_of_scores(draws.scores)) / drawn


@reusable
def _sobol(count: int, dimensions: int, seed: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Rows of uniform numbers, and their batches. Each batch is scrambled independently."""
    from scipy.stats import qmc  # slow to import

    counts = [(count + batch) // BATCHES for batch in range(BATCHES)]
    power = max(counts[-1] - 1, 1).bit_length()
    parts = [
        qmc.Sobol(dimensions, seed=np.random.default_rng([*seed, batch])).random_base2(power)[:size]
        for batch, size in enumerate(counts)
    ]
    uniforms, batch = np.concatenate(parts), np.repeat(np.arange(BATCHES), counts)
    order = np.argsort(uniforms[:, 0], kind="stable")  # a chunk of work then stays on one slope
    return _inside_unit_range(uniforms[order]), batch[order]


def _inside_unit_range(uniforms: np.ndarray) -> np.ndarray:
    return np.clip(uniforms, 1e-10, 1 - 1e-10)
