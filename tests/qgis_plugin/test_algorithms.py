"""Each algorithm, against the real engine."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gisrisk_qgis.results.palette import COLD, HEAT
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsVectorLayer,
)
from support import (
    ROOT,
    Feedback,
    column,
    contents,
    drawn_colours,
    feature,
    memory_layer,
    named,
    run,
    saved,
    small_cliff,
    square,
    wait_for,
)

OWN = {"qgis_id", "input_fid", "fid_"}  # the fields of the copy that are no results


def summary(results):
    return json.loads((Path(results["OUTPUT"]) / "summary.json").read_text("utf-8"))


def test_each_algorithm_has_help_and_keeps_inputs_and_outputs_apart():
    algorithms = QgsApplication.processingRegistry().providerById("gisrisk").algorithms()
    assert len(algorithms) == 13
    for algorithm in algorithms:
        assert len(algorithm.shortHelpString()) > 150
        names = [parameter.name() for parameter in algorithm.parameterDefinitions()]
        # QGIS drops a parameter or an output whose name is taken.
        assert len(names) == len(algorithm.settings()) + bool(algorithm.layers()) + 1
        assert (
            len(algorithm.outputDefinitions())
            == len([*algorithm.figures(), *algorithm.layers(), *algorithm.files()]) + 2
        )
        assert len({setting.key for setting in algorithm.settings()}) == len(algorithm.settings())
        assert f"gisrisk:{algorithm.name()}`" in (ROOT / "docs/qgis.md").read_text("utf-8")


def test_rockfall_writes_to_a_shapefile_in_another_crs_and_loads_styled_results(site, project):
    buildings = saved(site.layer("buildings"), site.folder / "bâtis.shp", "EPSG:4326")
    given = {"DEM": site.dem(), "BUILDINGS": buildings, "SOURCES": small_cliff(site), "BLOCKS_PER_CELL": 20}
    feedback = Feedback()
    results = run(
        "rockfall", feedback, **given, ROADS=site.source("roads"), OUTPUT=site.folder / "résultats 1"
    )
    risks = column(buildings, "risk")
    assert sum(risks.values()) == pytest.approx(results["ROCKFALL_RISK"], rel=1e-4)
    assert results["ROCKFALL_RISK"] > 0
    assert risks == pytest.approx(column(QgsVectorLayer(results["RISK_BUILDINGS"]), "risk"), abs=1e-14)
    own_ids = {row["name"]: row.id() for row in buildings.getFeatures()}
    assert column(QgsVectorLayer(results["RISK_BUILDINGS"]), "input_fid") == own_ids
    assert any(warning.startswith("There is no land-cover map") for warning in feedback.warnings)
    assert drawn_colours([named(project, "Buildings: risk")], 900) & set(HEAT)
    assert drawn_colours([named(project, "Roads: risk")], 800) & set(HEAT)
    assert len(drawn_colours([named(project, "Energy, percentile 95 (kJ)")])) > 3
    assert "LAW=0" in feedback.warnings[-1]
    assert Path(results["REPORT"]).name == "report.html"

    # Again into the same folder, with a barrier that nothing passes.
    fields, layers = buildings.fields().names(), len(project.mapLayers())
    wall = memory_layer("LineString", [], [(_below(given["SOURCES"]),)], "wall")
    barrier = {"BARRIERS": wall, "BARRIER_HEIGHT": 1000, "BARRIER_CAPACITY": 1e9}
    run("rockfall", **given, **barrier, OUTPUT=results["OUTPUT"])
    assert set(column(buildings, "risk").values()) == {0}
    assert buildings.fields().names() == fields
    assert len(project.mapLayers()) == layers + 1  # the wall and its result, for the roads'


def _below(cliff):
    box = cliff.extent()
    y = box.yMinimum() - 20
    return f"LINESTRING({box.xMinimum() - 400} {y}, {box.xMaximum() + 400} {y})"


def test_avalanche_writes_only_to_the_selection(site):
    buildings, paths = site.layer("buildings"), site.layer("paths")
    buildings.selectByExpression(f"x($geometry) > {paths.extent().xMinimum() - 100}")
    chosen = {row["name"] for row in buildings.selectedFeatures()}
    selection = QgsProcessingFeatureSourceDefinition(buildings.id(), True)
    given = {"PATHS": paths, "RELEASE": site.source("release"), "SIMULATIONS": 100}
    results = run("avalanche", DEM=site.dem(), BUILDINGS=selection, **given, OUTPUT="TEMPORARY_OUTPUT")
    pressures = {name: value for name, value in column(buildings, "av_p300").items() if value is not None}
    assert set(pressures) <= chosen
    assert (
        set(QgsVectorLayer(results["RISK_BUILDINGS"]).fields().names()) - set(buildings.fields().names())
        <= OWN
    )
    assert max(pressures.values()) > 0
    assert QgsVectorLayer(results["RISK_BUILDINGS"]).featureCount() == len(chosen) < buildings.featureCount()


def test_a_selected_house_keeps_the_shelter_of_those_that_are_not_selected(site):
    cliff = small_cliff(site)
    x, y = cliff.extent().xMinimum(), cliff.extent().yMinimum()
    rows = [(square(x, y - 65, 60), "hall"), (square(x + 10, y - 110, 40), "house")]
    whole, chosen, alone = (memory_layer("Polygon", ["name:string"], part) for part in (rows, rows, rows[1:]))
    chosen.selectByExpression("name = 'house'")
    given = {"DEM": site.dem(), "SOURCES": cliff, "BLOCKS_PER_CELL": 10, "OUTPUT": "TEMPORARY_OUTPUT"}
    for buildings in (whole, alone):
        run("rockfall", **given, BUILDINGS=buildings)
    results = run("rockfall", **given, BUILDINGS=QgsProcessingFeatureSourceDefinition(chosen.id(), True))
    sheltered = column(whole, "risk")["house"]
    assert sheltered < column(alone, "risk")["house"]
    assert column(chosen, "risk") == {"hall": None, "house": sheltered}
    assert results["ROCKFALL_RISK"] == sheltered


def test_an_empty_selection_is_refused(site):
    nothing = QgsProcessingFeatureSourceDefinition(site.layer("buildings").id(), True)
    with pytest.raises(QgsProcessingException):
        run("rockfall", feedback := Feedback(), DEM=site.dem(), BUILDINGS=nothing, OUTPUT="TEMPORARY_OUTPUT")
    assert "is selected" in feedback.errors[0]


def test_zoning_to_a_precision_with_a_read_only_layer_then_risk_classes(site, project):
    cliff, feedback = small_cliff(site), Feedback()
    foot = cliff.extent()
    buildings = memory_layer(
        "Polygon", ["name:string"], [(square(foot.xMinimum(), foot.yMinimum() - 65, 60), "hall")]
    )
    buildings.setReadOnly(True)
    before = contents(buildings)
    given = {"DEM": site.dem(), "BUILDINGS": buildings, "PARCELS": site.source("parcels"), "HAZARDS": 1}
    results = run(
        "zoning",
        feedback,
        **given,
        SOURCES=cliff,
        EVENTS_PER_YEAR=10,
        PRECISION=0.5,
        OUTPUT=site.folder / "z",
    )
    assert contents(buildings) == before
    assert "read-only" in feedback.warnings[0]
    assert "precision = 0.5" in (site.folder / "z/study.toml").read_text("utf-8")
    assert "zone" in named(project, "Parcels").fields().names()
    zones = named(project, "Hazard zones")
    zones.setOpacity(1)
    assert column(zones, "colour", key="zone")["red"] in drawn_colours([zones])
    classes = run("risk_class", ZONES=results["ZONES"], BUILDINGS=buildings, OUTPUT=site.folder / "classes")
    assert QgsVectorLayer(classes["RISK_BUILDINGS"]).featureCount() == buildings.featureCount()


def test_a_scenario_on_a_land_cover_in_german_with_no_write_back(site, project):
    dem, buildings, feedback = site.dem(), site.layer("buildings"), Feedback()
    cover = memory_layer("Polygon", ["Art:string"], [(dem.extent().asWktPolygon(), "Nadelwald")])
    before = contents(buildings)
    given = {
        "DEM": dem,
        "BUILDINGS": buildings,
        "LANDCOVER": cover,
        "SOURCES": small_cliff(site),
        "HAZARDS": 1,
    }
    scenario = {"SCENARIO_NAME": "Kahlschlag", "REPLACE": 1, "REPLACE_BY": 0}
    run(
        "scenario",
        feedback,
        **given,
        **scenario,
        BLOCKS_PER_CELL=20,
        WRITE_BACK=False,
        OUTPUT=site.folder / "s",
    )
    assert contents(buildings) == before
    assert any("Nadelwald = forest" in warning for warning in feedback.warnings)
    assert sum(column(named(project, "Kahlschlag"), "d_risk").values()) > 0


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


def _qgis_process():
    """That of the QGIS under test, where a machine has several. Debian's wrapper is broken."""
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    program = shutil.which("qgis_process", path=folders)
    return shutil.which(f"{program}.bin") or program


