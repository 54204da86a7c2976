"""Installs, chooses and checks the engine."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QFormLayout,
    QHBoxLayout,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from .. import bundle
from ..common import Cancelled, EngineError, tr
from ..engine import locate
from ..engine.client import Engine
from ..engine.install import install
from .activity import Activity, plain_label


class EngineDialog(QDialog):
    changed = pyqtSignal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("gisrisk engine"))
        self.resize(620, 360)
        self.python = QgsFileWidget()
        self.python.setFilePath(locate.chosen_python())
        self.python.setToolTip(
            tr("A Python that holds gisrisk already. Install engine founds its environment on it, if it can.")
        )
        self.python.fileChanged.connect(self._choose)
        self.report = QPlainTextEdit()
        self.report.setReadOnly(True)
        self.report.setPlainText(locate.engine_python() or tr("The engine is not installed yet."))
        self.install_button, self.check_button = (
            QPushButton(tr("Install engine")),
            QPushButton(tr("Check engine")),
        )
        self.install_button.clicked.connect(self.install)
        self.check_button.clicked.connect(self.check)
        self.activity = Activity()
        self.activity.busy_changed.connect(self._set_busy)
        self._lay_out()

    def install(self) -> None:
        if not self.activity.task:
            wheel, home, base = bundle.wheel(), locate.home(), locate.chosen_python()
            self.report.clear()
            title = tr("Installing the gisrisk engine")
            self.activity.start(title, lambda watcher: install(wheel, home, watcher, base), self._installed)

    def check(self) -> None:
        try:
            self.activity.start(tr("Checking the gisrisk engine"), Engine.find().check, self._show)
        except EngineError as error:
            self._show(error)

    def _lay_out(self) -> None:
        introduction = tr(
            "The engine does the computing, in a Python of its own. Install engine puts it in your QGIS "
            "profile, and leaves QGIS's Python as it is. It needs Python 3.11 or newer, the internet and "
            "1 GB of disk. You can close this window meanwhile."
        )
        close = QPushButton(tr("Close"))
        close.clicked.connect(self.close)
        form, buttons, column = QFormLayout(), QHBoxLayout(), QVBoxLayout(self)
        form.addRow(tr("Your own Python (optional)"), self.python)
        buttons.addWidget(self.install_button)
        buttons.addWidget(self.check_button)
        buttons.addStretch()
        buttons.addWidget(close)
        column.addWidget(plain_label(introduction))
        column.addLayout(form)
        column.addWidget(self.report)
        column.addWidget(self.activity)
        column.addLayout(buttons)

    def _choose(self, path: str) -> None:
        locate.choose_python(path)
        self.changed.emit()

    def _set_busy(self, busy: bool) -> None:
        for widget in (self.python, self.install_button, self.check_button):
            widget.setEnabled(not busy)

    def _installed(self, answer: Any) -> None:
        if isinstance(answer, str):
            self.python.setFilePath("")
            self._choose("")
            if locate.engine_python() != locate.private_python():
                answer += "\n" + tr("It is not used while the variable {0} is set.").format(locate.VARIABLE)
        elif not isinstance(answer, Cancelled):
            self.show()
        self._show(answer)

    def _show(self, answer: Any) -> None:
        self.report.setPlainText(tr("Cancelled.") if isinstance(answer, Cancelled) else str(answer))
