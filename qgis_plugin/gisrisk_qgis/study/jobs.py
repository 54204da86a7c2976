"""One run of the engine. Only its `run` belongs in the background."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip

from ..common import Cancelled, EngineError, PluginError, Watcher, in_thread_of, tr
from ..engine.client import Answer, Engine
from ..notices.copies import Copies
from ..results import loading
from ..results.contents import record, record_additions, result_files
from ..results.earlier import EarlierResults
from ..results.fields import FEATURE_ID, PREFIXES, field_names, namesakes
from ..results.write_back import Rows, read_rows, write_back
from . import tables
from .corrections import is_undrawn
from .inputs import Inputs, surroundings
from .snapshot import Selection
from .sources import dem_settings, file_of, raster_file


class Job:
    """`gisrisk ARGUMENTS --out FOLDER`, where an argument may be a layer."""

    def __init__(
        self, arguments: Sequence[Any], results: loading.Results, project: QgsProject | None
    ) -> None:
        self.engine = Engine.find()
        self.results = results
        self.project = project
        self.answer = ""
        self.summary: dict[str, Any] = {}
        self.warnings: list[str] = []
        self._summarised: list[str] = []
        self.subsets: dict[str, str] = {}  # by result layer, a filter for the part that was asked for
        self._inputs = Inputs(results.folder)
        self._arguments = [self._inputs.capture(argument) for argument in arguments]
        self._earlier: EarlierResults | None = None

    def begin(self) -> None:
        """Get the folder's earlier results out of the engine's way. Call `end` however the run ends."""
        self._earlier = self._in_main_thread(lambda: EarlierResults(self.results.folder, self.project))

    def end(self) -> list[str]:
        """Bring the map's layers back to the folder. Returns what the user should know of their own work."""
        earlier, self._earlier = self._earlier, None
        if earlier is None:
            return []
        notes = self._in_main_thread(earlier.put_back)
        if earlier.are_replaced():
            notes += self._on_map(lambda project: loading.refresh(self.results, project)) or []
        return notes

    def run(self, watcher: Watcher) -> None:
        """Touches no layer. Raises `PluginError` or `Cancelled`."""
        arguments = self._write_inputs(watcher)
        watcher.progress(tr("Starting the engine"), 0)
        answer = self._run_engine(arguments, watcher)
        try:
            self.summary = json.loads((self.results.folder / "summary.json").read_text("utf-8"))
        except (OSError, ValueError):
            raise EngineError(
                tr("The engine ended, but left no results in {0}.").format(self.results.folder)
            ) from None
        record(self.results.folder)
        self.answer = self._inputs.reworded(answer.output.strip())
        self._inputs.copies.save(self.results.folder)
        said = dict.fromkeys([*self.summary.get("warnings", []), *answer.warnings])
        self.warnings += map(self._inputs.reworded, said)
        self._summarised = list(map(self._inputs.reworded, self.summary.get("warnings", [])))

    def own_warnings(self) -> list[str]:
        """Those that are not in summary.json."""
        return [warning for warning in self.warnings if warning not in self._summarised]

    def finish(self, load: bool = True) -> None:
        in_use = self._on_map(lambda project: list(map(file_of, project.mapLayers().values())))
        self._inputs.remove_stale(in_use or [])
        if load:
            self._on_map(lambda project: loading.show(self.results, project))

    def _run_engine(self, arguments: list[Any], watcher: Watcher) -> Answer:
        try:
            return self.engine.run([*arguments, "--out", self.results.folder], watcher)
        except PluginError as error:
            raise self._inputs.copies.blamed(error) from None
        except Cancelled:
            if self._earlier is None or not self._earlier.are_replaced():
                raise
            # The map will show the new results, so the buildings' fields and the totals must follow.
            return Answer("", [tr("Cancel came too late: the run had finished, and these are its results.")])

    def _write_inputs(self, watcher: Watcher) -> list[Any]:
        return self._inputs.write(self._arguments, watcher)

    def _on_map(self, work: Any) -> Any:
        return None if self.project is None else self._in_main_thread(lambda: work(self.project))

    def _in_main_thread(self, work: Any) -> Any:
        return work() if self.project is None else in_thread_of(self.project, work)


