"""The one reader of users' tables, and the writer of ours."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing, suggestion
from gisrisk.io.columns.footers import Footer, find_footer
from gisrisk.io.columns.header import Header, find_header
from gisrisk.io.columns.names import is_other_name, look_alikes, name_key, unit_of, warn_of_look_alikes
from gisrisk.io.columns.numbers import Column, Empty, read_numbers
from gisrisk.io.columns.units import unit_named
from gisrisk.io.sheets import Cell, Row, as_text
from gisrisk.io.spelling import date_readings, is_missing, number_readings, year_reading
from gisrisk.io.text import read_text

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Table", "read_builtin", "read_table", "read_text", "write_table"]

MAX_CELLS = 5_000_000
_NO_UNIT = re.compile(r"[\[(]?([-–—]*|units?|einheit|unité|[ymdjt./-]{8,10})[\])]?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Cells under a header. Rows count from 0, and a column is found by any spelling of its name."""

    path: Path
    columns: list[str]  # as the caller spelled them; others as the file does
    _header: Header
    _places: list[int]  # of the columns, in the header
    _rows: list[list[Cell]]
    _lines: list[int]
    _units: dict[int, str]  # by place, from a row under the header

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name_key(name) in map(name_key, self.columns)

    @property
    def unasked(self) -> list[str]:
        """The columns that the caller did not name."""
        return [name for name in self.columns if name not in self._header.places]

    @property
    def _row_word(self) -> str:
        return "feature" if self._header.sheet.is_layer else "line"

    def error(self, row: int, cause_and_cure: str) -> InputError:
        """An error that names the file, and the line that holds `row`."""
        return InputError(f"{self.path}, {self._row_word} {self._lines[row]}: {cause_and_cure}")

    def warn_of_unused(self, *optional: str) -> None:
        """Name the columns that look meant for one of these, where it is absent."""
        absent = [name for name in optional if name not in self]
        warn_of_look_alikes(str(self.path), "column", look_alikes(absent, self.unasked))

    def text(self, name: str) -> list[str]:
        return [as_text(cell) for cell in self._column(name).cells]

    def numbers(
        self, name: str, *, blank_ok: bool = False, odd_ok: bool = False, unit: str | None = None
    ) -> np.ndarray:
        """A column's finite numbers, in the unit of its name.

        `blank_ok` gives NaN for blanks and unknown values, and `odd_ok` for all that is no number.
        """
        column, empty = (
            self._column(name),
            Empty.ODD if odd_ok else Empty.UNKNOWN if blank_ok else Empty.NOTHING,
        )
        found = read_numbers(column, unit or unit_of(name), empty, marks_elsewhere=self._decimal_marks)
        column.warn_of_empty(found.passed_over, "number")
        return found.values

    def dates(self, name: str) -> list[date | None]:
        """A column's dates, with None for blanks. The column must show if days or months come first."""
        texts = self.text(name)
        readings = {row: date_readings(text) for row, text in enumerate(texts) if not is_missing(text)}
        for row, reading in readings.items():
            if not reading:
                raise self._not_a_date(row, name)
        orders = {next(iter(reading)): row for row, reading in readings.items() if len(reading) == 1}
        if len(orders) > 1:
            first, second = sorted(orders.values())
            raise self.error(
                second,
                f"{name} mixes dates with the day first and with the month first ('{texts[second]}' here, "
                f"'{texts[first]}' on {self._row_word} {self._lines[first]}). Write them all one way.",
            )
        dates: list[date | None] = [None] * len(self)
        for row, reading in readings.items():
            meanings = {reading[order] for order in orders or reading}
            if len(meanings) > 1:
                raise self.error(
                    row,
                    f"{name} is '{texts[row]}', which is ambiguous: the day or the month may come first. "
                    f"Write {min(meanings)} or {max(meanings)}, and the other dates likewise.",
                )
            dates[row] = meanings.pop()
        return dates

    def years(self, name: str, *, odd_ok: bool = False) -> np.ndarray:
        """The years of dates, years or winters. NaN for blanks, and with `odd_ok` for anything else."""
        texts = self.text(name)
        years = np.array([year_reading(text) for text in texts], float)
        odd = np.isnan(years) & np.array([not is_missing(text) for text in texts])
        if odd.any() and not odd_ok:
            raise self._not_a_date(int(np.argmax(odd)), name)
        self._column(name).warn_of_empty(odd, "date")
        return years

    def _column(self, name: str) -> Column:
        named = zip(self._places, self.columns, strict=True)
        places = [place for place, column in named if name_key(column) == name_key(name)]
        if not places:
            raise InputError(f"{self.path} has no column '{name}'. {suggestion(name, self.columns)}")
        own_names = [self._header.names[place] for place in places]
        if len(places) > 1:
            raise InputError(
                f"{self.path} has {len(places)} columns named '{name}' or the like: {listing(own_names)}. "
                "Rename all but one."
            )
        place, own_name = places[0], own_names[0]
        if is_other_name(name, own_name):
            name = own_name
        cells = [row[place] if place < len(row) else "" for row in self._rows]
        point_is_usual = self._header.sheet.delimiter == "," or self._header.sheet.is_layer
        return Column(
            str(self.path), name, cells, self._lines, self._row_word, self._units.get(place), point_is_usual
        )

    def _not_a_date(self, row: int, name: str) -> InputError:
        return self._column(name).error(
            row, ", which is not a date with a four-digit year. Write it like 1999-02-23."
        )

    def _decimal_marks(self) -> set[str]:
        """The marks that the table's columns of numbers prove."""
        marks: set[str] = set()
        for place, *_ in self._header.places.values():
            cells = (row[place] for row in self._rows if place < len(row))
            readings = [
                number_readings(cell) for cell in cells if isinstance(cell, str) and not is_missing(cell)
            ]
            if all(readings):
                marks.update(*(reading for reading in readings if len(reading) == 1))
        return marks


