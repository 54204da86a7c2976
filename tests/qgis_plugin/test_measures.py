"""Measures, drawn with the mouse."""

import json
import re
import tomllib

import pytest
from drawing import SOUTH, WEST, choose, click, corners, draw, labels, slope
from gisrisk_qgis.measures.load_chart import Bar
from gisrisk_qgis.results.labels import figure
from gisrisk_qgis.study import tables
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsVectorLayer
from qgis.gui import QgsMapToolPan
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLabel, QPushButton
from support import column, finish, named, pick, resolved

NET = [(180, 140), (180, 295)]  # above the mill
PATCH = [(20, 20), (120, 20), (120, 120)]


@pytest.fixture
def page(dock, tmp_path):
    slope(dock, tmp_path)
    dock.editor.setCurrentIndex(
        [dock.editor.tabText(n) for n in range(dock.editor.count())].index("Measures")
    )
    return dock.editor.measures


def rows(table):
    items = [table.topLevelItem(row) for row in range(table.topLevelItemCount())]
    return [[item.text(place) for place in range(table.columnCount())] for item in items]


def words(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel))


def near(points):
    return [pytest.approx(point, abs=1.5) for point in points]


def test_a_net_is_drawn_tried_changed_and_removed(dock, page, project, tmp_path):
    draw(dock, page.draw_buttons["net"], *NET)
    (card,) = page.cards
    for key, value in {"barriers.height_m": 30, "barriers.capacity_kj": 500, "cost": 1000}.items():
        card.form.controls[key].show(value)
    assert re.search("15[456] m long", words(card))
    pick(dock, buildings__value_per_m2=2000)
    page.try_button.click()
    assert "from rockfall" in finish(dock)
    folder = dock.output.folder()
    assert not (folder / "report.html").exists()
    (option,) = json.loads((folder / "summary.json").read_text("utf-8"))["options"]
    (load,) = option["barriers"]
    assert (load["height_m"], load["capacity_kj"]) == (30, 500)
    assert min(load["stopped_share"], load["too_strong_share"], option["avoided_m2_per_year"]) > 0

    assert rows(page.table)[0][::2] == ["Net 1", "1,000"]
    assert rows(page.table)[0][3].lstrip("+") == figure(option["net_present_value"])
    assert f"→ {figure(option['risk_m2_per_year'], 3)} m² a year" in words(page.effect)
    fates, energy, _ = page.effect.findChildren(Bar)
    assert fates.ends[0][0] == load["stopped_share"]
    assert energy.ends[1][0] / energy.mark == pytest.approx(load["energy_95_kj"] / 500)
    after = named(project, "With Net 1")
    risks = [column(layer, "risk")["Mill"] for layer in (named(project, "Buildings: risk"), after)]
    assert rows(page.buildings.table)[0][:3] == ["Mill", *map(figure, risks)]
    assert list(map(float, labels(after)[0].split(" → "))) == pytest.approx(risks, rel=0.05)
    assert project.layerTreeRoot().findLayer(after).isVisible()
    assert project.layerTreeRoot().children()[0].name() == "My sketches"

    assert project.write()
    page_number = dock.editor.currentIndex()
    dock.editor.setCurrentIndex(0)
    assert project.read(str(tmp_path / "valley.qgs"))
    assert not project.layerTreeRoot().findLayer(named(project, "With Net 1")).isVisible()
    dock.editor.setCurrentIndex(page_number)
    (card,) = page.cards
    assert rows(page.table)[0][2] == "1,000"
    after = named(project, "With Net 1")
    card.form.controls["barriers.height_m"].show(31)
    assert rows(page.table) == [["Net 1", "changed", "", ""]]
    assert not rows(page.buildings.table)
    assert not project.layerTreeRoot().findLayer(after).isVisible()
    card.form.controls["barriers.height_m"].show(30)
    assert project.layerTreeRoot().findLayer(after).isVisible()
    dock.editor.setCurrentIndex(0)
    assert not project.layerTreeRoot().findLayer(after).isVisible()
    draw(dock, card.shapes["barriers.lines"].draw_button, (180, 10), (180, 130))
    assert rows(page.table)[0][1] == "changed"

    card.remove_button.click()
    pick(dock, buildings__value_per_m2=None)
    draw(dock, page.draw_buttons["net"], (490, 10), (490, 20))
    page.try_button.click()
    finish(dock)
    assert "No change" in words(page.effect)
    assert "no simulated block reaches it" in words(page.effect)
    page.effect.findChild(QPushButton).click()
    assert dock.editor.tabText(dock.editor.currentIndex()) == "Details"
    assert not [layer for layer in project.mapLayers().values() if "Net 1" in layer.name()]
    assert len(corners(QgsVectorLayer(str(tmp_path / "valley_sketches/net_1.gpkg")))) == 2


