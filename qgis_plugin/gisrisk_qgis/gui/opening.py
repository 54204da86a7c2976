"""Brings a study's layers, or the sample's, into the project."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from .. import bundle
from ..common import PluginError, tr
from ..engine.locate import home
from ..results.raster_styles import style_relief
from ..results.vector_styles import style_plain
from ..study import tables
from ..study.sources import layer_named


def copy_sample() -> Path:
    """The sample's study file, in a copy that may be written to."""
    folder = home() / f"sample-{bundle.version()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source in bundle.folder("sample_data").iterdir():
            if source.is_file() and source.suffix != ".py" and not (folder / source.name).exists():
                shutil.copyfile(source, folder / source.name)
    except OSError as error:
        raise PluginError(
            tr("The sample cannot be copied to {0} ({1}).").format(folder, error.strerror)
        ) from None
    return folder / "study.toml"


class LayerFinder:
    """Gives the project's layer of each name, and adds those that it lacks, in a group of their own."""

    def __init__(self, study: tables.Table, title: str, project: QgsProject) -> None:
        self._study, self._title, self._project = study, title, project

    def __call__(self, name: str) -> QgsMapLayer | None:
        layer = layer_named(name, self._project)
        if layer is not None and self._project.mapLayer(layer.id()) is None:
            self._add(layer, next((key for key, value in self._study["layers"].items() if value == name), ""))
        return layer

    def _add(self, layer: QgsMapLayer, role: str) -> None:
        root = self._project.layerTreeRoot()
        group = root.findGroup(self._title) or root.insertGroup(0, self._title)
        if role == "dem" and isinstance(layer, QgsRasterLayer):
            style_relief(layer)
        elif isinstance(layer, QgsVectorLayer):
            style_plain(layer, "#222b33", 0.3)
        self._project.addMapLayer(layer, False)
        node = group.addLayer(layer) if isinstance(layer, QgsRasterLayer) else group.insertLayer(0, layer)
        node.setItemVisibilityChecked(role in ("dem", "buildings", "roads"))
        node.setExpanded(False)
