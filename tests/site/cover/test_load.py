from typing import get_args

import numpy as np
import pytest
import shapely
from affine import Affine

from gisrisk.errors import InputError
from gisrisk.site.cover.load import load_cover
from gisrisk.site.cover.model import PARAMETERS
from gisrisk.site.cover.settings import CoverSettings, Parameter
from tests.maps import GRID, NORTH, WEST, box, said, save_layer, save_raster

HALVES = [box(0, 0, 150, 200), box(150, 0, 300, 200)]


def load(spec, **settings):
    return load_cover(spec, CoverSettings(**settings), GRID, None)


def names(cover):
    return cover.classes["name"].to_numpy()[cover.index.values.astype(int)]


def ends(cover):
    return names(cover)[0, [0, -1]].tolist()


def test_the_settings_know_every_parameter():
    assert get_args(Parameter) == PARAMETERS


def test_files_are_told_from_fields(tmp_path):
    content = {"legend": "own.csv", "parameters": {"rn": "RN", "rg70": "rg.asc"}}
    settings = CoverSettings.model_validate(content, context={"folder": tmp_path})
    assert settings.files() == [str(tmp_path / "own.csv"), str(tmp_path / "rg.asc")]
    assert CoverSettings(legend="OSM").files() == []


def test_no_map_warns(warned):
    assert (names(load(None, default="Scree")) == "scree").all()
    assert said(warned, "no land-cover map")


def test_a_whole_map_of_class_names_needs_no_setting(tmp_path, warned):
    cover = load(save_layer(tmp_path / "a.gpkg", HALVES, owner=["a", "b"], kind=["Old forest", "scree"]))
    assert ends(cover) == ["old_forest", "scree"]
    assert cover.parameter("stems_per_ha").values[0, [0, -1]].tolist() == [3000, 400]
    assert not warned


@pytest.mark.parametrize("order", [1, -1])
def test_overlaps_holes_parts_and_gaps(tmp_path, warned, order):
    forest = shapely.MultiPolygon([box(0, 0, 100, 200) - box(20, 20, 40, 40), box(200, 0, 300, 200)])
    shapes, kinds = [forest, box(50, 50, 70, 70), box(0, 100, 20, 120)], ["forest", "water", "reserve"]
    found = names(load(save_layer(tmp_path / "a.gpkg", shapes[::order], kind=kinds[::order]), field="KIND"))
    cells = [(0, 0), (0, 25), (3, 3), (6, 6), (11, 1), (0, 15)]
    assert [found[cell] for cell in cells] == [
        "forest",
        "forest",
        "grassland",
        "water",
        "forest",
        "grassland",
    ]
    assert said(warned, "lacks reserve")
    assert said(warned, "leaves 34 %")


@pytest.mark.parametrize(
    "codes", [[312, 221], [312.0, 221.0], ["312", " 221 "], ["312.0", "221,0"], [24, 15]]
)
def test_codes_as_numbers_or_text(tmp_path, codes):
    cover = load(save_layer(tmp_path / "a.gpkg", HALVES, OBJECTID=[1, 2], CODE_18=codes), legend="corine")
    assert ends(cover) == ["forest", "vineyard"]
    assert cover.parameter("conifer_share").values[0, 0] == 1


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_a_raster_on_a_coarser_grid(tmp_path, warned, dtype):
    codes = np.array([[10, 7, 40], [0, 80, 80]], dtype)
    path = save_raster(tmp_path / "a.tif", codes, Affine(100, 0, WEST, 0, -100, NORTH), nodata=0)
    found = names(load(path, legend="worldcover", default="scree"))
    assert found[::10, ::10].tolist() == [["forest", "scree", "crops"], ["scree", "water", "water"]]
    assert said(warned, "lacks 7,")
    with pytest.raises(InputError, match="'worldcover'"):
        load(path)


def test_own_classes_come_before_the_legend(tmp_path):
    path = save_layer(tmp_path / "a.gpkg", HALVES, kind=["wood", "Geröll"])
    cover = load(path, legend="osm", classes={"wood": "young_forest", "geröll": "scree"})
    assert ends(cover) == ["young_forest", "scree"]


@pytest.mark.parametrize(
    ("fields", "settings", "message"),
    [
        ({"old": ["forest"] * 2, "new": ["scree"] * 2}, {}, "one of: old, new"),
        ({"kind": ["wood", "meadow"]}, {}, "fit legend = 'osm'"),
        ({"kind": ["wood", "meadow"]}, {"field": "kind"}, "fit legend = 'osm'"),
        ({"kind": ["forest"] * 2}, {"field": "knd"}, "Did you mean 'kind'"),
        ({"kind": ["forest"] * 2}, {"default": "grasland"}, "Did you mean 'grassland'"),
        ({"kind": ["forest"] * 2}, {"classes": {"a": "forrest"}}, "Did you mean 'forest'"),
        (
            {"kind": ["forest"] * 2, "c": [0, 60]},
            {"parameters": {"conifer_share": "c"}},
            "feature 2.*per cent",
        ),
        ({"kind": ["forest"] * 2, "d": [0.2, 0.3]}, {"parameters": {"dbh_cm": "d"}}, "1 to 500 cm"),
    ],
)
def test_doubt_is_an_error(tmp_path, fields, settings, message):
    with pytest.raises(InputError, match=message):
        load(save_layer(tmp_path / "a.gpkg", HALVES, **fields), **settings)


def test_parameters_from_fields_and_rasters(tmp_path, warned):
    path = save_layer(tmp_path / "a.gpkg", HALVES, kind=["forest"] * 2, stems=[600, None])
    rough = save_raster(tmp_path / "rg.tif", np.full((1, 1), 0.5), Affine(100, 0, WEST, 0, -100, NORTH))
    cover = load(path, parameters={"stems_per_ha": "stems", "rg70": rough})
    assert cover.parameter("stems_per_ha").values[0, [0, -1]].tolist() == [600, 1500]
    assert cover.parameter("rg70").values[0, [0, -1]].tolist() == [0.5, 0.05]
    assert said(warned, "without dbh_cm")
    with pytest.raises(InputError, match="not a polygon layer"):
        load(None, parameters={"rn": "soil"})
    with pytest.raises(InputError, match=r"bad\.tif: rn is -9999.*nodata"):
        load(None, parameters={"rn": save_raster(tmp_path / "bad.tif", np.full(GRID.shape, -9999.0))})


def test_a_stand_map_needs_no_classes(tmp_path, warned):
    path = save_layer(tmp_path / "a.gpkg", HALVES[:1], n=[600], d=[31])
    cover = load(path, parameters={"stems_per_ha": "n", "dbh_cm": "d"})
    assert cover.parameter("stems_per_ha").values[0, [0, -1]].tolist() == [600, 0]


@pytest.mark.parametrize("site", ["ginzling", "arzler_alm", "gallreide"])
def test_the_osm_legend_knows_the_real_sites(reference_data, warned, site):
    from gisrisk.site.terrain.dem import read_dem

    folder = reference_data / "sites" / site
    grid = read_dem(folder / "dem.tif").grid
    cover = load_cover(f"{folder}/osm.gpkg|layername=landcover", CoverSettings(legend="osm"), grid)
    assert {"forest", "scree"} <= set(np.unique(names(cover)))
    assert not said(warned, "lacks")
