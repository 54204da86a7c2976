"""Where the dock's results go."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject
from qgis.gui import QgsFileWidget

from ..common import tr
from ..engine import locate


class OutputFolder(QgsFileWidget):
    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self._project = project
        self.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.lineEdit().setPlaceholderText(tr("beside the project"))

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

    def for_study(self, path: Path) -> Path:
        """Results that lie beside a study file stay there, and are reused."""
        own = path.with_name(f"{path.stem}_results")
        is_saved = bool(self._project.homePath())
        return (
            self._beside_project(f"_{_plain(path.parent.name, path.stem)}")
            if is_saved and not own.exists()
            else own
        )

    def notes(self) -> list[str]:
        folder = self.folder()
        if folder is None or folder.parent != _spare_home().resolve():
            return []
        note = tr(
            "The results are in your QGIS profile, since the project had not been saved. To have them beside "
            "it, save it, clear Output folder and run again."
        )
        return [note]

    def _default(self, dem: Path) -> Path:
        return (
            self._beside_project()
            if self._project.homePath()
            else _spare_home() / _plain(dem.parent.name, dem.stem)
        )

    def _beside_project(self, ending: str = "") -> Path:
        return Path(self._project.homePath()) / f"{self._project.baseName()}_gisrisk{ending}"


def _spare_home() -> Path:
    return locate.home() / "results"


def _plain(*names: str) -> str:
    return re.sub(r"[^\w-]+", "_", "_".join(names))
