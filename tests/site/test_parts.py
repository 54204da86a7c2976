"""One thing that is drawn as several counts as one."""

from itertools import pairwise

import numpy as np
import pytest
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

import gisrisk
from gisrisk.site.parts import find_parts
from tests.hamlet import line, study, write_hamlet
from tests.maps import NORTH, WEST, box, save_layer, save_raster

HOUSE, LEAN_TO = box(152, 90, 164, 102), box(150, 90, 152, 102)


def buildings_of(footprints, row_length_m=25):
    """The rows of each building."""
    main = find_parts(np.array(footprints, object), row_length_m)[0].main
    return sorted(np.flatnonzero(main == each).tolist() for each in np.unique(main))


@given(st.lists(st.integers(1, 15), max_size=4), st.lists(st.integers(1, 11), max_size=4), st.floats(0, 90))
def test_a_house_is_one_however_it_is_cut_and_turned(across, down, turn):
    xs, ys = sorted({0, 16, *across}), sorted({0, 12, *down})
    pieces = [box(xs[i], ys[j], xs[i + 1], ys[j + 1]) for i in range(len(xs) - 1) for j in range(len(ys) - 1)]
    pieces = [affinity.rotate(piece, turn, (WEST, NORTH)) for piece in pieces]
    assert buildings_of(pieces) == [list(range(len(pieces)))]


@given(st.integers(3, 12), st.randoms(use_true_random=False))
def test_terraced_houses_stay_apart_and_keep_their_annexes(count, random):
    drawn = [(n, box(9 * n, 0, 9 * n + 9, 11)) for n in range(count)]
    drawn += [(n, box(9 * n, 11, 9 * n + 9, 14)) for n in range(count)]  # which touch each other too
    random.shuffle(drawn)
    houses, footprints = zip(*drawn, strict=True)
    assert buildings_of(footprints) == sorted(
        np.flatnonzero(np.equal(houses, n)).tolist() for n in range(count)
    )


def test_what_is_one_building_and_what_is_not():
    around_a_yard = [
        box(x, y, x + 12, y + 12) for x in (0, 12, 24) for y in (0, 12, 24) if (x, y) != (12, 12)
    ]
    assert len(buildings_of(around_a_yard)) == 8
    assert len(buildings_of(around_a_yard, row_length_m=50)) == 1
    farm = [box(0, 0, 14, 12), box(14.1, 0, 40, 12), None]
    assert buildings_of(farm) == [[0, 1], [2]]
    assert buildings_of(farm, row_length_m=0) == [[0], [1], [2]]
    assert len(buildings_of([box(0, 0, 9, 9), box(9, 9, 18, 18), box(19, 9, 22, 12)])) == 3
    garages = [box(3 * n, 0, 3 * n + 3, 6) for n in range(12)]
    assert len(buildings_of(garages)) == 12


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_hamlet(tmp_path_factory.mktemp("parts"))
    x = (np.arange(40) + 0.5) * 10
    slope = np.tile(1900.5 + 130 * np.maximum(1 - x / 250, 0) ** 2, (20, 1))
    save_raster(folder / "slope.tif", slope, Affine(10, 0, WEST, 0, -10, NORTH))
    save_layer(folder / "path.gpkg", [line((10, 100), (390, 100))])
    save_layer(folder / "release.gpkg", [box(10, 50, 70, 150)])
    return folder


HAZARDS = {
    "rockfall": {"rockfall": {"sources": 55, "blocks_per_cell": 10}},
    "2d": {"avalanche": {"release": "release.gpkg", "simulations": 100}},
    "thalweg": {"avalanche": {"release": "release.gpkg", "paths": "path.gpkg", "simulations": 128}},
}


def run(folder, model, footprints, **tables):
    save_layer(folder / "drawn.gpkg", footprints)
    layers = {"dem": "dem.tif" if model == "rockfall" else "slope.tif", "buildings": "drawn.gpkg"}
    return gisrisk.run(
        gisrisk.Study.from_dict({"layers": layers, **HAZARDS[model], **tables}, folder), workers=1
    )


@pytest.mark.parametrize("model", HAZARDS)
def test_a_lean_to_does_not_shield_its_house(folder, model):
    whole, parts = run(folder, model, [HOUSE | LEAN_TO]), run(folder, model, [LEAN_TO, HOUSE])
    risk = whole.buildings["risk"].item()
    assert risk > 0
    assert parts.buildings["risk"].tolist() == pytest.approx([risk / 7, risk * 6 / 7], rel=1e-9)
    if model == "rockfall":
        caused = [np.nansum(each.rasters["rockfall/source_risk"].values) for each in (whole, parts)]
        assert caused == pytest.approx([risk, risk], rel=1e-4)
    for lean_to_or_house in parts.buildings.index:
        assert len(parts.why(building=lean_to_or_house).sources) > 0


def test_a_building_in_parts_is_destroyed_once(folder):
    seen = [{"hazard": "rockfall", "where": "buildings", "events": 0, "years": 5000}]
    whole, parts = (
        run(folder, "rockfall", drawn, observation=seen).summary["rockfall"]["frequency_factor"]
        for drawn in ([HOUSE | LEAN_TO], [LEAN_TO, HOUSE])
    )
    assert parts == pytest.approx(whole)
    assert whole < 0.9


def test_a_net_and_a_road_may_be_cut_anywhere_and_a_net_drawn_twice(folder):
    def summary(cuts, more_nets=()):
        for name, x in (("nets", 120), ("ways", 140)):
            save_layer(folder / f"{name}.gpkg", [line((x, a), (x, b)) for a, b in pairwise(cuts)])
        if more_nets:
            save_layer(
                folder / "nets.gpkg", [line((120, a), (120, b)) for a, b in [*pairwise(cuts), *more_nets]]
            )
        barriers = {"lines": "nets.gpkg", "height_m": 3, "capacity_kj": 300}
        tables = {"layers": {"roads": "ways.gpkg"}, "rockfall": {"barriers": barriers, "blocks_per_cell": 10}}
        return gisrisk.run(study(folder, **tables), workers=1).summary

    whole, pieces = summary([0, 200]), summary([0, 33, 61, 66.5, 117, 200], [(0, 33), (20, 150)])
    assert pieces["rockfall"]["risk_m2_per_year"] == pytest.approx(whole["rockfall"]["risk_m2_per_year"])
    assert pieces["roads"]["deaths_per_year"] == pytest.approx(whole["roads"]["deaths_per_year"], rel=0.01)
    assert whole["roads"]["deaths_per_year"] > 0
