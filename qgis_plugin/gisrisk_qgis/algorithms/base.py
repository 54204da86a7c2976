"""Each algorithm reads layers in prepare, runs the engine in process, and changes layers in postProcess."""

from __future__ import annotations

import html
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtGui import QIcon

from .. import bundle, messages
from ..common import Cancelled, PluginError, Watcher, tr
from ..results.catalogue import layer_sources
from ..results.loading import Results
from ..study import tables
from ..study.jobs import Job
from ..study.sources import dem_settings, raster_file
from . import parameters
from .parameters import Setting

Values = dict[str, Any]


class Algorithm(QgsProcessingAlgorithm):
    """By default it runs `gisrisk COMMAND`: a setting's key is its flag, or "" for the argument."""

    NAME: ClassVar[str]
    GROUP: ClassVar[str]
    COMMAND: ClassVar[tuple[str, ...]] = ()

    def settings(self) -> list[Setting]:
        raise NotImplementedError

    def figures(self) -> dict[str, tuple[str, str]]:
        """Numeric outputs: by name, a label and a dotted key of summary.json."""
        return {}

    def layers(self) -> dict[str, tuple[str, str]]:
        """Layer outputs: by name, a label and the layer's name in the output folder."""
        return {}

    def files(self) -> dict[str, tuple[str, str]]:
        """File outputs: by name, a label and the file's name in the output folder."""
        return {}

    def make_job(self, values: Values, folder: Path, project: QgsProject | None) -> Job:
        arguments: list[Any] = list(self.COMMAND)
        dem = values.get("")
        if isinstance(dem, QgsRasterLayer):
            declared = dem_settings(dem)
            if "dem_nodata" in declared:
                cause = tr("The no-data value of '{0}' is set in QGIS only. Export the DEM as a GeoTIFF.")
                raise PluginError(cause.format(dem.name()))
            values = {**values, "--crs": declared.get("crs")}
        for flag, value in values.items():
            if value is not None and value is not False:
                arguments += [flag] if value is True else [flag, value] if flag else [value]
        relief = raster_file(dem) if isinstance(dem, QgsRasterLayer) else ""
        return Job(arguments, Results(folder, self.displayName(), relief), project)

    def name(self) -> str:
        return self.NAME

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return {
            "rockfall": tr("Rockfall"),
            "avalanche": tr("Avalanches"),
            "study": tr("Whole studies"),
            "calculator": tr("Calculators"),
        }[self.GROUP]

    def icon(self) -> QIcon:
        return QIcon(bundle.ICON)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        settings = self.settings()
        if self.layers():
            settings.append(parameters.switch("LOAD", "load", tr("Add the results to the map, styled"), True))
        self._readers = {setting.definition.name(): (setting.key, setting.reader) for setting in settings}
        for setting in settings:
            self.addParameter(setting.definition)
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", tr("Output folder")))
        self.addOutput(QgsProcessingOutputHtml("REPORT", tr("Report")))
        for name, (label, _) in self.figures().items():
            self.addOutput(QgsProcessingOutputNumber(name, label))
        for name, (label, _) in self.layers().items():
            self.addOutput(QgsProcessingOutputVectorLayer(name, label))
        for name, (label, _) in self.files().items():
            self.addOutput(QgsProcessingOutputFile(name, label))

    def prepareAlgorithm(
        self, given: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        with _as_processing_errors():
            values = {
                key: parameters.read(reader, self.parameterDefinition(name), given, context)
                for name, (key, reader) in self._readers.items()
            }
            self._notes = parameters.notes_on_revised(self.parameterDefinitions(), given)
            self._load = bool(values.pop("load", False))
            folder = Path(self.parameterAsFileOutput(given, "OUTPUT", context)).absolute().resolve()
            self._job = self.make_job(values, folder, context.project())
        return True

    def processAlgorithm(
        self, given: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        stages = [""]

        def progress(stage: str, share: float) -> None:
            if stage != stages[-1]:
                stages.append(stage)
                feedback.setProgressText(stage)
            feedback.setProgress(100 * share)

        with _as_processing_errors():
            # QGIS skips postProcessAlgorithm after a failure, and this step too after an early Cancel.
            self._job.begin()
            try:
                self._job.run(Watcher(feedback.isCanceled, progress))
            except BaseException:
                _warn(self._job.end(), feedback)
                raise
            self._job.warnings[:0] = self._job.end()
        feedback.pushConsoleInfo(self._job.answer)
        folder = self._job.results.folder
        sources = layer_sources(folder)
        for layer, subset in self._job.subsets.items():
            sources[layer] += f"|subset={subset}"
        self._outputs: Values = {
            "OUTPUT": str(folder),
            "REPORT": self._report(),
            **{name: tables.get(self._job.summary, key) for name, (_, key) in self.figures().items()},
            **{name: sources.get(layer) for name, (_, layer) in self.layers().items()},
            **{name: str(folder / file) for name, (_, file) in self.files().items()},
        }
        return self._outputs

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        with _as_processing_errors():
            self._job.finish(self._load)
        _warn([*self._job.warnings, *self._notes], feedback)
        return self._outputs

    def _report(self) -> str:
        """The engine's report, or else a page with its answer and figures, for the Results Viewer."""
        folder = self._job.results.folder
        if (folder / "report.html").is_file():
            return str(folder / "report.html")
        page = [
            f'<!doctype html><meta charset="utf-8"><title>{html.escape(self.displayName())}</title>',
            f"<h1>{html.escape(self.displayName())}</h1><pre>{html.escape(self._job.answer)}</pre>",
            *(f"<p>⚠ {html.escape(warning)}</p>" for warning in self._job.warnings),
            *(
                f'<p><img src="{path.as_uri()}" alt="{html.escape(path.stem)}"></p>'
                for path in _figures(folder)
            ),
        ]
        path = Path(QgsProcessingUtils.generateTempFilename(f"{self.NAME}.html"))
        path.write_text("\n".join(page), "utf-8")
        return str(path)


def _warn(warnings: list[str], feedback: QgsProcessingFeedback) -> None:
    for warning in warnings:
        feedback.pushWarning(warning)
    messages.warn(warnings)


def _figures(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.png"))


@contextmanager
def _as_processing_errors() -> Iterator[None]:
    try:
        yield
    except PluginError as error:
        raise QgsProcessingException(str(error)) from None
    except Cancelled:
        # Returning instead would let postProcessAlgorithm run.
        raise QgsProcessingException(tr("Cancelled. No layer was changed.")) from None
