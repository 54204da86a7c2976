"""The file of answers to "why is this at risk?". It is SQLite, which the QGIS plugin reads by itself."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gisrisk.errors import InputError

WHY_FILE = "why.sqlite"
WHY_VERSION = 1
_TABLES = f"""
PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA user_version = {WHY_VERSION};
CREATE TABLE header (json TEXT);
CREATE TABLE elements (
    kind TEXT, id INTEGER, west REAL, south REAL, east REAL, north REAL, wkb BLOB, json TEXT
);
CREATE TABLE shapes (number INTEGER PRIMARY KEY, label TEXT, wkb BLOB);
"""


class Element(NamedTuple):
    """A building or a segment of road. With no geometry, its bounds are None too."""

    kind: str
    id: int
    west: float | None
    south: float | None
    east: float | None
    north: float | None
    wkb: bytes | None
    json: str


class Shape(NamedTuple):
    """A source or a simulated event, which many answers may show."""

    number: int  # its position in the table
    label: str
    wkb: bytes


@dataclass(frozen=True)
class Answers:
    header: dict[str, Any]  # the CRS of all geometries, and the hazards
    elements: Sequence[Element]
    shapes: Sequence[Shape]


def write_answers(answers: Answers, path: Path) -> None:
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(_TABLES)
            database.execute("INSERT INTO header VALUES (?)", [json.dumps(answers.header)])
            database.executemany("INSERT INTO elements VALUES (?, ?, ?, ?, ?, ?, ?, ?)", answers.elements)
            database.executemany("INSERT INTO shapes VALUES (?, ?, ?)", answers.shapes)
    except sqlite3.OperationalError as error:  # such as a full disk
        raise OSError(f"{path.name}: {error}") from None


def read_answers(path: Path) -> Answers:
    if not path.is_file():
        raise InputError(
            f"{path.parent}: it has no {path.name}, which holds the answers. Earlier releases did not write "
            "it, nor does a study with no buildings and no roads. Run the study again."
        )
    try:
        with closing(sqlite3.connect(path)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > WHY_VERSION:
                raise InputError(
                    f"{path}: its format is version {version}, and this gisrisk reads up to version "
                    f"{WHY_VERSION}. Upgrade gisrisk."
                )
            return Answers(
                json.loads(database.execute("SELECT json FROM header").fetchone()[0]),
                list(map(Element._make, database.execute("SELECT * FROM elements ORDER BY rowid"))),
                list(map(Shape._make, database.execute("SELECT * FROM shapes ORDER BY number"))),
            )
    except (sqlite3.Error, json.JSONDecodeError, TypeError) as error:
        raise InputError(f"{path}: it is damaged ({error}). Run the study again.") from None
