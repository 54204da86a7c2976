"""A column or a field is found under any spelling, and one that is passed over is named."""

import gzip
import zipfile

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.errors import InputError
from gisrisk.io.columns.names import find_names, look_alikes
from gisrisk.io.fields import numbers, optional_column, warn_of_unused
from gisrisk.io.tables import read_table
from gisrisk.io.vectors import read_layer
from tests.maps import point, save_layer

OURS = ["capacity_kj", "height_m", "volume_min_m3", "volume_max_m3", "return_period_years", "dbh_cm", "name"]


def layer(**fields):
    return gpd.GeoDataFrame({name: [value] for name, value in fields.items()}, geometry=[point(0, 0)])


@given(st.permutations(OURS), st.data())
def test_spelling_cutting_and_order_never_change_which_column_is_found(order, data):
    spellings = st.sampled_from(
        [str.upper, str.title, lambda name: name.replace("_", " "), lambda name: name[:10].upper()]
    )
    names = [data.draw(spellings)(name) for name in order]
    for usual in (False, True):
        assert find_names(OURS, names, usual=usual) == {name: [order.index(name)] for name in OURS}
    assert look_alikes(OURS, names) == {}


@given(st.lists(st.text("xyzdbh_m c(1)", max_size=11), max_size=6))
def test_no_column_serves_two_names(names):
    found = find_names(["x", "y", "z", "dbh_cm", "distance"], names, usual=True)
    places = [place for each in found.values() for place in each]
    assert len(places) == len(set(places))


@pytest.mark.parametrize(
    ("name", "value"), [("BHD", 35), ("Durchmesser [cm]", 35), ("dbh_mm", 350), ("Diamètre (mm)", 350)]
)
def test_usual_names_and_their_units_serve_tables_and_layers_alike(saved, notices, name, value):
    table = read_table(saved(f"id,{name}\n1,{value}\n"), ["dbh_cm"])
    assert table.numbers("dbh_cm") == pytest.approx([35])
    assert numbers(layer(**{name: value}), "dbh_cm") == pytest.approx([35])
    assert any(f"'{name}'" in notice.text for notice in notices)


def test_our_own_name_comes_before_another_and_two_others_are_refused(saved, notices):
    assert read_table(saved("elevation,z\n1,2\n"), ["z"]).numbers("z").tolist() == [2]
    with pytest.raises(InputError, match="2 columns named 'z' or the like: elevation, height"):
        read_table(saved("elevation,height\n1,2\n"), ["z"]).numbers("z")


def test_a_cut_name_that_may_be_either_of_two_is_not_guessed(tmp_path):
    assert find_names(["snow_depth_cm", "snow_depth_m"], ["snow_depth"], usual=True) == {}
    path = save_layer(tmp_path / "a.shp", [point(0, 0)], capacity_kn=[1], capacity_kj=[2])
    with pytest.raises(InputError, match="any of the fields capacity_k, capacity_1 may be 'capacity_kj'"):
        numbers(read_layer(path), "capacity_kj")


@pytest.mark.parametrize(
    "name", ["capacity", "Kapazität", "energy_class", "MEL", "capacity_mj", "capcity_kj"]
)
def test_an_optional_field_under_another_name_is_named_and_not_read(notices, name):
    net = layer(**{name: 100, "owner": "town", "length_m": 40, "capacity_note": None})
    warn_of_unused(net, ["capacity_kj"])
    assert optional_column(net, "capacity_kj") is None
    assert [(each.code, f"'{name}'" in each.text) for each in notices] == [("column-unused", True)]


def test_a_table_may_come_as_a_layer_or_in_an_archive(tmp_path):
    fields = {"gully": ["Lärche", "Mill"], "return_period_years": [2.5, None]}
    frame, text = pd.DataFrame(fields), pd.DataFrame(fields).to_csv(index=False).encode()
    for name in ("a.shp", "a.geojson", "a.gpkg"):
        save_layer(tmp_path / name, [point(0, 0)] * 2, **fields)
    pyogrio.write_dataframe(frame[["gully"]], tmp_path / "a.gpkg", layer="notes")
    pyogrio.write_dataframe(frame, tmp_path / "a.ods")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("readme.txt", "Avalanches of the valley")
        archive.writestr("data/a.csv", text)
    for name in ("a.shp", "a.dbf", "a.geojson", "a.gpkg", "a.gpkg|layername=a", "a.ods", "a.csv.gz", "a.zip"):
        table = read_table(tmp_path / name, list(fields))
        assert table.text("gully") == fields["gully"]
        assert table.numbers("return_period_years", blank_ok=True) == pytest.approx(
            [2.5, float("nan")], nan_ok=True
        )
    filtered = read_table(f"{tmp_path}/a.gpkg|layername=a|subset=gully = 'Mill'", list(fields))
    with pytest.raises(InputError, match="feature 2: return_period_years has no value"):
        filtered.numbers("return_period_years")
    with pytest.raises(InputError, match=r"several sheets: a, notes.*a\.gpkg\|layername=a"):
        read_table(tmp_path / "a.gpkg", ["gully"])
    with pytest.raises(InputError, match=r"no sheet or layer 'note'. Did you mean 'notes'"):
        read_table(tmp_path / "a.gpkg|layername=note", ["gully"])


def test_an_archive_that_is_damaged_or_too_large_is_refused(tmp_path, monkeypatch):
    packed, path = gzip.compress(b"z\n" + b"1\n" * 500), tmp_path / "a.csv.gz"
    path.write_bytes(packed[:-9])
    with pytest.raises(InputError, match="is damaged"):
        read_table(path, ["z"])
    path.write_bytes(packed)
    monkeypatch.setattr("gisrisk.io.sheets.MAX_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to over"):
        read_table(path, ["z"])
