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
from .models import MODEL
from .sources import dem_settings, name_of

_HAZARDS = ("rockfall", "avalanche")
# With each of these keys the engine wants another, even if that has its default value.
_PARTNERS = {
    "avalanche.snow.station": "avalanche.snow.altitude_m",
    "avalanche.snow.snowfall_30_m": "avalanche.snow.snowfall_300_m",
    "avalanche.snow.snowfall_300_m": "avalanche.snow.snowfall_30_m",
}


def read_study(path: Path, engine: Engine, watcher: Watcher) -> tables.Table:
    """The keys that differ from the engine's defaults for the study's models, with absolute paths."""
    study = _resolved(path, engine, watcher)
    bare = _bare(study)
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "bare.toml").write_text(tables.to_toml(bare), "utf-8")
        defaults = _resolved(Path(folder) / "bare.toml", engine, watcher)
    del defaults["layers"]
    own = tables.without_empty_tables(tables.without_defaults(study, defaults))
    for key, partner in _PARTNERS.items():
        if tables.get(own, key) is not None:
            tables.put(own, partner, tables.get(study, partner))
    for hazard in bare.keys() - {"layers"}:
        own[hazard] = {**bare[hazard], **own.get(hazard, {})}
    return own


def _bare(study: tables.Table) -> tables.Table:
    """Only what decides the other keys' defaults."""
    bare: tables.Table = {"layers": {"dem": study["layers"]["dem"]}}
    bare.update({hazard: {} for hazard in _HAZARDS if hazard in study})
    tables.put(bare, MODEL, tables.get(study, MODEL))
    if "design" in study.get("avalanche", {}):
        bare["avalanche"]["design"] = {}
    return bare


def _resolved(path: Path, engine: Engine, watcher: Watcher) -> tables.Table:
    return tables.copied(engine.run(["check", path, "--json", "--no-inputs"], watcher).json()["study"])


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
