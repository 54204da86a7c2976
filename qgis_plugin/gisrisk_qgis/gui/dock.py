"""The dock: describe a study, run it, and open what comes of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsMapLayer, QgsProject
from qgis.gui import QgisInterface, QgsDockWidget, QgsFileWidget
from qgis.PyQt.QtCore import QSize, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from .. import bundle, messages
from ..common import Cancelled, PluginError, Watcher, tr
from ..engine import locate
from ..engine.client import Engine
from ..results import loading
from ..results.layout import zoning_layout
from ..study import models, tables
from ..study.file import read_study, write_study
from ..study.jobs import StudyJob
from ..study.snapshot import Selection
from ..tools.bar import MapTools
from . import memory
from .activity import Activity, plain_label
from .controls import row
from .editor import StudyEditor
from .engine_dialog import EngineDialog
from .opening import LayerFinder, copy_sample

_NEEDS = {"dam": "avalanche", "wall_type": "avalanche", "snow_bridges": "avalanche", "barriers": "rockfall"}


class Dock(QgsDockWidget):
    def __init__(self, iface: QgisInterface | None, engine_dialog: EngineDialog) -> None:
        super().__init__("gisrisk")
        self.setObjectName("gisriskDock")
        self.iface, self.engine_dialog, self.project = iface, engine_dialog, QgsProject.instance()
        self.editor, self.activity, self.status = StudyEditor(), Activity(), plain_label()
        self.output = QgsFileWidget()
        self.output.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.output.fileChanged.connect(self._refresh)
        self.run_button = _button(tr("Run"), "/mActionStart.svg", self.run)
        self.report_button = _button(tr("Report"), "/mIconReport.svg", self.open_report)
        self.layout_button = _button(tr("Print layout"), "/mActionNewLayout.svg", self.open_layout)
        self.toolbar, self.banner = self._toolbar(), self._banner()
        self.map_tools = MapTools(iface)
        self._lay_out()
        self.activity.busy_changed.connect(self._refresh)
        engine_dialog.changed.connect(self._refresh)
        self.project.cleared.connect(self._forget)
        self.project.readProject.connect(self._recall)
        self.project.writeProject.connect(self._remember)
        self._recall()

    def close_for_good(self) -> None:
        self.activity.abandon()
        self.map_tools.close_for_good()
        self.project.cleared.disconnect(self._forget)
        self.project.readProject.disconnect(self._recall)
        self.project.writeProject.disconnect(self._remember)

    def run(self) -> None:
        with self._reporting():
            study, notes = self._runnable_study()
            if not self.output.filePath():
                self.output.setFilePath(str(self._default_folder(study)))
            job = StudyJob(study, self._folder(), self.project, self.editor.write_back.isChecked())
            job.warnings += notes
            self.status.clear()
            job.begin()
            self._start(
                tr("Running the gisrisk study"), job.run, lambda _: self._finish(job), partial(_end, job)
            )

    def new_study(self) -> None:
        self._restore({})

    def open_study(self, path: Path, folder: Path | None = None) -> None:
        with self._reporting():
            engine = Engine.find()
            self._start(
                tr("Opening {0}").format(path.name),
                lambda watcher: read_study(path, engine, watcher),
                lambda study: self._show_study(study, path, folder),
            )

    def save_study(self, path: Path) -> None:
        with self._reporting():
            study = self._checked(self.editor.collect())
            notes = [*_leave_out_hazards_that_are_off(study), *models.name_models(study)]
            write_study(study, path)
            self.status.setText(" ".join([tr("Saved as {0}.").format(path.name), *notes]))

    def load_sample(self) -> None:
        with self._reporting():
            path = copy_sample()
            self.open_study(path, path.parent / "results")

    def open_report(self) -> None:
        report = self._folder() / "report.html"
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(report))):
            messages.fail(tr("No browser could be started. The report is {0}.").format(report))

    def open_layout(self) -> None:
        with self._reporting():
            title = self.editor.form.controls["title"].value() or tr("Hazard zones")
            layout = zoning_layout(self._folder(), title, self.project)
            if self.iface:
                self.iface.openLayoutDesigner(layout)

    def _toolbar(self) -> QToolBar:
        toolbar = QToolBar()
        toolbar.setIconSize(QSize(16, 16))
        toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        icon = QgsApplication.getThemeIcon
        for picture, text, tip, slot in (
            (icon("/mActionFileNew.svg"), tr("New"), tr("Start a blank study"), self.new_study),
            (icon("/mActionFileOpen.svg"), tr("Open"), tr("Open a study file"), self._ask_to_open),
            (icon("/mActionFileSave.svg"), tr("Save"), tr("Save as a study file"), self._ask_to_save),
            (QIcon(bundle.ICON), tr("Sample"), tr("Load the sample valley"), self.load_sample),
            (
                icon("/mActionOptions.svg"),
                tr("Engine"),
                tr("Install or check the engine"),
                self.engine_dialog.show,
            ),
        ):
            action = toolbar.addAction(picture, text)
            action.setToolTip(tip)
            action.triggered.connect(lambda _=False, slot=slot: slot())
        return toolbar

    def _banner(self) -> QFrame:
        banner = QFrame()
        banner.setObjectName("banner")
        banner.setStyleSheet("#banner { background: #fff3cd; border-radius: 3px } QLabel { color: #222b33 }")
        self.install_button = QPushButton(tr("Install engine"))
        self.install_button.clicked.connect(self.engine_dialog.show)
        self.install_button.clicked.connect(self.engine_dialog.install)
        line = QHBoxLayout(banner)
        line.addWidget(plain_label(tr("The engine, which does the computing, is not installed yet.")), 1)
        line.addWidget(self.install_button)
        return banner

    def _lay_out(self) -> None:
        self.setWidget(QWidget())
        self.widget().setMinimumWidth(self.toolbar.sizeHint().width() + 10)
        column = QVBoxLayout(self.widget())
        column.setContentsMargins(4, 0, 4, 4)
        column.addWidget(self.toolbar)
        column.addWidget(self.map_tools)
        column.addWidget(self.banner)
        column.addWidget(self.editor, 1)
        column.addWidget(row(QLabel(tr("Output folder")), self.output))
        column.addWidget(self.status)
        column.addWidget(self.activity)
        column.addWidget(row(self.run_button, self.report_button, self.layout_button))

    def _refresh(self) -> None:
        idle = self.activity.task is None
        self.banner.setVisible(not locate.engine_python())
        self.status.setVisible(idle)
        for widget in (self.toolbar, self.editor, self.output, self.run_button):
            widget.setEnabled(idle)
        has_report = bool(self.output.filePath()) and (self._folder() / "report.html").is_file()
        self.report_button.setEnabled(idle and has_report)
        self.layout_button.setEnabled(idle and has_report)
        results = [layer for layer in self.project.mapLayers().values() if loading.is_end_product(layer)]
        for picker in self.editor.layer_pickers():
            picker.widget.setExceptedLayerList([layer for layer in results if layer is not picker.value()])

    def _folder(self) -> Path:
        """A relative name starts at the project's folder, not at wherever QGIS was started."""
        return (
            Path(self.project.homePath() or Path.home()) / Path(self.output.filePath()).expanduser()
        ).resolve()

    def _default_folder(self, study: tables.Table) -> Path:
        dem = study["layers"]["dem"]
        path = Path(dem.source() if isinstance(dem, QgsMapLayer) else dem)
        if self.project.homePath():
            return Path(self.project.homePath()) / f"{self.project.baseName()}_gisrisk"
        return locate.home() / "results" / re.sub(r"[^\w-]+", "_", f"{path.parent.name}_{path.stem}")

    def _checked(self, study: tables.Table) -> tables.Table:
        if tables.get(study, "layers.dem") is None:
            raise PluginError(tr("Pick a terrain model (DEM) first."))
        if not study.keys() & self.editor.hazards.keys():
            raise PluginError(tr("Tick Rockfall, Avalanches or both."))
        return study

    def _runnable_study(self) -> tuple[tables.Table, list[str]]:
        study, notes = self._checked(self.editor.collect()), self.editor.cover_table.notes()
        buildings = study["layers"].get("buildings")
        if self.editor.selected_only.isChecked() and isinstance(buildings, QgsMapLayer):
            study["layers"]["buildings"] = Selection(buildings, buildings.selectedFeatureIds())
        return study, [*notes, *_leave_out_hazards_that_are_off(study), *models.name_models(study)]

    def _start(
        self,
        title: str,
        work: Callable[[Watcher], Any],
        done: Callable[[Any], None],
        tidy: Callable[[Any], None] = lambda answer: None,
    ) -> None:
        def ended(answer: Any) -> None:
            with self._reporting():
                if isinstance(answer, Exception):
                    raise answer
                done(answer)

        self.activity.start(title, work, ended, tidy)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except Cancelled:
            self.status.setText(tr("Cancelled. An unchanged study goes on from here when you run it again."))
        except PluginError as error:
            self.status.setText(messages.shortened(str(error), 400))
            messages.fail(str(error))
        self._refresh()

    def _finish(self, job: StudyJob) -> None:
        job.finish()
        self.status.setText(_verdict(job.summary))
        messages.warn(job.warnings)

    def _show_study(self, study: tables.Table, path: Path, folder: Path | None) -> None:
        title = tr("Inputs: {0}").format(study.get("title") or path.stem)
        self.editor.load(study, LayerFinder(study, title, self.project))
        self.editor.selected_only.setChecked(False)
        self.output.setFilePath(str(folder or path.with_name(f"{path.stem}_results")))
        self.status.setText(tr("Opened {0}. Press Run.").format(study.get("title") or path.name))
        QTimer.singleShot(0, self._zoom_to_dem)  # after the canvas has zoomed to a project's first layer

    def _zoom_to_dem(self) -> None:
        layer = self.editor.form.controls["layers.dem"].value()
        if self.iface and layer is not None:
            canvas = self.iface.mapCanvas()
            if not self.project.crs().isValid():
                self.project.setCrs(layer.crs())
            canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
            canvas.refresh()

    def _ask_to_open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, tr("Open a study"), self.project.homePath(), _files())
        if name:
            self.open_study(Path(name))

    def _ask_to_save(self) -> None:
        dialog = QFileDialog(self, tr("Save the study"), self.project.homePath(), _files())
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("toml")  # added before the dialog asks about overwriting
        if dialog.exec():
            self.save_study(Path(dialog.selectedFiles()[0]))

    def _remember(self) -> None:
        study = self.editor.collect(all_hazards=True)
        if study.get("layers") or memory.recall(self.project):  # other projects stay free of us
            state = {
                "study": study,
                "hazards": [name for name, box in self.editor.hazards.items() if box.isChecked()],
                "output": self.project.writePath(self.output.filePath()),
                "write_back": self.editor.write_back.isChecked(),
                "selected_only": self.editor.selected_only.isChecked(),
            }
            memory.remember(state, self.project)

    def _recall(self) -> None:
        self._restore(memory.recall(self.project))

    def _forget(self) -> None:
        self.activity.abandon()  # its results would land in the next project
        self._restore({})

    def _restore(self, state: tables.Table) -> None:
        self.editor.load(state.get("study", models.new_study()), lambda name: None)
        for name, box in self.editor.hazards.items():
            box.setChecked(name in state.get("hazards", ["rockfall"]))
        self.editor.write_back.setChecked(state.get("write_back", True))
        self.editor.selected_only.setChecked(state.get("selected_only", False))
        self.output.setFilePath(self.project.readPath(state.get("output", "")))
        self.status.clear()
        self._refresh()


