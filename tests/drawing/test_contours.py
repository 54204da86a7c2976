import numpy as np
import pytest
import shapely

from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.drawing.contours import contours_of
from gisrisk.drawing.view import View

GRID = Grid(0.0, 1000.0, 5.0, 200, 200)


def test_on_a_plane_each_label_gives_its_height_and_follows_its_line():
    x, y = GRID.centres(*np.indices(GRID.shape))
    contours = contours_of(View(Raster.from_array(800 + 0.2 * x + 0.2 * y, GRID), GRID.bounds), 5000)
    assert contours.interval_m == 10
    assert len(contours.labels) > 5
    for label in contours.labels:
        assert (label.height_m, label.angle) == pytest.approx(
            (800 + 0.2 * (label.x + label.y), -45), abs=0.01
        )
        assert shapely.distance(contours.index, shapely.Point(label.x, label.y)).min() > 15


@pytest.mark.parametrize("height", [500.0, np.nan])
def test_flat_or_unknown_ground_has_none(height):
    assert contours_of(View(Raster.from_array(np.full(GRID.shape, height), GRID), GRID.bounds), 5000) is None
