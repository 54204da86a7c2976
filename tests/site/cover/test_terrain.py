"""Classes from the terrain, where the map has none."""

import numpy as np
import pytest

import gisrisk
from gisrisk.site.cover.load import load_cover
from gisrisk.site.cover.settings import CoverSettings
from gisrisk.site.cover.terrain import by_terrain, with_cliffs
from gisrisk.site.terrain.profile import Profile
from gisrisk.study.load import changed_site, load_site
from tests import hamlet as site
from tests.maps import box, said, save_layer
from tests.slopes import Slope

# A steep meadow, a cliff, its talus, a long terrace, and another steep meadow.
LENGTHS, ANGLES = np.array([60, 30, 120, 200, 80]), np.radians([38, 70, 36, 5, 38])
PROFILE = Profile(np.r_[0, np.cumsum(LENGTHS)], 1000 - np.r_[0, np.cumsum(LENGTHS * np.tan(ANGLES))])


def names(cover, x, y):
    return cover.classes["name"].to_numpy()[cover.index.at(x, y).astype(int)].tolist()


@pytest.mark.parametrize(("cell", "heading"), [(1, 0), (5, 30), (10, 0), (3, 200), (10, 135)])
def test_scree_lies_below_cliffs_and_nowhere_else(warned, cell, heading):
    slope = Slope(PROFILE, cell, heading, start_m=0, half_width=100)
    cover = by_terrain(load_cover(None, CoverSettings(default="terrain"), slope.grid), slope.dem)
    places = np.array([30, 75, 115, 185, 300, 450]) * np.exp(1j * slope.heading)
    assert names(cover, places.real, places.imag) == [
        "grassland",
        "cliff",
        "scree",
        "scree",
        "grassland",
        "grassland",
    ]
    assert said(warned, "cliff, scree or grassland by the terrain")


def study(folder, default, **tables):
    save_layer(folder / "cover.gpkg", [box(0, 0, 400, 50)], **{"class": ["vineyard"]})
    return site.study(folder, landcover={"default": default}, **tables)


def test_only_gaps_change_and_scenarios_see_their_classes(hamlet, warned):
    planted = study(hamlet, "terrain", scenario=[{"name": "Planted", "replace": {"*": "forest"}}])
    today = load_site(planted)
    x, y = today.dem.grid.centres(np.array([5, 5, 20, 20, 20]), np.array([6, 20, 6, 20, 60]))
    assert names(today.cover, x, y) == ["vineyard", "vineyard", "cliff", "scree", "grassland"]
    changed = changed_site(today, planted.scenario[0], planted).cover
    assert names(changed, x, y) == ["forest", "forest", "cliff", "forest", "forest"]
    all_sources = gisrisk.Raster.from_array(np.ones(today.dem.grid.shape), today.dem.grid)
    assert names(with_cliffs(today.cover, all_sources, today.cover), x, y) == ["vineyard"] * 2 + ["cliff"] * 3


def test_guessed_cliffs_add_no_source_and_their_scree_brakes(hamlet):
    results = [
        gisrisk.run(study(hamlet, default, rockfall={"sources": "safd"}))
        for default in ("terrain", "grassland")
    ]
    assert results[0].summary["release"] == results[1].summary["release"]
    assert results[0].summary["risk_m2_per_year"] < 0.9 * results[1].summary["risk_m2_per_year"]
