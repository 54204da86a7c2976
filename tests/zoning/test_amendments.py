"""The perimeter and the expert's corrections, on mud that makes the hamlet's plain red."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import gisrisk
from tests import hamlet as site
from tests.maps import NORTH, WEST, box, save_layer
from tests.toy_hazard.studies import study

pytestmark = pytest.mark.usefixtures("with_mud")
PLOT = box(370.3, 80.7, 399, 110)  # holds the house "Far"


def run(folder, method="scenarios", **zoning):
    save_layer(folder / "parcels.gpkg", [PLOT, box(340, 80.7, 370.3, 110)])
    return gisrisk.run(
        study(folder, 1012, layers={"parcels": "parcels.gpkg"}, zoning={"method": method, **zoning})
    )


def corrected(folder, shapes, method="scenarios", **fields):
    save_layer(folder / "expert.gpkg", shapes, **fields)
    return run(folder, method, corrections="expert.gpkg")


def assert_tiles_the_dem(zones):
    assert zones.is_valid.all()
    assert zones.area.sum() == pytest.approx(400 * 200, abs=0.5)
    assert zones.union_all().area == pytest.approx(400 * 200, abs=0.5)


@pytest.mark.parametrize("method", ["scenarios", "frequency"])
def test_a_correction_overrides_the_model_up_to_its_very_line(hamlet, method):
    before = run(hamlet, method)
    after = corrected(hamlet, [PLOT], method, zone=[" None"], reason=["On a mound <b>"])
    assert before.layers["parcels"]["zone"].tolist() == ["red", "red"]
    assert after.layers["parcels"]["zone"].tolist() == ["none", "red"]
    assert after.buildings["md_zone"].iloc[2] == "none"
    assert after.buildings["risk"].equals(before.buildings["risk"])
    assert after.rasters["mud/zones"].at(WEST + np.array([372, 368]), NORTH - 90).tolist() == [0, 4]
    assert after.zones.dropna(subset="reason").geometry.item().symmetric_difference(PLOT).area < 0.01
    assert_tiles_the_dem(after.zones)
    (listed,) = after.summary["zoning"]["mud"]["corrections"]
    assert listed["modelled_m2"] == {"red": pytest.approx(PLOT.area, abs=0.1)}


def test_it_is_listed_in_the_report_and_survives_a_rerun(hamlet, tmp_path):
    result = corrected(hamlet, [PLOT], zone=["yellow"], reason=["On a mound <b>"])
    result.save(tmp_path / "out")
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "On a mound &lt;b&gt;" in report
    assert "Corrected by the expert" in report
    again = gisrisk.run(gisrisk.Study.from_file(tmp_path / "out" / "study.toml", {"mud.level_m": 1030}))
    assert again.buildings["zone"].tolist()[:3] == ["red", "red", "yellow"]


@pytest.mark.parametrize("order", [1, -1])
def test_of_overlapping_corrections_the_higher_holds_in_any_order(hamlet, order):
    shapes, zones = [box(100, 0, 200, 100), box(140, 40, 190, 140)][::order], ["red", "yellow"][::order]
    result = corrected(hamlet, shapes, zone=zones, reason=["a", "b"])
    assert result.buildings["zone"].tolist()[:2] == ["red", "yellow"]
    assert_tiles_the_dem(result.zones)


def test_a_perimeter_confines_the_zones_however_it_is_cut(hamlet):
    whole = run(hamlet, perimeter=save_layer(hamlet / "one.gpkg", [box(140, 50, 300, 130)]))
    cut = run(
        hamlet, perimeter=save_layer(hamlet / "two.gpkg", [box(140, 50, 250, 130), box(220, 50, 300, 130)])
    )
    areas = whole.summary["zoning"]["mud"]["area_m2"]
    assert areas == pytest.approx(cut.summary["zoning"]["mud"]["area_m2"])
    assert areas["not_assessed"] == pytest.approx(400 * 200 - 160 * 80)
    assert whole.buildings["zone"].tolist()[:3] == ["none", "none", "not_assessed"]
    assert whole.buildings["risk"].iloc[2] > 0
    assert np.isnan(
        whole.rasters["mud/intensity_100"].at(WEST + np.array([290, 310]), NORTH - 90)
    ).tolist() == [False, True]
    assert whole.layers["intensity"].within(box(139.99, 49.99, 300.01, 130.01)).all()
    assert_tiles_the_dem(whole.zones)


def test_an_empty_layer_of_corrections_changes_nothing(hamlet):
    gpd.GeoDataFrame(geometry=[PLOT], crs=32632).iloc[:0].to_file(hamlet / "expert.gpkg")
    assert run(hamlet, corrections="expert.gpkg").summary["zoning"] == run(hamlet).summary["zoning"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"zone": ["blue"], "reason": ["x"]}, "feature 1 has the zone 'blue', which 'Plain mud' lacks"),
        ({"zone": ["red"], "reason": [" "]}, "feature 1 has no reason"),
        ({"zone": ["red"]}, "reason"),
        ({"zone": ["red"], "reason": ["x"], "hazard": ["mudd"]}, "Did you mean 'mud'"),
    ],
)
def test_a_faulty_correction_is_refused(hamlet, fields, cause):
    with pytest.raises(gisrisk.InputError, match=cause):
        corrected(hamlet, [PLOT], **fields)


def test_with_two_hazards_a_correction_must_name_its_own(hamlet):
    save_layer(hamlet / "expert.gpkg", [PLOT], zone=["none"], reason=["x"])
    with pytest.raises(gisrisk.InputError, match="needs a field `hazard`"):
        gisrisk.run(study(hamlet, 1012, rockfall={}, zoning={"corrections": "expert.gpkg"}))


def test_a_correction_off_the_dem_is_named(hamlet):
    result = corrected(
        hamlet, [PLOT, shapely.affinity.translate(PLOT, 500)], zone=["red"] * 2, reason=["x"] * 2
    )
    assert any("change nothing: id 2" in warning for warning in result.warnings)


@pytest.mark.parametrize(("rate", "warned"), [(0.04, False), (0.004, True)])
def test_the_frequency_method_warns_of_risk_outside_its_zones(hamlet, rate, warned):
    content = site.content(mud={"level_m": 1012, "events_per_year": rate})
    del content["rockfall"]
    result = gisrisk.run(gisrisk.Study.from_dict(content, hamlet))
    assert any(warning.startswith("100 % of the mud risk falls on") for warning in result.warnings) == warned
