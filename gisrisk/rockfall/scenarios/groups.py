"""Groups of source cells that follow the ground alone, and not how the sources were drawn or gridded."""

import numpy as np
from scipy import sparse

from gisrisk.core.grid import Grid
from gisrisk.rockfall.sources.cells import Sources

STRETCH_M = 100.0
_FACE_M = 200.0
_JOINING_M = 10.0  # sources in neighbouring squares of this side are one cliff


def _squares(sources: Sources, grid: Grid, side_m: float) -> tuple[np.ndarray, np.ndarray, int]:
    """The keys of the squares that hold sources, each source's place among them, and the keys in a row."""
    rows, cols = (
        ((place + 0.5) * grid.cell_size // max(side_m, grid.cell_size)).astype(np.int64)
        for place in np.divmod(sources.cells, grid.cols)
    )
    width = int(cols.max(initial=0)) + 2  # a spare column, so that a row's end has no neighbour in the next
    keys, member = np.unique(rows * width + cols, return_inverse=True)
    return keys, member, width


def cliffs(sources: Sources, grid: Grid) -> np.ndarray:
    """For each source, the number of its piece of connected source terrain."""
    keys, member, width = _squares(sources, grid, _JOINING_M)
    neighbours = keys[:, None] + np.array([1, width - 1, width, width + 1])
    square, side = np.nonzero(np.isin(neighbours, keys))
    links = (np.ones(len(square)), (square, np.searchsorted(keys, neighbours[square, side])))
    _, piece = sparse.csgraph.connected_components(sparse.coo_array(links, (len(keys),) * 2), directed=False)
    return piece[member]


def stretches(sources: Sources, grid: Grid) -> np.ndarray:
    """For each source, the number of its stretch of cliff: all that lies in one square of STRETCH_M."""
    return _squares(sources, grid, STRETCH_M)[1]


def face_areas_m2(sources: Sources, grid: Grid) -> np.ndarray:
    """For each source, the area in plan of its face: what its cliff has in the same square of _FACE_M."""
    squares, square, _ = _squares(sources, grid, _FACE_M)
    faces = cliffs(sources, grid).astype(np.int64) * len(squares) + square
    _, face, cells = np.unique(faces, return_inverse=True, return_counts=True)
    return cells[face] * grid.cell_size**2
