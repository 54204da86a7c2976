"""Where a block's step meets a straight edge, seen from above."""

import math

from gisrisk.core.jit import inlined
from gisrisk.rockfall.kernel.state import Record

Course = tuple[float, float, float, float]  # a step's start and end, in metres from the DEM's corner
MISS = 2.0  # a share of the step that is past its end


@inlined
def point_at(course: Course, share: float) -> tuple[float, float]:
    return course[0] + share * (course[2] - course[0]), course[1] + share * (course[3] - course[1])


@inlined
def side_of(x: float, y: float, edge: Record) -> float:
    """For a wall, it is positive on the outside."""
    return (edge.x1 - edge.x0) * (y - edge.y0) - (edge.y1 - edge.y0) * (x - edge.x0)


@inlined
def shortest_way(x: float, y: float, edge: Record) -> Course:
    """From a point to the edge."""
    ex, ey = edge.x1 - edge.x0, edge.y1 - edge.y0
    along = min(max(((x - edge.x0) * ex + (y - edge.y0) * ey) / (ex * ex + ey * ey), 0.0), 1.0)
    return x, y, edge.x0 + along * ex, edge.y0 + along * ey


@inlined
def crossing(course: Course, edge: Record) -> float:
    """The share of the step at which the block's centre crosses the edge."""
    x0, y0, x1, y1 = course
    before, after = side_of(x0, y0, edge), side_of(x1, y1, edge)
    if (before > 0) == (after > 0):
        return MISS
    start = (x1 - x0) * (edge.y0 - y0) - (y1 - y0) * (edge.x0 - x0)
    end = (x1 - x0) * (edge.y1 - y0) - (y1 - y0) * (edge.x1 - x0)
    return before / (before - after) if (start > 0) != (end > 0) else MISS


@inlined
def _touching_corner(x: float, y: float, dx: float, dy: float, radius: float) -> float:
    """The block starts at (x, y) from the corner."""
    gap, approach = x * x + y * y - radius * radius, -(x * dx + y * dy)
    if gap <= 0:
        return 0.0
    discriminant = approach * approach - (dx * dx + dy * dy) * gap
    return gap / (approach + math.sqrt(discriminant)) if approach > 0 and discriminant >= 0 else MISS


@inlined
def touching(course: Course, edge: Record, radius: float) -> float:
    """The share of the step at which the block first touches the edge, or the corner that it starts from."""
    x0, y0, x1, y1 = course
    x, y, dx, dy = x0 - edge.x0, y0 - edge.y0, x1 - x0, y1 - y0
    share = _touching_corner(x, y, dx, dy, radius)
    ex, ey = edge.x1 - edge.x0, edge.y1 - edge.y0
    length = math.sqrt(ex * ex + ey * ey)
    side, drift = ex * y - ey * x, ex * dy - ey * dx
    gap = abs(side) - radius * length
    if gap > 0 and side * drift >= 0:
        return share
    flank = gap / abs(drift) if gap > 0 else 0.0
    along = (x + flank * dx) * ex + (y + flank * dy) * ey
    return min(share, flank) if 0 <= along <= length * length else share