def test_a_study_file_through_qgis_process(site, tmp_path):
    study = site.folder / "étude.toml"
    study.write_text('[layers]\ndem = "dem.tif"\n[rockfall]\nsources = 70\nblocks_per_cell = 1\n')
    plugins = {
        "QGIS_PLUGINPATH": str(ROOT / "qgis_plugin"),
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path / "config"),
    }

    def qgis_process(*arguments):
        command = [_qgis_process(), *arguments]
        return subprocess.run(
            command, env=os.environ | plugins, capture_output=True, text=True, check=True
        ).stdout

    qgis_process("plugins", "enable", "gisrisk_qgis")
    answer = qgis_process(
        "run", "gisrisk:run_study", "--json", "--", f"STUDY={study}", f"OUTPUT={site.folder / 'o'}"
    )
    assert summary(json.loads(answer)["results"])["release"]["threshold_deg"] == 70


def test_a_design_avalanche_is_shown_by_its_pressure(site, project):
    study = site.folder / "design.toml"
    study.write_text(
        """layers = { dem = "dem.tif", buildings = "valley.gpkg|layername=buildings" }
        [avalanche]
        paths = "valley.gpkg|layername=paths"
        release = "valley.gpkg|layername=release"
        design = {}
        """
    )
    assert run("run_study", STUDY=study, OUTPUT=site.folder / "o")["AVALANCHE_RISK"] is None
    assert drawn_colours([named(project, "Buildings: pressure of the design avalanche")], 900) & set(COLD)
    assert named(project, "Velocity (m/s), with no powder cloud").isValid()


