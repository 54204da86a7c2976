"""What the files of an output folder hold, so that an edit can be told from what the engine wrote."""

from __future__ import annotations

import hashlib
import json
import shutil
import sqlite3
from collections.abc import Collection
from contextlib import closing, suppress
from pathlib import Path

MANIFEST = ".gisrisk-files.json"  # the engine's list of the files that its next run replaces
_RECORD = ".qgis-results.json"
_BOOKKEEPING = ("gpkg_", "rtree_", "sqlite_")
_BLOCK_BYTES = 2**20

Checksums = dict[str, str]  # by table; a file that has no tables has one under ""


def result_files(folder: Path) -> list[str]:
    try:
        names = json.loads((folder / MANIFEST).read_text("utf-8"))["files"]
        return [name for name in names if _is_file_in(folder, name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def checksums(path: Path) -> Checksums:
    """Empty for a file that is gone. A GeoPackage's bytes change by its mere opening, so its rows count."""
    if not path.is_file():
        return {}
    if path.suffix == ".gpkg":
        with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
            tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
            return {
                name: _of_table(database, name) for (name,) in tables if not name.startswith(_BOOKKEEPING)
            }
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            digest.update(block)
    return {"": digest.hexdigest()}


def copy(path: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".gpkg":  # saved edits may still be in its journal
        with closing(sqlite3.connect(path)) as database, closing(sqlite3.connect(target)) as duplicate:
            database.backup(duplicate)
    else:
        shutil.copyfile(path, target)


def record(folder: Path) -> None:
    """Note what the engine has just written. Without the note, the next run keeps these files."""
    with suppress(OSError):
        _write_record(folder, {name: checksums(folder / name) for name in result_files(folder)})


def record_additions(folder: Path, earlier: Collection[str]) -> None:
    """The `earlier` files keep their notes, or an edit to them would pass for the engine's work."""
    with suppress(OSError):
        if files := recorded(folder):
            added = {name: checksums(folder / name) for name in result_files(folder) if name not in earlier}
            _write_record(folder, {**files, **added})


def _write_record(folder: Path, files: dict[str, Checksums]) -> None:
    (folder / _RECORD).write_text(json.dumps({"format_version": 1, "files": files}), "utf-8")


def recorded(folder: Path) -> dict[str, Checksums]:
    """Empty if the results are not those that were noted, as after a run from the command line."""
    try:
        files = json.loads((folder / _RECORD).read_text("utf-8"))["files"]
        return files if files["summary.json"] == checksums(folder / "summary.json") else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _is_file_in(folder: Path, name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts and (folder / name).is_file()


def _of_table(database: sqlite3.Connection, table: str) -> str:
    rows = database.execute('SELECT * FROM "{}"'.format(table.replace('"', '""')))
    digest = hashlib.sha256(repr([column[0] for column in rows.description]).encode())
    for row in rows:
        digest.update(repr(row).encode())
    return digest.hexdigest()
