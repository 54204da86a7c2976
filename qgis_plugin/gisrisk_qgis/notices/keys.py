"""The keys and tables of a study file, as the manual's page lists them from the engine's schema."""

from __future__ import annotations

import re
from functools import cache

from .. import bundle

PAGE = "study-file"


@cache
def anchors() -> dict[str, str]:
    """For each dotted key or table, its section of that page."""
    found, table, anchor = {}, "", ""
    page = next(bundle.folder("docs").rglob(f"{PAGE}.md"))
    for line in page.read_text("utf-8").splitlines():
        if line.startswith("### "):
            named = re.search(r"\[([\w.]+)\]", line)
            table, anchor = (
                named[1] if named else "",
                re.sub(r"[^\w\- ]", "", line[4:].lower()).replace(" ", "-"),
            )
            found[table.removesuffix(".NAME")] = anchor
        elif row := re.match(r"\| `(\w+)` \|", line):
            found[f"{table}.{row[1]}".lstrip(".")] = anchor
    found.pop("", None)
    return found


def meant_by(name: str, hints: list[str]) -> list[str]:
    """The keys that a message may mean by the end of one: those most akin to the first hint that tells."""
    name = re.sub(r"\.\d+(?=\.|$)", "", name)  # the place in an array
    keys = [key for key in anchors() if f".{key}".endswith(f".{name}")]
    if "." in name and name in keys:
        return [name]
    for hint in hints:
        kinship = {key: _kinship(key, hint) for key in keys}
        keys = [key for key in keys if kinship[key] == max(kinship.values())]
    return keys


def _kinship(key: str, hint: str) -> tuple[int, int]:
    """How many tables they share, and then how near the key is to the last of those."""
    own, other = key.split("."), hint.split(".")
    shared = next(
        (place for place, pair in enumerate(zip(own, other)) if pair[0] != pair[1]), min(len(own), len(other))
    )
    return shared, shared and shared - len(own)
