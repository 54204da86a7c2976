"""Each subject's reader, on fields and columns as they are downloaded."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from gisrisk.avalanche.calibration.events import read_events
from gisrisk.avalanche.paths.find import find_paths
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.snow_station import _daily_depths
from gisrisk.core.notices import Rank
from gisrisk.errors import InputError
from gisrisk.rockfall.barriers import load_barriers
from gisrisk.rockfall.profile.run import section_from_table
from gisrisk.rockfall.settings import BarrierSettings
from gisrisk.rockfall.trees import read_tree_file
from gisrisk.site.buildings import load_buildings
from gisrisk.site.cover.load import load_cover
from gisrisk.site.cover.settings import CoverSettings
from gisrisk.site.road_fields import covered_roads, road_speeds, road_traffic
from gisrisk.site.settings import BuildingSettings
from gisrisk.site.terrain.profile import Profile
from gisrisk.site.terrain.profile_table import is_profile_table, read_profile
from tests.avalanche_sites import hillside, hillside_layers, site_on
from tests.maps import GRID, NORTH, WEST, box, point, save_layer

LINE = shapely.LineString([point(10, 10), point(10, 100)])


def lines(**fields):
    return gpd.GeoDataFrame(fields, geometry=[LINE] * len(next(iter(fields.values()))))


def nets(path, **fields):
    count = len(next(iter(fields.values())))
    spec = save_layer(path, [LINE.offset_curve(5 * (row + 1)) for row in range(count)], **fields)
    return load_barriers(BarrierSettings(lines=spec, height_m=4, capacity_kj=5000), GRID, None)


@pytest.mark.parametrize("name", ["net.shp", "net.gpkg"])
def test_a_net_keeps_its_capacity_in_any_format(tmp_path, notices, name):
    assert nets(tmp_path / name, capacity_kj=["100", "1.5 MJ", None]).capacity_kj.tolist() == [
        100,
        1500,
        5000,
    ]
    assert [notice.code for notice in notices] == ["barrier-size-assumed"]


@pytest.mark.parametrize("odd", ["100-250", "none", "unknown", "-9999"])
def test_a_net_of_doubtful_capacity_never_takes_the_studys(tmp_path, odd):
    with pytest.raises(InputError, match=f"feature 2 has '{odd}'"):
        nets(tmp_path / "net.gpkg", capacity_kj=["100", odd])


def test_a_capacity_under_another_name_is_named(tmp_path, notices):
    nets(tmp_path / "net.gpkg", Energie=[100])
    assert [(each.rank, "'Energie'" in each.text) for each in notices] == [(Rank.DECISIVE, True)]


@pytest.mark.parametrize(
    ("name", "values", "covered"),
    [
        ("POS_SOL", ["1"], [False]),
        ("POS_SOL", ["0", "1", "-1"], [False, False, True]),
        ("position_par_rapport_au_sol", [2, -2, -9999], [False, True, False]),
        ("sheltered", [0, 1, None], [False, True, False]),
        ("structure", [0, 1, 2], [False, False, False]),
        ("tunnel", [-1, 0, 1], [False, False, False]),
        ("bridge_or_tunnel", ["yes", "tunnel"], [False, True]),
    ],
)
def test_a_bridge_is_never_taken_for_a_tunnel(notices, name, values, covered):
    assert covered_roads(lines(**{name: values}), name).tolist() == covered


def test_a_gallery_of_openstreetmap_is_found(notices):
    for fields in ({"covered": ["yes", None]}, {"other_tags": ['"covered"=>"yes"', None]}):
        assert covered_roads(lines(**fields)).tolist() == [True, False]
    assert notices == []
    covered_roads(lines(POS_SOL=[-1]))
    assert "If 'POS_SOL' does" in notices[0].text


def test_an_odd_speed_is_empty_and_an_odd_traffic_is_refused(notices):
    speeds = road_speeds(lines(maxspeed=["50", "CH:rural", "30 mph", "50;30"]), "maxspeed")
    np.testing.assert_allclose(speeds, [50, np.nan, 48.28032, np.nan])
    assert len(notices) == 1
    with pytest.raises(InputError, match="has '>20000'"):
        road_traffic(lines(cars=["500", ">20000"]), "cars")


def test_odd_values_of_buildings_are_counted_once_for_each_field(tmp_path, notices):
    fields = {"h": ["7", "12 m", "-1"], "levels": ["2", "2;3", None], "chf": ["1'200'000", "640 000", "0"]}
    spec = save_layer(tmp_path / "a.gpkg", [box(20 * n, 0, 20 * n + 10, 10) for n in range(3)], **fields)
    named = BuildingSettings(height_field="h", storeys_field="levels", value_field="chf")
    houses = load_buildings(spec, named, GRID)
    assert (houses.height.tolist(), houses.floor_area.tolist()) == ([7, 12, np.inf], [200, 100, 100])
    assert houses.value.tolist() == [1_200_000, 640_000, 0]
    assert [each.subject.setting for each in notices] == ["buildings.storeys_field", "buildings.height_field"]
    assert "2 buildings have no 'levels'" in notices[0].text
    assert "'2;3'" in notices[0].text
    load_buildings(spec, BuildingSettings(), GRID)
    assert "the field 'levels' was not used" in notices[-1].text


def test_a_stands_field_that_no_parameter_names_is_named(tmp_path, notices):
    stand = {"class": ["forest"], "stems_per_ha": [400], "BHD": ["350 mm"]}
    spec = save_layer(tmp_path / "stands.shp", [box(0, 0, 300, 200)], **stand)
    cover = load_cover(spec, CoverSettings(field="class", parameters={"dbh_cm": "BHD"}), GRID)
    assert cover.parameter("dbh_cm").values == pytest.approx(35)
    (notice,) = notices
    assert (notice.subject.setting, "'stems_per_'" in notice.text) == ("landcover.parameters", True)


def profile_text(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


DISTANCE, ALTITUDE = np.array([0.0, 50, 150, 400]), np.array([900.0, 850, 790, 780])
EAST, NORTHING = WEST + 0.6 * DISTANCE, NORTH + 0.8 * DISTANCE


@pytest.mark.parametrize(
    "text",
    [
        profile_text("ID,DIST,X,Y,Z", range(4), DISTANCE, EAST, NORTHING, ALTITUDE),
        profile_text("x,y,z", EAST, NORTHING, ALTITUDE),
        profile_text("Easting,Northing,Elevation", EAST[::-1], NORTHING[::-1], ALTITUDE[::-1]),
        profile_text("E,N,Z", EAST, NORTHING, ALTITUDE),
        profile_text("x,z,s", DISTANCE, ALTITUDE, [0, 70.7, 187.3, 437.5]),  # along the slope
        profile_text("s,x,z", DISTANCE, EAST, ALTITUDE),
        profile_text("distance,x,y,elevation", DISTANCE, 9 + DISTANCE / 1e5, [47] * 4, ALTITUDE),
        profile_text("Distance (km),Höhe [m]", [0, 0.05, 0.15, 0.4], ALTITUDE),
    ],
)
def test_a_profile_is_the_same_however_it_was_exported(saved, notices, text):
    for profile in (read_profile(saved(text)), section_from_table(saved(text), "grassland")[0]):
        np.testing.assert_allclose([profile.distance, profile.altitude], [DISTANCE, ALTITUDE])
    assert {notice.rank for notice in notices} <= {Rank.NOTE}


def test_a_rows_number_is_no_northing(saved, notices):
    profile = read_profile(saved(profile_text("n,x,z", range(4), DISTANCE, ALTITUDE)))
    assert (profile.distance.tolist(), notices) == (DISTANCE.tolist(), [])


def test_a_profile_whose_distances_are_in_doubt(saved, notices):
    with pytest.raises(
        InputError, match=r"ambiguous.* 480 m long by its column of distances, and 400 m by x, y"
    ):
        read_profile(saved(profile_text("distance,x,y,z", 1.2 * DISTANCE, EAST, NORTHING, ALTITUDE)))
    order = [0, 2, 1, 3]
    with pytest.raises(InputError, match="line 4: x and y turn back"):
        read_profile(saved(profile_text("x,y,z", EAST[order], NORTHING[order], ALTITUDE[order])))
    read_profile(saved(profile_text("x,z", EAST, ALTITUDE)))
    assert [notice.code for notice in notices] == ["profile-by-easting"]


def test_a_layer_is_a_profile_if_it_has_the_fields(tmp_path):
    points = shapely.points(EAST, NORTHING)
    spec = save_layer(tmp_path / "section.gpkg", points, distance=DISTANCE, z=ALTITUDE)
    assert is_profile_table(spec)
    assert read_profile(spec).distance.tolist() == DISTANCE.tolist()
    assert not is_profile_table(save_layer(tmp_path / "houses.gpkg", points, height=ALTITUDE))


def test_a_thalweg_names_the_thickness_that_it_does_not_use(tmp_path, notices):
    layers = hillside_layers(tmp_path)
    release = save_layer(tmp_path / "a.shp", [shapely.box(20, 250, 170, 350)], thickness=[3], rate_factor=[1])
    find_paths(AvalancheSettings(paths=layers["paths"], release=release), site_on(lambda x, _: hillside(x)))
    (notice,) = (each for each in notices if each.code == "column-unused")
    assert (notice.subject.layer, "'thickness' was not used" in notice.text) == (release, True)


def record(path, years):
    events = read_events(path)
    return events.record(np.arange(len(events.table)), Profile(DISTANCE, ALTITUDE), [(0, 50)], years)


@pytest.mark.parametrize("name", ["date", "Winter"])
def test_events_may_be_dated_by_winter(saved, notices, name):
    text = f"{name},release_distance_m,runout_distance_m\n1950/51,10,300\n1998/99,20,350\n"
    assert (record(saved(text), 70).years, record(saved(text), None).years) == (70, 49)
    vague = saved(text + "before the war,10,320\n")
    assert len(record(vague, 70).runout) == 3
    with pytest.raises(InputError, match=r"line 4: .* not a date"):
        record(vague, None)
    with pytest.raises(InputError, match="line 4: 'to check' is no date"):
        record(saved(text + "to check,,\n"), 70)
    with pytest.raises(InputError, match="'>380'"):  # leaving out the longest runout would shorten them all
        record(saved(text + "1999/00,10,>380\n"), 70)


def test_a_stations_codes_are_gaps(saved, notices):
    text = "STATIONS_ID;MESS_DATUM;SHK_TAG\n" + "".join(
        f"7;2001010{day};{depth}\n" for day, depth in enumerate([120, -999, "tr", 135], 1)
    )
    np.testing.assert_allclose(_daily_depths(saved(text)), [1.2, np.nan, np.nan, 1.35])
    assert "2 lines (3, 4)" in notices[-1].text


def test_a_foresters_table_of_trees(saved, notices):
    rows = "".join(f"{WEST + 10};{NORTH - 10};{dbh};50 %\n" for dbh in ("35,5", "20/22", "410 mm"))
    trees = read_tree_file(saved("2021 survey\nRechtswert;Hochwert;BHD;conifer_share\n" + rows), GRID)
    np.testing.assert_allclose([trees.dbh_cm, trees.conifer_share], [[35.5, 41], [0.5, 0.5]])
