"""Which release terrain feeds which line, and with what share of λ, however it was cut into polygons."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gisrisk.avalanche.paths.corridor import spread_over
from gisrisk.avalanche.paths.path import FARTHEST_RELEASE_M, AvalanchePath, Release, ReleaseArea, span
from gisrisk.avalanche.paths.tracing import Thalweg

TOUCHING_M = 0.5
LARGEST_SLAB_M2 = 300_000.0  # larger terrain has one λ for each such area
MAJOR_TRACK_M2 = 100_000.0  # an automatic track with less release terrain has that part of λ
GENTLEST_RELEASE_DEG = 15.0  # a line that falls less than this across a polygon only passes through it
JOINING_M = 30.0  # a fall line that comes this near a path drains into it
_ON_THE_FLOOR = 0.1  # the lowest part of a fall line's height
_SLIVER = 0.01  # of an area: less overlap than this is rounding

Tracer = Callable[[Sequence[shapely.Geometry]], Sequence[Thalweg | None]]


def touching_groups(polygons: Sequence[shapely.Geometry], kinds: Sequence[object]) -> list[np.ndarray]:
    """The positions of the polygons of one kind that touch or overlap, directly or through others."""
    shapes = np.array(polygons, object)
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", TOUCHING_M)
    pairs = pairs[:, [kinds[one] == kinds[other] for one, other in pairs.T]]
    links = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(shapes), len(shapes)))
    count, group = connected_components(links, directed=False)
    return [np.flatnonzero(group == number) for number in range(count)]


def merged(areas: Sequence[ReleaseArea]) -> list[ReleaseArea]:
    """Polygons that touch are one release area, unless they name different tracks or paths.

    The search cuts its terrain into slabs on purpose, so its pieces merge only with their own parts.
    """
    kinds = [(area.track, area.path.casefold(), area.track_m2 and area.name) for area in areas]
    groups = touching_groups([area.polygon for area in areas], kinds) if areas else []
    return [_joined([areas[number] for number in group]) for group in groups]


def _joined(parts: Sequence[ReleaseArea]) -> ReleaseArea:
    if len(parts) == 1:
        return parts[0]
    polygons = tuple(part.polygon for part in parts)
    name = " + ".join(dict.fromkeys(part.name for part in parts))
    return parts[0]._replace(polygon=shapely.union_all(polygons), name=name, parts=polygons)


def sized_tracks(areas: Sequence[ReleaseArea]) -> list[ReleaseArea]:
    """Automatic areas, whose tracks release in proportion to their terrain up to that of a major path."""
    terrain = _terrain_by_track(areas)
    return [area._replace(track_m2=float(round(max(terrain[area.track], MAJOR_TRACK_M2)))) for area in areas]


def _terrain_by_track(areas: Sequence[ReleaseArea]) -> dict[str, float]:
    terrain: dict[str, float] = {}
    for area in areas:
        terrain[area.track] = terrain.get(area.track, 0.0) + area.polygon.area
    return terrain


def can_feed(path: AvalanchePath, polygon: shapely.Geometry) -> bool:
    start, end = span(path, polygon)
    drop = path.altitude_at(start) - path.altitude_at(end)
    return bool(drop >= np.tan(np.radians(GENTLEST_RELEASE_DEG)) * (end - start))


def feeders(paths: Sequence[AvalanchePath], areas: Sequence[ReleaseArea], trace: Tracer) -> list[list[int]]:
    """For each area, the paths that it feeds: the one it names, those that cross it, or the one it drains to.

    An area whose own line was deleted feeds none, so that deleting a line leaves its neighbours as they were.
    """
    numbers = {path.name.casefold(): number for number, path in enumerate(paths)}
    names_lines = any(area.path.casefold() in numbers for area in areas)
    lines = np.array([path.line for path in paths], object)
    gaps = shapely.distance(np.array([area.polygon for area in areas], object)[:, None], lines)

    def near(area: int) -> list[int]:
        close = [int(n) for n in np.argsort(gaps[area], kind="stable") if gaps[area, n] <= FARTHEST_RELEASE_M]
        return [n for n in close if can_feed(paths[n], areas[area].polygon)]

    fed: list[list[int]] = []
    uncrossed = []
    for number, area in enumerate(areas):
        if area.path and names_lines:
            fed.append([numbers[area.path.casefold()]] if area.path.casefold() in numbers else [])
            continue
        candidates = near(number)
        fed.append([n for n in candidates if gaps[number, n] == 0])
        uncrossed += [number] if candidates and not fed[-1] else []
    ways = trace([areas[number].polygon for number in uncrossed]) if uncrossed else []
    for number, way in zip(uncrossed, ways, strict=True):
        fed[number] = [n for n in near(number) if way and _drains_into(way, paths[n])][:1]
    _feed_the_starved(paths, areas, gaps, fed)
    return fed


def _drains_into(way: Thalweg, path: AvalanchePath) -> bool:
    """Whether a fall line starts beside a path, and joins it above the valley floor."""
    on_the_way = way.points[way.altitude > way.altitude.min() + _ON_THE_FLOOR * way.fall_m]
    gap = shapely.distance(shapely.multipoints(on_the_way), path.line)
    starts_far_above = way.altitude[0] > path.profile.altitude[0] + FARTHEST_RELEASE_M
    return bool(gap <= JOINING_M and not starts_far_above)


def _feed_the_starved(
    paths: Sequence[AvalanchePath], areas: Sequence[ReleaseArea], gaps: np.ndarray, fed: list[list[int]]
) -> None:
    """A line with no release area takes the nearest, since it was drawn for one."""
    for starved in sorted(set(range(len(paths))).difference(*fed)):
        for number in np.argsort(gaps[:, starved], kind="stable"):
            if gaps[number, starved] <= FARTHEST_RELEASE_M and can_feed(
                paths[starved], areas[number].polygon
            ):
                fed[number].append(starved)
                break


def rate_shares(areas: Sequence[ReleaseArea]) -> np.ndarray:
    """Each area's multiple of λ. It does not depend on the lines, and ground in several areas counts once."""
    polygons = np.array([area.polygon for area in areas], object)
    own = np.array([_unshared(polygon, others) for polygon, others in _overlapping(polygons)], float)
    counted = shapely.area(polygons) * own
    tracks = np.array([area.track for area in areas], object)
    shares = np.empty(len(areas))
    for number, area in enumerate(areas):
        if area.track_m2:
            shares[number] = counted[number] / area.track_m2
        elif area.track:
            shares[number] = counted[number] / counted[tracks == area.track].sum()
        else:
            shares[number] = own[number] * max(area.polygon.area / LARGEST_SLAB_M2, 1)
    return shares


