"""sheets.gpkg, in which the engine gives each page of zoning.pdf its frame, its words and its symbols."""

from __future__ import annotations

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from ..common import PluginError, tr

FILE = "sheets.gpkg"
_FORMAT_VERSION = 1
_ALL_ZONES = "zones"


class PrintedMap(NamedTuple):
    """One map of the set, such as a hazard's zones, on all its sheets."""

    key: str
    pages: list[dict[str, Any]]  # the fields of each sheet
    drawing: dict[str, Any]

    @property
    def name(self) -> str:
        return f"{self.pages[0]['title']}: {self.pages[0]['subject']}"

    def longest(self, field: str) -> str:
        return max((page[field] or "" for page in self.pages), key=len)


def printed_maps(folder: Path) -> list[PrintedMap]:
    """The map of all zones comes first. Empty for results that have no sheets."""
    if not (folder / FILE).is_file():
        return []
    by_key: dict[str, list[dict[str, Any]]] = {}
    try:
        with closing(sqlite3.connect(folder / FILE)) as database:
            database.row_factory = sqlite3.Row
            for row in database.execute("SELECT * FROM sheets ORDER BY fid"):
                if row["format_version"] > _FORMAT_VERSION:
                    raise PluginError(
                        tr("{0} is of a later gisrisk. Upgrade the plugin.").format(folder / FILE)
                    )
                by_key.setdefault(row["map"], []).append(dict(row))
        maps = [PrintedMap(key, pages, json.loads(pages[0]["drawing"])) for key, pages in by_key.items()]
    except (sqlite3.Error, LookupError, TypeError, ValueError):
        raise PluginError(tr("{0} is damaged. Run the study again.").format(folder / FILE)) from None
    return sorted(maps, key=lambda each: each.key != _ALL_ZONES)


def of_sheet(field: str) -> str:
    """An expression for a field of the sheet that is shown; see `sheet_expression`."""
    return f"attribute(eval(@sheet), '{field}')"


def sheet_expression(coverage_id: str, key: str) -> str:
    """The atlas's sheet, or else the first, so that a page has its caveats with the preview off too."""
    first = f"get_feature('{coverage_id}', 'map', '{key}')"
    return f"if(try(attribute(@atlas_feature, 'sheet')) IS NULL, {first}, @atlas_feature)"
