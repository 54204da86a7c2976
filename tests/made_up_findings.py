"""The findings of a small study that was never run: a slope with a rockfall fan and an avalanche track."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.findings import Findings
from gisrisk.core.grid import Grid
from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.notices import collect_warnings
from gisrisk.core.raster import Raster
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.zones import load_rules, zone_site

GRID = Grid(900_000.0, 6_450_000.0, 10.0, 80, 120, CRS.from_epsg(2154))


def at(east, south, grid=GRID):
    return grid.west + east, grid.north - south


def _exceedance(grid, frequency, scale, unit):
    return ExceedanceMap(
        lambda level: Raster.from_array(frequency * np.exp(-level / scale), grid),
        Raster.from_array(3000 * frequency, grid),
        unit,
    )


def findings(name="Mill", factor=1.0, grid=GRID):
    """`name` is given to everything that a user can name. `factor` scales every frequency."""
    south, east = (np.indices(grid.shape) + 0.5) * grid.cell_size
    dem = Raster.from_array(1500 - 0.5 * south + 20 * np.sin(east / 70), grid)
    blocks = factor * np.exp(-(np.hypot(east - 300, south / 2) ** 2) / 1e4)
    snow = np.where(np.abs(east - 900) < 100, factor * np.exp(-south / 80) * (south < 650), np.nan)
    maps = {"rockfall": _exceedance(grid, blocks, 150, "kJ"), "avalanche": _exceedance(grid, snow, 20, "kPa")}
    with collect_warnings():
        zoning = zone_site(load_rules(ZoningSettings(), maps), ZoningSettings(), dem, maps)
    points = [at(300, 300, grid), at(900, 400, grid), at(900, 750, grid), at(5000, 0, grid)]
    shapes = [*shapely.buffer(shapely.points(points), 8, cap_style="square"), None]
    risk = factor * np.array([0.75, 0.25, 0, np.nan, np.nan])
    fields = {"name": [name, None, "Safe", "Far", "Lost"], "risk": risk, "d_risk": risk - risk / factor}
    buildings = gpd.GeoDataFrame(zoning.fields(shapes).assign(**fields), geometry=shapes, crs=grid.crs)
    lines = [shapely.LineString([at(x, 350, grid), at(x + 300, 360, grid)]) for x in (0, 300, 600, 900)]
    deaths = np.array([1e-4, 0, np.nan, 0])
    fields = {"name": name, "road_fid": 1, "length_m": 300.0, "deaths": deaths, "deaths_km": deaths / 0.3}
    roads = gpd.GeoDataFrame(fields | {"exposed": [True, False, True, True]}, geometry=lines, crs=grid.crs)
    path = shapely.LineString([at(900, 0, grid), at(900, 790, grid)])
    classes = [
        {"from_m3": low, "to_m3": low + 1, "risk_m2_per_year": share, "risk_total_loss_m2_per_year": 0.6}
        for low, share in ((1, 0.5 * factor), (2, 0.25 * factor))
    ]
    summary = {
        "title": name,
        "seed": 7,
        "warnings": [f"{name} is uncalibrated."],
        "inputs": {f"{name}.tif": "ab" * 32},
        "risk_m2_per_year": factor,
        "risk_se": 0.012,
        "risk_interval": [0.5, 2.0],
        "buildings": {"count": 5, "assessed": 3},
        "rockfall": {"trajectories": 1000, "risk_m2_per_year": 0.75 * factor, "classes": classes},
        "avalanche": {
            "risk_m2_per_year": 0.25 * factor,
            "paths": [{"name": name, "runout_by_return_period_m": {"30": 270.0, "100": None}}],
        },
        "roads": {
            **{"deaths_per_year": 1e-4, "deaths_se": 0, "assessed_m": 600, "reached_m": 300},
            **{"length_m": 1200, "tunnel_m": 300},
        },
        "zoning": zoning.summary,
    }
    layers = {"buildings": buildings, "roads": roads, **zoning.layers}
    layers["paths"] = gpd.GeoDataFrame({"name": [name]}, geometry=[path], crs=grid.crs)
    rasters = {f"{hazard}/frequency": exceedance.frequency(0) for hazard, exceedance in maps.items()}
    return Findings(dem, summary, layers, rasters | zoning.rasters)


def with_changes(name="Mill"):
    """With a scenario that doubles the risk, and two options of which the second is better."""
    today, halved = findings(name), findings(name, 0.5)
    left = {"risk_m2_per_year": 0.5, "avoided_m2_per_year": 0.5}
    summary = today.summary | {
        "scenarios": [{"name": name, "risk_m2_per_year": 2.0, "change_m2_per_year": 1.0, "change_se": 0.034}],
        "options": [
            {"name": "Dear", "rank": 2, "cost": 9e5, "net_present_value": -4e5, **left},
            {"name": name, "rank": 1, "cost": 1e5, "net_present_value": 4e5, **left},
        ],
    }
    options = {"Dear": halved, name: halved}
    return replace(today, summary=summary, scenarios={name: findings(name, 2.0)}, options=options)
