"""What every hazard model ends in: a table of impacts, and exceedance maps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from gisrisk.core.raster import Raster

BATCHES = 32  # independent shares of the simulated events; their scatter gives the standard errors
POOLED = -1  # in place of an event or a source, in a row that sums the like hits of several


@dataclass(frozen=True)
class Impacts:
    """One row for each simulated hit on a building or road, or for each bin of like hits.

    The last four columns describe the event. It keeps all four in every scenario.
    """

    element: np.ndarray  # position in the layer
    frequency: np.ndarray  # a year
    intensity: np.ndarray  # in the hazard's unit
    event: np.ndarray  # its number among the simulated ones, or POOLED
    source: np.ndarray  # the number of the place where it started, or POOLED
    size: np.ndarray  # its class of size, if the hazard has classes
    batch: np.ndarray  # 0 to BATCHES - 1

    @classmethod
    def of(
        cls,
        element: np.ndarray,
        frequency: ArrayLike,
        intensity: ArrayLike,
        *,
        batch: ArrayLike,
        event: ArrayLike = POOLED,
        source: ArrayLike = POOLED,
        size: ArrayLike = 0,
    ) -> "Impacts":
        """One value stands for a whole column, and takes no memory."""
        columns = (frequency, intensity, event, source, size, batch)
        return cls(element, *(np.broadcast_to(column, len(element)) for column in columns))

    @classmethod
    def none(cls) -> "Impacts":
        return cls.of(np.empty(0, np.int64), 0.0, 0.0, batch=0)

    @classmethod
    def concatenate(cls, tables: Sequence["Impacts"]) -> "Impacts":
        if not tables:
            return cls.none()
        return cls(*(np.concatenate([getattr(t, column.name) for t in tables]) for column in fields(cls)))

    def __len__(self) -> int:
        return len(self.element)

    def select(self, rows: np.ndarray) -> "Impacts":
        return Impacts(*(getattr(self, column.name)[rows] for column in fields(self)))

    def on(self, chosen: np.ndarray) -> "Impacts":
        """Those on the elements that are flagged."""
        kept = chosen[self.element]
        return self if kept.all() else self.select(kept)


@dataclass(frozen=True)
class ExceedanceMap:
    """How often each cell meets each intensity. Both maps are NaN where the hazard was not assessed."""

    frequency: Callable[[float], Raster]  # a year, of this intensity or more; 0 asks for any reach
    support: Raster  # simulated events that reached the cell
    unit: str  # of the intensity
    intensity: Callable[[float], Raster] | None = None  # met this often a year, if the model knows it exactly
    model_cell_m: float = 0.0  # if the maps repeat coarser cells, whose steps no zone should show


def standard_error(by_batch: np.ndarray) -> np.ndarray:
    """The Monte Carlo error of a sum, from the part that each batch adds to it (last axis)."""
    return np.sqrt(by_batch.shape[-1] * by_batch.var(axis=-1, ddof=1))
