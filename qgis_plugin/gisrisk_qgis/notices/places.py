"""Where a notice leads: a control on one of the dock's pages, or a feature on the map."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from qgis.core import QgsExpression, QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QGraphicsDropShadowEffect,
    QGroupBox,
    QScrollArea,
    QTabWidget,
    QWidget,
)

from ..common import tr
from ..results.loading import layers_by_role
from .records import Notice

if TYPE_CHECKING:
    from ..form.editor import StudyEditor

_GLOW, _GLOW_MS = "#f08c00", 2500
_TRAIL_LETTERS = 36  # about a line of the dock
_AROUND_M = 60
_NAMED_ROLES = ("paths", "release")


class Place(NamedTuple):
    """A widget of the editor. Its page, box and label are read off the window, so none needs an entry."""

    widget: QWidget
    editor: QTabWidget

    @property
    def name(self) -> str:
        label = self._label().removeprefix(tr("Or") + " ") or next(
            filter(None, map(self._heading, self._holders())), ""
        )
        return label[:1].upper() + label[1:]

    def text_of(self, value: str) -> str:
        place = self.widget.findData(value) if isinstance(self.widget, QComboBox) else -1
        return self.widget.itemText(place) if place >= 0 else value

    def trail(self) -> str:
        headings = [self._heading(holder) for holder in self._holders()][::-1]
        steps = list(dict.fromkeys(filter(None, [*headings, self.name])))
        return " › ".join(steps if sum(map(len, steps)) <= _TRAIL_LETTERS else [steps[0], steps[-1]])

    def reveal(self) -> None:
        for holder in self._holders():
            if self.editor.indexOf(holder) >= 0:
                self.editor.setCurrentWidget(holder)
            elif hasattr(holder, "heading"):
                holder.heading.setChecked(True)
        for holder in self._holders():  # an unfolded page has its size only after each of these
            QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
            if isinstance(holder, QScrollArea):
                holder.ensureWidgetVisible(self.widget, 0, 60)
        self.widget.setFocus()
        self._glow()

    def _glow(self) -> None:
        glow = QGraphicsDropShadowEffect(self.widget)
        glow.setColor(QColor(_GLOW))
        glow.setOffset(0)
        glow.setBlurRadius(14)
        self.widget.setGraphicsEffect(glow)
        timer = QTimer(glow, singleShot=True)
        timer.timeout.connect(glow.deleteLater)
        timer.start(_GLOW_MS)

    def _holders(self) -> Iterator[QWidget]:
        holder = self.widget
        while holder is not None and holder is not self.editor:
            yield holder
            holder = holder.parentWidget()

    def _heading(self, holder: QWidget) -> str:
        if (page := self.editor.indexOf(holder)) >= 0:
            return self.editor.tabText(page)
        if isinstance(holder, QGroupBox):
            return holder.title()
        return holder.heading.text() if hasattr(holder, "heading") else ""

    def _label(self) -> str:
        for holder in self._holders():
            rows = holder.parentWidget().layout() if holder.parentWidget() else None
            if isinstance(rows, QFormLayout) and (label := rows.labelForField(holder)) is not None:
                return label.text()
        return ""


class Places:
    def __init__(self, editor: StudyEditor) -> None:
        self._editor = editor

    def control(self, key: str) -> Place | None:
        control = self._editor.form.controls.get(key)
        return None if control is None else Place(control.widget, self._editor)

    def nearest(self, key: str) -> Place | None:
        """Its control, or else the first of its table, or the list that holds it."""
        controls = self._editor.form.controls
        inside = [name for name in controls if f"{name}.".startswith(f"{key}.")]
        widget = controls[inside[0]].widget if inside else self._editor._arrays.get(key.split(".")[0])
        return None if widget is None else Place(widget, self._editor)

    def picker_of(self, layer_id: str) -> Place | None:
        for picker in self._editor.layer_pickers():
            if (layer := picker.widget.currentLayer()) is not None and layer.id() == layer_id:
                return Place(picker.widget, self._editor)
        return None


class Feature(NamedTuple):
    layer: QgsVectorLayer
    ids: list[int]

    def show_on(self, canvas: QgsMapCanvas) -> None:
        """It is not selected: a selection would change what "Selected only" runs."""
        request, settings = QgsFeatureRequest().setFilterFids(self.ids), canvas.mapSettings()
        shapes = [row.geometry() for row in self.layer.getFeatures(request) if row.hasGeometry()]
        if not shapes:
            return
        box = shapes[0].boundingBox()
        for shape in shapes:
            box.combineExtentWith(shape.boundingBox())
        box = settings.layerExtentToOutputExtent(self.layer, box).scaled(1.3)
        canvas.setExtent(
            box.buffered(_AROUND_M / (111_000 if settings.destinationCrs().isGeographic() else 1))
        )
        canvas.refresh()
        canvas.flashGeometries(shapes, self.layer.crs(), flashes=4)


def feature_of(notice: Notice, folder: Path | None, project: QgsProject) -> Feature | None:
    """By its id in the user's layer, or else by its name among the results."""
    if not notice.feature:
        return None
    layer = project.mapLayer(notice.layer_id)
    is_id = notice.feature.removeprefix("-").isdecimal()
    if is_id and isinstance(layer, QgsVectorLayer) and layer.getFeature(int(notice.feature)).isValid():
        return Feature(layer, [int(notice.feature)])
    results = layers_by_role(folder, project) if folder else {}
    named = QgsFeatureRequest().setFilterExpression(
        QgsExpression.createFieldEqualityExpression("name", notice.feature)
    )
    for layer in (results[role] for role in _NAMED_ROLES if role in results):
        if ids := [row.id() for row in layer.getFeatures(named)]:
            return Feature(layer, ids)
    return None
