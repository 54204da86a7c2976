"""Stages of a study for scripts, which hold arrays and no study file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import ValidationError

from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.stages import profile_path, profile_stage
from gisrisk.core.bounds import require
from gisrisk.core.raster import Raster
from gisrisk.core.runner import Progress, Runner, available_cores
from gisrisk.core.section import Section
from gisrisk.io.results import plain
from gisrisk.io.staging import staged
from gisrisk.io.toml import explain
from gisrisk.rockfall.settings import RockfallSettings
from gisrisk.rockfall.sources.find import find_sources, release_areas, release_summary
from gisrisk.site.terrain.profile_table import checked_profile

_PATH = "profile"


@dataclass(frozen=True)
class RockfallSources:
    """`summary` is `release` in summary.json, `raster` is 1 in the sources, and `areas` are polygons."""

    summary: dict[str, Any]
    raster: Raster
    areas: gpd.GeoDataFrame


@dataclass(frozen=True)
class AvalancheProfile:
    """`summary` is a path's entry in summary.json, and `table` has a row for each place on the profile."""

    summary: dict[str, Any]
    table: pd.DataFrame
    figure: Callable[[], Any]  # gives a matplotlib figure


def rockfall_sources(
    dem: Raster,
    sources: str | float | Path | gpd.GeoDataFrame = "safd",
    *,
    geology: str | Path | gpd.GeoDataFrame | None = None,
    geology_field: str | None = None,
    seed: int = 0,
) -> RockfallSources:
    """Where blocks start. The arguments are the keys of `[rockfall]`."""
    require("The seed", seed, 0, 2**63 - 1)
    given = {"sources": sources, "geology": geology, "geology_field": geology_field}
    settings = _validated(RockfallSettings, given, "rockfall_sources")
    found = find_sources(settings.sources, dem, None, settings.geology, settings.geology_field, seed=seed)
    return RockfallSources(
        plain(release_summary(found)), found.raster(dem.grid), release_areas(found, dem.grid)
    )


def avalanche_profile(
    distance_m: ArrayLike,
    altitude_m: ArrayLike,
    release_m: Sequence[tuple[float, float]] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> AvalancheProfile:
    """Simulate avalanches on a profile. `settings` takes the keys of `[avalanche]` that need no map.

    `release_m` holds the zones as (start, end). Like the results, they count from the profile's upper end.
    """
    require("The seed", seed, 0, 2**63 - 1)
    given = {**(settings or {}), "path": {_PATH: {"release_m": release_m}}}
    avalanche = _validated(AvalancheSettings, given, "avalanche_profile")
    path = profile_path(_PATH, checked_profile(distance_m, altitude_m).downhill(), avalanche)
    stage = profile_stage(avalanche, path, seed, Runner(workers or available_cores(), progress))
    key = f"avalanche/path_{_PATH}"
    return AvalancheProfile(plain(stage.summary["paths"][0]), stage.tables[key], stage.figures[key])


def _validated(section: type[Section], given: Mapping[str, Any], caller: str) -> Any:
    try:
        return section.model_validate(staged(given))
    except ValidationError as error:
        raise explain(error, section, caller) from None
