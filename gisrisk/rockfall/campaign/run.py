"""A 3-D campaign: all sources, cut into chunks and tiles, run anywhere, and summed."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gisrisk.core.grid import Window
from gisrisk.core.raster import Raster
from gisrisk.core.sums import Sums
from gisrisk.core.work.runner import Runner, Shared
from gisrisk.rockfall.campaign.chunk import Chunk, Fallen, Physics, run_chunk
from gisrisk.rockfall.campaign.ground import Landscape, pack, window_of
from gisrisk.rockfall.campaign.rounds import Piece, StoredRound, Summed
from gisrisk.rockfall.campaign.sampling import Allocation, Population, draw_strata, in_cohorts
from gisrisk.rockfall.campaign.totals import Totals
from gisrisk.rockfall.kernel.state import Laws, Terrain

CHECKPOINT_SECONDS = 10.0
SECONDS_PER_BLOCK = 2e-5  # a guess, which weighs the progress
_BLOCKS_PER_CHUNK = (4_000, 80_000)
_NEIGHBOURHOOD = 16  # cells; blocks from one pass the same cells, which then stay in the cache

# From a chunk's log, its strata and their sources, to named sums.
Summing = Callable[[np.ndarray, np.ndarray, np.ndarray], dict[str, Sums]]


class Tiling(NamedTuple):
    """A DEM of more cells than `whole_below` is read in tiles. The margin grows when a block outruns it."""

    side: int = 2048
    margin_m: float = 600.0
    whole_below: int = 20_000_000


class _Job(NamedTuple):
    """One of `pieces` equal shares of the cohorts of some sources."""

    area: Window  # around all sources of their tile
    members: np.ndarray
    piece: int
    pieces: int


class Campaign:
    """Runs rounds of blocks on one landscape. Neither the chunks nor the tiles change any result."""

    def __init__(
        self,
        landscape: Landscape,
        population: Population,
        physics: Physics,
        seed: int,
        tiling: Tiling | None = None,
    ) -> None:
        self.landscape, self.population, self.seed, self._physics = landscape, population, seed, physics
        self.laws: Laws = physics.laws(
            landscape.dem.grid.cell_size, population.heaviest_kg, landscape.is_profile
        )
        self._grid, self._tiling = landscape.dem.grid, tiling or Tiling()
        self._margin = math.ceil(self._tiling.margin_m / self._grid.cell_size)
        self._packed: Callable[[Window], Shared[Terrain]] = lru_cache(2)(
            lambda window: Shared(pack(landscape, window))
        )

    def with_nearness(self, nearness: Raster) -> "Campaign":
        """The same, but a block splits each time that it reaches a higher level of this map."""
        landscape = replace(self.landscape, nearness=nearness)
        return Campaign(landscape, self.population, self._physics, self.seed, self._tiling)

    def run(
        self,
        allocation: Allocation,
        summing: Summing,
        totals: Totals,
        runner: Runner,
        stage: str,
        number: int = 0,
        maps: bool = True,
    ) -> None:
        """Add round `number` to `totals`. What the runner's store holds of it is not simulated again.

        `summing` must add up over cohorts, and close over no more than it needs: it is a part of the key.
        """
        jobs, totals.common_weight = self._jobs(allocation), allocation.common_weight
        quiet = replace(runner, progress=None)

        def piece(job: int) -> Piece:
            return Piece(jobs[job].area, *self._strata(allocation, jobs[job], number))

        def fall(pieces: Iterable[Piece]) -> Iterator[Summed]:
            for own, fallen, window in self._fall(pieces, quiet, False, maps, runner.store is not None):
                sums = {"cells": fallen.cells, **summing(fallen.log, own.strata, own.source)}
                source = own.source[np.searchsorted(own.strata["cohort"], fallen.trodden.owner)]
                yield Summed(
                    sums, own.blocks, fallen.cpu_seconds, fallen.trodden._replace(owner=source), window
                )

        def unstored() -> Iterator[int]:
            yield 0
            for done, summed in enumerate(fall(map(piece, range(len(jobs)))), 1):
                totals.add(summed.sums, summed.blocks, summed.cpu_seconds)
                yield done

        steps = unstored()
        if runner.store is not None:
            areas, constants = (
                [job.area for job in jobs],
                (self.laws, self.population.volume_quantiles, summing),
            )
            stored = StoredRound(
                areas, piece, fall, self._packed, runner, runner.store, maps, CHECKPOINT_SECONDS
            )
            steps = stored.add_to(totals, constants)
        for done in steps:
            runner.report(stage, done, len(jobs), allocation.blocks * SECONDS_PER_BLOCK)

    def trace(
        self, allocation: Allocation, every_step: bool = True
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The whole log of each chunk, with its strata."""
        pieces = (Piece(job.area, *self._strata(allocation, job, 0)) for job in self._jobs(allocation))
        for piece, fallen, _ in self._fall(pieces, Runner(1), every_step, maps=False):
            yield fallen.log, piece.strata

    def replay(
        self, strata: np.ndarray, source: np.ndarray, together: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Every step of chosen strata, `together` at a time: each chunk's log, with its rows of `strata`."""
        for area, members in self._tiles():
            rows = np.flatnonzero(np.isin(source, members))
            for part in (rows[first : first + together] for first in range(0, len(rows), together)):
                while (fallen := run_chunk(self._chunk(area, strata[part], True, False))).outran_window:
                    self._margin = math.ceil(1.5 * self._margin)
                yield fallen.log, part

    def _chunk(self, area: Window, strata: np.ndarray, tracing: bool, maps: bool) -> Chunk:
        window = self._grid.window if self._is_whole else area.padded(self._margin)
        terrain = self._packed(window.clipped(self._grid.window))
        return Chunk(terrain, self.laws, strata, self.population.volume_quantiles, tracing, maps)

    def _fall(
        self, pieces: Iterable[Piece], runner: Runner, tracing: bool, maps: bool, treads: bool = False
    ) -> Iterator[tuple[Piece, Fallen, Window]]:
        """Each with the window that held all its blocks."""
        sent: deque[tuple[Piece, Chunk, int]] = deque()

        def chunk_of(piece: Piece, terrain: Shared[Terrain] | None = None) -> Chunk:
            chunk = self._chunk(piece.area, piece.strata, tracing, maps)
            return chunk._replace(terrain=terrain or chunk.terrain, treads=treads)

        def chunks() -> Iterator[Chunk]:
            for piece in pieces:
                sent.append((piece, chunk := chunk_of(piece, piece.terrain), self._margin))
                yield chunk

        for fallen in runner.map("", run_chunk, chunks(), 0):
            piece, chunk, margin = sent.popleft()
            while fallen.outran_window:
                margin = self._margin = max(self._margin, math.ceil(1.5 * margin))
                fallen = run_chunk(chunk := chunk_of(piece))
            yield piece, fallen, window_of(chunk.terrain.value)

    @property
    def _is_whole(self) -> bool:
        return self._grid.window.size < self._tiling.whole_below

    def _strata(self, allocation: Allocation, job: _Job, number: int) -> tuple[np.ndarray, np.ndarray]:
        strata, source = draw_strata(
            self.population, allocation, job.members, self._grid.cols, (self.seed, number)
        )
        strata, source = in_cohorts(strata, source)
        cohort = strata["cohort"].astype(np.int64)
        own = cohort * job.pieces // (cohort.max(initial=0) + 1) == job.piece
        return (strata, source) if job.pieces == 1 else (strata[own], source[own])

    def _jobs(self, allocation: Allocation) -> list[_Job]:
        size = float(np.clip(allocation.blocks / 24, *_BLOCKS_PER_CHUNK))
        jobs = []
        for area, members in self._tiles():
            # A source counts for a little even with no block, which bounds the table of strata.
            load = np.cumsum(np.maximum(allocation.by_source[members].sum(axis=1), size / 50_000))
            cuts = np.unique(np.searchsorted(load, np.arange(0, load[-1], size), side="right"))
            for first, end in pairwise([*cuts, len(members)]):
                pieces = max(round((load[end - 1] - (load[first - 1] if first else 0)) / size), 1)
                jobs += [_Job(area, members[first:end], piece, pieces) for piece in range(pieces)]
        return jobs

    def _tiles(self) -> Iterator[tuple[Window, np.ndarray]]:
        """The sources of each tile, with neighbours together, and the window around them."""
        cells, cols = self.population.sources.cells, self._grid.cols
        side = max(self._grid.shape) if self._is_whole else self._tiling.side
        for tile in self._grid.tiles(side):
            first, end = np.searchsorted(cells, [tile.top * cols, tile.bottom * cols])
            row, col = np.divmod(cells[first:end], cols)
            inside = np.flatnonzero((col >= tile.left) & (col < tile.right))
            if len(inside):
                row, col = row[inside], col[inside]
                order = np.lexsort((col // _NEIGHBOURHOOD, row // _NEIGHBOURHOOD))
                area = Window(int(row.min()), int(col.min()), int(row.max()) + 1, int(col.max()) + 1)
                yield area, first + inside[order]
