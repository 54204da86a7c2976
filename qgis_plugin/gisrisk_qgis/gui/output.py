"""Where the dock's results go."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject
from qgis.gui import QgsFileWidget

from ..engine import locate


class OutputFolder(QgsFileWidget):
    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self._project = project
        self.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)

    def folder(self) -> Path | None:
        """A relative name starts at the project's folder, not at wherever QGIS was started."""
        if not self.filePath():
            return None
        return (Path(self._project.homePath() or Path.home()) / Path(self.filePath()).expanduser()).resolve()

    def settled(self, dem: Any) -> Path:
        """The folder, which is chosen now if the user has named none."""
        if (folder := self.folder()) is None:
            folder = self._default(Path(dem.source() if isinstance(dem, QgsMapLayer) else dem)).resolve()
            self.setFilePath(str(folder))
        return folder

    def _default(self, dem: Path) -> Path:
        if self._project.homePath():
            return Path(self._project.homePath()) / f"{self._project.baseName()}_gisrisk"
        return locate.home() / "results" / re.sub(r"[^\w-]+", "_", f"{dem.parent.name}_{dem.stem}")
