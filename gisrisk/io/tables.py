"""The one reader of users' tables, and the writer of ours."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from importlib import resources
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gisrisk.errors import InputError, listing, suggestion
from gisrisk.io.sheets import Cell, Sheet, candidate_sheets
from gisrisk.io.spelling import date_readings, is_missing, number_readings, year_reading
from gisrisk.io.text import read_text

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Table", "read_builtin", "read_table", "read_text", "write_table"]

MAX_CELLS = 5_000_000
_HEADER_SEARCH_ROWS = 100
_TOTALS = {"total", "totals", "totale", "grandtotal", "sum", "summe", "somme", "gesamt"}


@dataclass(frozen=True)
class Table:
    """Cells under a header. Rows count from 0, and a column is found by any spelling of its name."""

    path: Path
    columns: list[str]  # as the caller spelled them; others as the file does
    _rows: list[list[Cell]]
    _lines: list[int]
    _delimiter: str
    _asked: tuple[str, ...]

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return _key(name) in map(_key, self.columns)

    def error(self, row: int, cause_and_cure: str) -> InputError:
        """An error that names the file, and the line that holds `row`."""
        return InputError(f"{self.path}, line {self._lines[row]}: {cause_and_cure}")

    def text(self, name: str) -> list[str]:
        return [_as_text(cell) for cell in self._cells(name)]

    def numbers(self, name: str, *, blank_ok: bool = False) -> np.ndarray:
        """A column's finite numbers, with NaN for blanks. A column named `*_percent` may hold % signs."""
        values = np.full(len(self), np.nan)
        readings = {}
        for row, cell in enumerate(self._cells(name)):
            if isinstance(cell, float):
                values[row] = cell
            elif not is_missing(cell):
                bare = cell.removesuffix("%").rstrip() if _key(name).endswith("percent") else cell
                readings[row] = number_readings(bare)
                if not readings[row]:
                    raise self.error(row, f"{name} is '{cell[:60]}'. Write one number there, with no unit.")
            elif not blank_ok:
                raise self.error(row, f"{name} has no value. Fill it in, or remove the row.")
        marks = self._convention(name, readings, "a decimal point and a decimal comma")
        if not marks and any(len(set(reading.values())) > 1 for reading in readings.values()):
            marks = self._decimal_marks_elsewhere()
        for row, reading in readings.items():
            meanings = {reading[mark] for mark in marks & set(reading) or reading}
            if len(meanings) > 1:
                cell = self.text(name)[row]
                if self._delimiter != "," or "," in cell:
                    raise self.error(
                        row,
                        f"{name} is '{cell}', which is ambiguous: {min(meanings):g} or {max(meanings):g}. "
                        "Remove the thousands separators or, if these are decimals, add a 0 to one of them.",
                    )
                meanings = {reading["."]}  # plain CSV
            values[row] = meanings.pop()
        return values

    def dates(self, name: str) -> list[date | None]:
        """A column's dates, with None for blanks. The column must show if days or months come first."""
        texts = self.text(name)
        readings = {row: date_readings(text) for row, text in enumerate(texts) if not is_missing(text)}
        for row, reading in readings.items():
            if not reading:
                raise self._not_a_date(row, name)
        orders = self._convention(name, readings, "dates with the day first and with the month first")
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

    def years(self, name: str) -> np.ndarray:
        """The calendar years of a column of dates or years, with NaN for blanks."""
        years = np.full(len(self), np.nan)
        for row, text in enumerate(self.text(name)):
            if not is_missing(text):
                if (year := year_reading(text)) is None:
                    raise self._not_a_date(row, name)
                years[row] = year
        return years

    def _cells(self, name: str) -> list[Cell]:
        places = [place for place, column in enumerate(self.columns) if _key(column) == _key(name)]
        if not places:
            raise InputError(f"{self.path} has no column '{name}'. {suggestion(name, self.columns)}")
        if len(places) > 1:
            raise InputError(f"{self.path} has {len(places)} columns named '{name}'. Rename all but one.")
        return [row[places[0]] for row in self._rows]

    def _not_a_date(self, row: int, name: str) -> InputError:
        return self.error(
            row,
            f"{name} is '{self.text(name)[row][:60]}', which is not a date with a four-digit year. "
            "Write it like 1999-02-23.",
        )

    def _convention(self, name: str, readings: dict[int, dict[str, Any]], clash: str) -> set[str]:
        """The convention that a column's cells prove, if any do."""
        proofs = {next(iter(reading)): row for row, reading in readings.items() if len(reading) == 1}
        if len(proofs) > 1:
            first, second = sorted(proofs.values())
            texts = self.text(name)
            raise self.error(
                second,
                f"{name} mixes {clash} ('{texts[second]}' here, '{texts[first]}' on line "
                f"{self._lines[first]}). Write them all one way.",
            )
        return set(proofs)

    def _decimal_marks_elsewhere(self) -> set[str]:
        """The marks that the table's other columns of numbers prove."""
        marks: set[str] = set()
        for name in filter(self.__contains__, self._asked):
            cells = [cell for cell in self._cells(name) if isinstance(cell, str) and not is_missing(cell)]
            readings = [number_readings(cell) for cell in cells]
            if all(readings):
                marks.update(*(reading for reading in readings if len(reading) == 1))
        return marks


