from dataclasses import replace

import numpy as np
import pytest
import shapely

from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError
from gisrisk.io.vectors import write_layers
from gisrisk.risk.classes.inputs import read_rules as read_class_rules
from gisrisk.study.schema import Study
from gisrisk.zoning.rules import NOT_ASSESSED, RASTER_CODES, ZONES
from gisrisk.zoning.settings import RULE_SETS, ZoningSettings
from tests.zoning_maps import BLUE, RED, YELLOW, of_ranks, one_event, read_rules, summary_of, zoned

BELOW = 0.999
# Rules, hazard, return period, intensity; the zone there, if a little rarer, and if a little weaker.
THRESHOLDS = [
    ("swiss", "rockfall", 300, 300, "red", "none", "blue"),
    ("swiss", "rockfall", 30, 30, "red", "blue", "blue"),
    ("swiss", "rockfall", 300, 30, "blue", "none", "yellow"),
    ("swiss", "rockfall", 30, 1, "blue", "yellow", "blue"),
    ("swiss", "rockfall", 300, 1, "yellow", "none", "yellow"),
    ("swiss", "avalanche", 30, 1, "red", "blue", "red"),
    ("swiss", "avalanche", 300, 30, "red", "yellow", "blue"),
    ("swiss", "avalanche", 300, 1, "blue", "yellow", "blue"),
    ("swiss", "avalanche", 1e9, 500, "yellow", "yellow", "yellow"),
    ("french", "avalanche", 100, 30, "red", "yellow", "blue"),
    ("french", "avalanche", 100, 1, "blue", "yellow", "blue"),
    ("french", "avalanche", 2, 1, "blue", "blue", "blue"),
    ("austrian", "avalanche", 150, 10, "red", "none", "yellow"),
    ("austrian", "avalanche", 150, 1, "yellow", "none", "none"),
    ("aosta", "avalanche", 30, 3, "red", "yellow", "yellow"),
    ("aosta", "avalanche", 100, 15, "red", "none", "yellow"),
    ("aosta", "avalanche", 30, 1, "yellow", "green", "yellow"),
    ("aosta", "avalanche", 100, 3, "yellow", "none", "green"),
    ("aosta", "avalanche", 100, 1, "green", "none", "green"),
]
OWN = """
version = 1
name = "Our valley"
hazard = "avalanche"

[red]
h_class = 4
colour = "#aa0000"
when = [{ pressure_kpa = 20, return_period_years = 200 }]

[green]
h_class = 2
when = [{ return_period_years = "any" }]
"""


@pytest.mark.parametrize(("rules", "hazard", "years", "intensity", "at", "rarer", "weaker"), THRESHOLDS)
def test_both_sides_of_each_threshold(rules, hazard, years, intensity, at, rarer, weaker):
    frequency = np.array([1, BELOW, 1, 0, np.nan]) / years
    unit = "kJ" if hazard == "rockfall" else "kPa"
    exceedance = one_event(frequency, intensity * np.array([1, 1, BELOW, 1, 1]), unit, cell_size=100)
    zoning = zoned({hazard: exceedance}, **{hazard: rules})
    expected = [at, rarer, weaker, "none", "not_assessed"]
    points = shapely.points(*np.broadcast_arrays(*exceedance.support.grid.centres(0, np.arange(5))))
    assert list(zoning.fields(points)["zone"]) == expected
    codes = [RASTER_CODES.get(zone, np.nan) for zone in expected]
    np.testing.assert_array_equal(zoning.rasters[f"{hazard}/zones"].values[0], codes)


def test_a_building_takes_the_worst_zone_and_unknown_is_never_safe():
    rockfall = of_ranks(np.array([[RED, YELLOW, 0, 0, NOT_ASSESSED]]), cell_size=100, origin=(0, 100))
    avalanche = one_event([0, np.nan, np.nan, 0, 0], 1, "kPa", cell_size=100, origin=(0, 100))
    spans = [(90, 110), (140, 150), (240, 250), (340, 350), (390, 410), (900, 910)]
    shapes = [
        *(shapely.box(west, 40, east, 50) for west, east in spans),
        shapely.box(340, 95, 350, 105),
        None,
    ]
    fields = zoned({"rockfall": rockfall, "avalanche": avalanche}).fields(shapes)
    unknown = "not_assessed"
    assert list(fields["rf_zone"]) == ["red", "yellow", "none", "none", *[unknown] * 4]
    assert list(fields["av_zone"]) == [unknown, unknown, unknown, "none", "none", *[unknown] * 3]
    assert list(fields["zone"]) == ["red", "yellow", unknown, "none", *[unknown] * 4]


