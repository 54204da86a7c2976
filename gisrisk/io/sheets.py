"""Cuts a CSV file or a workbook into rows of cells, in each way that it might be meant."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gisrisk.errors import InputError
from gisrisk.io.text import decode, read_bytes

MAX_UNPACKED_BYTES = 250_000_000

Cell = str | float  # a float is a number that a workbook stores as one
Row = tuple[int, list[Cell]]  # with its line in the file


class Sheet(NamedTuple):
    """A worksheet, or a text cut at one delimiter."""

    rows: Callable[[], Iterator[Row]]
    name: str = ""
    delimiter: str = ""


def candidate_sheets(path: Path) -> list[Sheet]:
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(content, path)
    text = decode(content, path)
    hint = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel's way to state the delimiter
    delimiters = hint[1] if hint and hint[1] != '"' else ";\t,| "
    return [Sheet(partial(_text_rows, text, delimiter, path), "", delimiter) for delimiter in delimiters]


def _text_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A quote that is never closed swallows the rows below it.
            if reader.line_num > line and any(_holds_rows(cell, delimiter, len(cells)) for cell in cells):
                raise csv.Error("a cell runs over the next rows")
            yield line, [_tidy(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: {error}. Look for a quotation mark that is not closed."
        ) from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    later = cell.split("\n")[1:]
    return bool(later) and (cell.endswith("\n") or all(line.count(delimiter) >= width - 1 for line in later))


def _tidy(text: str) -> str:
    # Names that look alike must be alike: they are matched and grouped.
    text = unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\u00a0", " ").strip()
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text  # as `write_table` guards them


def _worksheets(content: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= MAX_UNPACKED_BYTES:
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return [Sheet(partial(_worksheet_rows, sheet, path), sheet.title) for sheet in shown]
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise _damaged(path) from error
    raise InputError(
        f"{path} unpacks to {unpacked / 1e6:.0f} MB, and the limit is {MAX_UNPACKED_BYTES / 1e6:.0f} MB. "
        "Save the one sheet that is needed as CSV."
    )


def _worksheet_rows(sheet: Any, path: Path) -> Iterator[Row]:
    try:
        sheet.reset_dimensions()  # some programs state them wrongly
        for line, cells in enumerate(sheet.iter_rows(), 1):
            yield line, [_worksheet_cell(cell) for cell in cells]
    except Exception as error:
        raise _damaged(path) from error


def _worksheet_cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A cell that shows 85 % stores 0.85: it must read as it does once saved as CSV.
        shows_percent = "%" in re.sub(r'".*?"|\\.', "", cell.number_format or "")
        return f"{100 * value:.12g}%" if shows_percent else float(value)
    return "" if value is None else _tidy(str(value))


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is not an .xlsx workbook, or is damaged. Save it as .xlsx or CSV.")
