"""Roads, cut into the short segments that carry a risk each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from shapely.ops import substring


@dataclass(frozen=True)
class RoadSegments:
    lines: np.ndarray  # in the DEM's CRS
    road: np.ndarray  # each segment's row in the user's layer
    exposed: np.ndarray  # False in tunnels and galleries

    def __len__(self) -> int:
        return len(self.lines)


def cut_roads(roads: np.ndarray, covered: np.ndarray, longest_m: float) -> RoadSegments:
    """Cut each part of each road into equal segments. `covered` flags the roads that are not exposed."""
    lines, rows = [], []
    for part, row in zip(*shapely.get_parts(roads, return_index=True), strict=True):
        ends = np.linspace(0.0, part.length, int(np.ceil(part.length / longest_m)) + 1)
        lines += [substring(part, start, end) for start, end in pairwise(ends)]
        rows += [row] * (len(ends) - 1)
    road = np.array(rows, np.int64)
    return RoadSegments(np.array(lines, object), road, ~covered[road])
