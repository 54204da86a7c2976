"""A vector layer as the user sees it, with its filter, joins and unsaved edits, written for the engine."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsRectangle,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ..common import PluginError, Watcher, tr
from ..results.fields import FEATURE_ID, new_field
from .agreement import first_difference, straightened

_ROW_ID = "qgis_row"
_GEOMETRY = "qgis_geometry"


@dataclass(frozen=True)
class Selection:
    """Some features of a layer."""

    layer: QgsVectorLayer
    ids: Collection[int]

    def __post_init__(self) -> None:
        if not self.ids:
            raise PluginError(tr("No feature of the layer '{0}' is selected.").format(self.layer.name()))


class Snapshot:
    """Made where the layer lives, and written from any thread."""

    def __init__(
        self,
        layer: QgsVectorLayer,
        ids: Collection[int] | None = None,
        extent: QgsRectangle | None = None,
        without: Collection[str] = (),
    ) -> None:
        self.name, self.layer_id = layer.name(), layer.id()
        self._source = QgsVectorLayerFeatureSource(layer)
        self._request = QgsFeatureRequest()
        if ids is not None:
            self._request.setFilterFids(sorted(ids))
        if extent is not None:
            self._request.setFilterRect(extent)
        self._crs, self._type = layer.crs(), QgsWkbTypes.linearType(layer.wkbType())
        taken = {name.lower() for name in (*without, FEATURE_ID, _ROW_ID, _GEOMETRY)}
        self._fields, self._columns = QgsFields(), []
        # As the row's id, a feature's id is in the engine's messages and in `input_fid`. That field must
        # come first, or QGIS 3.42 and 3.44 write every value one column further on.
        self._fields.append(new_field(_ROW_ID, int))
        for column, field in enumerate(layer.fields()):
            if field.name().lower() not in taken:  # SQLite ignores letter case
                taken.add(field.name().lower())
                self._fields.append(_unlimited(field))
                self._columns.append(column)
        self._fields.append(new_field(FEATURE_ID, int))

    def write(self, folder: Path, watcher: Watcher) -> Path:
        """The file is named after its contents and used again, so that a checkpoint stays valid."""
        rows = self._read(watcher)
        stem = re.sub(r"[^\w-]+", "_", self.name).strip("_")[:40]
        path, draft = folder / f"{stem}-{self._digest(rows)[:10]}.gpkg", folder / "draft.gpkg"
        if path.exists() and not first_difference(rows, path):
            return path
        folder.mkdir(parents=True, exist_ok=True)
        try:
            self._write(rows, draft, watcher)
            if difference := first_difference(rows, draft):
                cause = tr(
                    "QGIS {0} made a faulty copy of the layer '{1}': {2}. Nothing was run. Export the layer "
                    "as a GeoPackage and pick that, or save the study and run it with 'Run a study file'."
                )
                raise PluginError(cause.format(Qgis.version(), self.name, difference))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        return path

    def _read(self, watcher: Watcher) -> dict[int, QgsFeature]:
        rows = {}
        try:
            for feature in self._source.getFeatures(self._request):
                watcher.stop_if_cancelled()
                rows[feature.id()] = self._row(feature)
        finally:
            self._source = None  # its connection would lock the layer's file
        if not rows:
            cause = tr("The layer '{0}' has no features here. Check its filter and its coordinate system.")
            raise PluginError(cause.format(self.name))
        return rows

    def _row(self, feature: QgsFeature) -> QgsFeature:
        row, values = QgsFeature(self._fields), feature.attributes()
        row.setGeometry(straightened(feature.geometry()))
        given = [feature.id(), *(values[column] for column in self._columns), feature.id()]
        row.setAttributes([_as_stored(value, field) for value, field in zip(given, self._fields)])
        return row

    def _digest(self, rows: Mapping[int, QgsFeature]) -> str:
        heading = [self._crs.toWkt(), [(field.name(), field.typeName()) for field in self._fields]]
        digest = hashlib.sha256(repr(heading).encode())
        for key in sorted(rows):
            digest.update(bytes(rows[key].geometry().asWkb()) + repr(rows[key].attributes()).encode())
        return digest.hexdigest()

    def _write(self, rows: Mapping[int, QgsFeature], path: Path, watcher: Watcher) -> None:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding, options.layerName = "GPKG", "UTF-8", "features"
        options.layerOptions = [f"FID={_ROW_ID}", f"GEOMETRY_NAME={_GEOMETRY}", "SPATIAL_INDEX=NO"]
        writer = QgsVectorFileWriter.create(
            str(path), self._fields, self._type, self._crs, QgsCoordinateTransformContext(), options
        )
        try:
            for row in rows.values():
                watcher.stop_if_cancelled()
                if writer.hasError() or not writer.addFeature(QgsFeature(row)):
                    cause = tr("The layer '{0}' could not be written to {1}: {2}")
                    raise PluginError(cause.format(self.name, path.parent, writer.errorMessage()))
        finally:
            del writer  # closes the file


def _unlimited(field: QgsField) -> QgsField:
    """QGIS would round a number to its field's decimals, and refuse a text that is over its length."""
    free = QgsField(field)
    free.setLength(0)
    free.setPrecision(0)
    return free


def _as_stored(value: Any, field: QgsField) -> Any:
    """In an edit session a number's field may hold text, such as a new row's key "Autogenerate"."""
    if not field.isNumeric():
        return value
    try:
        return field.convertCompatible(value) if isinstance(value, (int, float, str)) else None
    except ValueError:
        return None
