"""The layer in which an expert overrides the model's zones."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsEditorWidgetSetup,
    QgsFieldConstraints,
    QgsFields,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..common import PluginError, in_thread_of, tr
from ..results.fields import new_field
from ..results.palette import INK
from ..results.vector_styles import style_plain
from ..results.zone_styles import zone_names

_FIELDS = ("hazard", "zone", "reason")


def new_corrections(name: str, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
    """An empty layer in a new GeoPackage, whose form offers the hazards and the zones."""
    path = Path(name if name.lower().endswith(".gpkg") else f"{name}.gpkg")
    if path.exists():
        raise PluginError(tr("{0} exists already, and is left as it is. Choose a new name.").format(path))
    _write_empty(path, crs)
    layer = QgsVectorLayer(f"{path}|layername=corrections", tr("My corrections"), "ogr")
    offered = {
        "hazard": {"rockfall": tr("Rockfall"), "avalanche": tr("Avalanches"), "all": tr("All")},
        "zone": {**dict(reversed(zone_names().items())), "none": tr("no zone")},
    }
    for field, texts in offered.items():
        setup = QgsEditorWidgetSetup("ValueMap", {"map": [{text: value} for value, text in texts.items()]})
        layer.setEditorWidgetSetup(layer.fields().lookupField(field), setup)
    for field in _FIELDS:
        required = QgsFieldConstraints.Constraint.ConstraintNotNull
        layer.setFieldConstraint(layer.fields().lookupField(field), required)
    style_plain(layer, INK, 0.4, "dash")
    return layer


def is_undrawn(layer: Any) -> bool:
    """Whether it is a sound layer with no features yet."""
    if not (isinstance(layer, QgsVectorLayer) and layer.isValid()):
        return False
    return in_thread_of(layer, lambda: not layer.allFeatureIds())


def _write_empty(path: Path, crs: QgsCoordinateReferenceSystem) -> None:
    fields, options = QgsFields(), QgsVectorFileWriter.SaveVectorOptions()
    for name in _FIELDS:
        field = new_field(name, str)
        field.setLength(0)
        fields.append(field)
    options.driverName, options.layerName = "GPKG", "corrections"
    writer = QgsVectorFileWriter.create(
        str(path), fields, QgsWkbTypes.Type.MultiPolygon, crs, QgsCoordinateTransformContext(), options
    )
    if writer.hasError():
        raise PluginError(tr("{0} cannot be written ({1}).").format(path, writer.errorMessage()))
    del writer  # closes the file
