"""Each sketch is a GeoPackage of its own. Nothing here replaces or deletes one."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFields,
    QgsGeometry,
    QgsMapLayer,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
)

from ..common import PluginError, tr
from ..engine import locate
from ..results.fields import new_field
from ..study.sources import file_of


def sketch_folder(project: QgsProject, dem: QgsMapLayer | None) -> Path:
    """Beside the project; or while that has no file, beside the DEM."""
    if project.homePath():
        return Path(project.homePath()) / f"{project.baseName() or 'gisrisk'}_sketches"
    path = None if dem is None else file_of(dem)
    if path is not None and os.access(path.parent, os.W_OK):
        return path.with_name(f"{path.stem}_sketches")
    return locate.home() / "sketches"


def unused_file(folder: Path, title: str) -> Path:
    stem = re.sub(r"[^\w-]+", "_", title).strip("_")[:60].lower() or "sketch"
    paths = (folder / f"{stem}{f'-{number}' if number > 1 else ''}.gpkg" for number in count(1))
    return next(path for path in paths if not path.exists())


def new_layer(
    path: Path, title: str, is_area: bool, crs: QgsCoordinateReferenceSystem, texts: Sequence[str] = ()
) -> QgsVectorLayer:
    """An empty layer in a new file. `texts` names its fields."""
    if path.exists():
        raise PluginError(tr("{0} exists already, and is left as it is. Choose a new name.").format(path))
    fields, options = QgsFields(), QgsVectorFileWriter.SaveVectorOptions()
    for name in texts:
        field = new_field(name, str)
        field.setLength(0)
        fields.append(field)
    options.driverName, options.layerName = "GPKG", "sketch"
    kind = QgsWkbTypes.Type.MultiPolygon if is_area else QgsWkbTypes.Type.MultiLineString
    fault = tr("{0} cannot be written ({1}). Save the project in a folder that you may write to.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PluginError(fault.format(path, error.strerror)) from None
    writer = QgsVectorFileWriter.create(
        str(path), fields, kind, crs, QgsCoordinateTransformContext(), options
    )
    if writer.hasError():
        raise PluginError(fault.format(path, writer.errorMessage()))
    del writer  # closes the file
    return QgsVectorLayer(str(path), title, "ogr")


def begin_editing(layer: QgsVectorLayer) -> bool:
    """Returns whether the edit session is ours to save, and not one that the user had begun."""
    if layer.isEditable():
        return False
    if not layer.startEditing():
        cause = tr("The layer '{0}' cannot be edited. Export it as a GeoPackage, and pick that.")
        raise PluginError(cause.format(layer.name()))
    return True


def save_edits(layer: QgsVectorLayer) -> None:
    if layer.isEditable() and not layer.commitChanges():
        cause = tr("The edits of the layer '{0}' are not saved yet: {1}")
        raise PluginError(cause.format(layer.name(), " ".join(layer.commitErrors())))


@contextmanager
def editing(layer: QgsVectorLayer, title: str) -> Iterator[None]:
    """Saves at once; or in the user's own edit session, makes one step that can be undone."""
    is_ours = begin_editing(layer)
    layer.beginEditCommand(title)
    try:
        yield
    finally:
        layer.endEditCommand()
    if is_ours:
        save_edits(layer)
    layer.triggerRepaint()


def add_shape(layer: QgsVectorLayer, shape: QgsGeometry, values: Mapping[str, Any]) -> None:
    columns = {layer.fields().lookupField(name): value for name, value in values.items()}
    if -1 in columns:
        cause = tr("The layer '{0}' needs the fields {1}. Add them, or pick no layer to get a new one.")
        raise PluginError(cause.format(layer.name(), ", ".join(values)))
    with editing(layer, tr("Draw a shape")):
        feature = QgsVectorLayerUtils.createFeature(layer, shape, columns)
        layer.addFeatures(QgsVectorLayerUtils.makeFeatureCompatible(feature, layer))
