"""Against the cases and Figure 11 of Dalmasso et al. (2025)."""

import tomllib

import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString, Point, box

from gisrisk.errors import InputError
from gisrisk.io.tables import read_builtin
from gisrisk.risk.classes.inputs import read_rules
from gisrisk.risk.classes.layers import risk_classes
from gisrisk.risk.classes.rules import risk_class

pytestmark = pytest.mark.filterwarnings("ignore::gisrisk.errors.AssumptionWarning")


def layer(shapes, **fields):
    return gpd.GeoDataFrame(
        fields, range(len(shapes)), geometry=gpd.GeoSeries(shapes, crs=32632).translate(500_000, 5_000_000)
    )


def strips(count, **fields):
    return layer([box(100 * place, 0, 100 * place + 100, 100) for place in range(count)], **fields)


def houses(*places, **fields):
    return layer([box(x - 5, 45, x + 5, 55) for x in places], **fields)


def classes(layer):
    return layer[["h_class", "v_class", "e_class", "risk_class"]].fillna(0).to_numpy().tolist()


def test_the_matrix():
    matrix = [risk_class(2, v, [5, 4, 3, 2, 1]).tolist() for v in (5, 4, 3, 2, 1)]
    assert matrix == [[4, 3, 3, 3, 2], [4, 3, 3, 2, 2], [3, 3, 3, 2, 2], [3, 3, 2, 2, 2], [3, 3, 2, 2, 1]]
    with pytest.raises(InputError, match="exposure class is 6"):
        risk_class(2, 3, 6)


def test_val_ferret():
    found = risk_classes(
        strips(2, zone=["Green", "yellow"]),
        zoning="aosta",
        defended=True,
        roads=layer([LineString([(-50, 9), (x, 9)]) for x in (50, 250)], dead_end="yes"),
        buildings=houses(50, name=["Hotel"], use=["Crowded building"]),
        exposure_field="use",
        no_detour_field="dead_end",
    )
    assert classes(found.layers["roads"]) == [[1, 4, 3, 2], [2, 4, 3, 3]]
    assert classes(found.layers["buildings"]) == [[1, 5, 5, 3]]
    assert found.ranking["class_name"].tolist() == ["medium", "medium", "medium-low"]
    assert found.ranking["name"][0] == "Hotel"
    assert found.layers["roads"]["rank"].tolist() == [3, 2]


def test_shifts_and_the_highest_of_overlapping_zones():
    zones = layer(
        [box(0, 0, 100, 100), box(0, 0, 60, 100), box(100, 0, 200, 100)], h=[3, 5, 1], wall=[0, 1, 0]
    )
    buildings = houses(30, 100, 200, 205, key=[True, False, False, False]).to_crs(4326)
    found = risk_classes(
        zones,
        class_field="h",
        buildings=buildings,
        vulnerability=2,
        defended_field="wall",
        strategic_field="key",
    ).layers["buildings"]
    assert classes(found) == [[4, 3, 4, 4], [3, 3, 3, 3], [1, 2, 3, 2], [0, 0, 0, 0]]
    assert found["in_zone"][:3].tolist() == pytest.approx([1, 1, 0.5])
    assert found["status"][3] == "outside"  # it only touches the edge
    assert found.geometry.equals(buildings.geometry)


def test_points_tunnels_and_missing_geometries():
    found = risk_classes(
        strips(1, zone="red"),
        zoning="swiss",
        buildings=layer([Point(50, 50), None]),
        roads=layer([LineString([(0, 9), (90, 9)])] * 2, brunnel=["tunnel", "bridge"]),
    ).layers
    assert found["buildings"]["status"].tolist() == ["classed", "not_assessed"]
    assert found["roads"]["status"].tolist() == ["tunnel", "classed"]
    assert classes(found["roads"])[0] == [0, 0, 0, 0]


def test_ground_that_was_not_assessed_never_looks_safe():
    ours = {"rules": "swiss", "hazard": "rockfall"}
    rockfall = strips(4, zone=["yellow", "none", "none", "yellow"], h_class=[1, None, None, 1], **ours)
    ours["hazard"] = "avalanche"
    avalanche = strips(4, zone=["red", "none", *["not_assessed"] * 2], h_class=[5, None, None, None], **ours)
    zones, buildings = pd.concat([rockfall, avalanche]), houses(50, 150, 250, 350, 450)
    found = risk_classes(zones, buildings=buildings).layers["buildings"]
    assert found["status"].tolist() == ["classed", "outside", "not_assessed", "partial", "not_assessed"]
    assert found["risk_class"].isna().tolist() == [False, True, True, False, True]
    assert found["hazard"][[0, 3]].tolist() == ["avalanche", "rockfall"]
    assert found["class_name"][3] == "medium or higher"
    alone = risk_classes(zones, buildings=buildings, hazard="rockfall").layers["buildings"]
    assert alone["status"].tolist() == ["classed", "outside", "outside", "classed", "not_assessed"]


def test_a_users_rules_add_to_ours(tmp_path):
    path = tmp_path / "rules.csv"
    path.write_text("rule;name;value\nzone Tyrol;ROT;4\nexposure;barn;1\nshift;wholly_exposed;0\n")
    options = {"zoning": "tyrol", "exposure_field": "use", "vulnerability": 1, "rules": path}
    found = risk_classes(strips(1, zone="Rot"), buildings=houses(50, use="barn"), **options)
    assert classes(found.layers["buildings"]) == [[4, 1, 1, 2]]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("weight,hazard,0.5", "add up to 1.1"),
        ("shift,defendet,-1", "Did you mean 'defended'"),
        ("exposure,barn,7", "line 2: the value is 7"),
        ("colour,red,5", "no rule 'colour'"),
        ("exposure,barn,1\nexposure,Barn,2", "given before"),
    ],
)
def test_faulty_rules(tmp_path, row, cause):
    (tmp_path / "rules.csv").write_text(f"rule,name,value\n{row}\n")
    with pytest.raises(InputError, match=cause):
        read_rules(tmp_path / "rules.csv")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"zoning": None}, "say what its zones mean"),
        ({"zoning": "suisse"}, "Did you mean 'swiss'"),
        ({"zoning": "aosta"}, "'blue' in the field 'zone', which has no class"),
        ({"exposure_field": "peple"}, "Did you mean 'people'"),
        ({"exposure_field": "people"}, "has '40'"),
        ({"strategic_field": "people"}, "yes or no"),
        ({"vulnerability": 0}, "from 1 to 5"),
        ({"buildings": None}, "nothing to class"),
    ],
)
def test_impossible_input(options, cause):
    with pytest.raises(InputError, match=cause):
        risk_classes(
            strips(1, zone="blue"), **{"zoning": "swiss", "buildings": houses(50, people=40)} | options
        )


def test_a_colour_has_the_same_class_on_a_users_map_as_on_ours():
    files = list(read_builtin("gisrisk", ".").glob("*/zoning_rules/*.toml"))
    assert files
    for file in files:
        tables = tomllib.loads(file.read_text("utf-8"))
        ours = {zone: table["h_class"] for zone, table in tables.items() if isinstance(table, dict)}
        assert read_rules().zones[file.stem] == ours
