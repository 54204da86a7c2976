"""Sums of integers by key. They come out the same in any order, and go to disk when they outgrow memory."""

import shutil
import tempfile
import weakref
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gisrisk.core.jit import kernel

_ROWS_IN_MEMORY = 2_000_000
_INDEX_STEP = 4096


class Sums(NamedTuple):
    """Rising, distinct keys, and the sum at each."""

    keys: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, keys: np.ndarray, values: np.ndarray) -> "Sums":
        order = np.argsort(keys)
        distinct, starts = np.unique(keys[order], return_index=True)
        return cls(distinct.astype(np.int64), np.add.reduceat(values[order].astype(np.int64), starts))

    def plus(self, other: "Sums") -> "Sums":
        keys, values = (np.empty(len(self.keys) + len(other.keys), np.int64) for _ in range(2))
        count = _merge(self.keys, self.values, other.keys, other.values, keys, values)
        keys.resize(count, refcheck=False)
        values.resize(count, refcheck=False)
        return Sums(keys, values)

    def between(self, low: int, high: int) -> "Sums":
        rows = slice(*np.searchsorted(self.keys, [low, high]))
        return Sums(self.keys[rows], self.values[rows])


NO_SUMS = Sums(np.empty(0, np.int64), np.empty(0, np.int64))


@kernel
def _merge(
    keys_a: np.ndarray, a: np.ndarray, keys_b: np.ndarray, b: np.ndarray, keys: np.ndarray, sums: np.ndarray
) -> int:
    i = j = count = 0
    while i < len(a) and j < len(b):
        key = min(keys_a[i], keys_b[j])
        from_a, from_b = keys_a[i] == key, keys_b[j] == key
        keys[count], sums[count] = key, a[i] * from_a + b[j] * from_b
        i, j, count = i + from_a, j + from_b, count + 1
    for rest in range(i, len(a)):
        keys[count], sums[count], count = keys_a[rest], a[rest], count + 1
    for rest in range(j, len(b)):
        keys[count], sums[count], count = keys_b[rest], b[rest], count + 1
    return count


class _Spilled(NamedTuple):
    path: Path
    rows: int
    landmarks: np.ndarray  # every _INDEX_STEP-th key

    def between(self, low: int, high: int) -> Sums:
        first, last = np.searchsorted(self.landmarks, [low, high]) * _INDEX_STEP
        first = max(first - _INDEX_STEP, 0)
        count = min(last, self.rows) - first
        if count <= 0:
            return NO_SUMS
        keys, values = (
            np.fromfile(self.path, np.int64, count, offset=8 * (first + n)) for n in (0, self.rows)
        )
        return Sums(keys, values).between(low, high)


class Ledger:
    """Gathers `Sums`. Runs of like length are merged as they come, so that each row is copied few times."""

    def __init__(self, rows_in_memory: int = _ROWS_IN_MEMORY) -> None:
        self._limit = rows_in_memory
        self._runs: list[Sums] = []
        self._spilled: list[_Spilled] = []
        self._folder: Path | None = None

    def __len__(self) -> int:
        """Rows held, in which a key may still occur more than once."""
        return sum(len(run.keys) for run in self._runs) + sum(part.rows for part in self._spilled)

    def add(self, sums: Sums) -> None:
        while self._runs and len(self._runs[-1].keys) <= 2 * len(sums.keys):
            sums = self._runs.pop().plus(sums)
        self._runs.append(sums)
        if len(self._runs[0].keys) > self._limit:
            self._spill(self._runs.pop(0))

    def between(self, low: int = 0, high: int = np.iinfo(np.int64).max) -> Sums:
        """The sums of the keys from `low` up to, but not including, `high`."""
        parts: list[Sums | _Spilled] = [*reversed(self._runs), *self._spilled]
        total = NO_SUMS
        for part in parts:
            sums = part.between(low, high)
            total = total.plus(sums) if len(total.keys) and len(sums.keys) else max(total, sums, key=_length)
        return total

    def release_memory(self, rows_kept: int = 1_000_000) -> None:
        """For a ledger that is complete: a study keeps one for each scenario."""
        runs, self._runs = self._runs, []
        for run in runs:
            if len(run.keys) > rows_kept:
                self._spill(run)
            else:
                self._runs = [self._runs[0].plus(run) if self._runs else run]

    def _spill(self, sums: Sums) -> None:
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="gisrisk-"))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        path = self._folder / f"{len(self._spilled)}.bin"
        with path.open("wb") as file:
            file.write(sums.keys.data)
            file.write(sums.values.data)
        self._spilled.append(_Spilled(path, len(sums.keys), sums.keys[::_INDEX_STEP].copy()))


def _length(sums: Sums) -> int:
    return len(sums.keys)
