"""The ground that a scenario's blocks count as reaching.

Practice draws the line at a reach probability. On a long open slope sideways scatter thins that probability
while many blocks still pass, so the outline is carried on until it holds nearly all stops of every stretch.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster
from gisrisk.core.sums import Sums
from gisrisk.rockfall.kernel.state import END
from gisrisk.rockfall.sources.cells import Sources

LEAST_REACH_PROBABILITY = 0.015  # unconfirmed
MOST_BEYOND = 0.02  # of a stretch's real blocks
_SURE = 3.0  # standard errors
_BESIDE_THE_FAN_M = 30.0


def sum_stops(
    log: np.ndarray, strata: np.ndarray, source: np.ndarray, stretch: np.ndarray, grid: Grid
) -> dict[str, Sums]:
    """The weight that ends in each cell, by stretch. A block that leaves the DEM ends at its edge."""
    ends = log[log["kind"] == END]
    row = np.clip(ends["y"] // grid.cell_size, 0, grid.rows - 1).astype(np.int64)
    col = np.clip(ends["x"] // grid.cell_size, 0, grid.cols - 1).astype(np.int64)
    keys = stretch[source[ends["stratum"]]] * grid.window.size + row * grid.cols + col
    return {"stops": Sums.of(keys, strata["weight"][ends["stratum"]])}


@dataclass(frozen=True)
class Fan:
    """Where the blocks of one stretch of cliff start and stop, as flat indices of cells."""

    starts: np.ndarray
    stops: np.ndarray
    weight: np.ndarray  # of each stop
    blocks: float

    @property
    def share_left_out(self) -> float:
        """Of the simulated blocks: half of MOST_BEYOND, or less if they are too few to be sure of it."""
        allowed = MOST_BEYOND * self.blocks
        return float(np.clip(allowed - _SURE * np.sqrt(allowed) - 1, 0, allowed / 2) / self.blocks)


def fans_of(
    stops: Sums, cells: np.ndarray, stretch: np.ndarray, blocks: np.ndarray, grid: Grid
) -> Iterator[Fan]:
    """`cells`, `stretch` and `blocks` are given for each source."""
    dropped = np.bincount(stretch, blocks)
    owner, cell = np.divmod(stops.keys, grid.window.size)
    order = np.argsort(stretch, kind="stable")
    by_stretch = np.split(cells[order], np.flatnonzero(np.diff(stretch[order])) + 1)
    numbers, first = np.unique(owner, return_index=True)
    for number, start, end in zip(numbers, first, [*first[1:], len(owner)], strict=False):
        yield Fan(by_stretch[number], cell[start:end], stops.values[start:end].astype(float), dropped[number])


def outline(probability: Raster, swept: Raster, sources: np.ndarray, fans: Iterator[Fan]) -> Raster:
    """1 inside and 0 outside. `swept` is above 0 wherever blocks come, and `sources` are always inside."""
    grid, is_source = probability.grid, marked(sources, probability.grid)

    def read_likely(window: Window) -> np.ndarray:
        return np.maximum(probability.read(window) >= LEAST_REACH_PROBABILITY, is_source.read(window))

    likely = Raster(grid, read_likely).cached()
    carried_on = [_carried_on(fan, likely, swept) for fan in fans]
    beyond = marked(np.unique(np.concatenate([np.empty(0, np.int64), *carried_on])), grid)
    return Raster(grid, lambda window: np.maximum(likely.read(window), beyond.read(window)))


def _carried_on(fan: Fan, likely: Raster, swept: Raster) -> np.ndarray:
    """The cells that this fan adds: those on its way, as far out as all but its farthest stops."""
    grid = likely.grid
    stops, starts = np.divmod(fan.stops, grid.cols), np.divmod(fan.starts, grid.cols)
    rows, cols = np.append(stops[0], starts[0]), np.append(stops[1], starts[1])
    beside = _BESIDE_THE_FAN_M / grid.cell_size
    window = (
        Window(rows.min(), cols.min(), rows.max() + 1, cols.max() + 1)
        .padded(int(beside) + 1)
        .clipped(grid.window)
    )
    is_outside, left_out = likely.read(window) == 0, fan.share_left_out * fan.weight.sum()
    if fan.weight[is_outside[stops[0] - window.top, stops[1] - window.left]].sum() <= left_out:
        return np.empty(0, np.int64)
    gap = ndimage.distance_transform_edt(is_outside)
    gaps = gap[rows - window.top, cols - window.left]
    farthest_first = np.argsort(-gaps[: len(fan.stops)])
    widest = gaps[farthest_first[np.argmax(np.cumsum(fan.weight[farthest_first]) > left_out)]]
    way = shapely.convex_hull(shapely.linestrings(np.column_stack([cols, rows])[gaps <= widest])).buffer(
        beside, 2
    )
    row, col = np.nonzero((gap > 0) & (gap <= widest) & (swept.read(window) > 0))
    on_the_way = shapely.contains_xy(way, col + window.left, row + window.top)
    return ((row + window.top) * grid.cols + col + window.left)[on_the_way]


def marked(cells: np.ndarray, grid: Grid) -> Raster:
    """1 in the cells of these rising flat indices, and 0 elsewhere."""
    return Sources(cells, np.ones(len(cells))).raster(grid)
