"""The fixed classes of `scales.json`, so that a colour means the same on every map."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gisrisk.drawing.document import number
from gisrisk.drawing.palette import PALETTE
from gisrisk.drawing.svg_map import Key

HEAT: Sequence[str] = PALETTE["ramps"]["heat"]
COLD: Sequence[str] = PALETTE["ramps"]["cold"]
INTENSITY_COLOURS: Sequence[str] = PALETTE["ramps"]["intensity"]
_ROUNDING = 1e-6  # maps hold 32-bit numbers, and 1/100 must still count as once in 100 years


@dataclass(frozen=True)
class Classes:
    """There is one more colour than limits. The labels give the limits, unless there are others."""

    limits: Sequence[float]
    colours: Sequence[str]
    labels: Sequence[str] = ()

    @classmethod
    def named(cls, name: str) -> "Classes":
        scale = PALETTE["scales"][name]
        return cls(scale["limits"], PALETTE["ramps"][scale["ramp"]][: len(scale["limits"]) + 1])

    @classmethod
    def return_periods(cls) -> "Classes":
        """For annual frequencies, labelled in years."""
        classes = cls.named("frequency")
        years = [round(1 / limit) for limit in classes.limits]
        between = (f"{short:,} to {long:,}" for long, short in itertools.pairwise(years))
        return cls(classes.limits, classes.colours, [f"over {years[0]:,}", *between, f"{years[-1]} or less"])

    def of(self, values: np.ndarray) -> np.ndarray:
        """The class of each positive value, and -1 for zero or no data."""
        return np.where(values > 0, np.digitize(values, np.multiply(self.limits, 1 - _ROUNDING)), -1)

    def keys(self, shape: str) -> list[Key]:
        """Highest first."""
        texts = [_limit(limit) for limit in self.limits]
        between = (f"{low} to {high}" for low, high in itertools.pairwise(texts))
        labels = self.labels or [f"below {texts[0]}", *between, f"{texts[-1]} or more"]
        return [Key(shape, colour, label) for colour, label in zip(self.colours, labels, strict=True)][::-1]


def scale_in(unit: str) -> str:
    """The name of the finest scale for an intensity in this unit; powers of ten if it has none."""
    return next((name for name, scale in PALETTE["scales"].items() if scale["unit"] == unit), "count")


def _limit(value: float) -> str:
    return number(value, 1).replace("1 × ", "") if value < 1e-4 else f"{value:,.10g}"