def test_awkward_buildings_with_no_crs_and_unsaved_rows(site, project):
    cliff = small_cliff(site)
    x, y = cliff.extent().xMinimum(), cliff.extent().yMinimum() - 40
    shapes = {
        "curved": f"CURVEPOLYGON(CIRCULARSTRING({x} {y}, {x + 60} {y}, {x} {y}))",
        "bow tie": f"POLYGON(({x} {y - 60}, {x + 9} {y - 51}, {x + 9} {y - 60}, {x} {y - 51}, {x} {y - 60}))",
        "off the DEM": square(0, 0),
        "no shape": "",
    }
    rows = [(wkt, name, "twice", [1, 2]) for name, wkt in shapes.items()]
    buildings = memory_layer("MultiSurface", ["name:string", "fid:string", "list:integer[]"], rows)
    buildings.setCrs(QgsCoordinateReferenceSystem())
    buildings.startEditing()
    buildings.addFeature(feature(buildings, square(x - 300, y - 600), "unsaved", "twice", None))
    run(
        "rockfall",
        DEM=site.dem(),
        BUILDINGS=buildings,
        SOURCES=cliff,
        BLOCKS_PER_CELL=2,
        OUTPUT=site.folder / "o",
    )
    risks = column(buildings, "risk")
    assert risks["curved"] > 0
    assert risks["bow tie"] is not None
    assert [risks[name] for name in ("off the DEM", "no shape", "unsaved")] == [None, None, 0]
    assert column(named(project, "Buildings: risk"), "risk") == risks


