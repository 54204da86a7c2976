"""Which models the dock and the algorithms ask for, new or stored by an earlier release."""

import json
import tomllib

import pytest
from gisrisk_qgis.common import PluginError
from gisrisk_qgis.sketches.files import new_layer
from gisrisk_qgis.study import models, tables
from qgis.core import QgsApplication, QgsProcessingException
from support import feature, finish, in_engine, memory_layer, pick, resolved, run, square

CHOICES = ("rockfall.physics.law", "avalanche.model", "zoning.method", "landcover.default")
TODAY = ["field", "2d", "scenarios", "terrain"]


def written(folder):
    return tomllib.loads((folder / "qgis_inputs/study.toml").read_text("utf-8"))


def choices(study):
    return [tables.get(study, key) for key in CHOICES]


@pytest.fixture
def by_dock(dock, site, fake_engine):
    """Gives the study that Run hands to the engine."""
    fake_engine("exit 1")

    def press_run():
        dock.output.setFilePath(str(site.folder / "out"))
        dock.run_button.click()
        assert "status 1" in finish(dock)
        return written(site.folder / "out")

    return press_run


@pytest.fixture
def by_algorithm(site, fake_engine):
    fake_engine("exit 1")

    def call(name, **given):
        with pytest.raises(QgsProcessingException, match="status 1"):
            run(name, **{**given, "DEM": site.dem(), "OUTPUT": site.folder / "out"})
        return written(site.folder / "out")

    return call


def as_the_dialog_offers(name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"gisrisk:{name}")
    return {each.name(): each.defaultValueForGui() for each in algorithm.parameterDefinitions()}


def test_a_new_study_gets_todays_models_and_drawn_paths_the_thalweg_model(dock, site, by_dock):
    pick(
        dock,
        layers__dem=site.dem(),
        avalanche__entrainment_m=0,
        avalanche__snow_bridges=site.layer("release"),
    )
    dock.editor.hazards["avalanche"].setChecked(True)
    study = by_dock()
    assert choices(study) == TODAY
    assert study["roads"]["traffic_by_class"]["track"] == 5
    assert set(study["avalanche"]) == {"model", "entrainment_m", "snow_bridges"}

    pick(dock, avalanche__paths=site.layer("paths"))
    assert dock.editor.form.controls["avalanche.model"].widget.currentText() == "Automatic: Along thalwegs"
    assert set((study := by_dock())["avalanche"]) == {"model", "paths"}
    assert study["avalanche"]["model"] == "thalweg"

    pick(dock, avalanche__model="2d", avalanche__events=str(site.folder / "events.csv"))
    dock.editor.details.design.setChecked(True)
    assert set(by_dock()["avalanche"]) == {"model", "paths", "entrainment_m", "snow_bridges", "design"}
    dock.save_study(site.folder / "saved.toml")
    assert "no use for them: events" in dock.status.text()


def test_the_automatic_model_is_the_one_that_the_engine_would_choose():
    own = {"paths": "p.shp", "outlines": "o.shp", "events": "e.csv", "calibration": "c.json", "forest": "II"}
    own |= {"preset": "cote-belle", "parameters": {"xi": 900}, "priors": {"mu_sd": 0.2}, "release": "r.shp"}
    own |= {"path": {"a": {"width_m": 9}}, "slab_length_m": [20, 50], "design": {}, "entrainment_m": 0}
    layers = {"dem": "dem.tif", "buildings": "b.shp"}
    studies = [{"layers": layers, "avalanche": {key: value}} for key, value in own.items()]
    studies.append({"layers": {"dem": "profile.csv"}, "avalanche": {}})
    for height in ("best", 5):
        option = {"name": "dam", "dam": {"lines": "d.shp", "height_m": height, "cost_per_m": 1}}
        studies.append({"layers": layers, "avalanche": {}, "option": [option]})
    engine = "[__import__('gisrisk').Study.from_dict(study).avalanche.model for study in given]"
    assert list(map(models.default_model, studies)) == in_engine(engine, studies)


@pytest.mark.parametrize(("hazards", "model"), [(["rockfall", "avalanche"], "thalweg"), (["rockfall"], "2d")])
def test_a_project_of_the_first_release_keeps_the_models_that_it_used(
    dock, site, project, by_dock, hazards, model
):
    layers = {"dem": f"layer:{site.dem().id()}", "roads": f"layer:{site.layer('roads').id()}"}
    study = {"layers": layers, "rockfall": {"blocks_per_cell": 7}, "avalanche": {}}
    project.writeEntry(
        "gisrisk", "dock", json.dumps({"format_version": 1, "study": study, "hazards": hazards})
    )
    dock._recall()
    assert project.write(str(site.folder / "saved again.qgs"))
    assert project.read(str(site.folder / "saved again.qgs"))
    dock.editor.hazards["avalanche"].setChecked(True)
    study = by_dock()
    assert choices(study) == ["classic", model, None, None]
    assert (study["rockfall"]["blocks_per_cell"], study["roads"]) == (7, {"rockfall_lethality": 0.2})


