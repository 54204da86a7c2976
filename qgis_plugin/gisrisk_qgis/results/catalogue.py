"""The layers that an output folder holds, each with its title and style."""

from __future__ import annotations

import json
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from ..common import tr
from ..study import tables
from . import vector_styles as styles
from .fields import PREFIXES, labels, set_aliases
from .measure_styles import style_after_measure
from .palette import INK, PERIMETER
from .raster_styles import look_of, style_raster, style_relief, style_zone_cells
from .symbols import add_remark
from .zone_styles import no_powder_cloud, style_intensities, style_zones

Style = Callable[[QgsVectorLayer], None]
_SNOW_BLUE = "#08306b"


class Entry(NamedTuple):
    layer: QgsMapLayer  # new, and in no project
    role: str = ""
    section: str = ""  # the title of its subgroup
    visible: bool = False


def entries(folder: Path, dem: str) -> list[Entry]:
    """From the top of the map down. `dem` is for the relief under the results."""
    sections = {
        tr("Scenarios: change of risk"): _variants(folder / "scenarios", styles.style_by_change),
        tr("Rockfall"): _rasters(folder, "rockfall"),
        tr("Avalanche"): _rasters(folder, "avalanche"),
    }
    measures = _variants(folder / "options", style_after_measure)
    for layer in measures:
        layer.setName(tr("With {0}").format(layer.name()))  # its sketch has the plain name
    found = [Entry(layer, section=tr("Risk with each measure")) for layer in measures]
    found += _vectors(folder)
    found += [Entry(layer, section=title) for title, layers in sections.items() for layer in layers]
    if found and dem and (relief := QgsRasterLayer(dem, tr("Relief"), "gdal")).isValid():
        style_relief(relief)
        found.append(Entry(relief, "relief", visible=True))
    return found


def layer_sources(folder: Path) -> dict[str, str]:
    """The vector layers in a folder's GeoPackages, by name."""
    sources = {}
    for path in (folder / f"{stem}.gpkg" for stem in ("release", "paths", "results")):
        if path.is_file():
            with closing(sqlite3.connect(path)) as database:
                for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns"):
                    sources[name] = f"{path}|layername={name}"
    return sources


def summary_of(folder: Path) -> tables.Table:
    """Empty if it cannot be read."""
    try:
        return json.loads((folder / "summary.json").read_text("utf-8"))
    except (OSError, ValueError):
        return {}


def _vectors(folder: Path) -> Iterator[Entry]:
    sources, summary = layer_sources(folder), summary_of(folder)
    hidden = {"corridors", "trajectories", "parcels", "intensity"}
    if "zones" in sources:
        hidden |= {"release", "paths"} if is_two_dimensional(summary) else {"release"}
    for name, (title, style) in _looks(_hazards(summary)).items():
        if name not in sources:
            continue
        layer = _vector(sources[name], title)
        if name in ("buildings", "roads") and (folder / "ranking.csv").is_file():
            style = styles.style_by_risk_class
            layer.setName(tr("Buildings: risk class") if name == "buildings" else tr("Roads: risk class"))
        elif name == "buildings" and _has_only_design_pressures(layer):
            style = _style_design_pressures
            layer.setName(tr("Buildings: pressure of the design avalanche"))
        style(layer)
        yield Entry(layer, name, visible=name not in hidden)
        if name == "buildings" and tables.get(summary, "life.highest_life_risk") is not None:
            yield _risk_to_life(sources[name], summary)


