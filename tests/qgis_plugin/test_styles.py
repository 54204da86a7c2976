"""What a hazard did not assess never looks safe, and the classes are those of the report."""

import json
import shutil

import pytest
from gisrisk_qgis.atlas.single_page import zoning_layout
from gisrisk_qgis.results import loading
from qgis.core import QgsLayoutExporter, QgsLayoutItemLabel, QgsLayoutItemLegend, QgsRenderContext
from qgis.PyQt.QtGui import QColor
from support import (
    ROOT,
    SAMPLE,
    drawn,
    drawn_colours,
    made_up_results,
    memory_layer,
    named,
    square,
    write_tables,
)

SCALES = json.loads((ROOT / "gisrisk/drawing/scales.json").read_text("utf-8"))
BOTH = {"rockfall": {"trajectories": 1}, "avalanche": {"paths": []}}


def shown(project, folder, table, fields, values, summary=BOTH, part=""):
    (folder / part).mkdir(parents=True, exist_ok=True)
    kind, shape = (
        ("Polygon", square(0, 0)) if table == "buildings" else ("LineString", "LINESTRING(0 0, 9 9)")
    )
    rows = memory_layer(kind, [f"{field}:double" for field in fields], [(shape, *values)])
    write_tables(folder / part / "results.gpkg", {table: rows})
    for place in (folder, folder / part):
        (place / "summary.json").write_text(json.dumps(summary))
    loading.show(loading.Results(folder, "results"), project)
    return named(project, part.replace("options/", "With ").split("/")[-1] or f"{table.capitalize()}: risk")


def classes(layer):
    """The legend's entries that the layer's one feature is drawn with."""
    renderer, context, feature = layer.renderer().clone(), QgsRenderContext(), next(layer.getFeatures())
    context.expressionContext().setFeature(feature)
    renderer.startRender(context, layer.fields())
    labels = [rule.label() for rule in renderer.rootRule().rulesForFeature(feature, context)]
    renderer.stopRender(context)
    return set(labels) - {""}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((0, 0, 0), {"No risk found"}),
        ((0, 0, None), {"Not fully assessed"}),
        ((0, None, 0), {"Not fully assessed"}),
        ((None, None, None), {"Not fully assessed"}),
        ((2, 2, 0), {"1 – 10 m² a year"}),
        ((2, 2, None), {"1 – 10 m² a year", "At least: a hazard is missing"}),
    ],
)
def test_a_building_is_cleared_only_if_each_hazard_assessed_it(project, tmp_path, values, expected):
    assert classes(shown(project, tmp_path, "buildings", ["risk", "rf_risk", "av_risk"], values)) == expected


def test_a_building_that_avalanches_did_not_assess_is_not_white(project, tmp_path):
    layer = shown(project, tmp_path, "buildings", ["risk", "rf_risk", "av_risk"], (0, 0, None))
    assert SCALES["unknown"] in drawn_colours([layer], 50)


def test_a_design_avalanche_gives_no_risk_and_so_clears_no_building(project, tmp_path):
    layer = shown(project, tmp_path, "buildings", ["risk", "rf_risk", "av_pdesign"], (0, 0, 166))
    assert classes(layer) == {"Not fully assessed"}


def test_a_hazard_that_is_not_in_the_study_does_not_count(project, tmp_path):
    fields, summary = ["risk", "rf_risk", "av_risk"], {**BOTH, "avalanche": None}
    assert classes(shown(project, tmp_path, "buildings", fields, (0, 0, None), summary)) == {"No risk found"}


def test_the_same_holds_for_a_road(project, tmp_path):
    layer = shown(project, tmp_path, "roads", ["deaths_km", "rf_deaths", "av_deaths"], (0, 0, None))
    assert classes(layer) == {"Not fully assessed"}


@pytest.mark.parametrize("part", ["scenarios/Storm", "options/Dam"])
def test_no_change_is_claimed_where_a_hazard_was_not_assessed(project, tmp_path, part):
    fields = ["d_risk", "d_risk_se", "risk", "rf_risk", "av_risk"]
    layer = shown(project, tmp_path, "buildings", fields, (0, 0, 0, 0, None), part=part)
    assert classes(layer) == {"Not fully assessed"}


