"""The risk of death in moving traffic: Wilhelm's method, as Dalmasso et al. (2025) give it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from gisrisk.core.bounds import require
from gisrisk.errors import InputError

AVALANCHE_LETHALITY = 0.18
PASSES_PER_DAY = 2.0
CONFIDENCE = 0.95
_SECONDS_A_DAY = 86_400
_SHARE_TOLERANCE_PERCENT = 2.0

Range = tuple[float, float]


def risk_of_a_daily_pass(
    swept_m_per_year: ArrayLike, speed_kmh: ArrayLike, lethality: np.ndarray | float
) -> np.ndarray:
    """Eq. 2 for one pass a day: the annual probability of death, from g/T in m a year.

    The paper prints 24 for 86400, which holds only for km and km/h.
    """
    seconds = np.asarray(swept_m_per_year) / (np.asarray(speed_kmh) / 3.6)
    return lethality * seconds / _SECONDS_A_DAY


def mean_occupants(mix: Iterable[tuple[float, float]]) -> float:
    """Eq. 5: β, from (share of the traffic in per cent, people on board) for each kind of vehicle."""
    mix = list(mix)
    for share, people in mix:
        require("A vehicle's share of the traffic, in per cent,", share, 0, 100)
        require("The number of people in a vehicle", people, 0, 2000)
    total = sum(share for share, _ in mix)
    if abs(total - 100) > _SHARE_TOLERANCE_PERCENT:
        raise InputError(f"The vehicles' shares add up to {total:g} %. Give shares that add up to 100 %.")
    return sum(share * people for share, people in mix) / 100


def frequency_range(events: float, years: float) -> Range:
    """The exact 95 % interval of a Poisson rate, a year, from a count."""
    tail = (1 - CONFIDENCE) / 2
    low = gammaincinv(events, tail) if events else 0.0
    return float(low / years), float(gammaincinv(events + 1, 1 - tail) / years)


@dataclass(frozen=True)
class Crossing:
    """A stretch of road that one avalanche path covers.

    Give its return period, or the `events` that reached the road in `record_years`, or both. The record, or
    else the two bounds, give the range of the risk.

    `traffic` is in vehicles a winter day.

    >>> gisrisk.Crossing("Combe", length_m=80, events=9, record_years=40).length_m
    80
    """

    name: str
    length_m: float
    return_period_years: float | None = None
    events: float | None = None
    record_years: float | None = None
    shortest_period_years: float | None = None
    longest_period_years: float | None = None
    traffic: float | None = None  # these two stand in for the whole road's
    speed_kmh: float | None = None

    def __post_init__(self) -> None:
        of = f"of '{self.name}'"
        require(f"The length {of}, in m,", self.length_m, 0, 1e6)
        for period in (self.return_period_years, self.shortest_period_years, self.longest_period_years):
            if period is not None:
                require(f"A return period {of}, in years,", period, 0.001)
        if self.traffic is not None:
            require(f"The traffic {of}, in vehicles a day,", self.traffic, 0, 1e6)
        if self.speed_kmh is not None:
            require(f"The speed {of}, in km/h,", self.speed_kmh, 1, 400)
        if self.events is not None and self.record_years is not None:
            require(f"The number of events {of}", self.events, 0, 1e6)
            require(f"The record {of}, in years,", self.record_years, 1)
        elif self.events is not None or self.record_years is not None:
            raise InputError(f"The record {of} is incomplete. Give both events and record_years.")
        if self.return_period_years is None and not self.events:
            raise InputError(
                f"'{self.name}' has no return period, and no recorded event to take it from. "
                "Give return_period_years: a path that has not reached the road yet still may."
            )
        period = 1 / self.frequency
        if (
            not (self.shortest_period_years or 0) * 0.999
            <= period
            <= (self.longest_period_years or period) * 1.001
        ):
            raise InputError(
                f"The return period {of}, {period:g} years, is outside its own bounds. Correct them."
            )

    @property
    def frequency(self) -> float:
        if self.return_period_years is not None:
            return 1 / self.return_period_years
        return (self.events or 0.0) / (self.record_years or 1.0)

    @property
    def frequency_range(self) -> Range | None:
        """Bounds that the user states come before those of the record."""
        counted = self.events is not None and self.record_years is not None
        if not (counted or self.shortest_period_years or self.longest_period_years):
            return None
        low = high = self.frequency
        if self.events is not None and self.record_years is not None:
            low, high = frequency_range(self.events, self.record_years)
        low = 1 / self.longest_period_years if self.longest_period_years else low
        high = 1 / self.shortest_period_years if self.shortest_period_years else high
        return min(low, self.frequency), max(high, self.frequency)


@dataclass(frozen=True)
class PathRisk:
    """All the crossings of one name."""

    name: str
    length_m: float
    return_period_years: float  # of the frequency averaged along them
    deaths_per_year: float
    deaths_range: Range | None
    individual_risk: float
    share: float  # of the road's deaths


@dataclass(frozen=True)
class RoadRisk:
    deaths_per_year: float
    deaths_range: Range | None  # every path at its low end, and at its high end; None if no path has a range
    individual_risk: (
        float  # the annual probability of death of someone who makes the passes at every crossing
    )
    occupants: float
    paths: tuple[PathRisk, ...]  # the most dangerous first
    deaths_by_crossing: tuple[float, ...]  # in the order given


def road_risk(
    crossings: Sequence[Crossing],
    *,
    occupants: float,
    traffic: float | None = None,
    speed_kmh: float | None = None,
    lethality: float = AVALANCHE_LETHALITY,
    passes_per_day: float = PASSES_PER_DAY,
) -> RoadRisk:
    """Eqs 1 and 2. `traffic` is in vehicles a winter day; a crossing's own traffic and speed come first.

    `occupants` are the people in a vehicle, and `lethality` the share of them that a hit kills.

    >>> crossings = [gisrisk.Crossing("18-030", length_m=163.94, return_period_years=10)]
    >>> round(gisrisk.road_risk(crossings, traffic=1202, occupants=4.67, speed_kmh=10).deaths_per_year, 3)
    0.069
    """
    require("The number of people in a vehicle", occupants, 0, 2000, above=True)
    require("The lethality (0.18 for 18 %)", lethality, 0, 1)
    require("The number of passes a day", passes_per_day, 0, 1000)
    vehicles = _own_or_common(crossings, "traffic", traffic, "traffic in vehicles a day", 0, 1e6)
    speeds = _own_or_common(crossings, "speed_kmh", speed_kmh, "speed in km/h", 1, 400)
    lengths = np.array([crossing.length_m for crossing in crossings], float)
    frequency = np.array([crossing.frequency for crossing in crossings], float)
    ranges = [crossing.frequency_range for crossing in crossings]
    bounds = np.array([given or (f, f) for given, f in zip(ranges, frequency, strict=True)]).reshape(-1, 2)
    per_event = risk_of_a_daily_pass(lengths, speeds, lethality)
    deaths_per_event = vehicles * occupants * per_event
    deaths, individual = deaths_per_event * frequency, passes_per_day * per_event * frequency

    def deaths_range(rows: list[int]) -> Range | None:
        low, high = deaths_per_event[rows] @ bounds[rows]
        return (float(low), float(high)) if any(ranges[row] for row in rows) else None

    rows_of = defaultdict(list)
    for row, crossing in enumerate(crossings):
        rows_of[crossing.name].append(row)
    total = float(deaths.sum())
    paths = [
        PathRisk(
            name,
            float(lengths[rows].sum()),
            float(1 / np.average(frequency[rows], weights=lengths[rows] if lengths[rows].any() else None)),
            float(deaths[rows].sum()),
            deaths_range(rows),
            float(individual[rows].sum()),
            float(deaths[rows].sum() / total) if total else 0.0,
        )
        for name, rows in rows_of.items()
    ]
    return RoadRisk(
        total,
        deaths_range(list(range(len(crossings)))),
        float(individual.sum()),
        occupants,
        tuple(sorted(paths, key=lambda path: -path.deaths_per_year)),
        tuple(deaths.tolist()),
    )


def _own_or_common(
    crossings: Sequence[Crossing], field: str, common: float | None, what: str, low: float, high: float
) -> np.ndarray:
    if common is not None:
        require(f"The {what}", common, low, high)
    values = [getattr(crossing, field) for crossing in crossings]
    if common is None and None in values:
        name = crossings[values.index(None)].name
        raise InputError(f"'{name}' has no {what}. Give one for the whole road, or for each crossing.")
    return np.array([common if value is None else value for value in values], float)


def covered_stretches(
    roads: np.ndarray, outlines: np.ndarray, names: Sequence[str], frequency: Sequence[float]
) -> list[tuple[int, int, shapely.Geometry]]:
    """(outline, road, the part of the road inside it), wherever they cross.

    Outlines of one name are one path at several return periods. Ground inside several of them counts once,
    at the highest frequency: the larger avalanches are among those that reach it.
    """
    tree, stretches = shapely.STRtree(roads), []
    claimed: dict[str, shapely.Geometry] = {}
    for outline in np.argsort(np.negative(frequency), kind="stable"):
        if outlines[outline] is None:
            continue
        earlier = claimed.get(names[outline], shapely.Polygon())
        claimed[names[outline]] = shapely.union(earlier, outlines[outline])
        for road in np.sort(tree.query(outlines[outline], "intersects")):
            inside = shapely.difference(shapely.intersection(roads[road], outlines[outline]), earlier)
            parts = [part for part in shapely.get_parts(inside) if part.length > 1e-6]
            if parts:
                stretches.append((int(outline), int(road), shapely.MultiLineString(parts)))
    return stretches
