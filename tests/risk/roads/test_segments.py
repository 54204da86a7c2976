import geopandas as gpd
import numpy as np
import pytest
from pyproj import CRS
from shapely import LineString

from gisrisk.core.grid import Grid
from gisrisk.core.impacts import BATCHES, Impacts
from gisrisk.core.notices import collect_warnings
from gisrisk.core.outcome import BuildingHits, Outcome, RoadHits
from gisrisk.core.records import plain
from gisrisk.errors import InputError
from gisrisk.risk.assessment import Assessment
from gisrisk.risk.roads import segments
from gisrisk.risk.roads.traffic import Crossing, road_risk
from gisrisk.site import roads as site_roads
from gisrisk.site.road_fields import usual_traffic
from gisrisk.site.road_settings import RoadSettings
from gisrisk.site.roads import load_roads
from gisrisk.site.terrain.dem import read_dem
from tests.zoning_maps import HAZARD

GRID = Grid(500_000, 5_001_000, 10, 100, 100, CRS.from_epsg(32632))


@pytest.fixture
def load(tmp_path):
    """Three roads of 100 m, in degrees, in two segments each. The last is a tunnel."""
    lines = [LineString([(500_100, y), (500_200, y)]) for y in (5_000_100, 5_000_200, 5_000_300)]
    fields = {"brunnel": [None, "bridge", "tunnel"], "cars": [864, None, 5], "kmh": [36, None, 9]}
    gpd.GeoDataFrame(fields, geometry=lines, crs=32632).to_crs(4326).to_file(tmp_path / "roads.gpkg")
    return lambda **keys: load_roads(str(tmp_path / "roads.gpkg"), RoadSettings(segment_m=60, **keys), GRID)


def outcome(rows, assessed=(True,) * 6, has_frequency=True, blocks=False):
    """From (segment, frequency, size, batch)."""
    element, frequency, size, batch = np.array(rows, float).reshape(-1, 4).T
    impacts = Impacts.of(element.astype(int), frequency, frequency, batch=batch.astype(int))
    hit = {"lethality": 0.2, "width_m": 0.5 + size} if blocks else {"lethality": 0.18}
    roads = RoadHits(impacts=impacts, assessed=np.array(assessed, bool), **hit)
    buildings = BuildingHits(impacts=Impacts.none(), assessed=np.empty(0, bool), curves=None, released=1)
    return Outcome(buildings=buildings, roads=roads, has_frequency=has_frequency, exceedance=None)


def assess_roads(roads, outcomes):
    layer, summary = segments.assess_roads(
        roads, [Assessment(HAZARD[name], each, None) for name, each in outcomes.items()]
    )
    return layer, plain(summary)


def test_avalanches_agree_with_the_calculator(load):
    roads = load(daily_traffic=5000, winter_traffic=1202, occupants=4.67, speed_kmh=10)
    layer, summary = assess_roads(roads, {"avalanche": outcome([(0, 0.1, 0, 0), (1, 0.1, 0, 0)])})
    expected = road_risk([Crossing("a", 100, 10)], traffic=1202, occupants=4.67, speed_kmh=10)
    assert summary["deaths_per_year"] == pytest.approx(expected.deaths_per_year)
    assert layer["ind_risk"].sum() == pytest.approx(expected.individual_risk)
    assert layer["deaths_km"][0] == pytest.approx(10 * expected.deaths_per_year)
    assert summary["reached_m"] == pytest.approx(100)


def test_rockfall_uses_each_blocks_size_and_each_roads_traffic(load):
    with collect_warnings() as warnings:
        roads = load(
            daily_traffic_field="cars", speed_field="kmh", winter_traffic=0, occupants=1, speed_kmh=72
        )
    layer, _ = assess_roads(
        roads, {"rockfall": outcome([(0, 2, 0, 0), (0, 1, 1, 1), (2, 1, 0, 0)], blocks=True)}
    )
    assert layer["rf_freq"].tolist() == [3, 0, 1, 0, 0, 0]
    assert layer["rf_deaths"][0] == pytest.approx(864 / 86400 * (2 * 5 + 6) * 0.2 / 10)
    assert layer["rf_deaths"][2] == pytest.approx(1000 / 86400 * 5 * 0.2 / 20)
    assert "1 of 3 roads have no daily traffic" in warnings[0]
    assert "72 km/h" in warnings[1]


