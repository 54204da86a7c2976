"""The dock: describe a study, run it, and open what comes of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import QLabel, QPushButton, QVBoxLayout, QWidget

from .. import bundle, messages
from ..common import Cancelled, PluginError, Watcher, tr
from ..engine import locate
from ..engine.client import Engine
from ..form import memory
from ..form.controls import row
from ..form.editor import StudyEditor
from ..form.guesses import Guesses
from ..notices.guide import Guide
from ..notices.panel import NoticeList
from ..results import loading
from ..study import tables
from ..study.file import read_study, write_study
from ..study.jobs import StudyJob
from ..study.runnable import make_runnable
from ..study.snapshot import Selection
from ..tools.bar import MapTools
from ..tools.hook import add_tools
from .activity import Activity
from .engine_dialog import EngineDialog
from .links import link_pages
from .manual import open_manual
from .opening import LayerFinder, copy_sample
from .output import OutputFolder
from .paperwork import Paperwork
from .parts import Banner, Toolbar, ask_where_to_save, ask_which_to_open, button
from .status import Status, verdict


class Dock(QgsDockWidget):
    refreshed = pyqtSignal()  # the output folder, the project or whether work is going on may have changed
    ran = pyqtSignal()  # a run has ended well, and its results are on the map

    def __init__(self, iface: QgisInterface | None, engine_dialog: EngineDialog) -> None:
        super().__init__("gisrisk")
        self.setObjectName("gisriskDock")
        self.iface, self.engine_dialog, self.project = iface, engine_dialog, QgsProject.instance()
        self.map_tools = MapTools(iface)
        self.editor, self.activity = StudyEditor(self.map_tools), Activity()
        self.notices = NoticeList(Guide(self.editor, self.map_tools.canvas, self.project))
        self.status, self._guesses = Status(self.notices), Guesses(self.editor.form, self.project)
        self.output = OutputFolder(self.project)
        self.output.fileChanged.connect(self._follow_folder)
        self.run_button = button(tr("Run"), "/mActionStart.svg", self.run)
        self.paperwork = Paperwork(self)
        self.report_button, self.layout_button = self.paperwork.report_button, self.paperwork.layout_button
        self.toolbar, self.banner = self._toolbar(), self._banner()
        self._lay_out()
        link_pages(self)
        self.questions = add_tools(self)
        self.activity.busy_changed.connect(self._refresh)
        engine_dialog.changed.connect(self._refresh)
        self.project.cleared.connect(self._forget)
        self.project.readProject.connect(self._recall)
        self.project.writeProject.connect(self._remember)
        self._arrivals = QTimer(self, singleShot=True)  # once for many layers, when they are in the tree
        self._arrivals.timeout.connect(self._guess)
        self.project.layersAdded.connect(self._expect_layers)
        self._recall()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._expect_layers()

    def close_for_good(self) -> None:
        self.activity.abandon()
        self.map_tools.close_for_good()
        self.project.cleared.disconnect(self._forget)
        self.project.readProject.disconnect(self._recall)
        self.project.writeProject.disconnect(self._remember)
        self.project.layersAdded.disconnect(self._expect_layers)

    def run(self) -> None:
        """The report is left until it is asked for."""
        with self.reporting():
            self.editor.sketcher.finish()
            self.editor.measures.note_start()
            study, notes = self.runnable_study()
            folder = self.output.settled(study["layers"]["dem"])
            job = StudyJob(study, folder, self.project, self.editor.write_back.isChecked(), quick=True)
            self._guesses.end()
            self.status.clear()
            job.begin()
            self.start(
                tr("Running the gisrisk study"),
                job.run,
                lambda _: self._finish(job, notes),
                partial(_end, job),
            )

    def new_study(self) -> None:
        self._restore({})

    def open_study(self, path: Path, folder: Path | None = None) -> None:
        with self.reporting():
            engine = Engine.find()
            self.start(
                tr("Opening {0}").format(path.name),
                lambda watcher: read_study(path, engine, watcher),
                lambda study: self._show_study(study, path, folder),
            )

    def save_study(self, path: Path) -> None:
        with self.reporting():
            self.editor.sketcher.finish()
            study = self.editor.collect()
            notes = make_runnable(study)
            write_study(study, path)
            self.status.setText(" ".join([tr("Saved as {0}.").format(path.name), *notes]))

    def load_sample(self) -> None:
        with self.reporting():
            path = copy_sample()
            self.open_study(path, path.parent / "results")

    def _toolbar(self) -> Toolbar:
        toolbar = Toolbar()
        add = toolbar.add
        add("/mActionFileNew.svg", tr("New"), tr("Start a blank study"), self.new_study)
        add("/mActionFileOpen.svg", tr("Open"), tr("Open a study file"), self._ask_to_open)
        add("/mActionFileSave.svg", tr("Save"), tr("Save as a study file"), self._ask_to_save)
        add(bundle.ICON, tr("Sample"), tr("Load the sample valley"), self.load_sample)
        engine = add(
            "/mActionOptions.svg", tr("Engine"), tr("Install or check the engine"), self.engine_dialog.show
        )
        engine.setPriority(engine.Priority.LowPriority)  # its icon alone, or the dock would have to be wider
        add("/mActionHelpContents.svg", tr("Help"), tr("Open the manual"), open_manual)
        return toolbar

    def _banner(self) -> Banner:
        self.install_button = QPushButton(tr("Install engine"))
        self.install_button.clicked.connect(self.engine_dialog.show)
        self.install_button.clicked.connect(self.engine_dialog.install)
        return Banner(tr("The engine, which does the computing, is not installed yet."), self.install_button)

    def _lay_out(self) -> None:
        self.setWidget(QWidget())
        self.widget().setMinimumWidth(self.toolbar.sizeHint().width() + 10)
        column = QVBoxLayout(self.widget())
        column.setContentsMargins(4, 0, 4, 4)
        column.addWidget(self.toolbar)
        column.addWidget(self.map_tools)
        column.addWidget(self.banner)
        column.addWidget(self.editor, 1)
        column.addWidget(self.notices)
        column.addWidget(row(QLabel(tr("Output folder")), self.output))
        column.addWidget(self.status)
        column.addWidget(self.activity)
        column.addWidget(row(self.run_button, self.report_button, self.layout_button))

    def _refresh(self) -> None:
        idle = self.activity.task is None
        self.banner.setVisible(not locate.engine_python())
        self.status.set_idle(idle)
        for widget in (self.toolbar, self.editor, self.output, self.run_button):
            widget.setEnabled(idle)
        self.paperwork.refresh(idle)
        results = [layer for layer in self.project.mapLayers().values() if loading.is_end_product(layer)]
        for picker in self.editor.layer_pickers():
            picker.widget.setExceptedLayerList([layer for layer in results if layer is not picker.value()])
        self.refreshed.emit()

    def _follow_folder(self) -> None:
        self.notices.read(self.output.folder())
        self._refresh()

    def _expect_layers(self) -> None:
        self._arrivals.start(0)

    def _guess(self) -> None:
        if self.isVisible() and self.activity.task is None and self._guesses.fill():
            self.status.setText(
                tr("These layers were guessed, so check them: {0}.").format(self._guesses.names())
            )

    def runnable_study(self) -> tuple[tables.Table, list[str]]:
        """What Run would run, and what the user should know of it."""
        study = self.editor.collect()
        notes = [*self.editor.cover_table.notes(), *make_runnable(study)]
        buildings = study["layers"].get("buildings")
        if self.editor.selected_only.isChecked() and isinstance(buildings, QgsMapLayer):
            study["layers"]["buildings"] = Selection(buildings, buildings.selectedFeatureIds())
        return study, notes

    def start(
        self,
        title: str,
        work: Callable[[Watcher], Any],
        done: Callable[[Any], None],
        tidy: Callable[[Any], None] = lambda answer: None,
    ) -> None:
        """Do `work` in the background, under the dock's progress bar. `done` gets its answer."""

        def ended(answer: Any) -> None:
            with self.reporting():
                if isinstance(answer, Exception):
                    raise answer
                done(answer)

        self.activity.start(title, work, ended, tidy)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Shows the faults of the block to the user."""
        try:
            yield
        except Cancelled:
            self.status.setText(tr("Cancelled. An unchanged study goes on from here when you run it again."))
        except PluginError as error:
            self.status.fail(error)
        self._refresh()

    def _finish(self, job: StudyJob, notes: list[str]) -> None:
        job.finish()
        self.status.setText(verdict(job.summary))
        self.notices.read(job.results.folder, [*job.own_warnings(), *notes, *self.output.notes()])
        messages.warn(job.own_warnings())
        self.ran.emit()

    def _show_study(self, study: tables.Table, path: Path, folder: Path | None) -> None:
        title = tr("Inputs: {0}").format(study.get("title") or path.stem)
        self._guesses.end()
        self.editor.load(study, LayerFinder(study, title, self.project))
        self.editor.selected_only.setChecked(False)
        self.output.setFilePath(str(folder or self.output.for_study(path)))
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
        if path := ask_which_to_open(self, self.project.homePath()):
            self.open_study(path)

    def _ask_to_save(self) -> None:
        if path := ask_where_to_save(self, self.project.homePath()):
            self.save_study(path)

    def _remember(self) -> None:
        state = memory.state_of(self.editor, self.project.writePath(self.output.filePath()))
        chosen = [role for role in state["study"].get("layers", {}) if not self._guesses.is_guess(role)]
        if chosen or memory.recall(self.project):  # other projects stay free of us
            memory.remember(state, self.project)

    def _recall(self) -> None:
        self._restore(memory.recall(self.project))

    def _forget(self) -> None:
        self.activity.abandon()  # its results would land in the next project
        self._restore({})

    def _restore(self, state: tables.Table) -> None:
        memory.restore(self.editor, state)
        if state:
            self._guesses.end()
        else:
            self._guesses.begin()
        self.output.setFilePath(self.project.readPath(state.get("output", "")))
        self.status.clear()
        self._follow_folder()
        self._expect_layers()


def _end(job: StudyJob, answer: Any) -> None:
    if isinstance(answer, Exception):
        messages.warn(job.end())
    else:
        job.warnings[:0] = job.end()
