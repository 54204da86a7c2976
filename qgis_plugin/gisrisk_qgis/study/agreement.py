"""Whether a copy of a feature is still that feature. A fault here would put one house's risk on another."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import NULL, QgsFeature, QgsField, QgsGeometry, QgsVectorLayer, QgsWkbTypes

from ..common import tr


def straightened(geometry: QgsGeometry) -> QgsGeometry:
    """With short lines in place of arcs, which the engine cannot read."""
    straight = QgsGeometry(geometry)
    if QgsWkbTypes.isCurvedType(straight.wkbType()):
        straight.convertToStraightSegment()
    return straight


def same_footprint(first: QgsGeometry, second: QgsGeometry) -> bool:
    """The same corners in plan: a file may drop heights, close a ring or make a polygon a multipolygon."""
    return bytes(first.asWkb()) == bytes(second.asWkb()) or _corners(first) == _corners(second)


def _corners(geometry: QgsGeometry) -> set[tuple[float, float]]:
    if geometry.isEmpty():
        return set()
    straight = straightened(geometry)  # the iterator does not keep it alive
    return {(corner.x(), corner.y()) for corner in straight.vertices()}


def open_table(source: str) -> QgsVectorLayer:
    """A layer to read once and drop, in any thread."""
    return QgsVectorLayer(source, "", "ogr", QgsVectorLayer.LayerOptions(False))


def first_difference(rows: Mapping[int, QgsFeature], copy: Path) -> str | None:
    """How the file differs from the rows that it should hold under these ids; None if it does not."""
    layer, missing = open_table(str(copy)), set(rows)
    for found in layer.getFeatures():
        if found.id() not in missing:
            return tr("it has a feature {0}, which the layer lacks").format(found.id())
        missing.remove(found.id())
        if difference := _row_difference(rows[found.id()], found):
            return difference
    return tr("feature {0} is missing").format(min(missing)) if missing else None


def _row_difference(row: QgsFeature, found: QgsFeature) -> str | None:
    if not same_footprint(row.geometry(), found.geometry()):
        return tr("feature {0} has another shape").format(found.id())
    copied = dict(zip(found.fields().names(), found.attributes()))
    for field, value in zip(row.fields(), row.attributes()):
        if field.name() not in copied or not _same_value(field, value, copied[field.name()]):
            return tr("feature {0} has another value in the field '{1}'").format(found.id(), field.name())
    return None


def _same_value(field: QgsField, value: Any, copied: Any) -> bool:
    """Numbers and text are what the engine computes with. Dates, lists and the like may change their form."""
    if is_null(value):
        return is_null(copied)
    if field.isNumeric():
        return not is_null(copied) and bool(value == copied)
    return value == copied if isinstance(value, str) and isinstance(copied, str) else True


def is_null(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value)) or bool(value == NULL)
