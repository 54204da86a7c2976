"""What the printed set is made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np

from gisrisk.core.exhibits import Exhibits
from gisrisk.core.raster import Raster
from gisrisk.drawing.view import placed
from gisrisk.hazard import Hazard
from gisrisk.zoning.summary import ZoningSummary

_PRINTED = ("zones", "intensity", "weak_lines", "corrections", "perimeter", "buildings", "parcels", "roads")


class Rows(NamedTuple):
    """The rows of a layer that have these values."""

    layer: str
    fields: dict[str, object]


@dataclass(frozen=True)
class ZonedHazard:
    hazard: Hazard
    zoning: ZoningSummary
    caveat: str | None = None
    frequency_factor: float = 1.0


@dataclass(frozen=True, kw_only=True)
class ZonedSite:
    dem: Raster
    exhibits: Exhibits
    hazards: Sequence[ZonedHazard]
    title: str
    seed: int
    warnings: int

    @cached_property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """Those that have something to print, in the DEM's CRS."""
        structures = [each.hazard.structures.name for each in self.hazards if each.hazard.structures]
        found = {
            name: placed(self.exhibits.layers.get(name), self.dem.grid.crs)
            for name in (*_PRINTED, *structures)
        }
        return {name: layer for name, layer in found.items() if layer is not None}

    def shapes(self, name: str, **fields: object) -> np.ndarray:
        """The geometries of a layer's rows that have these values."""
        layer = self.layers.get(name)
        if layer is None:
            return np.empty(0, object)
        chosen = np.ones(len(layer), bool)
        for field, value in fields.items():
            chosen &= layer[field].to_numpy() == value
        return layer.geometry.to_numpy()[chosen]

    def shapes_of(self, parts: Sequence[Rows]) -> np.ndarray:
        return np.concatenate([np.empty(0, object), *(self.shapes(name, **fields) for name, fields in parts)])
