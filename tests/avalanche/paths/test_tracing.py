import numpy as np
import pytest
import shapely

from gisrisk.avalanche.paths.tracing import group_tracks, trace_thalwegs
from gisrisk.avalanche.release import MOST_CELLS, coarsened, release_pieces, working_factor
from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from tests.avalanche_sites import hillside, site_on

pytestmark = pytest.mark.kernel


def relief_of(altitude, size=(1600, 600)):
    dem = site_on(altitude, size).dem
    return coarsened(dem, dem.grid.window, 1)


def gully(x, y):
    """Its axis winds about y = 300, and it opens onto a floor that falls gently northward."""
    banks = 0.35 * np.hypot(y - 300 - 60 * np.sin(x / 150), 15) * np.clip((800 - x) / 300, 0, 1)
    return hillside(x) + banks - 0.02 * y


def test_a_line_keeps_to_a_plane_that_falls_between_the_grid_directions():
    angle = np.radians(10)
    relief = relief_of(lambda x, y: 2000 - 0.7 * (x * np.cos(angle) + y * np.sin(angle)))
    (thalweg,) = trace_thalwegs(relief, [shapely.box(50, 50, 150, 150)])
    east, north = thalweg.points[-1] - thalweg.points[0]
    assert np.degrees(np.arctan2(north, east)) == pytest.approx(10, abs=0.1)
    assert thalweg.points[0, 0] < 55


def test_a_line_follows_its_gully_through_a_pit_and_runs_straight_across_the_floor():
    relief = relief_of(lambda x, y: gully(x, y) - 30 * (np.hypot(x - 470, y - 300) < 15))
    (thalweg,) = trace_thalwegs(relief, [shapely.box(30, 380, 130, 480)])
    x, y = thalweg.points.T
    track = (x > 300) & (x < 550)
    assert np.abs(y - 300 - 60 * np.sin(x / 150))[track].max() < 30
    assert x[-1] > 1100
    assert np.abs(np.diff(thalweg.points[x > 950], 2, axis=0)).max() < 1e-3


def test_the_banks_of_one_gully_are_one_track_and_an_open_slope_is_many():
    areas = [shapely.box(30, 380, 130, 480), shapely.box(30, 120, 130, 220)]
    assert len(set(group_tracks(trace_thalwegs(relief_of(gully), areas), areas)[0])) == 1
    assert len(set(group_tracks(trace_thalwegs(relief_of(lambda x, y: hillside(x)), areas), areas)[0])) == 2


def test_release_areas_are_steep_open_and_even():
    def area(altitude, forest=False):
        relief = relief_of(altitude)
        return shapely.union_all(release_pieces(relief, np.full(relief.grid.shape, forest)))

    steep_until = 1000 * (1 - np.tan(np.radians(30)) / 0.8)
    assert area(lambda x, y: hillside(x)).bounds == pytest.approx((0, 0, steep_until, 600), abs=11)
    assert area(lambda x, y: hillside(x), forest=True).is_empty
    assert area(lambda x, y: -2.0 * x).is_empty
    assert area(lambda x, y: -0.8 * x + 4 * np.sin(x / 5) * np.sin(y / 5)).is_empty


def test_a_ridge_parts_release_areas():
    relief = relief_of(lambda x, y: -0.7 * x - 0.25 * np.abs(y - 150), (300, 300))
    pieces = release_pieces(relief, np.zeros(relief.grid.shape, bool))
    assert len(pieces) == 2
    assert not shapely.intersects(pieces, shapely.LineString([(60, 150), (240, 150)])).any()


def test_a_large_or_fine_dem_is_searched_on_block_means():
    vast, fine = Grid(0, 0, 5, 20_000, 20_000), Grid(0, 0, 1, 2500, 1200)
    assert vast.window.size / working_factor(vast, vast.window) ** 2 <= MOST_CELLS
    assert working_factor(fine, fine.window) == 5
    relief = coarsened(
        Raster.from_array(np.add(*fine.centres(*np.indices(fine.shape))), fine), fine.window, 5
    )
    assert relief.altitude == pytest.approx(
        np.add(*relief.grid.centres(*np.indices(relief.grid.shape))), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(6))
def test_any_ground_is_traced_without_leaving_it(seed):
    random = np.random.default_rng(seed)

    def ground(x, y):
        rough = random.normal(0, 10.0 ** (seed % 3 - 1), x.shape) - (seed % 2) * 0.7 * x
        return np.where(random.random(x.shape) < 0.002 * (seed > 2), np.nan, rough)

    areas = [shapely.box(*corner, *(corner + 60)) for corner in random.uniform(-80, 420, (15, 2))]
    for thalweg in filter(None, trace_thalwegs(relief_of(ground, (400, 400)), areas)):
        assert ((thalweg.points >= 0) & (thalweg.points <= 400)).all()
        assert np.isfinite(thalweg.altitude).all()
