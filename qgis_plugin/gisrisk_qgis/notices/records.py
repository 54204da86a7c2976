"""Notices: the engine's, from a folder's summary, and the plugin's own."""

from __future__ import annotations

import re
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProject

from ..common import PluginError, tr
from ..results.catalogue import summary_of
from ..results.loading import is_result
from ..study.sources import file_of, options_of
from . import keys
from .copies import Copies


class Rank(IntEnum):
    """The engine's, after one for what stopped a run."""

    ERROR = 0
    ALARM = 1
    DECISIVE = 2
    CHECK = 3
    NOTE = 4


class Notice(NamedTuple):
    rank: Rank
    text: str
    setting: str = ""  # the dotted key that cures it
    layer_id: str = ""
    feature: str = ""  # its id in that layer, or else its name
    variant: str = ""


def notices_in(folder: Path, project: QgsProject) -> list[Notice]:
    summary, copies = summary_of(folder), Copies.saved_in(folder)
    if "notices" not in summary:  # the first release kept only the words
        return [Notice(Rank.CHECK, copies.reworded(text)) for text in summary.get("warnings", [])]
    return [_read(entry, copies, project) for entry in summary["notices"]]


def notice_of(error: PluginError) -> Notice:
    """An error has no subject. But a refused setting comes first in its line, and a feature has its id."""
    text, key = str(error), str(error).partition(" ")[0]
    setting = key if keys.meant_by(key, []) and re.match(r"\S+ (cannot be used:|is) ", text) else ""
    if setting and "." not in setting:
        text = text.replace(" cannot be used:", ":", 1)
        text = text[0].upper() + text[1:]
    feature = re.search(r"\bfeature (-?\d+)\b", text) if error.layer_id else None
    return Notice(Rank.ERROR, text, setting, error.layer_id, feature[1] if feature else "")


def _read(entry: dict[str, Any], copies: Copies, project: QgsProject) -> Notice:
    subject, text = entry["subject"], copies.reworded(entry["text"])
    spec, layer_id = subject.get("layer") or "", ""
    if original := copies.named_in(spec):
        layer_id = original.layer_id
    elif spec and (layer := _layer_ending_in(spec, project)) is not None:
        layer_id, text = layer.id(), text.replace(spec, tr("Layer '{0}'").format(layer.name()))
    rank = Rank(min(max(entry["rank"], Rank.ALARM), Rank.NOTE))
    setting, feature = subject.get("setting") or "", subject.get("feature") or ""
    return Notice(rank, text, setting, layer_id, feature, entry.get("variant") or "")


def _layer_ending_in(spec: str, project: QgsProject) -> Any:
    """The engine read this one from its own file. None unless one file of the project fits."""
    tail, table = Path(spec.partition("|")[0]).parts, options_of(spec)["layername"]
    fitting = {
        path: layer
        for layer in project.mapLayers().values()
        if (path := file_of(layer)) and path.parts[-len(tail) :] == tail and not is_result(layer)
        if table in ("", options_of(layer.source())["layername"])
    }
    return next(iter(fitting.values())) if len(fitting) == 1 else None
