"""The thalweg model's answer must follow the ground, and not how it was drawn."""

from dataclasses import replace

import numpy as np
import pytest
from shapely import LineString, box

from gisrisk.avalanche.calibration.file import write_calibration
from gisrisk.avalanche.paths import feeding
from gisrisk.avalanche.thalweg.dam_law import DamOnPath
from gisrisk.avalanche.thalweg.solver import Slabs, simulate
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.site.buildings import Buildings
from tests.avalanche_sites import assess, hillside, hillside_bed, hillside_layers, simulated, site_on
from tests.maps import save_layer

WHOLE = box(20, 220, 170, 380)


def village(altitude=lambda x, y: hillside(x)):
    footprints = np.array([box(850, y, 860, y + 10) for y in (230, 295, 360)], object)
    ones = np.ones(3)
    return site_on(altitude, buildings=Buildings(None, "houses", footprints, 100 * ones, np.inf * ones))


def wooded(site, where):
    classes = site.cover.classes["name"].tolist()
    trees = where(*site.dem.grid.centres(*np.indices(site.dem.grid.shape)))
    index = np.where(trees, classes.index("forest"), classes.index("grassland"))
    return replace(site, cover=replace(site.cover, index=Raster.from_array(index, site.dem.grid)))


def rates(outcome):
    return {path["name"]: path["events_per_year"] for path in outcome.summary["paths"]}


def down(y):
    return LineString([(10, y), (1590, y)])


@pytest.mark.parametrize("fields", [False, True], ids=["plain", "in one track"])
@pytest.mark.parametrize(
    "pieces",
    [
        [box(x, 220, x + 50, 380) for x in (20, 70, 120)],
        [box(20, 220, 170, 300), box(20, 300, 170, 380)],
        [box(20, 220, 120, 380), box(60, 220, 170, 380), box(50, 280, 90, 320)],
        [WHOLE, WHOLE],
        [box(20, 220, 90, 380), box(90.1, 220, 170, 380)],
    ],
    ids=["down the slope", "side by side", "overlapping", "twice", "with a sliver between"],
)
def test_how_a_release_area_is_cut_changes_nothing(tmp_path, pieces, fields):
    site, layers = village(), hillside_layers(tmp_path, areas=[WHOLE])
    whole = assess(site, **layers)[1].building_fields
    release = save_layer(tmp_path / "cut.gpkg", pieces, **({"track": ["A"] * len(pieces)} if fields else {}))
    cut = assess(site, paths=layers["paths"], release=release)[1].building_fields
    assert whole["av_risk"].min() > 0
    assert cut.to_numpy(float) == pytest.approx(whole.to_numpy(float), rel=1e-6)


def test_a_cut_area_gets_one_traced_line(tmp_path):
    release = save_layer(tmp_path / "cut.gpkg", [box(x, 220, x + 50, 380) for x in (20, 70, 120)])
    assert list(rates(assess(village(), release=release)[1]).values()) == pytest.approx([0.5])


def test_ground_that_two_tracks_claim_counts_once(tmp_path):
    layers = hillside_layers(tmp_path, [down(280), down(320)], name=["A", "B"])
    release = save_layer(tmp_path / "twice.gpkg", [WHOLE, WHOLE], Path=["A", "B"])
    found = rates(assess(village(), paths=layers["paths"], release=release)[1])
    assert found == pytest.approx({"A": 0.25, "B": 0.25})


def test_terrain_larger_than_any_slab_releases_in_proportion_to_its_area(tmp_path, monkeypatch):
    monkeypatch.setattr(feeding, "LARGEST_SLAB_M2", WHOLE.area / 3)
    _, outcome, warnings = assess(village(), **hillside_layers(tmp_path, areas=[WHOLE]))
    assert list(rates(outcome).values()) == pytest.approx([1.5])
    assert "larger than one slab" in warnings


@pytest.mark.parametrize(
    "fields", [{}, {"Path": ["A", "B"]}, {"Path": ["A", "B"], "track": ["T", "T"]}], ids=str
)
def test_deleting_a_path_leaves_its_neighbour_as_it_was(tmp_path, fields):
    release = save_layer(tmp_path / "areas.gpkg", [box(20, 180, 170, 220), box(20, 240, 170, 360)], **fields)
    both = save_layer(tmp_path / "both.gpkg", [down(200), down(300)], name=["A", "B"])
    one = save_layer(tmp_path / "one.gpkg", [down(200)], name=["A"])
    before = rates(assess(village(), paths=both, release=release)[1])
    _, after, warnings = assess(village(), paths=one, release=release)
    assert rates(after) == pytest.approx({"A": before["A"]})
    assert "left out" in warnings


def test_an_area_beside_a_line_feeds_it_if_it_drains_there(tmp_path):
    funnel = village(lambda x, y: hillside(x) + 0.3 * np.hypot(y - 300, 10))
    areas = [box(20, 280, 170, 320), box(40, 360, 170, 420)]
    assert list(rates(assess(funnel, **hillside_layers(tmp_path, areas=areas))[1]).values()) == [1.0]


