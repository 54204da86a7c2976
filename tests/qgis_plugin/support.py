"""Small layers and helpers for the tests."""

import json
import os
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QSize
from qgis.PyQt.QtGui import QColor

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = ROOT / "sample_data"


@dataclass
class Site:
    folder: Path

    def dem(self):
        return QgsProject.instance().addMapLayer(QgsRasterLayer(str(self.folder / "dem.tif"), "dem"))

    def source(self, name):
        return f"{self.folder / 'valley.gpkg'}|layername={name}"

    def layer(self, name):
        return QgsProject.instance().addMapLayer(QgsVectorLayer(self.source(name), name))


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings, self.errors, self.stages = [], [], []

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)

    def setProgressText(self, text):
        self.stages.append(text)


def run(algorithm, feedback=None, **parameters):
    import processing

    given = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    return processing.run(f"gisrisk:{algorithm}", given, feedback=feedback or Feedback())


def summary(results):
    return json.loads((Path(results["OUTPUT"]) / "summary.json").read_text("utf-8"))


def pick(dock, **values):
    for key, value in values.items():
        dock.editor.form.controls[key.replace("__", ".")].show(value)


def finish(dock):
    wait_for(lambda: dock.activity.task is None)
    return dock.status.text()


def resolved(path):
    command = [os.environ["GISRISK_PYTHON"], "-I", "-m", "gisrisk", "check", path, "--json", "--no-inputs"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["study"]


def in_engine(code, given):
    """Evaluate `code` on `given` in the engine's Python."""
    program = f"import json, sys, tomllib; given = json.load(sys.stdin); print(json.dumps({code}))"
    command = [os.environ["GISRISK_PYTHON"], "-I", "-c", program]
    return json.loads(subprocess.run(command, input=json.dumps(given), capture_output=True, text=True).stdout)


def memory_layer(kind, fields, rows, name="drawn", crs="EPSG:2154"):
    """`rows` are a geometry's WKT followed by its attributes."""
    layer = QgsVectorLayer(
        f"{kind}?crs={crs}" + "".join(f"&field={field}" for field in fields), name, "memory"
    )
    assert layer.dataProvider().addFeatures([feature(layer, *row) for row in rows])[0]
    return QgsProject.instance().addMapLayer(layer)


def feature(layer, wkt, *attributes):
    made = QgsFeature(layer.fields())
    made.setGeometry(QgsGeometry.fromWkt(wkt) if isinstance(wkt, str) else wkt)
    made.setAttributes(list(attributes))
    return made


def square(x, y, side=10):
    return f"POLYGON(({x} {y}, {x + side} {y}, {x + side} {y + side}, {x} {y + side}, {x} {y}))"


def saved(layer, path, crs=None):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
    project = QgsProject.instance()
    if crs:
        options.ct = QgsCoordinateTransform(layer.crs(), QgsCoordinateReferenceSystem(crs), project)
    assert (
        QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), project.transformContext(), options)[0]
        == 0
    )
    return project.addMapLayer(QgsVectorLayer(str(path), path.stem))


def column(layer, field, key="name"):
    return {row[key]: None if row[field] == NULL else row[field] for row in layer.getFeatures()}


def contents(layer):
    return layer.fields().names(), [row.attributes() for row in layer.getFeatures()]


def wait_for(condition, seconds=600):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        QCoreApplication.processEvents()
        time.sleep(0.01)


def small_cliff(site):
    """A small source on the slope right above the village, so that a run takes little time."""
    top = max(site.layer("barrier").getFeatures(), key=QgsFeature.id).geometry().centroid().asPoint()
    return memory_layer("Polygon", [], [(square(top.x() - 30, top.y() + 190, 60),)], "cliff")


def drawn(layers, size):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(size, size))
    settings.setExtent(layers[0].extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def drawn_colours(layers, size=400):
    """The colours on a map of `layers`."""
    image = drawn(layers, size)
    return {image.pixelColor(x, y).name() for x in range(size) for y in range(size)}


def named(project, name):
    (layer,) = project.mapLayersByName(name)
    return layer


def write_tables(path, tables):
    """A GeoPackage of memory layers, which leave the project."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    for name, layer in tables.items():
        options.layerName = name
        context = QgsProject.instance().transformContext()
        assert QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)[0] == 0
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        QgsProject.instance().removeMapLayer(layer)


def made_up_results(folder, risk=1.0, zone="blue", raster=True):
    """A small output folder, as the engine would leave it."""
    (folder / "rockfall").mkdir(parents=True)
    ground = square(950_000, 6_460_000, 100)
    fields = ["hazard:string", "zone:string", "colour:string", "h_class:integer", "rules:string"]
    zones = [(ground, "rockfall", zone, QColor(zone).name(), 3, "swiss")]
    tables = {
        "buildings": memory_layer("Polygon", ["name:string", "risk:double"], [(ground, "a", risk)]),
        "zones": memory_layer("Polygon", fields, zones),
    }
    write_tables(folder / "results.gpkg", tables)
    if raster:
        shutil.copyfile(SAMPLE / "dem.tif", folder / "rockfall/frequency.tif")
    (folder / "report.html").write_text("a report")
    (folder / "summary.json").write_text('{"zoning": {}}')
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*.*")]
    (folder / ".gisrisk-files.json").write_text(json.dumps({"format_version": 1, "files": names}))
