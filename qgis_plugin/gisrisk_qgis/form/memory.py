"""The dock's state in the QGIS project."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from qgis.core import QgsMapLayer, QgsProject

from ..study import models, tables

if TYPE_CHECKING:
    from .editor import StudyEditor

_SCOPE, _KEY = "gisrisk", "dock"
_FORMAT_VERSION = 2
_BEFORE_THE_CHOICE_OF_MODELS = 1
_LAYER = "layer:"


def state_of(editor: StudyEditor, output: str) -> tables.Table:
    return {
        "study": editor.collect(all_hazards=True),
        "hazards": [name for name, box in editor.hazards.items() if box.isChecked()],
        "output": output,
        "write_back": editor.write_back.isChecked(),
        "selected_only": editor.selected_only.isChecked(),
    }


def restore(editor: StudyEditor, state: tables.Table) -> None:
    """An empty state is a new study."""
    editor.load(state.get("study", models.new_study()), lambda name: None)
    for name, box in editor.hazards.items():
        box.setChecked(name in state.get("hazards", ["rockfall"]))
    editor.write_back.setChecked(state.get("write_back", True))
    editor.selected_only.setChecked(state.get("selected_only", False))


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
