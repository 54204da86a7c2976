from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from gisrisk.avalanche.thalweg.solver import Bed, Slabs, simulate
from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from gisrisk.site.buildings import Buildings
from tests.avalanche_sites import assess, hillside, hillside_layers, real_site, site_on
from tests.maps import save_layer

LINE = LineString([(10, 300), (700, 310), (1590, 300)])


def slope_with(*houses, altitude=lambda x, y: hillside(x)):
    footprints = np.array([box(x, y, x + 10, y + 10) for x, y in houses], object)
    ones = np.ones(len(houses))
    return site_on(altitude, buildings=Buildings(None, "houses", footprints, 100 * ones, np.inf * ones))


def fields(site, folder, lines=None, areas=None, **settings):
    return assess(site, **hillside_layers(folder, lines, areas), **settings)[1].building_fields


@pytest.mark.parametrize(
    "untidy",
    [LINE.reverse(), shapely.MultiLineString([[(1590, 300), (700, 310)], [(10, 300), (700, 310)]])],
    ids=["uphill", "in parts"],
)
def test_how_a_line_was_drawn_changes_nothing(tmp_path, untidy):
    site = slope_with((850, 300))
    tidy = fields(site, tmp_path, [LINE])
    assert tidy["av_risk"][0] > 0
    assert fields(site, tmp_path, [untidy]).equals(tidy)


def test_another_line_adds_no_risk_but_another_release_does(tmp_path):
    site, lines = slope_with((850, 300)), [LINE, LineString([(10, 320), (1590, 320)])]
    one = fields(site, tmp_path, [LINE], simulations=2000)
    shared = fields(site, tmp_path, lines, simulations=2000)
    for name in ("av_freq", "av_preach", "av_p100"):
        assert shared[name][0] == pytest.approx(one[name][0], rel=0.05)
    apart = fields(site, tmp_path, lines, [box(20, 230, 170, 310), box(20, 311, 170, 390)], simulations=2000)
    assert apart["av_freq"][0] == pytest.approx(2 * one["av_freq"][0], rel=0.05)


def test_a_building_takes_its_upstream_edge_and_null_outside(tmp_path):
    site = slope_with((850, 300), (850, 400), (1500, 300), (1700, 300))
    long_house = replace(site.buildings, footprints=np.array([box(850, 340, 990, 380), None, None, None]))
    found = fields(site, tmp_path)
    assert found["av_risk"].isna().tolist() == [False, True, False, True]
    assert found["av_p300"][2] == 0
    assert fields(replace(site, buildings=long_house), tmp_path)["av_freq"][0] == found["av_freq"][0]


def test_banks_cut_the_band_back(tmp_path):
    site = slope_with(
        (600, 370), (600, 220), altitude=lambda x, y: hillside(x) + np.maximum(y - 300, 0) * (x > 300)
    )
    assert fields(site, tmp_path, areas=[box(20, 200, 170, 400)])["av_risk"].isna().tolist() == [True, False]


@pytest.mark.parametrize(("end", "runs_off"), [(800, True), (1450, False)])
def test_past_the_end_of_a_line_is_unknown_only_if_the_flow_ran_off(tmp_path, end, runs_off):
    layers = hillside_layers(tmp_path, [LineString([(10, 300), (end, 300)])])
    outlines = save_layer(tmp_path / "outlines.gpkg", [box(0, 100, 1600, 500)])
    site = slope_with((700, 450), (1500, 300))
    _, outcome, warnings = assess(site, **layers, outlines=outlines, parameters={"mu_sd": 0.03})
    assert outcome.building_fields["av_risk"].isna().tolist() == [False, runs_off]
    assert ("run off the end" in warnings) == runs_off
    assert outcome.summary["paths"][0]["censored_return_periods"] == [30, 100, 300] * runs_off


def test_nodata_cuts_a_line_and_a_release_may_lie_beside_it(tmp_path):
    site = slope_with((1400, 300), altitude=lambda x, y: np.where(x > 1300, np.nan, hillside(x)))
    plan, outcome, warnings = assess(site, **hillside_layers(tmp_path, areas=[box(20, 370, 170, 450)]))
    assert plan.map.paths[0].releases[0][:2] == pytest.approx((10, 160))
    assert "cut short" in warnings
    assert "passes 70 m" in warnings
    assert not outcome.buildings_assessed.any()


