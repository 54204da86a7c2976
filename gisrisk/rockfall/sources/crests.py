"""The rock face that hangs from a cliff's crest line."""

import numpy as np
import shapely

from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster

_PIECES_PER_CELL = 8


def face_surfaces(crests: np.ndarray, heights_m: np.ndarray, grid: Grid) -> Raster:
    """In each cell, the length of crest in it times the cliff's height, in m². Overlaps count once."""
    on_grid = shapely.intersection(crests, shapely.box(*grid.bounds))
    heights = np.unique(heights_m)
    merged = [shapely.union_all(on_grid[heights_m == height]) for height in heights]
    lines, height_of = shapely.get_parts(merged, return_index=True)
    middles, lengths, line_of = _pieces(lines, grid.cell_size / _PIECES_PER_CELL)
    rows, cols = grid.cells_at(*middles.T)
    surfaces = lengths * heights[height_of[line_of]]

    def read(window: Window) -> np.ndarray:
        inside = (rows >= window.top) & (rows < window.bottom) & (cols >= window.left) & (cols < window.right)
        found = np.zeros(window.shape)
        np.add.at(found, (rows[inside] - window.top, cols[inside] - window.left), surfaces[inside])
        return found

    return Raster(grid, read, "m²")


def _pieces(lines: np.ndarray, longest_m: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The middle, the length and the line of each short piece."""
    points, line_of = shapely.get_coordinates(shapely.segmentize(lines, longest_m), return_index=True)
    joined = line_of[:-1] == line_of[1:]
    starts, ends = points[:-1][joined], points[1:][joined]
    return (starts + ends) / 2, np.hypot(*(ends - starts).T), line_of[:-1][joined]
