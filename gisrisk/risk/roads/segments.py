"""Roads in a study: their segments, and the risk of death on each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.impacts import standard_error
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import HazardOutcome
from gisrisk.errors import InputError
from gisrisk.io.sources import same_crs
from gisrisk.io.vectors import place_on, read_layer, with_fields
from gisrisk.risk.buildings import annual_sum, annual_sum_by_batch
from gisrisk.risk.roads.crossings import covered_roads, road_speeds, road_traffic
from gisrisk.risk.roads.traffic import risk_of_a_daily_pass
from gisrisk.site.road_segments import RoadSegments, cut_roads
from gisrisk.site.road_settings import RoadSettings

MAX_SEGMENTS = 1_000_000
_BORROWED_TRAFFIC = 1000.0
_PREFIX = {"rockfall": "rf", "avalanche": "av"}


@dataclass(frozen=True)
class Roads:
    """The user's layer as it came, its segments, and the traffic on each of its rows."""

    layer: gpd.GeoDataFrame
    segments: RoadSegments
    crs: CRS | None  # of the segments
    daily_traffic: np.ndarray
    winter_traffic: np.ndarray
    speed_kmh: np.ndarray
    settings: RoadSettings
    caveat: str | None


@dataclass(frozen=True)
class _Toll:
    """What one hazard does a year on each segment; NaN where it was not assessed."""

    frequency: np.ndarray
    deaths: np.ndarray
    individual: np.ndarray
    standard_error: float  # of the total of the deaths


def load_roads(spec: str, settings: RoadSettings, grid: Grid, assumed_crs: CRS | None = None) -> Roads:
    layer = read_layer(spec, assumed_crs)
    lines = place_on(layer, grid, "line")
    length = np.nansum(shapely.length(lines))
    if length / settings.segment_m > MAX_SEGMENTS:
        raise InputError(
            f"{spec}: its {length / 1000:,.0f} km make more than {MAX_SEGMENTS:,} segments. "
            "Clip it to the study area, or raise segment_m under [roads]."
        )
    daily = road_traffic(layer, settings.daily_traffic_field)
    winter = road_traffic(layer, settings.winter_traffic_field)
    speed = road_speeds(layer, settings.speed_field)
    caveat = None
    if settings.daily_traffic is None and np.isnan(daily).any():
        which = "every line" if np.isnan(daily).all() else "some lines"
        caveat = f"It assumes {_BORROWED_TRAFFIC:.0f} vehicles a day on {which}, tracks and paths included."
        warn(
            "traffic-assumed",
            Rank.CHECK,
            f"{np.isnan(daily).sum():,} of {len(layer):,} roads have no daily traffic, and "
            f"{_BORROWED_TRAFFIC:.0f} vehicles a day were assumed. Deaths are in proportion to it: set "
            "daily_traffic or daily_traffic_field under [roads].",
            layer=spec,
            setting="roads.daily_traffic",
        )
    if settings.speed_field and np.isnan(speed).any():
        warn(
            "speed-assumed",
            Rank.NOTE,
            f"{np.isnan(speed).sum():,} roads have no speed, and {settings.speed_kmh:g} km/h was assumed.",
            layer=spec,
            setting="roads.speed_field",
        )
    daily = _filled(daily, _BORROWED_TRAFFIC if settings.daily_traffic is None else settings.daily_traffic)
    return Roads(
        layer,
        cut_roads(lines, covered_roads(layer, settings.tunnel_field), settings.segment_m),
        grid.crs,
        daily,
        _filled(winter, daily if settings.winter_traffic is None else settings.winter_traffic),
        _filled(speed, settings.speed_kmh),
        settings,
        caveat,
    )


def _filled(values: np.ndarray, fallback: np.ndarray | float) -> np.ndarray:
    return np.where(np.isnan(values), fallback, values)


