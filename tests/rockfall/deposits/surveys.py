"""Sites with mapped blocks: a made-up talus whose true ground is known, and the Authume quarry."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import gisrisk
from gisrisk.core.grid import Grid
from gisrisk.core.notices import collect_notices
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.io.rasters import write_raster
from gisrisk.io.vectors import write_layers
from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.deposits.calibrate import calibrate
from gisrisk.rockfall.deposits.survey import read_survey
from gisrisk.rockfall.deposits.trial import plan_trial
from gisrisk.rockfall.plan import plan_rockfall
from gisrisk.rockfall.simulation import campaign_of
from gisrisk.study.load import load_site
from tests.slopes import campaign, ends, ground, uniform_cover

CRS = "EPSG:2154"
WEST, SOUTH = 900_000, 6_400_000
GRID = Grid(WEST, SOUTH + 200, 4.0, 50, 75, CRS)
# A cliff, a talus of 30°, an apron of 12°, and a plain. They fall to the east.
PROFILE = ([0, 8, 24, 94, 174, 300], [200, 200, 160, 119.6, 102.6, 102.6])
GIVEN = "wasteland"
VOLUMES_M3 = (0.3, 1, 3)


def box(west, east, south=0, north=200):
    return shapely.box(WEST + west, SOUTH + south, WEST + east, SOUTH + north)


def layer(geometries, crs=CRS, **fields):
    return gpd.GeoDataFrame(fields, geometry=list(geometries), crs=crs)


def saved(folder, name, features):
    (folder / name).unlink(missing_ok=True)
    write_layers({"features": features}, folder / name)
    return str(folder / name)


def talus_dem():
    x, _ = GRID.centres(*np.mgrid[: GRID.rows, : GRID.cols])
    return Raster.from_array(np.interp(x - WEST, *PROFILE), GRID)


def fallen_blocks(factor, count, seed=0):
    """Blocks that came to rest on ground of a known roughness factor, by the manual's formula."""
    given = ground(GIVEN)
    heights = {key: max(factor * (given[key].item() + 0.05) - 0.05, 0) for key in ("rg70", "rg20", "rg10")}
    dem, cover = talus_dem(), uniform_cover(GRID, ground(GIVEN, **heights))
    cells = [row * GRID.cols + col for row in range(20, 30) for col in (2, 3)]
    parts = []
    for place, volume in enumerate(VOLUMES_M3):
        dropped = campaign(dem, cover, cells, volume, seed=1000 + 3 * seed + place, law="field")
        x, y = to_map(GRID, ends(dropped, count // len(cells) + 1))
        parts.append(layer(shapely.points(x, y), volume_m3=np.full(len(x), float(volume))))
    return pd.concat(parts).sample(count, random_state=seed).reset_index(drop=True)


def talus_study(folder, blocks, area=None, **rockfall):
    """The tables of a study. `area` is a geometry or a layer."""
    write_raster(talus_dem(), folder / "dem.tif")
    rockfall |= {"deposits": saved(folder, "blocks.gpkg", blocks)}
    if area is not None:
        polygons = area if isinstance(area, gpd.GeoDataFrame) else layer([area])
        rockfall["surveyed_area"] = saved(folder, "area.gpkg", polygons)
    sources = saved(folder, "cliff.gpkg", layer([box(8, 16, 80, 120)]))
    return {
        "layers": {"dem": str(folder / "dem.tif")},
        "landcover": {"default": GIVEN},
        "rockfall": {"sources": sources, "physics": {"law": "field"}, **rockfall},
    }


def authume_study(data, folder):
    """The blocks were dropped in an experiment, so the whole quarry counts as surveyed."""
    site = data / "sites" / "authume"
    stops = pd.read_csv(site / "observed_stops.csv")
    blocks = layer(shapely.points(stops[["x", "y"]]), None, mass_kg=stops["mass_kg"])
    rockfall = {
        "sources": saved(
            folder, "release.gpkg", layer(shapely.points(stops[["release_x", "release_y"]][:1]), None)
        ),
        "deposits": saved(folder, "blocks.gpkg", blocks),
        "surveyed_area": saved(folder, "area.gpkg", layer([shapely.box(-10, 70, 110, 290)], None)),
        "volume_m3": 0.3,
        "physics": {"law": "field", "drop_height_m": 5},
    }
    return {
        "layers": {"dem": str(site / "dem.tif"), "landcover": str(site / "zones.tif")},
        "landcover": {"legend": str(site / "legend.csv")},
        "rockfall": rockfall,
    }


def trial_of(content):
    study = gisrisk.Study.from_dict(content)
    with collect_notices():
        site = load_site(study)
        plan = plan_rockfall(study.rockfall, site, study.seed)
        landscape = campaign_of(plan, site, plan.barriers).landscape
        return plan_trial(read_survey(study.rockfall, site), plan, landscape)


def calibrated(content, classes=(), workers=1):
    """The calibration, and its notices by their code."""
    study = gisrisk.Study.from_dict(content)
    with collect_notices() as notices:
        site = load_site(study)
        found = calibrate(study.rockfall, study.landcover, site, study.seed, Runner(workers), classes)
    return found, {notice.code: notice for notice in notices}