class StudyJob(Job):
    """`gisrisk run`, on a study whose values may be layers."""

    def __init__(
        self,
        study: tables.Table,
        folder: Path,
        project: QgsProject | None,
        write_to_layer: bool = True,
        workers: int | None = None,
        quick: bool = False,
    ) -> None:
        study = tables.copied(study)
        dem, buildings, cover = (study["layers"].get(key) for key in ("dem", "buildings", "landcover"))
        relief = raster_file(dem) if isinstance(dem, QgsRasterLayer) else dem
        title = study.get("title") or tr("gisrisk: {0}").format(folder.name.removesuffix("_gisrisk"))
        # --restart keeps a checkpoint that matches, so a cancelled run goes on unless something was changed.
        options = ["--progress", "json", "--restart", *(["--workers", workers] if workers else [])]
        options += ["--quick"] if quick else []
        super().__init__(options, loading.Results(folder, title, relief), project)
        if isinstance(dem, QgsRasterLayer):
            study["layers"].update(dem_settings(dem))
        # Buildings shield one another, so all are simulated, and a selection only picks from the results.
        layer = buildings.layer if isinstance(buildings, Selection) else buildings
        self._selected = set(buildings.ids) if isinstance(buildings, Selection) else None
        self.warnings += _filter_notes(layer)
        self._target = layer if write_to_layer and isinstance(layer, QgsVectorLayer) else None
        self._rows: Rows = {}
        # Our own earlier results are no input: with them, no second run would have the inputs of the first.
        ours = field_names(layer).values() if isinstance(layer, QgsVectorLayer) else ()
        self._namesakes = namesakes(layer) if isinstance(layer, QgsVectorLayer) else []
        if is_undrawn(tables.get(study, "zoning.corrections")):
            tables.put(study, "zoning.corrections", None)
        study["layers"]["buildings"] = self._buildings = self._inputs.capture(layer, without=list(ours))
        study["layers"]["landcover"] = self._inputs.capture(cover, surroundings(dem, cover))
        forest = study["layers"].get("forest")
        study["layers"]["forest"] = self._inputs.capture(forest, surroundings(dem, forest))
        self._study = tables.mapped(study, self._inputs.capture)

    def run(self, watcher: Watcher) -> None:
        super().run(watcher)
        if self._target is not None or self._selected:
            self._rows = read_rows(self.results.folder / "results.gpkg", self._namesakes)
        if self._selected and not self._selected.issuperset(self._rows):
            self._keep_selected(self._selected)

    def _keep_selected(self, selected: set[int]) -> None:
        note = tr(
            "All {0} buildings were simulated, since they shield one another. The report and the result "
            "layers hold them all; the totals given here are those of the {1} that are selected."
        )
        self.warnings.insert(0, note.format(len(self._rows), len(selected)))
        self._rows = {key: row for key, row in self._rows.items() if key in selected}
        if not self._rows:
            raise PluginError(tr("None of the selected buildings is among the results. Run the study again."))
        self.subsets["buildings"] = f'"{FEATURE_ID}" IN ({", ".join(map(str, sorted(selected)))})'
        for hazard, prefix in PREFIXES.items():
            risks = [row.values.get(f"{prefix}_risk") for row in self._rows.values()]
            known = [risk for risk in risks if risk is not None]
            if self.summary.get(hazard):
                self.summary[hazard]["risk_m2_per_year"] = sum(known) if known else None

    def finish(self, load: bool = True) -> None:
        if self._target is not None:
            try:
                self.warnings[:0] = self._write_back(self._target)
            except PluginError as error:
                copy = tr("The results are in a copy, the layer 'buildings' of {0}.")
                self.warnings.insert(0, f"{error} {copy.format(self.results.folder / 'results.gpkg')}")
        super().finish(load)

    def _write_back(self, layer: QgsVectorLayer) -> list[str]:
        if sip.isdeleted(layer):
            raise PluginError(tr("The layer '{0}' was removed during the run.").format(self._buildings.name))
        return in_thread_of(layer, lambda: write_back(layer, self._rows))

    def _write_inputs(self, watcher: Watcher) -> list[Any]:
        return ["run", self._inputs.write_study(self._study, watcher), *self._arguments]


def draw_report(folder: Path, engine: Engine, watcher: Watcher) -> None:
    """Add what a quick run left out. No file that the map shows is touched."""
    before = result_files(folder)
    try:
        engine.run(["report", folder, "--progress", "json"], watcher)
    except PluginError as error:
        raise Copies.saved_in(folder).blamed(error) from None
    record_additions(folder, before)


def _filter_notes(buildings: Any) -> list[str]:
    if not (isinstance(buildings, QgsVectorLayer) and buildings.subsetString()):
        return []
    note = tr(
        "The layer '{0}' has a filter, and the buildings that it hides shield no others. If they stand, "
        "remove the filter and select the ones that you want."
    )
    return [note.format(buildings.name())]
