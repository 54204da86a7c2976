"""What every hazard model ends in: a table of impacts, and exceedance maps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from gisrisk.core.raster import Raster

BATCHES = 32  # independent shares of the simulated events; their scatter gives the standard errors


@dataclass(frozen=True)
class Impacts:
    """One row for each simulated hit on a building or road, or for each bin of like hits."""

    element: np.ndarray  # position in the layer
    frequency: np.ndarray  # a year
    intensity: np.ndarray  # kJ or kPa
    source: np.ndarray  # flat index of the release cell, or number of the path; -1 if summed over sources
    size: np.ndarray  # volume class; 0 for avalanches
    batch: np.ndarray  # 0 to BATCHES - 1; an event keeps its batch in every scenario

    def __len__(self) -> int:
        return len(self.element)

    def select(self, rows: np.ndarray) -> "Impacts":
        return Impacts(*(getattr(self, column.name)[rows] for column in fields(self)))

    @classmethod
    def concatenate(cls, tables: Sequence["Impacts"]) -> "Impacts":
        if not tables:
            integers, reals = np.empty(0, np.int64), np.empty(0)
            return cls(integers, reals, reals, integers, integers, integers)
        return cls(*(np.concatenate([getattr(t, column.name) for t in tables]) for column in fields(cls)))


@dataclass(frozen=True)
class ExceedanceMap:
    """How often each cell meets each intensity. Both maps are NaN where the hazard was not assessed."""

    frequency: Callable[[float], Raster]  # a year, of this intensity or more; 0 asks for any reach
    support: Raster  # simulated events that reached the cell
    unit: str  # of the intensity


def standard_error(by_batch: np.ndarray) -> np.ndarray:
    """The Monte Carlo error of a sum, from the part that each batch adds to it (last axis)."""
    return np.sqrt(by_batch.shape[-1] * by_batch.var(axis=-1, ddof=1))
