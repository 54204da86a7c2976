"""Forest as foresters hold it."""

import numpy as np
import pytest
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st

from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError
from gisrisk.site.cover.change import without_forest
from gisrisk.site.cover.forest import read_forest, with_forest
from gisrisk.site.cover.load import load_cover
from gisrisk.site.cover.model import PARAMETERS
from gisrisk.site.cover.settings import CoverSettings
from gisrisk.study.load import changed_site, load_site
from tests.hamlet import study
from tests.maps import GRID, NORTH, WEST, box, said, save_layer, save_raster

WOOD = box(100, 0, 200, 200)
THIRDS = [box(0, 0, 100, 200), WOOD, box(200, 0, 300, 200)]
pytestmark = pytest.mark.filterwarnings("ignore::gisrisk.errors.AssumptionWarning")


def load(forest, landcover=None, **keys):
    keys = CoverSettings(**keys)
    trees = read_forest(forest, keys, GRID, None)
    return with_forest(load_cover(landcover, keys, GRID, None, trees), trees)


def thirds(cover, name):
    if name == "class":
        return cover.classes["name"].to_numpy()[cover.index.values[10, 5::10].astype(int)].tolist()
    return cover.parameter(name).values[10, 5::10].tolist()


def save_thirds(path, values, size=10, **options):
    cells = np.tile(np.repeat(np.array(values, "float32"), int(100 / size)), (int(200 / size), 1))
    return save_raster(path, cells, Affine(size, 0, WEST, 0, -size, NORTH), **options)


@settings(max_examples=10)
@given(
    st.sampled_from([2, 5, 10, 50]), st.sampled_from([(1, None), (255, None), (100, "cover"), (3, "mask")])
)
def test_a_closed_forest_is_the_same_in_any_form(tmp_path_factory, size, form):
    folder = tmp_path_factory.mktemp("forest")
    mapped = load(None, save_layer(folder / "cover.geojson", [WOOD], kind=["forest"]))
    drawn = load(save_layer(folder / "forest.geojson", [WOOD], id=[None]))
    gridded = load(save_thirds(folder / "forest.tif", [0, form[0], 0], size), canopy=form[1])
    for name in PARAMETERS:
        for cover in (drawn, gridded):
            np.testing.assert_array_equal(cover.parameter(name).values, mapped.parameter(name).values)


def test_it_lies_over_the_land_cover_and_brings_its_stands(tmp_path):
    ground = save_layer(tmp_path / "cover.gpkg", THIRDS, kind=["old_forest", "scree", "vineyard"])
    stands = save_layer(tmp_path / "stands.gpkg", THIRDS[:2], N_HA=[None, 600])
    cover = load(stands, ground, parameters={"stems_per_ha": "N_HA"})
    assert thirds(cover, "class") == ["old_forest", "forest", "vineyard"]
    assert thirds(cover, "stems_per_ha") == [3000, 600, 0]


@pytest.mark.parametrize("full", [1, 100])
def test_stems_follow_the_cover_and_only_a_closed_stand_holds_snow(tmp_path, full):
    ground = save_layer(tmp_path / "cover.gpkg", THIRDS, kind=["forest", "scree", "crops"])
    cover = load(save_thirds(tmp_path / "canopy.tif", np.array([0, 40, 80]) * full / 100), ground)
    assert thirds(cover, "stems_per_ha") == pytest.approx([0, 600, 1200])
    assert thirds(cover, "dbh_cm") == [20, 20, 20]
    assert thirds(cover, "forest") == [0, 0, 1]
    assert thirds(cover, "xi_max") == [np.inf, np.inf, 400]
    felled = without_forest(cover)
    assert thirds(felled, "class") == ["grassland", "scree", "grassland"]
    assert thirds(felled, "dbh_cm")[1] == 5  # the scree's own shrubs


