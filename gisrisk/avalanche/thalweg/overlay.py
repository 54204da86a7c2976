"""Adds up the paths whose corridors overlap, for buildings and for maps."""

from collections.abc import Callable, Sequence

import numpy as np

from gisrisk.avalanche.paths.corridor import Corridors, Members
from gisrisk.avalanche.thalweg.tally import SPEED_LEVELS, between
from gisrisk.core.grid import Window
from gisrisk.core.raster import Raster


class Overlay:
    """Joins the paths' tables into one, with a row for each cell and one more for all past a path's end."""

    def __init__(self, corridors: Corridors, runs_off: Sequence[bool]) -> None:
        self._corridors, self._runs_off = corridors, np.array(runs_off, bool)
        self._cells = np.array([len(path.bed) for path in corridors.paths], np.int64)
        self._first_row = np.cumsum(self._cells + 1) - self._cells - 1

    def stack(self, tables: Sequence[np.ndarray], *columns: int) -> np.ndarray:
        """`columns` is the shape of a row."""
        past_end = np.zeros((1, *columns), np.float32)
        return np.concatenate([past_end[:0], *(part for table in tables for part in (table, past_end))])

    def rows(self, members: Members) -> np.ndarray:
        return self._first_row[members.path] + members.cell

    def assessed(self, members: Members, count: int) -> np.ndarray:
        """What lies in a corridor, and not past the end of a line that the flow ran off."""
        unknown = self._runs_off[members.path] & (members.cell == self._cells[members.path])
        held = np.bincount(members.element, minlength=count) > 0
        return held & (np.bincount(members.element[unknown], minlength=count) == 0)

    def total(self, table: np.ndarray, members: Members, count: int) -> np.ndarray:
        return np.bincount(members.element, table[self.rows(members)], count).astype(float)

    def greatest(self, table: np.ndarray, members: Members, count: int) -> np.ndarray:
        values = np.zeros(count)
        np.maximum.at(values, members.element, table[self.rows(members)])
        return values

    def speed_at(self, exceedance: np.ndarray, frequency: float, members: Members, count: int) -> np.ndarray:
        """The speed that each element meets at this frequency, from all its paths together."""
        elements, owner = np.unique(members.element, return_inverse=True)
        rows = self.rows(members)

        def summed(level: np.ndarray) -> np.ndarray:
            return np.bincount(owner, exceedance[rows, level[owner]], len(elements))

        least = frequency * (1 - 1e-6)
        lower, upper = np.zeros(len(elements), np.int64), np.full(len(elements), len(SPEED_LEVELS) - 1)
        while (upper - lower > 1).any():
            middle = (lower + upper) // 2
            met = summed(middle) >= least
            lower, upper = np.where(met, middle, lower), np.where(met, upper, middle)
        speed = np.zeros(count)
        speed[elements] = between(SPEED_LEVELS, lower, summed(lower), summed(lower + 1), frequency)
        return speed

    def raster(self, values: Callable[[Members, int], np.ndarray], unit: str) -> Raster:
        """A lazy map of `values`, with NaN where nothing was assessed."""

        def read(window: Window) -> np.ndarray:
            members = self._corridors.cells(window)
            found = np.where(self.assessed(members, window.size), values(members, window.size), np.nan)
            return found.reshape(window.shape).astype(np.float32)

        return Raster(self._corridors.dem.grid, read, unit)


def frequency_of(exceedance: np.ndarray, speed: float) -> np.ndarray:
    """How often each row of the table meets this speed."""
    place = float(np.interp(speed, SPEED_LEVELS, np.arange(len(SPEED_LEVELS))))
    lower = min(int(place), len(SPEED_LEVELS) - 2)
    return exceedance[:, lower] * (lower + 1 - place) + exceedance[:, lower + 1] * (place - lower)
