"""What each cell keeps of the blocks that pass it. All sums are integers, so their order never matters."""

import math

import numpy as np

from gisrisk.core.jit import inlined, kernel, single
from gisrisk.rockfall.elementary import log2
from gisrisk.rockfall.state import LANES, STOPPED, Blocks, Laws, Record, Terrain, Work, energy

# The channels of a cell: two counts, two weighted sums, then frequencies by bin of energy and of height.
PASSAGES, DEPOSITS, ENERGY_LINE, SQUARES, ENERGY = range(5)
ENERGY_BINS, ENERGY_BINS_PER_DECADE = 64, 12
HEIGHT = ENERGY + ENERGY_BINS
HEIGHT_BINS, HEIGHT_BINS_PER_DOUBLING, LOWEST_HEIGHT_M = 48, 4, 0.125
CHANNELS = HEIGHT + HEIGHT_BINS
CHANNEL_BITS = 7
TRAIL_LENGTH = 4104  # no power of two, which would put every lane's trail in the same cache set

_FRACTION_BITS = 9
_ONE = np.float32(1 << _FRACTION_BITS)
_PER_ENERGY_DOUBLING = np.float32(ENERGY_BINS_PER_DECADE * math.log10(2))
_PER_HEIGHT_DOUBLING, _LOWEST_HEIGHT = np.float32(HEIGHT_BINS_PER_DOUBLING), np.float32(LOWEST_HEIGHT_M)


def lowest_energy_j(heaviest_kg: float) -> float:
    """The first bin edge. Edges fall on 30 and 300 kJ, and the last lies past the heaviest block at 70 m/s."""
    decades = (ENERGY_BINS - 2) / ENERGY_BINS_PER_DECADE
    return min(3 * 10.0 ** math.ceil(math.log10(3500 * heaviest_kg / 3) - decades), 30_000)


@single
def _bin(ratio: float, per_doubling: float, bins: int) -> int:
    """Bin 0 holds all below the first edge."""
    return np.int32(min(max(1.0 + per_doubling * log2(max(ratio, 1e-3)), 0.0), np.float32(bins - 1)))


@single
def locate(b: Blocks, terrain: Terrain, laws: Laws) -> None:
    """Find each block's cell, and pack what the cell is to keep of it into one word."""
    cols = np.int32(terrain.cols)
    for i in range(LANES):
        x, y = b.quarter_x[i], b.quarter_y[i]
        cell = np.int32((y >> 1) * cols + (x >> 1))
        b.entered[i] = (cell != b.cell[i]) & (b.mode[i] < STOPPED)
        b.cell[i], b.patch[i] = cell, np.int32(np.int32(y - 1) >> 1) * cols + (np.int32(x - 1) >> 1)
    for i in range(LANES):
        energy_bin = _bin(energy(b, i) / laws.lowest_energy, _PER_ENERGY_DOUBLING, ENERGY_BINS)
        height_bin = _bin((b.height[i] + b.radius[i]) / _LOWEST_HEIGHT, _PER_HEIGHT_DOUBLING, HEIGHT_BINS)
        b.mark[i] = energy_bin | (height_bin << 6)
    for i in range(LANES):
        # Seen along a slanting course, a cell is wider than its side.
        vx, vy = abs(b.vx[i]) + 1e-9, abs(b.vy[i]) * laws.sideways
        width = math.sqrt(vx**2 + vy**2) / (vx + vy)
        # This stands for the energy-line angle, with which it rises almost evenly from 0 to 1.
        drop = max(b.drop[i], 0.0) + 1e-6
        line = drop / (drop + b.run[i])
        b.mark[i] |= (np.int32(_ONE * width + 0.5) << 12) | (np.int32(_ONE * line + 0.5) << 22)


@inlined
def _slot(work: Work, cell: int) -> int:
    if work.seen[cell, 0] == 0:
        counters = work.counters[0]
        counters.slots += 1
        work.seen[cell, 0], work.slot_cells[counters.slots] = counters.slots, cell
    return np.uint32(work.seen[cell, 0])


@inlined
def tally_trail(b: Blocks, i: int, work: Work, stratum: Record) -> None:
    """Add a block to each cell of its trail, once however often it came back."""
    counters = work.counters[0]
    counters.visits += 1
    visit, tallies = np.int32(counters.visits), work.tallies
    weight = stratum.weight // b.clones[i]
    square = np.int64(weight * np.float64(stratum.heft) / b.clones[i])
    for entry in range(b.trail_length[i]):
        cell, mark = work.trails[i, entry, 0], work.trails[i, entry, 1]
        if work.seen[cell, 1] == visit:
            continue
        work.seen[cell, 1] = visit
        slot = _slot(work, cell)
        width = np.int64((mark >> 12) & 1023)
        frequency = (weight * width) >> _FRACTION_BITS
        tallies[slot, PASSAGES] += 1
        tallies[slot, ENERGY_LINE] += (frequency * np.int64(mark >> 22)) >> _FRACTION_BITS
        tallies[slot, SQUARES] += (square * ((width * width) >> _FRACTION_BITS)) >> _FRACTION_BITS
        tallies[slot, ENERGY + (mark & 63)] += frequency
        tallies[slot, HEIGHT + ((mark >> 6) & 63)] += frequency
    b.trail_length[i] = 0


@inlined
def tally_deposit(work: Work, cell: int) -> None:
    work.tallies[_slot(work, cell), DEPOSITS] += 1


@kernel
def drain(
    tallies: np.ndarray, slots: np.ndarray, cell_keys: np.ndarray, keys: np.ndarray, sums: np.ndarray
) -> int:
    """Move the slots' non-zero channels into `keys` and `sums`, and return how many there are."""
    count = 0
    for place in range(len(slots)):
        row = tallies[slots[place]]
        for channel in range(CHANNELS):
            keys[count], sums[count] = (cell_keys[place] << CHANNEL_BITS) | channel, row[channel]
            count += row[channel] != 0
            row[channel] = 0
    return count
