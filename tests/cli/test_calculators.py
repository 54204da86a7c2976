import inspect
import json
import shlex

import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString, box

import gisrisk
from gisrisk.cli import dam, lifecycle, main, road_risk
from gisrisk.protection.dam import design_dam
from gisrisk.protection.lifecycle import life_cycle
from gisrisk.risk.roads import traffic as roads
from tests import hamlet as site

DAM = "dam --years 31 --dam-at 1550 --building-period 100 --building-value 300000 --cost-per-m 5530"
ROAD = "road-risk --traffic 1202 --speed-kmh 10"
MAPPED = f"{ROAD} --occupants 4.67 --roads map.gpkg|layername=roads --outlines map.gpkg|layername=zones"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "crossings.csv").write_text("name,length_m,return_period_years\n=a$,46.12,100\nb,163.94,10\n")

    def run(line, status=0):
        monkeypatch.setattr("sys.argv", ["gisrisk", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else json.loads(printed.out) if "--json" in line else printed.out

    return run


def write_map(path, zone_starts_at=100):
    layers = {
        "roads": ({"tunnel": ["no"]}, LineString([(0, 0), (500, 0)])),
        "zones": ({"zone": ["red"], "T": [10]}, box(zone_starts_at, -50, zone_starts_at + 163.94, 50)),
        "buildings": ({"name": ["Hotel"], "rank": [7]}, box(120, 10, 130, 20)),
    }
    for name, (fields, shape) in layers.items():
        shapes = gpd.GeoSeries([shape], crs=32632).translate(500_000, 5_000_000)
        gpd.GeoDataFrame(fields, geometry=shapes).to_file(path / "map.gpkg", layer=name)


def test_dam(run, tmp_path):
    found = run(f"{DAM} --exceedances 28 --excess-sum 1208.7 --json --out out")
    assert found["classical"] == pytest.approx({"height_m": 3.02, "benefit": 55_249}, rel=2e-3)
    assert found["bayesian"] == pytest.approx({"height_m": 3.58, "benefit": 81_219}, rel=2e-3)
    assert found["warnings"] == []
    assert json.loads((tmp_path / "out/summary.json").read_text()) == found
    assert pd.read_csv("out/curves.csv")["bayesian_benefit"].max() == pytest.approx(81_219, rel=1e-4)
    (tmp_path / "events.csv").write_text("year;Runout (m)\n1990;1200\n" + "1999;1593,17\n" * 28)
    assert "Best height: 3.58 m" in run(f"{DAM} --runouts events.csv")


def test_road_risk_from_a_table(run):
    found = run(f"{ROAD} crossings.csv --mix 78.2:3,12.6:4,9.1:20 --json --out out")
    assert found["deaths_per_year"] == pytest.approx(0.071, abs=5e-4)
    assert pd.read_csv("out/paths.csv")["name"].tolist() == ["b", "'=a$"]
    assert "0.071 deaths a year" in run(f"{ROAD} crossings.csv --occupants 4.67")


def test_road_risk_from_layers(run, tmp_path):
    write_map(tmp_path)
    assert "0.069 deaths a year" in run(f"{MAPPED} --period-field T --out out")
    assert gpd.read_file("out/results.gpkg")["deaths"].tolist() == pytest.approx([0.069], abs=5e-4)


def test_layers_that_miss_each_other(run, tmp_path):
    write_map(tmp_path, zone_starts_at=600)
    found = run(f"{MAPPED} --json --out out")
    assert (found["deaths_per_year"], found["paths"]) == (0, [])
    assert "No open road" in found["warnings"][0]
    line = "risk-class map.gpkg|layername=zones --zoning swiss --roads map.gpkg|layername=roads --out out"
    assert run(f"{line} --json")["roads"]["by_status"]["outside"] == 1


def test_risk_class(run, tmp_path):
    assert run("risk-class --hazard-class 2 --vulnerability 4 --exposure 3 --json")["risk_class"] == 3
    write_map(tmp_path)
    line = "risk-class map.gpkg|layername=zones --zoning swiss --buildings map.gpkg|layername=buildings"
    found = run(f"{line} --roads map.gpkg|layername=roads --exposure 5 --json --out out")
    assert [(row["name"], row["risk_class"]) for row in found["ranking"]] == [("Hotel", 5), (None, 5)]
    written = gpd.read_file("out/results.gpkg", layer="buildings")
    assert written[["rank_in", "rank", "risk_class"]].to_numpy().tolist() == [[7, 1, 5]]
    assert "building 1 Hotel" in run(line)


def test_lifecycle_from_each_source(run, tmp_path):
    losses = {"new": 38.72, "poor": 42.28, "failed": 43.75}
    given = " ".join(f"--loss-{state} {loss}" for state, loss in losses.items())
    found = run(f"lifecycle {given} --cost 1 --discount-rate 0 --json")
    assert found["mean_transitions"]["benefit"] == pytest.approx(173.1)
    dam = {"name": "dam", "cost": 1, "loss_by_state": losses, "avoided_loss_per_year": 43.75 - 38.72}
    options = [dam, {"name": "forest", "cost": 2}]
    (tmp_path / "summary.json").write_text(json.dumps({"options": options}))
    from_study = run("lifecycle --study-results . --option dam --discount-rate 0 --json")
    assert from_study["best"]["benefit"] == pytest.approx(found["best"]["benefit"])
    assert "study.toml is missing" in from_study["warnings"][0]
    assert "several options (dam, forest)" in run("lifecycle --study-results .", 2)
    assert "Did you mean 'dam'" in run("lifecycle --study-results . --option damm", 2)
    assert "needs a dam or a barrier" in run("lifecycle --study-results . --option forest", 2)
    (tmp_path / "flows.csv").write_text("volume_m3,return_period_years\n1e6,1\n1e7,100\n")
    fan = "--slope 0.53 --max-area-m2 1e6 --built-share 0.4 --value-per-m2 2000"
    assert "does not pay" in run(f"lifecycle --debris-flows flows.csv {fan} --cost 1e6 --out out")
    assert pd.read_csv("out/years.csv")["loss"][0] == pytest.approx(46.90e6, rel=1e-4)


def test_with_no_ageing_lifecycle_gives_the_value_of_the_study(run, hamlet):
    net = {"barriers": {"lines": "net.gpkg", "height_m": 4, "capacity_kj": 3000}, "cost": 9000}
    slow = {"annual_cost": 150, "delay_years": 7.5}
    options = [
        {"name": "Net", **net},
        {"name": " Late net ", **net, **slow},
        {"name": "Net and forest", **net, **slow, "replace": {"vineyard": "forest"}},
    ]
    economics = {"discount_rate": 0.015, "horizon_years": 40}
    result = gisrisk.run(site.study(hamlet, option=options, economics=economics))
    result.save(hamlet / "out")
    for option in result.summary["options"]:
        line = f"lifecycle --study-results out --option '{option['name']}' --new-to-poor 0 --json"
        assert run(line)["best"]["benefit"] == pytest.approx(option["net_present_value"], rel=1e-9)
        given = run(f"{line} --horizon 10 --discount-rate 0 --annual-cost 0 --delay-years 2")
        assert given["best"]["benefit"] == pytest.approx(8 * option["avoided_loss_per_year"] - 9000)
    assert len({option["net_present_value"] for option in result.summary["options"]}) == 3


def test_a_calculator_never_replaces_a_study(run, tmp_path):
    for name in ("summary.json", "study.toml"):
        (tmp_path / name).write_text("kept")
    assert "results of a study" in run(f"{ROAD} crossings.csv --occupants 2 --out .", 2)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (DAM, "Give --exceedances, --excess-sum"),
        (f"{DAM} --runouts a.csv --exceedances 3", "--exceedances cannot be used with --runouts"),
        (f"{ROAD} crossings.csv", "--occupants or --mix"),
        (f"{ROAD} crossings.csv --mix 70:2,10:20", "add up to 80 %"),
        (f"{ROAD} crossings.csv --mix cars", "PERCENT:PEOPLE"),
        (f"{ROAD} --occupants 2", "Give --roads, --outlines"),
        ("risk-class", "or a layer of zones"),
        ("lifecycle --loss-new 1", "Give --loss-poor, --loss-failed"),
        ("lifecycle --loss-new 1 --loss-poor 2 --loss-failed 3", "Give --cost"),
        ("lifecycle --slope 0.5", "without --debris-flows"),
    ],
)
def test_refusals(run, line, cause):
    assert cause in run(line, 2)


@pytest.mark.parametrize(
    ("command", "function"), [(dam, design_dam), (lifecycle, life_cycle), (road_risk, roads.road_risk)]
)
def test_commands_and_functions_share_their_defaults(command, function):
    """The commands spell them out, so that --help need not import the engine."""
    defaults = inspect.signature(function).parameters
    for flag, option in inspect.signature(command.command).parameters.items():
        if isinstance(option.default, int | float) and flag != "as_json":
            (name,) = (name for name in defaults if name.startswith(flag))
            assert option.default == defaults[name].default, flag
