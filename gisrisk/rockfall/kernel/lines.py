"""A block that meets a building's wall, a road or a barrier, and the log of such meetings."""

import math

import numpy as np

from gisrisk.core.jit import embedded
from gisrisk.rockfall.kernel.edges import MISS, Course, crossing, point_at, shortest_way, side_of, touching
from gisrisk.rockfall.kernel.state import (
    BARRIER,
    BARRIER_BROKEN,
    BARRIER_HELD,
    BUILDING,
    HELD,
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


@embedded
def course_of(b: Blocks, i: int, terrain: Terrain, laws: Laws) -> Course:
    side, left, top = laws.half_cell, 2 * terrain.left, 2 * terrain.top
    return (
        (b.quarter_x_before[i] + left) * side + b.x_before[i],
        (b.quarter_y_before[i] + top) * side + b.y_before[i],
        (b.quarter_x[i] + left) * side + b.x[i],
        (b.quarter_y[i] + top) * side + b.y[i],
    )


@embedded
def height_at(b: Blocks, i: int, share: float) -> float:
    """Of the block's underside, above the ground."""
    return b.height_before[i] + share * (b.height[i] - b.height_before[i] + (1 - share) * b.sag[i])


@embedded
def energy_at(b: Blocks, i: int, share: float) -> float:
    before = b.energy_before[i]
    return max(before + share * (energy(b, i) - before - (1 - share) * b.sag_energy[i]), 0.0)


@embedded
def log(b: Blocks, i: int, work: Work, kind: int, element: int, course: Course, share: float) -> None:
    counters = work.counters[0]
    if counters.log == len(work.log):  # the kernel leaves far more room than a step can need
        return
    entry = work.log[counters.log]
    counters.log += 1
    entry.kind, entry.element = kind, element
    entry.stratum, entry.draw, entry.clones = b.stratum[i], b.draw[i], b.clones[i]
    entry.x, entry.y = point_at(course, share)
    entry.height, entry.energy = height_at(b, i, share) + b.radius[i], energy_at(b, i, share)
    spin = energy(b, i) - 0.5 * b.mass[i] * speed_squared(b, i)
    entry.speed = math.sqrt(2 * max(entry.energy - spin, 0.0) / b.mass[i])
    entry.mass, entry.drop, entry.run = b.mass[i], b.drop[i], b.run[i]


@embedded
def _list_of(terrain: Terrain, cell: int) -> tuple[int, int]:
    """Where the cell's edges begin and end in `edge_lists`."""
    first = end = terrain.first_edge[cell]
    while terrain.edge_lists[end] >= 0:
        end += 1
    return first, end


@embedded
def _next_barrier(
    terrain: Terrain, near: np.ndarray, course: Course, start: float, last: int
) -> tuple[float, int]:
    """The share and the edge of the first crossing after that of the edge `last`, at `start`."""
    first, met = MISS, -1
    for number in near:
        edge = terrain.edges[number]
        share = crossing(course, edge) if edge.kind == BARRIER else MISS
        if share < first and number != last and (share > start or (share == start and number > last)):
            first, met = share, number
    return first, met


@embedded
def _meet_barrier(b: Blocks, i: int, work: Work, edge: Record, course: Course, share: float) -> None:
    if height_at(b, i, share) + b.radius[i] > edge.height:
        if b.barrier[i] != edge.element:
            log(b, i, work, BARRIER, edge.element, course, share)
    elif energy_at(b, i, share) <= edge.capacity:
        log(b, i, work, BARRIER_HELD, edge.element, course, share)
        b.mode[i] = HELD
    else:
        log(b, i, work, BARRIER_BROKEN, edge.element, course, share)
        scale_speed(b, i, math.sqrt(max(1 - edge.capacity / max(energy(b, i), 1e-9), 1e-8)))
        b.energy_before[i] -= edge.capacity  # for what it meets in the rest of this step
    b.barrier[i] = edge.element


@embedded
def _screened(b: Blocks, i: int, terrain: Terrain, near: np.ndarray, way: Course, share: float) -> bool:
    """Whether a barrier stands between the block's centre and a wall that its rim has reached."""
    for number in near:
        edge = terrain.edges[number]
        ahead = edge.kind == BARRIER and edge.element != b.barrier[i]
        if ahead and crossing(way, edge) <= 1 and height_at(b, i, share) + b.radius[i] <= edge.height:
            return True
    return False


@embedded
def _first_wall(
    b: Blocks, i: int, terrain: Terrain, near: np.ndarray, course: Course, start: float
) -> tuple[float, int]:
    """The share of the step, from `start` on, at which a building is first met, and its edge."""
    first, met = MISS, -1
    x, y = point_at(course, start)
    for number in near:
        edge = terrain.edges[number]
        rest = touching((x, y, course[2], course[3]), edge, b.radius[i]) if edge.kind == BUILDING else MISS
        share = start + rest * (1 - start)
        if rest <= 1 and share < first and height_at(b, i, share) <= edge.height:
            at_x, at_y = point_at(course, share)
            if not _screened(b, i, terrain, near, shortest_way(at_x, at_y, edge), share):
                first, met = share, number
    return first, met


@embedded
def _track_roof(b: Blocks, i: int, terrain: Terrain, near: np.ndarray, course: Course) -> None:
    """Note the roof over which the step ends: the last that it came over, unless it has left that again."""
    since = -1.0
    for entering in (True, False):
        for number in near:
            edge = terrain.edges[number]
            share = crossing(course, edge) if edge.kind == BUILDING and edge.height < math.inf else MISS
            if not since < share <= 1 or (side_of(course[0], course[1], edge) > 0) != entering:
                continue
            if entering:
                b.roof[i], since = number, share
            elif b.roof[i] >= 0 and terrain.edges[b.roof[i]].element == edge.element:
                b.roof[i] = -1


@embedded
def _cross_roads(
    b: Blocks,
    i: int,
    terrain: Terrain,
    near: np.ndarray,
    work: Work,
    course: Course,
    start: float,
    until: float,
) -> None:
    for number in near:
        edge = terrain.edges[number]
        share = crossing(course, edge) if edge.kind == ROAD and edge.element != b.road[i] else MISS
        if start <= share <= until and height_at(b, i, share) <= edge.height:
            log(b, i, work, ROAD, edge.element, course, share)
            b.road[i] = edge.element


@embedded
def _hit_building(b: Blocks, i: int, work: Work, edge: Record, course: Course, share: float) -> None:
    b.building[i], b.roof[i] = edge.element, -1
    log(b, i, work, BUILDING, edge.element, course, share)


@embedded
def meet_lines(b: Blocks, i: int, terrain: Terrain, laws: Laws, work: Work) -> float:
    """Log what the last step met, from barrier to barrier, and return the share that the block completed.

    Only its first building counts, but a block goes on through it: no map or road may take it for a shield.
    """
    first, end = _list_of(terrain, b.cell[i])
    course, near = course_of(b, i, terrain, laws), terrain.edge_lists[first:end]
    start, barrier = 0.0, -1
    while True:
        until, barrier = _next_barrier(terrain, near, course, start, barrier)
        _cross_roads(b, i, terrain, near, work, course, start, min(until, 1.0))
        if b.building[i] < 0:
            share, wall = _first_wall(b, i, terrain, near, course, start)
            if share <= min(until, 1.0):
                _hit_building(b, i, work, terrain.edges[wall], course, share)
        if barrier < 0:
            break
        _meet_barrier(b, i, work, terrain.edges[barrier], course, until)
        if b.mode[i] == HELD:
            return until
        start = until
    if b.building[i] < 0:
        _track_roof(b, i, terrain, near, course)
    if b.roof[i] >= 0 and b.height[i] <= terrain.edges[b.roof[i]].height:
        roof, fall = terrain.edges[b.roof[i]], max(b.height_before[i] - b.height[i], 1e-9)
        _hit_building(b, i, work, roof, course, min(max((b.height_before[i] - roof.height) / fall, 0.0), 1.0))
    return 1.0
