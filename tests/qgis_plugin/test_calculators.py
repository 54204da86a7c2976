"""The algorithms that run one command, against the real engine."""

import json
from pathlib import Path

import pytest
from gisrisk_qgis.results.palette import HEAT
from qgis.core import (
    QgsProcessingException,
    QgsVectorLayer,
)
from support import (
    column,
    drawn_colours,
    memory_layer,
    named,
    run,
    small_cliff,
    square,
    summary,
)


def test_release_areas(site, project):
    results = run("release", DEM=site.dem(), ANGLE=55, OUTPUT=site.folder / "release")
    assert results["THRESHOLD"] == 55
    assert named(project, "Release areas").featureCount() > 0
    assert "release.png" in Path(results["REPORT"]).read_text("utf-8")


def test_profile(site):
    top = small_cliff(site).extent().center()
    line = memory_layer("LineString", [], [(f"LINESTRING({top.x()} {top.y()}, {top.x()} {top.y() - 500})",)])
    given = {"DEM": site.dem(), "LINE": line, "LANDCOVER": site.source("landcover"), "BLOCKS": 100, "AT": 50}
    results = run("profile", **given, OUTPUT=site.folder / "profile")
    assert summary(results)["design"][0]["distance_m"] == 50
    assert (site.folder / "profile/profile.png").is_file()


def test_avalanche_paths(site):
    results = run("avalanche_paths", DEM=site.dem(), RELEASE=site.source("release"), OUTPUT=site.folder / "p")
    assert QgsVectorLayer(results["PATHS"]).featureCount() == 2


def test_calibration(site):
    given = {"DEM": site.dem(), "PATHS": site.source("paths"), "RELEASE": site.source("release"), "YEARS": 60}
    results = run("calibrate", **given, EVENTS=site.folder / "events.csv", OUTPUT=site.folder / "c")
    assert summary(results)["avalanche"]["paths"][0]["years"] == 60
    assert Path(results["CALIBRATION"]).is_file()


def test_road_risk_gives_the_papers_figure_from_layers(site, project):
    road = memory_layer("LineString", [], [("LINESTRING(950000 6460010, 951000 6460010)",)])
    outline = memory_layer("Polygon", ["T:integer"], [(square(950_100, 6_460_000, 163.94), 10)])
    traffic = {"TRAFFIC": 1202, "SPEED": 10, "MIX": "78.2:3,12.6:4,9.1:20"}
    results = run(
        "road_risk", ROADS=road, OUTLINES=outline, PERIOD_FIELD="T", **traffic, OUTPUT=site.folder / "r"
    )
    assert results["DEATHS_PER_YEAR"] == pytest.approx(0.06896, rel=0.01)
    assert named(project, "Crossings: risk").featureCount() == 1


def test_risk_class_gives_the_papers_hotel(site, project):
    zones = memory_layer("Polygon", ["colour:string"], [(square(950_000, 6_460_000, 100), "green")])
    hotel = memory_layer("Polygon", ["name:string"], [(square(950_095, 6_460_010), "hotel")])
    given = {"ZONE_FIELD": "colour", "ZONING": 2, "VULNERABILITY": 5, "EXPOSURE": 5}
    run("risk_class", ZONES=zones, BUILDINGS=hotel, **given, OUTPUT=site.folder / "c")
    classed = named(project, "Buildings: risk class")
    assert column(classed, "risk_class") == {"hotel": 3}
    assert HEAT[2] in drawn_colours([classed])


DAM = {"EXCEEDANCES": 20, "EXCESS_SUM": 900, "YEARS": 40, "DAM_AT": 1500, "BUILDING_VALUE": 300_000}


def test_dam_and_its_refusal(tmp_path):
    results = run("dam", **DAM, BUILDING_AT=1600, COST_PER_M=5000, OUTPUT=tmp_path / "dam")
    assert 0 < results["HEIGHT"] == summary(results)["bayesian"]["height_m"]
    with pytest.raises(QgsProcessingException, match="building"):
        run("dam", **DAM, BUILDING_AT=1400, COST_PER_M=5000, OUTPUT=tmp_path / "dam")


def test_lifecycle_of_a_structure_that_never_ages(tmp_path):
    losses = {"LOSS_FAILED": 100, "LOSS_NEW": 0, "LOSS_POOR": 0, "POOR_TO_FAILED": 0.0000001}
    results = run("lifecycle", **losses, COST=1000, DISCOUNT_RATE=0, HORIZON=50, OUTPUT=tmp_path / "life")
    assert results["BENEFIT"] == pytest.approx(50 * 100 - 1000, rel=1e-3)


def test_lifecycle_keeps_the_terms_of_a_study(tmp_path):
    losses = {"new": 0, "poor": 0, "failed": 100}
    option = {"name": "Net", "cost": 1000, "avoided_loss_per_year": 100, "loss_by_state": losses}
    (tmp_path / "summary.json").write_text(json.dumps({"options": [option]}))
    (tmp_path / "study.toml").write_text(
        'option = [{ name = "Net", annual_cost = 3, delay_years = 5 }]\n'
        "economics = { discount_rate = 0, horizon_years = 40 }"
    )
    results = run("lifecycle", STUDY_RESULTS=tmp_path, NEW_TO_POOR=0, OUTPUT=tmp_path / "life")
    assert results["BENEFIT"] == pytest.approx(35 * 100 - 40 * 3 - 1000)
