"""Has the engine drop blocks along a line, on the ground that the dock's study describes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsRasterLayer, QgsVectorLayer

from ..common import PluginError, Watcher, tr
from ..engine.client import Engine
from ..study import tables
from ..study.inputs import Inputs, surroundings
from ..study.sources import dem_settings

_OF_THE_GROUND = ("layers", "landcover", "rockfall.physics", "rockfall.barriers")
_UNUSED_LAYERS = ("buildings", "roads", "parcels")
_BLOCKS = 10_000


class ProfileJob:
    """Only `run` belongs in the background. Layers are copied into `folder`, for the next job too."""

    def __init__(
        self, study: tables.Table, line: QgsGeometry, crs: QgsCoordinateReferenceSystem, folder: Path
    ) -> None:
        dem, cover = (tables.get(study, key) for key in ("layers.dem", "layers.landcover"))
        if dem is None:
            raise PluginError(tr("Pick a terrain model (DEM) first."))
        self._engine, self._inputs = Engine.find(), Inputs(folder)
        ground: tables.Table = {"version": 1, "rockfall": {}}
        for key in _OF_THE_GROUND:
            tables.put(ground, key, tables.get(study, key))
        ground["layers"] = {key: layer for key, layer in study["layers"].items() if key not in _UNUSED_LAYERS}
        if isinstance(dem, QgsRasterLayer):
            ground["layers"].update(dem_settings(dem))
        ground["layers"]["landcover"] = self._inputs.capture(cover, surroundings(dem, cover))
        self._study = tables.mapped(ground, self._inputs.capture)
        self._layer = _layer_of(line, crs)
        self._line = self._inputs.capture(self._layer)

    def run(self, watcher: Watcher, volume_m3: float, start_m: float | None) -> dict[str, Any]:
        study, line = self._inputs.write_study(self._study, watcher), self._inputs.write(self._line, watcher)
        arguments = ["profile", study, "--line", line, "--volume-m3", volume_m3, "--blocks", _BLOCKS]
        arguments += [] if start_m is None else ["--start-m", start_m]
        watcher.progress(tr("Dropping blocks"), 0)
        try:
            summary = self._engine.run(
                [*arguments, "--json", "--series", "--progress", "none"], watcher
            ).json()
        except PluginError as error:
            raise type(error)(self._reworded(str(error), line)) from None
        return {**summary, "warnings": [self._reworded(text, line) for text in summary["warnings"]]}

    def _reworded(self, text: str, line: str) -> str:
        """The panel's controls stand in for the command's options."""
        return self._inputs.reworded(text.replace(line, tr("The profile"))).replace(" (--start-m)", "")


def _layer_of(line: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
    layer, feature = QgsVectorLayer("LineString", "profile", "memory"), QgsFeature()
    layer.setCrs(crs)
    feature.setGeometry(line)
    layer.dataProvider().addFeatures([feature])
    return layer
