import geopandas as gpd
import numpy as np
import pytest

import gisrisk
from tests.maps import box

pytestmark = pytest.mark.filterwarnings("ignore::gisrisk.AssumptionWarning")

DISTANCE, ALTITUDE = np.array([0, 700, 2500.0]), np.array([1500, 1000, 1000.0])
DESIGN = {"design": {"mu": 0.3, "xi": 1000, "depth_m": 1.0}}


def test_sources_by_angle_are_the_cliff_with_its_true_surface(hamlet):
    found = gisrisk.rockfall_sources(gisrisk.read_dem(hamlet / "dem.tif"), 66)
    assert found.raster.values.sum() == found.summary["cells"] == found.areas["cells"].sum() == 2 * 38
    assert found.areas["surface_m2"].sum() == pytest.approx(2 * 38 * 25 * np.hypot(1, 48 / 20))


def test_sources_from_a_frame(hamlet):
    dem = gisrisk.read_dem(hamlet / "dem.tif")
    drawn = gpd.GeoDataFrame(geometry=[box(25, 50, 35, 100)], crs=dem.grid.crs)
    assert gisrisk.rockfall_sources(dem, drawn).areas.union_all().equals(drawn.geometry[0])


def test_a_design_avalanche_stays_within_its_energy_line_either_way_round():
    down = gisrisk.avalanche_profile(DISTANCE, ALTITUDE, [(0, 200)], settings=DESIGN)
    up = gisrisk.avalanche_profile(2500 - DISTANCE[::-1], ALTITUDE[::-1], [(0, 200)], settings=DESIGN)
    assert 700 < down.summary["runout_m"] < 500 / 0.3
    assert up.summary == down.summary
    assert down.table["velocity_ms"].max() == pytest.approx(down.summary["peak_velocity_ms"], abs=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gisrisk.avalanche_profile([0, 1], [5]), "an altitude for each"),
        (lambda: gisrisk.avalanche_profile(DISTANCE, ALTITUDE, [(200, 0)]), r"\[start, end\]"),
        (lambda: gisrisk.avalanche_profile(DISTANCE, ALTITUDE, settings={"simulatons": 9}), "'simulations'"),
        (lambda: gisrisk.Grid(0, 0, -5, 10, 10), "cells of over 0 m"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(gisrisk.InputError, match=message):
        call()
