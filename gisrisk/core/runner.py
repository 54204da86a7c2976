"""Runs independent chunks of work, on threads or a cluster, and tells how far it has come."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from gisrisk.core.progress import Overall, Step

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Value = TypeVar("Value")
Arrays = dict[str, np.ndarray]
Progress = Callable[[str, int, int], None]  # stage, chunks done, chunks in all


class Checkpoints(Protocol):
    """Where unfinished work is kept, so that a run can go on after it was stopped."""

    def load(self, key: str) -> Arrays | None: ...
    def save(self, key: str, arrays: Arrays) -> None: ...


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
    checkpoints: Checkpoints | None = None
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

    def remembered(self, key: str, compute: Callable[[], Arrays]) -> Arrays:
        """`compute()`, unless a run that was stopped has already done it."""
        if self.checkpoints is None:
            return compute()
        arrays = self.checkpoints.load(self.scope + key)
        if arrays is None:
            arrays = compute()
            self.checkpoints.save(self.scope + key, arrays)
        return arrays
