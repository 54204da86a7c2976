"""What a hazard did not assess never looks safe."""

import json

import pytest
from gisrisk_qgis.results import loading
from gisrisk_qgis.results.layout import zoning_layout
from gisrisk_qgis.results.vector_styles import style_zones
from qgis.core import QgsLayoutExporter, QgsLayoutItemLabel, QgsLayoutItemLegend, QgsRenderContext
from support import drawn_colours, made_up_results, memory_layer, named, square, write_tables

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
    return named(project, part.split("/")[-1] or f"{table.capitalize()}: risk")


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
        ((2, 2, 0), {"> 1 m² a year"}),
        ((2, 2, None), {"> 1 m² a year", "At least: a hazard is missing"}),
    ],
)
def test_a_building_is_cleared_only_if_each_hazard_assessed_it(project, tmp_path, values, expected):
    assert classes(shown(project, tmp_path, "buildings", ["risk", "rf_risk", "av_risk"], values)) == expected


def test_a_building_that_avalanches_did_not_assess_is_not_white(project, tmp_path):
    layer = shown(project, tmp_path, "buildings", ["risk", "rf_risk", "av_risk"], (0, 0, None))
    assert "#8b949c" in drawn_colours([layer], 50)


def test_a_design_avalanche_gives_no_risk_and_so_clears_no_building(project, tmp_path):
    layer = shown(project, tmp_path, "buildings", ["risk", "rf_risk", "av_pdesign"], (0, 0, 166))
    assert classes(layer) == {"Not fully assessed"}


def test_a_hazard_that_is_not_in_the_study_does_not_count(project, tmp_path):
    fields, summary = ["risk", "rf_risk", "av_risk"], {**BOTH, "avalanche": None}
    assert classes(shown(project, tmp_path, "buildings", fields, (0, 0, None), summary)) == {"No risk found"}


def test_the_same_holds_for_a_road(project, tmp_path):
    layer = shown(project, tmp_path, "roads", ["deaths_km", "rf_deaths", "av_deaths"], (0, 0, None))
    assert classes(layer) == {"Not fully assessed"}


def test_no_change_is_claimed_where_a_hazard_was_not_assessed(project, tmp_path):
    fields = ["d_risk", "d_risk_se", "rf_risk", "av_risk"]
    layer = shown(project, tmp_path, "buildings", fields, (0, 0, 0, None), part="options/Dam")
    assert classes(layer) == {"Not fully assessed"}


def test_the_rules_of_a_layout_stand_below_its_legend_however_long(project, tmp_path):
    made_up_results(tmp_path)
    rules = {"rockfall": {"rules": "Swiss", "note": None, "zones": []}}
    (tmp_path / "summary.json").write_text(json.dumps({"zoning": rules}))
    loading.show(loading.Results(tmp_path, "results"), project)
    root = named(project, "Hazard zones").renderer().rootRule()
    for _ in range(26):
        root.appendChild(root.children()[0].clone())
    layout = zoning_layout(tmp_path, "map", project)
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=10)  # a legend takes its size when it is drawn
    (legend,) = [item for item in layout.items() if isinstance(item, QgsLayoutItemLegend)]
    (text,) = [
        item for item in layout.items() if isinstance(item, QgsLayoutItemLabel) and "Swiss" in item.text()
    ]
    assert 180 < legend.sceneBoundingRect().bottom() <= text.sceneBoundingRect().top()


def test_the_zone_of_residual_hazard_is_drawn(project):
    row = (square(0, 0), "rockfall", "residual", "#ffffaa")
    zones = memory_layer("Polygon", ["hazard:string", "zone:string", "colour:string"], [row])
    style_zones(zones)
    assert classes(zones) == {"Rockfall: residual hazard"}
