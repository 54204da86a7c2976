"""The user's sketches in the layer tree: a group that lies over the results."""

from __future__ import annotations

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsProject

from ..common import tr

_MARK = "gisrisk/sketches"


def add(layer: QgsMapLayer, project: QgsProject) -> None:
    project.addMapLayer(layer, False)
    group = _group(project)
    group.insertLayer(0, layer)
    group.setExpanded(False)  # the view only follows a change
    group.setExpanded(True)


def bring_forward(layer: QgsMapLayer, project: QgsProject) -> None:
    """A layer among the inputs would lie hidden under the results' relief."""
    group, old = _group(project), project.layerTreeRoot().findLayer(layer)
    if group.findLayer(layer) is None:
        group.insertLayer(0, layer).setExpanded(False)
        if old is not None:
            old.parent().removeChildNode(old)
    group.findLayer(layer).setItemVisibilityCheckedParentRecursive(True)
    keep_on_top(project)


def hide(layer: QgsMapLayer, project: QgsProject) -> None:
    if (node := project.layerTreeRoot().findLayer(layer)) is not None:
        node.setItemVisibilityChecked(False)


def keep_on_top(project: QgsProject) -> None:
    root, group = project.layerTreeRoot(), _found(project)
    if group is not None and root.children()[0] is not group:
        root.insertChildNode(0, group.clone())  # first, or its layers would leave the project
        root.removeChildNode(group)


def _found(project: QgsProject) -> QgsLayerTreeGroup | None:
    return next(
        (group for group in project.layerTreeRoot().findGroups() if group.customProperty(_MARK)), None
    )


def _group(project: QgsProject) -> QgsLayerTreeGroup:
    if (group := _found(project)) is None:
        group = project.layerTreeRoot().insertGroup(0, tr("My sketches"))
        group.setCustomProperty(_MARK, "yes")
    return group
