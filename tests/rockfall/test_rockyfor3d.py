import math

import numpy as np
import pytest

from gisrisk.errors import InputError
from gisrisk.rockfall.rockyfor3d import is_rockyfor3d, read_rockyfor3d
from gisrisk.site.cover.change import has_forest, without_forest
from tests.maps import GRID, UTM, heights_on, said, save_raster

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
    dem, cover, sources = read(**FOREST)
    assert is_rockyfor3d(tmp_path)
    assert dem.grid.crs == UTM
    assert cover.parameter("rn").values[0, :8] == pytest.approx([0, 0.23, 0.28, 0.33, 0.38, 0.43, 0.53, 0.35])
    assert cover.parameter("stems_per_ha").values[0].tolist() == [800] * 8 + [0] * 22
    assert [cover.parameter(name).values[0, 2] for name in ("rg20", "conifer_share")] == pytest.approx(
        [0.2, 0.3]
    )
    assert sources.cells.tolist() == [170, 171, 172, 173]
    assert sources.density_kg_m3.tolist() == [2500] * 4
    assert sources.volume_m3 == pytest.approx([6, math.pi, math.pi, 1.5 * math.pi])
    assert not without_forest(cover).parameter("stems_per_ha").values.any()
    assert not warned


def test_forest_and_block_sizes_may_be_missing(read):
    _, cover, sources = read(d1=None, d2=None, d3=None)
    assert not cover.parameter("stems_per_ha").values.any()  # though the class scree has shrubs
    assert not has_forest(cover)
    assert sources.volume_m3 is None


def test_assumptions_warn(read, warned):
    read(**{**FOREST, "conif_percent": None}, blshape=None, net_number=0, rg10=np.where(COLUMN, 0.3, -9999))
    for text in [
        "conif_percent",
        "blshape",
        "net_number.asc were not used",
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
        ({"rg10": -1}, "rg10 is -1"),
    ],
)
def test_a_flawed_folder(read, rasters, message):
    with pytest.raises(InputError, match=message):
        read(**rasters)