def assess_roads(
    roads: Roads, outcomes: Mapping[str, HazardOutcome]
) -> tuple[gpd.GeoDataFrame, dict[str, Any]]:
    """The `roads` layer and its totals. A sum adds the terms that exist, and is NULL if none does."""
    segments = roads.segments
    length = shapely.length(segments.lines)
    tolls = {hazard: _toll(roads, hazard, outcome) for hazard, outcome in outcomes.items()}
    fields = pd.DataFrame({"road_fid": roads.layer.index[segments.road], "length_m": length})
    fields["exposed"] = segments.exposed
    for hazard, toll in tolls.items():
        fields[f"{_PREFIX[hazard]}_freq"] = toll.frequency
        fields[f"{_PREFIX[hazard]}_deaths"] = toll.deaths
    deaths = pd.DataFrame({hazard: toll.deaths for hazard, toll in tolls.items()}, fields.index)
    individual = pd.DataFrame({hazard: toll.individual for hazard, toll in tolls.items()}, fields.index)
    fields["deaths"] = deaths.sum(axis=1, min_count=1).astype(float)
    fields["deaths_km"] = 1000 * fields["deaths"] / length
    fields["ind_risk"] = individual.sum(axis=1, min_count=1).astype(float)
    fields["assessed"] = [",".join(deaths.columns[known]) or None for known in deaths.notna().to_numpy(bool)]

    def totals(deaths: np.ndarray, error: float) -> dict[str, float | None]:
        """Tunnels alone do not make a total of 0."""
        known = ~np.isnan(deaths) & segments.exposed
        exists = known.any() or not np.isnan(deaths).any()
        return {
            "deaths_per_year": float(np.nansum(deaths)) if exists else None,
            "deaths_se": error if exists else None,
            "assessed_m": float(length[known].sum()),
            "reached_m": float(length[deaths > 0].sum()),
        }

    summary = {
        **totals(fields["deaths"].to_numpy(), math.hypot(*(toll.standard_error for toll in tolls.values()))),
        "caveat": roads.caveat,
        "length_m": float(length.sum()),
        "tunnel_m": float(length[~segments.exposed].sum()),
        **{hazard: totals(toll.deaths, toll.standard_error) for hazard, toll in tolls.items()},
    }
    return with_fields(_segment_layer(roads), fields), summary


def _toll(roads: Roads, hazard: str, outcome: HazardOutcome) -> _Toll:
    segments, settings = roads.segments, roads.settings
    if outcome.exceedance is None:
        warn(
            "roads-not-assessed",
            Rank.CHECK,
            f"The {hazard} events have no frequency, so the roads' risk from them was not assessed.",
        )
        unknown = np.full(len(segments), np.nan)
        return _Toll(unknown, unknown, unknown, 0.0)
    counted = segments.exposed & outcome.roads_assessed
    impacts = outcome.road_impacts.select(counted[outcome.road_impacts.element])
    if hazard == "rockfall":
        sizes, size_of = np.unique(impacts.size, return_inverse=True)
        diameter = np.array(
            [outcome.summary["classes"][size]["diameter_m"] for size in sizes.tolist()], float
        )
        swept_m = settings.vehicle_length_m + diameter[size_of]
        traffic, lethality = roads.daily_traffic, settings.rockfall_lethality
    else:
        swept_m = shapely.length(segments.lines)[impacts.element]
        traffic, lethality = roads.winter_traffic, settings.avalanche_lethality
    speed = roads.speed_kmh[segments.road]
    per_pass = risk_of_a_daily_pass(swept_m, speed[impacts.element], lethality)
    deaths = per_pass * settings.occupants * traffic[segments.road][impacts.element]
    # One event hits many segments, so the error is that of the sum and not a sum of errors.
    by_batch = annual_sum_by_batch(impacts, len(segments), deaths).sum(axis=0)

    def each_segment(effect: np.ndarray | float) -> np.ndarray:
        return np.where(counted | ~segments.exposed, annual_sum(impacts, len(segments), effect), np.nan)

    return _Toll(
        each_segment(1.0),
        each_segment(deaths),
        each_segment(settings.passes_per_day * per_pass),
        float(standard_error(by_batch)),
    )


def _segment_layer(roads: Roads) -> gpd.GeoDataFrame:
    """A row for each segment, with its road's attributes, in the CRS of the user's layer."""
    layer, lines = roads.layer, roads.segments.lines
    if layer.crs is not None and roads.crs is not None and not same_crs(layer.crs, roads.crs):
        lines = gpd.GeoSeries(lines, crs=roads.crs).to_crs(layer.crs).to_numpy()
    rows = layer.iloc[roads.segments.road].reset_index(drop=True)
    rows[layer.geometry.name] = gpd.GeoSeries(lines, crs=layer.crs)
    return rows
