"""Maps from the cells' tallies. Each is computed a strip at a time, when it is read."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gisrisk.core.grid import Window
from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.jit import inlined, kernel
from gisrisk.core.raster import Raster
from gisrisk.core.sums import Ledger
from gisrisk.rockfall.campaign.sampling import ALL_EVENTS, ALL_PAIRS, WHOLE_COHORT
from gisrisk.rockfall.kernel import tally

SLOPE_WIDTH_M = 10.0
_ROWS, _COLS = 64, tally.TILE_SIDE  # of a strip, whose tallies lie together and are held at once
_STRIP = _ROWS * _COLS
_PLACES = tally.cell_key(*np.indices((_ROWS, _COLS)))
_STRIPS_KEPT = 128  # of each map: all of a small one, or what neighbouring windows share


class _Strip(NamedTuple):
    """The tallies of a strip, by rising cell and channel."""

    keys: np.ndarray
    values: np.ndarray

    def total(self, factors: np.ndarray) -> np.ndarray:
        """Σ value · factor of its channel, for each cell."""
        totals = np.zeros(_STRIP)
        _add_up(self.keys, self.values, factors, totals)
        return totals

    def percentile(self, first: int, edges: np.ndarray, share: float) -> np.ndarray:
        """Of the histogram that begins at channel `first`, with the weight spread evenly over a bin."""
        found, wanted = np.full(_STRIP, np.nan), share * self.total(_factors(first, np.ones(len(edges) - 1)))
        _climb(self.keys, self.values, first, edges, wanted, found)
        return found


@inlined
def _cell_and_channel(key: int) -> tuple[int, int]:
    return (key >> tally.CHANNEL_BITS) & (_STRIP - 1), key & ((1 << tally.CHANNEL_BITS) - 1)


@kernel
def _add_up(keys: np.ndarray, values: np.ndarray, factors: np.ndarray, totals: np.ndarray) -> None:
    for row in range(len(keys)):
        cell, channel = _cell_and_channel(keys[row])
        totals[cell] += values[row] * factors[channel]


@kernel
def _climb(
    keys: np.ndarray, values: np.ndarray, first: int, edges: np.ndarray, wanted: np.ndarray, found: np.ndarray
) -> None:
    """Go up each cell's bins until they hold the weight that is `wanted`, which is used up."""
    for row in range(len(keys)):
        cell, channel = _cell_and_channel(keys[row])
        place = channel - first
        if 0 <= place < len(edges) - 1 and wanted[cell] > 0 and values[row] > 0:
            inside = min(wanted[cell] / values[row], 1.0)
            found[cell] = edges[place] + inside * (edges[place + 1] - edges[place])
            wanted[cell] -= values[row]


def _factors(first: int, values: np.ndarray | list[float]) -> np.ndarray:
    factors = np.zeros(tally.CHANNELS)
    factors[first : first + len(values)] = values
    return factors


_ANY_ENERGY = _factors(tally.ENERGY, np.ones(tally.ENERGY_BINS))


