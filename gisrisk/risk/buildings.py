"""Sums over the impacts of any hazard, for each building or segment of road."""

import numpy as np

from gisrisk.core.impacts import BATCHES, Impacts


def annual_sum(impacts: Impacts, elements: int, effect: np.ndarray | float = 1.0) -> np.ndarray:
    """Σ frequency · effect, for each element."""
    return np.bincount(impacts.element, impacts.frequency * effect, elements).astype(float)


def annual_sum_by_batch(impacts: Impacts, elements: int, effect: np.ndarray | float = 1.0) -> np.ndarray:
    """The part of `annual_sum` that each batch adds, as (elements, BATCHES)."""
    slots = impacts.element.astype(np.int64) * BATCHES + impacts.batch
    sums = np.bincount(slots, impacts.frequency * effect, elements * BATCHES)
    return sums.astype(float).reshape(elements, BATCHES)


def risk_by_batch(impacts: Impacts, damage: np.ndarray, floor_area: np.ndarray) -> np.ndarray:
    """Floor area destroyed a year (Eq. 4 of Farvacque et al. 2019), as (buildings, BATCHES)."""
    return annual_sum_by_batch(impacts, len(floor_area), damage * floor_area[impacts.element])


def intensity_at_frequency(impacts: Impacts, frequency: np.ndarray) -> np.ndarray:
    """For each element, the highest intensity that is met at least that often; 0 if none is."""
    order = np.lexsort((-impacts.intensity, impacts.element))
    starts = np.searchsorted(impacts.element[order], np.arange(len(frequency) + 1))
    intensity = np.zeros(len(frequency))
    for element in np.flatnonzero(np.diff(starts)):
        rows = order[starts[element] : starts[element + 1]]
        # The tolerance keeps a sum of equal weights from missing its own total by a rounding error.
        place = np.searchsorted(np.cumsum(impacts.frequency[rows]), frequency[element] * (1 - 1e-9))
        if place < len(rows):
            intensity[element] = impacts.intensity[rows[place]]
    return intensity


def reach_probability(frequency: np.ndarray, released: np.ndarray | float) -> np.ndarray:
    """The share of the released events that reach each element."""
    return np.minimum(frequency / np.maximum(released, 1e-300), 1.0)
