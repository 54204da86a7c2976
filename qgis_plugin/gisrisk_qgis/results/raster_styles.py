"""Fixed classes, so that two runs can be compared by eye. The ramps stay ordered under colour blindness."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsHillshadeRenderer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ..common import tr

# Samples of magma and viridis, from light to dark.
HEAT = ("#fcec9f", "#feb078", "#f1605d", "#b73779", "#721f81", "#2c115f")
COLD = ("#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154")


class Scale(NamedTuple):
    title: str
    limits: Sequence[float]  # between the classes; 0 and less is left clear
    unit: str
    colours: Sequence[str]


def scale_of(name: str) -> Scale | None:
    """The look of the output raster with that file stem."""
    rates, counts = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1), (1, 10, 100, 1000, 10_000)
    energies, year = (30, 300, 1000, 3000, 10_000), tr("a year")
    if name.startswith("pressure_"):
        title = tr("Pressure at {0} years (kPa)").format(name.removeprefix("pressure_"))
        return Scale(title, (1, 3, 10, 30, 100), "kPa", COLD)
    return {
        "frequency": Scale(tr("Frequency (events a year)"), rates, year, COLD),
        "energy_95": Scale(tr("Energy, 95th percentile (kJ)"), energies, "kJ", HEAT),
        "energy_mean": Scale(tr("Mean energy (kJ)"), energies, "kJ", HEAT),
        "height_95": Scale(tr("Passing height, 95th percentile (m)"), (1, 2, 4, 8, 16), "m", COLD),
        "passages": Scale(tr("Passages (simulated blocks)"), counts, "", COLD),
        "deposits": Scale(tr("Deposits (simulated blocks)"), counts, "", COLD),
        "energy_line": Scale(tr("Energy-line angle (°)"), (27, 30, 33, 36, 40), "°", HEAT),
        "source_risk": Scale(
            tr("Risk from each source (m² a year)"), (1e-7, 1e-6, 1e-5, 1e-4, 1e-3), tr("m² a year"), HEAT
        ),
        "pressure": Scale(tr("Pressure (kPa)"), (1, 3, 10, 30, 100), "kPa", COLD),
        "velocity": Scale(tr("Velocity (m/s)"), (2, 5, 10, 20, 30), "m/s", COLD),
        "depth": Scale(tr("Flow depth (m)"), (0.25, 0.5, 1, 2, 4), "m", COLD),
        "release": Scale(tr("Release cells"), (), "", HEAT[-2:]),
    }.get(name)


def class_labels(limits: Sequence[float], unit: str) -> list[str]:
    texts = [f"{limit:.10f}".rstrip("0").rstrip(".") for limit in limits]
    between = [f"{low} – {high}" for low, high in zip(texts, texts[1:])]
    return [f"{text} {unit}".strip() for text in [f"≤ {texts[0]}", *between, f"> {texts[-1]}"]]


def style_raster(layer: QgsRasterLayer, scale: Scale) -> None:
    labels = class_labels(scale.limits, scale.unit) if scale.limits else [scale.title]
    items = [QgsColorRampShader.ColorRampItem(0, QColor(0, 0, 0, 0), "0")]
    for limit, colour, label in zip([*scale.limits, math.inf], scale.colours, labels):
        items.append(QgsColorRampShader.ColorRampItem(limit, QColor(colour), label))
    highest = max(scale.limits, default=1)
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
    layer.setRenderer(renderer)


def style_relief(layer: QgsRasterLayer) -> None:
    """A pale hillshade, on which colours stay true."""
    layer.setRenderer(QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45))
    layer.brightnessFilter().setBrightness(73)
    layer.brightnessFilter().setContrast(-35)
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    layer.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())
