"""A stage, a progress bar with the time left, and Cancel, shown while one task runs."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QProgressBar, QPushButton, QWidget

from ..common import Watcher, tr
from .task import Task

_OVERDUE_SECONDS = 10  # a forecast that is so late says nothing


def plain_label(text: str = "") -> QLabel:
    """It wraps, and never reads a user's text as HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def time_left_text(seconds: float) -> str:
    """No finer than a forecast can be."""
    if seconds <= 5:
        return tr("a few seconds left")
    if seconds <= 55:
        return tr("about {0} s left").format(5 * math.ceil(seconds / 5))
    if seconds < 5400:
        return tr("about {0} min left").format(round(seconds / 60))
    return tr("about {0:g} h left").format(round(seconds / 1800) / 2)


class Activity(QWidget):
    busy_changed = pyqtSignal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.task: Task | None = None  # Python must hold it, or it is destroyed in mid-run
        self.stage, self.bar, self.cancel_button = plain_label(), QProgressBar(), QPushButton(tr("Cancel"))
        self.cancel_button.clicked.connect(self.cancel)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.stage, 0, 0, 1, 2)
        grid.addWidget(self.bar, 1, 0)
        grid.addWidget(self.cancel_button, 1, 1)
        self._deadline = 0.0
        self._clock = QTimer(self, interval=1000)  # counts down through a stage that reports nothing
        self._clock.timeout.connect(self._count_down)
        self._done: Callable[[Any], None] | None = None
        self.hide()

    def start(
        self,
        title: str,
        work: Callable[[Watcher], Any],
        done: Callable[[Any], None],
        tidy: Callable[[Any], None] = lambda answer: None,
    ) -> None:
        """`tidy` is called before `done`, and also for abandoned work."""

        def ended(answer: Any) -> None:
            try:
                tidy(answer)
            finally:
                self._finish(answer)

        self.task, self._done = Task(title, work, ended), done
        self.task.staged.connect(self._show)
        self.task.forecast.connect(self._expect_end)
        self.bar.resetFormat()
        self._show(title, 0)
        self.cancel_button.setEnabled(True)
        self.show()
        self.busy_changed.emit(True)
        self.task.start()

    def cancel(self) -> None:
        if self.task:
            self.cancel_button.setEnabled(False)
            self.task.cancel()

    def abandon(self) -> None:
        """Cancel, and tell nobody how it ended."""
        self._done = None
        self.cancel()

    def _show(self, stage: str, share: float) -> None:
        self.stage.setText(stage)
        self.bar.setRange(0, 100 if share else 0)  # with no range, the bar only shows life
        self.bar.setValue(round(100 * share))

    def _expect_end(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        self._clock.start()
        self._count_down()

    def _count_down(self) -> None:
        left = self._deadline - time.monotonic()
        if left > -_OVERDUE_SECONDS:
            self.bar.setFormat(f"%p % · {time_left_text(left)}")
        else:
            self.bar.resetFormat()

    def _finish(self, answer: Any) -> None:
        self.task = None
        if sip.isdeleted(self):  # the plugin was unloaded meanwhile
            return
        self._clock.stop()
        self.hide()
        self.busy_changed.emit(False)
        if self._done:
            self._done(answer)
