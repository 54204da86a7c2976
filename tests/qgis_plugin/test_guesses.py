"""A new study's layers are guessed, and its results go beside the project."""

import shutil

import pytest
from gisrisk_qgis.form import memory
from gisrisk_qgis.results import loading
from gisrisk_qgis.study.roles import best_layer
from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication
from support import finish, made_up_results, memory_layer, pick, square


def picked(dock):
    QCoreApplication.processEvents()
    return {role: layer.name() for role, layer in dock.editor.collect().get("layers", {}).items()}


def test_blank_pickers_are_filled_as_layers_come_and_a_choice_stands(dock, site, project):
    for name in ("release", "paths", "buildings", "landcover"):
        site.layer(name)
    assert picked(dock) == {}  # a closed dock leaves the project alone
    dock.show()
    dem = site.dem()
    assert picked(dock) == {"dem": "dem", "buildings": "buildings", "landcover": "landcover"}
    assert "guessed" in dock.status.text()
    assert project.write(str(site.folder / "project.qgs"))
    assert memory.recall(project) == {}

    pick(dock, layers__buildings=site.layer("parcels"))
    cover = dock.editor.form.controls["layers.landcover"].widget
    cover.setCurrentIndex(0)
    cover.activated.emit(0)
    site.layer("roads")
    project.removeMapLayer(dem)
    site.dem()
    assert picked(dock) == {"buildings": "parcels", "roads": "roads"}
    assert project.write()
    assert project.read()
    assert picked(dock) == {"buildings": "parcels", "roads": "roads"}


def test_a_result_is_never_guessed_however_it_came_on_the_map(dock, site, project):
    made_up_results(site.folder / "out")
    loading.show(loading.Results(site.folder / "out", "results", str(site.folder / "dem.tif")), project)
    project.addMapLayer(
        QgsVectorLayer(f"{site.folder / 'out/results.gpkg'}|layername=buildings", "buildings")
    )
    project.addMapLayer(QgsRasterLayer(str(site.folder / "out/rockfall/frequency.tif"), "terrain"))
    dock.show()
    assert picked(dock) == {}


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["tile"], "tile"),
        (["a", "b"], None),
        (["dem_slope", "DSM", "swissALTI3D"], "swissALTI3D"),
        (["ndom"], None),
    ],
)
def test_the_terrain_is_known_by_its_name_or_as_the_only_one(site, names, expected):
    files = [shutil.copyfile(site.folder / "dem.tif", site.folder / f"{name}.tif") for name in names]
    found = best_layer("dem", [QgsRasterLayer(str(path), path.stem) for path in files], None)
    assert (None if found is None else found.name()) == expected


def test_buildings_are_known_in_other_languages_and_must_lie_on_the_terrain(site):
    dem = site.dem()
    here = [(square(dem.extent().center().x(), dem.extent().center().y()),)]
    for name, rows, is_taken in [
        ("Gebäude_2024", here, True),
        ("BATIMENT", here, True),
        ("building zones", here, False),
        ("buildings", [(square(0, 0),)], False),
    ]:
        layer = memory_layer("Polygon", [], rows, name, dem.crs().authid())
        assert (best_layer("buildings", [layer], dem) is layer) == is_taken, name


def test_results_go_beside_the_project_and_else_the_dock_says_where(dock, site, project, fake_engine):
    fake_engine('for last; do :; done; echo {} > "$last/summary.json"')
    pick(dock, layers__dem=site.dem())
    dock.run_button.click()
    assert finish(dock) == "Done."
    assert "QGIS profile" in dock.notices.rows[0].label.text()
    assert project.write(str(site.folder / "Mein Tal.qgs"))
    dock.output.setFilePath("")
    dock.run_button.click()
    finish(dock)
    assert (site.folder / "Mein Tal_gisrisk/summary.json").is_file()
    assert dock.notices.rows == []
    assert dock.output.for_study(site.folder / "far/a.toml") == site.folder / "Mein Tal_gisrisk_far_a"
