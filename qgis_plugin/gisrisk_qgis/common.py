"""What every part of the plugin needs: translation, errors, progress and the main thread."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

T = TypeVar("T")


def tr(text: str) -> str:
    # "@default" is the context under which pylupdate files the strings of a free function.
    return QCoreApplication.translate("@default", text)


class PluginError(Exception):
    """A fault whose message names the cause and the cure."""

    layer_id = ""  # of the layer that is at fault, if that is known


class EngineError(PluginError):
    """The engine is missing, broken or of another version."""


class Cancelled(Exception):
    pass


class Watcher(NamedTuple):
    """How work in the background reports a stage and its share done, and learns that it should stop."""

    cancelled: Callable[[], bool] = lambda: False
    progress: Callable[[str, float], None] = lambda stage, share: None
    time_left: Callable[[float], None] = lambda seconds: None

    def within(self, start: float, end: float) -> Watcher:
        """For a step that fills this part of the bar."""
        return Watcher(
            self.cancelled, lambda stage, share: self.progress(stage, start + share * (end - start))
        )

    def stop_if_cancelled(self) -> None:
        if self.cancelled():
            raise Cancelled


class _Courier(QObject):
    asked = pyqtSignal()

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__()
        self.work = work
        self.answer: Any = None
        self.error: Exception | None = None

    @pyqtSlot()
    def deliver(self) -> None:
        try:
            self.answer = self.work()
        except Exception as error:
            self.error = error


def in_thread_of(owner: QObject, work: Callable[[], T]) -> T:
    """Call `work` where `owner` lives. Up to QGIS 3.30 a model runs all steps of an algorithm in a worker."""
    if owner.thread() == QThread.currentThread():
        return work()
    courier = _Courier(work)
    courier.moveToThread(owner.thread())
    courier.asked.connect(courier.deliver, Qt.ConnectionType.BlockingQueuedConnection)
    courier.asked.emit()
    if courier.error:
        raise courier.error
    return courier.answer
