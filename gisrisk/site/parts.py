"""Tells which touching footprints are the parts of one building. The bounds are our assumption."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gisrisk.core.causes import Examples
from gisrisk.core.impacts import Impacts

_GAP_M = 0.25  # walls that were drawn nearer than this are one wall
_SHORTEST_WALL_M = 1.0  # corners that meet are no wall
_ANNEX_M2, _ANNEX_WIDTH_M = 50.0, 4.0  # a lean-to, porch or garage is smaller, or narrower
_ANNEX_SHARE = 0.5  # of its house, at most
_ANNEX_WITHIN_M = 5.0  # of its house, where another annex stands between
_LEAST_IN_A_ROW = 3


@dataclass(frozen=True)
class Parts:
    """Which rows of a layer are one building. Its largest part stands for it."""

    main: np.ndarray  # for each row, the row of that part

    @classmethod
    def apart(cls, count: int) -> "Parts":
        return cls(np.arange(count))

    @property
    def is_main(self) -> np.ndarray:
        return self.main == np.arange(len(self.main))

    @property
    def is_joined(self) -> np.ndarray:
        return np.bincount(self.main)[self.main] > 1

    def total(self, values: np.ndarray) -> np.ndarray:
        """For each row, over its whole building. NaN counts as 0."""
        return np.bincount(self.main, np.nan_to_num(values))[self.main]

    def greatest(self, values: np.ndarray) -> np.ndarray:
        found = np.array(values, float)
        np.maximum.at(found, self.main, values)
        return found[self.main]

    def outlines(self, footprints: np.ndarray) -> np.ndarray:
        """For each row, the footprint of its whole building."""
        whole = footprints.copy()
        for rows in _groups(self.main):
            whole[rows] = shapely.union_all(footprints[rows])
        return whole

    def spread(self, struck: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From hits on main parts to a hit on every part: its position in `struck`, and the part's row."""
        sizes = np.bincount(self.main, minlength=len(self.main))
        by_building, first = np.argsort(self.main, kind="stable"), np.cumsum(sizes) - sizes
        counts = sizes[struck]
        hit = np.repeat(np.arange(len(struck)), counts)
        place = np.arange(len(hit)) - (np.cumsum(counts) - counts)[hit]
        return hit, by_building[first[struck][hit] + place]

    def on_every_part(self, impacts: Impacts) -> Impacts:
        hit, part = self.spread(impacts.element)
        return replace(impacts.select(hit), element=part)

    def examples_on_every_part(self, examples: Examples) -> Examples:
        hit, part = self.spread(examples.element)
        return Examples(*(column[hit] for column in examples))._replace(element=part)


def find_parts(footprints: np.ndarray, row_length_m: float) -> tuple[Parts, np.ndarray]:
    """Footprints that share a wall are one building, but for the houses of a row or a town block.

    A row is three or more houses, longer together than `row_length_m`. Each keeps only its own annexes.
    Also flags the footprints that stand in one.
    """
    count = len(footprints)
    if row_length_m == 0:
        return Parts.apart(count), np.zeros(count, bool)
    first, second = shapely.STRtree(footprints).query(footprints, "dwithin", _GAP_M)
    first, second = first[first < second], second[first < second]
    adjoining = _shared_wall_m(footprints[first], footprints[second]) >= _SHORTEST_WALL_M
    cluster = _linked(first[adjoining], second[adjoining], count)
    house = _linked(*_annexes(footprints, cluster), count)
    in_row = np.zeros(count, bool)
    for rows in _groups(cluster):
        is_many = len(np.unique(house[rows])) >= _LEAST_IN_A_ROW
        in_row[rows] = is_many and _length_m(footprints[rows]) > row_length_m
    building = np.where(in_row, count + house, cluster)
    by_size = np.lexsort((-np.nan_to_num(shapely.area(footprints)), building))
    return Parts(by_size[np.searchsorted(building[by_size], building)]), in_row


def _shared_wall_m(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    beside = shapely.buffer(first, _GAP_M, quad_segs=2)
    return shapely.length(shapely.intersection(shapely.boundary(second), beside))


def _annexes(footprints: np.ndarray, cluster: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each annex, and its house: the one with which it shares the longest wall, or else the nearest."""
    area, attached = shapely.area(footprints), np.flatnonzero(np.bincount(cluster)[cluster] > 1)
    is_narrow = shapely.is_empty(shapely.buffer(footprints[attached], -_ANNEX_WIDTH_M / 2, quad_segs=2))
    small = attached[is_narrow | (area[attached] < _ANNEX_M2)]
    place, house = shapely.STRtree(footprints).query(footprints[small], "dwithin", _ANNEX_WITHIN_M)
    annex = small[place]
    fits = (cluster[annex] == cluster[house]) & (area[annex] <= _ANNEX_SHARE * area[house])
    annex, house = annex[fits], house[fits]
    wall = _shared_wall_m(footprints[annex], footprints[house])
    best_first = np.lexsort((shapely.distance(footprints[annex], footprints[house]), -wall, annex))
    chosen = best_first[np.unique(annex[best_first], return_index=True)[1]]
    return annex[chosen], house[chosen]


def _linked(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """A label for each row, which all that these pairs connect have in common."""
    return connected_components(coo_array((np.ones(len(first)), (first, second)), (count, count)), False)[1]


def _groups(labels: np.ndarray) -> list[np.ndarray]:
    """The rows of each label that several have."""
    shared = np.flatnonzero(np.bincount(labels)[labels] > 1)
    rows = shared[np.argsort(labels[shared], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(labels[rows])) + 1) if len(rows) else []


def _length_m(footprints: np.ndarray) -> float:
    corners = shapely.get_coordinates(shapely.oriented_envelope(shapely.geometrycollections(footprints)))
    return float(np.hypot(*np.diff(corners, axis=0).T).max())
