"""Rockfall's outputs against school physics: thrown blocks meet houses and nets before they land."""

import numpy as np
import pytest
import shapely
from affine import Affine
from scipy import stats

import gisrisk
from tests.hamlet import line
from tests.maps import NORTH, WEST, box, save_layer, save_raster

EVENTS, DENSITY, DROP_M, SPEED_MS, CAPACITY_KJ = 2.0, 600, 30, 5, 400
CLIFF_X, LOW_NET_X, HOUSE_X, HIGH_NET_X = 5.5, 8.0, 11.0, 14.0
GRADIENT, CLIFF_WIDTH_M = 0.75, 20
# The first stands below one end of the cliff, the second below its middle, and the third above it.
HOUSES = [box(HOUSE_X, 10, 13, 20), box(HOUSE_X, 24, 13, 28), box(1, 1, 3, 3)]
FLOOR_M2, VALUE = np.array([40, 16, 8]), np.array([8e4, 1e4, 5e3])
LAW = stats.genpareto(0.355, loc=1, scale=0.94)
# Evenly over the volumes of 1 to 20 m³, and over the places in the source cell.
VOLUMES = LAW.ppf((np.arange(2000) + 0.5) / 2000 * LAW.cdf(20))[:, None]
RADII = np.cbrt(0.75 / np.pi * VOLUMES)
STARTS = CLIFF_X + np.linspace(-0.49, 0.49, 50)


def flight_s(x):
    return (x - STARTS) / SPEED_MS


def fall_m(x):
    return SPEED_MS * flight_s(x) + 9.81 / 2 * flight_s(x) ** 2


def energy_kj(x):
    return DENSITY * VOLUMES * (SPEED_MS**2 + 9.81 * fall_m(x)) / 1000


def reach(radius):
    """The share of such blocks that hit each house. They graze its corners too."""
    return np.array([10 + radius, 4 + 2 * radius, 0 * radius]) / CLIFF_WIDTH_M


def damage(kj):
    return np.maximum(1 - 1.358 / (1 + np.exp((kj - 129) / 120.3)), 0)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slope")
    heights = np.tile(1000.1 - GRADIENT * np.arange(30), (40, 1))
    save_raster(folder / "dem.tif", heights, Affine(1, 0, WEST, 0, -1, NORTH))
    save_layer(folder / "cliff.gpkg", [box(5, 10, 6, 30)])
    save_layer(folder / "houses.gpkg", HOUSES, value=VALUE)
    nets = [line((x, 0), (x, 40)) for x in (LOW_NET_X, HIGH_NET_X, 7)]
    save_layer(folder / "nets.gpkg", nets[:2], height_m=[3, 100])
    save_layer(folder / "wall.gpkg", nets[2:], height_m=[100], capacity_kj=[1e9])
    throw = {"drop_height_m": DROP_M, "start_speed_ms": SPEED_MS, "drag_coefficient": 0}
    rockfall = {
        "sources": "cliff.gpkg",
        "events_per_year": EVENTS,
        "blocks_per_cell": 950,
        "sample_trajectories": 20,
        "barriers": {"lines": "nets.gpkg", "capacity_kj": CAPACITY_KJ},
        "physics": {"law": "classic", "density_kg_m3": DENSITY, **throw},
    }
    tables = {
        "layers": {"dem": "dem.tif", "buildings": "houses.gpkg"},
        "buildings": {"storeys": 2, "value_field": "value"},
        "rockfall": rockfall,
        "option": [{"name": "Wall", "barriers": {"lines": "wall.gpkg"}}],
    }
    return gisrisk.run(gisrisk.Study.from_dict(tables, folder))


@pytest.mark.parametrize("row", [0, 1])
def test_what_hits_a_building(result, row):
    house, energies = result.buildings.iloc[row], energy_kj(HOUSE_X - RADII)
    hits = np.broadcast_to(reach(RADII)[row], energies.shape)
    assert house["rf_preach"] == pytest.approx(hits.mean(), abs=0.015)
    assert house["rf_freq"] == pytest.approx(EVENTS * house["rf_preach"])
    assert house["rf_emean"] == pytest.approx(np.average(energies, weights=hits), rel=0.05)
    high = float(np.quantile(energies, 0.95, weights=hits, method="inverted_cdf"))
    assert house["rf_e95"] == pytest.approx(high, rel=0.1)
    losses_a_year = EVENTS * np.mean(hits * damage(energies))
    assert [house["rf_risk"], house["loss"]] == pytest.approx(
        [losses_a_year * FLOOR_M2[row], losses_a_year * VALUE[row]], rel=0.08
    )


