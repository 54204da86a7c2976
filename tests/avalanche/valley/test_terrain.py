import numpy as np
import pytest
import shapely

from gisrisk.avalanche.valley.areas import DrawnArea, Prospect, cells_by_label
from gisrisk.avalanche.valley.growth import grow_slab
from gisrisk.avalanche.valley.terrain import Slopes, TerrainRules
from gisrisk.core.grid import Grid
from gisrisk.core.shapes import outline_of

pytestmark = pytest.mark.kernel


def slopes_of(height, cell=10.0, side=1000):
    grid = Grid(0, side, cell, int(side / cell), int(side / cell))
    return Slopes.of(height(*grid.centres(*np.indices(grid.shape))), grid)


def plane(degrees, toward=0.0, **options):
    east, north = np.sin(np.radians(toward)), np.cos(np.radians(toward))
    return slopes_of(lambda x, y: 2000 + np.tan(np.radians(degrees)) * (x * east + y * north), **options)


def bare(slopes):
    return np.zeros(slopes.grid.shape, bool)


@pytest.mark.parametrize(
    ("degrees", "usual", "rare"),
    [(27, False, False), (29, False, True), (40, True, True), (57, False, False)],
)
def test_only_steep_slopes_release(degrees, usual, rare):
    slopes = plane(degrees)
    prospect = Prospect.found(slopes, TerrainRules())
    assert prospect.releasing(bare(slopes)).mean() == usual
    assert prospect.releasing(bare(slopes), rare=True).mean() == rare


def test_a_ridge_parts_its_two_faces():
    slopes = slopes_of(lambda x, y: 3000 - 0.8 * np.abs(x - 500))
    releasing = Prospect.found(slopes, TerrainRules()).releasing(bare(slopes))
    assert not releasing[:, 49:51].any()
    assert releasing[:, :45].all()


def test_a_clearing_releases_only_if_it_holds_a_slab():
    slopes = plane(38)
    held = ~bare(slopes)
    held[10:13, 10:13] = held[50:54, 50:54] = False
    assert Prospect.found(slopes, TerrainRules()).releasing(held).sum() == 16


@pytest.mark.parametrize(("cell", "toward"), [(10, 0), (5, 0), (10, 45), (10, 22.5)])
def test_pieces_cover_the_terrain_and_keep_to_their_limits(cell, toward):
    slopes = plane(38, toward, cell=cell)
    pieces = cells_by_label(Prospect.found(slopes, TerrainRules()).piece).values()
    assert sum(map(len, pieces)) == slopes.altitude.size
    assert max(np.ptp(slopes.altitude.flat[cells]) for cells in pieces) < 250 + 25
    assert 50_000 < max(map(len, pieces)) * cell**2 <= 300 * 250 / np.tan(np.radians(38)) * 1.05


def test_drawn_ground_is_the_same_however_it_is_cut():
    slopes = plane(38)
    whole = Prospect.of_polygons(slopes, [DrawnArea(shapely.box(200, 200, 500, 500), "all")])
    boxes = [
        shapely.box(200, 200, 333, 500),
        shapely.box(333, 200, 500, 400),
        shapely.box(300, 350, 500, 500),
    ]
    cut = Prospect.of_polygons(slopes, [DrawnArea(box, str(n)) for n, box in enumerate(boxes)])
    assert np.array_equal(whole.piece, cut.piece)
    assert whole.releasing(bare(slopes)).sum() == cut.releasing(bare(slopes)).sum() == 900
    tracks = Prospect.of_polygons(slopes, [DrawnArea(box, "", str(n)) for n, box in enumerate(boxes)])
    assert len(cells_by_label(tracks.piece)) == 3


def test_a_whole_mountainside_in_one_polygon_does_not_break_at_once():
    prospect = Prospect.of_polygons(plane(38), [DrawnArea(shapely.box(0, 0, 1000, 1000), "all")])
    assert max(map(len, cells_by_label(prospect.piece).values())) < 1000


@pytest.mark.parametrize("toward", [0, 45, 110])
def test_a_slab_has_its_area_and_lies_across_the_slope(toward):
    slopes = plane(38, toward)
    cells, share = grow_slab(slopes, ~bare(slopes), 5050, 40_025.0)
    assert share.sum() * 100 == pytest.approx(40_025)
    assert outline_of(cells, slopes.grid).area == 40_100
    x, y = slopes.grid.centres(*np.divmod(cells, 100))
    east, north = np.sin(np.radians(toward)), np.cos(np.radians(toward))
    assert np.std(x * north - y * east) / np.std(x * east + y * north) == pytest.approx(1.5, rel=0.05)


def test_a_slab_stops_at_held_snow_and_at_its_range_of_height():
    slopes = plane(45)
    releasing = ~bare(slopes)
    releasing[:, 60] = False
    cells, _ = grow_slab(slopes, releasing, 5050, 300_000.0)
    assert (cells % 100).max() == 59
    assert np.ptp(slopes.altitude.flat[cells]) == pytest.approx(300, abs=21)
    assert len(grow_slab(slopes, releasing, 5060, 5000.0)[0]) == 0
