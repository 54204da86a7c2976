"""Sums simulated avalanches into frequencies along a path, one batch at a time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gisrisk.avalanche.thalweg.solver import Flows
from gisrisk.core.impacts import standard_error
from gisrisk.core.jit import kernel

# Level 0 is any reach; the others rise by 3 to 4 % each.
SPEED_LEVELS = np.r_[0.0, np.geomspace(0.5, 120.0, 186)]
DEPTH_LEVELS = np.r_[0.0, np.geomspace(0.05, 50.0, 186)]
Z_95 = 1.96

Batch = tuple[Flows, np.ndarray]  # with the annual frequency that each flow stands for


class Hits(NamedTuple):
    """What arrives at chosen cells, in bins of like speed. The rows are sorted by cell."""

    cell: np.ndarray
    batch: np.ndarray
    frequency: np.ndarray
    speed: np.ndarray  # root mean square of the bin


class Tally(NamedTuple):
    runout: np.ndarray  # this and the next two have an element for each draw
    frequency: np.ndarray
    batch: np.ndarray
    exceedance: np.ndarray  # (cells, SPEED_LEVELS), a year
    support: np.ndarray  # draws that reached each cell
    reach: np.ndarray  # (cells, batches), a year
    mean_speed: np.ndarray  # root mean square over the flows that reach each cell
    speed: np.ndarray  # (periods, 3, cells): the estimate, and the ends of its 95 % interval
    depth: np.ndarray


class Runout(NamedTuple):
    """The runout of one return period in m, with its 95 % Monte Carlo interval."""

    distance: float
    low: float
    high: float
    draws: int  # that ran at least as far


def tally(batches: Iterable[Batch], periods: Sequence[float], cells: np.ndarray) -> tuple[Tally, Hits]:
    """The batches must be independent and alike. `cells` are those whose hits are wanted."""
    speeds, depths = _Scatter(SPEED_LEVELS), _Scatter(DEPTH_LEVELS)
    draws, reach, hits = [], [], []
    support = squares = np.zeros(1)
    for number, (flows, frequency) in enumerate(batches):
        curves = speeds.add(flows.speed, flows, frequency)
        depths.add(flows.depth, flows, frequency)
        reached = flows.reach(np.arange(len(curves))) & (frequency > 0)[:, None]
        support = support + reached.sum(axis=0)
        squares = squares + np.einsum("d,dc->c", frequency, reached * flows.speed**2)
        reach.append(curves[:, 0].copy())
        draws.append((flows.runout, frequency, np.full(len(frequency), number, np.int16)))
        hits.append(hits_of(flows, frequency, cells, number))
    runout, frequency, batch = (np.concatenate(column) for column in zip(*draws, strict=True))
    mean_speed = np.sqrt(squares / np.maximum(speeds.total[:, 0], 1e-300))
    exceedance, by_batch = speeds.total.astype(np.float32), np.stack(reach, axis=1)
    along = (exceedance, support, by_batch, mean_speed, speeds.at(periods), depths.at(periods))
    return Tally(runout, frequency, batch, *along), merge_hits(hits)


def hits_of(flows: Flows, frequency: np.ndarray, cells: np.ndarray, batch: int) -> Hits:
    draw, column = np.nonzero(flows.reach(cells) & (frequency > 0)[:, None])
    speed = flows.speed[draw, cells[column]].astype(float)
    level = np.searchsorted(SPEED_LEVELS, speed, "right") - 1
    bins, member = np.unique(cells[column] * len(SPEED_LEVELS) + level, return_inverse=True)
    total = np.bincount(member, frequency[draw]).astype(float)
    mean = np.sqrt(np.bincount(member, frequency[draw] * speed**2) / total)
    cell = (bins // len(SPEED_LEVELS)).astype(np.int32)
    return Hits(cell, np.full(len(bins), batch, np.int16), total, mean.astype(np.float32))


def merge_hits(parts: Sequence[Hits]) -> Hits:
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Hits(*(column[order] for column in columns))


def runout_at(summed: Tally, period: float) -> Runout | None:
    """The runout reached once in `period` years (Eqs 13–14). None if avalanches are rarer than that."""
    order = np.argsort(-summed.runout, kind="stable")
    passed = np.cumsum(summed.frequency[order])
    if len(passed) == 0 or passed[-1] < (1 - 1e-9) / period:
        return None

    def rank(frequency: float) -> int:
        return int(np.searchsorted(passed, min(frequency, passed[-1]) * (1 - 1e-9)))

    beyond = order[: rank(1 / period) + 1]
    by_batch = np.bincount(summed.batch[beyond], summed.frequency[beyond], summed.reach.shape[1])
    margin = Z_95 * float(standard_error(by_batch))
    found, low, high = (float(summed.runout[order[rank(1 / period + sign * margin)]]) for sign in (0, 1, -1))
    return Runout(found, low, high, int(np.count_nonzero(summed.frequency[summed.runout >= found])))


def level_at(curves: np.ndarray, levels: np.ndarray, frequency: float) -> np.ndarray:
    """The value that each row of an exceedance table meets this often; 0 if it is reached less often."""
    met = curves >= frequency * (1 - 1e-6)
    last = np.minimum(len(levels) - 1 - np.argmax(met[:, ::-1], axis=1), len(levels) - 2)
    rows = np.arange(len(curves))
    value = between(levels, last, curves[rows, last], curves[rows, last + 1], frequency)
    return np.where(met.any(axis=1), value, 0.0)


def between(
    levels: np.ndarray, lower: np.ndarray, at_lower: np.ndarray, at_upper: np.ndarray, frequency: float
) -> np.ndarray:
    """Interpolate from the level `lower` toward the next."""
    part = np.clip((at_lower - frequency) / np.maximum(at_lower - at_upper, 1e-30), 0, 1)
    return levels[lower] + part * (levels[lower + 1] - levels[lower])


class _Scatter:
    """The sum of the batches' exceedance tables, and their scatter."""

    def __init__(self, levels: np.ndarray) -> None:
        self.levels, self.batches = levels, 0
        self.total = self.squares = np.zeros((0, 0))

    def add(self, values: np.ndarray, flows: Flows, frequency: np.ndarray) -> np.ndarray:
        if self.batches == 0:
            self.total, self.squares = np.zeros((2, values.shape[1], len(self.levels)))
        curves = _exceedance(values, flows.first, flows.last, frequency, self.levels)
        self.total += curves
        self.squares += curves * curves
        self.batches += 1
        return curves

    def at(self, periods: Sequence[float]) -> np.ndarray:
        spread = np.maximum(self.batches * self.squares - self.total**2, 0) / max(self.batches - 1, 1)
        bounds = [self.total + sign * Z_95 * np.sqrt(spread) for sign in (0, -1, 1)]
        return np.array([[level_at(each, self.levels, 1 / period) for each in bounds] for period in periods])


@kernel
def _exceedance(
    values: np.ndarray, first: np.ndarray, last: np.ndarray, frequency: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    curves = np.zeros((values.shape[1], len(levels)))
    for draw in range(len(values)):
        level = 0  # a cell's level is near that of its neighbour
        for cell in range(first[draw], last[draw]):
            while level > 0 and values[draw, cell] < levels[level]:
                level -= 1
            while level + 1 < len(levels) and values[draw, cell] >= levels[level + 1]:
                level += 1
            curves[cell, level] += frequency[draw]
    for cell in range(len(curves)):
        for level in range(len(levels) - 2, -1, -1):
            curves[cell, level] += curves[cell, level + 1]
    return curves