def read_table(path: str | Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read a CSV file, a workbook or a layer's fields. The header is the row that holds these names."""
    path = Path(path)
    header = find_header(path, required, optional)
    rows, gaps = _rows_under(header, path)
    units = _units_in(rows[0][1]) if len(rows) > 1 and not header.sheet.is_layer else None
    if units is not None:
        rows, gaps = rows[1:], {row - 1 for row in gaps}
    if not header.sheet.is_layer:
        rows = _without_footer(header, rows, gaps, path)
    if not rows:
        raise InputError(f"{path} has a header but no rows. Add the data below the header.")
    for line, cells in rows:
        if header.sheet.delimiter and any(cells[len(header.names) :]):
            raise InputError(
                f"{path}, line {line}: the row has {len(cells)} cells, but the header has "
                f"{len(header.names)}. Put quotation marks around a value that holds the delimiter, or save "
                "the table as .xlsx."
            )
    asked = {place: name for name, places in header.places.items() for place in places}
    others = {header.names[place]: name for place, name in asked.items() if len(header.places[name]) == 1}
    if read_as := [f"'{own}' as {name}" for own, name in others.items() if _is_other_word(name, own)]:
        warn(
            "column-by-other-name",
            Rank.NOTE,
            f"{path}: its columns were read so: {listing(read_as)}.",
            layer=path,
        )
    places = [place for place, name in enumerate(header.names) if name]
    columns = [asked.get(place, header.names[place]) for place in places]
    lines, data = map(list, zip(*rows, strict=True))
    return Table(path, columns, header, places, data, lines, units or {})


def _is_other_word(name: str, own: str) -> bool:
    """Not our name with a unit added or left off."""
    return not (name_key(own).startswith(name_key(name)) or name_key(name).startswith(name_key(own)))


def _rows_under(header: Header, path: Path) -> tuple[list[Row], set[int]]:
    """Those that hold something, and which of them follow an empty line."""
    rows: list[Row] = []
    gaps, width, last_line = set(), sum(map(bool, header.names)), header.line
    for line, cells in header.sheet.rows():
        filled = [cell for cell in cells if cell != ""]
        if line <= header.line or cells == header.names or not (filled or header.sheet.is_layer):
            continue
        is_comment = str(cells[0]).startswith(("#", "```")) and not is_missing(str(cells[0]))
        if is_comment and (len(filled) == 1 or len(cells) < width) and not header.sheet.is_layer:
            continue
        if (len(rows) + 1) * width > MAX_CELLS:
            raise InputError(
                f"{path} has more than {MAX_CELLS:,} cells. Keep only the rows and columns that are needed."
            )
        if line > last_line + 1:
            gaps.add(len(rows))
        rows.append((line, cells))
        last_line = line
    return rows, gaps if len(gaps) < len(rows) / 2 else set()  # some programs leave every other line empty


def _units_in(cells: list[Cell]) -> dict[int, str] | None:
    """By place, if the row holds units and nothing else. One in brackets is a unit, known or not."""
    texts = {
        place: as_text(cell) for place, cell in enumerate(cells) if not _NO_UNIT.fullmatch(as_text(cell))
    }
    if not all(unit_named(text) or text[0] + text[-1] in ("[]", "()") for text in texts.values()):
        return None
    return {place: unit_named(text) or text for place, text in texts.items()}


def _without_footer(header: Header, rows: list[Row], gaps: set[int], path: Path) -> list[Row]:
    footer = find_footer(header.names, [cells for _, cells in rows], gaps)
    shown = {row: " ".join(filter(None, map(as_text, rows[row][1])))[:60] for row in sorted(footer)}
    for row in (row for row, kind in footer.items() if kind is Footer.DOUBTFUL):
        raise InputError(
            f"{path}, line {rows[row][0]}: '{shown[row]}' seems to sum up the rows above it, and would count "
            "as data. Remove it. If it is data, give it another label or move it to the top."
        )
    if footer:
        lines = listing(f"line {rows[row][0]} ('{text}')" for row, text in shown.items())
        text = f"{path}: these rows are sums, means or notes, and were not read as data: {lines}."
        warn("rows-not-data", Rank.NOTE, text, layer=path)
    return [row for number, row in enumerate(rows) if number not in footer]


def write_table(frame: "pd.DataFrame", path: str | Path) -> None:
    """Write CSV in UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    guarded = frame.copy()
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            guarded.isetitem(place, _inert(frame.iloc[:, place]))
    guarded.columns = _inert(frame.columns)
    text = guarded.to_csv(index=False, lineterminator="\n")
    # Excel garbles accents without a byte-order mark; scripts are happier without one.
    Path(path).write_text(text, "utf-8" if text.isascii() else "utf-8-sig", newline="")


def read_written_table(path: Path) -> "pd.DataFrame":
    """A table that `write_table` wrote, without its apostrophes."""
    import pandas as pd

    guard = re.compile(r"(^|[;\t\n])'(?=[\s\"]*[=+@-])")
    rounds_off = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)  # later ones deprecate the option
    exactly: dict[str, Any] = {"float_precision": "round_trip"} if rounds_off else {}
    frame = pd.read_csv(path, encoding="utf-8-sig", keep_default_na=False, na_values=[""], **exactly)
    return frame.map(lambda cell: guard.sub(r"\1", cell) if isinstance(cell, str) else cell)


def _inert(cells: Iterable[Any]) -> list[Any]:
    # Where Excel cuts at semicolons or tabs, a cell may begin in the middle of our text.
    formula = re.compile(r"(^|[;\t\n])(?=[\s\"]*[=+@-])")
    return [formula.sub(r"\1'", c.replace("\r", "\n")) if isinstance(c, str) else c for c in cells]


def read_builtin(package: str, name: str) -> Path:
    """The path of a data file that is shipped in `package`."""
    return Path(str(resources.files(package).joinpath(name)))