def _overlapping(polygons: np.ndarray) -> list[tuple[shapely.Geometry, np.ndarray]]:
    """Each polygon, with the others that cover more than a sliver of it."""
    one, other = shapely.STRtree(polygons).query(polygons, "intersects")
    one, other = one[one != other], other[one != other]
    real = shapely.area(shapely.intersection(polygons[one], polygons[other])) > _SLIVER * shapely.area(
        polygons[one]
    )
    return [(polygon, polygons[other[real & (one == number)]]) for number, polygon in enumerate(polygons)]


def _unshared(polygon: shapely.Geometry, others: np.ndarray) -> float:
    """The share of a polygon that is left to it, when those that cover a place divide it."""
    if len(others) == 0:
        return 1.0
    x, y = spread_over(polygon).T
    return float(np.mean(1 / (1 + shapely.contains_xy(others[:, None], x, y).sum(axis=0))))


def releases_of(
    paths: Sequence[AvalanchePath], areas: Sequence[ReleaseArea], fed: Sequence[Sequence[int]]
) -> list[tuple[Release, ...]]:
    """Each path's zones. An area's lines share its part of λ equally."""
    found: list[list[Release]] = [[] for _ in paths]
    for area, share, numbers in zip(areas, rate_shares(areas).tolist(), fed, strict=True):
        for number in numbers:
            found[number].append(
                Release(
                    *span(paths[number], area.polygon),
                    share=share / len(numbers),
                    polygon=area.polygon,
                    track_share=share if area.track else None,
                    automatic=bool(area.track_m2),
                    parts=area.parts,
                )
            )
    return [tuple(sorted(zones, key=lambda zone: zone[:3])) for zones in found]


def as_drawn(path: AvalanchePath) -> tuple[Release, ...]:
    """The zones of a path if its polygons were not merged."""
    zones = [
        zone if not zone.parts else Release(*span(path, part), zone.share / len(zone.parts), part)
        for zone in path.releases
        for part in zone.parts or [None]
    ]
    return tuple(sorted(zones, key=lambda zone: zone[:3]))
