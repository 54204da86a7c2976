"""A study's inputs, read and brought onto the DEM's grid and CRS."""

from dataclasses import dataclass

from pyproj import CRS

from gisrisk.core.raster import Raster
from gisrisk.risk.buildings import Buildings
from gisrisk.site.cover.model import Cover
from gisrisk.site.road_segments import RoadSegments


@dataclass(frozen=True)
class Site:
    dem: Raster
    cover: Cover
    buildings: Buildings | None = None
    roads: RoadSegments | None = None
    assumed_crs: CRS | None = None  # for files that carry none
