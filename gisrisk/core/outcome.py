"""What the study of one hazard hands to the rest of the pipeline."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gisrisk.core.impacts import ExceedanceMap, Impacts
from gisrisk.core.raster import Raster

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PARAMETER_DRAWS = 1000


@dataclass(frozen=True)
class HazardOutcome:
    """The dictionaries' keys name files in the hazard's folder, or layers in `results.gpkg`."""

    impacts: Impacts  # on buildings
    buildings_assessed: np.ndarray  # a flag for each building
    road_impacts: Impacts  # on road segments
    roads_assessed: np.ndarray
    exceedance: ExceedanceMap | None  # None where the events have no frequency
    building_fields: pd.DataFrame  # a row for each building; NaN where it was not assessed
    risk_by_batch: np.ndarray | None  # m² a year, (buildings, BATCHES); None where events have no frequency
    summary: dict[str, Any]
    # The total risk under each of PARAMETER_DRAWS draws of the fitted parameters; None if nothing was fitted.
    risk_draws: np.ndarray | None = None
    rasters: dict[str, Raster] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    layers: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)
    figures: dict[str, Callable[[], "Figure"]] = field(default_factory=dict)
