"""Everything that a run found, ready to be written or drawn."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from gisrisk.core.raster import Raster

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Findings:
    """Rasters, tables and figures are keyed by their path without its suffix, as "rockfall/frequency"."""

    dem: Raster
    summary: dict[str, Any]
    layers: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)  # each in its input's CRS, or the DEM's
    rasters: dict[str, Raster] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Callable[[], "Figure"]] = field(default_factory=dict)
    scenarios: dict[str, "Findings"] = field(default_factory=dict)
    options: dict[str, "Findings"] = field(default_factory=dict)
