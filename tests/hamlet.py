"""A cliff above three houses and a road: a whole study that runs in a moment."""

import numpy as np
import shapely
import tomli_w
from affine import Affine

from gisrisk import Study
from tests.maps import NORTH, WEST, box, save_layer, save_raster

HOUSES = [box(150, 60, 162, 72), box(172, 110, 184, 122), box(380, 90, 392, 102), box(900, 90, 912, 102)]
NAMES = ["Near", "=cmd()<script>", "Far", "Off the DEM"]


def heights(cell=5.0):
    x = (np.arange(int(400 / cell)) + 0.5) * cell
    return np.tile(
        np.interp(x, [0, 20, 40, 150, 230, 400], [1150, 1148, 1100, 1023, 1010, 1010]), (int(200 / cell), 1)
    )


def line(*points):
    return shapely.LineString([(WEST + east, NORTH - south) for east, south in points])


def write_hamlet(folder):
    save_raster(folder / "dem.tif", heights().astype(np.float32), Affine(5, 0, WEST, 0, -5, NORTH))
    save_layer(folder / "houses.gpkg", HOUSES, name=NAMES, value=[3e5, 2e5, 1e5, 1e5])
    cover = [box(0, 0, 40, 200), box(40, 0, 100, 200), box(100, 0, 400, 200)]
    save_layer(folder / "cover.gpkg", cover, **{"class": ["cliff", "young_forest", "vineyard"]})
    save_layer(
        folder / "roads.gpkg", [line((140, 0), (140, 100)), line((140, 100), (140, 200))], tunnel=[0, 1]
    )
    save_layer(folder / "net.gpkg", [line((120, -10), (120, 210))])
    return folder


def content(**tables):
    base = {
        "layers": {
            "dem": "dem.tif",
            "buildings": "houses.gpkg",
            "landcover": "cover.gpkg",
            "roads": "roads.gpkg",
        },
        "buildings": {"value_field": "value"},
        "rockfall": {"sources": 55, "blocks_per_cell": 38, "sample_trajectories": 10},
    }
    merged = {name: {**base[name], **table} for name, table in tables.items() if name in base}
    return {**base, **tables, **merged}


def study(folder, **tables):
    return Study.from_dict(content(**tables), folder)


def study_file(folder, **tables):
    (folder / "hamlet.toml").write_text(tomli_w.dumps(content(**tables)), "utf-8")
    return folder / "hamlet.toml"


def comparable(summary):
    """Without the timings."""
    if isinstance(summary, dict):
        return {key: comparable(value) for key, value in summary.items() if not key.endswith("seconds")}
    return summary


def assert_same(first, second):
    assert comparable(first.summary) == comparable(second.summary)
    assert first.buildings.equals(second.buildings)
    for name, raster in first.rasters.items():
        assert np.array_equal(raster.values, second.rasters[name].values, equal_nan=True), name
