"""Fills a new study's blank pickers from the project, and never undoes a choice."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsMapLayer, QgsProject

from ..study.roles import ROLES, best_layer
from .controls import Form


class Guesses:
    """A picker is guessed once at most. Whatever else sets it, even to blank, settles it."""

    def __init__(self, form: Form, project: QgsProject) -> None:
        self._project = project
        self._pickers = {role: form.controls[f"layers.{role}"] for role in ROLES}
        self._open: set[str] = set()
        self._guessed: set[str] = set()
        for role, picker in self._pickers.items():
            picker.widget.activated.connect(partial(self._settle, role))
            picker.widget.layerChanged.connect(partial(self._follow, role))

    def begin(self) -> None:
        self._open, self._guessed = set(ROLES), set()

    def end(self) -> None:
        """A study that was opened or run says what it means, blanks included."""
        self._open, self._guessed = set(), set()

    def is_guess(self, role: str) -> bool:
        return role in self._guessed

    def names(self) -> str:
        layers = [self._pickers[role].value() for role in ROLES if role in self._guessed]
        return ", ".join(layer.name() for layer in layers if layer is not None)

    def fill(self) -> bool:
        """Returns whether it picked any."""
        before = len(self._guessed)
        for role in (role for role in ROLES if role in self._open):
            taken = [picker.value() for picker in self._pickers.values()]
            layers = [layer for layer in self._from_the_top() if not any(layer is each for each in taken)]
            layer = best_layer(role, layers, self._pickers["dem"].value())
            if layer is not None:
                self._pickers[role].show(layer)
                self._guessed.add(role)
        return len(self._guessed) > before

    def _from_the_top(self) -> list[QgsMapLayer]:
        """Those that are ticked come first."""
        nodes = sorted(self._project.layerTreeRoot().findLayers(), key=lambda node: not node.isVisible())
        return [node.layer() for node in nodes if node.layer() is not None]

    def _follow(self, role: str, layer: QgsMapLayer | None) -> None:
        if layer is not None:
            self._settle(role)

    def _settle(self, role: str, *_: object) -> None:
        self._open.discard(role)
        self._guessed.discard(role)
