import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from gisrisk.avalanche.fragility import fragility_curve
from gisrisk.avalanche.thalweg import campaign as avalanche_campaign
from gisrisk.avalanche.thalweg.study.dam import best_dam_height, place_dam
from gisrisk.core.notices import collect_warnings
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError
from gisrisk.io.saving.store import FolderStore
from gisrisk.io.vectors import place_on, read_layer, write_layers
from gisrisk.risk.buildings import annual_sum, intensity_at_frequency
from gisrisk.site.cover.change import replace_classes
from tests.avalanche_sites import SAMPLE, VALLEY, assess, sample_site, simulated

pytestmark = pytest.mark.filterwarnings("ignore::gisrisk.errors.AssumptionWarning")
LAYERS = {"paths": VALLEY + "paths", "release": VALLEY + "release"}
ONE = Runner(1)


@pytest.fixture(scope="module")
def site():
    return sample_site()


@pytest.fixture(scope="module")
def study(site):
    return assess(site, **LAYERS, simulations=640, wall_field="wall", return_periods=[10])[:2]


@pytest.fixture(scope="module")
def dam(site, study):
    return place_dam(study[0], site, place_on(read_layer(VALLEY + "dam"), site.dem.grid), "dam", 5.0)


def risk(outcome):
    return outcome.summary["risk_m2_per_year"]


def changed(site, **classes):
    return replace(site, cover=replace_classes(site.cover, classes, None))


def forbid_simulation(monkeypatch):
    monkeypatch.setattr(avalanche_campaign, "simulate", lambda *_: pytest.fail("it simulated again"))


def test_fields_impacts_and_totals_agree(site, study):
    outcome = study[1]
    fields, assessed = outcome.building_fields, outcome.buildings_assessed
    assert 10 < assessed.sum() < len(assessed)
    assert fields[~assessed].isna().all(axis=None)
    assert fields[assessed].notna().all(axis=None)
    assert fields["av_risk"].sum() == pytest.approx(risk(outcome))
    assert sum(path["risk_m2_per_year"] for path in outcome.summary["paths"]) == pytest.approx(risk(outcome))
    assert (fields["av_freq"] / fields["av_preach"]).dropna().to_numpy() == pytest.approx(0.5, rel=0.02)
    from_impacts = intensity_at_frequency(outcome.impacts, np.full(len(fields), 1 / 300))
    assert fields["av_p300"][assessed].to_numpy() == pytest.approx(from_impacts[assessed], rel=0.07, abs=1)


def test_the_maps_agree_with_each_other_and_with_the_table(study):
    plan, outcome = study
    table, pressure = outcome.tables["path_Grande_Combe"], outcome.rasters["pressure_100"]
    x, y = plan.map.paths[0].points(table["distance_m"].to_numpy()[60:200]).T
    assert pressure.at(x, y) == pytest.approx(table["pressure_100_kpa"][60:200], rel=0.06, abs=2)
    red = outcome.exceedance.frequency(30.0).values >= 1 / 100
    assert red.any()
    assert np.mean(red != (pressure.values >= 30)) < 1e-4
    assert np.array_equal(np.isnan(pressure.values), np.isnan(outcome.exceedance.support.values))
    assert np.array_equal(pressure.values, _by_tiles(pressure), equal_nan=True)
    assert "pressure_10" in outcome.rasters


def _by_tiles(raster):
    values = np.empty(raster.grid.shape)
    for tile in raster.grid.tiles(97):
        values[tile.slices] = raster.read(tile)
    return values


def test_a_road_has_the_mean_frequency_along_it(site, study):
    outcome = study[1]
    found = annual_sum(outcome.road_impacts, len(site.roads)) * shapely.length(site.roads.lines)
    points = shapely.line_interpolate_point(
        site.roads.lines[:, None], np.linspace(0.01, 0.99, 50), normalized=True
    )
    mapped = np.nan_to_num(outcome.rasters["frequency"].at(shapely.get_x(points), shapely.get_y(points)))
    assert found.sum() > 0
    assert found.sum() == pytest.approx(mapped.mean(axis=1) @ shapely.length(site.roads.lines), rel=0.05)


def test_an_equal_cover_gives_the_same_bits_without_simulating(site, study, monkeypatch):
    forbid_simulation(monkeypatch)
    again = simulated(study[0], replace(site, cover=replace(site.cover)), ONE)
    assert np.array_equal(again.risk_by_batch, study[1].risk_by_batch)


