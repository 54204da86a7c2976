"""Finds the sheet, the delimiter and the row that hold a table's header."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gisrisk.errors import InputError, listing
from gisrisk.io.columns.names import find_names, is_other_name, look_alikes
from gisrisk.io.sheets import Sheet, as_text, candidate_sheets

_SEARCHED_ROWS = 100


class Header(NamedTuple):
    sheet: Sheet
    line: int
    names: list[str]
    places: dict[str, list[int]]  # of each name that was asked for and found
    score: tuple[int, int]  # required and optional names found


def find_header(path: Path, required: Sequence[str], optional: Sequence[str]) -> Header:
    found = (_best_row(sheet, required, optional) for sheet in candidate_sheets(path))
    headers = [header for header in found if header]
    expected = listing(required or optional, 12)
    if not headers:
        raise InputError(f"{path} holds no table. It needs a header row with {expected}, and rows below it.")
    best = max(headers, key=_merit)
    missing = [name for name in required if name not in best.places]
    if missing or (optional and best.score == (0, 0)):
        lack = f"no column {listing(missing)}" if missing else f"none of the columns {expected}"
        has = "Its fields are" if best.sheet.is_layer else f"Line {best.line} reads"
        alike = look_alikes(missing or optional, best.names, [*required, *optional])
        cure = "".join(f" Rename '{name}' if it is {meant}." for name, meant in alike.items())
        raise InputError(
            f"{path} has {lack}. {has}: {listing((name[:40] for name in best.names if name), 12)}. "
            f"Name the columns in a header row: {expected}.{cure}"
        )
    rivals = {header.sheet.name: None for header in headers if _standing(header) == _standing(best)}
    if len(rivals) > 1:
        raise InputError(
            f"{path} has such a table on several sheets: {listing(rivals)}. Keep only one, or name it, "
            f"as in {path.name}|layername={best.sheet.name}"
        )
    return best


def _best_row(sheet: Sheet, required: Sequence[str], optional: Sequence[str]) -> Header | None:
    found = []
    # A wrong delimiter may fail to cut the text. With the right one, the fault is met again with the data.
    with suppress(InputError):
        for line, cells in islice(sheet.rows(), 1 if sheet.is_layer else _SEARCHED_ROWS):
            names = [as_text(cell) for cell in cells]
            places = find_names([*required, *optional], [_if_words(name) for name in names], usual=True)
            is_prose = sheet.delimiter == " " and len(places) < len(set(names)) / 2
            if any(names) and not is_prose:
                needed = sum(name in places for name in required)
                found.append(Header(sheet, line, names, places, (needed, len(places) - needed)))
    return max(found, key=_merit, default=None)


def _if_words(name: str) -> str:
    return name if len(name) < 200 and any(map(str.isalpha, name)) else ""


def _merit(header: Header) -> tuple[tuple[int, int], int, int]:
    """A title may hold a column's name too, but the header is wider. Blanks cut only as a last resort."""
    width = 0 if header.sheet.delimiter == " " else sum(map(bool, header.names))
    return header.score, _own_names(header), width


def _standing(header: Header) -> tuple[int, bool, bool]:
    """A sheet that has our own names is no rival of one that has only others for them."""
    return header.score[0], bool(header.places), _own_names(header) > 0


def _own_names(header: Header) -> int:
    return sum(not is_other_name(name, header.names[places[0]]) for name, places in header.places.items())
