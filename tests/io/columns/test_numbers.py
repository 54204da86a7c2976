"""Text gives the number that was meant, an empty value with a notice, or a refusal."""

from contextlib import suppress

import geopandas as gpd
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.notices import Subject, collect_notices
from gisrisk.errors import InputError
from gisrisk.io.columns.numbers import Column, Empty, read_numbers
from gisrisk.io.fields import numbers
from gisrisk.io.spelling import year_reading
from gisrisk.io.tables import read_table
from tests.maps import point

NAN = float("nan")


def field(*cells, name="a", **options):
    layer = gpd.GeoDataFrame({name: cells}, geometry=[point(0, 0)] * len(cells))
    layer.attrs["source"] = "a.gpkg"
    return numbers(layer, name, **options)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("12 m", "m", 12),
        ("12,5m", "m", 12.5),
        ("150 cm", "m", 1.5),
        ("10 ft", "m", 3.048),
        ("1e2 m", "m", 100),
        ("2 m³", "m3", 2),
        ("1.5 MJ", "kj", 1500),
        ("30 mph", "kmh", 48.28032),
        ("50 km/h", "kmh", 50),
        ("85 %", "share", 0.85),
        ("1'200'000", None, 1.2e6),
        ("640 000", None, 640_000),
        ("CHF 1'200'000.-", "money", 1.2e6),
        ("1.200.000 €", "money", 1.2e6),
    ],
)
def test_what_is_plain_is_read_in_tables_and_layers(saved, notices, text, unit, value):
    assert field(text, unit=unit) == pytest.approx([value])
    assert read_table(saved(f"id;a\nx;{text}\n"), ["a"]).numbers("a", unit=unit) == pytest.approx([value])
    assert notices == []


@pytest.mark.parametrize("text", ["2;3", "2-3", ">12", "ca. 12", "12 kg", "12 m 50", "inf", "1e999", "-2"])
def test_an_odd_value_is_refused_or_counted_and_never_a_number(notices, text):
    with pytest.raises(InputError, match=f"feature 1 has '{text}' in the field 'a'"):
        field("7", text, unit="m")
    np.testing.assert_equal(field("7", text, text, unit="m", empty=Empty.ODD, setting="key"), [7, NAN, NAN])
    (notice,) = notices
    assert "2 features (1, 2)" in notice.text
    assert notice.subject == Subject("a.gpkg", "1", "key")


@pytest.mark.parametrize("text", ["n/a", "unknown", "?", "-9999"])
def test_an_unknown_value_is_a_blank_only_where_that_is_allowed(notices, text):
    np.testing.assert_equal(field("7", text), [7, NAN])
    with pytest.raises(InputError, match="feature 1 has"):
        field("7", text, empty=Empty.BLANK)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("1,200", "7"), "ambiguous: 1.2 or 1200"),
        (("1,200", "7.5"), "ambiguous"),
        (("1.200", "7.5", "1.200.000"), "ambiguous"),
        (("5 €", "CHF 5"), "one currency"),
        (("house", "barn"), "None of its values is a number"),
    ],
)
def test_what_is_ambiguous_is_refused_even_where_odd_values_pass(cells, cause):
    with pytest.raises(InputError, match=cause):
        field(*cells, unit="money", empty=Empty.ODD)


def test_the_other_cells_of_a_field_settle_a_mark(notices):
    assert field("850.000", "1.200.000").tolist() == [850_000, 1_200_000]
    assert field("1,250", "2,5", "7.25", "3.125").tolist() == [1.25, 2.5, 7.25, 3.125]
    assert notices == []
    assert field("3.125", "2,5").tolist() == [3.125, 2.5]
    assert [notice.code for notice in notices] == ["decimal-point-assumed"]


def test_a_row_of_units_is_no_data_and_is_obeyed(saved, notices):
    for units, value in ((",[mm]", 35), ("-,cm", 350), ("-,-", 350)):
        assert read_table(saved(f"id,dbh_cm\n{units}\n1,350\n"), ["dbh_cm"]).numbers(
            "dbh_cm"
        ) == pytest.approx([value])
    with pytest.raises(InputError, match=r"dbh_cm is in \[in\]. Give it in cm"):
        read_table(saved("id,dbh_cm\n,[in]\n1,14\n"), ["dbh_cm"]).numbers("dbh_cm")


@pytest.mark.parametrize(
    ("text", "year"),
    [
        *[
            (text, 1951)
            for text in ("1950/51", "1950-51", "1950/1951", "Winter 1950/51", "Feb 1951", "1951/02")
        ],
        ("1999/00", 2000),
        ("1950/53", None),
        ("50/51", None),
    ],
)
def test_a_winter_has_the_year_of_its_end(text, year):
    assert year_reading(text) == year


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=6),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]),
    st.sampled_from(["", " m", "m"]),
    st.sampled_from(["line", "feature"]),
)
def test_any_national_spelling_gives_the_value_or_is_refused_as_ambiguous(
    digits, decimals, marks, unit, row_word
):
    values = [each / 10**decimals for each in digits]
    national = str.maketrans({".": marks[0], ",": marks[1]})
    cells = [f"{value:,.{decimals}f}".translate(national) + unit for value in values]
    column = Column("a", "a", cells, range(len(cells)), row_word, point_is_usual=False)
    try:
        outcome = read_numbers(column, "m", Empty.NOTHING).values.tolist()
    except InputError as error:
        outcome = "ambiguous" in str(error) and (decimals == 3 or (decimals == 0 and marks[1] in (",", ".")))
    assert outcome is True or outcome == values


@given(
    st.lists(st.text("019.,-e m';?/", max_size=7).map(str.strip), min_size=1, max_size=5),
    st.sampled_from(Empty),
)
def test_no_text_is_dropped_in_silence(cells, empty):
    with suppress(InputError), collect_notices():
        found = read_numbers(Column("a", "a", cells, range(len(cells))), "m", empty, minimum=0)
        for cell, value, passed_over in zip(cells, *found, strict=True):
            assert [0 <= value < np.inf, passed_over, cell in ("", "-")].count(True) == 1
