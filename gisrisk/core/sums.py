"""Sums of integers by key. They come out the same in any order, and go to disk when they outgrow memory."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gisrisk.core.jit import kernel
from gisrisk.errors import InputError

_ROWS_IN_MEMORY = 2_000_000
_INDEX_STEP = 1024
NO_LIMIT = np.iinfo(np.int64).max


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


class _Spilled:
    """Sums in a temporary folder, which lasts as long as they do."""

    def __init__(self, pieces: Iterable[Sums]) -> None:
        """The keys must rise from each piece to the next."""
        self.rows, landmarks = 0, [NO_SUMS.keys]
        try:
            folder = Path(tempfile.mkdtemp(prefix="gisrisk-"))
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            self._paths = folder / "keys", folder / "values"
            with self._paths[0].open("wb") as keys, self._paths[1].open("wb") as values:
                for piece in pieces:
                    keys.write(piece.keys.data)
                    values.write(piece.values.data)
                    landmarks.append(piece.keys[-self.rows % _INDEX_STEP :: _INDEX_STEP].copy())
                    self.rows += len(piece.keys)
        except OSError as error:
            raise InputError(
                f"{tempfile.gettempdir()}: the maps' tallies cannot be kept there ({error.strerror}). "
                "Free some space, or name another folder in the environment variable TMPDIR."
            ) from None
        self.landmarks = np.concatenate(landmarks)  # every _INDEX_STEP-th key

    def between(self, low: int, high: int) -> Sums:
        first, last = np.searchsorted(self.landmarks, [low, high]) * _INDEX_STEP
        first = max(first - _INDEX_STEP, 0)
        count = min(last, self.rows) - first
        if count <= 0:
            return NO_SUMS
        keys, values = (np.fromfile(path, np.int64, count, offset=8 * first) for path in self._paths)
        return Sums(keys, values).between(low, high)


class Ledger:
    """Gathers `Sums`. Runs of like length are merged as they come, so that each row is copied few times."""

    def __init__(self, rows_in_memory: int = _ROWS_IN_MEMORY) -> None:
        self._limit = rows_in_memory
        self._runs: list[Sums] = []
        self._spilled: list[_Spilled] = []

    def __len__(self) -> int:
        """Rows held, in which a key may still occur more than once."""
        return sum(len(run.keys) for run in self._runs) + sum(part.rows for part in self._spilled)

    def add(self, sums: Sums) -> None:
        _stack(self._runs, sums)
        if len(self._runs[0].keys) > self._limit:
            self._spilled.append(_Spilled([self._runs.pop(0)]))

    def between(self, low: int = 0, high: int = NO_LIMIT) -> Sums:
        """The sums of the keys from `low` up to, but not including, `high`."""
        parts: list[Sums | _Spilled] = [*self._spilled, *self._runs]
        runs: list[Sums] = []
        for part in parts:
            if len((sums := part.between(low, high)).keys):
                _stack(runs, sums)
        return reduce(Sums.plus, reversed(runs)) if runs else NO_SUMS

    def settle(self, rows_kept: int = 1_000_000) -> None:
        """Merge a complete ledger once for its many readers. A study keeps one for each scenario."""
        if not self._spilled and len(self) <= rows_kept:
            self._runs = [self.between()]
            return
        landmarks = [part.landmarks for part in self._spilled] + [r.keys[::_INDEX_STEP] for r in self._runs]
        cuts = np.sort(np.concatenate(landmarks))[:: max(rows_kept // _INDEX_STEP, 1)]
        merged = _Spilled(self.between(low, high) for low, high in pairwise([*cuts, NO_LIMIT]))
        self._runs, self._spilled = [], [merged]


def _stack(runs: list[Sums], sums: Sums) -> None:
    while runs and len(runs[-1].keys) <= 2 * len(sums.keys):
        sums = runs.pop().plus(sums)
    runs.append(sums)
