"""An output folder as a group of layers. A layer outlives its run, with all that the user has done to it."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeLayer, QgsLayerTreeNode, QgsMapLayer, QgsProject

from ..common import tr
from ..study.sources import file_of, options_of
from . import looks
from .catalogue import Entry, entries
from .contents import result_files

_FOLDER, _ROLE, _TITLE = (f"gisrisk/{name}" for name in ("folder", "role", "title"))


class Results(NamedTuple):
    folder: Path
    title: str
    dem: str = ""  # for the relief under the results


def show(results: Results, project: QgsProject) -> None:
    """Add the layers that the map lacks, in the folder's group or else at the top of the layer tree."""
    wanted = entries(results.folder, results.dem)
    if not wanted:
        return
    group = _group_of(results, project)
    above, on_map = None, _OnMap(results.folder, project)
    for entry in wanted:
        shown = on_map.layers_for(entry)
        node = project.layerTreeRoot().findLayer(shown[0]) if shown else None
        above = node or _add(entry, results.folder, group, above, project)
    group.removeChildrenGroupWithoutLayers()
    group.setExpanded(False)  # the view only follows a change
    group.setExpanded(True)


def refresh(results: Results, project: QgsProject) -> list[str]:
    """Make the folder's layers fit its new results. Returns what the user should know."""
    if not layers_by_role(results.folder, project):
        return []
    spare_name, restyled = tr("Until {0}").format(datetime.now().isoformat(" ", "seconds")), []
    on_map = _OnMap(results.folder, project)
    for entry in entries(results.folder, results.dem):
        for layer in on_map.layers_for(entry):
            _reopen(layer, entry.layer.source() if entry.role == "relief" else layer.source())
            if looks.follow(layer, entry.layer, spare_name):
                restyled.append(layer.name())
    note = tr("These layers needed new classes: {0}. In each one's menu, Styles > {1} has the earlier style.")
    return [note.format(", ".join(restyled), spare_name)] if restyled else []


def _reopen(layer: QgsMapLayer, source: str) -> None:
    """If the user had deleted the folder, a layer has no file, or still reads the one that is gone."""
    if layer.isValid() and layer.source() == source:
        layer.reload()
    else:
        layer.setDataSource(source, layer.name(), layer.providerType())


def disown(layer: QgsMapLayer) -> None:
    """From now on the layer is the user's, and no run changes it."""
    layer.removeCustomProperty(_FOLDER)


def belongs_to(layer: QgsMapLayer, folder: Path) -> bool:
    return bool(layer.customProperty(_FOLDER) == str(folder))


def is_end_product(layer: QgsMapLayer) -> bool:
    """A result of which no study is made."""
    return bool(layer.customProperty(_FOLDER)) and layer.customProperty(_ROLE) not in ("paths", "release")


def is_result(layer: QgsMapLayer) -> bool:
    """Whether a run wrote it, even if the user has since kept it or has opened the file themselves."""
    if _ROLE in layer.customPropertyKeys():
        return True
    path = file_of(layer)
    return path is not None and any(
        path.relative_to(folder).as_posix() in result_files(folder) for folder in list(path.parents)[:4]
    )


def require(entry: Entry, results: Results, project: QgsProject) -> QgsMapLayer:
    """The folder's layer for this entry, which is added if the map lacks it."""
    if shown := _OnMap(results.folder, project).layers_for(entry):
        return shown[0]
    group = _group_of(results, project, rename=False)
    _add(entry, results.folder, group, next(reversed(group.children()), None), project)
    return entry.layer


def layers_by_role(folder: Path, project: QgsProject) -> dict[str, QgsMapLayer]:
    layers = project.mapLayers().values()
    return {layer.customProperty(_ROLE): layer for layer in layers if belongs_to(layer, folder)}


class _OnMap:
    """The folder's layers. Finding a layer's file is slow, so that is done once for each."""

    def __init__(self, folder: Path, project: QgsProject) -> None:
        own = [layer for layer in project.mapLayers().values() if belongs_to(layer, folder)]
        self._layers = [(layer, _role_of(layer), _data_of(layer)) for layer in own]

    def layers_for(self, entry: Entry) -> list[QgsMapLayer]:
        """There are several if the user has made duplicates. The role tells the buildings' two maps apart."""
        wanted = _data_of(entry.layer)
        return [
            layer
            for layer, role, data in self._layers
            if role == entry.role and (role == "relief" or data == wanted)
        ]


def _role_of(layer: QgsMapLayer) -> str:
    return layer.customProperty(_ROLE) or ""  # QGIS 3.44 restores an empty text as NULL


def _data_of(layer: QgsMapLayer) -> tuple[Path | None, str]:
    return file_of(layer), options_of(layer.source())["layername"]


def _group_of(results: Results, project: QgsProject, rename: bool = True) -> QgsLayerTreeGroup:
    root = project.layerTreeRoot()
    group = next(
        (each for each in _groups(root) if each.customProperty(_FOLDER) == str(results.folder)), None
    )
    if group is None:
        group = root.insertGroup(0, results.title)
        group.setCustomProperty(_FOLDER, str(results.folder))
    elif not rename:
        return group
    elif group.name() == group.customProperty(_TITLE):
        group.setName(results.title)
    group.setCustomProperty(_TITLE, results.title)
    return group


def _groups(parent: QgsLayerTreeGroup) -> Iterator[QgsLayerTreeGroup]:
    for group in parent.findGroups():
        yield group
        yield from _groups(group)


def _add(
    entry: Entry, folder: Path, group: QgsLayerTreeGroup, above: QgsLayerTreeNode | None, project: QgsProject
) -> QgsLayerTreeNode:
    layer, parent = entry.layer, group
    layer.setCustomProperty(_FOLDER, str(folder))
    layer.setCustomProperty(_ROLE, entry.role)
    looks.note_given(layer, layer)
    project.addMapLayer(layer, False)
    if entry.section and (parent := group.findGroup(entry.section)) is None:
        parent = group.insertGroup(_place_under(above, group), entry.section)
        parent.setExpanded(False)
    node = QgsLayerTreeLayer(layer)
    node.setItemVisibilityChecked(entry.visible)
    node.setExpanded(
        entry.role in ("buildings", "zones", "crossings")
    )  # once in the view, it would stay open
    parent.insertChildNode(_place_under(above, parent), node)
    return node


def _place_under(above: QgsLayerTreeNode | None, group: QgsLayerTreeGroup) -> int:
    """The top of the group, if `above` is not in it."""
    while above is not None and above.parent() is not group:
        above = above.parent()
    return 0 if above is None else group.children().index(above) + 1
