"""The layers that an output folder holds, each with its title and style."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from ..common import tr
from . import vector_styles as styles
from .fields import PREFIXES, labels, set_aliases
from .raster_styles import scale_of, style_raster, style_relief


class Entry(NamedTuple):
    layer: QgsMapLayer  # new, and in no project
    role: str = ""
    section: str = ""  # the title of its subgroup
    visible: bool = False


def entries(folder: Path, dem: str) -> list[Entry]:
    """From the top of the map down. `dem` is for the relief under the results."""
    sections = {
        tr("Scenarios: change of risk"): _variants(folder / "scenarios"),
        tr("Options: change of risk"): _variants(folder / "options"),
        tr("Rockfall"): _rasters(folder / "rockfall"),
        tr("Avalanche"): _rasters(folder / "avalanche"),
    }
    found = list(_vectors(folder))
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


def _vectors(folder: Path) -> Iterator[Entry]:
    sources, hazards = layer_sources(folder), _hazards(folder)
    hidden = {"corridors", "trajectories", "parcels", *(["release"] if "zones" in sources else [])}
    looks = {
        "buildings": (tr("Buildings: risk"), lambda layer: styles.style_by_risk(layer, hazards)),
        "crossings": (tr("Crossings: risk"), styles.style_by_deaths),
        "roads": (tr("Roads: risk"), lambda layer: styles.style_by_deaths(layer, hazards)),
        "deposits": (tr("Mapped fallen blocks"), lambda layer: styles.style_plain(layer, "#222b33")),
        "barriers": (tr("Barriers"), lambda layer: styles.style_plain(layer, "#222b33", 0.9)),
        "paths": (tr("Avalanche paths"), lambda layer: styles.style_plain(layer, "#08306b", 0.25, "dash")),
        "release": (tr("Release areas"), lambda layer: styles.style_plain(layer, "#08306b", 0.3)),
        "corridors": (tr("Avalanche corridors"), lambda layer: styles.style_plain(layer, "#4292c6", 0.25)),
        "trajectories": (tr("Trajectories"), lambda layer: styles.style_plain(layer, "#8c510a", 0.15)),
        "parcels": (tr("Parcels"), lambda layer: styles.style_plain(layer, "#555f68", 0.12)),
        "weak_lines": (tr("Zone lines that rest on few events"), _style_weak_lines),
        "zones": (tr("Hazard zones"), styles.style_zones),
    }
    for name, (title, style) in looks.items():
        if name in sources:
            layer = _vector(sources[name], title)
            if name in ("buildings", "roads") and (folder / "ranking.csv").is_file():
                style = styles.style_by_risk_class
                layer.setName(tr("Buildings: risk class") if name == "buildings" else tr("Roads: risk class"))
            elif name == "buildings" and _has_only_design_pressures(layer):
                style = styles.style_by_design_pressure
                layer.setName(tr("Buildings: pressure of the design avalanche"))
            style(layer)
            yield Entry(layer, name, visible=name not in hidden)


def _hazards(folder: Path) -> list[str]:
    """Those that the study ran. A field such as av_risk may also have come with the input."""
    try:
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
    except (OSError, ValueError):
        return list(PREFIXES)
    return [hazard for hazard in PREFIXES if summary.get(hazard)]


def _has_only_design_pressures(layer: QgsVectorLayer) -> bool:
    """A design avalanche has no frequency, and so gives no risk."""
    assessed = layer.getFeatures('"risk" IS NOT NULL')
    return layer.fields().lookupField("av_pdesign") >= 0 and next(assessed, None) is None


def _style_weak_lines(layer: QgsVectorLayer) -> None:
    styles.style_plain(layer, "#222b33", 0.25, "dot")


def _vector(source: str, title: str) -> QgsVectorLayer:
    layer = QgsVectorLayer(source, title, "ogr")
    set_aliases(layer, labels())
    return layer


def _variants(folder: Path) -> list[QgsMapLayer]:
    layers = []
    for variant in sorted(folder.glob("*/")):
        if source := layer_sources(variant).get("buildings"):
            layer = _vector(source, variant.name.replace("_", " "))
            styles.style_by_change(layer, _hazards(folder.parent))
            layers.append(layer)
    return layers


def _rasters(folder: Path) -> list[QgsMapLayer]:
    layers = []
    for path in sorted(
        folder.glob("*.tif"), key=lambda path: (path.stem.rstrip("0123456789"), len(path.stem))
    ):
        if scale := scale_of(path.stem):
            layer = QgsRasterLayer(str(path), scale.title, "gdal", QgsRasterLayer.LayerOptions(False))
            style_raster(layer, scale)
            layers.append(layer)
    return layers
