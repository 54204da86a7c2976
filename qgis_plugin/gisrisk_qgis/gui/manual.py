"""Opens the manual, which the zip carries as HTML."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from .. import bundle, messages
from ..common import tr


def open_manual(page: str = "qgis", anchor: str = "") -> None:
    path = next(bundle.folder("manual").rglob(f"{page}.html"), None)
    if path is None:
        cause = tr("This copy of the plugin carries no manual. Read it in {0}, or install the plugin's zip.")
        messages.fail(cause.format(bundle.folder("docs")))
    else:
        open_in_browser(path, anchor)


def open_in_browser(path: Path, anchor: str = "") -> None:
    address = QUrl.fromLocalFile(str(path))
    if anchor:
        address.setFragment(anchor)
    if not QDesktopServices.openUrl(address):
        messages.fail(tr("No browser could be started. Open {0} yourself.").format(path))
