"""The message bar. Under qgis_process there is none, and nothing is shown."""

from __future__ import annotations

import html
from collections.abc import Sequence

import qgis.utils
from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QTimer

from .common import in_thread_of, tr

_TITLE = "gisrisk"
_SHORT = 64  # about one line of the bar


def warn(warnings: Sequence[str]) -> None:
    """One item, however many there are: the first in short, and all of them behind its button."""
    if warnings:
        count = tr("{0} warnings:").format(len(warnings)) + " " if len(warnings) > 1 else ""
        _push(count + warnings[0], "\n\n".join(warnings), Qgis.MessageLevel.Warning)


def fail(message: str) -> None:
    _push(message, message, Qgis.MessageLevel.Critical)


def log(message: str) -> None:
    QgsMessageLog.logMessage(message, _TITLE, Qgis.MessageLevel.Info, False)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length].rsplit(" ", 1)[0] + " …"


def _push(headline: str, whole: str, level: Qgis.MessageLevel) -> None:
    if qgis.utils.iface is None:
        return
    short = shortened(headline.split("\n")[0], _SHORT)
    # The bar reads its text as HTML, and the viewer behind the button reads plain text.
    texts = [html.escape(short)] + ([whole] if whole != short else [])
    iface = qgis.utils.iface
    QgsMessageLog.logMessage(whole, _TITLE, level, False)

    def push() -> None:
        iface.messageBar().pushMessage(_TITLE, *texts, level, 0)

    # A moment later, or QGIS's own "Task complete" would cover it.
    in_thread_of(iface, lambda: QTimer.singleShot(0, push))
