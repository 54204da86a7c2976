"""Compiles the models by running them on a small made-up slope, so that a user's first run need not.

The QGIS plugin runs it after installing the engine: python -m gisrisk.cli.shared.warm_up
"""

import json
import tempfile
from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.study.pipeline import run
from gisrisk.study.schema import Study

_GRID = Grid(west=500_000, north=5_200_000, cell_size=10, rows=70, cols=20, crs=CRS(32632))
_SLOPES_DEG = {0: 38, 200: 62, 220: 35, 350: 12, 450: 0}  # from so many metres below the northern edge
_HOUSE_M, _ROAD_M = 370, 400
_HAZARDS: dict[str, dict[str, Any]] = {
    "Compiling the rockfall model": {"rockfall": {"sources": 55, "blocks_per_cell": 4}},
    "Compiling the 2-D avalanche model": {"avalanche": {"model": "2d", "simulations": 100}},
    "Compiling the thalweg model": {"avalanche": {"model": "thalweg", "simulations": 100}},
}


def warm_up() -> Iterator[dict[str, object]]:
    """Yields each stage before it starts, as `--progress json` words it."""
    for done, (stage, hazard) in enumerate(_HAZARDS.items()):
        yield {"stage": stage, "done": done, "total": len(_HAZARDS)}
        study = Study.from_dict({"layers": _layers(), "zoning": {"method": "scenarios"}, **hazard})
        with tempfile.TemporaryDirectory() as folder:
            run(study, out=folder, quick=True)


def _layers() -> dict[str, Any]:
    down, across = _GRID.cell_size * np.indices(_GRID.shape)
    middle = across.mean()
    slopes = np.array([*_SLOPES_DEG.values()])[np.searchsorted([*_SLOPES_DEG], down, "right") - 1]
    gully = 0.1 * np.abs(across - middle)
    heights = 2200 + gully - _GRID.cell_size * np.tan(np.radians(slopes)).cumsum(axis=0)
    x, north = _GRID.west + middle, _GRID.north
    house = shapely.Point(x, north - _HOUSE_M).buffer(10, cap_style="square")
    road = shapely.LineString([(x - 80, north - _ROAD_M), (x + 80, north - _ROAD_M)])
    return {
        "dem": Raster.from_array(heights.astype(np.float32), _GRID),
        "buildings": gpd.GeoDataFrame(geometry=[house], crs=_GRID.crs),
        "roads": gpd.GeoDataFrame(geometry=[road], crs=_GRID.crs),
    }


if __name__ == "__main__":
    for event in warm_up():
        print(json.dumps(event), flush=True)
