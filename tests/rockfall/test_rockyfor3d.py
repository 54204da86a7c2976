import math

import numpy as np
import pytest
import shapely
from affine import Affine

import gisrisk
from gisrisk.errors import InputError
from gisrisk.rockfall.rockyfor3d.folder import is_rockyfor3d, read_rockyfor3d
from gisrisk.site.cover.change import has_forest, without_forest
from tests import hamlet as site
from tests.maps import GRID, NORTH, UTM, WEST, heights_on, said, save_raster

COLUMN = np.indices(GRID.shape)[1]
CLIFF = np.zeros(GRID.shape)
CLIFF[5, 20:24] = 1
GROUND = {"DEM": heights_on(), "Rg70": 0.1, "rg20": 0.2, "rg10": 0.3, "soiltype": COLUMN % 8}
BLOCKS = {
    "rockdensity": 2500 * CLIFF,
    "d1": CLIFF,
    "d2": 2 * CLIFF,
    "d3": 3 * CLIFF,
    "blshape": CLIFF * (COLUMN - 19),
}
FOREST = {"nrtrees": np.where(COLUMN < 8, 800, -9999), "dbhmean": 25, "dbhstd": 5, "conif_percent": 30}


@pytest.fixture
def read(tmp_path, warned):
    def read(**rasters):
        for name, values in {**GROUND, **BLOCKS, **rasters}.items():
            if values is not None:
                path = tmp_path / f"{name}.{'ASC' if name == 'DEM' else 'asc'}"
                save_raster(
                    path, np.full(GRID.shape, values, "float32"), crs=None, driver="AAIGrid", nodata=-9999
                )
        return read_rockyfor3d(tmp_path, "EPSG:32632")

    return read


def test_a_folder_runs_as_it_stands(read, warned, tmp_path):
    assert not is_rockyfor3d(tmp_path)
    folder = read(**FOREST)
    dem, cover, sources = folder.dem, folder.cover, folder.sources
    assert is_rockyfor3d(tmp_path)
    assert dem.grid.crs == UTM
    assert cover.parameter("rn").values[0, :8] == pytest.approx([0, 0.23, 0.28, 0.33, 0.38, 0.43, 0.53, 0.35])
    assert cover.parameter("stems_per_ha").values[0].tolist() == [800] * 8 + [0] * 22
    assert [cover.parameter(name).values[0, 2] for name in ("rg20", "conifer_share")] == pytest.approx(
        [0.2, 0.3]
    )
    assert sources.cells.tolist() == [170, 171, 172, 173]
    assert sources.density_kg_m3.tolist() == [2500] * 4
    assert sources.volume_m3 == pytest.approx([6, math.pi, 4 / 3 * math.pi, 1.5 * math.pi])
    assert not without_forest(cover).parameter("stems_per_ha").values.any()
    assert not warned


def test_forest_and_block_sizes_may_be_missing(read):
    folder = read(d1=None, d2=None, d3=None)
    cover, sources = folder.cover, folder.sources
    assert not cover.parameter("stems_per_ha").values.any()  # though the class scree has shrubs
    assert not has_forest(cover)
    assert sources.volume_m3 is None


def test_assumptions_warn(read, warned):
    read(**{**FOREST, "conif_percent": None}, blshape=None, rg10=np.where(COLUMN, 0.3, -9999))
    for text in [
        "conif_percent",
        "blshape",
        "20 cells of the DEM have no value",
    ]:
        assert said(warned, text)


@pytest.mark.parametrize(
    ("rasters", "message"),
    [
        ({"rg20": None, "d2": None}, "lacks rg20.asc, d2.asc"),
        ({"soiltype": 9}, "0 to 7"),
        ({"rockdensity": 0}, "marks no source"),
        ({"rockdensity": 2.5 * CLIFF}, "kg/m³"),
        ({"d3": 0}, r"d3.asc: the source at \(500205, 5199945\) has 0"),
        ({"blshape": 5}, r"0 \(none\), 1"),
        ({"net_number": CLIFF}, "lacks net_energy.asc, net_height.asc"),
        (
            {"net_number": CLIFF, "net_energy": 500, "net_height": 400},
            r"the net at \(500205, 5199945\) has 400",
        ),
        ({"rg10": -1}, "rg10 is -1"),
    ],
)
def test_a_flawed_folder(read, rasters, message):
    with pytest.raises(InputError, match=message):
        read(**rasters)


def test_a_block_with_no_shape_is_the_box_of_its_axes(read, warned):
    assert read(blshape=0).sources.volume_m3.tolist() == [6] * 4
    assert said(warned, "where it is 0, in 4 source cells")


def test_nets_become_lines_that_a_block_crosses_once(read, warned):
    numbers = np.zeros(GRID.shape)
    numbers[10:12, 2:12] = 1  # two cells thick
    numbers[np.arange(13, 18), np.arange(13, 18)] = 2
    numbers[15, 25] = 3
    nets = read(net_number=numbers, net_energy=1000 * numbers, net_height=np.where(numbers, 4, -9999)).nets
    assert nets.names.tolist() == ["Net 1", "Net 2", "Net 3"]
    assert (nets.capacity_kj.tolist(), nets.height_m.tolist()) == ([1000, 2000, 3000], [4] * 3)
    downhill = shapely.linestrings(
        [[(WEST + east, NORTH), (WEST + east, NORTH - 200)] for east in range(21, 120, 2)]
    )
    assert set(shapely.get_type_id(shapely.intersection(downhill, nets.lines[0]))) == {
        shapely.GeometryType.POINT
    }
    assert not shapely.is_empty(shapely.intersection(downhill, nets.lines[0])).any()
    assert nets.lines[1].length == pytest.approx(50 * math.sqrt(2))
    assert 10 <= nets.lines[2].length <= 14.2
    assert not warned


def test_a_folders_trees_and_nets_stop_blocks(hamlet):
    folder, heights = hamlet / "rockyfor", site.heights()
    column = np.indices(heights.shape)[1]
    folder.mkdir()

    def risk(**rasters):
        for name, values in rasters.items():
            values = np.full(heights.shape, values, "float32")
            save_raster(
                folder / f"{name}.asc", values, Affine(5, 0, WEST, 0, -5, NORTH), crs=None, driver="AAIGrid"
            )
        layers = {"dem": "rockyfor", "buildings": "houses.gpkg", "crs": "EPSG:32632"}
        study = {"layers": layers, "rockfall": {"blocks_per_cell": 50}, "forest_value": True}
        return gisrisk.run(gisrisk.Study.from_dict(study, hamlet)).summary

    rough = {"rg70": 0, "rg20": 0, "rg10": 0, "soiltype": 2}
    bare = risk(dem=heights, **rough, rockdensity=2600 * (column == 5), d1=0.9, d2=0.9, d3=0.9, blshape=0)
    east, south = np.random.default_rng(0).uniform([45, 0], [140, 200], (1500, 2)).T
    np.savetxt(
        folder / "TreeFile.txt", np.column_stack([WEST + east, NORTH - south, np.full(1500, 40)]), "%.2f"
    )
    wooded = risk()
    assert wooded["risk_m2_per_year"] < 0.5 * bare["risk_m2_per_year"]
    removed = bare["risk_m2_per_year"] - wooded["risk_m2_per_year"]
    assert wooded["forest_value"]["risk_m2_per_year"] == pytest.approx(removed, rel=1e-3)
    netted = risk(net_number=column == 28, net_energy=5000, net_height=8)
    assert netted["rockfall"]["barriers"][0]["stopped_share"] > 0.99
    assert netted["risk_m2_per_year"] < 0.02 * wooded["risk_m2_per_year"]
