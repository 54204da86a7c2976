"""The look of the hazard zones and of the scenarios' intensities."""

from __future__ import annotations

from qgis.core import QgsFillSymbol, QgsRuleBasedRenderer, QgsVectorLayer

from ..common import tr
from . import palette
from .palette import RESIDUAL, Stripes
from .symbols import Class, add_remark, apply, fill, hatched, hatching

_INTENSITY_CLASSES = ("low", "medium", "high")
_UNASSESSED_ANGLES = {"rockfall": 45, "avalanche": 135}


def no_powder_cloud() -> str:
    return tr("Avalanches: dense flow only, no powder cloud")


def zone_names() -> dict[str, str]:
    """From the lowest up."""
    return {
        "not_assessed": tr("not assessed"),
        "residual": tr("residual hazard"),
        "green": tr("green zone"),
        "yellow": tr("yellow zone"),
        "blue": tr("blue zone"),
        "red": tr("red zone"),
    }


def style_zones(layer: QgsVectorLayer) -> None:
    """In the colours of the rule set, with the higher zone on top where two hazards meet."""
    names = zone_names()
    rows = {(row["hazard"], row["zone"], str(row["colour"])) for row in layer.getFeatures()}
    hazards = {hazard for hazard, _, _ in rows}
    drawn = sorted((list(names).index(row[1]), *row) for row in rows if row[1] in names)
    classes = [
        Class(
            f"{_hazard_name(hazard)}: {names[zone]}",
            f"\"hazard\" = '{hazard}' AND \"zone\" = '{zone}'",
            _zone_symbol(hazard, zone, colour, is_alone=len(hazards) == 1),
        )
        for _, hazard, zone, colour in drawn
    ]
    apply(layer, classes)
    if "avalanche" in hazards:
        add_remark(layer, no_powder_cloud())
    layer.setOpacity(palette.ZONE_OPACITY)


def style_intensities(layer: QgsVectorLayer) -> None:
    """The scenarios lie on top of each other, so each has its own tick, and only the first is on."""
    maps = {(row["hazard"], -int(row["scenario"]), row["unit"]) for row in layer.getFeatures()}
    root = QgsRuleBasedRenderer.Rule(None)
    for hazard, minus_years, unit in sorted(maps):
        rule = _scenario_rule(hazard, -minus_years, unit)
        rule.setActive(not root.children())
        root.appendChild(rule)
    layer.setRenderer(QgsRuleBasedRenderer(root))
    if any(hazard == "avalanche" for hazard, _, _ in maps):
        add_remark(layer, no_powder_cloud())
    layer.setOpacity(palette.ZONE_OPACITY)


def _scenario_rule(hazard: str, years: int, unit: str) -> QgsRuleBasedRenderer.Rule:
    title = tr("{0}, {1} years").format(_hazard_name(hazard), years)
    rule = QgsRuleBasedRenderer.Rule(None, 0, 0, f'"hazard" = \'{hazard}\' AND "scenario" = {years}', title)
    scale = palette.intensities(unit)
    for name, colour, label in zip(_INTENSITY_CLASSES, scale.colours, scale.labels):
        symbol = fill(colour, palette.hazard_mark(hazard).colour, 0.1)
        rule.insertChild(0, QgsRuleBasedRenderer.Rule(symbol, 0, 0, f"\"class\" = '{name}'", label))
    return rule


def _zone_symbol(hazard: str, zone: str, colour: str, is_alone: bool) -> QgsFillSymbol:
    if zone == "not_assessed":
        return hatched(Stripes("#6b757e", _UNASSESSED_ANGLES.get(hazard, 45), 4, 0.12))
    mark = palette.hazard_mark(hazard)
    symbol = fill(RESIDUAL.between if zone == "residual" else colour, mark.colour, 0.25)
    if zone == "residual":
        symbol.appendSymbolLayer(hatching(RESIDUAL))
    if not is_alone:
        symbol.appendSymbolLayer(hatching(mark))
    return symbol


def _hazard_name(hazard: str) -> str:
    return {"rockfall": tr("Rockfall"), "avalanche": tr("Avalanche")}.get(hazard, hazard)
