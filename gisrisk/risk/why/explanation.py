"""What `Result.why` gives."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from gisrisk.errors import InputError
from gisrisk.io.saving.why import Answers

_PRINTED_SOURCES = 5


@dataclass(frozen=True, repr=False)
class Explanation:
    """Why one building or segment of road is at risk. `print` gives it in words.

    Risk is in m² of floor a year for a building, and deaths a year for a road. Shapes have the DEM's CRS.
    """

    summary: dict[str, Any]  # as why.sqlite stores it
    _answers: Answers

    @classmethod
    def look_up(cls, answers: Answers | None, building: int | None, road: int | None) -> "Explanation":
        if (building is None) == (road is None):
            raise InputError(
                "Name one building or one segment of road, as in why(building=12) or why(road=3)."
            )
        if answers is None:
            raise InputError(
                "This result holds no answers: they are of today's state, for buildings and roads. "
                "To ask of a scenario or an option, run it as a study of its own."
            )
        kind, label = ("building", building) if road is None else ("road", road)
        for element in answers.elements:
            if element.kind == kind and element.id == label:
                return cls(json.loads(element.json), answers)
        raise InputError(f"There is no {kind} {label!r}. Give a value from the index of result.{kind}s.")

    @property
    def sources(self) -> gpd.GeoDataFrame:
        """Each cliff or release area whose events hit it, with the `risk` from it and its `share` of all."""
        rows = [
            {"hazard": part["hazard"], "name": self._label(source["shape"]), **source}
            for part in self.summary["hazards"]
            for source in part["sources"]
        ]
        return self._layer(rows, ["hazard", "name", "where"], ["share", "share_of_hits", "risk", "frequency"])

    @property
    def events(self) -> gpd.GeoDataFrame:
        """Some simulated events that hit it: trajectories up to the hit, and outlines of avalanches."""
        rows = [
            event
            | {
                "hazard": part["hazard"],
                "source": self._label(event["source"]),
                "label": self._label(event["shape"]),
                "unit": self._hazard(part)["unit"],
            }
            for part in self.summary["hazards"]
            for event in part["events"]
        ]
        return self._layer(rows, ["hazard", "source", "label", "unit"], ["intensity"])

    @property
    def curves(self) -> pd.DataFrame:
        """The intensity that each hazard exceeds here once in each return period."""
        rows = [
            (part["hazard"], *point, self._hazard(part)["unit"])
            for part in self.summary["hazards"]
            for point in part["curve"]
        ]
        return pd.DataFrame(rows, columns=["hazard", "return_period_years", "intensity", "unit"])

    def __repr__(self) -> str:
        summary = self.summary
        lines = [f"{summary['title']}: {summary['headline']}", *summary["lines"]]
        for part in summary["hazards"]:
            hazard = self._hazard(part)
            zone = f" (zone: {part['zone'].replace('_', ' ')})" if part["zone"] else ""
            lines += ["", hazard["title"] + zone, part["text"]]
            lines += [part["sources_text"] + ":"] if part["sources"] else []
            lines += [
                f"{source['percent']:>8}  {self._label(source['shape'])}, {source['where']}"
                for source in part["sources"][:_PRINTED_SOURCES]
            ]
            lines += filter(None, [part["zone"] and hazard["zone_note"], hazard["caveat"]])
        return "\n".join(lines)

    def _hazard(self, part: dict[str, Any]) -> dict[str, Any]:
        return next(each for each in self._answers.header["hazards"] if each["name"] == part["hazard"])

    def _label(self, shape: int) -> str:
        return self._answers.shapes[shape].label

    def _layer(
        self, rows: Sequence[dict[str, Any]], texts: list[str], numbers: list[str]
    ) -> gpd.GeoDataFrame:
        table = pd.DataFrame(rows, columns=[*texts, *numbers]).astype(dict.fromkeys(numbers, float))
        shapes = [shapely.from_wkb(self._answers.shapes[row["shape"]].wkb) for row in rows]
        return gpd.GeoDataFrame(table, geometry=shapes, crs=self._answers.header["crs"])
