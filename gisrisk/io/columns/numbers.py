"""Reads the numbers of a table's column or a layer's field."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, counted, listing
from gisrisk.io.columns.names import stated_unit
from gisrisk.io.columns.units import MONEY, currency_of, factor, spelled, split_cell
from gisrisk.io.spelling import is_missing, is_unknown, number_readings

_CODES_FOR_UNKNOWN = (-99.0, -999.0, -9999.0, -99999.0, -99.9, -999.9)


class Empty(IntEnum):
    """What may be taken as empty. Each includes those before it; anything else is refused."""

    NOTHING = 0
    BLANK = 1  # where the value that stands in could be on the unsafe side
    UNKNOWN = 2  # "n/a", "unknown" or -9999, which say no more than a blank
    ODD = 3  # "2;3", or a negative size: where doing without is safe, or of little weight


@dataclass(frozen=True)
class Column:
    """The cells of a column or a field, and what messages call them."""

    source: str
    name: str
    cells: Sequence[str | float] | np.ndarray
    ids: Sequence[Any]
    row_word: str = "line"  # or "feature"
    unit_below: str | None = None  # from a row of units under the header
    point_is_usual: bool = True  # "1.250" is 1.25, unless other cells show that the point groups thousands

    @property
    def is_field(self) -> bool:
        return self.row_word == "feature"

    def shown(self, row: int) -> str:
        cell = self.cells[row]
        return f"'{cell[:60]}'" if isinstance(cell, str) else f"'{cell:.15g}'"

    def error(self, row: int, rest: str) -> InputError:
        """An error that quotes a cell, and goes on with `rest`."""
        if self.is_field:
            place = f": feature {self.ids[row]} has {self.shown(row)} in the field '{self.name}'"
        else:
            place = f", line {self.ids[row]}: {self.name} is {self.shown(row)}"
        return InputError(f"{self.source}{place}{rest}")

    def examples(self, rows: np.ndarray) -> str:
        return listing(dict.fromkeys(map(self.shown, np.flatnonzero(rows).tolist())), 3)

    def warn_of_empty(self, rows: np.ndarray, what: str, setting: str | None = None) -> None:
        """The one notice of the cells that were taken as empty."""
        if ids := [self.ids[row] for row in np.flatnonzero(rows).tolist()]:
            warn(
                "values-unreadable",
                Rank.CHECK,
                f"{self.source}: '{self.name}' was taken as empty in {counted(len(ids), self.row_word)} "
                f"({listing(ids, 5)}), since it holds no usable {what}: {self.examples(rows)}.",
                layer=self.source,
                feature=ids[0] if self.is_field else None,
                setting=setting,
            )


class Numbers(NamedTuple):
    values: np.ndarray  # NaN where empty
    passed_over: np.ndarray  # True where a cell holds something, and was taken as empty


class _Reading(NamedTuple):
    by_mark: dict[str, float]  # the value under each decimal mark that fits
    scale: float  # from the cell's own unit; NaN if it has none


def read_numbers(
    column: Column,
    unit: str | None,
    empty: Empty,
    *,
    minimum: float = -np.inf,
    marks_elsewhere: Callable[[], set[str]] = set,
) -> Numbers:
    """Finite numbers in `unit`. An ambiguous cell is always refused. The caller tells of `passed_over`."""
    written, scales, blank, unknown = _as_written(column, unit, empty, marks_elsewhere)
    if empty >= Empty.UNKNOWN:
        unknown |= np.isin(written, _CODES_FOR_UNKNOWN)
    with np.errstate(over="ignore"):
        values = written * np.where(np.isnan(scales), _scale_of(column, unit), scales)
    usable = np.isfinite(values) & (values >= minimum) & ~unknown
    if empty == Empty.NOTHING:
        for row in np.flatnonzero(blank)[:1]:
            raise InputError(
                f"{column.source}, {column.row_word} {column.ids[row]}: {column.name} has no value. "
                "Fill it in, or remove the row."
            )
    # Words in every row show that the wrong field was named.
    holds_no_numbers = (np.isnan(written) & ~blank & ~unknown).all() and not any(
        letter.isdecimal() for cell in column.cells for letter in str(cell)
    )
    if empty < Empty.ODD or holds_no_numbers:
        for row in np.flatnonzero(~usable & ~blank & ~unknown)[:1].tolist():
            cure = _cure(unit, empty, minimum)
            raise column.error(
                row, f". {cure} None of its values is a number." if holds_no_numbers else f". {cure}"
            )
    return Numbers(np.where(usable, values, np.nan), ~usable & ~blank)


def _cure(unit: str | None, empty: Empty, minimum: float) -> str:
    limits = f" of {minimum:g} or more" if np.isfinite(minimum) else ""
    units = "" if unit is None or unit in (MONEY, "share") else f", in {spelled(unit)}"
    return f"Write one number{limits} there{units}{', or leave it empty' if empty > Empty.BLANK else ''}."


def _scale_of(column: Column, unit: str | None) -> float:
    """For the cells with no unit of their own, from the one that the header states."""
    stated = column.unit_below or stated_unit(column.name, unit)
    if not stated or not unit:
        return 1.0
    scale = factor(stated, unit)
    if scale is None:
        raise InputError(
            f"{column.source}: {column.name} is in {spelled(stated)}. Give it in {spelled(unit)}."
        )
    if scale != 1:
        text = f"{column.source}: '{column.name}' was converted from {spelled(stated)} to {spelled(unit)}."
        warn("unit-converted", Rank.NOTE, text, layer=column.source)
    return scale


def _as_written(
    column: Column, unit: str | None, empty: Empty, marks_elsewhere: Callable[[], set[str]]
) -> tuple[np.ndarray, ...]:
    """Each cell's number and the scale of its unit, both NaN for none; and which are blank, or unknown."""
    count = len(column.cells)
    scales, unknown = np.full(count, np.nan), np.zeros(count, bool)
    if isinstance(column.cells, np.ndarray):
        return column.cells, scales, np.isnan(column.cells), unknown
    written, blank = np.full(count, np.nan), np.zeros(count, bool)
    rows_by_text: dict[str, list[int]] = {}
    for row, cell in enumerate(column.cells):
        if not isinstance(cell, str):
            written[row] = cell
        elif not cell or (empty != Empty.BLANK and is_missing(cell)):
            blank[row] = True
        else:
            rows_by_text.setdefault(cell, []).append(row)
    readings = {rows[0]: _reading(text, unit) for text, rows in rows_by_text.items()}
    if unit == MONEY:
        _refuse_mixed_currencies(column, [row for row, reading in readings.items() if reading.by_mark])
    chosen = _choose(column, {row: reading.by_mark for row, reading in readings.items()}, marks_elsewhere)
    for text, rows in rows_by_text.items():
        written[rows], scales[rows] = chosen[rows[0]], readings[rows[0]].scale
        unknown[rows] = empty >= Empty.UNKNOWN and is_unknown(text)
    return written, scales, blank, unknown


