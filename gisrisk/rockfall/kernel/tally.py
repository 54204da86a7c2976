"""What each cell keeps of the blocks that pass it. All sums are integers, so their order never matters.

A block's trail of cells is cut into runs, one for each square of 16 × 16 cells that it crosses. The runs are
later summed square by square, so that the sums stay in the cache however fine the DEM is.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gisrisk.core.jit import embedded, float32, inlined, int32, kernel, single
from gisrisk.rockfall.kernel.elementary import log2, next_lane, prefetch
from gisrisk.rockfall.kernel.state import (
    STOPPED,
    Blocks,
    Laws,
    Record,
    Terrain,
    Work,
    all_lanes,
    energy,
    on_blocks,
)

# The channels of a cell: two counts, two weighted sums, then frequencies by bin of energy and of height.
PASSAGES, DEPOSITS, ENERGY_LINE, SQUARES, ENERGY = range(5)
ENERGY_BINS, ENERGY_BINS_PER_DECADE = 64, 12
HEIGHT = ENERGY + ENERGY_BINS
HEIGHT_BINS, HEIGHT_BINS_PER_DOUBLING, LOWEST_HEIGHT_M = 48, 4, 0.125
PAIRS = HEIGHT + HEIGHT_BINS  # pairs of one cohort's blocks that both passed, for the reach probability
CHANNELS = PAIRS + 1
CHANNEL_BITS = 7
TILE_SIDE, SQUARE_CELLS = 256, 256
TRAIL_LENGTH = 4104  # no power of two, which would put every lane's trail in the same cache set

_CACHE_LINE, _RUNS_AHEAD = 64, 6
# What every passage adds to, in one cache line. `parts` sums the blocks of `cohort` that have passed so far.
_CELL = np.dtype(
    [(name, np.int64) for name in ("energy_line", "squares", "pairs", "passages", "parts")]
    + [(name, np.uint64) for name in ("energy_bins", "height_bins")]  # a bit for each that is in use
    + [(name, np.int32) for name in ("trail", "cohort")],
    align=True,
)
_FRACTION_BITS = 9
_ONE = float32(1 << _FRACTION_BITS)
_PER_ENERGY_DOUBLING = float32(ENERGY_BINS_PER_DECADE * math.log10(2))
_PER_HEIGHT_DOUBLING, _LOWEST_HEIGHT = float32(HEIGHT_BINS_PER_DOUBLING), float32(LOWEST_HEIGHT_M)


def lowest_energy_j(heaviest_kg: float) -> float:
    """The first bin edge. Edges fall on 30 and 300 kJ, and the last is past the heaviest block at 70 m/s."""
    decades = (ENERGY_BINS - 2) / ENERGY_BINS_PER_DECADE
    return min(3 * 10.0 ** math.ceil(math.log10(3500 * heaviest_kg / 3) - decades), 30_000)


@inlined
def _place_in_tile(row: Any, col: Any) -> Any:
    """By square, and then by cell in the square."""
    return ((row & 240) << 8) | ((col & 240) << 4) | ((row & 15) << 4) | (col & 15)


def cell_key(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Cells in the order of their tile, so that the tallies of a tile lie together."""
    rows, cols = rows.astype(np.int64), cols.astype(np.int64)
    return ((rows >> 8) << 36) | ((cols >> 8) << 16) | _place_in_tile.py_func(rows, cols)  # type: ignore[attr-defined]


@embedded
def _tiles_across(terrain: Terrain) -> int:
    return ((terrain.left & 255) + terrain.cols + 255) >> 8


@single
def _bin(ratio: float, per_doubling: float, bins: int) -> int:
    """Bin 0 holds all below the first edge."""
    return int32(min(max(1.0 + per_doubling * log2(max(ratio, 1e-3)), 0.0), float32(bins - 1)))


