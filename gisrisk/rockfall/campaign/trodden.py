"""Where each source's blocks went, and where two terrains differ: a block feels only the cells it enters.

Both are kept by squares of 16 × 16 cells, with a bit for each 2 × 2 cells.
"""

from typing import NamedTuple

import numpy as np

from gisrisk.core.jit import kernel
from gisrisk.rockfall.kernel.elementary import scramble
from gisrisk.rockfall.kernel.state import GROUND_BITS, Terrain, Work

_ROW = 1 << 24  # of squares, as a step in their keys
_scramble = scramble.py_func  # type: ignore[attr-defined]


class Patches(NamedTuple):
    squares: np.ndarray  # rising
    bits: np.ndarray


class Trodden(NamedTuple):
    """A row for each square that the blocks of an owner entered."""

    owner: np.ndarray  # a cohort, or a source
    square: np.ndarray
    bits: np.ndarray

    @classmethod
    def joined(cls, parts: list["Trodden"]) -> "Trodden":
        return cls(*map(np.concatenate, zip(NOWHERE, *parts, strict=True)))

    def entering(self, patches: Patches) -> np.ndarray:
        """The owners with a block in these patches."""
        if not len(patches.squares):
            return self.owner[:0]
        place = np.minimum(np.searchsorted(patches.squares, self.square), len(patches.squares) - 1)
        meets = (patches.squares[place] == self.square) & (patches.bits[place] & self.bits != 0)
        return np.unique(self.owner[meets])


NOWHERE = Trodden(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.uint64))


def trodden_by_cohorts(terrain: Terrain, work: Work) -> Trodden:
    """Of the trails that are filed in the workspace."""
    counters = work.counters[0]
    by_cohort = np.argsort(work.filed["cohort"][: counters["filed"]], kind="stable")
    runs = int(counters["runs"])
    cohort, square, bits = _gather(work.entries, work.runs, work.filed, by_cohort, runs)
    # The kernel numbers the squares within tiles of 16 × 16, and those from the window's first.
    down, across = np.divmod(square >> 8, ((terrain.left & 255) + terrain.cols + 255) >> 8)
    row = 16 * (down + (terrain.top >> 8)) + (square >> 4 & 15)
    col = 16 * (across + (terrain.left >> 8)) + (square & 15)
    return Trodden(cohort, row * _ROW + col, bits)


@kernel
def _gather(
    entries: np.ndarray, runs: np.ndarray, filed: np.ndarray, trails: np.ndarray, run_count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    cohorts, squares = np.empty(run_count, np.int64), np.empty(run_count, np.int64)
    bits, count = np.empty(run_count, np.uint64), 0
    latest_row = np.full(runs["square"][:run_count].max() + 1, -1)
    for trail in trails:
        cohort = filed[trail].cohort
        for number in range(filed[trail].first_run, filed[trail + 1].first_run):
            square, entered = runs[number].square, np.uint64(0)
            for place in range(np.uint64(runs[number].start), np.uint64(runs[number + 1].start)):
                cell = np.int64(entries[place]) >> 32
                entered |= np.uint64(1) << np.uint64((cell >> 2 & 56) | (cell >> 1 & 7))
            if latest_row[square] < 0 or cohorts[latest_row[square]] != cohort:
                cohorts[count], squares[count], bits[count], latest_row[square] = cohort, square, 0, count
                count += 1
            bits[latest_row[square]] |= entered
    return cohorts[:count].copy(), squares[:count].copy(), bits[:count].copy()


def differences(old: Terrain, new: Terrain) -> Patches | None:
    """Where a block meets something else, in two terrains of one window. None if their relief differs."""
    is_same_relief = np.array_equal(old.z, new.z) and np.array_equal(
        np.minimum(old.kind, 0), np.minimum(new.kind, 0)
    )
    if not is_same_relief:
        return None
    rows, cols = np.divmod(np.flatnonzero((_signatures(old) != _signatures(new)) & (new.kind >= 0)), new.cols)
    rows, cols = rows + new.top, cols + new.left
    squares, square = np.unique((rows >> 4) * _ROW + (cols >> 4), return_inverse=True)
    bits = np.zeros(len(squares), np.uint64)
    np.bitwise_or.at(bits, square, np.uint64(1) << (8 * (rows >> 1 & 7) + (cols >> 1 & 7)).astype(np.uint64))
    return Patches(squares, bits)


def _signatures(terrain: Terrain) -> np.ndarray:
    """64 bits for each cell, from all that the kernel can read there, however its tables are numbered."""
    # Unpacked whole, so that a new field cannot be overlooked.
    _z, kind, grounds, quantiles, first_edge, edge_lists, edges, first_stem, stem_lists, stems, _, _, _ = (
        terrain
    )
    diameters = _hashed(*quantiles.reshape(grounds["dbh_law"].max() + 1, -1).T)[grounds["dbh_law"]]
    of_ground = _hashed(diameters, *(grounds[name] for name in _fields(grounds) if name != "dbh_law"))
    kind = np.maximum(kind, 0)
    return _hashed(
        of_ground[kind & GROUND_BITS],
        kind & ~GROUND_BITS,
        _of_lists(edge_lists, edges)[first_edge],
        np.broadcast_to(_of_lists(stem_lists, stems)[first_stem], kind.shape),
    )


def _of_lists(lists: np.ndarray, records: np.ndarray) -> np.ndarray:
    """A hash of each list's records in their order, at the place where it begins; 0 for an empty one."""
    is_end, places = lists < 0, np.arange(len(lists))
    begins = np.maximum.accumulate(np.where(np.r_[True, is_end[:-1]], places, 0))[~is_end]
    of_records = _hashed(*(records[name] for name in _fields(records)))
    hashes = np.zeros(len(lists), np.uint64)
    np.add.at(hashes, begins, _hashed(of_records[lists[~is_end]], places[~is_end] - begins))
    return hashes


def _fields(records: np.ndarray) -> tuple[str, ...]:
    return records.dtype.names or ()


def _hashed(*columns: np.ndarray) -> np.ndarray:
    hashes = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        hashes = _scramble(hashes ^ column.view(f"u{column.itemsize}"))
    return hashes
