"""A small slope with two houses, and a hand that draws on the dock's map."""

import struct

from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QCoreApplication, QPoint, Qt
from qgis.PyQt.QtTest import QTest
from support import memory_layer, pick, saved, square

WEST, SOUTH = 950_000, 6_460_000


def slope(dock, folder):
    """It falls to the east, with two cliffs at its top. The project is saved beside it."""
    project, rows = QgsProject.instance(), []
    for row in range(30):
        is_cliff = row in range(4, 12) or row in range(20, 24)
        heights = [1900 + 200 * max(1 - (column + 0.5) / 45, 0) ** 2 for column in range(50)]
        rows += [height + 40 * (is_cliff and column < 3) for column, height in enumerate(heights)]
    (folder / "dem.flt").write_bytes(struct.pack(f"<{len(rows)}f", *rows))
    header = f"ncols 50\nnrows 30\nxllcorner {WEST}\nyllcorner {SOUTH}\ncellsize 10\nbyteorder LSBFIRST\n"
    (folder / "dem.hdr").write_text(header)
    houses = [(square(WEST + 200, SOUTH + 205, 30), "Mill"), (square(WEST + 200, SOUTH + 65, 30), "Barn")]
    drawn = memory_layer("Polygon", ["name:string"], houses)
    buildings = saved(drawn, folder / "houses.gpkg")
    project.removeMapLayer(drawn)
    dem = project.addMapLayer(QgsRasterLayer(str(folder / "dem.flt"), "dem"))
    dem.setCrs(buildings.crs())
    pick(
        dock, layers__dem=dem, layers__buildings=buildings, rockfall__sources=55, rockfall__blocks_per_cell=60
    )
    pick(dock, zoning__method="frequency")
    assert project.write(str(folder / "valley.qgs"))
    canvas = dock.map_tools.canvas
    canvas.setDestinationCrs(dem.crs())
    canvas.freeze()
    canvas.resize(700, 500)
    canvas.show()
    QCoreApplication.processEvents()
    canvas.setExtent(QgsRectangle(WEST - 20, SOUTH - 20, WEST + 520, SOUTH + 320))


def click(dock, east, north, button=Qt.MouseButton.LeftButton):
    canvas = dock.map_tools.canvas
    place = canvas.mapSettings().layerToMapCoordinates(
        dock.editor.form.controls["layers.dem"].value(), QgsPointXY(WEST + east, SOUTH + north)
    )
    pixel = canvas.getCoordinateTransform().transform(place)
    QTest.mouseClick(canvas.viewport(), button, pos=QPoint(round(pixel.x()), round(pixel.y())))


def draw(dock, button, *corners):
    button.click()
    for corner in corners:
        click(dock, *corner)
    click(dock, *corners[-1], Qt.MouseButton.RightButton)


def choose(button, text):
    """An entry of the button's menu."""
    button.menu().aboutToShow.emit()
    (action,) = [action for action in button.menu().actions() if action.text().startswith(text)]
    action.trigger()


def corners(layer):
    """Of each feature, from the slope's own origin."""
    shapes = [row.geometry() for row in layer.getFeatures()]
    return [[(point.x() - WEST, point.y() - SOUTH) for point in shape.vertices()] for shape in shapes]


def labels(layer):
    expression = QgsExpression(layer.labeling().settings().fieldName)
    context, texts = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer)), []
    expression.prepare(context)
    for row in layer.getFeatures():
        context.setFeature(row)
        texts.append(expression.evaluate(context) or None)
        assert not expression.hasEvalError(), expression.evalErrorString()
    return texts
