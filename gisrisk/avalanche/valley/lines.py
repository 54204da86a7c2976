"""Lines down the avalanche paths: which release areas drain along each, and what their flows do along it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial import cKDTree

from gisrisk.avalanche.paths.path import AvalanchePath
from gisrisk.avalanche.paths.tracing import Thalweg
from gisrisk.avalanche.thalweg.solver import Flows
from gisrisk.avalanche.valley.footprints import Footprints

BESIDE_M = 60.0  # a thalweg this near a line runs along it
FARTHEST_READ_M = 200.0  # snow that goes farther from a line is not read on it
_LEAST_SHARED_DROP_M, _LEAST_SHARED_PART = 30.0, 0.2  # of the thalweg's own drop


@dataclass(frozen=True)
class Drainage:
    """The thalwegs of release areas, by area."""

    thalwegs: Mapping[int, Thalweg]

    def shared_drop(self, line: np.ndarray) -> dict[int, float]:
        """The metres that each area's thalweg falls beside these points, for those that really join them.

        Counting the fall, and not the length, leaves out an avalanche that only meets the line on the floor.
        """
        if not self.thalwegs:
            return {}
        owner, fall, tree = self._steps
        beside = np.unique(np.concatenate(tree.query_ball_point(_thinned(line), BESIDE_M))).astype(int)
        shared = np.bincount(owner[beside], fall[beside])
        return {
            area: float(shared[area])
            for area in np.flatnonzero(shared >= _LEAST_SHARED_DROP_M).tolist()
            if shared[area] >= _LEAST_SHARED_PART * np.ptp(self.thalwegs[area].altitude)
        }

    def line_of_each(self, lines: Sequence[np.ndarray]) -> dict[int, int]:
        """For each area that joins any, the line with which it falls the most."""
        best: dict[int, tuple[float, int]] = {}
        for number, line in enumerate(lines):
            for area, drop in self.shared_drop(line).items():
                best[area] = max(best.get(area, (0.0, 0)), (drop, -number))
        return {area: -number for area, (_, number) in best.items()}

    def leaders(self, lines: Sequence[np.ndarray]) -> list[int]:
        """The areas whose thalwegs must be added to `lines`, from the highest down, so that all join one."""
        served = {area for line in lines for area in self.shared_drop(line)}
        leaders = []
        for area in sorted(self.thalwegs, key=lambda area: -self.thalwegs[area].altitude[0]):
            if area not in served:
                leaders.append(area)
                served |= self.shared_drop(self.thalwegs[area].points).keys()
        return leaders

    @cached_property
    def _steps(self) -> tuple[np.ndarray, np.ndarray, cKDTree]:
        ways = self.thalwegs.values()
        owner = np.repeat(list(self.thalwegs), [len(way.points) for way in ways])
        fall = np.concatenate([-np.diff(way.altitude, append=way.altitude[-1]) for way in ways])
        return owner, fall, cKDTree(np.concatenate([way.points for way in ways]))


def _thinned(points: np.ndarray) -> np.ndarray:
    """A few of a line's points stand for it, since each looks BESIDE_M around."""
    along = np.r_[0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    return points[np.unique(along // (BESIDE_M / 2), return_index=True)[1]]


class Reading(NamedTuple):
    """Flows as one line sees them."""

    events: np.ndarray  # those that come near it
    flows: Flows  # a row for each, with the peaks across the line
    cells: np.ndarray  # flat indices of all that any of the flows reached, however far from the line


def read_along(path: AvalanchePath, footprints: Footprints, events: np.ndarray) -> Reading:
    """Each reached cell counts at the nearest place on the line."""
    bed, grid = path.bed, footprints.grid
    prints = [footprints[event] for event in events]
    reached = np.zeros(grid.rows * grid.cols, bool)
    for each in prints:
        reached[each.cells] = True
    cells = np.flatnonzero(reached)
    centres = np.stack(grid.centres(*np.divmod(cells, grid.cols)), axis=1)
    place = cKDTree(path.points(bed.distance)).query(centres, distance_upper_bound=FARTHEST_READ_M)[1]
    speed, depth = np.zeros((2, len(events), len(bed) + 1))  # the last column takes what is too far
    for row, each in enumerate(prints):
        places = place[np.searchsorted(cells, each.cells)]
        np.maximum.at(speed[row], places, each.speed)
        np.maximum.at(depth[row], places, each.depth)
    near = speed[:, :-1].any(axis=1)
    return Reading(events[near], _as_flows(speed[near, :-1], depth[near, :-1], bed.edges), cells)


def _as_flows(speed: np.ndarray, depth: np.ndarray, edges: np.ndarray) -> Flows:
    """On steep ground the places lie closer than the cells, so each takes its neighbours' peaks too."""
    reached, places = speed > 0, np.arange(speed.shape[1])
    first, last = reached.argmax(axis=1), len(places) - reached[:, ::-1].argmax(axis=1)
    source = np.maximum.accumulate(reached * places, axis=1)
    passed = (places >= first[:, None]) & (places < last[:, None])
    widened = (maximum_filter1d(each, 3, axis=1) for each in (speed, depth))
    speed, depth = (np.take_along_axis(each, source, axis=1) * passed for each in widened)
    return Flows(first, last, edges[last], speed.astype(np.float32), depth.astype(np.float32))
