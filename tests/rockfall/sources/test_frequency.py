"""How often a cliff releases must not depend on how it was drawn, or on a law taken in silence."""

import numpy as np
import pytest
import shapely
from affine import Affine

import gisrisk
from tests import hamlet as site
from tests.maps import NORTH, WEST, box, point, said, save_layer, save_raster

CREST = site.line((22.5, 20), (22.5, 180))
FACE = box(20, 20, 40, 180)
FACE_HEIGHT_M = np.hypot(20, 48)
CROLLES_RATE = 17 / 100 / 11.5


def run(folder, geometries, fields=None, cell=5.0, **rockfall):
    save_raster(folder / "dem.tif", site.heights(cell).astype("f4"), Affine(cell, 0, WEST, 0, -cell, NORTH))
    save_layer(folder / "cliff.gpkg", geometries, **fields or {})
    return gisrisk.run(site.study(folder, rockfall={"sources": "cliff.gpkg", **rockfall}))


@pytest.mark.parametrize("geometries", [[CREST], [point(30, 66)], [CREST, box(25, 20, 40, 60)]])
def test_a_source_with_no_surface_gives_reach_and_no_risk(hamlet, geometries):
    result = run(hamlet, geometries, blocks_per_cell=200)
    assert result.buildings["rf_preach"].max() > 0
    assert result.buildings[["rf_freq", "rf_risk", "risk"]].isna().all(axis=None)
    assert result.roads["deaths"].isna().all()
    assert result.summary["risk_m2_per_year"] is result.summary["release"]["surface_hm2"] is None
    assert result.zones is None
    assert said(result.warnings, "have no surface")
    assert not said(result.warnings, "gives no frequency for blocks")
    result.save(hamlet / "out")


@pytest.mark.parametrize("cell", [1.0, 5.0])
def test_a_crest_with_its_height_releases_as_often_as_the_face(hamlet, cell):
    blocks = round(4 * cell**2)
    face = run(hamlet, [FACE], cell=cell, blocks_per_cell=blocks).summary
    crest = run(hamlet, [CREST], cell=cell, blocks_per_cell=400, cliff_height_m=FACE_HEIGHT_M)
    events = CROLLES_RATE * 160 * FACE_HEIGHT_M / 1e4
    assert crest.summary["rockfall"]["events_per_year"] == pytest.approx(events)
    # Horn's slope rounds the face's edges, and blocks from the crest fall farther than the face's do.
    assert face["rockfall"]["events_per_year"] == pytest.approx(events, rel=0.2)
    assert 0.8 < crest.summary["risk_m2_per_year"] / face["risk_m2_per_year"] < 2.5
    assert len(crest.zones)


def test_lines_count_by_length_and_own_height_beside_polygons(hamlet):
    slanted, halves = site.line((22, 20), (34, 36)), [site.line((22, y), (22, y + 30)) for y in (50, 80)]
    geometries = [slanted, shapely.MultiLineString(halves), halves[0], box(25, 150, 35, 160)]
    fields = {"HEIGHT_M": [10, None, 0, 999]}
    result = run(hamlet, geometries, fields, cliff_height_m=30, blocks_per_cell=1)
    surface_m2 = 20 * 10 + 60 * 30 + 100 * FACE_HEIGHT_M / 20
    assert result.summary["release"]["surface_hm2"] == pytest.approx(surface_m2 / 1e4, rel=1e-5)


def test_only_the_part_of_a_crest_on_the_dem_releases(hamlet):
    result = run(hamlet, [site.line((22, -1e6), (22, 105))], cliff_height_m=10, blocks_per_cell=1)
    assert result.summary["release"]["surface_hm2"] == pytest.approx(100 * 10 / 1e4)  # less the rim


def test_a_rate_serves_sources_with_no_surface_unless_others_have_one(hamlet):
    alone = run(hamlet, [CREST], events_per_year=0.5)
    assert alone.summary["rockfall"]["events_per_year"] == 0.5
    assert alone.summary["risk_m2_per_year"] > 0
    assert not said(alone.warnings, "no surface")
    mixed = run(hamlet, [point(30, 66), FACE], events_per_year=0.5, blocks_per_cell=2)
    assert mixed.summary["risk_m2_per_year"] is None
    assert said(mixed.warnings, "cannot be shared")


def test_an_altitude_is_not_taken_for_a_height(hamlet):
    with pytest.raises(gisrisk.InputError, match="feature 1 has a height_m of 1148"):
        run(hamlet, [CREST], {"height_m": [1148]})


@pytest.mark.parametrize(
    ("law", "volume", "borrowed"),
    [
        ({}, [1, 20], "scale_m3 and shape"),
        ({}, 5, "scale_m3 and shape"),
        ({"scale_m3": 2}, [1, 20], "shape"),
        ({"scale_m3": 2, "shape": 0.1}, [1, 20], None),
        ({}, 1, None),  # every block above the threshold counts, whatever its size
    ],
)
def test_a_rate_alone_borrows_the_volumes_aloud(hamlet, law, volume, borrowed):
    rockfall = {"frequency": {"rate_per_hm2": 0.1, **law}, "volume_m3": volume, "blocks_per_cell": 1}
    study = site.study(hamlet, rockfall=rockfall)
    (hamlet / "saved.toml").write_text(study.to_toml(), "utf-8")
    for each in (study, gisrisk.Study.from_file(hamlet / "saved.toml")):
        found = [text for text in gisrisk.run(each).warnings if "Crolles" in text]
        assert [f"give {borrowed} under" in text.lower() for text in found] == [True] * bool(borrowed)
