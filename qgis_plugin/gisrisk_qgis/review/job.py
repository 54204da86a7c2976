"""`gisrisk sources`: new layers where the sources are automatic, and fresh figures for those made before."""

from __future__ import annotations

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip

from ..common import EngineError, PluginError, Watcher, tr
from ..engine.client import Engine
from ..sketches import files
from ..study import tables
from ..study.inputs import Inputs, surroundings
from ..study.snapshot import Selection
from ..study.sources import dem_settings
from .layers import figure_titles, has_figures, source_kinds

KEYS = {"rockfall": "rockfall.sources", "avalanche": "avalanche.release"}
_SHARED = ("seed", "layers", "buildings", "landcover", "roads")


class _Step(NamedTuple):
    hazard: str
    study: tables.Table
    layer: QgsVectorLayer | None  # whose figures are renewed
    path: Path


def is_automatic(value: Any) -> bool:
    return value in (None, "auto", "safd") or isinstance(value, (int, float))


class ReviewJob:
    """Only `run` belongs in the background. Call `tidy` however it ends."""

    def __init__(self, study: tables.Table, folder: Path) -> None:
        self.engine, self.warnings = Engine.find(), list[str]()
        self.faults: list[str] = []  # of the hazards that got no sources
        self.found: dict[str, str] = {}  # by the study's key, the source of each new layer
        self._figures: dict[QgsVectorLayer, dict[int, dict[str, Any]]] = {}
        self._scratch = tempfile.TemporaryDirectory()
        self._inputs = Inputs(Path(self._scratch.name))
        self._steps = []
        shared = self._captured({key: study[key] for key in _SHARED if key in study})
        for hazard in (hazard for hazard in KEYS if hazard in study):
            given = tables.get(study, KEYS[hazard])
            if is_automatic(given):
                layer, path = None, files.unused_file(folder, source_kinds()[KEYS[hazard]].title)
            elif has_figures(given):
                layer, path = given, self._inputs.output_folder / f"{hazard}.gpkg"
            else:
                continue
            own = tables.mapped({hazard: study[hazard]}, self._inputs.capture)
            self._steps.append(_Step(hazard, {**shared, **own}, layer, path))
        self._shared = shared
        if not self._steps:
            raise PluginError(
                tr("The sources are layers of your own already. To search, pick 'found' in their place.")
            )

    def run(self, watcher: Watcher) -> None:
        """A hazard that has no sources does not keep the other from getting its own."""
        shared = self._inputs.write(self._shared, watcher)  # a snapshot is written only once
        for step in self._steps:
            try:
                self._ask_engine(step._replace(study={**step.study, **shared}), watcher)
            except EngineError:
                raise
            except PluginError as error:
                self.faults.append(self._inputs.reworded(str(error)))
        if len(self.faults) == len(self._steps):
            raise PluginError("\n".join(dict.fromkeys(self.faults)))
        self.warnings = list(dict.fromkeys([*self.faults, *self.warnings]))

    def renew_figures(self) -> list[str]:
        """Touches no shape, and no field that the user fills in. Returns the layers' names."""
        layers = [layer for layer in self._figures if not sip.isdeleted(layer)]
        for layer in layers:
            with files.editing(layer, tr("Update the figures")):
                for key in set(layer.allFeatureIds()) & self._figures[layer].keys():
                    values = {
                        layer.fields().lookupField(name): v for name, v in self._figures[layer][key].items()
                    }
                    layer.changeAttributeValues(
                        key, {column: v for column, v in values.items() if column >= 0}
                    )
        return [layer.name() for layer in layers]

    def tidy(self) -> None:
        self._scratch.cleanup()

    def _captured(self, study: tables.Table) -> tables.Table:
        study = tables.copied(study)
        layers, capture = study["layers"], self._inputs.capture
        layers.pop("parcels", None)
        if isinstance(layers.get("buildings"), Selection):
            layers["buildings"] = layers["buildings"].layer
        if isinstance(layers["dem"], QgsRasterLayer):
            layers.update(dem_settings(layers["dem"]))
        layers["landcover"] = capture(
            layers.get("landcover"), surroundings(layers["dem"], layers.get("landcover"))
        )
        return tables.mapped(study, capture)

    def _ask_engine(self, step: _Step, watcher: Watcher) -> None:
        study = self._inputs.write_study(step.study, watcher)
        answer = self.engine.run(["sources", study, "--out", step.path, "--progress", "json"], watcher)
        self.warnings += map(self._inputs.reworded, answer.warnings)
        with closing(sqlite3.connect(step.path)) as database:
            names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns")]
            if step.layer is None:
                self.found.update(
                    {name.replace("_", ".", 1): f"{step.path}|layername={name}" for name in names}
                )
                return
            database.row_factory = sqlite3.Row
            rows = map(dict, database.execute(f"SELECT * FROM {KEYS[step.hazard].replace('.', '_')}"))
            self._figures[step.layer] = {
                row["input_fid"]: {name: row[name] for name in figure_titles() if name in row} for row in rows
            }
