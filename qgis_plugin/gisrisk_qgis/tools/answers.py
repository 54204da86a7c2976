"""Reads the answers that a run has prepared in why.sqlite. The engine is not started."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsRectangle

from ..common import PluginError, tr

FILE, _VERSION = "why.sqlite", 1
Record = dict[str, Any]


class Element(NamedTuple):
    kind: str  # "building" or "road"
    id: int
    geometry: QgsGeometry
    answer: Record


class Shape(NamedTuple):
    label: str
    geometry: QgsGeometry


class Answers:
    """The file is open only within a call, so that the next run can replace it."""

    def __init__(self, folder: Path | None) -> None:
        if folder is None or not (folder / "summary.json").is_file():
            raise PluginError(tr("There are no results yet. Run the study, and then click again."))
        self.path = folder / FILE
        if not self.path.is_file():
            cause = tr(
                "These results hold no answers: they are of an earlier release, or of a study with no "
                "buildings and no roads. Run the study again."
            )
            raise PluginError(cause)
        with self._open() as database:
            if database.execute("PRAGMA user_version").fetchone()[0] > _VERSION:
                raise PluginError(tr("{0} is of a later release. Upgrade the plugin.").format(self.path))
            header = json.loads(database.execute("SELECT json FROM header").fetchone()[0])
            self.crs = QgsCoordinateReferenceSystem.fromWkt(header["crs"] or "")
            self.hazards: dict[str, Record] = {hazard["name"]: hazard for hazard in header["hazards"]}

    def nearest(self, point: QgsGeometry, reach: float) -> Element | None:
        """Of two that hold the point, the smaller."""
        near = self.within(point.boundingBox().buffered(reach))
        near = [each for each in near if each.geometry.distance(point) <= reach]
        return min(near, key=lambda each: (each.geometry.distance(point), each.geometry.area()), default=None)

    def within(self, box: QgsRectangle) -> list[Element]:
        limits = box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()
        return self._elements("east >= ? AND west <= ? AND north >= ? AND south <= ?", limits)

    def again(self, element: Element) -> Element | None:
        """The same building or stretch of road in these results, whatever its number now is."""
        box = element.geometry.boundingBox()
        return next((each for each in self.within(box) if each.geometry.equals(element.geometry)), None)

    def shapes(self, answer: Record) -> dict[int, Shape]:
        numbers = {each["shape"] for part in answer["hazards"] for each in part["sources"] + part["events"]}
        with self._open() as database:
            query = "SELECT label, wkb FROM shapes WHERE number = ?"
            rows = {number: database.execute(query, [number]).fetchone() for number in numbers}
            return {number: Shape(label, _geometry(wkb)) for number, (label, wkb) in rows.items()}

    def _elements(self, condition: str, values: tuple[float, ...]) -> list[Element]:
        with self._open() as database:
            rows = database.execute(f"SELECT kind, id, wkb, json FROM elements WHERE {condition}", values)
            return [Element(kind, label, _geometry(wkb), json.loads(text)) for kind, label, wkb, text in rows]

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.stat()  # SQLite would make a missing file anew
            with closing(sqlite3.connect(self.path)) as database:
                yield database
        except (OSError, sqlite3.Error, ValueError, KeyError, TypeError) as error:
            raise PluginError(
                tr("{0} is damaged ({1}). Run the study again.").format(self.path, error)
            ) from None


def weight(source: Record) -> float:
    """The share that its `percent` names: of the risk, or where there is none, of the hits."""
    return source["share_of_hits"] if source["share"] is None else source["share"]


def zone_colours(folder: Path) -> dict[str, dict[str, str]]:
    """By hazard and zone, as the rules have them."""
    try:
        zoning = json.loads((folder / "summary.json").read_text("utf-8"))["zoning"]
        return {
            name: {zone["zone"]: zone["colour"] for zone in part["zones"]} for name, part in zoning.items()
        }
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _geometry(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry
