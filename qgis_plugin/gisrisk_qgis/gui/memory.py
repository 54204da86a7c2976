"""The dock's state in the QGIS project."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ..study import tables

_SCOPE, _KEY = "gisrisk", "dock"
_FORMAT_VERSION = 1
_LAYER = "layer:"


def remember(state: tables.Table, project: QgsProject) -> None:
    content = tables.mapped(
        state, lambda value: _LAYER + value.id() if isinstance(value, QgsMapLayer) else value
    )
    project.writeEntry(_SCOPE, _KEY, json.dumps({"format_version": _FORMAT_VERSION, **content}))


def recall(project: QgsProject) -> tables.Table:
    """Empty for a project with no state that this version can read. A layer that is gone is left out."""

    def restored(value: Any) -> Any:
        is_layer = isinstance(value, str) and value.startswith(_LAYER)
        return project.mapLayer(value.removeprefix(_LAYER)) if is_layer else value

    try:
        content = json.loads(project.readEntry(_SCOPE, _KEY)[0])
        readable = content["format_version"] == _FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        return {}
    return tables.copied(tables.mapped(content, restored)) if readable else {}
