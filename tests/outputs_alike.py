"""Compares two results folders, value by value."""

import json
import sqlite3
from contextlib import closing

from gisrisk.io.saving.output import written_before
from tests.hamlet import comparable


def _content(path):
    if path.suffix == ".json":
        return comparable(json.loads(path.read_text("utf-8")))
    if not path.read_bytes().startswith(b"SQLite"):
        return path.read_bytes()
    with closing(sqlite3.connect(path)) as database:  # its own tables hold the time of writing
        names = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        data = (name for name in names if not name.startswith(("gpkg_", "rtree_", "sqlite_")))
        return {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for name in data}


def differing_files(first, second):
    """Those that either run wrote, and that are not the same in both but for the timings."""
    ours, theirs = set(written_before(first)), set(written_before(second))
    assert "summary.json" in ours & theirs
    return sorted(
        ours ^ theirs | {name for name in ours & theirs if _content(first / name) != _content(second / name)}
    )
