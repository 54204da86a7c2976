"""The maps, tables and figures that a piece of work hands on, to be written or drawn."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import geopandas as gpd
import pandas as pd

from gisrisk.core.raster import Raster

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing: TypeAlias = Callable[[], "Figure"]  # a figure is drawn only if someone asks for it
Item = TypeVar("Item")


@dataclass(frozen=True)
class Exhibits:
    """Layers are keyed by their name in results.gpkg, and the rest by their path without its suffix."""

    layers: Mapping[str, gpd.GeoDataFrame] = field(default_factory=dict)  # in an input's CRS, or the DEM's
    rasters: Mapping[str, Raster] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    figures: Mapping[str, Drawing] = field(default_factory=dict)

    def __or__(self, other: "Exhibits") -> "Exhibits":
        return Exhibits(
            {**self.layers, **other.layers},
            {**self.rasters, **other.rasters},
            {**self.tables, **other.tables},
            {**self.figures, **other.figures},
        )

    def under(self, folder: str) -> "Exhibits":
        """The same, with the files in a folder."""

        def moved(items: Mapping[str, Item]) -> dict[str, Item]:
            return {f"{folder}/{name}": item for name, item in items.items()}

        return Exhibits(self.layers, moved(self.rasters), moved(self.tables), moved(self.figures))
