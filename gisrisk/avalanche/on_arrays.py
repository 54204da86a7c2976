"""Avalanches on one profile, for scripts that hold arrays and no study file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.stages import profile_path, profile_stage
from gisrisk.core.bounds import require
from gisrisk.core.records import plain
from gisrisk.core.work.runner import Progress, Runner, available_cores
from gisrisk.io.staging import staged
from gisrisk.io.toml import validated
from gisrisk.site.terrain.profile_table import checked_profile

_PATH = "profile"


@dataclass(frozen=True)
class AvalancheProfile:
    """`summary` is a path's entry in summary.json, and `table` has a row for each place on the profile."""

    summary: dict[str, Any]
    table: pd.DataFrame
    figure: Callable[[], Any]  # gives a matplotlib figure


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

    Lengths are in m, speeds in m/s and pressures in kPa.

    >>> distance, altitude = [0, 300, 700, 1000, 1300, 2500], [2000, 1780, 1550, 1460, 1430, 1425]
    >>> flow = gisrisk.avalanche_profile(distance, altitude, [(0, 200)], settings={"design": {"mu": 0.2}})
    >>> 1000 < flow.summary["runout_m"] < 1800
    True
    """
    require("The seed", seed, 0, 2**63 - 1)
    given = {**(settings or {}), "path": {_PATH: {"release_m": release_m}}}
    avalanche = validated(AvalancheSettings, staged(given), "avalanche_profile")
    path = profile_path(_PATH, checked_profile(distance_m, altitude_m).downhill(), avalanche)
    stage = profile_stage(avalanche, path, seed, Runner(workers or available_cores(), progress))
    key = f"avalanche/path_{_PATH}"
    return AvalancheProfile(
        plain(stage.summary.paths[0]), stage.exhibits.tables[key], stage.exhibits.figures[key]
    )
