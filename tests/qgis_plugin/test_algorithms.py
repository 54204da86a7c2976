"""The algorithms that run a study, against the real engine."""

import pytest
from gisrisk_qgis.results.palette import COLD, HEAT
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingFeatureSourceDefinition,
    QgsVectorLayer,
)
from support import (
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
)

pytestmark = pytest.mark.usefixtures("no_report")
OWN = {"qgis_id", "input_fid", "fid_"}  # the fields of the copy that are no results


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
