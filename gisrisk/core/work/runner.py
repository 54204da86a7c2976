"""Runs independent chunks of work, on threads or a cluster, and tells how far it has come."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, Protocol, TypeVar

import numpy as np

from gisrisk.core.work.digest import digest
from gisrisk.core.work.progress import Overall, Step

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Value = TypeVar("Value")
Arrays = dict[str, np.ndarray]
Progress = Callable[[str, int, int], None]  # stage, chunks done, chunks in all
_RESTS_ON = "rests on"


class Store(Protocol):
    """Keeps simulations for a run that goes on after a stop, and for later runs.

    A key is a `digest`, or that of a family and a member's own, joined by a hyphen.
    """

    used: list[str]  # the keys that this run has saved, loaded or kept; the others may be pruned

    def save(self, key: str, arrays: Arrays) -> None: ...
    def load(self, key: str) -> Arrays | None: ...
    def keep(self, keys: Iterable[str]) -> None: ...

    def save_later(self, key: str, arrays: Arrays) -> None:
        """For what is quick to make again. It alone leaves no trace of a run that fails."""

    def peek(self, key: str) -> Arrays | None:
        """As `load`, but the entry does not count as used."""

    def family(self, name: str) -> list[str]:
        """Its members' keys: those that this run has used, and then the newest."""


@dataclass(frozen=True, eq=False)
class Shared(Generic[Value]):
    """A large field that many tasks have in common. A cluster is sent it once."""

    value: Value


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Runner:
    """`workers` chunks run at once, on threads unless an `executor` is given."""

    workers: int = field(default_factory=available_cores)
    progress: Progress | None = None
    executor: Executor | None = None
    store: Store | None = None
    scope: str = ""  # the scenario or option at work

    def scoped(self, name: str) -> "Runner":
        return replace(self, scope=f"{self.scope}{name}: ")

    def local(self) -> "Runner":
        """For work that cannot leave this machine."""
        return replace(self, workers=min(self.workers, available_cores()), executor=None)

    def plan(self, steps: Mapping[str, Step]) -> None:
        if isinstance(self.progress, Overall):
            self.progress.plan(steps)

    def begin(self, step: str) -> None:
        if isinstance(self.progress, Overall):
            self.progress.begin(step)

    def report(self, stage: str, done: int = 0, total: int = 1, work: float | None = None) -> None:
        """`work` is what the whole stage should take, in CPU-seconds."""
        if isinstance(self.progress, Overall):
            self.progress(self.scope + stage, done, total, work)
        elif self.progress:
            self.progress(self.scope + stage, done, total)

    def map(
        self,
        stage: str,
        function: Callable[[Task], Outcome],
        tasks: Iterable[Task],
        total: int,
        done: int = 0,
        work: float | None = None,
    ) -> Iterator[Outcome]:
        """Yield `function(task)` in the tasks' order. Only a few tasks are held at any time.

        For a cluster, `function` is defined at module level, tasks can be pickled, and neither warns.
        """
        self.report(stage, done, total, work)
        pending: deque[Future[Outcome]] = deque()
        remaining = iter(tasks)
        with ExitStack() as stack:
            executor = self.executor or stack.enter_context(ThreadPoolExecutor(self.workers))
            stack.callback(lambda: [future.cancel() for future in pending])
            while True:
                for task in remaining:
                    pending.append(executor.submit(function, task))
                    if len(pending) > 2 * self.workers:
                        break
                if not pending:
                    return
                yield pending.popleft().result()
                done += 1
                self.report(stage, done, total, work)

    def remembered(self, inputs: object, compute: Callable[[], Arrays]) -> Arrays:
        """`compute()`, unless the store has it. `inputs` holds all that it consumes, and it must not warn.

        The stored simulations that it rests on are kept for as long as it is.
        """
        if self.store is None:
            return compute()
        purpose = getattr(compute, "func", compute).__qualname__
        key, used_before = digest(purpose, inputs), len(self.store.used)
        if (arrays := self.store.load(key)) is not None:
            self.store.keep(arrays.pop(_RESTS_ON).tolist())
            return arrays
        arrays = compute()
        self.store.save(key, arrays | {_RESTS_ON: np.array(self.store.used[used_before:], str)})
        return arrays

    def map_remembered(
        self,
        stage: str,
        function: Callable[[Task], Arrays],
        tasks: Iterable[tuple[object, Callable[[], Task]]],
        total: int,
        work: float | None = None,
    ) -> Iterator[Arrays]:
        """As `map`. Each task comes as all that it consumes, and a way to make it if it is not stored."""
        if (store := self.store) is None:
            yield from self.map(stage, function, (make() for _, make in tasks), total, work=work)
            return
        waiting: deque[tuple[str, Arrays | None]] = deque()

        def unknown() -> Iterator[Task | None]:
            for inputs, make in tasks:
                key = digest(function, inputs)
                waiting.append((key, known := store.load(key)))
                yield make() if known is None else None

        for computed in self.map(stage, partial(_unless_none, function), unknown(), total, work=work):
            key, known = waiting.popleft()
            if known is None:
                store.save(key, computed)
            yield computed if known is None else known


def ready(task: Task, inputs: object = None) -> tuple[object, Callable[[], Task]]:
    """For `map_remembered`. Without `inputs`, the task itself is all that it consumes."""
    return task if inputs is None else inputs, lambda: task


def _unless_none(function: Callable[[Task], Arrays], task: Task | None) -> Arrays:
    return {} if task is None else function(task)