def test_tunnels_are_zero_and_unassessed_ground_is_null(load):
    hits = [(segment, 1, 0, 0) for segment in range(6)]
    outcomes = {"rockfall": outcome(hits, [1, 1, 0, 1, 1, 0]), "avalanche": outcome(hits, [1, 0, 0, 1, 1, 0])}
    layer, summary = assess_roads(load(daily_traffic=100), outcomes)
    assert layer["deaths"].isna().tolist() == [False, False, True, False, False, False]
    assert layer["deaths"][1] == layer["rf_deaths"][1] > 0
    assert layer["deaths"][3] > 0  # the bridge
    assert not layer.loc[4:, ["rf_freq", "av_freq", "deaths", "ind_risk"]].to_numpy().any()
    assert layer["assessed"][:2].tolist() == ["rockfall,avalanche", "rockfall"]
    assert (summary["tunnel_m"], summary["avalanche"]["assessed_m"]) == pytest.approx((100, 100))
    assert summary["deaths_per_year"] == pytest.approx(sum(summary[h]["deaths_per_year"] for h in outcomes))


def test_the_layer_keeps_its_system_and_attributes(load):
    layer, _ = assess_roads(load(daily_traffic=100), {"rockfall": outcome([])})
    assert layer.crs.to_epsg() == 4326
    assert layer.to_crs(32632).length.tolist() == pytest.approx([50] * 6)
    assert layer["road_fid"].tolist() == [1, 1, 2, 2, 3, 3]
    assert layer["brunnel"][2] == "bridge"
    assert max(map(len, layer.columns)) <= 10


def test_the_error_is_that_of_whole_events(load):
    roads = load(daily_traffic=100)
    _, even = assess_roads(roads, {"avalanche": outcome([(b % 2, 1, 0, b) for b in range(BATCHES)])})
    _, single = assess_roads(roads, {"avalanche": outcome([(0, 1, 0, 7), (1, 1, 0, 7)])})
    assert even["deaths_se"] == pytest.approx(0, abs=1e-9)
    assert single["deaths_se"] == pytest.approx(single["deaths_per_year"])


@pytest.mark.parametrize(
    "outcomes", [{"avalanche": outcome([], [False] * 6)}, {"avalanche": outcome([], has_frequency=False)}]
)
def test_nothing_assessed_is_no_total(load, outcomes):
    with collect_warnings():
        layer, summary = assess_roads(load(), outcomes)
    assert summary["deaths_per_year"] is None
    assert layer["deaths"][:4].isna().all()


def test_faulty_input(load, monkeypatch):
    with pytest.raises(InputError, match="Did you mean 'cars'"):
        load(daily_traffic_field="car")
    with pytest.raises(InputError, match="has 864 in the field 'cars'"):
        load(speed_field="cars")
    monkeypatch.setattr(site_roads, "MAX_SEGMENTS", 2)
    with pytest.raises(InputError, match="raise segment_m"):
        load()


def test_the_tunnels_of_ginzling(reference_data):
    site = reference_data / "sites" / "ginzling"
    with collect_warnings():
        roads = load_roads(
            f"{site / 'osm.gpkg'}|layername=roads", RoadSettings(), read_dem(site / "dem.tif").grid
        )
    count = len(roads)
    layer, summary = assess_roads(
        roads, {"rockfall": outcome([(s, 1, 0, 0) for s in range(count)], [True] * count)}
    )
    assert (layer["deaths"] == 0).tolist() == (layer["brunnel"] == "tunnel").tolist()
    assert layer["road_fid"][~layer["exposed"]].nunique() == 4
    assert summary["length_m"] == pytest.approx(roads.layer.length.sum())


def test_traffic_by_class_comes_between_a_count_and_the_default(tmp_path):
    classes = ["Track", "primary_link", "primary", "lane", None]
    lines = [LineString([(500_100, 5_000_100 + y), (500_110, 5_000_100 + y)]) for y in range(5)]
    fields = {"type": "road", "highway": classes, "cars": [None, None, 70, None, None], "tunnel": 0}
    gpd.GeoDataFrame(fields, geometry=lines, crs=32632).to_file(tmp_path / "roads.gpkg")

    def loaded(**by_class):
        settings = RoadSettings(traffic_by_class=by_class, daily_traffic_field="cars", daily_traffic=40)
        return load_roads(str(tmp_path / "roads.gpkg"), settings, GRID)

    ours, counted = loaded(**usual_traffic()), loaded(track=12, primary=900)
    assert ours.daily_traffic.tolist() == ours.winter_traffic.tolist() == [5, 3000, 70, 40, 40]
    assert counted.daily_traffic.tolist() == [12, 900, 70, 40, 40]
    assert ("usual traffic" in ours.caveat, counted.caveat) == (True, None)