def test_every_kind_is_saved_as_an_option_and_opens_as_a_measure(dock, page, project, tmp_path):
    dock.editor.hazards["avalanche"].setChecked(True)
    for name, button in page.draw_buttons.items():
        draw(dock, button, *(NET if name in ("net", "dam") else PATCH))
    page.cards[1].form.controls["dam.height_m"].show(None)
    page.cards[1].form.controls["dam.cost_per_m"].show(500)
    page.cards[1].form.controls["cost"].show(20)
    page.cards[0].form.controls["cost"].show(300)
    page.table.setCurrentItem(page.table.topLevelItem(0))
    choose(page.more_button, "Combine it with 'Dam 1'")
    choose(page.more_button, "Copy")
    dock.save_study(tmp_path / "study.toml")
    saved = tomllib.loads((tmp_path / "study.toml").read_text("utf-8"))
    net = {"barriers": {"lines": "valley_sketches/net_1.gpkg", "height_m": 4, "capacity_kj": 2000}}
    dam = {"dam": {"lines": "valley_sketches/dam_1.gpkg", "cost_per_m": 500}}
    planting = {"replace": {"*": "forest"}, "delay_years": 25, "within": "valley_sketches/planting_1.gpkg"}
    assert saved["option"] == [
        {"name": "Net 1", "cost": 300, **net},
        {"name": "Dam 1", "cost": 20, **dam},
        {"name": "Snow bridges 1", "snow_bridges": "valley_sketches/snow_bridges_1.gpkg"},
        {"name": "Planting 1", **planting},
        {
            "name": "Clear-cut 1",
            "replace": {"forest": "grassland"},
            "within": "valley_sketches/clear-cut_1.gpkg",
        },
        {"name": "Net 1 + Dam 1", "cost": 320, **net, **dam},
        {"name": "Net 1 + Dam 1 (2)", "cost": 320, **net, **dam},
    ]
    assert saved["avalanche"]["model"] == "2d"  # a dam of the best height would have made it thalwegs

    project.clear()
    dock.open_study(tmp_path / "study.toml")
    assert "Press Run" in finish(dock)
    assert corners(page.cards[0].layers()[0]) == [near(NET)]
    assert labels(page.cards[0].layers()[0]) == ["Net 1"]
    assert [card.note.text() for card in page.cards] == [""] * 7
    dock.save_study(tmp_path / "again.toml")
    assert tomllib.loads((tmp_path / "again.toml").read_text("utf-8"))["option"] == saved["option"]


def test_options_that_no_control_shows_survive(dock, site):
    (site.folder / "odd.toml").write_text(
        """layers = { dem = "dem.tif", buildings = "valley.gpkg|layername=buildings" }
        rockfall = {}
        avalanche = {}
        economics = { discount_rate = 0.025, poor_state_share = 0.5 }
        option = [
            { name = "a", cost = 0.5, barriers = { lines = "lost.shp", height_m = 4.25 }, wall_type = "I" },
            { name = "b", landcover = "old.tif", legend = "corine" },
            { name = "c", replace = { forest = "crops", vineyard = "built" }, delay_years = 0.5 },
            { name = "d", dam = { lines = "valley.gpkg|layername=buildings", height_m = 0 } },
        ]
        """
    )
    dock.open_study(site.folder / "odd.toml")
    finish(dock)
    dock.save_study(site.folder / "again.toml")
    assert resolved(site.folder / "again.toml") == resolved(site.folder / "odd.toml")


