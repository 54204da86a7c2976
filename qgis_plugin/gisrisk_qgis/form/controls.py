"""Widgets that each stand for a value of a study, and forms made of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from qgis.core import Qgis, QgsMapLayer, QgsMapLayerProxyModel, QgsVectorLayer
from qgis.gui import QgsDoubleSpinBox, QgsFieldComboBox, QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QToolButton,
    QWidget,
)

from ..study import tables

# The filters moved in QGIS 3.34. What `|` makes of the old names is a plain number, which is deprecated.
_FILTER = getattr(Qgis, "LayerFilter", None) or QgsMapLayerProxyModel.Filter
_FILTERS = getattr(Qgis, "LayerFilters", None) or QgsMapLayerProxyModel.Filters
RASTERS, POINTS = _FILTER.RasterLayer, _FILTER.PointLayer
LINES, POLYGONS = _FILTER.LineLayer, _FILTER.PolygonLayer

Finder = Callable[[str], Any]  # from a name in a study file to a layer of the project, or None


class Control:
    """`value` is None where the engine's default applies. `show` shows a value as well as it can."""

    widget: QWidget

    def value(self) -> Any:
        raise NotImplementedError

    def show(self, value: Any) -> None:
        raise NotImplementedError


class _WheelGuard(QObject):
    """Scrolling a page must not change the values that pass under the pointer."""

    def __init__(self, widget: QWidget) -> None:
        super().__init__(widget)
        widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        widget.installEventFilter(self)

    def eventFilter(self, widget: QWidget, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel and not widget.hasFocus():
            event.ignore()
            return True
        return False


def narrow(combo: QComboBox) -> QComboBox:
    """A long name must not widen the dock."""
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(6)
    _WheelGuard(combo)
    return combo


class Layer(Control):
    def __init__(self, filters: Any, blank: str = "") -> None:
        self.widget = narrow(QgsMapLayerComboBox())
        self.widget.setFilters(_FILTERS(filters))
        self.widget.setExcludedProviders(["wms", "arcgismapserver"])
        self.widget.setAllowEmptyLayer(True, blank)
        self.show(None)
        # Qt would move on to the next layer, and the next run would take that one unnoticed.
        self.widget.model().rowsAboutToBeRemoved.connect(self._blank_if_removed)

    def value(self) -> QgsMapLayer | None:
        return self.widget.currentLayer()

    def show(self, value: Any) -> None:
        self.widget.setLayer(value if isinstance(value, QgsMapLayer) else None)
        if value is None or self.widget.currentLayer() is not value:
            self.widget.setCurrentIndex(0)

    def _blank_if_removed(self, _: Any, first: int, last: int) -> None:
        if first <= self.widget.currentIndex() <= last:
            self.widget.setCurrentIndex(0)


class Field(Control):
    def __init__(self, layer: Layer) -> None:
        self.widget = narrow(QgsFieldComboBox())
        self.widget.setAllowEmptyFieldName(True)
        layer.widget.layerChanged.connect(self._follow)
        self._follow(layer.value())

    def value(self) -> str | None:
        return self.widget.currentField() or None

    def show(self, value: Any) -> None:
        self.widget.setField(value or "")

    def _follow(self, layer: QgsMapLayer | None) -> None:
        self.widget.setLayer(layer if isinstance(layer, QgsVectorLayer) else None)
        self.widget.setEnabled(isinstance(layer, QgsVectorLayer))
        self.widget.setField("")


class Number(Control):
    """With `default`, that value is shown for None; otherwise the text `blank` is."""

    def __init__(
        self,
        limits: tuple[float, float],
        decimals: int = 0,
        suffix: str = "",
        default: float | None = None,
        blank: str = "",
    ) -> None:
        self.widget = QgsDoubleSpinBox()
        self.widget.setDecimals(decimals)
        self.widget.setSuffix(suffix and f" {suffix}")
        self.widget.setMinimumWidth(60)
        _WheelGuard(self.widget)
        self._unset = limits[0] - 10**-decimals if default is None else default
        self.widget.setRange(min(limits[0], self._unset), limits[1])
        self.widget.setClearValue(self._unset)
        if default is None:
            self.widget.setSpecialValueText(blank or " ")
        self.show(None)

    def number(self) -> float:
        return self.widget.value() if self.widget.decimals() else round(self.widget.value())

    def value(self) -> float | None:
        return None if abs(self.widget.value() - self._unset) < 1e-9 else self.number()

    def show(self, value: Any) -> None:
        self.widget.setValue(value if isinstance(value, (int, float)) else self._unset)


class Share(Number):
    """A share, shown in per cent."""

    def value(self) -> float | None:
        return None if super().value() is None else round(self.number() / 100, 6)

    def show(self, value: Any) -> None:
        super().show(100 * value if isinstance(value, float) else None)


class Span(Control):
    """A range, or one number if both ends are the same."""

    def __init__(self, low: Number, word: str, high: Number) -> None:
        self._ends = low, high
        self.widget = row(low.widget, QLabel(word), high.widget)

    def value(self) -> Any:
        low, high = (end.number() for end in self._ends)
        return None if all(end.value() is None for end in self._ends) else low if low == high else [low, high]

    def show(self, value: Any) -> None:
        for end, number in zip(self._ends, value if isinstance(value, list) else [value, value]):
            end.show(number)


class Choice(Control):
    """`default` is the engine's, if that is not the first option."""

    def __init__(self, options: Mapping[Any, str], default: Any = None) -> None:
        self.widget = narrow(QComboBox())
        for value, text in options.items():
            self.widget.addItem(text, value)
        self._default = 0 if default is None else list(options).index(default)

    def value(self) -> Any:
        return None if self.widget.currentIndex() == self._default else self.widget.currentData()

    def show(self, value: Any) -> None:
        place = -1 if value is None else self.widget.findData(value)
        self.widget.setCurrentIndex(self._default if place < 0 else place)


class Switch(Control):
    """Ticked, it stands for the value that it was given, or else for `usual`."""

    def __init__(self, text: str, usual: Any = True) -> None:
        self.widget, self._usual, self._value = QCheckBox(text), usual, usual

    def value(self) -> Any:
        return self._value if self.widget.isChecked() else None

    def show(self, value: Any) -> None:
        self._value = value or self._usual
        self.widget.setChecked(bool(value))


class Text(Control):
    def __init__(self) -> None:
        self.widget = QLineEdit()

    def value(self) -> str | None:
        return self.widget.text().strip() or None

    def show(self, value: Any) -> None:
        self.widget.setText(value or "")
        self.widget.setCursorPosition(0)


class File(Control):
    def __init__(self) -> None:
        self.widget = QgsFileWidget()

    def value(self) -> str | None:
        return self.widget.filePath() or None

    def show(self, value: Any) -> None:
        self.widget.setFilePath(value or "")


def row(*widgets: QWidget) -> QWidget:
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, 0 if _keeps_its_width(widget) else 1)
    return holder