def _reading(text: str, unit: str | None) -> _Reading:
    if by_mark := number_readings(text):
        return _Reading(by_mark, np.nan)
    number, scale = split_cell(text, unit)
    return _Reading(number_readings(number), scale)


def _refuse_mixed_currencies(column: Column, rows: list[int]) -> None:
    named = {currency: row for row in rows if (currency := currency_of(str(column.cells[row])))}
    if len(named) > 1:
        first, second, *_ = sorted(named.values())
        raise column.error(second, f", and another has {column.shown(first)}. Give all in one currency.")


def _choose(
    column: Column, readings: dict[int, dict[str, float]], marks_elsewhere: Callable[[], set[str]]
) -> dict[int, float]:
    """One value for each cell. "1,250" is settled by the cells that can be read in only one way."""
    proofs = {next(iter(reading)): row for row, reading in readings.items() if len(reading) == 1}
    if len(proofs) > 1 and not column.is_field:  # a layer is filled in by many hands, and a table by one
        first, second = sorted(proofs.values())
        raise InputError(
            f"{column.source}, line {column.ids[second]}: {column.name} mixes a decimal point and a decimal "
            f"comma ({column.shown(second)} here, {column.shown(first)} on line {column.ids[first]}). "
            "Write them all one way."
        )
    chosen = {row: next(iter(reading.values()), np.nan) for row, reading in readings.items()}
    doubtful = [row for row, reading in readings.items() if len(set(reading.values())) > 1]
    if not doubtful:
        return chosen
    meanings = _meanings_of_marks(column, readings, set(proofs) or marks_elsewhere())
    guessed = []
    for row in doubtful:
        low, high = sorted(readings[row].values(), key=abs)
        mark = "." if readings[row]["."] == low else ","
        if not meanings[mark] and mark == "." and column.point_is_usual:
            guessed.append(row)
        elif len(meanings[mark]) != 1:
            raise column.error(
                row,
                f", which is ambiguous: {low:g} or {high:g}. Remove the thousands separators or, if these "
                "are decimals, add a 0 to one of them.",
            )
        chosen[row] = high if meanings[mark] == {"thousands"} else low
    if guessed and column.is_field:
        warn(
            "decimal-point-assumed",
            Rank.CHECK,
            f"{column.source}: {column.shown(guessed[0])} in the field '{column.name}' was read as "
            f"{chosen[guessed[0]]:g}. If the point marks thousands, remove it there and in its like.",
            layer=column.source,
            feature=column.ids[guessed[0]],
        )
    return chosen


def _meanings_of_marks(
    column: Column, readings: dict[int, dict[str, float]], decimal_marks: set[str]
) -> dict[str, set[str]]:
    """What a point and a comma are shown to mark. In a layer, one hand's "2,5" says nothing of a point."""
    meanings = {}
    for mark, other in (".,", ",."):
        if column.is_field:
            shown = [reading.keys() for row, reading in readings.items() if mark in str(column.cells[row])]
            decimal_marks = {next(iter(marks)) for marks in shown if len(marks) == 1}
        uses = {"decimals": mark, "thousands": other}
        meanings[mark] = {use for use, decimal in uses.items() if decimal in decimal_marks}
    return meanings