@on_blocks
def locate(b: Blocks, terrain: Terrain, laws: Laws) -> None:
    """Find each block's cell, and pack what the cell is to keep of it into one word."""
    cols, across = int32(terrain.cols), int32(_tiles_across(terrain))
    top, left = int32(terrain.top & 255), int32(terrain.left & 255)
    for i in all_lanes():
        x, y = b.quarter_x[i], b.quarter_y[i]
        cell = int32((y >> 1) * cols + (x >> 1))
        b.entered[i] = (cell != b.cell[i]) & (b.mode[i] < STOPPED)
        patch = int32(int32(int32(y - 1) >> 1) * cols + (int32(x - 1) >> 1))
        b.new_patch[i] = (patch != b.patch[i]) & (b.mode[i] < STOPPED)
        b.cell[i], b.patch[i] = cell, patch
        row, col = int32((y >> 1) + top), int32((x >> 1) + left)
        b.place[i] = (int32((row >> 8) * across + (col >> 8)) << 16) | _place_in_tile(row, col)
    for i in all_lanes():
        energy_bin = _bin(energy(b, i) / laws.lowest_energy, _PER_ENERGY_DOUBLING, ENERGY_BINS)
        height_bin = _bin((b.height[i] + b.radius[i]) / _LOWEST_HEIGHT, _PER_HEIGHT_DOUBLING, HEIGHT_BINS)
        b.mark[i] = energy_bin | (height_bin << 6)
    for i in all_lanes():
        # Seen along a slanting course, a cell is wider than its side.
        vx, vy = abs(b.vx[i]) + 1e-9, abs(b.vy[i]) * laws.sideways
        width = math.sqrt(vx**2 + vy**2) / (vx + vy)
        # This stands for the energy-line angle, with which it rises almost evenly from 0 to 1.
        drop = max(b.drop[i], 0.0) + 1e-6
        line = drop / (drop + b.run[i])
        b.mark[i] |= (int32(_ONE * width + 0.5) << 12) | (int32(_ONE * line + 0.5) << 22)


@embedded
def file_trail(b: Blocks, i: int, work: Work, stratum: Record) -> None:
    """Move a lane's trail to the store, and note its runs."""
    counters, length = work.counters[0], b.trail_length[i]
    start, first, square = counters.entries, counters.runs, np.uint64(1 << 32)
    last = first - 1
    for step in range(length):
        entry = work.trails[i, step]
        work.entries[np.uint64(start + step)] = entry
        work.runs[np.uint64(last + 1)].start = start + step  # it is kept only if a run does begin here
        last += (entry >> np.uint64(40)) != square
        square = entry >> np.uint64(40)
    work.runs[last + 1].start = start + length
    for number in range(first, last + 1):
        run = work.runs[number]
        run.square, run.trail = work.entries[run.start] >> np.uint64(40), counters.filed
    trail = work.filed[counters.filed]
    trail.weight = stratum.weight // b.clones[i]
    trail.weight_squared = np.int64(trail.weight * np.float64(stratum.heft) / b.clones[i])
    trail.cohort, trail.part, trail.pair_weight = stratum.cohort, stratum.part, stratum.pair_weight
    trail.first_run, work.filed[counters.filed + 1].first_run = first, last + 1
    counters.entries, counters.runs, b.trail_length[i] = start + length, last + 1, 0
    counters.filed += 1


def aligned_zeros(count: int, dtype: np.dtype) -> np.ndarray:
    """An array that begins on a cache line, so that no vector or small record straddles two."""
    memory = np.zeros(count * dtype.itemsize + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + count * dtype.itemsize].view(dtype)


class Square(NamedTuple):
    """The sums of one square, which are all 0 between squares."""

    cells: np.ndarray
    bins: np.ndarray  # (cell, channel)

    @classmethod
    def empty(cls) -> "Square":
        return cls(aligned_zeros(SQUARE_CELLS, _CELL), np.zeros((SQUARE_CELLS, CHANNELS), np.int64))


@kernel
def by_square(runs: np.ndarray, filed: np.ndarray, trails: np.ndarray) -> np.ndarray:
    """The runs' order by square; a counting sort, which keeps the order of `trails` within each."""
    starts, order = np.zeros(runs["square"].max() + 2, np.int32), np.empty(len(runs), np.int32)
    for run in runs:
        starts[run.square + 1] += 1
    starts = np.cumsum(starts)
    for trail in trails:
        for number in range(filed[trail].first_run, filed[trail + 1].first_run):
            order[starts[runs[number].square]] = number
            starts[runs[number].square] += 1
    return order


