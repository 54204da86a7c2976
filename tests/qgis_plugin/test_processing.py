"""The algorithms in Processing's framework: help, models, qgis_process and failures."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)
from support import (
    ROOT,
    Feedback,
    column,
    contents,
    finish,
    memory_layer,
    named,
    pick,
    run,
    small_cliff,
    square,
    summary,
    wait_for,
)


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


def test_an_algorithm_asks_for_the_report_and_the_dock_does_not(site, dock, fake_engine):
    fake_engine('echo "Error: $*" >&2; exit 2')
    with pytest.raises(QgsProcessingException, match="--restart") as caught:
        run("rockfall", DEM=site.dem(), OUTPUT=site.folder / "out")
    assert "--quick" not in str(caught.value)
    pick(dock, layers__dem=site.dem())
    dock.output.setFilePath(str(site.folder / "out"))
    dock.run_button.click()
    assert "--quick" in finish(dock)


def test_an_empty_selection_is_refused(site):
    nothing = QgsProcessingFeatureSourceDefinition(site.layer("buildings").id(), True)
    with pytest.raises(QgsProcessingException):
        run("rockfall", feedback := Feedback(), DEM=site.dem(), BUILDINGS=nothing, OUTPUT="TEMPORARY_OUTPUT")
    assert "is selected" in feedback.errors[0]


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
    assert json.loads(answer)["results"]["REPORT"] == str(site.folder / "o/report.html")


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


@pytest.mark.usefixtures("no_report")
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