def test_the_layer_and_the_summary_agree(tmp_path):
    zoning = zoned(
        {"rockfall": of_ranks(np.array([[RED, BLUE, YELLOW, 0, NOT_ASSESSED]]), cell_size=100)}, smoothing_m=0
    )
    layer = zoning.layer.set_index("zone")
    assert layer["h_class"].dropna().to_dict() == {"red": 5, "blue": 3, "yellow": 1}
    assert set(layer["rules"]) == {"Swiss rockfall"}
    expected = dict.fromkeys(set(ZONES) - {"green", "residual"}, 10_000)
    assert summary_of(zoning)["rockfall"].area_m2 == pytest.approx(expected)
    assert layer.area.to_dict() == pytest.approx(expected)
    assert all(len(field) <= 10 for field in layer)
    write_layers(zoning.layers, tmp_path / "zones.gpkg")


def test_no_place_is_safe_while_a_hazard_has_no_zones():
    exceedance = of_ranks(np.array([[RED, 0]]), cell_size=100, origin=(0, 100))
    zoning = replace(zoned({"rockfall": exceedance}), complete=False)
    fields = zoning.fields(shapely.points([50, 150], 50))
    assert fields.to_dict("list") == {"rf_zone": ["red", "none"], "zone": ["red", "not_assessed"]}


def test_risk_classes_give_each_zone_the_class_of_its_rule_set():
    known = read_class_rules().zones
    assert known == {name: read_rules(name, "avalanche").h_classes for name in RULE_SETS}
    assert known["swiss"] == read_rules("swiss", "rockfall").h_classes


def test_with_no_frequencies_nothing_is_assessed():
    zoning = zoned({})
    assert (zoning.layers, zoning.rasters, summary_of(zoning)) == ({}, {}, {})
    assert list(zoning.fields([shapely.Point(0, 0)])["zone"]) == ["not_assessed"]


@pytest.mark.parametrize(("support", "share"), [(9, 1.0), (10, 0.0)])
def test_weak_lines_are_drawn_and_warned_of(support, share):
    with collect_warnings() as warnings:
        zoning = zoned({"rockfall": of_ranks(np.array([[RED, 0]]), cell_size=100, support=support)})
    assert summary_of(zoning)["rockfall"].weak_share == share
    assert zoning.weak_lines.length.sum() == pytest.approx(100 * share, abs=0.001)
    assert ["blocks_per_cell" in warning for warning in warnings] == [True] * int(share)


def test_a_users_rules_are_found_from_the_study_file(tmp_path):
    (tmp_path / "ours.toml").write_text(OWN)
    content = {"layers": {"dem": "dem.tif"}, "avalanche": {}, "zoning": {"avalanche": "ours.toml"}}
    study = Study.from_dict(content, tmp_path)
    assert str(tmp_path / "ours.toml") in study.files()
    exceedance = one_event(1 / 200, np.array([[20, 19]]), "kPa", cell_size=100)
    layer = zoned({"avalanche": exceedance}, avalanche=study.zoning.avalanche).layer
    assert layer[["zone", "h_class", "rules"]].values.tolist() == [
        ["green", 2, "Our valley"],
        ["red", 4, "Our valley"],
    ]
    assert layer["colour"].iloc[1] == "#aa0000"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "Upgrade gisrisk"),
        ("version = 1", "", "version is missing"),
        ("pressure_kpa", "energy_kj", "take pressure_kpa"),
        ("pressure_kpa", "presure_kpa", "Did you mean 'pressure_kpa'"),
        ("= 200", "= 0.01", "return_period_years is '0.01'"),
        ("[green]", "[gren]", "Did you mean 'green'"),
        ("h_class = 2", "h_class = 5", "above that of a higher zone"),
        ('"#aa0000"', '"red;x"', "colour"),
        (
            'return_period_years = "any"',
            "pressure_kpa = 25, return_period_years = 100",
            "no ground can be green",
        ),
        (OWN[OWN.index("[red]") :], "", "no zone"),
    ],
)
def test_a_faulty_rule_file_is_refused(tmp_path, old, new, cause):
    (tmp_path / "ours.toml").write_text(OWN.replace(old, new))
    with pytest.raises(InputError, match=f"ours.toml.*{cause}"):
        read_rules(tmp_path / "ours.toml", "avalanche")


def test_rules_must_exist_for_the_hazard(tmp_path):
    (tmp_path / "ours.toml").write_text(OWN)
    with pytest.raises(InputError, match="these rules are for avalanche"):
        read_rules(tmp_path / "ours.toml", "rockfall")
    with pytest.raises(InputError, match=r"no rockfall zoning rules named 'aosta'. Choose swiss or"):
        read_rules(ZoningSettings(rockfall="aosta").rockfall, "rockfall")
    with pytest.raises(InputError, match=r"named 'suisse'. Choose swiss, aosta, austrian, french or"):
        read_rules(ZoningSettings(avalanche="suisse").avalanche, "avalanche")
