"""Sums, means and notes under a table are not data, and data is never taken for them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.notices import collect_notices
from gisrisk.errors import InputError
from gisrisk.io.tables import read_table
from gisrisk.risk.curves import read_curves
from gisrisk.rockfall.inventory import read_inventory

VOLUMES = [1.4, 2.5, 0.8, 6.1, 3.3]
BLOCKS = "block,volume_m3\n" + "".join(f"B{number},{volume}\n" for number, volume in enumerate(VOLUMES))


@pytest.mark.parametrize(
    "footer",
    [
        ",14.1",
        "Total,14.1",
        "Total volume (m³),14",
        "Total of what we found,14.1",
        "Total,14.1\nMean,2.82\nMax,6.1\nCount,5\nStd dev,2.07",
        "Mittelwert,2.8",
        "\nSumme:,14.1\n\nQuelle: Forstamt, Aufnahme, 2020",
        "* estimated from photographs",
        "All blocks were measured by tape",
        "\nChecked,JB",
    ],
)
def test_a_footer_is_left_out_and_named(saved, notices, footer):
    assert read_inventory(saved(f"{BLOCKS}{footer}\n")).tolist() == VOLUMES
    (notice,) = notices
    assert (notice.code, f"line {7 + footer.startswith(chr(10))} " in notice.text) == ("rows-not-data", True)


def test_subtotals_are_left_out(saved, notices):
    text = "block,volume_m3\na,1\nb,2\nTotal 2019,3\nc,4\nd,5\nTotal 2020,9\nGrand total,12\n"
    assert read_inventory(saved(text)).tolist() == [1, 2, 4, 5]


@pytest.mark.parametrize(
    "text",
    [
        BLOCKS + ",2.82\n",
        BLOCKS + "Mean,9\n",
        BLOCKS + "Total,14.1\nSkewness,0.9\n",
        "volume_m3\n1.4\n2.5\n0.8\n6.1\n3.3\n14.1\n",
    ],
)
def test_a_row_that_may_be_either_is_refused(saved, text):
    with pytest.raises(InputError, match=r"line 7: .* seems to sum up"):
        read_inventory(saved(text))


@pytest.mark.parametrize("row", ["Max Gully,6.1", "Totalp,7", ",7.5", "Source 3,2", "B5,14.1"])
def test_a_last_row_of_data_stays(saved, notices, row):
    assert len(read_inventory(saved(f"{BLOCKS}{row}\n"))) == 6
    assert notices == []


@pytest.mark.parametrize("row", ["B5,", "Upper Mill Gully,", "\nB5,about 3"])
def test_a_last_row_that_lacks_its_value_is_no_note(saved, row):
    with pytest.raises(InputError, match="volume_m3"):
        read_inventory(saved(f"{BLOCKS}{row}\n"))


def test_curves_may_be_named_like_statistics(saved, notices):
    rows = "".join(f"{name},{kj},{kj / 100}\n" for name in ("min", "total", "max") for kj in (0, 50, 100))
    curves = read_curves(saved("curve,energy_kj,damage\n" + rows), "energy_kj")
    assert (list(curves), notices) == (["min", "total", "max"], [])


@given(
    st.lists(st.integers(1, 9999).map(lambda value: value / 100), min_size=2, max_size=30),
    st.lists(st.sampled_from(["Total", "Mean", "Median", "Max"]), unique=True),
    st.sampled_from([(",", "."), (";", ",")]),
)
def test_any_summaries_leave_the_same_data(tmp_path_factory, volumes, labels, marks):
    figures = {"Total": np.sum, "Mean": np.mean, "Median": np.median, "Max": np.max}
    rows = [*enumerate(volumes), *((label, figures[label](volumes)) for label in labels)]
    text = "block|volume_m3\n" + "".join(f"{label}|{value:.2f}\n" for label, value in rows)
    path = tmp_path_factory.mktemp("footer") / "blocks.csv"
    path.write_text(text.translate(str.maketrans("|.", "".join(marks))))
    with collect_notices() as notices:
        assert read_table(path, ["volume_m3"]).numbers("volume_m3").tolist() == volumes
    assert len(notices) == bool(labels)
