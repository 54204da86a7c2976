"""What a study's results say along a line: zones, intensities, and the buildings and roads that it meets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsRasterLayer

from ..common import PluginError, tr
from .answers import Answers, zone_colours
from .panel import moved
from .plot import Values

_ZONE_CODES = ("none", "green", "yellow", "blue", "red", "residual")  # of zones.tif


class Mapped(NamedTuple):
    """One hazard's results, with a value for each point of the line."""

    hazard: str
    title: str
    unit: str
    intensity: Values
    zones: Sequence[str]  # empty if it has none
    zone_colours: dict[str, str]


class Crossing(NamedTuple):
    kind: str
    start_m: float
    end_m: float


def _intensity_maps() -> list[tuple[str, str, str, str]]:
    """Hazard, file, title and unit. Each hazard shows the first that it has."""
    return [
        ("rockfall", "intensity_300", tr("Study: rockfall, 300 years"), "kJ"),
        ("rockfall", "energy_95", tr("Study: rockfall, 95 %"), "kJ"),
        ("avalanche", "intensity_300", tr("Study: avalanches, 300 years"), "kPa"),
        ("avalanche", "pressure_300", tr("Study: avalanches, 300 years"), "kPa"),
        ("avalanche", "pressure", tr("Study: design avalanche"), "kPa"),
    ]


def mapped_along(folder: Path | None, line: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> list[Mapped]:
    """At each of the line's vertices."""
    found: dict[str, Mapped] = {}
    for hazard, name, title, unit in _intensity_maps():
        if folder is None or hazard in found:
            continue
        if intensity := _sampled(folder / hazard / f"{name}.tif", line, crs):
            # A percentile has no value where no block passes, although that ground was assessed.
            for point, blocks in enumerate(_sampled(folder / hazard / "passages.tif", line, crs)):
                if blocks == 0 and name == "energy_95":
                    intensity[point] = 0.0
            codes = _sampled(folder / hazard / "zones.tif", line, crs)
            zones = ["not_assessed" if code is None else _ZONE_CODES[int(code)] for code in codes]
            found[hazard] = Mapped(
                hazard, title, unit, intensity, zones, zone_colours(folder).get(hazard, {})
            )
    return list(found.values())


def crossings(folder: Path | None, line: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> list[Crossing]:
    """With their distances from the line's first vertex."""
    try:
        answers = Answers(folder)
        line = moved(line, crs, answers.crs)
        elements = answers.within(line.boundingBox())
    except PluginError:  # a profile needs no results
        return []
    found = []
    for element in elements:
        for part in element.geometry.intersection(line).asGeometryCollection():
            points = [QgsGeometry.fromPointXY(QgsPointXY(vertex)) for vertex in part.vertices()]
            if places := [line.lineLocatePoint(point) for point in points]:
                found.append(Crossing(element.kind, min(places), max(places)))
    return found


def _sampled(path: Path, line: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> list[float | None]:
    """Empty if there is no such map; None where it has no data."""
    if not path.is_file():
        return []
    layer = QgsRasterLayer(str(path), "", "gdal", QgsRasterLayer.LayerOptions(False))
    if not layer.isValid():
        return []
    samples = (layer.dataProvider().sample(point, 1) for point in moved(line, crs, layer.crs()).asPolyline())
    return [value if is_known and not math.isnan(value) else None for value, is_known in samples]
