"""A table of past avalanches."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gisrisk.avalanche.calibration.fit import Record
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing, suggestion
from gisrisk.io.spelling import year_reading
from gisrisk.io.tables import Table, read_table
from gisrisk.site.terrain.profile import Profile

_PLACES = [f"{end}_{kind}_m" for end in ("release", "runout") for kind in ("altitude", "distance")]
_TIMES = ("date", "year")
_ALTITUDE_TOLERANCE_M = 5.0
_FARTHEST_FROM_ZONE_M = 150.0
_FLAT_SLOPE = 0.1  # on which a metre of altitude is ten along the path


@dataclass(frozen=True)
class Events:
    table: Table

    def rows_by_path(self, names: Sequence[str], only: str | None = None) -> dict[str, np.ndarray]:
        """The rows of each path that has any. `only` is the path that the table was given for."""
        if "path" not in self.table:
            if only is None and len(names) > 1:
                raise InputError(
                    f"{self.table.path}: it has no column 'path', and there are several ({listing(names)}). "
                    "Add that column, with each event's path."
                )
            return {only or names[0]: np.arange(len(self.table))}
        known = {name.casefold(): name for name in names}
        labels = self.table.text("path")
        for row, label in enumerate(labels):
            if label.casefold() not in known and only is None:
                raise self.table.error(row, f"there is no path '{label}'. {suggestion(label, names)}")
        owners = np.array([known.get(label.casefold(), "") for label in labels])
        if only is not None and only not in owners:
            raise InputError(f"{self.table.path}: no row has the path '{only}'. {suggestion(only, labels)}")
        return {
            name: np.flatnonzero(owners == name) for name in ([only] if only else names) if name in owners
        }

    def record(
        self, rows: np.ndarray, profile: Profile, spans: Sequence[tuple[float, float]], years: float | None
    ) -> Record:
        """These rows, placed along a path whose release zones are `spans`."""
        release, runout = (self._distances(end, rows, profile) for end in ("release", "runout"))
        depth = np.full(len(rows), np.nan)
        if "depth_m" in self.table:
            depth = self.table.numbers("depth_m", odd_ok=True)[rows]
        start, end = np.array(spans).T
        off_zone = np.maximum(start - release[:, None], release[:, None] - end).min(axis=1)
        zones = listing(f"{top:.0f}–{foot:.0f} m" for top, foot in spans)
        for faulty, cause in (
            (
                (depth < 0.05) | (depth > 10),
                "depth_m is the slab's thickness: give 0.05 to 10 m, or a blank.",
            ),
            (runout <= release, "the runout lies above the release. Check both, and their columns."),
            (
                off_zone > _FARTHEST_FROM_ZONE_M,
                f"the release lies far from the path's zones ({zones}). Correct it, or add its release area.",
            ),
        ):
            for row in rows[faulty][:1]:
                raise self.table.error(row, cause)
        return Record(release, runout, depth, self._years(rows, years))

    def _distances(self, end: str, rows: np.ndarray, profile: Profile) -> np.ndarray:
        """A distance is used where a row has one, and else its altitude."""
        distance, altitude = (
            self.table.numbers(name, blank_ok=True)[rows]
            if name in self.table
            else np.full(len(rows), np.nan)
            for name in (f"{end}_distance_m", f"{end}_altitude_m")
        )
        altitude[np.isfinite(distance)] = np.nan
        lowest, highest = profile.altitude.min(), profile.altitude[0]
        beyond = np.abs(altitude - np.clip(altitude, lowest, highest)) > _ALTITUDE_TOLERANCE_M
        for row in rows[beyond | (distance < 0) | (distance >= profile.length)][:1]:
            raise self.table.error(
                row,
                f"the {end} is off the path, which falls from {highest:.0f} to {lowest:.0f} m over "
                f"{profile.length:.0f} m. Correct it, or draw the line further.",
            )
        flat = 0
        for event in np.flatnonzero(np.isfinite(altitude)):
            # The first place as low as that: a counter-slope has the same altitudes again.
            below = max(int(np.argmax(profile.altitude <= max(altitude[event], lowest))), 1)
            step = slice(below - 1, below + 1)
            distance[event] = np.interp(-altitude[event], -profile.altitude[step], profile.distance[step])
            around = np.interp(distance[event] + np.array([-25, 25]), profile.distance, profile.altitude)
            flat += end == "runout" and around[0] - around[1] < 50 * _FLAT_SLOPE
        if flat:
            warn(
                "runouts-by-altitude",
                Rank.CHECK,
                f"{self.table.path.name}: {flat} runouts are given as altitudes on nearly flat ground, which "
                "places them poorly and perhaps too short. Give them as runout_distance_m.",
                layer=self.table.path,
            )
        return distance

    def _years(self, rows: np.ndarray, given: float | None) -> float:
        name = next(filter(self.table.__contains__, _TIMES), None)
        dated = self.table.years(name, odd_ok=given is not None)[rows] if name else np.empty(0)
        dated = dated[np.isfinite(dated)]
        if given is not None:
            if len(dated) and np.ptp(dated) > given + 1:
                warn(
                    "record-has-gaps",
                    Rank.CHECK,
                    f"{self.table.path.name}: the events span {np.ptp(dated) + 1:.0f} years, but {given:g} "
                    "were observed. That is right only if the record has gaps.",
                    layer=self.table.path,
                    setting="avalanche.years",
                )
            return given
        if len(dated) < len(rows):
            raise InputError(f"{self.table.path}: some events have no date, so give the `years` observed.")
        warn(
            "record-span-assumed",
            Rank.CHECK,
            f"{self.table.path.name}: the record was taken to cover {dated.min():.0f} to {dated.max():.0f}, "
            "the span of its events. Give the `years` observed: quiet years at either end lower the "
            "frequency.",
            layer=self.table.path,
            setting="avalanche.years",
        )
        return float(np.ptp(dated) + 1)


def read_events(path: str | Path) -> Events:
    """The release and the runout each come as an altitude or a distance; the rest is optional."""
    table = read_table(path, [], [*_PLACES, *_TIMES, "path", "depth_m"])
    for altitude, distance in (_PLACES[:2], _PLACES[2:]):
        if altitude not in table and distance not in table:
            raise InputError(
                f"{path} has no column {altitude} or {distance}. It has: {listing(table.columns, 12)}. "
                "Rename one of them."
            )
    table.warn_of_unused("depth_m", "path")
    _refuse_remarks(table)
    return Events(table)


def _refuse_remarks(table: Table) -> None:
    """A row with no place still counts toward the frequency, and so would a remark among the dates."""
    time = next(filter(table.__contains__, _TIMES), None)
    given = [table.text(name) for name in (*_PLACES, "path") if name in table]
    for row, text in enumerate(table.text(time) if time else []):
        if text and not any(cells[row] for cells in given) and year_reading(text) is None:
            raise table.error(
                row,
                f"'{text[:60]}' is no date, and the row gives no place. Date this event, or remove the row.",
            )
