"""One study through the dock: a cancelled run, a quick one, the report, and the atlas beside the PDF."""

import os
import sqlite3
import subprocess
from contextlib import closing

import pytest
from drawing import slope
from qgis.core import QgsLayoutExporter, QgsLayoutItemLabel, QgsRectangle
from support import column, contents, finish, memory_layer, named, pick, small_cliff, wait_for

DPI = 50
# The real engine, which waits after its first checkpoint: a run this small could end before Cancel.
STALLING_ENGINE = """
import time
from gisrisk.cli import main
from gisrisk.io.saving.store import FolderStore
save = FolderStore.save
FolderStore.save = lambda *entry: (save(*entry), time.sleep(600))
main()
"""


def printed(path):
    text = subprocess.check_output(["pdftotext", "-raw", path, "-"]).decode()
    return ["".join(page.split()) for page in text.split("\f")[:-1]]


def words_on(layout):
    labels = [item for item in layout.items() if isinstance(item, QgsLayoutItemLabel)]
    return ["".join(line.split()) for label in labels for line in label.currentText().splitlines()]


def change_sheets(out, assignment):
    """As a later run would. Its triggers call functions that only GDAL has."""
    with closing(sqlite3.connect(out / "sheets.gpkg")) as database, database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        database.execute(f"UPDATE sheets SET {assignment}")


def colour_at(layout, point):
    view = layout.itemById("map")
    extent, frame = view.extent(), view.sceneBoundingRect()
    x = frame.left() + frame.width() * (point.x() - extent.xMinimum()) / extent.width()
    y = frame.top() + frame.height() * (extent.yMaximum() - point.y()) / extent.height()
    image = QgsLayoutExporter(layout).renderPageToImage(0, dpi=DPI)
    return image.pixelColor(int(x * DPI / 25.4), int(y * DPI / 25.4))


def test_a_cancelled_run_goes_on_and_ends_in_attributes_a_report_and_an_atlas(
    dock, site, project, browser, fake_engine, monkeypatch
):
    rows = [(row.geometry().asWkt(), row["name"]) for row in site.layer("buildings").getFeatures()]
    dem, cliff, out = site.dem(), small_cliff(site), site.folder / "out"
    buildings = memory_layer("Polygon", ["name:string"], rows)
    foot = cliff.extent().center()
    ground = QgsRectangle(foot.x() - 150, foot.y() - 250, foot.x() + 600, foot.y())
    village = memory_layer("Polygon", [], [(ground.asWktPolygon(),)], "village")
    zoning = {"method": "frequency", "perimeter": village, "map_scale": 2500, "paper": "A4"}
    zoning |= {"language": "de", "author": "Büro [% 1 + 1 %]"}
    rockfall = {"sources": cliff, "blocks_per_cell": 200, "events_per_year": 10}
    layers = {"dem": dem, "buildings": buildings}
    dock.editor.load({"layers": layers, "rockfall": rockfall, "zoning": zoning}, lambda name: None)
    dock.output.setFilePath(str(out))
    before, engine = contents(buildings), os.environ["GISRISK_PYTHON"]
    fake_engine(f"""shift 6; exec "{engine}" -I -X utf8 -c '{STALLING_ENGINE}' "$@" """)
    dock.run_button.click()
    assert not dock.run_button.isEnabled()
    wait_for(lambda: dock.activity.task is None or any(out.glob(".checkpoint/*.npz")))
    dock.activity.cancel_button.click()
    assert "Cancelled" in finish(dock)
    assert contents(buildings) == before

    # The engine clears its checkpoint at the start if the inputs differ, and otherwise at the end.
    (mark := out / ".checkpoint/mark").touch()
    monkeypatch.setenv("GISRISK_PYTHON", engine)
    dock.run_button.click()
    wait_for(lambda: dock.activity.task is None or not mark.exists())
    assert (out / "summary.json").exists()
    assert "from rockfall" in finish(dock)
    assert None not in column(buildings, "risk").values()

    assert not (out / "report.html").exists()
    dock.layout_button.click()
    (layout,) = project.layoutManager().layouts()
    dock.report_button.click()
    finish(dock)
    assert browser.opened.toLocalFile() == str(out / "report.html")
    dock.report_button.click()
    assert dock.activity.task is None

    atlas, view = layout.atlas(), layout.itemById("map")
    overview, *pages = printed(out / "zoning.pdf")
    assert atlas.count() == len(pages) == 2
    frames = [row.geometry().boundingBox() for row in atlas.coverageLayer().getFeatures()]
    for number, page in enumerate(pages):
        atlas.seekTo(number)
        assert view.scale() == pytest.approx(2500)
        assert view.extent().toRectF().getCoords() == pytest.approx(
            frames[number].toRectF().getCoords(), abs=0.1
        )
        words = words_on(layout)
        assert {f"Blatt{number + 1}von2", "Gefahrenkarte"} <= set(words)
        assert any("Büro[%1+1%]" in line for line in words)
        # An atlas has one legend for all sheets, and says on each what the PDF keeps for its overview.
        assert [line for line in words if line not in page + pages[0] + overview] == []
        assert all(
            "".join(line.split()) in page for line in layout.itemById("notes").currentText().split("\n")[:4]
        )
    zones = named(project, "Hazard zones")
    assert zones in view.layers()
    atlas.first()
    red = max(zones.getFeatures("\"zone\" = 'red'"), key=lambda row: row.geometry().area())
    colour = colour_at(layout, red.geometry().poleOfInaccessibility(1)[0].asPoint())
    assert colour.red() > colour.blue() + 40
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.dpi = 30
    assert QgsLayoutExporter.exportToPdf(atlas, str(site.folder / "atlas.pdf"), settings)[0] == 0
    assert len(printed(site.folder / "atlas.pdf")) == 2

    # A run that fails brings the earlier results back, and takes the report for no edit.
    pick(dock, rockfall__volume_m3=[5, 2])
    dock.run_button.click()
    assert "must rise" in finish(dock)
    assert zones.featureCount() > 0
    assert not (out / "earlier").exists()

    # With no preview, as in a reopened project, a page still has its caveats: those of the latest run.
    assert project.write(str(site.folder / "project.qgs"))
    for assignment, is_stamped in [("notes = 'New caveat'", False), ("drawing = '{}'", True)]:
        project.clear()
        change_sheets(out, assignment)
        assert project.read(str(site.folder / "project.qgs"))
        (layout,) = project.layoutManager().layouts()
        assert layout.itemById("notes").currentText() == "New caveat"
        assert bool(layout.itemById("out of date").currentText()) == is_stamped


def test_an_atlas_of_one_sheet_has_its_map(dock, project, tmp_path):
    slope(dock, tmp_path)
    pick(dock, zoning__map_scale=5000)
    dock.run()
    finish(dock)
    dock.layout_button.click()
    (layout,) = project.layoutManager().layouts()
    layout.refresh()
    view, (sheet, *_) = layout.itemById("map"), layout.atlas().coverageLayer().getFeatures()
    assert (layout.atlas().count(), view.scale()) == (1, pytest.approx(5000))
    frame = sheet.geometry().boundingBox().toRectF().getCoords()
    assert view.extent().toRectF().getCoords() == pytest.approx(frame, abs=0.1)
