"""Puts the engine's messages in the dock's words.

It knows no message, only the forms in which any of them writes a key: `key`, key = value, a_key, a.key and
"under [table]". A key with a control takes that control's label. An order to set any other key is left out,
since the dock cannot follow it, and a passing mention of one is spelled out in words.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple, Protocol

from . import keys

# These are fields of layers and tables too, so they count as keys only where a table or the subject says so.
ALSO_FIELDS = ("volume_m3", "height_m", "capacity_kj", "events_per_year", "depth_m", "width_m")
_USERS_TEXT = re.compile(
    r"(?<!\w)'.*?'(?!\w)|\S*[\\|]\S*|(?<!\S)/\S+|\S+\.(?:tiff?|asc|gpkg|shp|csv|toml|json)\b"
)
_MASK = "\0"
_SENTENCE_END = re.compile(r"((?<=[.?])\s+(?=[A-Z`\0])|\s*\n\s*)")
_OR_FLAG = re.compile(r" \(or --[\w-]+\)|,? or (?:with )?--[\w-]+")
_TABLE = re.compile(r"(,? (?:under|in|to) )?\[\[?([a-z_.]+)\]\]?")
_MENTION = re.compile(
    r"(?P<data>\b(?:field|column|layer)s? (?:`\w+`|\w+_\w+)(?:(?:, | and )(?:`\w+`|\w+_\w+))*)"
    r'|(?P<verb>\b[Ss]et )?(?P<assigned>\b[a-z][\w.]*) = (?P<value>"[^"]*"|\[.*?\]|\{.*?\}|-?\w+(?:\.\d+)?)'
    r"|`(?P<quoted>[^`]+)`"
    r"|(?P<bare>\b[a-z][a-z0-9]*(?:[_.][a-z0-9]+)+\b)"
)
_ORDER = re.compile(r"(Set|Raise|Lower) ")
_UNIT = re.compile(r"(?<!per)_(m|m2|m3|ms|deg|kj|kmh|hm2|mpa|kg_m3)$")


class Named(Protocol):
    @property
    def name(self) -> str: ...

    def text_of(self, value: str) -> str: ...


class Worded(NamedTuple):
    text: str
    controlled: list[str]  # the keys that it named, which have a control
    beyond: list[str]  # and those that only a study file can set


def in_dock_words(text: str, setting: str, control_of: Callable[[str], Named | None]) -> Worded:
    """`setting` is the key that the message is about, if it says so."""
    kept: list[str] = []

    def mask(match: re.Match[str]) -> str:
        kept.append(match[0])
        return f"{_MASK}{len(kept) - 1}{_MASK}"

    parts = _SENTENCE_END.split(_USERS_TEXT.sub(mask, text.replace(_MASK, "")))
    worded = Worded("", [], [])
    for place, (gap, original) in enumerate(zip(["", *parts[1::2]], parts[::2])):
        sentence = _Sentence(original, setting, control_of)
        worded.controlled.extend(sentence.controlled)
        worded.beyond.extend(sentence.beyond)
        if place == 0 or "\n" in gap or not sentence.is_idle_order:  # a line's first one states the fault
            worded = worded._replace(text=worded.text + gap + sentence.text)
    return worded._replace(
        text=re.sub(f"{_MASK}(\\d+){_MASK}", lambda match: kept[int(match[1])], worded.text)
    )


class _Sentence:
    def __init__(self, text: str, setting: str, control_of: Callable[[str], Named | None]) -> None:
        self._setting, self._control_of = setting, control_of
        self.controlled: list[str] = []
        self.beyond: list[str] = []
        self._tables: list[str] = []
        self._assigns = False
        self.text = _MENTION.sub(self._mention, _TABLE.sub(self._table, _OR_FLAG.sub("", text)))
        is_order = self._assigns or bool(_ORDER.match(text))
        self.is_idle_order = is_order and bool(self.beyond) and not self.controlled

    def _table(self, match: re.Match[str]) -> str:
        if match[2] not in keys.anchors():
            return match[0]
        self._tables.append(match[2])
        return "" if match[1] else _spelled(match[2])

    def _mention(self, match: re.Match[str]) -> str:
        if match["data"]:
            return re.sub(r"`(\w+)`", r"“\1”", match["data"])
        name = match["assigned"] or match["quoted"] or match["bare"]
        meant = keys.meant_by(name, [*self._tables, self._setting])
        is_subject = any(self._setting in (key, key.rpartition(".")[0]) for key in meant)
        is_field = name in ALSO_FIELDS and not (self._tables or match["assigned"] or is_subject)
        if not meant or is_field:
            return f"“{name}”" if match["quoted"] else match[0]
        control = self._control(meant)
        label = _called(name, control.name) if control else _spelled(name)
        if not match["assigned"]:
            return label
        self._assigns = True
        value = match["value"].strip('"').replace(" = ", ": ")
        shown = f"“{control.text_of(value) if control else value}”" if value else "blank"
        return f"{match['verb']}{label} to {shown}" if match["verb"] else f"{label} set to {shown}"

    def _control(self, meant: list[str]) -> Named | None:
        """None also if several controls fit, since the wrong one would mislead."""
        controls = {key: control for key in meant if (control := self._control_of(key))}
        if not controls:
            self.beyond.append(meant[0])
        if len(controls) != 1:
            return None
        self.controlled += controls
        return controls.popitem()[1]


def _called(key: str, label: str) -> str:
    """A label such as "In all" says little outside its form, so the key's own words then come first."""
    words = _spelled(key.rpartition(".")[2])
    is_telling = any(word[:4] in label.lower() for word in words.split() if len(word) > 2)
    return f"“{label}”" if is_telling else f"{words} (“{label}”)"


def _spelled(key: str) -> str:
    words = [str(int(part) + 1) if part.isdigit() else _UNIT.sub("", part) for part in key.split(".")]
    return " ".join(words).replace("_", " ")
