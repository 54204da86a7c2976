"""The dock's buttons for what goes on paper: the report, the PDF's sheets and the print layouts."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsRasterLayer

from ..atlas import pages
from ..atlas.layout import atlas_layout
from ..atlas.single_page import zoning_layout
from ..common import PluginError, tr
from ..engine.client import Engine
from ..results import loading
from ..study import tables
from ..study.jobs import draw_report
from .manual import open_in_browser
from .parts import MenuButton

if TYPE_CHECKING:
    from .dock import Dock

_REPORT, _PDF = "report.html", "zoning.pdf"


class Paperwork:
    def __init__(self, dock: Dock) -> None:
        self._dock = dock
        self.report_button = MenuButton(tr("Report"), "/mIconReport.svg", self.open_drawn)
        self.report_button.setToolTip(tr("It is drawn when you first ask for it after a run."))
        self.report_button.menu().addAction(tr("Report"), lambda: self.open_drawn(_REPORT))
        self._pdf = self.report_button.menu().addAction(tr("Zoning map (PDF)"), lambda: self.open_drawn(_PDF))
        self.layout_button = MenuButton(tr("Print layout"), "/mActionNewLayout.svg", self.open_layout)
        self.layout_button.setToolTip(
            tr("An atlas of the zoning map's sheets, to edit. The arrow has the other maps.")
        )
        self.layout_button.menu().aboutToShow.connect(self._list_maps)

    def refresh(self, idle: bool) -> None:
        folder = self._dock.output.folder()

        def holds(*names: str) -> bool:
            return idle and folder is not None and any((folder / name).is_file() for name in names)

        self.report_button.setEnabled(holds(_REPORT, "study.toml"))
        self._pdf.setEnabled(holds(_PDF, pages.FILE))
        self.layout_button.setEnabled(holds(_REPORT, pages.FILE))

    def open_drawn(self, name: str = _REPORT) -> None:
        with self._dock.reporting():
            path = self._folder() / name
            if path.is_file():
                open_in_browser(path)
            else:
                work = partial(draw_report, path.parent, Engine.find())
                self._dock.start(tr("Drawing the report"), work, lambda _: open_in_browser(path))

    def open_layout(self, key: str = "") -> None:
        """Of the map with that key, or else of all zones."""
        dock = self._dock
        with dock.reporting():
            study, folder = dock.editor.collect(), self._folder()
            maps = [each for each in pages.printed_maps(folder) if key in ("", each.key)]
            if maps:
                dem = loading.layers_by_role(folder, dock.project).get(
                    "relief", tables.get(study, "layers.dem")
                )
                results = loading.Results(folder, study.get("title") or folder.name, _file(dem))
                backdrop = _file(tables.get(study, "zoning.backdrop"))
                was_used = Path(backdrop).name == maps[0].drawing["backdrop"]
                layout = atlas_layout(maps[0], results, dock.project, backdrop if was_used else "")
            else:
                layout = zoning_layout(folder, study.get("title") or tr("Hazard zones"), dock.project)
            if dock.iface:
                dock.iface.openLayoutDesigner(layout).setAtlasPreviewEnabled(bool(maps))

    def _list_maps(self) -> None:
        menu = self.layout_button.menu()
        menu.clear()
        with self._dock.reporting():
            for each in pages.printed_maps(self._folder()):
                menu.addAction(each.name.replace("&", "&&"), lambda key=each.key: self.open_layout(key))

    def _folder(self) -> Path:
        if (folder := self._dock.output.folder()) is None:
            raise PluginError(tr("Run the study first."))
        return folder


def _file(raster: Any) -> str:
    return raster.source() if isinstance(raster, QgsRasterLayer) else raster or ""