class _Header(NamedTuple):
    sheet: Sheet
    line: int
    names: list[str]
    score: tuple[int, int]  # required and optional names found


def read_table(path: str | Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read a CSV file or an .xlsx workbook. The header is the row that holds these column names."""
    path = Path(path)
    header = _find_header(path, required, optional)
    spelled = {_key(name): name for name in (*required, *optional)}
    keys = [_key(name) for name in header.names]
    places = [place for place, name in enumerate(header.names) if name]
    rows: list[list[Cell]] = []
    lines = []
    for line, cells in header.sheet.rows():
        filled = [cell for cell in cells if cell != ""]
        if line <= header.line or not filled or cells == header.names:
            continue
        if str(cells[0]).startswith("#") and (len(filled) == 1 or len(cells) < len(places)):
            continue  # a comment
        if header.sheet.delimiter and any(cells[len(keys) :]):
            raise InputError(
                f"{path}, line {line}: the row has {len(cells)} cells, but the header has {len(keys)}. "
                "Put quotation marks around a value that holds the delimiter, or save the table as .xlsx."
            )
        if (len(rows) + 1) * len(places) > MAX_CELLS:
            raise InputError(
                f"{path} has more than {MAX_CELLS:,} cells. Keep only the rows and columns that are needed."
            )
        rows.append([cells[place] if place < len(cells) else "" for place in places])
        lines.append(line)
    columns = [spelled.get(keys[place], header.names[place]) for place in places]
    table = Table(path, columns, rows, lines, header.sheet.delimiter, (*required, *optional))
    if not rows:
        raise InputError(f"{path} has a header but no rows. Add the data below the header.")
    if _key(str(next((cell for cell in rows[-1] if cell != ""), ""))) in _TOTALS:
        raise table.error(-1, "the last row is a total, which would count as data. Remove it.")
    return table


def _find_header(path: Path, required: Sequence[str], optional: Sequence[str]) -> _Header:
    needed, welcome = set(map(_key, required)), set(map(_key, optional))
    headers = []
    for sheet in candidate_sheets(path):
        found = []
        # A wrong delimiter may fail to cut the text. With the right one, the fault is met again below.
        with suppress(InputError):
            for line, cells in islice(sheet.rows(), _HEADER_SEARCH_ROWS):
                names = [_as_text(cell) for cell in cells]
                keys = set(map(_key, names))
                is_prose = sheet.delimiter == " " and len(keys - needed - welcome) > len(keys) / 2
                if any(names) and not is_prose:
                    found.append(_Header(sheet, line, names, (len(keys & needed), len(keys & welcome))))
        if found:
            headers.append(max(found, key=_merit))
    expected = listing(required or optional, 12)
    if not headers:
        raise InputError(f"{path} holds no table. It needs a header row with {expected}, and rows below it.")
    best = max(headers, key=_merit)
    missing = [name for name in required if _key(name) not in map(_key, best.names)]
    if missing or (welcome and best.score == (0, 0)):
        lack = f"no column {listing(missing)}" if missing else f"none of the columns {expected}"
        raise InputError(
            f"{path} has {lack}. Line {best.line} reads: {listing((n[:40] for n in best.names if n), 12)}. "
            f"Name the columns in a header row: {expected}."
        )
    rivals = [header.sheet.name for header in headers if header.sheet.name and header.score[0] == len(needed)]
    if len(rivals) > 1 and (needed or sum(header.score[1] > 0 for header in headers) > 1):
        raise InputError(
            f"{path} has such a table on several sheets: {listing(rivals)}. Keep or show only one."
        )
    return best


def _merit(header: _Header) -> tuple[tuple[int, int], int]:
    """A title may hold a column's name too, but the header is wider. Blanks cut only as a last resort."""
    return header.score, 0 if header.sheet.delimiter == " " else sum(map(bool, header.names))


def _key(name: str) -> str:
    """What is left of a column's name without its spelling: "Volume (m³)" is "volume_m3"."""
    plain = unicodedata.normalize("NFKC", name).casefold().replace("%", "percent")
    return re.sub(r"[\s_()\[\]#./:-]", "", plain)


def _as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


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
    frame = pd.read_csv(
        path, encoding="utf-8-sig", float_precision="round_trip", keep_default_na=False, na_values=[""]
    )
    return frame.map(lambda cell: guard.sub(r"\1", cell) if isinstance(cell, str) else cell)


def _inert(cells: Iterable[Any]) -> list[Any]:
    # Where Excel cuts at semicolons or tabs, a cell may begin in the middle of our text.
    formula = re.compile(r"(^|[;\t\n])(?=[\s\"]*[=+@-])")
    return [formula.sub(r"\1'", c.replace("\r", "\n")) if isinstance(c, str) else c for c in cells]


def read_builtin(package: str, name: str) -> Path:
    """The path of a data file that is shipped in `package`."""
    return Path(str(resources.files(package).joinpath(name)))
