"""Cuts a CSV file, a workbook or a layer's table into rows of cells, in each way that it might be meant."""

import csv
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from gisrisk.errors import InputError, suggestion
from gisrisk.io.columns import attributes
from gisrisk.io.text import MAX_BYTES, decode, read_bytes

MAX_UNPACKED_BYTES = 250_000_000
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")

Cell = str | float  # a float is a number that a workbook stores as one
Row = tuple[int, list[Cell]]  # with its line in the file


class Sheet(NamedTuple):
    """A worksheet, a layer, or a text cut at one delimiter."""

    rows: Callable[[], Iterator[Row]]
    name: str = ""
    delimiter: str = ""
    is_layer: bool = False  # its first row names the fields, and features' ids stand for lines


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def candidate_sheets(spec: Path) -> list[Sheet]:
    """`spec` may name one sheet or layer, as in `book.xlsx|layername=blocks`."""
    if "|" not in str(spec):
        return _sheets_of(spec, None)
    from gisrisk.io.sources import Source  # it loads PROJ, which a calculator can do without

    source = Source.parse(spec)
    sheets = _sheets_of(Path(source.path), source.options.get("subset"))
    names = list(dict.fromkeys(sheet.name for sheet in sheets))
    wanted, number = source.options.get("layername"), source.options.get("layerid")
    if wanted is None and number is not None:
        wanted = names[int(number)] if number.isdecimal() and int(number) < len(names) else number
    if wanted is None or names == [""]:
        return sheets
    if named := [sheet for sheet in sheets if sheet.name.lower() == wanted.lower()]:
        return named
    raise InputError(f"{source.path}: it has no sheet or layer '{wanted}'. {suggestion(wanted, names)}")


def _sheets_of(path: Path, subset: str | None) -> list[Sheet]:
    if path.suffix.lower() in attributes.SUFFIXES and path.exists():
        layers = attributes.layer_names(str(path))
        return [Sheet(partial(_layer_rows, path, name, subset), name, is_layer=True) for name in layers]
    content = read_bytes(path)
    if subset:
        raise InputError(f"{path}: only a map layer can be filtered. Save the rows that are wanted as CSV.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain .xlsx or CSV.")
    if path.suffix.lower() == ".ods":
        names, as_typed = attributes.layer_names(str(path)), {"HEADERS": "DISABLE", "FIELD_TYPES": "STRING"}
        return [Sheet(partial(_open_document_rows, path, name, as_typed), name) for name in names]
    if content.startswith(b"\x1f\x8b") or path.suffix.lower() == ".zip":
        return [sheet for name, text in _unpacked(content, path) for sheet in _text_sheets(text, path, name)]
    return _worksheets(content, path) if content.startswith(b"PK\x03\x04") else _text_sheets(content, path)


def _unpacked(content: bytes, path: Path) -> Iterator[tuple[str, bytes]]:
    """The text files in an archive, with their names."""
    room = MAX_BYTES
    try:
        if content.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            names = [name for name in archive.namelist() if name.lower().endswith(_TEXT_SUFFIXES)]
            files: Any = ((name, archive.open(name)) for name in names if not name.startswith("__MACOSX"))
        else:
            files = [("", gzip.GzipFile(fileobj=io.BytesIO(content)))]
        for name, file in files:
            with file:
                text = file.read(room + 1)
            if (room := room - len(text)) < 0:
                raise InputError(
                    f"{path} unpacks to over {MAX_BYTES / 1e6:.0f} MB. Keep only the rows that are needed."
                )
            yield name, text
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged, or has a password. Unpack it, or download it again.") from None


def _layer_rows(path: Path, layer: str, subset: str | None) -> Iterator[Row]:
    for feature, values in attributes.attribute_rows(str(path), layer, subset):
        yield feature, [_cell(value) for value in values]


def _open_document_rows(path: Path, sheet: str, options: dict[str, str]) -> Iterator[Row]:
    for line, values in islice(attributes.attribute_rows(str(path), sheet, None, **options), 1, None):
        yield line, [_cell(value) for value in values]


def _text_sheets(content: bytes, path: Path, name: str = "") -> list[Sheet]:
    text = decode(content, path)
    hint = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel's way to state the delimiter
    delimiters = hint[1] if hint and hint[1] != '"' else ";\t,| "
    return [Sheet(partial(_text_rows, text, delimiter, path), name, delimiter) for delimiter in delimiters]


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
    value = _cell(cell.value)
    # A cell that shows 85 % stores 0.85: it must read as it does once saved as CSV.
    if isinstance(value, float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format or ""):
        return f"{100 * value:.12g}%"
    return value


def _cell(value: Any) -> Cell:
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else _tidy(str(value))


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is not an .xlsx workbook, or is damaged. Save it as .xlsx or CSV.")
