"""The dock's line that says how the last thing went."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel

from .. import messages
from ..common import PluginError, tr
from ..notices.panel import NoticeList
from ..results.labels import estimate
from ..study import tables


class Status(QLabel):
    """An error shows at the top of the notices instead, with its links, until there is more to say."""

    def __init__(self, notices: NoticeList) -> None:
        super().__init__()
        self._notices, self._is_idle = notices, True
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)

    def setText(self, text: str) -> None:
        super().setText(text)
        self._notices.clear_error()
        self.set_idle(self._is_idle)

    def clear(self) -> None:
        self.setText("")

    def fail(self, error: PluginError) -> None:
        text = self._notices.show_error(error)
        super().setText(messages.shortened(text, 400))
        self.set_idle(self._is_idle)
        if text != str(error):
            messages.log(str(error))
        messages.fail(text)

    def set_idle(self, is_idle: bool) -> None:
        self._is_idle = is_idle
        self.setVisible(is_idle and bool(self.text()) and not self._notices.has_error())


def verdict(summary: tables.Table) -> str:
    texts = {"rockfall": tr("{0} from rockfall"), "avalanche": tr("{0} from avalanches (no powder cloud)")}
    parts = [
        text.format(estimate(risk, tables.get(summary, f"{hazard}.risk_interval")))
        for hazard, text in texts.items()
        if (risk := tables.get(summary, f"{hazard}.risk_m2_per_year")) is not None
    ]
    if not parts:
        return tr("Done.")
    above = tables.get(summary, "life.buildings_above")
    lives = [tr("Buildings above the accepted risk to life: {0}.").format(above)] if above else []
    return " ".join([*lives, tr("Floor area destroyed, in m² a year: {0}.").format(", ".join(parts))])
