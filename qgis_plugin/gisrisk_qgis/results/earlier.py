"""A folder's results while the engine replaces them.

Windows cannot replace an open file, so the map's layers read copies during a run. Afterwards they go back to
the folder, and a copy is deleted unless it holds something that would otherwise be lost.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from qgis.core import QgsMapLayer, QgsPathResolver, QgsProject, QgsVectorLayer

from ..common import PluginError, tr
from ..study.sources import file_of, options_of
from . import contents, loading, looks
from .contents import Checksums

_SIDECARS = ("-wal", "-shm", ".aux.xml")
_NAMES_LISTED = 5


class EarlierResults:
    """Made in the project's thread just before a run. Call `put_back` there, however the run ends."""

    def __init__(self, folder: Path, project: QgsProject | None) -> None:
        self._folder, self._project = folder, project
        self._time = datetime.now().strftime("%Y-%m-%d %H.%M")
        self._copies = _unused(folder / "earlier", self._time)
        self._stamp = self._manifest_stamp()
        shown = self._layers_on(folder, contents.result_files(folder))
        for layers in shown.values():
            _end_edit_sessions(layers)
        try:
            self._written = contents.recorded(folder)
            self._copied = self._copy(shown)
        except (OSError, sqlite3.Error) as error:
            self._delete_copies(list(shown))
            cause = tr("The earlier results cannot be copied to {0} ({1}). Choose another output folder.")
            raise PluginError(cause.format(self._copies.parent, error)) from None
        for name, layers in shown.items():
            for layer in layers:
                _point(layer, self._copies / name)
        self._home_path = self._without_copies  # QGIS does not hold it
        self._path_writer = QgsPathResolver.setPathWriter(self._home_path) if any(shown.values()) else None

    def are_replaced(self) -> bool:
        return self._manifest_stamp() != self._stamp

    def put_back(self) -> list[str]:
        """Returns what the user should know."""
        if self._path_writer:
            QgsPathResolver.removePathWriter(self._path_writer)
        notes, kept = [], []
        noted = contents.recorded(self._folder) if self.are_replaced() else {}  # of a moment ago
        for name, layers in self._layers_on(self._copies, self._copied).items():
            in_copy = contents.checksums(self._copies / name)
            in_folder = noted.get(name) or contents.checksums(self._folder / name)
            left_on_copy = [
                note for layer in layers for note in self._settle(layer, name, in_copy, in_folder)
            ]
            notes += left_on_copy
            if left_on_copy or in_copy not in (in_folder, self._written.get(name)):
                kept.append(name)
        self._delete_copies([name for name in self._copied if name not in kept])
        return [*notes, self._note_on(kept)] if kept else notes

    def _copy(self, shown: dict[str, list[QgsMapLayer]]) -> dict[str, Checksums]:
        """Copy each file that is on the map, or is not known to be as the engine wrote it."""
        copied = {}
        for name, layers in shown.items():
            present = contents.checksums(self._folder / name)
            if layers or present != self._written.get(name):
                contents.copy(self._folder / name, self._copies / name)
                copied[name] = present
        return copied

    def _settle(self, layer: QgsMapLayer, name: str, in_copy: Checksums, in_folder: Checksums) -> list[str]:
        table = options_of(layer.source())["layername"]
        unedited = self._written.get(name, self._copied[name])
        is_edited = _part(in_copy, table) not in (_part(unedited, table), _part(in_folder, table))
        if is_edited or _has_unsaved_edits(layer):
            return [self._leave_on_copy(layer, tr("{0} (edited, {1})"))]
        _end_edit_sessions([layer])
        if _part(in_folder, table):
            _point(layer, self._folder / name)
        elif self._project and loading.belongs_to(layer, self._folder) and looks.is_as_given(layer):
            self._project.removeMapLayer(layer)
        else:
            return [self._leave_on_copy(layer, tr("{0} (earlier run, {1})"))]
        return []

    def _leave_on_copy(self, layer: QgsMapLayer, title: str) -> str:
        loading.disown(layer)
        layer.setName(title.format(layer.name(), self._time))
        node = self._project.layerTreeRoot().findLayer(layer) if self._project else None
        if node is not None and self.are_replaced():
            node.setItemVisibilityChecked(False)  # it would pass for a part of the new results
        return tr("Your work is kept in the layer '{0}', which no run will change.").format(layer.name())

    def _note_on(self, kept: list[str]) -> str:
        names = ", ".join(kept[:_NAMES_LISTED]) + (", …" if len(kept) > _NAMES_LISTED else "")
        if self._written:
            return tr("These earlier results hold your work, and are kept in {0}: {1}.").format(
                self._copies, names
            )
        note = tr(
            "The plugin cannot tell whether the earlier results were edited, so they are kept in {0}: {1}."
        )
        return note.format(self._copies, names)

    def _delete_copies(self, names: list[str]) -> None:
        for name in names:
            for end in ("", *_SIDECARS):
                with suppress(OSError):
                    (self._copies / (name + end)).unlink()
        for emptied in [*sorted(self._copies.rglob("*"), reverse=True), self._copies, self._copies.parent]:
            with suppress(OSError):
                emptied.rmdir()

    def _layers_on(self, folder: Path, names: Iterable[str]) -> dict[str, list[QgsMapLayer]]:
        by_file: dict[Path | None, list[QgsMapLayer]] = {}
        for layer in self._project.mapLayers().values() if self._project else ():
            by_file.setdefault(file_of(layer), []).append(layer)
        return {name: by_file.get((folder / name).resolve(), []) for name in names}

    def _without_copies(self, path: str) -> str:
        """A project that is saved during the run must not name files that are about to go."""
        native = path.replace(str(self._copies), str(self._folder))
        return native.replace(self._copies.as_posix(), self._folder.as_posix())

    def _manifest_stamp(self) -> int | None:
        path = self._folder / contents.MANIFEST
        return path.stat().st_mtime_ns if path.is_file() else None


def _unused(parent: Path, name: str) -> Path:
    paths = (parent / (f"{name} ({number})" if number > 1 else name) for number in count(1))
    return next(path for path in paths if not path.exists())


def _part(checksums: Checksums, table: str) -> str | Checksums | None:
    return checksums.get(table) if table else checksums


def _has_unsaved_edits(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.isModified()


def _end_edit_sessions(layers: list[QgsMapLayer]) -> None:
    for layer in filter(_has_unsaved_edits, layers):
        cause = tr(
            "The layer '{0}' has unsaved edits, and this run would replace its file. Save them, and they "
            "will be kept beside the new results; or discard them, or choose another output folder."
        )
        raise PluginError(cause.format(layer.name()))
    for layer in layers:
        if isinstance(layer, QgsVectorLayer) and layer.isEditable():
            layer.rollBack()


def _point(layer: QgsMapLayer, path: Path) -> None:
    """The layer keeps its id, its style and its filter, and so its place in the tree and in layouts."""
    _, bar, options = layer.source().partition("|")
    layer.setDataSource(f"{path}{bar}{options}", layer.name(), layer.providerType())
    layer.triggerRepaint()
