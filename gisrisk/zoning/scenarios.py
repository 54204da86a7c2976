"""The scenario method: a design event for each return period, and the zones that their intensities give."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import geopandas as gpd
import numpy as np
import shapely

from gisrisk.core.grid import Window
from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.outcome import FAINTEST, DesignEvents
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.drawing.outlines import polygons_of
from gisrisk.hazard import Hazard
from gisrisk.zoning.rules import COLOURS, LOWEST_COLOUR, RESIDUAL, ZONES, Criterion, RuleSet, Zone
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.zone_map import ZoneMap, draw_zones

MAPPED_YEARS = (30, 100, 300)  # the scenarios whose intensity maps are delivered
EXTREME_YEARS = 1000  # stands for "any" event, so that its line settles, and bounds the residual hazard
INTENSITY_CLASSES = ("low", "medium", "high")
_CLASS_ZONES = ("yellow", "blue", "red")  # three rising ranks, to draw the classes as zones are drawn
_AMPLE_SUPPORT = 1e9  # a scenario is one event by definition, so no line of it is weak
_LADDER_STEPS = 24


def scenario_rules(rules: RuleSet) -> RuleSet:
    """With a period in place of "any", and residual hazard below the colours."""

    def settled(zone: Zone) -> Zone:
        criteria = (
            each._replace(return_period_years=EXTREME_YEARS) if np.isinf(each.return_period_years) else each
            for each in zone.criteria
        )
        return replace(zone, criteria=tuple(criteria))

    zones = tuple(map(settled, rules.zones))
    rarest = max(EXTREME_YEARS, *(each.return_period_years for zone in zones for each in zone.criteria))
    residual = Zone(ZONES[RESIDUAL], (Criterion(0.0, rarest),), None, COLOURS[ZONES[RESIDUAL]])
    return replace(rules, zones=(*zones, residual))


def scenario_years(rules: RuleSet) -> tuple[float, ...]:
    named = {criterion.return_period_years for zone in rules.zones for criterion in zone.criteria}
    return tuple(sorted({*MAPPED_YEARS, *named}))


def exceedance_of(intensity: Mapping[float, Raster], unit: str, model_cell_m: float = 0.0) -> ExceedanceMap:
    """An intensity has the frequency of the most frequent scenario that brings it."""
    any_map = next(iter(intensity.values()))

    @cache
    def frequency(level: float) -> Raster:
        def read(window: Window) -> np.ndarray:
            found = np.zeros(window.shape, np.float32)
            for years, raster in intensity.items():
                values = raster.read(window)
                brings_it = (values > 0) & (values >= level)
                found = np.maximum(found, np.where(np.isnan(values), np.nan, brings_it / years))
            return found.astype(np.float32)

        return Raster(any_map.grid, read, "1/year")

    support = Raster(any_map.grid, lambda window: 0 * frequency(0.0).read(window) + _AMPLE_SUPPORT)
    return ExceedanceMap(frequency, support, unit, model_cell_m=model_cell_m)


def events_of(
    exceedance: ExceedanceMap, years: tuple[float, ...], hazard: Hazard, rules: RuleSet
) -> DesignEvents:
    """For a model with no design events of its own: the intensity that comes once in each period."""
    ladder = np.geomspace(hazard.intensity.greatest / 1e4, hazard.intensity.greatest, _LADDER_STEPS)
    levels = sorted({*rules.levels, *hazard.intensity.class_limits, *ladder.tolist()})

    def once_in(period: float) -> Raster:
        is_met = Criterion(0.0, period).met
        exact = exceedance.intensity(1 / period) if exceedance.intensity else None

        def read(window: Window) -> np.ndarray:
            reach = exceedance.frequency(0.0).read(window)
            if exact:
                values = exact.read(window)
            else:
                values = np.max(
                    [level * is_met(exceedance.frequency(level).read(window)) for level in levels], axis=0
                )
            reached = np.where(is_met(reach), np.fmax(values, FAINTEST), 0.0)
            return np.where(np.isnan(reach), np.nan, reached).astype(np.float32)

        return Raster(exceedance.support.grid, read, exceedance.unit).cached()

    return DesignEvents({period: once_in(period) for period in years}, model_cell_m=exceedance.model_cell_m)


def no_milder_than(events: DesignEvents, exceedance: ExceedanceMap) -> DesignEvents:
    """Ground that the risk's own events reach once in a period must not lie outside that period's map."""
    if (met := exceedance.intensity) is None:
        return events
    raised = {years: raster.raised_to(met(1 / years)) for years, raster in events.intensity.items()}
    return replace(events, intensity=raised)


def classed_intensities(
    hazard: Hazard,
    events: DesignEvents,
    settings: ZoningSettings,
    perimeter: shapely.Geometry | None,
    runner: Runner,
) -> gpd.GeoDataFrame:
    """The mapped scenarios as polygons of low, medium and high intensity. They are cleaned as zones are."""
    unit, limits = hazard.intensity.unit, (0.0, *hazard.intensity.class_limits, np.nan)
    periods, rows = MAPPED_YEARS if hazard.intensity.class_limits else (), []

    def classed(years: int) -> ZoneMap:
        rising = [
            Zone(name, (Criterion(low, years),), None, "")
            for name, low in zip(_CLASS_ZONES, limits, strict=False)
        ]
        rules = RuleSet("", hazard.name, unit, tuple(reversed(rising)))
        scenario = exceedance_of({years: events.intensity[years]}, unit, events.model_cell_m)
        quiet = replace(runner, progress=None)
        return draw_zones(rules, scenario, settings.smallest_patch_m2, settings.smoothing_m, 0, quiet)

    maps = runner.local().map("Intensity classes", classed, periods, len(periods))
    for years, drawn in zip(periods, maps, strict=True):
        for polygon, rank in zip(drawn.polygons, drawn.ranks, strict=True):
            if rank >= LOWEST_COLOUR:
                place = _CLASS_ZONES.index(ZONES[rank])
                described = (hazard.name, years, INTENSITY_CLASSES[place], *limits[place : place + 2], unit)
                rows += [(*described, part) for part in _inside(polygon, perimeter)]
    columns = ["hazard", "scenario", "class", "at_least", "below", "unit", "geometry"]
    return gpd.GeoDataFrame(rows, columns=columns, crs=events.intensity[MAPPED_YEARS[0]].grid.crs)


def _inside(polygon: shapely.Polygon, perimeter: shapely.Geometry | None) -> np.ndarray:
    return polygons_of(polygon if perimeter is None else polygon.intersection(perimeter))