def test_a_released_project_names_its_options_files_and_they_can_be_edited(dock, page, project):
    draw(dock, page.draw_buttons["net"], *NET)
    option = {
        "name": "Old",
        "cost": 5.0,
        "barriers": {"lines": page.cards[0].layers()[0].source(), "height_m": 3.0},
    }
    page.cards[0].remove_button.click()
    state = {"format_version": 1, "study": {"rockfall": {}, "option": [option]}, "hazards": ["rockfall"]}
    project.writeEntry("gisrisk", "dock", json.dumps(state))
    dock._recall()
    assert dock.editor.collect()["option"] == [option]
    choose(page.cards[0].shapes["barriers.lines"].edit_button, "Move corners")
    assert page.cards[0].layers()[0].isEditable()


def test_a_planting_whose_layer_leaves_the_project_does_not_spread_everywhere(dock, page, project, tmp_path):
    draw(dock, page.draw_buttons["planting"], *PATCH)
    project.removeMapLayer(page.cards[0].layers()[0])
    assert tables.get(page.collect()[0], "within") == str(tmp_path / "valley_sketches/planting_1.gpkg")


def test_save_takes_the_corners_that_were_just_moved(dock, page, tmp_path):
    draw(dock, page.draw_buttons["net"], *NET)
    choose(page.cards[0].shapes["barriers.lines"].edit_button, "Move corners")
    assert page.cards[0].layers()[0].moveVertex(WEST + 170, SOUTH + 100, 1, 0)
    dock.save_study(tmp_path / "study.toml")
    assert corners(QgsVectorLayer(str(tmp_path / "valley_sketches/net_1.gpkg"))) == [
        near([(170, 100), NET[1]])
    ]


def test_the_keys_take_a_corner_back_finish_and_give_up(dock, page, project, tmp_path):
    canvas = dock.map_tools.canvas
    canvas.setMapTool(pan := QgsMapToolPan(canvas))
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    view = QgsCoordinateTransform(canvas.mapSettings().destinationCrs(), wgs84, project).transform(
        canvas.extent()
    )
    canvas.setDestinationCrs(wgs84)
    canvas.setExtent(view)
    draw(dock, page.draw_buttons["planting"], *PATCH[:2])  # too few corners to end on
    QTest.keyClick(canvas, Qt.Key.Key_Escape)
    assert (page.cards, canvas.mapTool()) == ([], pan)
    assert not (tmp_path / "valley_sketches").exists()
    page.draw_buttons["net"].click()
    for corner in (*NET, (300, 300)):
        click(dock, *corner)
    for key in (Qt.Key.Key_Backspace, Qt.Key.Key_Return):
        QTest.keyClick(canvas, key)
    assert corners(page.cards[0].layers()[0]) == [near(NET)]
    assert canvas.mapTool() is pan


def test_what_cannot_work_is_said_before_or_instead_of_a_measure(dock, page, tmp_path):
    page.draw_buttons["dam"].click()
    assert "Tick Avalanches" in dock.status.text()
    (tmp_path / "valley_sketches").write_text("a file in the folder's place")
    draw(dock, page.draw_buttons["net"], *NET)
    assert "cannot be written" in dock.status.text()
    assert not page.cards


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, "not known"),
        (0, "0"),
        (-0.0456, "−0.046"),
        (9.96, "10"),
        (123456, "120,000"),
        (2.04e-5, "2.0×10⁻⁵"),
    ],
)
def test_figures(value, text):
    assert figure(value) == text