def test_workers_and_memory_do_not_change_the_bits(site, study, monkeypatch):
    monkeypatch.setattr(avalanche_campaign, "KEPT_BYTES", 0)
    simulate = avalanche_campaign._simulate
    monkeypatch.setattr(
        avalanche_campaign, "_simulate", lambda task: simulate(pickle.loads(pickle.dumps(task)))
    )
    again = assess(site, Runner(3), **LAYERS, simulations=640, wall_field="wall")[1]
    assert np.array_equal(again.risk_by_batch, study[1].risk_by_batch)


def test_a_stopped_run_goes_on_from_its_checkpoints(site, monkeypatch, tmp_path):
    runner = Runner(1, store=FolderStore(tmp_path))
    first = assess(site, runner, **LAYERS)[1]
    forbid_simulation(monkeypatch)
    assert np.array_equal(assess(site, runner, **LAYERS)[1].risk_by_batch, first.risk_by_batch)


def test_forest_brakes_the_flow_and_holds_the_release(site, study):
    plan, outcome = study
    cleared = simulated(plan, changed(site, forest="grassland"), ONE)
    assert risk(cleared) > 1.5 * risk(outcome)
    assert (
        cleared.summary["paths"][0]["forest_fraction"] == 0 < outcome.summary["paths"][0]["forest_fraction"]
    )
    wooded = replace(
        site.cover, overrides={"forest": Raster.from_array(np.ones(site.dem.grid.shape), site.dem.grid)}
    )
    with collect_warnings() as warnings:
        assert risk(simulated(plan, replace(site, cover=wooded), ONE)) == 0
    assert "release nothing" in " ".join(warnings)


def test_the_bands_of_the_forest_cases_hold_the_estimate(site):
    outcome = assess(site, **LAYERS, forest="III", forest_bands=True)[1]
    low, high = outcome.summary["forest_band_m2_per_year"]
    assert low < risk(outcome) < high < risk(assess(site, **LAYERS, forest="none")[1])
    table = outcome.tables["risk_by_wall"].set_index(["wall_type", "limit_state"])
    assert table.loc["I", "collapse"].tolist() == pytest.approx([risk(outcome), low, high], rel=1e-4)


def test_stronger_walls_never_weaken_a_building(site, study):
    plan, outcome = study
    weak, strong = (simulated(plan, site, ONE, wall_type=name).risk_by_batch for name in ("IV", "viii"))
    assert (strong <= weak).all()
    assert (weak <= outcome.risk_by_batch).all()
    table = outcome.tables["risk_by_wall"].query("limit_state == 'collapse'").set_index("wall_type")
    assert (table["risk_m2_per_year"].idxmin(), table["risk_m2_per_year"].idxmax()) == ("VIII", "IV")
    assert strong.sum() == pytest.approx(table.loc["VIII", "risk_m2_per_year"], rel=1e-4)


def test_the_limit_state_sets_av_fail_alone(site):
    usual, cracking = (assess(site, **LAYERS, limit_state=state)[1] for state in ("collapse", "ELS"))
    pd.testing.assert_frame_equal(
        *(each.building_fields.drop(columns="av_fail") for each in (usual, cracking))
    )
    rate = annual_sum(
        usual.impacts, len(site.buildings), fragility_curve("I", "ELS")(usual.impacts.intensity)
    )
    assert cracking.building_fields["av_fail"].fillna(0).to_numpy() == pytest.approx(1 - np.exp(-rate))


def test_a_users_curve(site, tmp_path):
    (tmp_path / "curves.csv").write_text("curve,pressure_kpa,damage\ntent,0,1\n")
    fields = assess(site, **LAYERS, curves=str(tmp_path / "curves.csv"), wall_type="Tent")[1].building_fields
    assert fields["av_risk"].to_numpy() == pytest.approx(
        fields["av_freq"] * site.buildings.floor_area, nan_ok=True
    )
    with pytest.raises(InputError, match=r"feature \d+ has the wall"):
        assess(site, **LAYERS, wall_field="use")


def test_a_design_avalanche_has_pressures_and_no_risk(site):
    outcome = assess(site, **LAYERS, design={"mu": 0.15})[1]
    assert outcome.exceedance is outcome.risk_by_batch is risk(outcome) is None
    assert outcome.building_fields["av_risk"].isna().all()
    assert 0 < outcome.building_fields["av_pdesign"].max() < np.nanmax(outcome.rasters["pressure"].values)
    assert outcome.figures["path_Grande_Combe"]().axes


