"""A forest layer, in the dock and in Processing."""

import json

from gisrisk_qgis.study import cover
from support import memory_layer, pick, resolved, run, small_cliff


def test_per_cent_of_cover_gets_no_legend():
    assert cover.best_legend([str(value) for value in range(0, 101, 10)]) == (0, cover.OWN_LEGEND)


def test_the_dock_saves_the_forest(dock, site):
    dem, forest = site.dem(), site.layer("landcover")
    pick(dock, layers__dem=dem, layers__forest=forest, landcover__canopy="height")
    dock.save_study(site.folder / "wooded.toml")
    assert "Saved" in dock.status.text()
    study = resolved(site.folder / "wooded.toml")
    assert study["layers"]["forest"].endswith("layername=landcover")
    assert study["landcover"]["canopy"] == "height"


def test_polygons_with_no_field_shorten_the_runout(site):
    top, dem = small_cliff(site).extent().center(), site.dem()
    line = memory_layer("LineString", [], [(f"LINESTRING({top.x()} {top.y()}, {top.x()} {top.y() - 500})",)])
    runouts = []
    for forest in (None, memory_layer("Polygon", [], [(dem.extent().asWktPolygon(),)])):
        folder = site.folder / f"profile{len(runouts)}"
        run("profile", DEM=dem, LINE=line, FOREST=forest, BLOCKS=100, OUTPUT=folder)
        runouts.append(
            json.loads((folder / "summary.json").read_text("utf-8"))["runout_by_percentile_m"]["50"]
        )
    assert runouts[1] < 0.8 * runouts[0]
