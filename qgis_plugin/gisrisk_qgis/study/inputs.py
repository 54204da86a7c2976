"""Turns the layers among a command's settings into files that the engine can read."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsMapLayer,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)

from ..common import PluginError, Watcher, in_thread_of, tr
from ..notices.copies import FOLDER, Copies, Original
from ..results.loading import belongs_to
from .snapshot import Selection, Snapshot
from .sources import raster_file
from .tables import Table, mapped, to_toml


class Inputs:
    """Call `capture` before the work starts, and `write` in the background."""

    def __init__(self, output_folder: Path) -> None:
        self.output_folder = output_folder
        self.folder = output_folder / FOLDER
        self.copies = Copies({})
        self._named: set[Path] = set()

    def capture(self, value: Any, extent: QgsRectangle | None = None, without: Collection[str] = ()) -> Any:
        """A raster becomes its file's name, and a vector layer a `Snapshot`. Anything else stays."""
        layer, ids = (value.layer, value.ids) if isinstance(value, Selection) else (value, None)
        if not isinstance(layer, QgsMapLayer):
            return value
        if not layer.isValid():
            raise PluginError(tr("The layer '{0}' has lost its data source.").format(layer.name()))
        if belongs_to(layer, self.output_folder):
            raise PluginError(
                tr("The layer '{0}' is a result that this run would replace. Choose another folder.").format(
                    layer.name()
                )
            )
        if isinstance(layer, QgsRasterLayer):
            return raster_file(layer)
        if not isinstance(layer, QgsVectorLayer):
            raise PluginError(tr("'{0}' is neither a raster nor a vector layer.").format(layer.name()))
        return in_thread_of(layer, lambda: Snapshot(layer, ids, extent, without))

    def write(self, settings: Any, watcher: Watcher) -> Any:
        """`settings`, with a file's name in place of each snapshot."""

        def written(value: Any) -> Any:
            if not isinstance(value, Snapshot):
                self._named.add(Path(str(value).partition("|")[0]))
                return value
            watcher.progress(tr("Copying the layer '{0}'").format(value.name), 0)
            path = value.write(self.folder, watcher)
            self.copies.originals[path.name] = Original(value.name, value.layer_id)
            return str(path)

        return self._guarded(lambda: mapped(settings, written))

    def write_study(self, study: Table, watcher: Watcher) -> Path:
        text, path = to_toml(self.write(study, watcher)), self.folder / "study.toml"
        self._guarded(lambda: self.folder.mkdir(parents=True, exist_ok=True))
        self._guarded(lambda: path.write_text(text, "utf-8"))
        return path

    def _guarded(self, work: Callable[[], Any]) -> Any:
        try:
            return work()
        except OSError as error:
            cause = tr("{0} cannot be written to ({1}). Choose another output folder.")
            raise PluginError(cause.format(self.output_folder, error.strerror)) from None

    def reworded(self, message: str) -> str:
        return self.copies.reworded(message)

    def remove_stale(self, on_map: Collection[Path | None]) -> None:
        """Remove the copies that earlier runs left."""
        in_use = {*(self.folder / name for name in self.copies.originals), *self._named, *on_map}
        for path in self.folder.glob("*-" + 10 * "[0-9a-f]" + ".gpkg"):
            if path not in in_use:
                with suppress(OSError):
                    path.unlink()


def surroundings(dem: Any, layer: Any) -> QgsRectangle | None:
    """The DEM's extent with a margin, in the layer's coordinates; None where that is not known."""
    if not (isinstance(dem, QgsRasterLayer) and isinstance(layer, QgsMapLayer)):
        return None
    if not (dem.crs().isValid() and layer.crs().isValid()):
        return None
    transform = QgsCoordinateTransform(dem.crs(), layer.crs(), QgsCoordinateTransformContext())
    try:
        extent = transform.transformBoundingBox(dem.extent())
    except QgsCsException:
        return None
    return extent.buffered(0.2 * max(extent.width(), extent.height()))
