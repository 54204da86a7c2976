"""Turns the reports of a run's many stages into one share of the whole, and the time that is left."""

import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

_SURE_UP_TO = 0.9  # of a step; work beyond what was expected only creeps towards its end
_UNWEIGHED_SHARE = 0.03  # of a step, for a stage that states no work
_UNPLANNED_SHARE = 0.5
_FAITH_S = 2.0  # the forecast's weight against the pace that is measured


class Step(NamedTuple):
    """A part of a run, which may have several stages."""

    seconds: float  # expected, on the clock
    work: float = 1.0  # what its stages should add up to, in CPU-seconds
    is_simulation: bool = True  # its pace tells that of later ones, since reuse speeds them all


class Status(NamedTuple):
    stage: str
    done: int
    total: int
    overall: float  # from 0 to 1, and never falling
    seconds_left: int | None


class Overall:
    """A `Progress` that shows each report with its place in the whole run."""

    def __init__(self, show: Callable[[Status], None], clock: Callable[[], float] = time.monotonic) -> None:
        self._show, self._clock = show, clock
        self._steps: dict[str, Step] = {}
        self._current = ""
        self._worked: dict[str, float] = {}  # by each stage of the current step
        self._simulating_s, self._since = 0.0, clock()
        self._last = Status("", 0, 1, 0.0, None)

    @property
    def is_planned(self) -> bool:
        return bool(self._steps)

    def plan(self, steps: Mapping[str, Step]) -> None:
        """All steps, in order."""
        self._steps = dict(steps)
        self.begin(next(iter(steps)))

    def begin(self, name: str) -> None:
        """The steps before it are done."""
        if name in self._steps and name != self._current:
            self._keep_time()
            self._current, self._worked = name, {}

    def __call__(self, stage: str, done: int, total: int, work: float | None = None) -> None:
        """`work` is that of the whole stage, in CPU-seconds."""
        step = self._steps.get(self._current, Step(1.0))
        if work is None or not self.is_planned:
            work = step.work * (_UNWEIGHED_SHARE if self.is_planned else _UNPLANNED_SHARE)
        self._worked[stage] = work * done / max(total, 1)
        within = _bounded(sum(self._worked.values()) / max(step.work, 1e-9))
        share, left = self._of_the_whole(within) if self.is_planned else (within, None)
        self._last = Status(stage, done, total, max(round(share, 4), self._last.overall), left)
        self._show(self._last)

    def finish(self) -> None:
        self._last = self._last._replace(done=self._last.total, overall=1.0, seconds_left=0)
        if self._last.stage:
            self._show(self._last)

    def _of_the_whole(self, within: float) -> tuple[float, int | None]:
        self._keep_time()
        place = list(self._steps).index(self._current)
        steps = list(self._steps.values())
        shares = [1.0] * place + [within] + [0.0] * (len(steps) - place - 1)
        simulated = sum(s.seconds * share for s, share in zip(steps, shares, strict=True) if s.is_simulation)
        pace = (self._simulating_s + _FAITH_S) / (simulated + _FAITH_S)
        ahead = [step.seconds * (1 - share) for step, share in zip(steps, shares, strict=True)]
        left = sum(rest * (pace if s.is_simulation else 1) for s, rest in zip(steps, ahead, strict=True))
        return 1 - sum(ahead) / sum(step.seconds for step in steps), round(left) if simulated else None

    def _keep_time(self) -> None:
        now = self._clock()
        if self._current and self._steps[self._current].is_simulation:
            self._simulating_s += now - self._since
        self._since = now


def _bounded(share: float) -> float:
    beyond, room = share - _SURE_UP_TO, 1 - _SURE_UP_TO
    return share if beyond <= 0 else _SURE_UP_TO + room * beyond / (beyond + room)
