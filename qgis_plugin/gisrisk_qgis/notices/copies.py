"""The engine names the copies that it reads, and the user knows the layers."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..common import PluginError, tr

FOLDER = "qgis_inputs"
_LIST = "layers.json"
# A message may give all of a path, or only its end.
_FOLDERS = rf"(?:(?:(?<!\S)(?:[A-Za-z]:)?[/\\](?:(?!\.gpkg|: )[^\n])*?)?{FOLDER}[/\\])?"


class Original(NamedTuple):
    name: str
    layer_id: str


class Copies(NamedTuple):
    originals: dict[str, Original]  # by the name of the copy's file

    @classmethod
    def saved_in(cls, results: Path) -> Copies:
        """Empty for results that the plugin did not make."""
        try:
            layers = json.loads((results / FOLDER / _LIST).read_text("utf-8"))["layers"]
            return cls({name: Original(*original) for name, original in layers.items()})
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return cls({})

    def save(self, results: Path) -> None:
        with suppress(OSError):
            content = {"format_version": 1, "layers": self.originals}
            (results / FOLDER / _LIST).write_text(json.dumps(content), "utf-8")

    def named_in(self, text: str) -> Original | None:
        return next((original for name, original in self.originals.items() if name in text), None)

    def reworded(self, text: str) -> str:
        for name, original in self.originals.items():
            title = tr("Layer '{0}'").format(original.name)
            text = title.join(re.split(_FOLDERS + re.escape(name), text))
        return text

    def blamed(self, error: PluginError) -> PluginError:
        """The engine's error, about the user's layer. The study file that the plugin wrote goes unnamed."""
        text, original = str(error), self.named_in(str(error))
        blamed = type(error)(self.reworded(re.sub(rf"^.*{FOLDER}[/\\]study\.toml: ", "", text)))
        blamed.layer_id = original.layer_id if original else ""
        return blamed
