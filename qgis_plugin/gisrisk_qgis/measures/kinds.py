"""The measures that can be drawn: how each looks, and what a new one says."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from qgis.core import QgsSingleSymbolRenderer, QgsSymbol, QgsVectorLayer

from ..common import tr
from ..results.labels import set_labels
from ..results.palette import Stripes
from ..results.symbols import fill, hatching, line
from ..sketches.control import Kind
from ..study import tables


class MeasureKind(NamedTuple):
    sketch: Kind
    shape_key: str  # of an option
    hazard: str | None  # the only one that it acts on
    new: tables.Table  # the sizes that a new one starts from


def measure_kinds() -> dict[str, MeasureKind]:
    def sketch(title: str, hint: str, is_area: bool, colour: str) -> Kind:
        return Kind(title, hint, is_area, colour, partial(_dress, is_area=is_area, colour=colour))

    return {
        "net": MeasureKind(
            sketch(tr("Net"), tr("Click along the net, across the slope."), False, "#111111"),
            "barriers.lines",
            "rockfall",
            {"barriers": {"height_m": 4, "capacity_kj": 2000}},
        ),
        "dam": MeasureKind(
            sketch(tr("Dam"), tr("Click along the crest of the avalanche dam."), False, "#8c510a"),
            "dam.lines",
            "avalanche",
            {"dam": {"height_m": 8}},
        ),
        "bridges": MeasureKind(
            sketch(tr("Snow bridges"), tr("Click around the release area to hold."), True, "#00788c"),
            "snow_bridges",
            "avalanche",
            {},
        ),
        "planting": MeasureKind(
            sketch(tr("Planting"), tr("Click around the ground to plant."), True, "#1b7837"),
            "within",
            None,
            {"replace": {"*": "forest"}, "delay_years": 25},
        ),
        "cut": MeasureKind(
            sketch(tr("Clear-cut"), tr("Click around the forest to fell."), True, "#c65d00"),
            "within",
            None,
            {"replace": {"forest": "grassland"}},
        ),
    }


def symbol_of(is_area: bool, colour: str) -> QgsSymbol:
    """Cased in white, to stand out on zones of any colour."""
    if is_area:
        symbol = fill("255,255,255,110", colour, 0.6)
        symbol.appendSymbolLayer(hatching(Stripes(colour, 45, 2, 0.35)))
    else:
        symbol = line("#ffffff", 2)
        symbol.appendSymbolLayer(line(colour, 1.1).takeSymbolLayer(0))
    return symbol


def _dress(layer: QgsVectorLayer, is_area: bool, colour: str) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(symbol_of(is_area, colour)))
    set_labels(layer, "@layer_name", colour)
