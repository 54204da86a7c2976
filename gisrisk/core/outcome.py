"""What one simulation of one hazard hands to the rest of the program."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from gisrisk.core.causes import Course, Examples, Origin
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.impacts import ExceedanceMap, Impacts
from gisrisk.core.raster import Raster

PARAMETER_DRAWS = 1000
FAINTEST = 1e-3  # the least intensity on a scenario's map, where 0 means that it does not reach

Interval = tuple[float, float]
# The degree of loss, 0 to 1, of hits on these buildings with these intensities.
DamageCurves = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class BuildingHits:
    """What reaches the buildings. With no buildings, the arrays are empty."""

    impacts: Impacts  # on assessed buildings only
    assessed: np.ndarray  # a flag for each building
    curves: DamageCurves
    lethality: DamageCurves | None = None  # indoors; with None, it follows the degree of loss
    released: np.ndarray | float  # the frequency of all events that start above each building
    fields: Mapping[str, np.ndarray] = field(default_factory=dict)  # the hazard's own, without its prefix

    @cached_property
    def damage(self) -> np.ndarray:
        """The degree of loss of each impact."""
        return self.curves(self.impacts.element, self.impacts.intensity)


@dataclass(frozen=True, kw_only=True)
class RoadHits:
    """What reaches the segments of road."""

    impacts: Impacts
    assessed: np.ndarray  # a flag for each segment
    lethality: np.ndarray | float  # the probability of death in a vehicle that is hit, for each impact
    width_m: np.ndarray | None = None  # of what crosses the road in each impact; None if it fills the segment

    @classmethod
    def unassessed(cls, segments: int) -> "RoadHits":
        return cls(impacts=Impacts.none(), assessed=np.zeros(segments, bool), lethality=0.0)


@dataclass(frozen=True, kw_only=True)
class Causes:
    """Shapes are in the DEM's CRS, and are made only for the sources and events that are shown."""

    noun: str  # for a source, as "cliff"
    buildings: BuildingHits  # the outcome's hits again, with `source` in every row
    roads: RoadHits
    road_intensities: Impacts  # the hits on roads, with their intensities unpooled
    on_buildings: Examples
    on_roads: Examples
    most_shown: int  # examples for one building; a segment of road gets half as many
    origins: Callable[[np.ndarray], Sequence[Origin]]  # of these sources
    courses: Callable[[np.ndarray], Sequence[Course | None]]  # of these events
    inputs: object  # all that those two consume, so that a rerun can find their shapes in the store


@dataclass(frozen=True, kw_only=True)
class HazardSummary:
    """A hazard's entry in summary.json, beside its totals. Each hazard adds its own fields."""

    caveat: str | None = None  # what a reader must know before trusting its figures
    propagation_seconds: float = 0.0

    def shared_entries(self) -> Mapping[str, object]:
        """Records that stand at the top of summary.json."""
        return {}

    def effort(self) -> str:
        """What was simulated, in a few words for the terminal."""
        return ""

    def details(self) -> list[str]:
        """Further lines for the terminal."""
        return []


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """If the events have no frequency, the impacts hold probabilities, and there is no risk and no zone."""

    buildings: BuildingHits
    roads: RoadHits
    has_frequency: bool = True
    exceedance: ExceedanceMap | None  # None with no frequency, or if only the risk was asked for
    summary: HazardSummary = HazardSummary()
    exhibits: Exhibits = field(default_factory=Exhibits)  # its files go to the hazard's folder
    # The total risk under each of PARAMETER_DRAWS draws of the uncertain parameters; None if there are none.
    risk_draws: np.ndarray | None = None
    borrowed_share: float = 1.0  # of the risk, whose rate was not fitted and so is not in those draws
    rate_error: float = 0.0  # the standard error of the logarithm of a rate that was fitted
    causes: Callable[[], Causes] | None = None  # None if the model cannot tell where its hits come from


@dataclass(frozen=True)
class DesignRequest:
    years: tuple[float, ...]  # the return periods, rising
    perimeter: shapely.Geometry | None = None  # only what can reach this ground needs to be simulated


@dataclass(frozen=True)
class DesignEvent:
    """Its size, as 2.8 "m³" of "the largest design block"."""

    size: float
    unit: str
    of: str


@dataclass(frozen=True)
class DesignEvents:
    """One event for each return period, from which zones are drawn."""

    intensity: Mapping[float, Raster]  # 0 where it does not reach, and NaN where nothing was assessed
    described: Mapping[float, DesignEvent] = field(default_factory=dict)
    model_cell_m: float = 0.0  # as of an `ExceedanceMap`


@dataclass(frozen=True)
class Totals:
    """The risk to all buildings. Each is None where it was not assessed."""

    risk_m2_per_year: float | None = None
    risk_se: float | None = None  # of the Monte Carlo simulation
    risk_interval: Interval | None = None  # 95 %, from the uncertain parameters and rates
    loss_per_year: float | None = None
    loss_interval: Interval | None = None