@pytest.mark.parametrize("size", [1, 2.5])
def test_crowns_make_a_cover_and_height_a_diameter(tmp_path, size):
    rows, cols = np.indices((int(200 / size), int(300 / size)))
    crowns = np.where((rows * size // 10) % 2 == (cols * size // 10) % 2, 30.0, 1.0)
    heights = np.choose((cols * size // 100).astype(int), [3.0, 12.0, crowns])
    cover = load(
        save_raster(tmp_path / "a.tif", heights, Affine(size, 0, WEST, 0, -size, NORTH)), canopy="height"
    )
    assert thirds(cover, "stems_per_ha") == pytest.approx([0, 1500, 750])
    assert thirds(cover, "dbh_cm")[1:] == pytest.approx([12, 20])


def test_a_canopy_puts_no_trees_on_roofs_and_none_in_its_gaps(tmp_path):
    ground = save_layer(tmp_path / "cover.gpkg", THIRDS, kind=["built", "crops", "young_forest"])
    cover = load(save_thirds(tmp_path / "a.tif", [90, 70, 254]), ground)
    assert thirds(cover, "stems_per_ha") == pytest.approx([0, 1050, 1000])


@pytest.mark.parametrize(
    ("values", "canopy", "message"),
    [
        ([0, 17, 33], None, "Set canopy"),
        ([0, 1, 2], None, "Set canopy"),
        ([0, 1400, 2500], "height", "divide"),
    ],
)
def test_doubtful_values_are_refused(tmp_path, values, canopy, message):
    with pytest.raises(InputError, match=message):
        load(save_thirds(tmp_path / "a.tif", values), canopy=canopy)


@given(st.sets(st.integers(1, 20), min_size=2, max_size=2), st.sampled_from(["gisrisk", "corine"]))
def test_per_cent_of_cover_never_becomes_water(tmp_path_factory, steps, legend):
    cells = np.resize([0, 40, 35, *(5 * step for step in steps), 15], GRID.shape).astype("uint8")
    path = save_raster(tmp_path_factory.mktemp("cover") / "a.tif", cells)
    with pytest.raises(InputError, match="give it as `forest`") as refusal:
        load(None, path, legend=legend)
    assert "legend =" not in str(refusal.value)


def test_polygons_with_no_class_are_sent_to_the_forest_layer(tmp_path):
    with pytest.raises(InputError, match="If all its polygons are forest, give it as `forest`"):
        load(None, save_layer(tmp_path / "a.shp", [WOOD], id=[None]))


@pytest.mark.parametrize("field", [None, "landuse", "natural"])
def test_openstreetmap_in_two_fields(tmp_path, field):
    tags = {"landuse": ["quarry", "military", "meadow", None], "natural": [None, "wood", "", None]}
    path = save_layer(tmp_path / "a.gpkg", [*THIRDS, box(0, 0, 9, 9)], **tags)
    assert thirds(load(None, path, legend="osm", field=field), "class") == ["cliff", "forest", "grassland"]


def test_a_study_and_its_scenarios(hamlet):
    layers = {"forest": save_layer(hamlet / "wood.gpkg", [WOOD])}
    planted = {"name": "Planted", "forest": save_layer(hamlet / "more.gpkg", [THIRDS[2]])}
    pasture = {"name": "Pasture", "landcover": save_layer(hamlet / "b.gpkg", THIRDS, kind=["crops"] * 3)}
    whole = study(hamlet, layers=layers, scenario=[planted, pasture])
    assert {layers["forest"], planted["forest"]} <= set(whole.files())
    with collect_warnings() as warned:
        site = load_site(whole)
        covers = [site.cover, *(changed_site(site, change, whole).cover for change in whole.scenario)]
    stems = [cover.parameter("stems_per_ha").values[10, 10:60:20].tolist() for cover in covers]
    assert stems == [[1000, 1500, 0], [1000, 0, 1500], [0, 1500, 0]]
    assert said(warned, "Today's forest layer lies over")
