"""Cuts values into the classes of a map, and gives their colours and legend."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gisrisk.drawing.document import number
from gisrisk.drawing.svg_map import Key

HEAT = ("#ffeda0", "#feb24c", "#f8682f", "#d0191f", "#6b0026")
ICE = ("#cdeedf", "#7fd0c8", "#3fa5cf", "#3a6fc4", "#5a3fa8")
UNHARMED, UNKNOWN = "#3f8f6b", "#8d969e"


@dataclass(frozen=True)
class Classes:
    """There is one more colour than limits. The labels give the limits, unless there are others."""

    limits: Sequence[float]
    colours: Sequence[str] = HEAT
    labels: Sequence[str] = ()

    @classmethod
    def decades(cls, values: np.ndarray) -> "Classes":
        """Powers of ten that cut the positive values into classes, the highest of which is not empty."""
        positive = values[values > 0]
        top = math.floor(math.log10(positive.max())) if positive.size else 0
        return cls([10.0**power for power in range(top - len(HEAT) + 2, top + 1)])

    @classmethod
    def return_periods(cls, *years: int, colours: Sequence[str] = HEAT) -> "Classes":
        """For annual frequencies, from the longest period to the shortest."""
        between = (f"{short:,} to {long:,}" for long, short in itertools.pairwise(years))
        labels = [f"over {years[0]:,}", *between, f"{years[-1]} or less"]
        return cls([1 / period for period in years], colours, labels)

    def of(self, values: np.ndarray) -> np.ndarray:
        """The class of each positive value, and -1 for zero or no data."""
        return np.where(values > 0, np.digitize(values, self.limits), -1)

    def keys(self, shape: str) -> list[Key]:
        """Highest first."""
        texts = [number(limit, 1).replace("1 × ", "") for limit in self.limits]
        between = (f"{low} to {high}" for low, high in itertools.pairwise(texts))
        labels = self.labels or [f"below {texts[0]}", *between, f"{texts[-1]} or more"]
        return [Key(shape, colour, label) for colour, label in zip(self.colours, labels, strict=True)][::-1]