def test_each_flag_and_key_of_a_parameter_is_one_that_the_engine_has():
    program = """
import json, typer
from gisrisk.cli import app
from gisrisk.io.toml import sections_in
from gisrisk.study.schema import Study
def keys(model):
    for name, field in model.model_fields.items():
        yield name
        yield from (f"{name}.{key}" for part in sections_in(field.annotation) for key in keys(part))
commands = typer.main.get_command(app).commands
flags = {name: [flag for option in each.params for flag in option.opts] for name, each in commands.items()}
print(json.dumps({**flags, "study": list(keys(Study))}))
"""
    known = json.loads(subprocess.check_output([os.environ["GISRISK_PYTHON"], "-I", "-c", program]))
    translated = {"scenario.old", "scenario.new", "zoning.own"}
    for algorithm in QgsApplication.processingRegistry().providerById("gisrisk").algorithms():
        keys = {setting.key for setting in algorithm.settings()}
        assert {key for key in keys if "." in key} - translated <= set(known["study"])
        assert {key for key in keys if key.startswith("--")} <= set(known[(*algorithm.COMMAND, "run")[0]])


def test_a_model_in_the_background_writes_to_a_layer_of_the_project(site, project):
    buildings = site.layer("buildings")
    given = {
        "DEM": site.dem().id(),
        "BUILDINGS": buildings.id(),
        "SOURCES": small_cliff(site).id(),
        "BLOCKS_PER_CELL": 2,
    }
    step, model = QgsProcessingModelChildAlgorithm("gisrisk:rockfall"), QgsProcessingModelAlgorithm("m")
    for name, value in given.items():
        step.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    step.generateChildId(model)
    model.addChildAlgorithm(step)
    context, feedback, ended = QgsProcessingContext(), Feedback(), []
    context.setProject(project)
    task = QgsProcessingAlgRunnerTask(model, {}, context, feedback)
    task.executed.connect(lambda success, _: ended.append(success))
    QgsApplication.taskManager().addTask(task)
    wait_for(lambda: ended)
    assert (ended, feedback.errors) == ([True], [])
    assert None not in column(buildings, "rf_risk").values()
    assert named(project, "Buildings: risk").thread() == project.thread()


def test_bad_input_names_the_users_layer_and_leaves_it_untouched(site):
    far = memory_layer("Polygon", ["name:string"], [(square(0, 0), "far")], "far away")
    before = contents(far)
    with pytest.raises(QgsProcessingException, match=r"Layer 'far away'.*does not overlap"):
        run("rockfall", DEM=site.dem(), BUILDINGS=far, OUTPUT=site.folder / "out")
    assert contents(far) == before


@pytest.mark.parametrize(
    ("body", "message"), [("exit 1", "status 1"), ("exit 0", "no results"), (None, "Cancelled")]
)
def test_a_broken_or_cancelled_engine_leaves_the_layer_untouched(site, fake_engine, body, message):
    fake_engine(body or """echo '{"stage": "Blocks", "done": 1, "total": 2}' >&2; sleep 600""")
    buildings, feedback = site.layer("buildings"), Feedback()
    feedback.progressChanged.connect(lambda percent: percent == 50 and feedback.cancel())
    before = contents(buildings)
    with pytest.raises(QgsProcessingException, match=message):
        run("rockfall", feedback, DEM=site.dem(), BUILDINGS=buildings, OUTPUT=site.folder / "out")
    assert contents(buildings) == before
