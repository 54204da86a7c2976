"""A table reads the same however it was saved, or is refused with the cause."""

import csv
import io
import unicodedata
from contextlib import suppress
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError
from gisrisk.io import sheets, tables, text
from gisrisk.io.spelling import date_readings, number_readings, year_reading
from gisrisk.io.tables import read_table, write_table

COLUMNS = ["name", "date", "volume_m3"]
ROWS = [["Lärchen Rinne", "1999-02-23", "1208.7"], ["Mill, upper; east", "2001-01-07", "0.25"]]


@pytest.fixture
def read(tmp_path):
    def read(content, required=COLUMNS, optional=()):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, required, optional)

    return read


def as_csv(rows, delimiter=",", end="\n"):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator=end).writerows(rows)
    return buffer.getvalue()


def as_workbook(**rows_by_sheet):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in rows_by_sheet.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def assert_sample(table):
    assert table.text("name") == ["Lärchen Rinne", "Mill, upper; east"]
    assert table.dates("date") == [date(1999, 2, 23), date(2001, 1, 7)]
    assert table.years("date").tolist() == [1999, 2001]
    assert table.numbers("volume_m3").tolist() == [1208.7, 0.25]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (",", ","), (";", ","), (";", "."), ("\t", ",")])
def test_encodings_delimiters_and_decimal_marks(read, encoding, delimiter, mark):
    rows = [[name, day, volume.replace(".", mark)] for name, day, volume in ROWS]
    with collect_warnings() as warnings:
        assert_sample(read(as_csv([COLUMNS, *rows], delimiter, "\r\n").encode(encoding)))
    assert ["Windows-1252" in warning for warning in warnings] == [True] * (encoding == "cp1252")


@pytest.mark.parametrize(
    "content",
    [
        as_csv([["NAME", " Date ", "Volume (m³)"], *ROWS]),
        as_csv([["Blocks by name and date"], [], COLUMNS, *ROWS]),
        as_csv([["name"], COLUMNS, *ROWS]),
        as_csv([COLUMNS, [], ROWS[0], ["", "", ""], ROWS[1], [], []]),
        as_csv([COLUMNS, ROWS[0], ["# checked"], COLUMNS, ROWS[1]]),
        as_csv([["note", *row[::-1], ""] for row in (COLUMNS, *ROWS)]),
        as_csv([COLUMNS, *ROWS], end="\r"),
        "sep=;\n" + as_csv([COLUMNS, *ROWS], ";"),
        as_csv([COLUMNS, *ROWS]).replace("n R", "n\u00a0R"),
        unicodedata.normalize("NFD", as_csv([COLUMNS, *ROWS])),
    ],
    ids=["case", "title", "title-like", "empty", "repeat", "order", "mac", "sep", "nbsp", "decomposed"],
)
def test_layouts(read, content):
    assert_sample(read(content))


def test_a_workbook_with_typed_cells_and_other_sheets(read):
    typed = [[name, date.fromisoformat(day), float(volume)] for name, day, volume in ROWS]
    assert_sample(read(as_workbook(notes=[["Read me"]], blocks=[["Inventory"], [], COLUMNS, *typed])))
    with pytest.raises(InputError, match="several sheets: old, new"):
        read(as_workbook(old=[COLUMNS, *typed], new=[COLUMNS, *typed]))


@pytest.mark.parametrize(
    "spelled",
    [
        *("1999-02-23", "1999/2/23", "19990223", "23.02.1999", "23/02/1999", "2/23/1999", "23-Feb-1999"),
        *("February 23rd, 1999", "23 février 1999", "23. Februar 1999", "1999-02-23T16:05:00Z"),
    ],
)
def test_spellings_of_a_date(spelled):
    assert set(date_readings(spelled).values()) == {date(1999, 2, 23)}


@pytest.mark.parametrize("spelled", ["1999", "1999.0", "1999-02", "02/1999", "01/02/1999"])
def test_spellings_of_a_year(spelled):
    assert year_reading(spelled) == 1999


@pytest.mark.parametrize("spelled", ["1,208.7", "1.208,7", "1 208,7", "1'208.7", "1.2087e3", "+1208,70"])
def test_spellings_of_a_number(spelled):
    assert set(number_readings(spelled).values()) == {1208.7}


