"""A run into the same folder simulates only what has changed, and equals a run from nothing."""

import shutil
from collections import Counter

import numpy as np
import pytest
from affine import Affine

import gisrisk
from gisrisk import Study
from gisrisk.avalanche.design import envelope
from gisrisk.avalanche.thalweg import campaign as thalwegs
from gisrisk.avalanche.valley import runs
from gisrisk.rockfall.campaign import run as campaigns
from gisrisk.study.pipeline import report_into
from tests import hamlet as site
from tests.maps import NORTH, WEST, box, save_layer, save_raster
from tests.outputs_alike import differing_files

BOTH = {
    "rockfall": {"blocks_per_cell": 12, "sample_trajectories": 0},
    "avalanche": {"model": "2d", "simulations": 100},
    "zoning": {"method": "scenarios"},
}
NET = {"lines": "short_net.gpkg", "height_m": 4, "capacity_kj": 3000}
DAM = {"lines": "short_net.gpkg", "height_m": 6}
CUT = {"replace": {"young_forest": "grassland"}, "within": "plot.gpkg"}


def write_project(folder):
    folder.mkdir(exist_ok=True)
    site.write_hamlet(folder)
    save_layer(folder / "short_net.gpkg", [site.line((70, 55), (70, 70))])
    save_layer(folder / "plot.gpkg", [box(45, 60, 60, 70)])
    return folder


def run(project, out="out", **tables):
    merged = {name: {**BOTH[name], **table} for name, table in tables.items() if name in BOTH}
    return gisrisk.run(
        site.study(project, **BOTH | tables | merged), out=project / out, quick=True, workers=1
    )


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    project = write_project(tmp_path_factory.mktemp("first"))
    return project, run(project).summary


@pytest.fixture
def project(first_run, tmp_path):
    """A copy in another place, with the results of the first run."""
    return shutil.copytree(first_run[0], tmp_path / "sent")


@pytest.fixture
def simulated(monkeypatch):
    """Counts the blocks and the flows of the test. A block that is replayed to be drawn does not count."""
    counts = Counter()

    def count(module, name, kind, size=lambda *_: 1):
        function = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *given: counts.update({kind: size(*given)}) or function(*given)
        )

    count(campaigns, "run_chunk", "blocks", lambda chunk: 0 if chunk.tracing else chunk.strata["count"].sum())
    for module in (runs, envelope, thalwegs):
        count(module, "simulate", "flows")
    return counts


def assert_equals_a_fresh_run(project, **tables):
    run(project, "fresh", **tables)
    assert differing_files(project / "out", project / "fresh") == []


def test_values_traffic_lethality_rules_and_words_simulate_nothing(project, first_run, simulated):
    save_layer(project / "houses.gpkg", site.HOUSES, name=site.NAMES, value=[9e5, 1e5, 5e5, 1e5])
    tables = {
        "title": "Again",
        "roads": {"daily_traffic": 77, "rockfall_lethality": 0.3},
        "buildings": {"occupants": 3},
        "zoning": {"avalanche": "french", "language": "fr"},
    }
    summary = run(project, **tables).summary
    assert simulated.total() == 0
    assert summary["loss_per_year"] != first_run[1]["loss_per_year"]
    assert_equals_a_fresh_run(project, **tables)


@pytest.mark.parametrize(
    "tables",
    [
        {"rockfall": {"barriers": NET}},
        {"option": [{"name": "Both", "cost": 1, "barriers": NET, "dam": DAM}]},
        {"scenario": [{"name": "Cut", **CUT}], "forest_value": False},
    ],
    ids=["today", "option", "scenario"],
)
def test_a_measure_simulates_only_what_reaches_it(project, simulated, tables):
    run(project, **tables)
    again = simulated.copy()
    simulated.clear()
    assert_equals_a_fresh_run(project, **tables)
    assert 0 < again["blocks"] < simulated["blocks"]
    assert again["flows"] <= simulated["flows"] - BOTH["avalanche"]["simulations"]
    simulated.clear()
    run(project, **tables)
    assert simulated.total() == 0


def test_what_a_simulation_consumes_is_never_taken_from_an_earlier_run(project):
    heights = site.heights().astype(np.float32)
    heights[:, 25:] -= np.linspace(0, 3, 55, dtype=np.float32)
    save_raster(project / "dem.tif", heights, Affine(5, 0, WEST, 0, -5, NORTH))
    (project / "curve.csv").write_text("energy_kj,damage\n10,0.1\n9000,1\n")
    run(project)
    assert_equals_a_fresh_run(project)
    save_layer(project / "plot.gpkg", [box(140, 40, 200, 100)])
    tables = {
        "rockfall": {"curves": "curve.csv"},
        "avalanche": {"entrainment_m": 0.1},
        "zoning": {"perimeter": "plot.gpkg"},
    }
    run(project, **tables)
    shutil.rmtree(project / "fresh")
    assert_equals_a_fresh_run(project, **tables)


@pytest.mark.parametrize(
    "tables",
    [
        {
            "rockfall": {"blocks_per_cell": None, "precision": 0.5, "max_trajectories": 20_000},
            "avalanche": {"model": "thalweg", "paths": "path.gpkg", "forest": "none"},
            "option": [{"name": "Dam", "cost": 1, "dam": {"lines": "net.gpkg", "height_m": 3}}],
            "observation": [
                {"hazard": hazard, "where": "net.gpkg", "events": 1, "years": 50}
                for hazard in ("rockfall", "avalanche")
            ],
        },
        {"avalanche": {"simulations": None, "release": "plot.gpkg", "design": {"depth_m": 1.5}}},
    ],
    ids=["precision, thalwegs and observations", "a design avalanche"],
)
def test_the_other_models_are_reused_too(tmp_path, simulated, tables):
    project, tables = write_project(tmp_path), tables | {"zoning": {"method": "frequency"}}
    save_layer(project / "path.gpkg", [site.line((30, 66), (390, 66))])
    run(project, **tables)
    assert min(simulated["blocks"], simulated["flows"]) > 0
    shutil.copytree(project / "out", project / "first")
    simulated.clear()
    run(project, **tables)
    assert simulated.total() == 0
    assert differing_files(project / "out", project / "first") == []
    assert str(project) not in (project / "out/summary.json").read_text("utf-8")


def test_a_moved_project_runs_again_as_it_is_and_names_no_place(project, first_run, simulated):
    saved = Study.from_file(project / "out/study.toml")
    assert saved.layers.dem == str(project / "dem.tif")
    report_into(project / "out")
    for path in (path for path in (project / "out").iterdir() if path.is_file()):
        assert str(project.parents[1]).encode() not in path.read_bytes(), path.name
    again = gisrisk.run(saved, out=project / "out", quick=True)
    assert simulated.total() == 0
    assert again.summary["risk_m2_per_year"] == first_run[1]["risk_m2_per_year"]


def test_a_copy_of_results_and_released_results_find_their_inputs(project, tmp_path):
    study = gisrisk.Result.load(project / "out").study
    gisrisk.Result.load(project / "out").save(tmp_path / "far/away")
    assert gisrisk.Result.load(tmp_path / "far/away").study == study
    (project / "out/study.toml").write_text(study.to_toml(), "utf-8")  # with absolute paths
    assert gisrisk.Result.load(shutil.move(project / "out", tmp_path / "released")).study == study
