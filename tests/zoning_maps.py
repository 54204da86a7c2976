"""Made-up exceedance maps, and their zones."""

import numpy as np

from gisrisk.core.grid import Grid
from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.study.hazards import HAZARDS
from gisrisk.zoning import rule_files
from gisrisk.zoning.rules import ZONES
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.summary import summarise
from gisrisk.zoning.zones import Zoning, zone_hazard

YELLOW, BLUE, RED = map(ZONES.index, ("yellow", "blue", "red"))
HAZARD = {hazard.name: hazard for hazard in HAZARDS}


def read_rules(rules, hazard):
    return rule_files.read_rules(rules, HAZARD[hazard])


def zoned(maps, **settings):
    """`maps` holds exceedance maps by the hazard's name."""
    settings, zones = ZoningSettings(**settings), {}
    for name, exceedance in maps.items():
        rules = read_rules(getattr(settings, name), name)
        zones[HAZARD[name]] = zone_hazard(HAZARD[name], rules, settings, exceedance, Runner(1))
    return Zoning(zones, next((each.support.grid.crs for each in maps.values()), None))


def summary_of(zoning):
    return {hazard.name: summarise(zones) for hazard, zones in zoning.maps.items()}


def one_event(
    frequency, intensity, unit="kJ", cell_size=5.0, support=1000.0, origin=(640_000.3, 5_200_000.7)
):
    """In each cell, events of one intensity come with one frequency."""
    frequency, intensity, support = np.broadcast_arrays(np.atleast_2d(frequency), intensity, support)
    grid = Grid(*origin, cell_size, *frequency.shape)
    return ExceedanceMap(
        lambda level: Raster.from_array((frequency * (intensity >= level)).astype(np.float32), grid),
        Raster.from_array(np.where(np.isnan(frequency), np.nan, support), grid),
        unit,
    )


def of_ranks(ranks, **options):
    """A map whose cells have these positions in ZONES under the Swiss rockfall rules, which have no green."""
    frequency = np.array([0, np.nan, np.nan, np.nan, 0.01, 0.01, 0.01])[ranks]
    return one_event(frequency, np.array([0, 0, 0, 0, 1, 100, 1000])[ranks], **options)
