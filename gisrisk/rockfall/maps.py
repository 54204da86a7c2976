"""Maps from the cells' tallies. Each is computed a tile at a time, when it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gisrisk.core.grid import Window
from gisrisk.core.hazard import ExceedanceMap
from gisrisk.core.raster import Raster
from gisrisk.core.sums import Ledger
from gisrisk.rockfall import tally

SLOPE_WIDTH_M = 10.0
_SIDE = tally.TILE_SIDE
_PLACES = tally.cell_key(*np.indices((_SIDE, _SIDE)))
_STRIP = _SIDE**2 // 4  # cells whose tallies are held at once
_KEPT_IN_MEMORY_CELLS = 4_000_000


class _Strip(NamedTuple):
    """The non-zero tallies of a strip of a tile, by rising cell and channel."""

    cell: np.ndarray
    channel: np.ndarray
    value: np.ndarray

    def total(self, factors: np.ndarray) -> np.ndarray:
        """Σ value · factor of its channel, for each cell."""
        return np.bincount(self.cell, self.value * factors[self.channel], _STRIP).astype(float)

    def percentile(self, first: int, edges: np.ndarray, share: float) -> np.ndarray:
        """Of the histogram that begins at channel `first`, with the weight spread evenly over a bin."""
        rows = (self.channel >= first) & (self.channel < first + len(edges) - 1)
        cell, bins, value = self.cell[rows], self.channel[rows] - first, self.value[rows]
        value = value / np.bincount(cell, value)[cell]
        reached, firsts = np.unique(cell, return_index=True)
        above = np.cumsum(value)
        target = above[firsts] - value[firsts] + share
        place = np.minimum(
            np.searchsorted(above, target), np.append(firsts[1:], len(cell))[: len(firsts)] - 1
        )
        inside = np.clip(1 - (above[place] - target) / value[place], 0, 1)
        result = np.full(_STRIP, np.nan)
        result[reached] = edges[bins[place]] + inside * np.diff(edges)[bins[place]]
        return result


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

    def rasters(self) -> dict[str, Raster]:
        edges = self._energy_edges
        return {
            "passages": self.count(tally.PASSAGES),
            "deposits": self.count(tally.DEPOSITS),
            "energy_mean": self._mean(_factors(tally.ENERGY, (edges[1:] + edges[:-1]) / 2), "kJ"),
            "energy_95": self.energy(0.95),
            "height_95": self.height(0.95),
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
        def of_strip(first_cell: int) -> np.ndarray:
            low = first_cell << tally.CHANNEL_BITS
            keys, values = self.cells.between(low, low + (_STRIP << tally.CHANNEL_BITS))
            keys = keys[values > 0] - low
            channels = keys & ((1 << tally.CHANNEL_BITS) - 1)
            return statistic(_Strip(keys >> tally.CHANNEL_BITS, channels, values[values > 0]))

        def of_tile(top: int, left: int) -> np.ndarray:
            first = int(tally.cell_key(np.array(top), np.array(left)))
            strips = [of_strip(first + offset) for offset in range(0, _SIDE**2, _STRIP)]
            return np.concatenate(strips, dtype=np.float32)[_PLACES]

        tile_at = cache(of_tile) if self.dem.grid.window.size <= _KEPT_IN_MEMORY_CELLS else of_tile

        def read(window: Window) -> np.ndarray:
            values = np.empty(window.shape, np.float32)
            for top in range(window.top // _SIDE * _SIDE, window.bottom, _SIDE):
                for left in range(window.left // _SIDE * _SIDE, window.right, _SIDE):
                    tile = Window(top, left, top + _SIDE, left + _SIDE)
                    common = tile.clipped(window)
                    values[common.within(window)] = tile_at(top, left)[common.within(tile)]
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
