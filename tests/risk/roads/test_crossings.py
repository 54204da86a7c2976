import geopandas as gpd
import pytest
from shapely import LineString, box

from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError
from gisrisk.risk.roads.crossings import cross_outlines, read_crossings
from gisrisk.site.road_fields import covered_roads

X, Y = 700_000, 5_200_000


def layer(shapes, **fields):
    placed = gpd.GeoSeries(shapes, crs=32632).translate(X, Y)
    return gpd.GeoDataFrame(fields, placed.index, geometry=placed)


def roads(count=1, **fields):
    return layer(
        [LineString([(0, 10 * row), (1000, 10 * row)]) for row in range(count)], **{"tunnel": "no"} | fields
    )


def outlines(*spans, **fields):
    return layer([box(start, -50, end, 500) for start, end in spans], **fields)


def found(*layers, **options):
    return [
        (c.name, round(c.length_m), 1 / c.frequency) for c in cross_outlines(*layers, **options).crossings
    ]


@pytest.mark.parametrize("crs", [32632, 4326, 3857, "+proj=utm +zone=32 +units=ft"])
def test_lengths_are_true_metres_in_any_system(crs):
    paths = outlines((100, 264), (600, 646), Name=["a", "b"], return_per=[10, 100]).to_crs(3857)
    assert found(roads().to_crs(crs), paths) == [("a", 164, 10), ("b", 46, 100)]
    assert cross_outlines(roads().to_crs(crs), paths).layer.crs == roads().to_crs(crs).crs


def test_nested_outlines_of_one_path_count_once_and_other_paths_add():
    paths = outlines((0, 300), (100, 200), (150, 250), name=["a", "a", "b"], T=[100, 10, 50])
    assert found(roads(), paths, period_field="t") == [("a", 100, 10), ("b", 100, 50), ("a", 200, 100)]


def test_overlapping_outlines_with_no_name_warn():
    with collect_warnings() as warnings:
        found(roads(), outlines((0, 300), (100, 200)), return_period_years=30)
    assert "separate paths" in warnings[0]


def test_tunnels_are_left_out_and_fields_follow_their_road():
    lines = roads(3, tunnel=["yes", None, "no"], cars=[5, 700, None], maxspeed=["80", "30", "0"])
    paths = outlines((0, 100), events=[5], record_years=[50])
    crossings = cross_outlines(lines, paths, traffic_field="cars", speed_field="maxspeed").crossings
    assert [(c.traffic, c.speed_kmh, c.frequency) for c in crossings] == [(700, 30, 0.1), (None, None, 0.1)]


def test_only_outlines_that_cross_need_a_return_period():
    assert found(roads(), outlines((0, 9), (1100, 1200), name="a", return_period_years=[10, None])) == [
        ("a", 9, 10)
    ]
    with pytest.raises(InputError, match="feature 0 crosses a road, and has no return period"):
        found(roads(), outlines((0, 100)))


def test_layers_that_lie_apart_or_in_undeclared_degrees_are_refused():
    with pytest.raises(InputError, match="does not overlap"):
        found(roads(), outlines((50_000, 50_100)))
    bare = [part.to_crs(4326).set_crs(None, allow_override=True) for part in (roads(), outlines((0, 100)))]
    with pytest.raises(InputError, match="seems to be in degrees"):
        found(*bare)


@pytest.mark.parametrize(
    "fields",
    [
        {"brunnel": ["tunnel", "bridge", None]},
        {"TUNNEL": ["T", "F", "F"]},
        {"tunnel": ["avalanche_protector", "no", ""]},
        {"tunnel": [0, 0, None], "gallery": [True, False, False]},
        {"other_tags": ['"lanes"=>"2","tunnel"=>"yes"', '"bridge"=>"yes"', None]},
    ],
)
def test_spellings_of_a_tunnel(fields):
    with collect_warnings() as warnings:
        assert covered_roads(roads(3).drop(columns="tunnel").assign(**fields)).tolist() == [
            True,
            False,
            False,
        ]
    assert not warnings


def test_an_unknown_mark_stays_exposed_and_warns():
    with collect_warnings() as warnings:
        assert not covered_roads(roads(tunnel="planned")).any()
        assert not covered_roads(roads(tunnel="yes"), "").any()
    assert len(warnings) == 1
    assert "planned" in warnings[0]


def test_a_table_of_crossings(tmp_path):
    path = tmp_path / "crossings.csv"
    path.write_text("Name;Length (m);Return period (years);speed\n18-010;46,12;100;30\n")
    with collect_warnings() as warnings:
        (crossing,) = read_crossings(path)
    assert (crossing.name, crossing.length_m, crossing.frequency) == ("18-010", 46.12, 0.01)
    assert "Did you mean 'speed_kmh'" in warnings[0]
    path.write_text("name,length_m,return_period_years\na,5,10\nb,5,-1\n")
    with pytest.raises(InputError, match=r"crossings\.csv, line 3: A return period of 'b'"):
        read_crossings(path)
