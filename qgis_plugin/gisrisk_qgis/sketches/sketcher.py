"""One piece of work on the map at a time: drawing a shape, or editing a layer."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsGeometry,
    QgsMapLayer,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapTool, QgsMapToolIdentifyFeature
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QPushButton, QWidget

from ..common import PluginError, tr
from ..tools.bar import MapTools
from . import files, tree
from .tool import SketchTool


class Sketcher(QObject):
    said = pyqtSignal(str)
    failed = pyqtSignal(PluginError)

    def __init__(self, tools: MapTools, dem: Callable[[], QgsMapLayer | None]) -> None:
        super().__init__()
        self.iface, self.canvas, self.project = tools.iface, tools.canvas, QgsProject.instance()
        self._dem = dem
        self._tool: QgsMapTool | None = None  # ours. Python must hold it, even after it is put down
        self._former_tool: QgsMapTool | None = None
        self._edited: QgsVectorLayer | None = None  # in an edit session of ours
        self._hint: QWidget | None = None
        self.canvas.mapToolSet.connect(self._notice_other_tool)
        tools.closing.connect(self._close)

    def folder(self) -> Path:
        return files.sketch_folder(self.project, self._dem())

    def new_layer(self, title: str, is_area: bool, texts: Sequence[str] = ()) -> QgsVectorLayer:
        """In the DEM's coordinate system, and on the map."""
        dem, path = self._dem(), files.unused_file(self.folder(), title)
        layer = files.new_layer(path, title, is_area, self._map_crs() if dem is None else dem.crs(), texts)
        tree.add(layer, self.project)
        self.said.emit(tr("'{0}' is kept in {1}.").format(title, path))
        return layer

    def draw(self, hint: str, is_area: bool, colour: str, done: Callable[[QgsGeometry], None]) -> None:
        """`done` gets the shape in the map's coordinates."""

        def drawn(shape: QgsGeometry) -> None:
            self.stop()
            self.guarded(lambda: done(QgsGeometry(shape)))

        self.stop()
        tool = SketchTool(self.canvas, is_area, colour)
        tool.drawn.connect(drawn)
        tool.given_up.connect(self.stop)
        self._take_up(tool)
        self._show_hint(f"{hint} {tr('Right-click to finish.')}", tr("Cancel"))

    def add(self, layer: QgsVectorLayer, shape: QgsGeometry, **values: str) -> None:
        """`shape` is in the map's coordinates."""
        placed = QgsGeometry(shape)
        try:
            placed.transform(QgsCoordinateTransform(self._map_crs(), layer.crs(), self.project))
        except QgsCsException:
            cause = tr(
                "The shape lies outside the coordinate system of '{0}'. Zoom to the DEM, and draw there."
            )
            raise PluginError(cause.format(layer.name())) from None
        files.add_shape(layer, placed, values)
        tree.bring_forward(layer, self.project)

    def reshape(self, layer: QgsVectorLayer) -> None:
        """With QGIS's own vertex tool."""
        self._begin(layer, tr("Click a corner, then its new place. The + on an edge adds one."))
        if self.iface:
            self._former_tool = self.canvas.mapTool()
            self.iface.actionVertexToolActiveLayer().trigger()

    def remove_shapes(self, layer: QgsVectorLayer) -> None:
        def remove(feature: QgsFeature) -> None:
            with files.editing(layer, tr("Remove a shape")):
                layer.deleteFeature(feature.id())

        self._begin(layer, tr("Click each shape to remove. Ctrl+Z brings it back."))
        self._pick(layer, remove)

    def edit_values(self, layer: QgsVectorLayer) -> None:
        self._begin(layer, tr("Click a shape to change its values."))
        self._pick(layer, lambda feature: self.iface and self.iface.openFeatureForm(layer, feature))

    def finish(self) -> None:
        """Put the tool down, and save what was edited. Raises `PluginError` if that fails."""
        hint, layer, former = self._hint, self._edited, self._former_tool
        self._hint = self._edited = self._former_tool = None
        if self.iface and hint is not None and not sip.isdeleted(hint):
            self.iface.messageBar().popWidget(hint)
        is_in_use = self._tool is not None and self.canvas.mapTool() is self._tool
        if is_in_use:
            self.canvas.unsetMapTool(self._tool)
        if layer is not None and not sip.isdeleted(layer):
            files.save_edits(layer)
        if former is not None and not sip.isdeleted(former) and (is_in_use or layer is not None):
            self.canvas.setMapTool(former)

    def stop(self) -> None:
        self.guarded(self.finish)

    def guarded(self, work: Callable[[], object]) -> None:
        try:
            work()
        except PluginError as error:
            self.failed.emit(error)

    def bring_into_view(self, layer: QgsVectorLayer) -> None:
        tree.bring_forward(layer, self.project)
        extent = self.canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        if layer.featureCount() and not self.canvas.extent().intersects(extent):
            self._pan_to(extent)

    def point_out(self, layer: QgsVectorLayer, feature: QgsFeature) -> None:
        box = self.canvas.mapSettings().layerExtentToOutputExtent(layer, feature.geometry().boundingBox())
        if not self.canvas.extent().contains(box):
            self._pan_to(box)
        self.canvas.flashGeometries([feature.geometry()], layer.crs())

    def _pan_to(self, box: QgsRectangle) -> None:
        self.canvas.setCenter(box.center())
        self.canvas.refresh()

    def _map_crs(self) -> QgsCoordinateReferenceSystem:
        return self.canvas.mapSettings().destinationCrs()

    def _begin(self, layer: QgsVectorLayer, hint: str) -> None:
        self.finish()
        self.bring_into_view(layer)
        if self.iface:
            self.iface.setActiveLayer(layer)
        self._edited = layer if files.begin_editing(layer) else None
        self._show_hint(hint, tr("Done"))

    def _pick(self, layer: QgsVectorLayer, act: Callable[[QgsFeature], object]) -> None:
        tool = QgsMapToolIdentifyFeature(self.canvas, layer)
        tool.featureIdentified[QgsFeature].connect(lambda feature: self.guarded(lambda: act(feature)))
        layer.willBeDeleted.connect(self.stop)  # the tool would go on reading it
        self._take_up(tool)

    def _take_up(self, tool: QgsMapTool) -> None:
        if self._tool is not None:
            self._tool.deleteLater()
        self._former_tool, self._tool = self.canvas.mapTool(), tool
        self.canvas.setMapTool(tool)
        self.canvas.setFocus()

    def _notice_other_tool(self, new: QgsMapTool | None, old: QgsMapTool | None) -> None:
        """A drawing is given up. An edit session goes on, since QGIS's own tools may serve it."""
        if isinstance(old, SketchTool) and new is not old:
            self.stop()

    def _show_hint(self, text: str, button_text: str) -> None:
        if self.iface:
            bar, button = self.iface.messageBar(), QPushButton(button_text)
            button.clicked.connect(lambda: self.stop())
            self._hint = bar.createMessage(html.escape(text))
            self._hint.layout().addWidget(button)
            bar.pushWidget(self._hint, duration=0)

    def _close(self) -> None:
        self.stop()
        with suppress(TypeError):  # closed before
            self.canvas.mapToolSet.disconnect(self._notice_other_tool)
