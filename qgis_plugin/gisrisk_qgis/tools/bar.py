"""The dock's row of map tools."""

from __future__ import annotations

from qgis.gui import QgisInterface, QgsMapCanvas, QgsMapTool
from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QToolBar


class MapTools(QToolBar):
    """A button stays down for as long as its tool is in use. With no interface, the canvas is hidden."""

    closing = pyqtSignal()  # the plugin is unloaded: take everything off the canvas

    def __init__(self, iface: QgisInterface | None) -> None:
        super().__init__()
        self.iface, self.canvas = iface, iface.mapCanvas() if iface else QgsMapCanvas()
        self._tools: list[QgsMapTool] = []
        self.setIconSize(QSize(16, 16))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def add(self, tool: QgsMapTool, icon: QIcon, text: str, tip: str) -> QAction:
        action = self.addAction(icon, text)
        action.setToolTip(tip)
        action.setCheckable(True)
        action.triggered.connect(lambda is_down: self._switch(tool, is_down))
        tool.setAction(action)
        self._tools.append(tool)
        return action

    def close_for_good(self) -> None:
        for tool in self._tools:
            self.canvas.unsetMapTool(tool)
        self.closing.emit()

    def _switch(self, tool: QgsMapTool, is_down: bool) -> None:
        if is_down:
            self.canvas.setMapTool(tool)
        else:
            self.canvas.unsetMapTool(tool)