@embedded
def _add_run(work: Work, number: int, square: Square) -> None:
    """A block counts once in a cell, however often it came back."""
    run, one = work.runs[number], np.uint64(1)
    trail, mark = work.filed[run.trail], int32(run.trail + 1)
    weight, weight_squared, pair_weight = trail.weight, trail.weight_squared, trail.pair_weight
    cohort, own_part = trail.cohort, trail.part
    for place in range(np.uint64(run.start), np.uint64(work.runs[number + 1].start)):
        entry = np.int64(work.entries[place])
        inside, energy_bin, height_bin = (entry >> 32) & 255, entry & 63, (entry >> 6) & 63
        cell = square.cells[inside]
        if cell.trail == mark:
            continue
        width = (entry >> 12) & 1023
        frequency, part = (weight * width) >> _FRACTION_BITS, (own_part * width) >> _FRACTION_BITS
        parts_before = cell.parts * (cell.cohort == cohort)
        cell.trail, cell.cohort, cell.parts = mark, cohort, parts_before + part
        cell.pairs += pair_weight * part * parts_before
        cell.passages += 1
        cell.energy_line += (frequency * ((entry >> 22) & 1023)) >> _FRACTION_BITS
        cell.squares += (weight_squared * ((width * width) >> _FRACTION_BITS)) >> _FRACTION_BITS
        cell.energy_bins |= one << np.uint64(energy_bin)
        cell.height_bins |= one << np.uint64(height_bin)
        square.bins[inside, ENERGY + energy_bin] += frequency
        square.bins[inside, HEIGHT + height_bin] += frequency


@embedded
def _fetch_ahead(work: Work, order: np.ndarray, done: int) -> None:
    """A square's runs lie all over the store, and waiting for each would take longer than summing it."""
    if done + 2 * _RUNS_AHEAD < len(order):
        prefetch(work.runs, order[done + 2 * _RUNS_AHEAD])  # type: ignore[call-arg]
        run = work.runs[order[done + _RUNS_AHEAD]]
        prefetch(work.filed, run.trail)
        for line in range(3):
            prefetch(work.entries, run.start + line * (_CACHE_LINE // 8))


@embedded
def _write(rows: np.ndarray, count: int, key: Any, value: Any) -> int:
    rows[0, count], rows[1, count] = key, value
    return count + 1


@embedded
def _move_bins(bins: np.ndarray, first: int, used: Any, key: Any, rows: np.ndarray, count: int) -> int:
    while used:
        channel, used = next_lane(used)
        channel = first + np.int64(channel)
        count, bins[channel] = _write(rows, count, key | channel, bins[channel]), 0
    return count


@embedded
def _move_cell(cell: Record, bins: np.ndarray, key: Any, rows: np.ndarray, count: int) -> int:
    """Write a cell's sums by rising channel, and empty it."""
    count = _write(rows, count, key | PASSAGES, cell.passages)
    count = _write(rows, count, key | ENERGY_LINE, cell.energy_line)
    count = _write(rows, count, key | SQUARES, cell.squares)
    count = _move_bins(bins, ENERGY, cell.energy_bins, key, rows, count)
    count = _move_bins(bins, HEIGHT, cell.height_bins, key, rows, count)
    if cell.pairs:
        count = _write(rows, count, key | PAIRS, cell.pairs)
    cell.passages = cell.trail = cell.parts = cell.energy_line = cell.squares = cell.pairs = 0
    cell.energy_bins = cell.height_bins = 0
    return count


@kernel
def sum_runs(
    terrain: Terrain, work: Work, order: np.ndarray, square: Square, rows: np.ndarray
) -> tuple[int, int]:
    """Write keys and sums of whole squares to `rows`, until it is full. Returns the runs and rows done."""
    done = count = 0
    while done < len(order) and count + SQUARE_CELLS * CHANNELS <= rows.shape[1]:
        here = np.int64(work.runs[order[done]].square)
        while done < len(order) and work.runs[order[done]].square == here:
            _fetch_ahead(work, order, done)
            _add_run(work, order[done], square)
            done += 1
        down, across = divmod(here >> 8, _tiles_across(terrain))
        corner = (
            ((down + (terrain.top >> 8)) << 36) | ((across + (terrain.left >> 8)) << 16) | ((here & 255) << 8)
        )
        for inside in range(SQUARE_CELLS):
            if square.cells[inside].passages:
                key = (corner | inside) << CHANNEL_BITS
                count = _move_cell(square.cells[inside], square.bins[inside], key, rows, count)
    return done, count
