"""The layer in which an expert overrides the model's zones."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer

from ..common import in_thread_of


def is_undrawn(layer: Any) -> bool:
    """Whether it is a sound layer with no features yet."""
    if not (isinstance(layer, QgsVectorLayer) and layer.isValid()):
        return False
    return in_thread_of(layer, lambda: not layer.allFeatureIds())
