"""Whole trajectories against exact solutions, conservation and symmetry."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.kernel.state import END, FLYING, LANDED, OFF_DEM, ROLLING, STOPPED
from gisrisk.rockfall.profile.run import rockfall_profile
from gisrisk.site.terrain.profile import Profile
from tests.slopes import (
    CLIFF_FOOT_M,
    Slope,
    campaign,
    ends,
    ground,
    plane_profile,
    reference_profile,
    uniform_cover,
    whole_log,
)

pytestmark = pytest.mark.kernel
G = 9.81
LAWS = pytest.mark.parametrize("law", ["field", "classic"])


def first_flight(log):
    block = log[log["stratum"] == 0]
    return block[: np.argmax(block["element"] != FLYING) + 1]


@pytest.mark.parametrize(("cell", "heading"), [(1, 0), (10, 0), (5, 37), (3, 200)])
def test_flight_is_an_exact_parabola(cell, heading):
    slope, speed, height = Slope(plane_profile(40, 300), cell, heading, half_width=60), 12.0, 50.0
    dropped = slope.campaign(ground(), drag_coefficient=0, drop_height_m=height, start_speed_ms=speed)
    flight = first_flight(whole_log(dropped, 1, every_step=True))
    time = flight["run"] / speed
    radius = (0.75 / np.pi) ** (1 / 3)
    assert flight["height"] - radius - flight["drop"] == pytest.approx(
        height - speed * time - G * time**2 / 2, abs=0.005
    )
    assert flight["speed"] == pytest.approx(np.hypot(speed, speed + G * time), rel=1e-4)
    sinking = speed * (1 - np.tan(np.radians(40)))
    assert flight["element"][-1] == LANDED
    assert time[-1] == pytest.approx((np.sqrt(sinking**2 + 2 * G * height) - sinking) / G, rel=1e-4)


def test_a_block_lands_on_a_twisted_surface_and_never_passes_through_it():
    grid = Grid(0, 200, 10.0, 20, 20)
    dem = Raster.from_array(np.random.default_rng(1).normal(0, 3, grid.shape) - 7.0 * np.arange(20), grid)
    log = whole_log(campaign(dem, uniform_cover(grid, ground("cliff")), [203]), 40, every_step=True)
    surface = dem.interpolate(*to_map(grid, log))
    # The kernel keeps only a height above the ground, and a drop: both must fit the real surface.
    start = surface + log["drop"]
    spreads = [np.ptp(start[(log["stratum"] == block) & ~np.isnan(start)]) for block in range(40)]
    assert max(spreads) < 0.02
    assert log["height"].min() >= np.float32((0.75 / np.pi) ** (1 / 3)) * 0.9999


def test_drag_gives_the_speed_of_a_sphere_in_air():
    slope, volume, fall = Slope(plane_profile(0, 100), half_width=20), 0.01, 200.0
    dropped = slope.campaign(ground(), volume=volume, drop_height_m=fall, start_speed_ms=0)
    area = np.pi * (0.75 * volume / np.pi) ** (2 / 3)
    terminal = np.sqrt(2 * 2600 * volume * G / (1.2 * 0.9 * area))
    exact = terminal * np.sqrt(1 - np.exp(-2 * G * fall / terminal**2))
    assert first_flight(whole_log(dropped, 1, every_step=True))["speed"][-1] == pytest.approx(
        exact, rel=0.005
    )
    assert exact < 0.92 * np.sqrt(2 * G * fall)


@pytest.mark.parametrize("cell", [1, 10])
def test_a_rolling_sphere_gains_and_loses_speed_as_its_friction_says(cell):
    steep, gentle = np.radians([20, 10])
    profile = Profile(
        np.array([0, 45, 300.0]),
        100 - np.array([0, 45 * np.tan(steep), 45 * np.tan(steep) + 255 * np.tan(gentle)]),
    )
    slope = Slope(profile, cell, half_width=30)
    still = {
        "drop_height_m": 0,
        "start_speed_ms": 0,
        "drag_coefficient": 0,
        "law": "classic",
        "turn_scale": 0,
        "take_off_speed_ms": 50,
    }
    log = whole_log(slope.campaign(ground(), **still), 1, every_step=True)
    rolling = log[(log["element"] == ROLLING) & (log["run"] > 2) & (log["run"] < 24)]
    assert rolling["speed"] ** 2 == pytest.approx(
        2 * G / 1.4 * (np.tan(steep) - 0.3) * rolling["run"], rel=0.005
    )
    # It stops on the line of its friction, a little early for the knock at the kink.
    assert log["drop"][-1] / log["run"][-1] == pytest.approx(0.3, abs=0.002)


def rough_terrain(seed, cell, relief):
    rng, grid = np.random.default_rng(seed), Grid(0, 40 * cell, cell, 40, 40)
    bumps = ndimage.gaussian_filter(rng.normal(size=grid.shape), rng.uniform(0, 2))
    z = 2000 + cell * (relief * bumps / bumps.std() - rng.uniform(0, 2) * np.arange(40))
    z[rng.random(grid.shape) < rng.choice([0, 0.03])] = np.nan
    z[20, 3] = 2000
    return Raster.from_array(z.astype(np.float32), grid)


CLASSES = st.sampled_from(["cliff", "scree", "grassland", "thalweg", "forest", "road", "water"])


@LAWS
@given(st.integers(0, 10**6), st.sampled_from([0.5, 2.0, 10.0]), CLASSES, st.sampled_from([0.01, 1.0, 20.0]))
def test_energy_never_rises(law, seed, cell, name, volume):
    dem = rough_terrain(seed, cell, relief=0.7)
    log = whole_log(
        campaign(dem, uniform_cover(dem.grid, ground(name)), [803], volume, law=law), 20, every_step=True
    )
    per_kg = log["energy"].astype(float) / log["mass"] + G * (log["height"].astype(float) - log["drop"])
    same_block = np.diff(log["stratum"]) == 0
    assert np.diff(per_kg)[same_block].max(initial=0) < 0.005  # J/kg: half a millimetre of height


@LAWS
@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0.1, 1.0, 7.3, 90.0]),
    st.sampled_from([0.0, 0.3, 5.0, 60.0]),
    CLASSES,
    st.sampled_from([0.001, 1.0, 1000.0]),
    st.sampled_from(
        [{}, {"drop_height_m": 0, "start_speed_ms": 0}, {"drop_height_m": 200, "start_speed_ms": 50}]
    ),
)
def test_every_block_ends_on_any_terrain(law, seed, cell, relief, name, volume, start):
    dem = rough_terrain(seed, cell, relief)
    cells = np.flatnonzero(~np.isnan(dem.values))[:: 97 + seed % 5]  # the rim and the edges of holes too
    log = whole_log(
        campaign(dem, uniform_cover(dem.grid, ground(name)), cells, volume, seed=seed, law=law, **start), 8
    )
    assert (log["kind"] == END).sum() == 8 * len(cells)
    assert set(log["element"]) <= {STOPPED, OFF_DEM}
    assert all(np.isfinite(log[name]).all() for name in ("x", "y", "height", "energy", "drop", "run"))


def median_runout(name, law, cell=5.0, heading=0.0):
    slope = Slope(reference_profile(), cell, heading, half_width=250)
    return np.median(slope.runouts(slope.campaign(ground(name), CLIFF_FOOT_M, law=law), 1500))


@pytest.mark.parametrize("name", ["grassland", "vineyard", "scree"])
@LAWS
def test_runout_hinges_on_neither_the_cell_size_nor_the_direction(name, law):
    blocks = [
        median_runout(name, law, cell, heading)
        for cell, heading in [(2, 0), (10, 0), (5, 30), (5, 135), (5, 270)]
    ]
    assert blocks == pytest.approx([median_runout(name, law)] * 5, rel=0.015)


@LAWS
def test_forest_hinges_on_neither_the_cell_size_nor_the_direction(law):
    means = []
    for cell, heading in [(1, 0), (10, 0), (5, 30)]:
        slope = Slope(plane_profile(36, 300), cell, heading, half_width=150)
        means.append(
            ends(slope.campaign(ground("young_forest"), start_speed_ms=10, law=law), 8000)["run"].mean()
        )
    assert means[1:] == pytest.approx([means[0]] * 2, rel=0.04)


@LAWS
def test_rough_and_soft_ground_stops_blocks_sooner(law):
    runouts = np.array([median_runout(name, law) for name in ("grassland", "vineyard", "scree")])
    profile = reference_profile()
    drops = np.interp(15, profile.distance, profile.altitude) - np.interp(
        runouts, profile.distance, profile.altitude
    )
    assert np.all(np.diff(runouts) < -15)
    assert np.all(np.abs(np.degrees(np.arctan(drops / (runouts - 15))) - 34) < 6)


@pytest.mark.parametrize("name", ["vineyard", "young_forest"])
@LAWS
def test_a_profile_gives_what_a_map_gives_on_a_plane(name, law):
    profile = Profile(np.array([0, 150, 500.0]), np.array([300, 150, 120.0]))
    slope = Slope(profile, 2.0, heading_deg=20, half_width=300)
    on_map = slope.runouts(slope.campaign(ground(name), volume=3.0, law=law), 6000)
    on_line = rockfall_profile(
        profile.distance, profile.altitude, name, volume_m3=3, start_m=15, blocks=6000, physics={"law": law}
    )
    for percent in (50, 95):
        assert on_line.summary["runout_by_percentile_m"][str(percent)] == pytest.approx(
            np.percentile(on_map, percent), rel=0.02
        )


@LAWS
def test_water_stops_a_block_where_it_lands(law):
    slope = Slope(plane_profile(50, 200), half_width=30)
    assert ends(slope.campaign(ground("water"), law=law), 50)["run"].max() < 0.3


def test_blocks_meet_stems_as_often_as_their_strip_holds_them():
    """Stems too strong to break halt a block, unless it grazes them. Thrown level, it meets only them."""
    stems, dbh, speed, volume = 100, 200.0, 20.0, 0.001
    row = ground("forest", stems_per_ha=stems, dbh_cm=dbh, dbh_sd_cm=0)
    slope = Slope(plane_profile(45.01, 300), half_width=60)
    thrown = slope.campaign(row, volume=volume, drop_height_m=5, start_speed_ms=speed, drag_coefficient=0)
    log = whole_log(thrown, 4000, every_step=True)
    free_energy = 0.5 * log["mass"] * (speed**2 + (speed + G * log["run"] / speed) ** 2)
    halted = np.unique(log["stratum"][(log["run"] < 15) & (log["energy"] < 0.5 * free_energy)])
    width, effective_offset = dbh / 100 + 2 * (0.75 * volume / np.pi) ** (1 / 3), 0.745
    assert len(halted) / 4000 == pytest.approx(
        1 - np.exp(-stems / 1e4 * width * effective_offset * 15), rel=0.08
    )