def _looks(hazards: list[str]) -> dict[str, tuple[str, Style]]:
    """The title and style of each layer, from the top down."""

    def plain(colour: str, width: float, dashes: str = "solid") -> Style:
        return partial(styles.style_plain, colour=colour, width=width, dashes=dashes)

    return {
        "buildings": (tr("Buildings: risk"), partial(styles.style_by_risk, hazards=hazards)),
        "crossings": (tr("Crossings: risk"), styles.style_by_deaths),
        "roads": (tr("Roads: risk"), partial(styles.style_by_deaths, hazards=hazards)),
        "deposits": (tr("Mapped fallen blocks"), styles.style_mapped_blocks),
        "barriers": (tr("Barriers"), plain(INK, 0.9)),
        "perimeter": (tr("Perimeter of the zoning"), plain(PERIMETER, 0.5, "dash dot")),
        "corrections": (tr("Corrected by an expert"), plain(INK, 0.4, "dash")),
        "paths": (tr("Avalanche paths"), plain(_SNOW_BLUE, 0.25, "dash")),
        "release": (tr("Release areas"), plain(_SNOW_BLUE, 0.3)),
        "corridors": (tr("Avalanche corridors, with no powder cloud"), plain("#4292c6", 0.25)),
        "trajectories": (tr("Trajectories"), plain("#8c510a", 0.15)),
        "parcels": (tr("Parcels"), plain("#555f68", 0.12)),
        "weak_lines": (tr("Zone lines that rest on few events"), plain(INK, 0.25, "dot")),
        "intensity": (tr("Intensity of the scenarios"), style_intensities),
        "zones": (tr("Hazard zones"), style_zones),
    }


def is_two_dimensional(summary: tables.Table) -> bool:
    """Then the paths are only lines along which runouts were read."""
    return bool(tables.get(summary, "avalanche.model") == "2d")


def _hazards(summary: tables.Table) -> list[str]:
    """Those that the study ran. A field such as av_risk may also have come with the input."""
    return [hazard for hazard in PREFIXES if not summary or summary.get(hazard)]


def _risk_to_life(source: str, summary: tables.Table) -> Entry:
    layer = _vector(source, tr("Buildings: risk to life"))
    styles.style_by_life_risk(layer, _hazards(summary), tables.get(summary, "life.threshold"))
    if summary.get("avalanche"):
        add_remark(layer, no_powder_cloud())
    return Entry(layer, "life")


def _has_only_design_pressures(layer: QgsVectorLayer) -> bool:
    """A design avalanche has no frequency, and so gives no risk."""
    assessed = layer.getFeatures('"risk" IS NOT NULL')
    return layer.fields().lookupField("av_pdesign") >= 0 and next(assessed, None) is None


def _style_design_pressures(layer: QgsVectorLayer) -> None:
    styles.style_by_design_pressure(layer)
    add_remark(layer, no_powder_cloud())


def _vector(source: str, title: str) -> QgsVectorLayer:
    layer = QgsVectorLayer(source, title, "ogr")
    set_aliases(layer, labels())
    return layer


def _variants(folder: Path, style: Callable[[QgsVectorLayer, list[str]], None]) -> list[QgsMapLayer]:
    layers = []
    for variant in sorted(folder.glob("*/")):
        if source := layer_sources(variant).get("buildings"):
            layer = _vector(source, variant.name.replace("_", " "))
            style(layer, _hazards(summary_of(folder.parent)))
            layers.append(layer)
    return layers


def _rasters(folder: Path, hazard: str) -> list[QgsMapLayer]:
    zones = tables.get(summary_of(folder), f"zoning.{hazard}.zones")
    layers = []
    for path in sorted((folder / hazard).glob("*.tif"), key=_by_name_and_number):
        if look := look_of(path.stem, hazard):
            layers.append(_raster(path, look.title, hazard))
            style_raster(layers[-1], look)
        elif path.stem == "zones" and zones:
            layers.append(_raster(path, tr("Zones by cell"), hazard))
            style_zone_cells(layers[-1], {zone["zone"]: zone["colour"] for zone in zones})
    return layers


def _by_name_and_number(path: Path) -> list[Any]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", path.stem)]


def _raster(path: Path, title: str, hazard: str) -> QgsRasterLayer:
    title = tr("{0}, with no powder cloud").format(title) if hazard == "avalanche" else title
    return QgsRasterLayer(str(path), title, "gdal", QgsRasterLayer.LayerOptions(False))