def _keeps_its_width(widget: QWidget) -> bool:
    is_icon = (
        isinstance(widget, QToolButton) and widget.toolButtonStyle() == Qt.ToolButtonStyle.ToolButtonIconOnly
    )
    return is_icon or isinstance(widget, QLabel)


def form_rows(parent: QWidget) -> QFormLayout:
    layout = QFormLayout(parent)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)  # not so on macOS
    layout.setVerticalSpacing(3)
    return layout


class Form:
    """Controls by dotted key. What a loaded study holds beyond them is kept in `rest`, and given back."""

    def __init__(self) -> None:
        self.controls: dict[str, Control] = {}
        self.rest: tables.Table = {}

    def add(self, layout: QFormLayout, key: str, label: str, control: Any, tip: str = "") -> Any:
        self.controls[key] = control
        control.widget.setToolTip(tip)
        layout.addRow(label, control.widget)
        return control

    def load(self, study: tables.Table, find: Finder) -> None:
        self.rest = tables.copied(study)
        for key, control in self.controls.items():
            value = tables.get(study, key)
            if isinstance(control, Layer) and isinstance(value, str):
                value = find(value) or value
            control.show(value)
            if _same(control.value(), value):
                tables.put(self.rest, key, None)
            else:  # shown in part, it would be changed without a word
                control.show(None)

    def collect(self) -> tables.Table:
        """A control that is set comes before the same key in `rest`."""
        study = tables.copied(self.rest)
        for key, control in self.controls.items():
            if control.value() is not None:
                tables.put(study, key, control.value())
        return study


def _same(shown: Any, value: Any) -> bool:
    return shown is value or (not isinstance(shown, QgsMapLayer) and shown == value)
