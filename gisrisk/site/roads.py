"""Turns a layer of roads into segments with their traffic."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, counted
from gisrisk.io.fields import source_of, warn_of_idle
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.road_fields import class_traffic, covered_roads, road_speeds, road_traffic, usual_traffic
from gisrisk.site.road_segments import RoadSegments, cut_roads
from gisrisk.site.road_settings import RoadSettings

MAX_SEGMENTS = 1_000_000
_BORROWED_TRAFFIC = 1000.0
_BY_CLASS = "It assumes a usual traffic for each class of road."


@dataclass(frozen=True)
class Roads(RoadSegments):
    """The segments, with the traffic on each, and the user's layer as it came."""

    layer: gpd.GeoDataFrame
    crs: CRS | None  # of the segments
    daily_traffic: np.ndarray  # vehicles a day
    winter_traffic: np.ndarray
    speed_kmh: np.ndarray
    settings: RoadSettings
    caveat: str | None


def load_roads(spec: str, settings: RoadSettings, grid: Grid, assumed_crs: CRS | None = None) -> Roads:
    layer = read_layer(spec, assumed_crs)
    lines = place_on(layer, grid, "line")
    _check_length(spec, lines, settings)
    daily, caveat = _daily_traffic(layer, settings)
    winter = road_traffic(layer, settings.winter_traffic_field)
    winter = _filled(winter, daily if settings.winter_traffic is None else settings.winter_traffic)
    speed = _speeds(layer, settings)
    segments = cut_roads(lines, covered_roads(layer, settings.tunnel_field), settings.segment_m)
    return Roads(
        **vars(segments),
        layer=layer,
        crs=grid.crs,
        daily_traffic=daily[segments.road],
        winter_traffic=winter[segments.road],
        speed_kmh=speed[segments.road],
        settings=settings,
        caveat=caveat,
    )


def _check_length(spec: str, lines: np.ndarray, settings: RoadSettings) -> None:
    length = np.nansum(shapely.length(lines))
    if length / settings.segment_m > MAX_SEGMENTS:
        raise InputError(
            f"{spec}: its {length / 1000:,.0f} km make more than {MAX_SEGMENTS:,} segments. "
            "Clip it to the study area, or raise segment_m under [roads]."
        )


def _daily_traffic(layer: gpd.GeoDataFrame, settings: RoadSettings) -> tuple[np.ndarray, str | None]:
    """Of each road, and a caveat if any of it is our guess."""
    if settings.daily_traffic_field is None and settings.winter_traffic_field is None:
        cure = "If it holds the vehicles a day, name it as daily_traffic_field under [roads]."
        warn_of_idle(layer, ["traffic"], cure, "roads.daily_traffic_field")
    counted_there = road_traffic(layer, settings.daily_traffic_field)
    daily = _filled(counted_there, class_traffic(layer, settings.class_field, settings.traffic_by_class))
    usual = class_traffic(layer, settings.class_field, usual_traffic())
    caveat = _BY_CLASS if (np.isnan(counted_there) & (daily == usual) & (daily > 0)).any() else None
    if settings.daily_traffic is not None:
        return _filled(daily, settings.daily_traffic), caveat
    unknown = np.isnan(daily)
    if not unknown.any():
        return daily, caveat
    warn(
        "traffic-assumed",
        Rank.CHECK,
        f"{unknown.sum():,} of {len(layer):,} roads have no daily traffic, and {_BORROWED_TRAFFIC:.0f} "
        "vehicles a day were assumed. Deaths are in proportion to it: set traffic_by_class, daily_traffic or "
        "daily_traffic_field under [roads].",
        layer=source_of(layer),
        setting="roads.daily_traffic",
    )
    which = "every line" if unknown.all() else "some lines"
    caveat = f"It assumes {_BORROWED_TRAFFIC:.0f} vehicles a day on {which}, tracks and paths included."
    return _filled(daily, _BORROWED_TRAFFIC), caveat


def _speeds(layer: gpd.GeoDataFrame, settings: RoadSettings) -> np.ndarray:
    speed = road_speeds(layer, settings.speed_field)
    if settings.speed_field and (unknown := int(np.isnan(speed).sum())):
        warn(
            "speed-assumed",
            Rank.NOTE,
            f"{settings.speed_kmh:g} km/h was assumed on {counted(unknown, 'road')} with no speed.",
            layer=source_of(layer),
            setting="roads.speed_field",
        )
    return _filled(speed, settings.speed_kmh)


def _filled(values: np.ndarray, fallback: np.ndarray | float) -> np.ndarray:
    return np.where(np.isnan(values), fallback, values)
