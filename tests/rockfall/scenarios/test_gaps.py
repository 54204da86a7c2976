import numpy as np
import pytest

from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster
from gisrisk.rockfall.scenarios.gaps import energy_with_gaps_filled, swept_ground

CELL_M = 2
GRID = Grid(0, 400, CELL_M, 200, 200)


def along_and_across(degrees):
    x, y = (np.indices(GRID.shape) - 99.5) * CELL_M
    angle = np.radians(degrees)
    return x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)


def raster(values):
    return Raster.from_array(values.astype(np.float32), GRID)


@pytest.mark.parametrize("degrees", [0, 20, 45])
@pytest.mark.parametrize(("gap_m", "is_filled"), [(54, True), (70, False)])
def test_a_gap_between_two_tracks_closes_by_its_width_in_any_direction(degrees, gap_m, is_filled):
    along, across = along_and_across(degrees)
    tracks = np.abs(np.abs(across) - gap_m / 2 - 5) < 5
    swept = swept_ground(raster(tracks), raster(1000 - 0.7 * along)).values
    middle = np.abs(along) < 80
    assert (swept[middle & (np.abs(across) < 15)] == is_filled).all()
    assert not swept[middle & (np.abs(across) > gap_m / 2 + 12)].any()


@pytest.mark.parametrize("degrees", [0, 45])
def test_a_crest_between_two_faces_is_no_gap(degrees):
    _, across = along_and_across(degrees)
    faces = np.abs(across) > 20
    swept = swept_ground(raster(faces), raster(1000 - 0.7 * np.abs(across))).values
    assert np.array_equal(swept > 0, faces)


def test_a_gap_takes_the_energy_of_the_nearest_track_in_any_window():
    _, across = along_and_across(0)
    energy = raster(np.select([across < -20, (across > 20) & (across < 40)], [900, 50], np.nan))
    filled = energy_with_gaps_filled(energy, GRID.window)
    at = {metres: filled[100, 100 + metres // CELL_M] for metres in (-30, -10, 10, 30, 100)}
    assert at == {-30: 900, -10: 900, 10: 50, 30: 50, 100: 0}
    assert np.array_equal(energy_with_gaps_filled(energy, Window(90, 98, 110, 103)), filled[90:110, 98:103])
