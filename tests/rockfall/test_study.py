"""The law, the lethality and the maps that a study file asks for."""

import numpy as np
import pytest

import gisrisk
from gisrisk.errors import InputError
from gisrisk.rockfall.damage import road_lethality
from gisrisk.rockfall.settings import CLASSIC_KEYS, BlockPhysics
from tests import hamlet as site
from tests.maps import said


def run(folder, **tables):
    return gisrisk.run(site.study(folder, **tables))


@pytest.mark.parametrize("key", CLASSIC_KEYS)
def test_a_constant_of_the_classic_law_keeps_that_law(key):
    assert BlockPhysics(**{key: getattr(BlockPhysics(), key)}).law == "classic"
    assert BlockPhysics(density_kg_m3=2500).law == "field"


def test_new_defaults_are_told_once_and_a_saved_study_keeps_its_own(hamlet):
    first = run(hamlet)
    assert said(first.warnings, 'set law = "classic"')
    assert said(first.warnings, "set rockfall_lethality = 0.2")
    (hamlet / "saved.toml").write_text(first.study.to_toml(), "utf-8")
    again = gisrisk.run(gisrisk.Study.from_file(hamlet / "saved.toml"))
    assert not said(again.warnings, "earlier releases")
    assert again.buildings.equals(first.buildings)
    assert again.roads.equals(first.roads)


def test_a_classic_constant_under_the_field_law_leaves_a_notice(hamlet):
    result = run(hamlet, rockfall={"physics": {"law": "field", "tilt_deg": 8}, "blocks_per_cell": 1})
    assert said(result.warnings, "does not use tilt_deg")
    assert "rockfall/reach_probability" not in result.rasters  # one block makes no pair


def test_lethality_is_straight_between_its_points_on_a_logarithmic_scale():
    curve = ((1, 0.0), (100, 0.4))
    assert road_lethality(curve, np.array([0, 1, 10, 100, 1e6])) == pytest.approx([0, 0, 0.2, 0.4, 0.4])


def test_small_stones_make_most_road_deaths_only_if_every_hit_is_as_deadly(hamlet):
    def deaths(volumes, **roads):
        meadow = {"classes": {"young_forest": "grassland", "vineyard": "grassland"}}
        result = run(hamlet, rockfall={"volume_m3": volumes}, roads=roads, landcover=meadow)
        return result.summary["roads"]["deaths_per_year"], result.warnings

    (flat, warnings), flat_large = (
        deaths(volumes, rockfall_lethality=0.2) for volumes in ([0.01, 20], [1, 20])
    )
    rising, rising_large = (deaths(volumes)[0] for volumes in ([0.01, 20], [1, 20]))
    assert rising / rising_large < 0.3 * flat / flat_large[0]
    assert deaths([1, 20], rockfall_lethality=[[1, 0.2], [10, 0.2]])[0] == pytest.approx(flat_large[0])
    assert said(warnings, "as deadly on roads")
    assert said(warnings, "carried on as a power law")


@pytest.mark.parametrize(
    "curve", [[[30, 0.1], [3, 0.2]], [[3, 0.2], [30, 0.1]], [[3, 20], [30, 50]], [[3, 0.1]]]
)
def test_a_flawed_lethality(hamlet, curve):
    with pytest.raises(InputError, match="rockfall_lethality"):
        site.study(hamlet, roads={"rockfall_lethality": curve})


def test_maps_at_any_percentile_and_the_reach_probability_are_saved(hamlet):
    result = run(hamlet, rockfall={"percentiles": [99.5, 50]})
    result.save(hamlet / "out")
    for quantity in ("energy", "height"):
        low, usual, high = (
            result.rasters[f"rockfall/{quantity}_{name}"].values for name in ("50", "95", "99_5")
        )
        passed = ~np.isnan(usual)
        assert np.all((low <= usual)[passed] & (usual <= high)[passed])
        assert np.mean((low < high)[passed]) > 0.99
        assert (hamlet / "out" / "rockfall" / f"{quantity}_99_5.tif").exists()
    reach = gisrisk.Result.load(hamlet / "out").rasters["rockfall/reach_probability"].values
    assert reach.min() == 0
    assert 0.6 < reach.max() <= 1
