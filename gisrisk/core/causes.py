"""The parts of `Causes`, in which a hazard tells where its hits come from."""

from typing import NamedTuple

import numpy as np
import shapely


class Origin(NamedTuple):
    """A place where events start."""

    name: str
    outline: shapely.Geometry


class Course(NamedTuple):
    """Where one simulated event went: a line or an outline."""

    label: str
    shape: shapely.Geometry


class Examples(NamedTuple):
    """A row for each simulated hit whose event can be drawn."""

    element: np.ndarray
    source: np.ndarray
    event: np.ndarray  # a number that `Causes.courses` knows
    intensity: np.ndarray  # on the element; NaN if it was not kept
    merit: np.ndarray  # of those from one source, the highest is shown first


def places_within(groups: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """Each row's place in its group, from 0 for the highest merit. Ties keep their order."""
    order = np.lexsort((-merit, groups))
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return places
