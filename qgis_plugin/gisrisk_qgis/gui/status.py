"""The dock's line that says how the last thing went."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel

from .. import messages
from ..common import PluginError, tr
from ..notices.panel import NoticeList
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
    risks = {hazard: tables.get(summary, f"{hazard}.risk_m2_per_year") for hazard in texts}
    parts = [
        texts[hazard].format(f"{risk:.0f}" if risk >= 100 else f"{risk:.3g}")
        for hazard, risk in risks.items()
        if risk is not None
    ]
    return tr("Floor area destroyed, in m² a year: {0}.").format(", ".join(parts)) if parts else tr("Done.")