def test_a_column_settles_its_own_ambiguous_cells(read):
    table = read("name;date;volume_m3\na;01/02/2001;1.250\nb;23/02/2001;0,5\n")
    assert table.dates("date")[0] == date(2001, 2, 1)
    assert table.numbers("volume_m3").tolist() == [1250, 0.5]
    assert read("name,date,volume_m3\na,,1.250\n").numbers("volume_m3").tolist() == [1.25]


def test_blanks_and_percentages(read):
    table = read("share %;volume_m3\n85 %;NA\n10;2\n", ["share_percent"], ["volume_m3", "date"])
    assert table.numbers("share_percent").tolist() == [85, 10]
    np.testing.assert_equal(table.numbers("volume_m3", blank_ok=True), [np.nan, 2])
    assert "date" not in table


HEADER = "name;date;volume_m3\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER + "a;;1,250\n", r"line 2: volume_m3 is '1,250', which is ambiguous: 1.25 or 1250"),
        (HEADER + "a;;1.5\nb;;2,5\n", "line 3: volume_m3 mixes a decimal point and a decimal comma"),
        (HEADER + "a;01/02/2001;1\n", "line 2: .* the day or the month may come first"),
        (HEADER + "a;23/02/2001;1\nb;02/23/2001;1\n", "line 3: date mixes"),
        (HEADER + "a;23/02/01;1\n", "four-digit year"),
        (HEADER + "a;2001-02-30;1\n", "not a date"),
        (HEADER + "\na;;2 kg\n", "line 3: volume_m3 is '2 kg'"),
        (HEADER + "a;;inf\n", "Write one number"),
        (HEADER + "a;;\n", "line 2: volume_m3 has no value"),
        (HEADER + "a;;1\nTotal;;1\nb;;2\n", "line 3: 'Total 1' seems to sum up the rows above"),
        (HEADER + '"a;;1\nb;;2\n', "quotation mark"),
        ("name,date,volume_m3\na,,1,5\n", "line 2: the row has 4 cells"),
        ("name,date,volume_m3,Volume m3\na,,1,2\n", "2 columns named"),
        ("name,date,size\na,,1\n", "no column volume_m3. Line 1 reads: name, date, size"),
        (HEADER, "a header but no rows"),
        ("", "holds no table"),
        ((HEADER + "Lärche é;;1\n").encode() + b"No\xeb;;2\n", "line 3: a character is not in UTF-8"),
        (b"II*\0\x08\0\0\0\x81\x8d", "not text"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected Excel"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(read, content, cause):
    def use():
        table = read(content)
        return table.dates("date"), table.numbers("volume_m3")

    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        use()


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_table(tmp_path / "absent.csv", COLUMNS)
    with pytest.raises(InputError, match="is a folder"):
        read_table(tmp_path, COLUMNS)


@pytest.mark.parametrize(
    ("module", "limit", "cause"),
    [
        (text, "MAX_BYTES", "may hold"),
        (tables, "MAX_CELLS", "cells"),
        (sheets, "MAX_UNPACKED_BYTES", "unpacks"),
    ],
)
def test_limits_on_size(read, monkeypatch, module, limit, cause):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(InputError, match=cause):
        read(as_workbook(blocks=[COLUMNS, *ROWS]))


def test_written_text_is_no_formula_and_reads_back(tmp_path):
    names = ["=1+1", "@home", "-north", "Lärche"]
    write_table(pd.DataFrame({"name": names, "volume_m3": [-1.5, 2, 3, 4]}), tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()
    assert lines[1:4] == ["'=1+1,-1.5", "'@home,2.0", "'-north,3.0"]
    assert read_table(tmp_path / "out.csv", ["name"]).text("name") == names


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_written_numbers_read_back_exactly(tmp_path_factory, values):
    path = tmp_path_factory.mktemp("numbers") / "out.csv"
    write_table(pd.DataFrame({"name": "a", "volume_m3": values}), path)
    assert read_table(path, ["name", "volume_m3"]).numbers("volume_m3").tolist() == values


@given(st.binary(max_size=40) | st.text(',;\t"\n\r 019.-/eé#', max_size=60).map(str.encode))
def test_any_content_gives_finite_numbers_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("noise") / "noise.csv"
    path.write_bytes(b"volume_m3,date\n" + content)
    with suppress(InputError), collect_warnings():
        table = read_table(path, ["volume_m3"], ["date"])
        assert np.isfinite(table.numbers("volume_m3")).all()
        table.dates("date")
