"""Zoning by scenarios, on a plane where each scenario's reach is known."""

import numpy as np
import pytest
import shapely

from gisrisk.core.grid import Grid
from gisrisk.core.outcome import DesignEvents
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.site.site import Site
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.zoner import Zoner
from gisrisk.zoning.zones import Zoning
from tests.zoning_maps import HAZARD, one_event

GRID = Grid(0.0, 50.0, 5.0, 10, 240)
REACH_M = {30: 300, 100: 450, 150: 500, 300: 700, 1000: 900}
PER_M = {"avalanche": 0.1, "rockfall": 1.0}  # the intensity falls to 0 at the reach, by so much a metre


def zoned(hazard, **settings):
    def design(request):
        x = GRID.centres(*np.indices(GRID.shape))[0]
        values = {years: np.maximum(PER_M[hazard] * (REACH_M[years] - x), 0) for years in request.years}
        return DesignEvents({years: Raster.from_array(each, GRID) for years, each in values.items()})

    site = Site(Raster.from_array(np.zeros(GRID.shape), GRID), None)
    zoner = Zoner.prepare(
        ZoningSettings(method="scenarios", smoothing_m=0, **settings), [HAZARD[hazard]], site
    )
    return zoner.zones(HAZARD[hazard], None, design, Runner(1), classed=True)


def layer_of(hazard, zones):
    return Zoning({HAZARD[hazard]: zones.map}, None).layer.set_index("zone")


@pytest.mark.parametrize(
    ("hazard", "rules", "ends"),
    [
        ("avalanche", "swiss", {"red": 700 - 300, "blue": 700, "yellow": 900}),
        ("avalanche", "french", {"red": 450 - 300, "blue": 450, "yellow": 900}),
        ("avalanche", "austrian", {"red": 500 - 100, "yellow": 500 - 10, "residual": 900}),
        ("avalanche", "aosta", {"red": 450 - 150, "yellow": 450 - 30, "green": 450, "residual": 900}),
        ("rockfall", "swiss", {"red": 700 - 300, "blue": 700 - 30, "yellow": 700, "residual": 900}),
    ],
)
def test_each_zone_ends_where_a_hand_calculation_puts_it(hazard, rules, ends):
    zones = zoned(hazard, **{hazard: rules})
    assert layer_of(hazard, zones).bounds["maxx"].to_dict() == pytest.approx({**ends, "none": 1200})
    assert zones.map.raster.at(800, 25) == (5 if "residual" in ends else 2)
    assert zones.summary.weak_share == 0


def test_a_polygon_says_which_scenarios_and_criteria_made_it():
    layer = layer_of("rockfall", zoned("rockfall"))
    assert (
        layer.loc["red", "criterion"] == "≥ 30 kJ at 30 years (68 %); ≥ 300 kJ at 300 years (32 %)"
    )  # 270 of 400 m
    assert layer.loc["blue", "criterion"] == "≥ 30 kJ at 300 years"
    assert layer["scenario"].dropna().to_dict() == {"red": 30, "blue": 300, "yellow": 300, "residual": 1000}
    assert layer["h_class"].isna().to_dict() == {zone: zone in ("none", "residual") for zone in layer.index}


def test_the_intensity_maps_come_as_rasters_and_as_classes():
    exhibits = zoned("avalanche").exhibits
    assert exhibits.rasters["intensity_100"].at([2.5, 452.5], 25).tolist() == pytest.approx([44.75, 0])
    ends = exhibits.layers["intensity"].set_index(["scenario", "class"]).bounds["maxx"].to_dict()
    assert ends == {
        (30, "medium"): 270,
        (30, "low"): 300,
        **{(100, name): end for name, end in (("high", 150), ("medium", 420), ("low", 450))},
        **{(300, name): end for name, end in (("high", 400), ("medium", 670), ("low", 700))},
    }


def test_a_model_with_no_design_events_gives_what_comes_once_in_each_period():
    frequency = np.array([1 / 30, 1 / 300, 1 / 300, 1 / 1000, 1 / 2000, np.nan])
    exceedance = one_event(
        frequency, np.array([1, 30, 29, 500, 500, 1]), "kPa", cell_size=100, origin=(0, 100)
    )
    zoner = Zoner.prepare(
        ZoningSettings(method="scenarios"), [HAZARD["avalanche"]], Site(exceedance.support, None)
    )
    zones = zoner.zones(HAZARD["avalanche"], exceedance, lambda request: None, Runner(1), classed=False)
    found = Zoning({HAZARD["avalanche"]: zones.map}, None).fields(shapely.points(50 + 100 * np.arange(6), 50))
    assert found["zone"].tolist() == ["red", "red", "blue", "yellow", "none", "not_assessed"]


def test_residual_hazard_never_hides_ground_that_another_hazard_left_out():
    maps = {HAZARD["rockfall"]: zoned("rockfall").map}
    points = shapely.points([690, 800, 1000], 25)
    assert Zoning(maps, None).fields(points)["zone"].tolist() == ["yellow", "residual", "none"]
    assert Zoning(maps, None, complete=False).fields(points)["zone"].tolist() == [
        "yellow",
        *["not_assessed"] * 2,
    ]
