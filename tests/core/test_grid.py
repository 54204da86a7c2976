import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.grid import Grid, Window
from tests.maps import GRID, NORTH, WEST


def test_row_zero_is_in_the_north():
    assert GRID.centres(0, 0) == (WEST + 5, NORTH - 5)
    assert GRID.bounds == (WEST, NORTH - 200, WEST + 300, NORTH)
    assert GRID.cells_at(WEST - 0.1, NORTH + 0.1) == (-1, -1)


@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 50))
def test_tiles_cover_each_cell_once(rows, cols, side):
    visits = np.zeros((rows, cols))
    for tile in Grid(0, 0, 1, rows, cols).tiles(side):
        visits[tile.slices] += 1
    assert (visits == 1).all()


@given(st.integers(-50, 50), st.integers(-50, 50), st.floats(0.1, 100))
def test_a_centre_lies_in_its_cell(row, col, size):
    grid = Grid(WEST, NORTH, size, 10, 10)
    assert grid.cells_at(*grid.centres(row, col)) == (row, col)


def test_a_part_keeps_its_place():
    assert GRID.part(Window(2, 3, 5, 9)).centres(0, 0) == GRID.centres(2, 3)
    assert GRID.window_around((WEST + 15, NORTH - 45, WEST + 31, NORTH - 21)) == Window(2, 1, 5, 4)


def test_windows_apart_share_nothing():
    assert Window(0, 0, 2, 2).clipped(Window(5, 5, 9, 9)).size == 0