def test_a_stored_call_keeps_its_models_and_the_dialog_offers_todays(by_algorithm):
    stored = by_algorithm("zoning", DEFAULT_CLASS=0)
    assert choices(stored) == ["classic", "thalweg", "frequency", "grassland"]
    assert (stored["avalanche"]["simulations"], stored["roads"]) == (10_000, {"rockfall_lethality": 0.2})
    new = by_algorithm("zoning", **as_the_dialog_offers("zoning"))
    assert choices(new) == TODAY
    assert "simulations" not in new["avalanche"]
    assert new["roads"] == {"traffic_by_class": models.usual_traffic()}


def test_an_algorithm_writes_a_design_avalanche_and_only_its_models_keys(site, by_algorithm):
    given = {"DESIGN_PERIOD": 300, "DESIGN_DEPTH": 2, "ENTRAINMENT": 0, "OUTLINES": site.source("release")}
    design = {"depth_m": 2, "return_period": 300}
    expected = {"model": "2d", "entrainment_m": 0, "wall_type": "I", "design": design}
    assert by_algorithm("avalanche", MODEL=1, **given)["avalanche"] == expected
    thalweg = by_algorithm("avalanche", MODEL=0, **given)["avalanche"]
    assert (thalweg["model"], thalweg["design"]) == ("thalweg", {"depth_m": 2})
    assert "entrainment_m" not in thalweg


@pytest.mark.parametrize(
    "avalanche",
    [
        'model = "thalweg", cell_size_m = 10, search = { slope_deg = [30, 55] }',
        'paths = "paths.shp", model = "2d", snow = { station = "s.csv", altitude_m = 2000 }',
        "design = {}, cell_size_m = 10, snow = { snowfall_30_m = 1.04, snowfall_300_m = 1.6 }",
    ],
)
def test_no_key_is_lost_though_its_value_is_another_models_default(dock, site, avalanche):
    (site.folder / "all.toml").write_text(
        f"""layers = {{ dem = "dem.tif", buildings = "valley.gpkg|layername=buildings" }}
        avalanche = {{ {avalanche} }}
        buildings = {{ occupants = 0 }}
        landcover = {{ default = "terrain" }}
        roads = {{ traffic_by_class = {{ Forstweg = 2.5 }} }}
        life = {{ threshold = 2e-5, lethality = {{ rockfall = "l.csv" }} }}
        rate_spread = {{ rockfall = 4 }}
        observation = [
            {{ hazard = "avalanche", where = "buildings", events = 0, years = 12.5 }},
            {{ hazard = "rockfall", where = "road.shp", events = 9, years = 40, at_least = true }},
        ]
        [rockfall]
        physics = {{ law = "field", tilt_deg = 2 }}
        trees = {{ points = "trees.txt" }}
        percentiles = [50, 99.5]
        [zoning]
        method = "scenarios"
        perimeter = "valley.gpkg|layername=windthrow"
        corrections = "to_come.gpkg"
        language = "it"
        author = "Ufficio"
        """
    )
    dock.open_study(site.folder / "all.toml")
    assert "Press Run" in finish(dock)
    dock.save_study(site.folder / "again.toml")
    assert resolved(site.folder / "again.toml") == resolved(site.folder / "all.toml")


def test_corrections_may_be_empty_and_their_file_is_never_replaced(dock, site, project, by_dock):
    dem = site.dem()
    path = site.folder / "expert.gpkg"
    layer = project.addMapLayer(new_layer(path, "expert", True, dem.crs(), ["hazard", "zone", "reason"]))
    pick(dock, layers__dem=dem, zoning__corrections=layer)
    assert "corrections" not in by_dock()["zoning"]
    layer.startEditing()
    layer.addFeature(feature(layer, square(0, 0), None, "all", "red", "A scar. " * 20))
    assert layer.commitChanges()
    assert "corrections" in by_dock()["zoning"]
    with pytest.raises(PluginError, match="exists already"):
        new_layer(path, "expert", True, dem.crs())


def test_what_was_cleared_or_belongs_to_a_hazard_that_is_off_is_not_written(dock, site, by_dock):
    trees = memory_layer("Point", ["d:double"], [("POINT(0 0)", 30.0)])
    seen = [{"hazard": name, "where": "buildings", "events": 0, "years": 9} for name in dock.editor.hazards]
    rockfall = {"trees": {"points": trees, "dbh_field": "d"}}
    study = {"layers": {"dem": site.dem()}, "rockfall": rockfall, "rate_spread": {"avalanche": 2}}
    dock.editor.load({**study, "observation": seen}, lambda name: None)
    study = by_dock()
    assert study["rockfall"]["trees"]["dbh_field"] == "d"
    assert study["observation"] == [{**seen[0], "at_least": False}]
    assert "rate_spread" not in study
    pick(dock, rockfall__trees__points=None)
    assert "trees" not in by_dock()["rockfall"]
