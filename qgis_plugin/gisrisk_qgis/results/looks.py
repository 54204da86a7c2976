"""Tells the title and style that the plugin gave a layer from those that the user has given it."""

from __future__ import annotations

import hashlib
import re
from datetime import datetime
from xml.etree import ElementTree

from qgis.core import QgsMapLayer, QgsReadWriteContext, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ..common import tr
from .fields import labels, set_aliases

_TITLE, _LOOK = "gisrisk/title", "gisrisk/look"
_RANDOM_KEY = re.compile(r"\{[0-9a-f-]{36}\}")


def note_given(layer: QgsMapLayer, model: QgsMapLayer) -> None:
    layer.setCustomProperty(_TITLE, model.name())
    layer.setCustomProperty(_LOOK, _look(model))


def is_as_given(layer: QgsMapLayer) -> bool:
    if isinstance(layer, QgsVectorLayer) and (layer.labelsEnabled() or layer.subsetString()):
        return False
    given = layer.customProperty(_TITLE), layer.customProperty(_LOOK)
    return given == (layer.name(), _look(layer)) and len(layer.styleManager().styles()) == 1


def follow(layer: QgsMapLayer, model: QgsMapLayer) -> list[str]:
    """Take on the model's classes where the results call for others: a zone with no class is not drawn."""
    notes = []
    given, present = layer.customProperty(_LOOK), _look(layer)
    if _look(model) not in (given, present):
        if present != given:
            notes.append(_put_style_by(layer))
        layer.setRenderer(model.renderer().clone())
    if layer.name() == layer.customProperty(_TITLE):
        layer.setName(model.name())
    if isinstance(layer, QgsVectorLayer):
        set_aliases(layer, labels())
    note_given(layer, model)
    layer.triggerRepaint()
    return notes


def _put_style_by(layer: QgsMapLayer) -> str:
    name = tr("Until {0}").format(datetime.now().isoformat(" ", "seconds"))
    layer.styleManager().addStyleFromLayer(name)
    note = tr(
        "The new results of '{0}' need other classes. Its earlier style is under Styles > {1} in its menu."
    )
    return note.format(layer.name(), name)


def _look(layer: QgsMapLayer) -> str:
    """A checksum of the layer's symbols and classes."""
    document = QDomDocument()
    root = document.appendChild(document.createElement("look")).toElement()
    if isinstance(layer, QgsVectorLayer):
        root.appendChild(layer.renderer().save(document, QgsReadWriteContext()))
    else:
        layer.renderer().writeXml(document, root)
    text = ElementTree.canonicalize(_RANDOM_KEY.sub("", document.toString()))  # Qt shuffles attributes
    return hashlib.sha256(text.encode()).hexdigest()
