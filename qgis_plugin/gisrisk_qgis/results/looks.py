"""Tells the title and style that the plugin gave a layer from those that the user has given it."""

from __future__ import annotations

import hashlib
import re
from functools import lru_cache
from xml.etree import ElementTree

from qgis.core import QgsMapLayer, QgsReadWriteContext, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from .fields import labels, set_aliases

_TITLE, _LOOK, _LABELS = "gisrisk/title", "gisrisk/look", "gisrisk/labels"
_RANDOM_KEY = re.compile(r"\{[0-9a-f-]{36}\}")


def note_given(layer: QgsMapLayer, model: QgsMapLayer) -> None:
    layer.setCustomProperty(_TITLE, model.name())
    layer.setCustomProperty(_LOOK, _look(model))
    layer.setCustomProperty(_LABELS, _labels(model))


def is_as_given(layer: QgsMapLayer) -> bool:
    if isinstance(layer, QgsVectorLayer) and layer.subsetString():
        return False
    if _labels(layer) not in ("", layer.customProperty(_LABELS)):
        return False
    given = layer.customProperty(_TITLE), layer.customProperty(_LOOK)
    return given == (layer.name(), _look(layer)) and len(layer.styleManager().styles()) == 1


def follow(layer: QgsMapLayer, model: QgsMapLayer, spare_name: str) -> bool:
    """Take on the model's title and classes. Returns whether the user's style was put by as `spare_name`."""
    is_put_by = False
    if isinstance(layer, QgsVectorLayer):
        set_aliases(layer, labels())
    given, present = layer.customProperty(_LOOK), _look(layer)
    # A style stays while the results call for the same classes. A zone with no class is not drawn.
    if _look(model) not in (given, present):
        is_put_by = present != given and layer.styleManager().addStyleFromLayer(spare_name)
        opacity = layer.opacity()  # a raster's is part of its renderer
        layer.setRenderer(model.renderer().clone())
        layer.setOpacity(opacity)
    if layer.name() == layer.customProperty(_TITLE):
        layer.setName(model.name())
    note_given(layer, model)
    layer.triggerRepaint()
    return is_put_by


def _labels(layer: QgsMapLayer) -> str:
    """What its labels say; empty if it has none."""
    has_labels = isinstance(layer, QgsVectorLayer) and layer.labelsEnabled()
    if not has_labels:
        return ""
    labeling = layer.labeling()
    return labeling.settings().fieldName if labeling.type() == "simple" else labeling.type()


def _look(layer: QgsMapLayer) -> str:
    """A checksum of the layer's symbols and classes."""
    document = QDomDocument()
    root = document.appendChild(document.createElement("look")).toElement()
    if isinstance(layer, QgsVectorLayer):
        root.appendChild(layer.renderer().save(document, QgsReadWriteContext()))
    else:
        layer.renderer().writeXml(document, root)
    return _checksum(_RANDOM_KEY.sub("", document.toString()))


@lru_cache(maxsize=256)
def _checksum(xml: str) -> str:
    """Qt shuffles attributes. Sorting them is slow, and each run brings much the same styles."""
    return hashlib.sha256(ElementTree.canonicalize(xml).encode()).hexdigest()