@dataclass(frozen=True)
class CellMaps:
    """`per_unit` turns the tallies' integer weights into annual frequencies, or into probabilities."""

    cells: Ledger
    dem: Raster
    lowest_energy_kj: float
    per_unit: float
    common_weight: float = 1.0

    def rasters(self, percentiles: Iterable[float] = (95,)) -> dict[str, Raster]:
        edges, shares = self._energy_edges, {f"{p:g}".replace(".", "_"): p / 100 for p in percentiles}
        return {
            "passages": self.count(tally.PASSAGES),
            "deposits": self.count(tally.DEPOSITS),
            "energy_mean": self._mean(_factors(tally.ENERGY, (edges[1:] + edges[:-1]) / 2), "kJ"),
            **{f"energy_{name}": self.energy(share) for name, share in shares.items()},
            **{f"height_{name}": self.height(share) for name, share in shares.items()},
            "energy_line": self._energy_line(),
        }

    def exceedance(self) -> ExceedanceMap:
        support = self._across_slope(self.effective_passages(), "blocks", max(self._cells_per_width, 1.0))
        return ExceedanceMap(cache(self.frequency), support, "kJ")

    def effective_passages(self) -> Raster:
        """(Σ weight)²/Σ weight²: one common block among a hundred rare ones counts as about one."""

        def effective(strip: _Strip) -> np.ndarray:
            squares = self.common_weight * np.maximum(strip.total(_factors(tally.SQUARES, [1.0])), 1.0)
            return np.minimum(
                strip.total(_ANY_ENERGY) ** 2 / squares, strip.total(_factors(tally.PASSAGES, [1.0]))
            )

        return self._map(effective, "blocks")

    def frequency(self, least_kj: float = 0.0) -> Raster:
        """Of blocks with at least this energy, for each 10 m of slope width."""
        return self._across_slope(self.passing(least_kj), "1/year per 10 m", self._cells_per_width)

    def passing(self, least_kj: float = 0.0) -> Raster:
        """Of blocks with at least this energy, through one cell's width."""
        edges = self._energy_edges
        above = np.clip(np.round((edges[1:] - least_kj) / np.diff(edges), 5), 0, 1)
        return self._map(lambda strip: strip.total(_factors(tally.ENERGY, above)) * self.per_unit, "1/year")

    def reach_probability(self) -> Raster:
        """The chance of passing within 10 m of slope width, as the passing blocks' own sources see it.

        With n of a source's N blocks in the cell, it is Σ n(n − 1)/((N − 1)·Σ n), weighted by frequency.
        It needs two or more blocks from every source, and none that split.
        """
        per_pair = 2 / (ALL_PAIRS * WHOLE_COHORT**2)  # the kernel counts each pair once
        pairs = self._map(lambda strip: strip.total(_factors(tally.PAIRS, [per_pair])), "")
        singles = self._map(lambda strip: strip.total(_ANY_ENERGY) / ALL_EVENTS, "")
        both, one = self._across_slope(pairs, "", self._cells_per_width), self._across_slope(singles, "", 1.0)

        def read(window: Window) -> np.ndarray:
            return np.minimum(both.read(window) / np.maximum(one.read(window), np.float32(1e-30)), 1)

        return Raster(self.dem.grid, read, "probability")

    def count(self, channel: int) -> Raster:
        return self._map(lambda strip: strip.total(_factors(channel, [1.0])), "blocks", "int32")

    def energy(self, share: float) -> Raster:
        return self._map(lambda strip: strip.percentile(tally.ENERGY, self._energy_edges, share), "kJ")

    def height(self, share: float) -> Raster:
        """Of the block's centre, measured vertically from the ground."""
        edges = tally.LOWEST_HEIGHT_M * 2.0 ** (np.arange(tally.HEIGHT_BINS) / tally.HEIGHT_BINS_PER_DOUBLING)
        return self._map(lambda strip: strip.percentile(tally.HEIGHT, np.append(0.0, edges), share), "m")

    @property
    def _cells_per_width(self) -> float:
        return SLOPE_WIDTH_M / self.dem.grid.cell_size

    @property
    def _energy_edges(self) -> np.ndarray:
        decades = np.arange(tally.ENERGY_BINS) / tally.ENERGY_BINS_PER_DECADE
        return np.append(0.0, self.lowest_energy_kj * 10.0**decades)

    def _mean(self, factors: np.ndarray, unit: str, then: Callable[..., np.ndarray] = np.asarray) -> Raster:
        def mean(strip: _Strip) -> np.ndarray:
            weight = strip.total(_ANY_ENERGY)
            return then(strip.total(factors) / np.where(weight > 0, weight, np.nan))

        return self._map(mean, unit)

    def _energy_line(self) -> Raster:
        """The kernel sums drop/(drop + run), from the source to the cell."""
        factors = _factors(tally.ENERGY_LINE, [1.0])
        return self._mean(factors, "degree", lambda line: np.degrees(np.arctan2(line, 1 - line)))

    def _map(self, statistic: Callable[[_Strip], np.ndarray], unit: str, storage: str = "float32") -> Raster:
        @lru_cache(_STRIPS_KEPT)
        def of_strip(top: int, left: int) -> np.ndarray:
            first = int(tally.cell_key(np.array(top), np.array(left)))
            low, high = (cell << tally.CHANNEL_BITS for cell in (first, first + _STRIP))
            return statistic(_Strip(*self.cells.between(low, high))).astype(np.float32)[_PLACES]

        def read(window: Window) -> np.ndarray:
            values = np.empty(window.shape, np.float32)
            for left in range(window.left // _COLS * _COLS, window.right, _COLS):
                for top in range(window.top // _ROWS * _ROWS, window.bottom, _ROWS):
                    strip = Window(top, left, top + _ROWS, left + _COLS)
                    common = strip.clipped(window)
                    values[common.within(window)] = of_strip(top, left)[common.within(strip)]
            values[np.isnan(self.dem.read(window))] = np.nan
            return values

        return Raster(self.dem.grid, read, unit, storage)

    def _across_slope(self, per_cell: Raster, unit: str, factor: float) -> Raster:
        """The mean over a square of 10 m, times `factor`, so that finer cells give the same map."""
        half = max(self._cells_per_width, 1.0) / 2
        reach = int(np.ceil(half - 0.5))
        weights = np.clip(half + 0.5 - np.abs(np.arange(-reach, reach + 1)), 0, 1)

        def blurred(values: np.ndarray) -> np.ndarray:
            return ndimage.correlate1d(ndimage.correlate1d(values, weights, axis=0), weights, axis=1)

        def read(window: Window) -> np.ndarray:
            outer = window.padded(reach)
            values = per_cell.read(outer)
            known = ~np.isnan(values)
            cover = (
                weights.sum() ** 2 if known.all() else np.where(known, blurred(known.astype(float)), np.nan)
            )
            return (factor * blurred(np.nan_to_num(values)) / cover)[window.within(outer)].astype(np.float32)

        return Raster(per_cell.grid, read, unit)
