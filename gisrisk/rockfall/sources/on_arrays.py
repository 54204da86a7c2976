"""The search for sources, for scripts that hold a DEM and no study file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd

from gisrisk.core.bounds import require
from gisrisk.core.raster import Raster
from gisrisk.core.records import plain
from gisrisk.io.staging import staged
from gisrisk.io.toml import validated
from gisrisk.rockfall.settings import RockfallSettings
from gisrisk.rockfall.sources.find import find_sources, release_areas
from gisrisk.rockfall.sources.summary import release_summary


@dataclass(frozen=True)
class RockfallSources:
    """`summary` is `release` in summary.json, `raster` is 1 in the sources, and `areas` are polygons."""

    summary: dict[str, Any]
    raster: Raster
    areas: gpd.GeoDataFrame


def rockfall_sources(
    dem: Raster,
    sources: str | float | Path | gpd.GeoDataFrame = "safd",
    *,
    geology: str | Path | gpd.GeoDataFrame | None = None,
    geology_field: str | None = None,
    seed: int = 0,
) -> RockfallSources:
    """Where blocks start. The arguments are the keys of `[rockfall]`.

    A number for `sources` is a slope angle in degrees. Surfaces are true ones, in hm² or m².

    >>> gisrisk.rockfall_sources(gisrisk.read_dem("dem.tif"), 55).summary["threshold_deg"]
    55.0
    """
    require("The seed", seed, 0, 2**63 - 1)
    given = {"sources": sources, "geology": geology, "geology_field": geology_field}
    settings = validated(RockfallSettings, staged(given), "rockfall_sources")
    found = find_sources(settings.sources, dem, None, settings.geology, settings.geology_field, seed=seed)
    return RockfallSources(
        plain(release_summary(found)), found.raster(dem.grid), release_areas(found, dem.grid)
    )
