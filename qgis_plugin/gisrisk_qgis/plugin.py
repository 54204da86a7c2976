"""What QGIS loads. Under qgis_process only `initProcessing` is called, and there is no interface."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtCore import QCoreApplication, QLocale, Qt, QTranslator
from qgis.PyQt.QtGui import QIcon

from . import bundle
from .algorithms.provider import Provider
from .common import tr

_MENU = "&gisrisk"
_INTRODUCED = "gisrisk/introduced"


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.dock: Any = None
        self._translator = QTranslator()
        if self._translator.load(
            QLocale(QgsApplication.locale()), "gisrisk", "_", str(bundle.PLUGIN / "i18n")
        ):
            QCoreApplication.installTranslator(self._translator)

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from qgis.PyQt.QtWidgets import QAction

        from .gui.dock import Dock
        from .gui.engine_dialog import EngineDialog

        self.initProcessing()
        window = self.iface.mainWindow()
        self.engine_dialog = EngineDialog(window)
        self.dock = Dock(self.iface, self.engine_dialog)
        self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock, [], True)
        self.dock.setUserVisible(not QgsSettings().value(_INTRODUCED, False, type=bool))
        QgsSettings().setValue(_INTRODUCED, True)
        panel, engine = QAction(QIcon(bundle.ICON), tr("Risk study"), window), QAction(tr("Engine…"), window)
        self.dock.setToggleVisibilityAction(panel)
        engine.triggered.connect(self.engine_dialog.show)
        self._actions = panel, engine
        self.iface.addToolBarIcon(panel)
        for action in self._actions:
            self.iface.addPluginToMenu(_MENU, action)

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.close_for_good()
            self.engine_dialog.activity.abandon()
            self.iface.removeToolBarIcon(self._actions[0])
            for action in self._actions:
                self.iface.removePluginMenu(_MENU, action)
            self.iface.removeDockWidget(self.dock)
            for item in (*self._actions, self.dock, self.engine_dialog):
                item.deleteLater()
            self.dock = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("gisrisk")
            self.provider = None
        QCoreApplication.removeTranslator(self._translator)
