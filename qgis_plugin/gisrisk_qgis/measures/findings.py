"""What an output folder says of its measures."""

from __future__ import annotations

import hashlib
import json
import re
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..common import tr
from ..results.catalogue import summary_of
from ..study import tables

_RECORD = ".qgis-measures.json"
_CLEAR_ERRORS = 2  # a smaller change may be chance


class BuildingChange(NamedTuple):
    id: int  # in the user's layer
    name: str
    before: float | None
    after: float | None
    change: float
    is_clear: bool


class Tried(NamedTuple):
    """A measure as it was run."""

    entry: tables.Table  # among the summary's options
    risk_today: float | None
    counts_residents: bool  # or else its deaths are those on roads
    folder: Path
    fingerprint: str | None  # of its card then; None if the dock did not make this run

    @property
    def change_share(self) -> float | None:
        avoided = self.entry["avoided_m2_per_year"]
        return None if avoided is None or not self.risk_today else -avoided / self.risk_today

    @property
    def is_clear(self) -> bool:
        return _is_clear(self.entry["avoided_m2_per_year"] or 0.0, self.entry["avoided_se"])

    def buildings(self) -> list[BuildingChange]:
        """Those whose risk changes, from the greatest change down."""
        today, changes = _buildings(self.folder.parents[1]), []
        for key, row in _buildings(self.folder).items():
            if change := row.get("d_risk"):
                name = str(row.get("name") or tr("Building {0}").format(key))
                before, is_clear = today.get(key, {}).get("risk"), _is_clear(change, row["d_risk_se"])
                changes.append(BuildingChange(key, name, before, row["risk"], change, is_clear))
        return sorted(changes, key=lambda each: -abs(each.change))


def read_tried(folder: Path) -> dict[str, Tried]:
    summary, record = summary_of(folder), {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = dict(json.loads((folder / _RECORD).read_text("utf-8"))["fingerprints"])
    return {
        entry["name"]: Tried(
            entry,
            summary.get("risk_m2_per_year"),
            tables.get(summary, "life.deaths_per_year") is not None,
            _folder_of(folder, entry["name"]),
            record.get(_key(entry)),
        )
        for entry in summary.get("options", [])
    }


def note_tried(folder: Path, fingerprints: Mapping[str, str]) -> None:
    """Tie the folder's results to the cards, by name, from which they were made."""
    known = {_key(entry): fingerprints.get(entry["name"]) for entry in summary_of(folder).get("options", [])}
    if known:
        with suppress(OSError):
            (folder / _RECORD).write_text(json.dumps({"format_version": 1, "fingerprints": known}), "utf-8")


def folder_name(name: str) -> str:
    """As the engine makes it. Two measures may not share one, in any letter case."""
    return re.sub(r"[^\w-]+", "_", name).strip("_").encode()[:80].decode(errors="ignore") or "unnamed"


def _folder_of(results: Path, name: str) -> Path:
    folder = results / "options" / folder_name(name)
    return folder if folder.is_dir() else folder.with_name(f"{folder.name}_")  # one that Windows reserves


def _key(entry: tables.Table) -> str:
    return hashlib.sha256(json.dumps(entry, sort_keys=True).encode()).hexdigest()


def _is_clear(change: float, error: float | None) -> bool:
    return abs(change) > _CLEAR_ERRORS * (error or 0.0)


def _buildings(folder: Path) -> dict[int, dict[str, Any]]:
    """By their ids in the user's layer; the first release did not store those."""
    if not (folder / "results.gpkg").is_file():
        return {}
    with suppress(sqlite3.Error), closing(sqlite3.connect(folder / "results.gpkg")) as database:
        rows = database.execute("SELECT * FROM buildings")
        names = [column[0].lower() for column in rows.description]
        found = (dict(zip(names, row)) for row in rows)
        return {row.get("input_fid", number): row for number, row in enumerate(found, 1)}
    return {}
