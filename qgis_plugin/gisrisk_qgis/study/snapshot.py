"""A vector layer as the user sees it, with its filter, joins and unsaved edits, written for the engine."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsRectangle,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ..common import PluginError, Watcher, tr
from ..results.fields import FEATURE_ID, new_field

_ROW_ID = "qgis_row"
_GEOMETRY = "qgis_geometry"


@dataclass(frozen=True)
class Selection:
    """Some features of a layer."""

    layer: QgsVectorLayer
    ids: Collection[int]


def fingerprint(geometry: QgsGeometry) -> bytes:
    return hashlib.sha256(bytes(geometry.asWkb())).digest()[:12]


class Snapshot:
    """Made where the layer lives, and written from any thread."""

    def __init__(
        self,
        layer: QgsVectorLayer,
        ids: Collection[int] | None = None,
        extent: QgsRectangle | None = None,
        without: Collection[str] = (),
    ) -> None:
        self.name = layer.name()
        self.fingerprints: dict[int, bytes] = {}
        if ids is not None and not ids:
            raise PluginError(tr("No feature of the layer '{0}' is selected.").format(self.name))
        self._source = QgsVectorLayerFeatureSource(layer)
        self._request = QgsFeatureRequest()
        if ids is not None:
            self._request.setFilterFids(sorted(ids))
        if extent is not None:
            self._request.setFilterRect(extent)
        self._crs, self._type = layer.crs(), QgsWkbTypes.linearType(layer.wkbType())
        taken = {name.lower() for name in (*without, FEATURE_ID, _ROW_ID, _GEOMETRY)}
        self._fields, self._columns = QgsFields(), []
        for column, field in enumerate(layer.fields()):
            if field.name().lower() not in taken:  # SQLite ignores letter case
                taken.add(field.name().lower())
                self._fields.append(field)
                self._columns.append(column)
        # As the row's id it makes the engine's messages name the right feature; as a field it comes back.
        self._fields.append(new_field(FEATURE_ID, int))
        self._fields.append(new_field(_ROW_ID, int))

    def write(self, folder: Path, watcher: Watcher) -> Path:
        """The file is named after its contents and never rewritten, so that a checkpoint stays valid."""
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / "draft.gpkg"
        try:
            digest = self._write(draft, watcher)
            stem = re.sub(r"[^\w-]+", "_", self.name).strip("_")[:40]
            path = folder / f"{stem}-{digest[:10]}.gpkg"
            if not path.exists():
                draft.rename(path)
        finally:
            self._source = None  # its connection would lock the layer's file
            draft.unlink(missing_ok=True)
        return path

    def _write(self, path: Path, watcher: Watcher) -> str:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding, options.layerName = "GPKG", "UTF-8", "features"
        options.layerOptions = [f"FID={_ROW_ID}", f"GEOMETRY_NAME={_GEOMETRY}", "SPATIAL_INDEX=NO"]
        writer = QgsVectorFileWriter.create(
            str(path), self._fields, self._type, self._crs, QgsCoordinateTransformContext(), options
        )
        heading = [self._crs.toWkt(), [(field.name(), field.typeName()) for field in self._fields]]
        rows = []
        try:
            for feature in self._source.getFeatures(self._request):
                watcher.stop_if_cancelled()
                row = self._row(feature)
                if writer.hasError() or not writer.addFeature(row):
                    cause = tr("The layer '{0}' could not be written to {1}: {2}")
                    raise PluginError(cause.format(self.name, path.parent, writer.errorMessage()))
                self.fingerprints[feature.id()] = shape = fingerprint(feature.geometry())
                rows.append(hashlib.sha256(shape + repr(row.attributes()).encode()).digest())
        finally:
            del writer  # closes the file
        if not rows:
            raise PluginError(
                tr(
                    "The layer '{0}' has no features here. Check its filter and its coordinate system."
                ).format(self.name)
            )
        return hashlib.sha256(repr(heading).encode() + b"".join(sorted(rows))).hexdigest()

    def _row(self, feature: QgsFeature) -> QgsFeature:
        row, geometry, values = QgsFeature(self._fields), feature.geometry(), feature.attributes()
        if QgsWkbTypes.isCurvedType(geometry.wkbType()):
            geometry.convertToStraightSegment()
        row.setGeometry(geometry)
        kept = [values[column] for column in self._columns]
        # In an edit session, a new row's key holds the text "Autogenerate".
        kept = [
            None if isinstance(value, str) and field.isNumeric() and not _is_number(value) else value
            for value, field in zip(kept, self._fields)
        ]
        row.setAttributes([*kept, feature.id(), feature.id()])
        return row


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
