"""An output folder as a group of styled layers."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..common import tr
from . import vector_styles as styles
from .fields import labels, set_aliases
from .raster_styles import scale_of, style_raster, style_relief

_FOLDER, _ROLE, _TITLE, _DEM = (f"gisrisk/{name}" for name in ("folder", "role", "title", "dem"))


class Results(NamedTuple):
    folder: Path
    title: str
    dem: str = ""  # for the relief under the results


def show(results: Results, project: QgsProject) -> QgsLayerTreeGroup | None:
    """At the top of the layer tree. Nothing is added for a folder that holds no map."""
    release(results.folder, project)
    group = project.layerTreeRoot().insertGroup(0, results.title)
    for key, value in {_FOLDER: str(results.folder), _TITLE: results.title, _DEM: results.dem}.items():
        group.setCustomProperty(key, value)

    def add(layer: QgsMapLayer, parent: QgsLayerTreeGroup, visible: bool, role: str = "") -> None:
        layer.setCustomProperty(_FOLDER, str(results.folder))
        layer.setCustomProperty(_ROLE, role)
        project.addMapLayer(layer, False)
        node = parent.addLayer(layer)
        node.setItemVisibilityChecked(visible)
        node.setExpanded(role in ("buildings", "zones", "crossings"))

    for role, layer, visible in _vectors(results.folder):
        add(layer, group, visible, role)
    sections = {
        tr("Scenarios: change of risk"): _variants(results.folder / "scenarios"),
        tr("Options: change of risk"): _variants(results.folder / "options"),
        tr("Rockfall"): _rasters(results.folder / "rockfall"),
        tr("Avalanche"): _rasters(results.folder / "avalanche"),
    }
    for title, layers in sections.items():
        if layers:
            section = group.addGroup(title)
            section.setExpanded(False)
            for layer in layers:
                add(layer, section, visible=False)
    if not group.children():
        project.layerTreeRoot().removeChildNode(group)
        return None
    if results.dem and (relief := QgsRasterLayer(results.dem, tr("Relief"), "gdal")).isValid():
        style_relief(relief)
        add(relief, group, visible=True, role="relief")
    group.setExpanded(False)  # the view only follows a change
    group.setExpanded(True)
    return group


def release(folder: Path, project: QgsProject) -> Results | None:
    """Remove a folder's layers, since the engine cannot replace open files. Returns what was shown."""
    shown = None
    project.removeMapLayers(
        [layer.id() for layer in project.mapLayers().values() if belongs_to(layer, folder)]
    )
    for group in _groups(project.layerTreeRoot()):
        if group.customProperty(_FOLDER) == str(folder):
            shown = Results(folder, group.customProperty(_TITLE), group.customProperty(_DEM) or "")
            if group.findLayers():  # the user has moved layers of their own in here
                group.removeCustomProperty(_FOLDER)
                group.removeChildrenGroupWithoutLayers()
            else:
                group.parent().removeChildNode(group)
            break
    return shown


def belongs_to(layer: QgsMapLayer, folder: Path) -> bool:
    return bool(layer.customProperty(_FOLDER) == str(folder))


def is_end_product(layer: QgsMapLayer) -> bool:
    """A result of which no study is made."""
    return bool(layer.customProperty(_FOLDER)) and layer.customProperty(_ROLE) not in ("paths", "release")


def layers_by_role(folder: Path, project: QgsProject) -> dict[str, QgsMapLayer]:
    layers = project.mapLayers().values()
    return {layer.customProperty(_ROLE): layer for layer in layers if belongs_to(layer, folder)}


def layer_sources(folder: Path) -> dict[str, str]:
    """The vector layers in a folder's GeoPackages, by name."""
    sources = {}
    for path in (folder / f"{stem}.gpkg" for stem in ("release", "paths", "results")):
        if path.is_file():
            with closing(sqlite3.connect(path)) as database:
                for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns"):
                    sources[name] = f"{path}|layername={name}"
    return sources


def _groups(parent: QgsLayerTreeGroup) -> Iterator[QgsLayerTreeGroup]:
    for group in parent.findGroups():
        yield group
        yield from _groups(group)


def _vectors(folder: Path) -> Iterator[tuple[str, QgsVectorLayer, bool]]:
    """From the top of the map down, each with whether it starts visible."""
    sources = layer_sources(folder)
    hidden = {"corridors", "trajectories", "parcels", *(["release"] if "zones" in sources else [])}
    looks = {
        "buildings": (tr("Buildings: risk"), styles.style_by_risk),
        "crossings": (tr("Crossings: risk"), styles.style_by_deaths),
        "roads": (tr("Roads: risk"), styles.style_by_deaths),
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
            yield name, layer, name not in hidden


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
            styles.style_by_change(layer)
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
