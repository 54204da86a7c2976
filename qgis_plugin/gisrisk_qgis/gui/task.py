"""Work in the background, through QGIS's task manager."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsTask
from qgis.PyQt.QtCore import pyqtSignal

from ..common import Cancelled, PluginError, Watcher, tr


class Task(QgsTask):
    """`done` is called in the main thread with the answer, or with the `PluginError` or `Cancelled`."""

    staged = pyqtSignal(str, float)
    forecast = pyqtSignal(float)  # the seconds that are left

    def __init__(self, title: str, work: Callable[[Watcher], Any], done: Callable[[Any], None]) -> None:
        super().__init__(title, QgsTask.Flag.CanCancel)  # by default QGIS would quit without asking
        self._work, self._done = work, done
        self._answer: Any = Cancelled()  # stays if the task is cancelled before it starts

    def start(self) -> None:
        QgsApplication.taskManager().addTask(self)

    def run(self) -> bool:
        try:
            self._answer = self._work(Watcher(self.isCanceled, self._report, self.forecast.emit))
        except (PluginError, Cancelled) as error:
            self._answer = error
        except Exception:  # one that left a task would end QGIS
            self._answer = PluginError(
                tr("The plugin met an unexpected fault.") + "\n" + traceback.format_exc()
            )
        return True  # on False QGIS would add a vague message of its own

    def finished(self, result: bool) -> None:
        self._done(self._answer)

    def _report(self, stage: str, share: float) -> None:
        self.setProgress(100 * share)
        self.staged.emit(stage, share)
