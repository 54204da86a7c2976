"""Simulates a study's paths in batches, and keeps what a later scenario or option can use again."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gisrisk.avalanche.thalweg.dam_law import DamOnPath, dammed
from gisrisk.avalanche.thalweg.model import Model, Sampling, draw
from gisrisk.avalanche.thalweg.solver import Bed, Flows, simulate
from gisrisk.avalanche.thalweg.tally import Batch, Hits, Tally, hits_of, merge_hits, tally
from gisrisk.core.impacts import BATCHES
from gisrisk.core.work.digest import digest
from gisrisk.core.work.runner import Arrays, Runner

KEPT_BYTES = 200_000_000  # of flows, and as much of tallies; what does not fit is simulated again, alike
_SECONDS_PER_FLOW = 2e-4  # a guess, which weighs the progress


class Job(NamedTuple):
    """All that decides one path's flows, and the frequency that each stands for."""

    number: int
    bed: Bed
    models: Sequence[Model]  # one for each batch
    counts: Sequence[int]
    seed: list[int]
    sampling: Sampling
    zone_factors: np.ndarray

    @property
    def key(self) -> str:
        """The same for jobs with the same flows."""
        is_one_law = all(model is self.models[0] for model in self.models)
        return digest(
            self.bed, self.models[:1] if is_one_law else self.models, self.counts, self.seed, self.sampling
        )

    @property
    def flow_bytes(self) -> int:
        return 8 * len(self.bed) * sum(self.counts)


class _Task(NamedTuple):
    bed: Bed
    model: Model
    draws: int
    seed: list[int]
    sampling: Sampling


class _Simulated(NamedTuple):
    flows: Flows
    weight: np.ndarray
    zone: np.ndarray


_COLUMNS = (*Flows._fields, "weight", "zone")


def expected_seconds(flows: int) -> float:
    return _SECONDS_PER_FLOW * flows


def equal_batches(count: int) -> list[int]:
    return [(count + batch) // BATCHES for batch in range(BATCHES)]


@dataclass
class Campaign:
    """`cells` holds, for each path, the cells at which buildings stand."""

    periods: Sequence[int]
    cells: Sequence[np.ndarray]
    seconds: float = 0.0  # spent on flows and their sums so far
    _flows: dict[str, list[_Simulated]] = field(default_factory=dict)
    _sums: dict[str, Arrays] = field(default_factory=dict)

    def batches(self, job: Job, runner: Runner) -> Iterator[Batch]:
        """For what needs the flows themselves, which are then stored. Elsewhere only their sums are."""
        if runner.store is None or job.flow_bytes > KEPT_BYTES:
            return _weighted(job, self._simulated(job, runner))

        def joined() -> Arrays:
            rows = [(*flows, weight, zone) for flows, weight, zone in self._simulated(job, runner)]
            return dict(zip(_COLUMNS, map(np.concatenate, zip(*rows, strict=True)), strict=True))

        arrays, cuts = runner.remembered(("thalweg flows", job.key), joined), np.cumsum(job.counts)[:-1]
        by_batch = zip(*(np.split(arrays[name], cuts) for name in _COLUMNS), strict=True)
        return _weighted(job, (_Simulated(Flows(*flows), weight, zone) for *flows, weight, zone in by_batch))

    def tallies(self, jobs: Sequence[Job], runner: Runner, dam: DamOnPath | None) -> list[tuple[Tally, Hits]]:
        def compute(job: Job, batches: Iterator[Batch]) -> Arrays:
            summed, hits = tally(batches, self.periods, self.cells[job.number])
            return summed._asdict() | {f"hit_{name}": column for name, column in hits._asdict().items()}

        return [
            (
                Tally(*(sums[name] for name in Tally._fields)),
                Hits(*(sums[f"hit_{name}"] for name in Hits._fields)),
            )
            for sums in self._each("Avalanches", jobs, runner, dam, compute)
        ]

    def hits(self, stage: str, jobs: Sequence[Job], runner: Runner, dam: DamOnPath | None) -> list[Hits]:
        """Only what arrives at the buildings."""

        def compute(job: Job, batches: Iterator[Batch]) -> Arrays:
            cells = self.cells[job.number]
            return merge_hits([hits_of(*batch, cells, n) for n, batch in enumerate(batches)])._asdict()

        return [Hits(**sums) for sums in self._each(stage, jobs, runner, dam, compute)]

    def _each(
        self,
        stage: str,
        jobs: Sequence[Job],
        runner: Runner,
        dam: DamOnPath | None,
        compute: Callable[[Job, Iterator[Batch]], Arrays],
    ) -> Iterator[Arrays]:
        """Progress counts the batches of all the paths together."""
        total, done = sum(len(job.models) for job in jobs), 0
        quiet, work = replace(runner, progress=None), expected_seconds(sum(sum(job.counts) for job in jobs))

        def batches(job: Job, wall: tuple) -> Iterator[Batch]:
            for count, (flows, frequency) in enumerate(_weighted(job, self._simulated(job, quiet)), 1):
                yield dammed(job.bed, flows, *wall) if wall else flows, frequency
                runner.report(stage, done + count, total, work)

        for job in jobs:
            stands = dam and dam.height_m > 0 and dam.on(job.number)
            wall = (stands, dam.height_m, dam.alpha) if dam and stands else ()
            summing = compute.__qualname__, self.periods, self.cells[job.number]
            key, started = digest(job.key, job.zone_factors, wall, summing), time.perf_counter()
            sums = self._sums.get(key)
            if sums is None:
                sums = runner.remembered(key, partial(compute, job, batches(job, wall)))
                if sum(a.nbytes for each in self._sums.values() for a in each.values()) < KEPT_BYTES:
                    self._sums[key] = sums
            self.seconds += time.perf_counter() - started
            done += len(job.models)
            yield sums

    def _simulated(self, job: Job, runner: Runner) -> Iterator[_Simulated]:
        key = job.key
        if key in self._flows:
            yield from self._flows[key]
            return
        held = sum(2 * part.flows.speed.nbytes for parts in self._flows.values() for part in parts)
        fits = held + job.flow_bytes <= KEPT_BYTES
        tasks = [
            _Task(job.bed, model, count, [*job.seed, batch], job.sampling)
            for batch, (model, count) in enumerate(zip(job.models, job.counts, strict=True))
        ]
        kept = []
        for part in runner.map("Avalanches", _simulate, tasks, len(tasks)):
            kept += [part] if fits else []
            yield part
        if fits:
            self._flows[key] = kept


def _weighted(job: Job, simulated: Iterable[_Simulated]) -> Iterator[Batch]:
    """Each batch stands for an equal share of the path's events."""
    for model, (flows, weight, zone) in zip(job.models, simulated, strict=True):
        yield flows, weight * job.zone_factors[zone] * (model.events_per_year / len(job.models))


def _simulate(task: _Task) -> _Simulated:
    draws = draw(task.model, task.draws, np.random.default_rng(task.seed), task.sampling)
    return _Simulated(simulate(task.bed, draws.slabs), draws.weight, draws.zone)
