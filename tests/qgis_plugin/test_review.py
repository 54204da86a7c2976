"""The page Review: sources as layers to edit, their rates, and the zones' perimeter and corrections."""

import tomllib

import pytest
from drawing import choose, click, corners, draw, labels, slope
from gisrisk_qgis.review.zoning import CorrectionPrompt
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent
from support import column, contents, finish, named, pick

AROUND_THE_MILL = [(150, 150), (300, 150), (300, 280), (150, 280)]


@pytest.fixture
def controls(dock, tmp_path):
    slope(dock, tmp_path)
    return dock.editor.form.controls


def press(dock, button):
    button.click()
    return finish(dock)


def test_found_sources_give_the_same_risk_and_keep_their_edits(dock, controls, project, tmp_path):
    dock.editor.hazards["avalanche"].setChecked(True)
    pick(dock, avalanche__simulations=100)
    buildings, button = controls["layers.buildings"].value(), dock.editor.review.find_button
    dock.run()
    finish(dock)
    automatic = contents(buildings)
    assert min(column(buildings, field)["Mill"] for field in ("rf_risk", "av_risk")) > 0

    assert "Rockfall sources: 2 shapes." in press(dock, button)
    listed = " ".join(row.remark.text for row in dock.notices.rows)
    assert "frequency is borrowed" in listed
    assert "[rockfall]" not in listed
    cliffs, areas = (controls[key].value() for key in ("rockfall.sources", "avalanche.release"))
    assert cliffs.source().startswith(str(tmp_path / "valley_sketches"))
    years = 1 / column(cliffs, "blocks_yr")["Cliff 1"]
    assert labels(cliffs)[0] == f"Cliff 1\nevery {float(f'{years:.2g}'):,.0f} years\n1–20 m³"
    assert " m at 300 years" in labels(areas)[0]
    dock.run()
    finish(dock)
    assert contents(buildings) == automatic

    choose(controls["rockfall.sources"].edit_button, "Remove shapes")
    click(dock, 30, 80)
    cliffs.changeAttributeValue(1, cliffs.fields().lookupField("events_per_year"), 2.0)
    assert labels(cliffs) == ["Cliff 1\n2.0 a year\n1–20 m³"]
    draw(dock, controls["rockfall.sources"].draw_button, (60, 20), (90, 20), (90, 60), (60, 60))
    edited = corners(cliffs)
    assert "Updated the figures of: Rockfall sources, Avalanche" in press(dock, button)
    on_disk = QgsVectorLayer(cliffs.source())
    assert controls["rockfall.sources"].value() is cliffs
    assert corners(on_disk) == edited
    rates = [(row["events_per_year"] or None, row["blocks_yr"]) for row in on_disk.getFeatures()]
    assert rates[0] == (2, pytest.approx(2))
    assert rates[1][0] is None
    assert 0 < rates[1][1] < 0.01

    dock.editor.hazards["avalanche"].setChecked(False)
    pick(dock, rockfall__sources=60)
    press(dock, button)
    assert controls["rockfall.sources"].value().source() != cliffs.source()
    assert corners(QgsVectorLayer(cliffs.source())) == edited


def test_with_no_cliff_it_says_so_and_leaves_no_file(dock, controls, tmp_path):
    pick(dock, rockfall__sources=89)
    assert "nothing to review" in press(dock, dock.editor.review.find_button)
    assert controls["rockfall.sources"].value() == 89
    assert not list(tmp_path.glob("valley_sketches/*"))


def test_the_slopes_rates_and_snow_are_saved_and_shown_again(dock, controls, tmp_path):
    given = {
        "rockfall.sources": 52.5,
        "rockfall.frequency.rate_per_hm2": 0.25,
        "rockfall.frequency.shape": 0,
        "avalanche.search.slope_deg": [28, 55],
        "avalanche.slabs.per_km2_year": 2.5,
        "avalanche.snow.wind_m": 0,
    }
    dock.editor.hazards["avalanche"].setChecked(True)
    pick(dock, **given)
    dock.save_study(tmp_path / "study.toml")
    assert tomllib.loads((tmp_path / "study.toml").read_text("utf-8"))["rockfall"]["sources"] == 52.5
    dock.new_study()
    dock.open_study(tmp_path / "study.toml")
    assert "Press Run" in finish(dock)
    assert {key: controls[key].value() for key in given} == given


def test_a_perimeter_and_a_correction_are_drawn_and_reach_the_zones(dock, controls, project):
    draw(dock, controls["zoning.perimeter"].draw_button, *AROUND_THE_MILL)
    button = controls["zoning.corrections"].draw_button
    draw(dock, button, *AROUND_THE_MILL)
    dock.findChild(CorrectionPrompt).reject()
    assert controls["zoning.corrections"].value() is None
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    draw(dock, button, *AROUND_THE_MILL)
    prompt = dock.findChild(CorrectionPrompt)
    offered = [prompt.zone.itemData(place) for place in range(prompt.zone.count())]
    assert offered == ["red", "blue", "yellow", "not_assessed", "none"]
    assert not prompt.ok_button.isEnabled()
    prompt.zone.setCurrentText("yellow zone")
    prompt.reason.setPlainText("An old wall's shelter")
    prompt.ok_button.click()
    assert labels(controls["zoning.corrections"].value()) == ["yellow zone:\nAn old wall's shelter"]
    dock.run()
    finish(dock)
    assert column(named(project, "Buildings: risk"), "zone") == {"Mill": "yellow", "Barn": "not_assessed"}