def _leave_out_hazards_that_are_off(study: tables.Table) -> list[str]:
    """Remove what the engine would refuse without them. Returns what the user should know."""
    notes = []
    for option in list(study.get("option", [])):
        if any(key in option and hazard not in study for key, hazard in _NEEDS.items()):
            study["option"].remove(option)
            notes.append(tr("The option '{0}' was left out, since its hazard is off.").format(option["name"]))
    if any(each["hazard"] not in study for each in study.get("observation", [])):
        study["observation"] = [each for each in study["observation"] if each["hazard"] in study]
        notes.append(tr("The observations of a hazard that is off were left out."))
    for key in ("rate_spread", "life.lethality"):
        by_hazard = tables.get(study, key) or {}
        tables.put(study, key, {name: value for name, value in by_hazard.items() if name in study} or None)
    return notes


def _end(job: StudyJob, answer: Any) -> None:
    if isinstance(answer, Exception):
        messages.warn(job.end())
    else:
        job.warnings[:0] = job.end()


def _files() -> str:
    return tr("Study files (*.toml)")


def _button(text: str, icon: str, slot: Callable[[], None]) -> QPushButton:
    button = QPushButton(QgsApplication.getThemeIcon(icon), text)
    button.clicked.connect(lambda: slot())
    return button


def _verdict(summary: tables.Table) -> str:
    texts = {"rockfall": tr("{0} from rockfall"), "avalanche": tr("{0} from avalanches (no powder cloud)")}
    risks = {hazard: tables.get(summary, f"{hazard}.risk_m2_per_year") for hazard in texts}
    parts = [
        texts[hazard].format(f"{risk:.0f}" if risk >= 100 else f"{risk:.3g}")
        for hazard, risk in risks.items()
        if risk is not None
    ]
    return tr("Floor area destroyed, in m² a year: {0}.").format(", ".join(parts)) if parts else tr("Done.")
