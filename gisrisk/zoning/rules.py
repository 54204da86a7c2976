"""Rule sets, and the zone that they give each cell of an exceedance map."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# Rising order. Unknown ground outranks safe ground, so that it is never shown as safe.
ZONES = ("none", "not_assessed", "residual", "green", "yellow", "blue", "red")
NONE, NOT_ASSESSED, RESIDUAL, LOWEST_COLOUR = range(4)
# What touches several zones takes the highest, but unknown ground outranks residual hazard. Its own inverse.
TO_CAUTION = np.array([NONE, RESIDUAL, NOT_ASSESSED, *range(LOWEST_COLOUR, len(ZONES))], np.uint8)
RASTER_CODES = {"none": 0, "green": 1, "yellow": 2, "blue": 3, "red": 4, "residual": 5}
COLOURS = {
    "none": "#ffffff",
    "not_assessed": "#9aa0a6",
    "residual": "#fff3b0",
    "green": "#5cb85c",
    "yellow": "#ffe135",
    "blue": "#3f7fe0",
    "red": "#e5322d",
}
_ROUNDING = 1e-6  # maps hold 32-bit numbers, and 1/30 must still count as once in 30 years


class Criterion(NamedTuple):
    """Met where `intensity` or more comes at least once in `return_period_years`."""

    intensity: float  # 0 for any reach
    return_period_years: float  # infinite for any simulated event

    def met(self, frequency: np.ndarray) -> np.ndarray:
        return frequency > (1 - _ROUNDING) / self.return_period_years

    def describe(self, unit: str) -> str:
        what = f"≥ {self.intensity:g} {unit}" if self.intensity else "reached"
        if np.isinf(self.return_period_years):
            return f"{what} by any simulated event"
        return f"{what} at {self.return_period_years:g} years"


@dataclass(frozen=True)
class Zone:
    """Ground that meets any one of the criteria, and none of a higher zone."""

    name: str
    criteria: tuple[Criterion, ...]
    h_class: int | None  # None for residual hazard
    colour: str
    label: str = ""


@dataclass(frozen=True)
class RuleSet:
    name: str
    hazard: str
    unit: str  # of the criteria's intensities
    zones: tuple[Zone, ...]  # highest first
    note: str = ""

    @property
    def levels(self) -> list[float]:
        """The intensities whose frequency is needed, 0 included."""
        return sorted({0.0, *(criterion.intensity for zone in self.zones for criterion in zone.criteria)})

    @property
    def h_classes(self) -> dict[str, int]:
        """The hazard class H of each zone, for the multi-criteria risk class."""
        return {zone.name: zone.h_class for zone in self.zones if zone.h_class}

    def describe(self, zone: Zone) -> str:
        return ", or ".join(criterion.describe(self.unit) for criterion in zone.criteria)


def classify(rules: RuleSet, frequencies: Mapping[float, np.ndarray]) -> np.ndarray:
    """Each cell's position in `ZONES`, from the annual frequency of each of `rules.levels`."""
    ranks = np.zeros(frequencies[0].shape, np.uint8)
    for frequency in frequencies.values():
        ranks[np.isnan(frequency)] = NOT_ASSESSED
    for zone in reversed(rules.zones):
        for criterion in zone.criteria:
            ranks[criterion.met(frequencies[criterion.intensity])] = ZONES.index(zone.name)
    return ranks


def deciding_events(zone: Zone, frequencies: Mapping[float, np.ndarray], support: np.ndarray) -> np.ndarray:
    """How many simulated events put each cell in `zone`: those that came, times the share strong enough."""
    events = np.zeros(support.shape)
    for criterion in zone.criteria:
        frequency = frequencies[criterion.intensity]
        share = np.divide(frequency, frequencies[0], out=np.zeros(support.shape), where=frequencies[0] > 0)
        events = np.fmax(events, support * share * criterion.met(frequency))
    return events