def test_a_building_above_the_cliff_is_not_reached(result):
    assert result.buildings.iloc[2][["rf_preach", "rf_emean", "rf_e95", "risk"]].tolist() == [0] * 4
    assert result.summary["rockfall"]["buildings_reached"] == 2


def test_each_volume_class(result):
    table, edges = result.tables["rockfall/risk_by_volume"], np.arange(1, 21)
    events = EVENTS * np.diff(LAW.cdf(edges)) / LAW.cdf(20)
    assert table["events_per_year"].to_numpy() == pytest.approx(events)
    exposed = events * (FLOOR_M2 @ reach(np.cbrt(0.75 / np.pi * (edges[:-1] + 0.5))))
    assert table["risk_total_loss_m2_per_year"].to_numpy() == pytest.approx(exposed, rel=0.05)
    diameters = np.cbrt(6 / np.pi * VOLUMES[VOLUMES < 2])
    assert table["diameter_m"][0] == pytest.approx(diameters.mean(), rel=0.01)


def test_the_errors_of_independent_buildings_add_in_squares(result):
    errors, risks = result.buildings["rf_risk_se"], result.buildings["rf_risk"]
    assert np.linalg.norm(errors) == pytest.approx(result.summary["risk_se"], rel=0.35)
    assert result.summary["rockfall"]["worst_error"] == pytest.approx((errors / risks).max())


def test_the_load_on_each_net(result):
    low, high = result.layers["barriers"].itertuples()
    assert [low.blocks_per_year, high.blocks_per_year] == pytest.approx([EVENTS] * 2, rel=1e-6)
    assert (low.stopped_share, low.too_high_share, low.too_strong_share) == pytest.approx((0, 1, 0))
    energies = energy_kj(HIGH_NET_X)
    held = np.mean(energies <= CAPACITY_KJ)
    shares = high.stopped_share, high.too_high_share, high.too_strong_share
    assert shares == pytest.approx((held, 0, 1 - held), abs=0.04)
    loads = high.energy_50_kj, high.energy_95_kj, high.energy_99_kj
    assert loads == pytest.approx(np.quantile(energies, [0.5, 0.95, 0.99]), rel=0.06)
    # A block's centre starts a radius or so above its drop.
    clearance = DROP_M + GRADIENT * (HIGH_NET_X - STARTS) - fall_m(HIGH_NET_X)
    assert high.height_50_m == pytest.approx(clearance.mean() + 0.7, abs=0.8)
    assert high.height_50_m < high.height_95_m < high.height_99_m < clearance.max() + 2.5


def test_the_maps_of_energy(result):
    energies = energy_kj(HOUSE_X)  # as they enter the cell
    mean, high = (result.rasters[f"rockfall/energy_{of}"].values[10:30, 11] for of in ("mean", "95"))
    assert mean.mean() == pytest.approx(energies.mean(), rel=0.04)
    assert high.mean() == pytest.approx(np.quantile(energies, 0.95), rel=0.08)


def test_the_fields_of_a_trajectory_are_those_of_its_line(result):
    tracks = result.layers["trajectories"]
    assert len(tracks) >= 15
    for track in tracks.itertuples():
        east = shapely.get_coordinates(track.geometry)[:, 0]
        assert track.runout_m == pytest.approx(track.geometry.length, abs=1)
        flown_kj = DENSITY * track.volume_m3 * track.speed_ms**2 / 2000
        assert flown_kj * 0.99 < track.energy_kj < flown_kj * 1.4  # spin adds up to two fifths
        gap = shapely.distance(track.geometry, HOUSES).min() - np.cbrt(0.75 / np.pi * track.volume_m3)
        assert track.hit == (gap < 0) or abs(gap) < 0.05
        slope = np.degrees(np.arctan2(GRADIENT * (east[-1] - east[0]), track.geometry.length))
        assert track.angle_deg == pytest.approx(slope, abs=2)


def test_a_wall_that_stops_all_avoids_all_the_risk_with_all_its_error(result):
    today, walled, (entry,) = result.buildings, result.options["Wall"], result.summary["options"]
    assert walled.buildings["d_risk"].to_numpy() == pytest.approx(-today["risk"])
    assert walled.buildings["d_risk_se"].to_numpy() == pytest.approx(today["rf_risk_se"])
    assert entry["avoided_m2_per_year"] == pytest.approx(today["risk"].sum())
    assert entry["avoided_se"] == pytest.approx(result.summary["risk_se"])
    assert walled.summary["change_loss_per_year"] == pytest.approx(-today["loss"].sum())
