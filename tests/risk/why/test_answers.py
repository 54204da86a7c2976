"""`Result.why`, for every kind of model."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import shapely

import gisrisk
from gisrisk.core.impacts import Impacts
from gisrisk.errors import InputError
from gisrisk.risk.why.curves import intensity_curves
from gisrisk.rockfall import simulation
from tests import hamlet as site
from tests.avalanche.valley import test_study as hillside
from tests.maps import box, save_layer
from tests.toy_hazard import studies as mud

NEAR, FAR, OFF_THE_DEM = 1, 3, 4
NORTHERN, SOUTHERN = box(20, 10, 40, 70), box(20, 120, 40, 190)
LARGEST_RADIUS_M = 1.7
hillside_folder = hillside.folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = site.write_hamlet(tmp_path_factory.mktemp("hamlet"))
    save_layer(folder / "cliffs.gpkg", [NORTHERN, SOUTHERN])
    save_layer(folder / "points.gpkg", [NORTHERN.centroid])
    return folder


def rockfall(folder, **settings):
    content = site.content(rockfall={"sources": "cliffs.gpkg", "blocks_per_cell": 100, **settings})
    del content["layers"]["landcover"]
    if "precision" in settings:
        del content["rockfall"]["blocks_per_cell"]
    return gisrisk.Study.from_dict(content, folder)


@pytest.fixture(scope="module")
def counted(folder):
    return gisrisk.run(rockfall(folder), out=folder / "out", quick=True)


@pytest.fixture(scope="module")
def precise(folder):
    return gisrisk.run(rockfall(folder, precision=0.2, max_trajectories=60_000))


@pytest.fixture(scope="module")
def slabs(hillside_folder):
    return hillside.run(hillside_folder)


@pytest.fixture(scope="module")
def thalweg(hillside_folder):
    return hillside.run(hillside_folder, {"release": "slope.gpkg", "paths": "line.gpkg"})


def reached(result, prefix):
    """Each building and segment that is hit: its answer, shape, frequency and risk."""
    for kind, layer, field in (("building", result.buildings, "risk"), ("road", result.roads, "deaths")):
        hit = layer[layer[f"{prefix}_freq"] > 0]
        assert len(hit)
        for label, row in hit.iterrows():
            yield result.why(**{kind: label}), row.geometry, row[f"{prefix}_freq"], row[f"{prefix}_{field}"]


MODELS = [("counted", "rf"), ("precise", "rf"), ("slabs", "av"), ("thalweg", "av")]


@pytest.mark.parametrize(("model", "prefix"), MODELS)
def test_the_sources_add_up_to_the_risk_and_the_curve_starts_at_the_frequency(request, model, prefix):
    for why, _, frequency, risk in reached(request.getfixturevalue(model), prefix):
        sums = why.sources[["share", "share_of_hits", "risk", "frequency"]].sum().tolist()
        assert sums == pytest.approx([int(risk > 0), 1, risk, frequency], rel=1e-9, abs=0)
        assert why.curves["return_period_years"].iloc[0] == pytest.approx(1 / frequency, rel=1e-3)
        assert why.curves["intensity"].is_monotonic_increasing


@pytest.mark.parametrize(("model", "prefix"), MODELS)
def test_all_that_is_reached_shows_events_from_its_sources_that_touch_it(request, model, prefix):
    for why, shape, _, _ in reached(request.getfixturevalue(model), prefix):
        events, sources = why.events, why.sources.set_index("name").geometry
        assert len(events)
        assert events.distance(shape).max() <= (LARGEST_RADIUS_M if prefix == "rf" else 0)
        assert shapely.intersects(events.geometry.array, sources[events["source"]].array).all()


@pytest.mark.usefixtures("with_mud")
def test_a_share_is_of_the_risk_from_all_hazards(folder):
    result = gisrisk.run(mud.study(folder, 1040, rockfall={"events_per_year": 50}))
    near = result.buildings.loc[NEAR]
    assert 0 < near["rf_risk"] < near["risk"]
    assert result.why(building=NEAR).sources["share"].sum() == pytest.approx(near["rf_risk"] / near["risk"])


def test_a_cliffs_share_is_the_risk_that_its_cells_cause(counted):
    by_cliff = pd.concat([counted.why(building=label).sources for label in counted.buildings.index])
    caused = counted.rasters["rockfall/source_risk"].values
    # The southern cliff is the larger, and so the first.
    expected = {"Cliff 1": np.nansum(caused[20:]), "Cliff 2": np.nansum(caused[:20])}
    assert by_cliff.groupby("name")["risk"].sum().to_dict() == pytest.approx(expected, rel=1e-3)


def test_a_release_areas_share_is_the_risk_in_its_layer(slabs):
    by_area = pd.concat([slabs.why(building=label).sources for label in slabs.buildings.index])
    release = slabs.layers["release"].set_index("name")["av_risk"]
    found = by_area.groupby("name")["risk"].sum().reindex(release.index, fill_value=0)
    assert found.tolist() == pytest.approx(release.tolist())


@pytest.mark.parametrize("model", ["slabs", "thalweg"])
def test_the_curve_passes_through_the_buildings_own_pressures(request, model):
    result = request.getfixturevalue(model)
    curve = result.why(building=NEAR).curves.set_index("return_period_years")["intensity"]
    assert curve[300] == pytest.approx(result.buildings.loc[NEAR, "av_p300"], rel=0.05)


def test_a_curve_of_three_hits():
    hits = Impacts.of(np.array([4, 4, 4]), [0.09, 0.009, 0.001], [1.0, 20.0, 300.0], batch=0)
    curve = dict(intensity_curves(hits)[4])
    assert (min(curve), max(curve)) == (10, 1000)
    assert [curve[years] for years in (10, 70, 100, 700, 1000)] == [1, 1, 20, 20, 300]


def test_what_was_not_assessed_never_reads_as_safe(counted):
    why = counted.why(building=OFF_THE_DEM)
    assert (why.summary["status"], why.summary["risk"]) == ("not_assessed", None)
    assert "Do not take that for safety" in str(why)
    assert why.sources.empty
    assert counted.why(building=FAR).summary["status"] == "not_reached"
    assert counted.why(road=counted.roads.index[-1]).summary["status"] == "sheltered"


def test_one_hazard_that_misses_it_does_not_hide_another_that_was_not_assessed(hillside_folder):
    drawn = {"release": "slope.gpkg", "paths": "line.gpkg"}
    result = hillside.run(hillside_folder, drawn, rockfall={"sources": 80, "blocks_per_cell": 1})
    summary = result.why(building=2).summary  # beside the path's corridor
    assert [part["status"] for part in summary["hazards"]] == ["not_reached", "not_assessed"]
    assert (summary["headline"], summary["risk"]) == ("Not fully assessed", None)


def test_a_design_avalanche_has_a_pressure_and_no_risk(hillside_folder):
    settings = {"model": "2d", "release": "slope.gpkg", "cell_size_m": 10, "design": {"mu": 0.15}}
    content = hillside.study(hillside_folder).model_dump(include={"layers"}, exclude_none=True)
    result = gisrisk.run(gisrisk.Study.from_dict(content | {"avalanche": settings}, hillside_folder))
    hit, missed = result.why(building=NEAR), result.why(building=2)
    assert (hit.summary["status"], hit.summary["risk"], len(hit.curves)) == ("reached", None, 0)
    assert f"up to {float(format(result.buildings.loc[NEAR, 'av_pdesign'], '.2g')):g}" in str(hit)
    assert missed.summary["status"] == "not_assessed"


def test_blocks_with_no_frequency_still_show_where_they_come_from(folder):
    why = gisrisk.run(rockfall(folder, sources="points.gpkg", blocks_per_cell=500)).why(building=NEAR)
    assert why.summary["status"] == "reached"
    assert why.sources["share_of_hits"].tolist() == [1]
    assert why.sources[["share", "risk"]].isna().all(axis=None)
    assert len(why.events) > 1


@pytest.mark.usefixtures("with_mud")
def test_a_hazard_that_names_no_causes_still_gets_figures_and_a_curve(folder):
    why = gisrisk.run(mud.study(folder, 1012)).why(building=FAR)
    assert why.summary["risk"] == pytest.approx(1.44)
    assert why.curves.iloc[0].tolist() == ["mud", 1 / mud.RATE, 2, "m"]
    assert "Mud flows reach it once in 50 years" in str(why)
    assert "the whole building once in 100 years" in str(why)
    assert why.sources.empty
    assert why.events.empty


def test_a_loaded_result_and_a_rerun_give_the_same(counted, folder, monkeypatch):
    stored = (folder / "out/why.sqlite").read_bytes()
    fresh, loaded = counted.why(building=NEAR), gisrisk.Result.load(folder / "out").why(building=NEAR)
    assert (loaded.summary, str(loaded)) == (fresh.summary, str(fresh))
    assert loaded.events.equals(fresh.events)
    assert loaded.sources.crs == counted.buildings.crs
    monkeypatch.setattr(simulation, "replayed", lambda *_: pytest.fail("the blocks were replayed again"))
    gisrisk.run(rockfall(folder), out=folder / "out", quick=True, workers=1)
    assert (folder / "out/why.sqlite").read_bytes() == stored


def test_a_rerun_behind_a_new_net_equals_a_run_from_nothing(counted, folder, tmp_path):
    save_layer(folder / "short.gpkg", [site.line((60, 150), (60, 200))])
    netted = rockfall(folder, barriers={"lines": "short.gpkg", "height_m": 9, "capacity_kj": 3000})
    shutil.copytree(folder / "out", tmp_path / "again")
    for name in ("again", "anew"):
        gisrisk.run(netted, out=tmp_path / name, quick=True)
    again, anew, before = (
        (place / "why.sqlite").read_bytes()
        for place in (tmp_path / "again", tmp_path / "anew", folder / "out")
    )
    assert again == anew != before


def newer(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "Earlier releases did not write.*Run the study again"),
        (lambda path: path.write_text("x" * 200), "damaged.*Run the study again"),
        (newer, "version 99.*Upgrade"),
    ],
)
def test_a_folder_with_no_usable_answers_opens_and_says_what_to_do(counted, folder, tmp_path, spoil, cause):
    gisrisk.Result.load(folder / "out").save(tmp_path)
    spoil(tmp_path / "why.sqlite")
    loaded = gisrisk.Result.load(tmp_path)
    with pytest.raises(InputError, match=cause):
        loaded.why(building=NEAR)


@pytest.mark.parametrize(
    ("question", "cause"),
    [({}, "Name one"), ({"building": 1, "road": 1}, "Name one"), ({"building": 99}, "no building 99")],
)
def test_a_question_names_one_element(counted, question, cause):
    with pytest.raises(InputError, match=cause):
        counted.why(**question)
