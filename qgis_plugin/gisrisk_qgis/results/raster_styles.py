"""The title and the look of each output raster."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsHillshadeRenderer,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ..common import tr
from .palette import (
    COLD,
    HEAT,
    UNKNOWN,
    ZONE_OPACITY,
    Scale,
    frequencies,
    intensities,
    scale,
    shared,
)
from .zone_styles import zone_names

_ZONE_CODES = {"green": 1, "yellow": 2, "blue": 3, "red": 4, "residual": 5}
_INTENSITY_UNITS = {"rockfall": "kJ", "avalanche": "kPa"}
# QGIS puts a value on a limit in the class below. The margin also covers the rounding of a 32-bit cell.
_JUST_UNDER = 1 - 1e-7
_VEIL_ALPHA = 150


class Look(NamedTuple):
    title: str
    scale: Scale
    veils_gaps: bool = False  # where no data means that the ground was not assessed


def look_of(stem: str, hazard: str) -> Look | None:
    """For the raster with that file stem in the hazard's folder."""
    if numbered := re.fullmatch(r"([a-z]+)_(\d+(?:[_.]\d+)?)", stem):
        return _numbered_look(numbered[1], numbered[2].replace("_", "."), hazard)
    return {
        "frequency": Look(tr("Frequency (events a year)"), frequencies()),
        "reach_probability": Look(tr("Reach probability"), shared("probability")),
        "energy_mean": Look(tr("Mean energy (kJ)"), shared("energy", "kJ")),
        "passages": Look(tr("Passages (simulated blocks)"), shared("count")),
        "deposits": Look(tr("Deposits (simulated blocks)"), shared("count")),
        "energy_line": Look(tr("Energy-line angle (°)"), scale((27, 30, 33, 36, 40), HEAT, "°")),
        "source_risk": Look(tr("Risk from each source (m² a year)"), shared("source_risk", tr("m² a year"))),
        "pressure": Look(tr("Pressure (kPa)"), shared("pressure", "kPa")),
        "velocity": Look(tr("Velocity (m/s)"), scale((2, 5, 10, 20, 30), COLD, "m/s")),
        "depth": Look(tr("Flow depth (m)"), scale((0.25, 0.5, 1, 2, 4), COLD, "m")),
        "release": Look(tr("Release cells"), Scale((), HEAT[-2:-1], [tr("Release cells")])),
    }.get(stem)


def _numbered_look(kind: str, number: str, hazard: str) -> Look | None:
    """The number is a return period or a percentile."""
    unit, heights = _INTENSITY_UNITS[hazard], scale((1, 2, 4, 8, 16), COLD, "m")
    look = {
        "intensity": Look(tr("Intensity of the {0}-year scenario ({1})"), intensities(unit), veils_gaps=True),
        "pressure": Look(tr("Pressure at {0} years (kPa)"), shared("pressure", "kPa")),
        "energy": Look(tr("Energy, percentile {0} (kJ)"), shared("energy", "kJ")),
        "height": Look(tr("Passing height, percentile {0} (m)"), heights),
    }.get(kind)
    return look and look._replace(title=look.title.format(number, unit))


def style_zone_cells(layer: QgsRasterLayer, colours: Mapping[str, str]) -> None:
    """`colours` are the rule set's, by zone. A cell cannot be striped, so residual hazard is plain."""
    names = zone_names()
    classes = [
        QgsPalettedRasterRenderer.Class(code, QColor(colours[zone]), names[zone])
        for zone, code in _ZONE_CODES.items()
        if zone in colours
    ]
    renderer = QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes)
    renderer.setNodataColor(_veil())
    renderer.setOpacity(ZONE_OPACITY)
    layer.setRenderer(renderer)


def _veil() -> QColor:
    colour = QColor(UNKNOWN)
    colour.setAlpha(_VEIL_ALPHA)
    return colour


def style_raster(layer: QgsRasterLayer, look: Look) -> None:
    limits, colours, labels = look.scale
    items = [QgsColorRampShader.ColorRampItem(0, QColor(0, 0, 0, 0), "0")]
    for limit, colour, label in zip([*limits, math.inf], colours, labels):
        items.append(QgsColorRampShader.ColorRampItem(limit * _JUST_UNDER, QColor(colour), label))
    highest = max(limits, default=1)
    ramp = QgsColorRampShader(0, highest)
    ramp.setColorRampType(QgsColorRampShader.Type.Discrete)
    ramp.setColorRampItemList(items)
    legend = QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(0)  # or the ramp's ends are lost when the style is saved
    renderer.setClassificationMax(highest)
    renderer.setOpacity(0.75)
    if look.veils_gaps:
        renderer.setNodataColor(_veil())
    layer.setRenderer(renderer)


def style_relief(layer: QgsRasterLayer) -> None:
    """A pale hillshade, on which colours stay true."""
    layer.setRenderer(QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45))
    layer.brightnessFilter().setBrightness(73)
    layer.brightnessFilter().setContrast(-35)
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    layer.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())