def test_a_record_gives_a_posterior_on_the_risk(site):
    plan, outcome, warnings = assess(
        site, **LAYERS, events=str(SAMPLE / "events.csv"), years=60, predict="posterior"
    )
    assert "not calibrated: Petite Combe" in warnings
    assert outcome.summary["paths"][0]["events_per_year"] == pytest.approx(24 / 60, rel=1e-3)
    low, high = np.quantile(outcome.risk_draws, [0.025, 0.975])
    assert low < risk(outcome) / 2 < 2 * risk(outcome) < high
    assert outcome.risk_draws.mean() == pytest.approx(risk(outcome), rel=0.5)
    assert np.array_equal(simulated(plan, site, ONE).risk_draws, outcome.risk_draws)
    assert all(figure().axes for figure in outcome.figures.values())


def test_automatic_paths_can_be_fed_back(site, tmp_path):
    plan, outcome, _ = assess(site, simulations=100)
    write_layers(outcome.layers, tmp_path / "found.gpkg")
    layers = {name: f"{tmp_path / 'found.gpkg'}|layername={name}" for name in ("paths", "release")}
    assert risk(outcome) > 0
    assert np.array_equal(assess(site, simulations=100, **layers)[1].risk_by_batch, outcome.risk_by_batch)
    hectares = outcome.layers["release"].dissolve("track").area / 1e4
    by_size = 0.5 * np.minimum(hectares / 10, 1).sum()
    assert sum(model.model.events_per_year for model in plan.models) == pytest.approx(by_size, rel=0.01)


@pytest.mark.parametrize("drawn", ["paths", "release"])
def test_either_layer_alone_gives_like_runouts(site, study, drawn):
    found = assess(site, **{drawn: LAYERS[drawn]}, return_periods=[10])[1].summary["paths"]
    for path, usual in zip(found, study[1].summary["paths"], strict=True):
        assert path["name"] == usual["name"]
        assert path["runout_by_return_period_m"] == pytest.approx(usual["runout_by_return_period_m"], rel=0.1)


def test_a_dam_of_no_height_changes_nothing_and_a_vast_one_stops_all(site, study, dam):
    plan, outcome = study
    none, vast = (simulated(plan, site, ONE, dam=replace(dam, height_m=height)) for height in (0, 100))
    assert np.array_equal(none.risk_by_batch, outcome.risk_by_batch)
    assert [path["risk_m2_per_year"] for path in vast.summary["paths"]] == [
        0,
        none.summary["paths"][1]["risk_m2_per_year"],
    ]


def test_the_best_height_pays_what_a_run_with_it_saves(site, study, dam):
    plan, outcome = study
    best = best_dam_height(plan, site, ONE, dam, 20_000, 25)

    def benefit(height):
        avoided = (
            outcome.risk_by_batch
            - simulated(plan, site, ONE, dam=replace(dam, height_m=height)).risk_by_batch
        )
        return 25 * avoided.sum(axis=1) @ (site.buildings.value / site.buildings.floor_area) - 20_000 * height

    assert best.benefit == pytest.approx(benefit(best.height_m), rel=0.01)
    assert max(benefit(best.height_m - 1), benefit(best.height_m + 1)) < benefit(best.height_m)
    assert best_dam_height(plan, site, ONE, dam, 1e9, 25).height_m == 0
    assert best.figure().axes


def test_misplaced_dams(site, study):
    plan = study[0]

    def across(distance, half):
        centre = plan.map.paths[0].points(np.array(distance))
        return [shapely.LineString([centre - [half, 0], centre + [half, 0]])]  # noqa: RUF005

    with pytest.raises(InputError, match="below all the buildings"):
        place_dam(plan, site, across(1520, 50), "dam", 5)
    with pytest.raises(InputError, match="crosses no avalanche path"):
        place_dam(plan, site, [shapely.LineString([(0, 0), (9, 9)])], "dam", 5)
    with collect_warnings() as warnings:
        simulated(plan, site, ONE, dam=place_dam(plan, site, across(400, 5), "dam", 5))
    assert "narrower than the corridor" in " ".join(warnings)
    assert "Froude" not in " ".join(warnings)
    with collect_warnings() as warnings:
        slow = assess(site, **LAYERS, parameters={"xi": 100, "mu": 0.15})[0]
        simulated(slow, site, ONE, dam=place_dam(slow, site, across(900, 200), "dam", 5))
    assert "Froude" in " ".join(warnings)
