"""The `[layers]` and `[buildings]` tables of a study file."""

from typing import Literal

from pydantic import Field

from gisrisk.core.section import Location, Section


class Layers(Section):
    """The input maps, in any format, CRS and grid."""

    dem: Location
    """Terrain model: a file, a folder or archive of tiles, or a Rockyfor3D input folder."""
    buildings: Location | None = None
    """Building footprints, or points."""
    landcover: Location | None = None
    """Land cover, as polygons or a raster."""
    forest: Location | None = None
    """Forest, which lies over the land cover: polygons, or a raster of canopy cover, height or presence."""
    roads: Location | None = None
    """Centre lines of roads."""
    parcels: Location | None = None
    """Land parcels, each of which gets its zone."""
    crs: str | None = None
    """Coordinate system of the files that carry none, such as "EPSG:2154"."""
    height_unit: Literal["m", "ft", "us-ft", "dm", "cm"] | None = None
    """Unit of the DEM's heights, if it does not say so itself."""
    dem_nodata: float | None = None
    """Value that marks missing cells in the DEM, if it does not say so itself."""

    def files(self) -> list[str]:
        maps = self.dem, self.buildings, self.landcover, self.forest, self.roads, self.parcels
        return [name for name in maps if name]


class BuildingSettings(Section):
    """What is at stake in each building."""

    floor_area_field: str | None = None
    """Field with the floor area in m². Without it, the floor area is the footprint times the storeys."""
    storeys_field: str | None = None
    """Field with the number of storeys."""
    storeys: float = Field(default=1, gt=0, le=200)
    """Storeys where no field gives them."""
    height_field: str | None = None
    """Field with the height in metres. Without it, no block flies over a building."""
    value_field: str | None = None
    """Field with the value of the whole building, in money."""
    value_per_m2: float | None = Field(default=None, gt=0)
    """Value of one m² of floor, where no field gives the value."""
    occupants_field: str | None = None
    """Field with the number of residents, for the deaths a year. 0 is a building that nobody lives in."""
    occupants: float | None = Field(default=None, ge=0, le=10_000)
    """Residents where no field gives them."""
    point_size_m: float = Field(default=10, gt=0, le=200)
    """Side of the square that stands for a building given as a point."""
    row_length_m: float = Field(default=25, ge=0)
    """Touching footprints are one building, except three or more houses longer than this; 0 joins none."""