def test_the_risk_to_life_is_a_second_map_whose_limits_belong_to_the_class_above(project, tmp_path):
    summary = {**BOTH, "life": {"highest_life_risk": 1e-5, "threshold": 1e-5}}
    fields = ["risk", "rf_risk", "av_risk", "life_risk", "rf_life", "av_life"]
    risk = shown(project, tmp_path, "buildings", fields, (0.1, 0.1, 0, 1e-5, 1e-5, 0), summary)
    loading.refresh(loading.Results(tmp_path, "results"), project)
    life = named(project, "Buildings: risk to life")
    assert classes(risk) == {"0.1 – 1 m² a year"}
    assert classes(life) == {"10⁻⁵ – 10⁻⁴ a year (above the threshold)"}
    assert SCALES["ramps"]["heat"][4] in drawn_colours([life], 50)


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("rockfall/reach_probability", "probability"),
        ("rockfall/energy_99_5", "energy"),
        ("rockfall/source_risk", "source_risk"),
        ("rockfall/intensity_30", "intensity_kJ"),
        ("avalanche/intensity_1000", "intensity_kPa"),
        ("avalanche/pressure_150", "pressure"),
        ("avalanche/frequency", "frequency"),
    ],
)
def test_a_raster_has_the_classes_and_colours_of_the_report(project, tmp_path, name, scale):
    (tmp_path / name).parent.mkdir()
    shutil.copyfile(SAMPLE / "dem.tif", tmp_path / f"{name}.tif")
    loading.show(loading.Results(tmp_path, "results"), project)
    (layer,) = project.mapLayers().values()
    shader, given = layer.renderer().shader(), SCALES["scales"][scale]
    values = [given["limits"][0] / 2, *given["limits"]]
    colours = [QColor(*shader.shade(value)[1:]).name() for value in values]
    assert colours == SCALES["ramps"][given["ramp"]][: len(values)]
    assert shader.shade(0)[4] == 0
    assert ("no powder cloud" in layer.name()) == name.startswith("avalanche")


def zones_map(project, folder, rows):
    folder.mkdir()
    fields = ["hazard:string", "zone:string", "colour:string"]
    write_tables(folder / "results.gpkg", {"zones": memory_layer("Polygon", fields, rows)})
    project.clear()
    loading.show(loading.Results(folder, "results"), project)
    zones = named(project, "Hazard zones")
    zones.setOpacity(1)
    return zones


def test_residual_hazard_is_striped_and_each_hazard_has_its_own_mark(project, tmp_path):
    zones = zones_map(project, tmp_path / "one", [(square(0, 0), "rockfall", "residual", "#fff3b0")])
    assert classes(zones) == {"Rockfall: residual hazard"}
    assert {SCALES["residual"]["colour"], "#ffffff"} <= drawn_colours([zones], 100)
    rows = [(square(20 * place, 0), name, "red", "#ff0000") for place, name in enumerate(BOTH)]
    zones = zones_map(project, tmp_path / "two", rows)
    image, inside = drawn([zones], 300), range(20, 80)

    def is_striped(pixels):
        return len({image.pixel(*pixel) for pixel in pixels}) > 1

    for left, is_upright in ((0, True), (200, False)):
        assert is_striped((left + x, 150) for x in inside) == is_upright
        assert is_striped((left + 50, 100 + y) for y in inside) != is_upright
    assert "no powder cloud" in zones.renderer().rootRule().children()[-1].label()


def test_the_rules_of_a_layout_stand_below_its_legend_however_long(project, tmp_path):
    made_up_results(tmp_path)
    rules = {"rockfall": {"rules": "Swiss", "note": None, "zones": []}}
    (tmp_path / "summary.json").write_text(json.dumps({"zoning": rules}))
    loading.show(loading.Results(tmp_path, "results"), project)
    root = named(project, "Hazard zones").renderer().rootRule()
    for _ in range(28):
        root.appendChild(root.children()[0].clone())
    layout = zoning_layout(tmp_path, "map", project)
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=10)  # a legend takes its size when it is drawn
    (legend,) = [item for item in layout.items() if isinstance(item, QgsLayoutItemLegend)]
    (text,) = [
        item for item in layout.items() if isinstance(item, QgsLayoutItemLabel) and "Swiss" in item.text()
    ]
    assert 180 < legend.sceneBoundingRect().bottom() <= text.sceneBoundingRect().top()