def test_a_field_of_file_paths_names_no_line(tmp_path):
    release = save_layer(tmp_path / "merged.gpkg", [WHOLE], Path=["C:/maps/release.shp"])
    outcome = assess(village(), paths=hillside_layers(tmp_path)["paths"], release=release)[1]
    assert list(rates(outcome).values()) == [0.5]


def test_a_paths_own_rate_is_that_of_the_whole_path(tmp_path):
    layers = hillside_layers(tmp_path, areas=[box(x, 250, x + 50, 350) for x in (20, 90, 160)], name=["A"])
    outcome = assess(village(), **layers, path={"A": {"parameters": {"events_per_year": 0.2}}})[1]
    assert rates(outcome) == pytest.approx({"A": 0.2})


def test_forest_brakes_by_its_share_of_the_corridor(tmp_path):
    layers = hillside_layers(tmp_path, areas=[WHOLE])

    def runout(half_width, clearing=0):
        site = wooded(
            village(), lambda x, y: (x > 200) & (clearing < abs(y - 300)) & (abs(y - 300) < half_width)
        )
        return assess(site, **layers, design={})[1].summary["paths"][0]["runout_m"]

    bare, strip, half, with_ride, full = runout(0), runout(5), runout(40), runout(80, 5), runout(80)
    assert bare > strip > half > with_ride > full
    assert bare - strip < 0.25 * (bare - full)
    assert with_ride - full < 0.1 * (bare - full)


@pytest.mark.parametrize("xi", [300, 2000, 5000])
def test_a_partly_wooded_bed_has_the_mean_of_the_drags(xi):
    bed, mixed_xi = hillside_bed(), 1 / (0.75 / xi + 0.25 / min(xi, 400))
    cells = np.ones(len(bed))
    partly = simulate(bed.covered(0 * cells, 400 * cells, 0.25 * cells), Slabs.of(20, 170, 1.5, 0.2, xi))
    assert partly.runout == pytest.approx(
        simulate(bed, Slabs.of(20, 170, 1.5, 0.2, mixed_xi)).runout, abs=0.5
    )


def spur(width):
    """A slope of 22°, with a patch of 37° that is 100 m long and about this wide."""

    def altitude(x, y):
        return 0.4 * np.maximum(900 - x, 0) + 0.35 * np.clip(200 - x, 0, 100)

    return wooded(village(altitude), lambda x, y: (abs(y - 300) > width / 2) & (x < 250))


def test_an_automatic_track_releases_by_its_size_and_a_small_slab_has_more_friction():
    (small, small_outcome, _), (large, large_outcome, _) = (assess(spur(width)) for width in (30, 240))
    assert sum(rates(large_outcome).values()) == pytest.approx(0.5 * 2.4 / 10, rel=0.2)
    assert sum(rates(small_outcome).values()) == pytest.approx(0.5 * 0.3 / 10, rel=0.3)
    small_law, large_law = (plan.models[0].model.parameters[0] for plan in (small, large))
    assert small_law[3] > large_law[3] >= 0.36


@pytest.mark.parametrize("drawn_line", [False, True])
def test_a_bank_in_the_runout_is_no_release_area(tmp_path, drawn_line):
    site = village(
        lambda x, y: hillside(x) - 0.8 * np.clip(x - 780, 0, 30) * np.exp(-(((y - 300) / 150) ** 4))
    )
    paths = hillside_layers(tmp_path)["paths"] if drawn_line else "auto"
    areas = assess(site, paths=paths)[0].map.areas
    assert areas
    assert max(area.polygon.centroid.x for area in areas) < 400


def test_a_calibration_keeps_its_zones_where_polygons_merge_or_others_are_found(tmp_path, monkeypatch):
    layers = hillside_layers(tmp_path, areas=[box(20, 250, 90, 350), box(90, 250, 170, 350)], name=["A"])
    events = tmp_path / "events.csv"
    rows = [f"{1990 + 3 * n}-02-01,{20 + 15 * n},{900 + 20 * n},1.2" for n in range(6)]
    events.write_text("\n".join(["date,release_distance_m,runout_distance_m,depth_m", *rows]))
    with monkeypatch.context() as earlier:
        earlier.setattr(feeding, "TOUCHING_M", -1)
        (model,) = assess(village(), **layers, events=str(events))[0].models
    write_calibration({"A": model.fit}, tmp_path / "saved.json")
    (reused,) = assess(village(), **layers, calibration=str(tmp_path / "saved.json"))[0].models
    assert len(reused.model.zones) == 2
    assert reused.model.zones == model.model.zones

    found = {"paths": layers["paths"], "calibration": str(tmp_path / "saved.json")}
    plan, _, said = assess(village(), **found)
    assert plan.models[0].model.zones == model.model.zones
    assert "zones of its calibration" in said


@pytest.mark.parametrize("design", [None, {"mu": 0.15}])
@pytest.mark.parametrize(("height", "too_low"), [(5, True), (40, False)])
def test_a_dam_far_lower_than_the_flow_can_climb_is_warned_of(tmp_path, warned, design, height, too_low):
    site = village()
    plan = assess(site, **hillside_layers(tmp_path), design=design)[0]
    simulated(plan, site, Runner(1), dam=DamOnPath(height, ((0, 500.0),)))
    assert any("v²/2g" in text for text in warned) == too_low
