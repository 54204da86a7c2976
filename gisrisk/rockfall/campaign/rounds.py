"""Runs a round with a store: only the blocks that no stored part can stand for are simulated.

Sums are integers, and no block depends on another. So a part from another terrain is mended exactly: its
sources that reach a difference are run on the old terrain and taken off, and run on the new one and added.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gisrisk.core.grid import Window
from gisrisk.core.sums import Sums
from gisrisk.core.work.digest import digest
from gisrisk.core.work.runner import Runner, Shared, Store
from gisrisk.rockfall.campaign.parts import Match, Named, Part, Shelf, packed, this_machine, unpacked
from gisrisk.rockfall.campaign.totals import Totals
from gisrisk.rockfall.campaign.trodden import Trodden
from gisrisk.rockfall.kernel.state import Terrain

_PART_ROWS = 1_500_000


class Piece(NamedTuple):
    """Blocks to run, on the landscape around `area` unless they bring their own terrain."""

    area: Window
    strata: np.ndarray
    source: np.ndarray  # of each stratum
    terrain: Shared[Terrain] | None = None

    @property
    def blocks(self) -> int:
        return int(self.strata["count"].sum())

    def only(self, sources: np.ndarray) -> "Piece":
        chosen = np.isin(self.source, sources)
        return self._replace(strata=self.strata[chosen], source=self.source[chosen])


class Summed(NamedTuple):
    sums: Named
    blocks: int
    cpu_seconds: float
    trodden: Trodden  # by source
    window: Window  # that held all its blocks


class _Mending(NamedTuple):
    """The stale sources of one job, on the old terrain or on the new."""

    job: int
    match: Match
    is_old: bool


@dataclass
class StoredRound:
    areas: Sequence[Window]  # of each job
    piece: Callable[[int], Piece]  # a job's blocks
    fall: Callable[[Iterable[Piece]], Iterator[Summed]]
    terrain: Callable[[Window], Shared[Terrain]]
    runner: Runner
    store: Store
    maps: bool
    part_seconds: float
    _blocks: list[int] = field(default_factory=list)  # of each job

    def add_to(self, totals: Totals, constants: object) -> Iterator[int]:
        """Yields the number of jobs that are done. `constants` is all that bears on every job's sums."""
        shelf, done = Shelf(self.store, digest(constants, list(self._digests())), self.terrain), 0
        for _, in_area in groupby(range(len(self.areas)), self.areas.__getitem__):
            jobs = list(in_area)
            matches = self._restored(list(self._matches(shelf, jobs)), shelf, totals)
            covered = {job for part, _ in matches for job in range(part.first, part.end)}
            needed = [each for match in matches for each in self._mendings(match)]
            unknown = [each for each in needed if not self._recalled(each, shelf, totals)]
            done += len(covered - {each.job for each in unknown})
            yield done
            for _ in self._mend(unknown, shelf, totals):
                yield (done := done + 1)
            for _ in self._simulate([job for job in jobs if job not in covered], shelf, totals):
                yield (done := done + 1)

    @property
    def _machine(self) -> str:
        return "" if self.runner.executor else this_machine()

    def _digests(self) -> Iterator[str]:
        for piece in map(self.piece, range(len(self.areas))):
            self._blocks.append(piece.blocks)
            yield digest(piece)

    def _matches(self, shelf: Shelf, jobs: list[int]) -> Iterator[Match]:
        job = jobs[0]
        while job <= jobs[-1]:
            match = shelf.best(job, self.maps)
            if match and (not len(match.stale) or self._is_worth_mending(match)):
                yield match
                job = match.part.end
            else:
                job += 1

    def _is_worth_mending(self, match: Match) -> bool:
        """Another processor rounds otherwise, and would not take off the very blocks that were added."""
        part, jobs = match.part, range(match.part.first, match.part.end)
        if not part.machine or part.machine != self._machine:
            return False
        stale_blocks = sum(self.piece(job).only(match.stale).blocks for job in jobs)
        return 2 * stale_blocks < sum(self._blocks[part.first : part.end])

    def _restored(self, matches: list[Match], shelf: Shelf, totals: Totals) -> list[Match]:
        """Those that could be read, and are now in the totals."""
        reader, whole = replace(self.runner.local(), progress=None), []
        parts = reader.map("", lambda match: shelf.load(match.part, self.maps), matches, len(matches))
        for match, sums in zip(matches, parts, strict=True):
            if sums is not None:
                totals.add(sums, sum(self._blocks[match.part.first : match.part.end]), 0.0)
                whole.append(match)
        return whole

    def _mendings(self, match: Match) -> Iterator[_Mending]:
        for job in range(match.part.first, match.part.end) if len(match.stale) else ():
            if len(own := np.intersect1d(self.piece(job).source, match.stale)):
                yield from (_Mending(job, match._replace(stale=own), is_old) for is_old in (True, False))

    def _key(self, mending: _Mending, shelf: Shelf) -> str:
        part, stale = mending.match
        terrain = part.terrain if mending.is_old else shelf.terrain_digest(part.window)
        return digest(shelf.blocks, mending.job, stale, terrain, part.machine, self.maps)

    def _recalled(self, mending: _Mending, shelf: Shelf, totals: Totals) -> bool:
        if (arrays := self.store.load(self._key(mending, shelf))) is not None:
            totals.add(_signed(unpacked(arrays), mending), 0, 0.0)
        return arrays is not None

    def _mend(self, mendings: list[_Mending], shelf: Shelf, totals: Totals) -> Iterator[None]:
        """Yields as each job is done."""

        def piece(mending: _Mending) -> Piece:
            part, stale = mending.match
            terrain = shelf.old_terrain(part) if mending.is_old else self.terrain(part.window)
            return self.piece(mending.job).only(stale)._replace(terrain=terrain)

        last_of_job = {each.job: place for place, each in enumerate(mendings)}
        for place, summed in enumerate(self.fall(map(piece, mendings))):
            mending = mendings[place]
            if summed.window == mending.match.part.window:  # or else it met ground that its key lacks
                self.store.save(self._key(mending, shelf), packed(summed.sums))
            totals.add(_signed(summed.sums, mending), 0, summed.cpu_seconds)
            if last_of_job[mending.job] == place:
                yield

    def _simulate(self, jobs: list[int], shelf: Shelf, totals: Totals) -> Iterator[None]:
        """Yields as each job is done. A part ends at a gap in the jobs, or when it is old or large enough."""
        recent, trodden, windows, since = Totals(), [], [], time.monotonic()
        for job, following, summed in zip(
            jobs, [*jobs[1:], None], self.fall(map(self.piece, jobs)), strict=False
        ):
            recent.add(summed.sums, summed.blocks, summed.cpu_seconds)
            trodden.append(summed.trodden)
            windows.append(summed.window)
            is_due = (
                time.monotonic() - since >= self.part_seconds or len(recent.ledgers["cells"]) > _PART_ROWS
            )
            if is_due or following != job + 1:
                widest, sums = max(windows, key=lambda window: window.size), recent.sums()
                ran_on = shelf.terrain_digest(widest)
                part = Part(job + 1 - len(windows), job + 1, widest, ran_on, self._machine, self.maps)
                shelf.save(part, sums, Trodden.joined(trodden))
                totals.add(sums, recent.trajectories, recent.cpu_seconds)
                recent, trodden, windows, since = Totals(), [], [], time.monotonic()
            yield


def _signed(sums: Named, mending: _Mending) -> Named:
    return {name: Sums(keys, -values) for name, (keys, values) in sums.items()} if mending.is_old else sums
