"""Made-up exceedance maps."""

import numpy as np

from gisrisk.core.grid import Grid
from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.raster import Raster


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
    frequency = np.array([0, np.nan, np.nan, 0.01, 0.01, 0.01])[ranks]
    return one_event(frequency, np.array([0, 0, 0, 1, 100, 1000])[ranks], **options)
