"""Opens and saves study files. The engine does the reading, so that both agree on what a file means."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsRasterLayer

from ..common import PluginError, Watcher, tr
from ..engine.client import Engine
from . import tables
from .sources import dem_settings, name_of

_HAZARDS = ("rockfall", "avalanche")


def read_study(path: Path, engine: Engine, watcher: Watcher) -> tables.Table:
    """The keys that differ from the engine's defaults, with absolute paths."""
    study = _resolved(path, engine, watcher)
    bare: tables.Table = {"layers": {"dem": study["layers"]["dem"]}}
    bare.update({hazard: {} for hazard in _HAZARDS if study.get(hazard) is not None})
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "bare.toml").write_text(tables.to_toml(bare), "utf-8")
        defaults = _resolved(Path(folder) / "bare.toml", engine, watcher)
    del defaults["layers"]
    study = _without_empty_tables(tables.without_defaults(study, defaults))
    return {**{hazard: {} for hazard in _HAZARDS if hazard in bare}, **study}


def _resolved(path: Path, engine: Engine, watcher: Watcher) -> tables.Table:
    return tables.copied(engine.run(["check", path, "--json", "--no-inputs"], watcher).json()["study"])


def _without_empty_tables(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_empty_tables(item) for item in value]
    if not isinstance(value, dict):
        return value
    pruned = {key: _without_empty_tables(item) for key, item in value.items()}
    return {key: item for key, item in pruned.items() if item != {}}


def write_study(study: tables.Table, path: Path) -> None:
    """Files in and under the study's folder are named from there, so that the folder can be moved."""
    prefix = f"{path.parent.resolve()}{os.sep}"

    def named(value: Any) -> Any:
        value = name_of(value) if isinstance(value, QgsMapLayer) else value
        if not (isinstance(value, str) and value.startswith(prefix)):
            return value
        file, bar, options = value.removeprefix(prefix).partition("|")
        return Path(file).as_posix() + bar + options

    dem = tables.get(study, "layers.dem")
    content = {"version": 1, **tables.mapped(study, named)}
    if isinstance(dem, QgsRasterLayer):
        content["layers"].update(dem_settings(dem))
    text, draft = tables.to_toml(content), path.with_name(path.name + ".draft")
    try:
        draft.write_text(text, "utf-8")
        draft.replace(path)
    except OSError as error:
        raise PluginError(tr("{0} cannot be written ({1}).").format(path, error.strerror)) from None