def test_zones_by_distance_and_too_few_draws(tmp_path):
    own = {
        "combe": {"release_m": [(0, 150), (200, 250)], "width_m": 50, "parameters": {"events_per_year": 2}}
    }
    paths = hillside_layers(tmp_path, name=["Combe"])["paths"]
    plan, _, warnings = assess(slope_with((850, 300)), paths=paths, path=own, sampling="plain")
    assert [zone.events_per_year for zone in plan.models[0].model.zones] == [1.5, 0.5]
    assert "Raise `simulations`" in warnings


@pytest.mark.parametrize(
    ("layers", "settings", "cause"),
    [
        ({"areas": [box(20, 500, 170, 590)]}, {}, "no release area"),
        ({"areas": [box(1200, 250, 1300, 350)]}, {}, "no release area"),
        ({"lines": [LineString([(10, 300), (60, 300)])]}, {}, "less than 100 m"),
        ({"lines": [shapely.MultiLineString([LINE, [(0, 0), (500, 0)]])]}, {}, "do not join"),
        ({"name": ["Combe"]}, {"path": {"Comb": {}}}, "Did you mean 'Combe'"),
        ({}, {"wall_type": "XI"}, "no wall type"),
    ],
)
def test_bad_input_is_refused(tmp_path, layers, settings, cause):
    with pytest.raises(InputError, match=cause):
        assess(slope_with((850, 300)), **hillside_layers(tmp_path, **layers), **settings)


@pytest.mark.parametrize("design", [None, {}])
def test_ground_with_no_path_is_not_assessed(design):
    _, outcome, warnings = assess(slope_with((850, 300), altitude=lambda x, y: 0.1 * x), design=design)
    assert "No avalanche path was found" in warnings
    assert outcome.building_fields.isna().all(axis=None)
    assert all(np.isnan(raster.values).all() for raster in outcome.rasters.values())


def test_a_vast_dem_is_read_in_windows(tmp_path):
    small = slope_with((850, 300))
    grid = replace(small.dem.grid, rows=20_000, cols=20_000)

    def lazy(values):
        def read(window):
            assert window.size <= 1024**2
            return values(Grid.centres(grid.part(window), *np.indices(window.shape))[0])

        return Raster(grid, read)

    index = lazy(lambda x: np.full(x.shape, small.cover.index.values[0, 0]))
    site = replace(small, dem=lazy(hillside), cover=replace(small.cover, index=index))
    outcome = assess(site, **hillside_layers(tmp_path))[1]
    assert outcome.building_fields.equals(fields(small, tmp_path))
    assert np.isfinite(outcome.rasters["pressure_300"].read(next(grid.tiles()))).any()


@pytest.mark.parametrize(
    ("name", "depth", "runouts", "speeds", "points"),
    [
        ("wolfsgrube", 1.5, (1993, 2085), (41, 53), (1989, 2139)),
        ("arzler_alm", 1.0, (2692, 2852), None, (2736, 2946)),
    ],
)
def test_design_avalanches_on_real_paths(reference_data, name, depth, runouts, speeds, points):
    site, layers = real_site(reference_data, name)
    plan, outcome, _ = assess(site, **layers, design={"mu": 0.2, "xi": 2000, "depth_m": depth})
    (found,), (path,) = outcome.summary["paths"], plan.map.paths
    assert runouts[0] <= found["runout_m"] <= runouts[1]
    assert speeds is None or speeds[0] <= found["peak_velocity_ms"] <= speeds[1]
    assert (found["beta_point_m"], found["alpha_point_m"]) == pytest.approx(points, abs=15)
    fine = Bed.from_profile(path.profile.distance, path.profile.altitude, 2.5)
    halved = simulate(fine, Slabs.of(*path.releases[0][:2], depth, 0.2, 2000)).runout[0]
    assert halved == pytest.approx(found["runout_m"], rel=0.01)


@pytest.mark.parametrize("name", ["arzler_alm", "gallreide"])
def test_real_buildings(reference_data, name):
    site, layers = real_site(reference_data, name, "buildings", "landcover")
    plan, outcome, _ = assess(site, **layers)
    centres = shapely.centroid(site.buildings.footprints)
    present = np.flatnonzero(~shapely.is_missing(centres))
    off_dem = present[np.isnan(site.dem.at(*shapely.get_coordinates(centres).T))]
    assert len(off_dem)
    assert outcome.building_fields["av_risk"][off_dem].isna().all()
    assert outcome.building_fields["av_risk"].max() > 0
    assert sum(model.model.events_per_year for model in plan.models) == pytest.approx(
        0.5 * len(plan.map.areas)
    )
