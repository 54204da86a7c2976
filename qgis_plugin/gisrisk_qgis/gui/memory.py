"""The dock's state in the QGIS project."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ..study import models, tables

_SCOPE, _KEY = "gisrisk", "dock"
_FORMAT_VERSION = 2
_BEFORE_THE_CHOICE_OF_MODELS = 1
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
        version = content["format_version"]
    except (ValueError, KeyError, TypeError):
        return {}
    if version not in (_BEFORE_THE_CHOICE_OF_MODELS, _FORMAT_VERSION):
        return {}
    state = tables.copied(tables.mapped(content, restored))
    if version == _BEFORE_THE_CHOICE_OF_MODELS:
        models.keep_released_models(state.setdefault("study", {}), state.get("hazards", []))
    return state
