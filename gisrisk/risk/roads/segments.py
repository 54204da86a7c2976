"""The risk of death on each segment of a study's roads, from the impacts of any hazard."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisrisk.core.impacts import standard_error
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import Interval, Outcome, RoadHits
from gisrisk.core.records import inline
from gisrisk.hazard import Hazard
from gisrisk.io.sources import same_crs
from gisrisk.io.vectors import with_fields
from gisrisk.risk.assessment import Assessment
from gisrisk.risk.buildings import annual_sum, annual_sum_by_batch
from gisrisk.risk.roads.traffic import risk_of_a_daily_pass
from gisrisk.risk.totals import assessed_for, interval_of, known_sum
from gisrisk.site.roads import Roads


@dataclass(frozen=True)
class RoadTotals:
    deaths_per_year: float | None
    deaths_se: float | None
    assessed_m: float
    reached_m: float
    deaths_interval: Interval | None = None


@dataclass(frozen=True, kw_only=True)
class RoadSummary:
    totals: RoadTotals = inline()
    caveat: str | None
    length_m: float
    tunnel_m: float
    by_hazard: Mapping[str, RoadTotals] = inline()


@dataclass(frozen=True)
class _Toll:
    """What one hazard does a year on each segment; NaN where it was not assessed."""

    frequency: np.ndarray
    deaths: np.ndarray
    individual: np.ndarray
    standard_error: float  # of the total of the deaths


def assess_roads(roads: Roads, assessments: Sequence[Assessment]) -> tuple[gpd.GeoDataFrame, RoadSummary]:
    """The `roads` layer, and its totals."""
    tolls = {each.hazard: _toll(roads, each.hazard, each.outcome) for each in assessments}
    summary = _with_intervals(_summary(roads, tolls), assessments)
    return with_fields(_segment_layer(roads), _fields(roads, tolls)), summary


def deaths_by_segment(roads: Roads | None, assessment: Assessment) -> np.ndarray:
    """A year, on each open segment; NaN where they were not assessed."""
    if roads is None or not assessment.outcome.has_frequency:
        return np.empty(0)
    return _toll(roads, assessment.hazard, assessment.outcome).deaths[roads.exposed]


def _with_intervals(summary: RoadSummary, assessments: Sequence[Assessment]) -> RoadSummary:
    deaths = {each: summary.by_hazard[each.hazard.name].deaths_per_year for each in assessments}
    by_hazard = {
        each.hazard.name: replace(
            summary.by_hazard[each.hazard.name], deaths_interval=interval_of({each: part})
        )
        for each, part in deaths.items()
    }
    interval = None if summary.totals.deaths_per_year is None else interval_of(deaths)
    return replace(summary, totals=replace(summary.totals, deaths_interval=interval), by_hazard=by_hazard)


def _toll(roads: Roads, hazard: Hazard, outcome: Outcome) -> _Toll:
    if not outcome.has_frequency:
        warn(
            "roads-not-assessed",
            Rank.CHECK,
            f"The {hazard.name} events have no frequency, so the roads' risk from them was not assessed.",
        )
        unknown = np.full(len(roads), np.nan)
        return _Toll(unknown, unknown, unknown, 0.0)
    impacts, settings = outcome.roads.impacts, roads.settings
    is_open = roads.exposed & outcome.roads.assessed
    counts = is_open[impacts.element]
    per_pass = counts * risk_of_each_hit(roads, outcome.roads)
    traffic = roads.winter_traffic if hazard.winter_only else roads.daily_traffic
    deaths = per_pass * settings.occupants * traffic[impacts.element]

    def each_segment(effect: np.ndarray) -> np.ndarray:
        return np.where(is_open | ~roads.exposed, annual_sum(impacts, len(roads), effect), np.nan)

    # One event hits many segments, so the error is that of the sum and not a sum of errors.
    deaths_by_batch = annual_sum_by_batch(impacts, len(roads), deaths).sum(axis=0)
    return _Toll(
        frequency=each_segment(counts),
        deaths=each_segment(deaths),
        individual=each_segment(settings.passes_per_day * per_pass),
        standard_error=float(standard_error(deaths_by_batch)),
    )


def risk_of_each_hit(roads: Roads, hits: RoadHits) -> np.ndarray:
    """For each impact, the probability that it kills someone who passes once a day."""
    segment = hits.impacts.element
    if hits.width_m is None:
        swept_m = shapely.length(roads.lines)[segment]
    else:
        swept_m = roads.settings.vehicle_length_m + hits.width_m
    return risk_of_a_daily_pass(swept_m, roads.speed_kmh[segment], hits.lethality)


def _fields(roads: Roads, tolls: Mapping[Hazard, _Toll]) -> pd.DataFrame:
    length = shapely.length(roads.lines)
    fields = pd.DataFrame({"road_fid": roads.layer.index[roads.road], "length_m": length})
    fields["exposed"] = roads.exposed
    for hazard, toll in tolls.items():
        fields[hazard.field("freq")] = toll.frequency
        fields[hazard.field("deaths")] = toll.deaths
    deaths = {hazard.name: toll.deaths for hazard, toll in tolls.items()}
    fields["deaths"] = _over_hazards(roads, list(deaths.values()))
    fields["deaths_km"] = 1000 * fields["deaths"] / length
    fields["ind_risk"] = _over_hazards(roads, [toll.individual for toll in tolls.values()])
    fields["assessed"] = assessed_for(deaths)
    return fields


def _over_hazards(roads: Roads, terms: list[np.ndarray]) -> np.ndarray:
    """A tunnel is safe from a hazard that was not assessed, too."""
    is_sheltered = ~roads.exposed & ~np.isnan(terms).all(axis=0)
    return np.where(is_sheltered, 0.0, known_sum(terms))


def _summary(roads: Roads, tolls: Mapping[Hazard, _Toll]) -> RoadSummary:
    length = shapely.length(roads.lines)
    deaths = np.array([toll.deaths for toll in tolls.values()])
    assessed_for_any = np.where(np.isnan(deaths).all(axis=0), np.nan, np.nansum(deaths, axis=0))
    by_hazard = {
        hazard.name: _totals(roads, toll.deaths, toll.standard_error) for hazard, toll in tolls.items()
    }
    totals = _totals(roads, assessed_for_any, math.hypot(*(toll.standard_error for toll in tolls.values())))
    if totals.deaths_per_year == 0 and any(each.deaths_per_year is None for each in by_hazard.values()):
        totals = RoadTotals(None, None, totals.assessed_m, totals.reached_m)
    return RoadSummary(
        totals=totals,
        caveat=roads.caveat,
        length_m=float(length.sum()),
        tunnel_m=float(length[~roads.exposed].sum()),
        by_hazard=by_hazard,
    )


def _totals(roads: Roads, deaths: np.ndarray, error: float) -> RoadTotals:
    """Tunnels alone do not make a total of 0."""
    length, known = shapely.length(roads.lines), ~np.isnan(deaths) & roads.exposed
    exists = known.any() or not np.isnan(deaths).any()
    return RoadTotals(
        deaths_per_year=float(np.nansum(deaths)) if exists else None,
        deaths_se=error if exists else None,
        assessed_m=float(length[known].sum()),
        reached_m=float(length[deaths > 0].sum()),
    )


def _segment_layer(roads: Roads) -> gpd.GeoDataFrame:
    """A row for each segment, with its road's attributes, in the CRS of the user's layer."""
    layer, lines = roads.layer, roads.lines
    if layer.crs is not None and roads.crs is not None and not same_crs(layer.crs, roads.crs):
        lines = gpd.GeoSeries(lines, crs=roads.crs).to_crs(layer.crs).to_numpy()
    rows = layer.iloc[roads.road].reset_index(drop=True)
    rows[layer.geometry.name] = gpd.GeoSeries(lines, crs=layer.crs)
    return rows
