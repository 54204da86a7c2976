"""Labels on the map, and numbers as a reader wants them."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsPalLayerSettings,
    QgsProperty,
    QgsSimpleLineCallout,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..common import tr

_PLAIN_DIGITS_FROM = 0.001
_LEADER_MM = 6
_DIGITS, _RAISED_DIGITS = "-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


def set_labels(
    layer: QgsVectorLayer, expression: str, colour: str, least_mm: float = 0, priority: str = ""
) -> None:
    """A feature that is smaller than `least_mm` on the map gets none.

    With an expression for its `priority`, from 0 to 10, a label stands beside its feature, on a leader line.
    """
    text, settings = QgsTextFormat(), QgsPalLayerSettings()
    text.setSize(8)
    text.setColor(QColor(colour))
    halo = text.buffer()
    halo.setEnabled(True)
    halo.setSize(0.8)
    text.setBuffer(halo)
    settings.setFormat(text)
    settings.fieldName, settings.isExpression = expression, True
    is_line = layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry
    places = QgsPalLayerSettings.Placement
    settings.placement = places.Line if is_line else places.AroundPoint if priority else places.Horizontal
    settings.dist = _LEADER_MM if priority else 1.5
    if priority:
        properties = settings.dataDefinedProperties()
        properties.setProperty(QgsPalLayerSettings.Property.Priority, QgsProperty.fromExpression(priority))
        settings.setDataDefinedProperties(properties)
        leader = QgsSimpleLineCallout()
        leader.setEnabled(True)
        leader.setAnchorPoint(QgsSimpleLineCallout.AnchorPoint.Centroid)
        settings.setCallout(leader)
    settings.centroidInside = True
    settings.thinningSettings().setMinimumFeatureSize(least_mm)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def quoted(text: str) -> str:
    """As a literal of an expression."""
    return "'" + text.replace("\\", "\\\\").replace("'", "''").replace("\n", "\\n") + "'"


def rounded(expression: str) -> str:
    """An expression for the number's text, with two significant digits; NULL for NULL."""
    places = "1 - floor(log10(@n))"
    text = f"format_number(round(@n, {places}), max(0, {places}))"
    return f"with_variable('n', {expression}, if(@n = 0, '0', {text}))"


def figure(value: float | None, digits: int = 2) -> str:
    if value is None:
        return tr("not known")
    size = abs(float(f"{value:.{digits}g}"))
    if size >= 10 ** (digits - 1):
        text = f"{size:,.0f}"
    elif size >= _PLAIN_DIGITS_FROM or size == 0:
        text = f"{size:g}"
    else:
        mantissa, power = f"{size:.{digits - 1}e}".split("e")
        text = f"{mantissa}×10{str(int(power)).translate(str.maketrans(_DIGITS, _RAISED_DIGITS))}"
    return "−" * (value < 0) + text


def signed(value: float | None, digits: int = 2) -> str:
    return "+" * (value is not None and value > 0) + figure(value, digits)


def estimate(value: float, interval: Sequence[float] | None) -> str:
    """With its 95 % interval, and to the digits that this allows, as the report has it."""
    if not interval or interval[0] == interval[1]:
        return figure(value, 3)
    width = 1 - interval[0] / interval[1]
    digits = 1 if width > 0.75 else 2 if width > 0.1 else 3
    return tr("{0} ({1} to {2})").format(*(figure(each, digits) for each in (value, *interval)))
