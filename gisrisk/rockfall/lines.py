"""A block that meets a building's wall, a road or a barrier, and the log of such meetings."""

import math

from gisrisk.core.jit import inlined
from gisrisk.rockfall.state import (
    BARRIER,
    BARRIER_BROKEN,
    BARRIER_HELD,
    BUILDING,
    HELD,
    NEAR_LINE,
    ROAD,
    Blocks,
    Laws,
    Record,
    Terrain,
    Work,
    energy,
    scale_speed,
    speed_squared,
)

Course = tuple[float, float, float, float]  # a step's start and end, in metres from the DEM's corner
_MISS = 2.0  # a share of the step that is past its end


@inlined
def course_of(b: Blocks, i: int, terrain: Terrain, laws: Laws) -> Course:
    side, left, top = laws.half_cell, 2 * terrain.left, 2 * terrain.top
    return (
        (b.quarter_x_before[i] + left) * side + b.x_before[i],
        (b.quarter_y_before[i] + top) * side + b.y_before[i],
        (b.quarter_x[i] + left) * side + b.x[i],
        (b.quarter_y[i] + top) * side + b.y[i],
    )


@inlined
def crossing(course: Course, edge: Record) -> float:
    """The share of the step at which the block's centre crosses the edge."""
    x0, y0, x1, y1 = course
    ex, ey = edge.x1 - edge.x0, edge.y1 - edge.y0
    before, after = ex * (y0 - edge.y0) - ey * (x0 - edge.x0), ex * (y1 - edge.y0) - ey * (x1 - edge.x0)
    if (before > 0) == (after > 0):
        return _MISS
    start = (x1 - x0) * (edge.y0 - y0) - (y1 - y0) * (edge.x0 - x0)
    end = (x1 - x0) * (edge.y1 - y0) - (y1 - y0) * (edge.x1 - x0)
    return before / (before - after) if (start > 0) != (end > 0) else _MISS


@inlined
def _touching_corner(x: float, y: float, dx: float, dy: float, radius: float) -> float:
    """The block starts at (x, y) from the corner."""
    gap, approach = x * x + y * y - radius * radius, -(x * dx + y * dy)
    if gap <= 0:
        return 0.0
    discriminant = approach * approach - (dx * dx + dy * dy) * gap
    return gap / (approach + math.sqrt(discriminant)) if approach > 0 and discriminant >= 0 else _MISS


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


@inlined
def height_at(b: Blocks, i: int, share: float) -> float:
    """Of the block's underside, above the ground."""
    return b.height_before[i] + share * (b.height[i] - b.height_before[i] + (1 - share) * b.sag[i])


@inlined
def energy_at(b: Blocks, i: int, share: float) -> float:
    before = b.energy_before[i]
    return max(before + share * (energy(b, i) - before - (1 - share) * b.sag_energy[i]), 0.0)


@inlined
def log(b: Blocks, i: int, work: Work, kind: int, element: int, course: Course, share: float) -> None:
    counters = work.counters[0]
    if counters.log == len(work.log):  # the kernel leaves far more room than a step can need
        return
    entry = work.log[counters.log]
    counters.log += 1
    entry.kind, entry.element = kind, element
    entry.stratum, entry.draw, entry.clones = b.stratum[i], b.draw[i], b.clones[i]
    entry.x, entry.y = (
        course[0] + share * (course[2] - course[0]),
        course[1] + share * (course[3] - course[1]),
    )
    entry.height, entry.energy = height_at(b, i, share) + b.radius[i], energy_at(b, i, share)
    spin = energy(b, i) - 0.5 * b.mass[i] * speed_squared(b, i)
    entry.speed = math.sqrt(2 * max(entry.energy - spin, 0.0) / b.mass[i])
    entry.mass, entry.drop, entry.run = b.mass[i], b.drop[i], b.run[i]


@inlined
def _meet_barriers(b: Blocks, i: int, terrain: Terrain, work: Work, course: Course) -> float:
    """Returns the share of the step that the block completes."""
    place = terrain.first_edge[b.cell[i]]
    while terrain.edge_lists[place] >= 0:
        edge = terrain.edges[terrain.edge_lists[place]]
        place += 1
        share = crossing(course, edge) if edge.kind == BARRIER else _MISS
        if share > 1:
            continue
        if height_at(b, i, share) + b.radius[i] > edge.height:
            if b.barrier[i] != edge.element:
                log(b, i, work, BARRIER, edge.element, course, share)
        elif energy_at(b, i, share) <= edge.capacity:
            log(b, i, work, BARRIER_HELD, edge.element, course, share)
            b.mode[i] = HELD
            return share
        else:
            log(b, i, work, BARRIER_BROKEN, edge.element, course, share)
            scale_speed(b, i, math.sqrt(max(1 - edge.capacity / max(energy(b, i), 1e-9), 1e-8)))
        b.barrier[i] = edge.element
    return 1.0


@inlined
def _first_wall(b: Blocks, i: int, terrain: Terrain, course: Course) -> tuple[float, int]:
    """The share of the step at which a building is first met, and its edge."""
    first, met = _MISS, -1
    place = terrain.first_edge[b.cell[i]]
    while terrain.edge_lists[place] >= 0:
        number = terrain.edge_lists[place]
        edge = terrain.edges[number]
        place += 1
        if edge.kind != BUILDING:
            continue
        share = touching(course, edge, b.radius[i])
        if share <= 1 and height_at(b, i, share) <= edge.height:
            if share < first:
                first, met = share, number
        elif share <= 1 and crossing(course, edge) <= 1:
            over = b.roof[i] >= 0 and terrain.edges[b.roof[i]].element == edge.element
            b.roof[i] = -1 if over else number
    return first, met


@inlined
def _cross_roads(b: Blocks, i: int, terrain: Terrain, work: Work, course: Course, until: float) -> None:
    place = terrain.first_edge[b.cell[i]]
    while terrain.edge_lists[place] >= 0:
        edge = terrain.edges[terrain.edge_lists[place]]
        place += 1
        share = crossing(course, edge) if edge.kind == ROAD and edge.element != b.road[i] else _MISS
        if share <= until and height_at(b, i, share) <= edge.height:
            log(b, i, work, ROAD, edge.element, course, share)
            b.road[i] = edge.element


@inlined
def meet_lines(b: Blocks, i: int, terrain: Terrain, laws: Laws, work: Work) -> float:
    """Log what the last step met, and return the share of it that the block completed.

    Only its first building counts, but a block goes on through it: the maps must not take a house for a wall.
    """
    course = course_of(b, i, terrain, laws)
    near = b.kind[i] & NEAR_LINE
    completed = _meet_barriers(b, i, terrain, work, course) if near else 1.0
    if b.building[i] >= 0:
        return completed
    share, wall = _first_wall(b, i, terrain, course) if near else (_MISS, -1)
    if wall < 0 and b.roof[i] >= 0 and b.height[i] <= terrain.edges[b.roof[i]].height:
        roof = terrain.edges[b.roof[i]].height
        fall = max(b.height_before[i] - b.height[i], 1e-9)
        share, wall = min(max((b.height_before[i] - roof) / fall, 0.0), 1.0), b.roof[i]
    if near:
        _cross_roads(b, i, terrain, work, course, min(share, completed))
    if share <= completed:
        b.building[i], b.roof[i] = terrain.edges[wall].element, -1
        log(b, i, work, BUILDING, b.building[i], course, share)
    return completed
