"""A study's inputs, read and brought onto the DEM's grid and CRS."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.raster import Raster
from gisrisk.site.buildings import Buildings
from gisrisk.site.cover.model import Cover
from gisrisk.site.parts import Parts
from gisrisk.site.roads import Roads


@dataclass(frozen=True)
class Parcels:
    layer: gpd.GeoDataFrame  # as it came
    polygons: np.ndarray  # in the DEM's CRS


@dataclass(frozen=True)
class InputFolder:
    """What another program's input folder gives in place of a DEM. Its hazard may keep more in a subclass."""

    program: str
    dem: Raster
    cover: Cover


@dataclass(frozen=True)
class Site:
    dem: Raster
    cover: Cover
    buildings: Buildings | None = None
    roads: Roads | None = None
    assumed_crs: CRS | None = None  # for files that carry none
    parcels: Parcels | None = None
    folder: InputFolder | None = None

    @property
    def footprints(self) -> np.ndarray:
        """Of the buildings; empty if there are none, as are the next four."""
        return self.buildings.footprints if self.buildings else np.empty(0, object)

    @property
    def parts(self) -> Parts:
        return self.buildings.parts if self.buildings else Parts.apart(0)

    @property
    def outlines(self) -> np.ndarray:
        return self.buildings.outlines if self.buildings else np.empty(0, object)

    @property
    def floor_area(self) -> np.ndarray:
        return self.buildings.floor_area if self.buildings else np.empty(0)

    @property
    def road_lines(self) -> np.ndarray:
        return self.roads.lines if self.roads else np.empty(0, object)

    def on_dem(self, geometries: np.ndarray) -> np.ndarray:
        """Which geometries have their middle on ground that the DEM knows."""
        points, rows = shapely.get_coordinates(shapely.centroid(geometries), return_index=True)
        known = np.zeros(len(geometries), bool)
        known[rows] = ~np.isnan(self.dem.at(*points.T))
        return known
