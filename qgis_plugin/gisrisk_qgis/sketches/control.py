"""A layer picker with the buttons that draw in its layer and edit it."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, NamedTuple

from qgis.core import QgsApplication, QgsGeometry, QgsMapLayer, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtWidgets import QFormLayout, QMenu, QToolButton

from ..common import PluginError, tr
from ..form.controls import LINES, POLYGONS, Form, Layer, row
from ..study.sources import layer_named, name_of
from . import tree
from .sketcher import Sketcher

_AREA, _LINE = QgsWkbTypes.GeometryType.PolygonGeometry, QgsWkbTypes.GeometryType.LineGeometry


class Kind(NamedTuple):
    """What is drawn."""

    title: str
    hint: str
    is_area: bool
    colour: str
    dress: Callable[[QgsVectorLayer], None]  # gives a layer its style, labels and form


class Shape(Layer):
    """A layer that leaves the project is still named by its file, or a planting would spread everywhere."""

    has_values = False  # whether its features have fields to edit
    starts_layers = shows_at_once = True

    def __init__(self, kind: Kind, sketcher: Sketcher, blank: str = "", filters: Any = None) -> None:
        self.kind, self.sketcher, self._blank = kind, sketcher, blank
        self._file: str | None = None
        self.draw_button = _tool_button(
            "/mActionCapturePolygon.svg" if kind.is_area else "/mActionCaptureLine.svg"
        )
        self.edit_button = _tool_button("/mActionToggleEditing.svg")
        super().__init__(filters or (POLYGONS if kind.is_area else LINES), blank)
        self.draw_button.setToolTip(tr("Draw one on the map"))
        self.draw_button.clicked.connect(lambda: self.draw())
        self.edit_button.setToolTip(tr("Edit on the map"))
        self.edit_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.edit_button.setMenu(self._menu())
        self.widget.layerChanged.connect(self._follow)
        self.widget.activated.connect(lambda: self.show(self.widget.currentLayer()))

    def add_to(self, form: Form, rows: QFormLayout, key: str, label: str, tip: str = "") -> Any:
        form.controls[key] = self
        self.widget.setToolTip(tip)
        line = row(self.widget, self.draw_button, self.edit_button)
        line.layout().setSpacing(2)
        rows.addRow(label, line)
        return self

    def value(self) -> Any:
        layer = self.widget.currentLayer()
        return self._file if layer is None else layer

    def show(self, value: Any) -> None:
        super().show(value)
        self._file = value if isinstance(value, str) and value != "auto" else None
        self._follow(self.widget.currentLayer())

    def layer(self) -> QgsVectorLayer | None:
        """One that is only named comes back into the project."""
        if isinstance(name := self.value(), str):
            found = layer_named(name, self.sketcher.project)
            if not isinstance(found, QgsVectorLayer):
                raise PluginError(tr("{0} holds no shapes to edit. Pick another layer.").format(name))
            if self.sketcher.project.mapLayer(found.id()) is None:
                tree.add(found, self.sketcher.project)
                self.kind.dress(found)
            self.show(found)
        layer = self.widget.currentLayer()
        return layer if isinstance(layer, QgsVectorLayer) else None

    def adopt_if_not_among(self, known: Collection[str]) -> None:
        """A layer that an opened study has just brought gets its look. `known` are the others' ids."""
        layer = self.widget.currentLayer()
        if isinstance(layer, QgsVectorLayer) and layer.id() not in known:
            self.kind.dress(layer)
            if self.shows_at_once:
                tree.bring_forward(layer, self.sketcher.project)

    def draw(self) -> None:
        layer = self.widget.currentLayer()
        is_area = layer.geometryType() == _AREA if isinstance(layer, QgsVectorLayer) else self.kind.is_area
        self.sketcher.draw(self.kind.hint, is_area, self.kind.colour, self.take)

    def take(self, shape: QgsGeometry, title: str = "", **values: str) -> None:
        """Add a shape in the map's coordinates, to a new layer if none is picked."""
        if (layer := self.layer()) is None:
            layer = self.sketcher.new_layer(title or self.kind.title, self.kind.is_area, list(values))
            self.kind.dress(layer)
        self.sketcher.add(layer, shape, **values)
        self.show(layer)

    def _menu(self) -> QMenu:
        menu, sketcher = QMenu(self.edit_button), self.sketcher
        entries = [
            ("/mActionFormView.svg", tr("Change a shape's values"), sketcher.edit_values),
            ("/mActionVertexToolActiveLayer.svg", tr("Move corners"), sketcher.reshape),
            ("/mActionDeleteSelectedFeatures.svg", tr("Remove shapes"), sketcher.remove_shapes),
        ]
        for icon, text, work in entries if self.has_values else entries[1:]:
            action = menu.addAction(QgsApplication.getThemeIcon(icon), text)
            action.triggered.connect(lambda _=False, work=work: sketcher.guarded(lambda: work(self.layer())))
        return menu

    def _follow(self, layer: QgsMapLayer | None) -> None:
        if layer is not None:
            self._file = None
            with suppress(PluginError):
                self._file = name_of(layer)
        is_named = layer is None and self._file is not None
        name = str(self._file).replace("\\", "/").rpartition("/")[2].replace("|layername=", ": ")
        self.widget.setAllowEmptyLayer(True, name if is_named else self._blank)
        self.widget.update()
        is_drawable = isinstance(layer, QgsVectorLayer) and layer.geometryType() in (_AREA, _LINE)
        self.draw_button.setEnabled(is_drawable or is_named or (layer is None and self.starts_layers))
        self.edit_button.setEnabled(isinstance(layer, QgsVectorLayer) or is_named)


def _tool_button(icon: str) -> QToolButton:
    button = QToolButton()
    button.setIcon(QgsApplication.getThemeIcon(icon))
    return button
