"""A section through the terrain."""

from dataclasses import dataclass

import numpy as np
import shapely

from gisrisk.core.raster import Raster


@dataclass(frozen=True)
class Profile:
    """Altitude against horizontal distance, in metres. `x` and `y` are None if it is on no map."""

    distance: np.ndarray
    altitude: np.ndarray
    x: np.ndarray | None = None
    y: np.ndarray | None = None

    @property
    def length(self) -> float:
        return float(self.distance[-1] - self.distance[0])

    def downhill(self) -> "Profile":
        """The same section, with distances from its upper end."""
        if self.altitude[0] >= self.altitude[-1]:
            return Profile(self.distance - self.distance[0], self.altitude, self.x, self.y)
        x, y = (None if axis is None else axis[::-1] for axis in (self.x, self.y))
        return Profile(self.distance[-1] - self.distance[::-1], self.altitude[::-1], x, y)


def along_line(dem: Raster, line: shapely.LineString, spacing: float) -> Profile:
    """Even samples at most `spacing` apart, in the line's own direction. The altitude is NaN on nodata."""
    distance = np.linspace(0.0, line.length, max(int(np.ceil(line.length / spacing)), 1) + 1)
    x, y = shapely.get_coordinates(shapely.line_interpolate_point(line, distance)).T
    return Profile(distance, dem.interpolate(x, y), x, y)
