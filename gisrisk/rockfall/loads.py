"""What reaches a barrier, or any line across the slope."""

import numpy as np
import pandas as pd

from gisrisk.core.impacts import Impacts
from gisrisk.risk.buildings import annual_sum, intensity_at_frequency

_FLOWN_OVER, _BROKEN_THROUGH, _HELD = range(3)


def barrier_loads(energies: Impacts, heights: Impacts, count: int) -> pd.DataFrame:
    """A row for each line. Shares and percentiles are of the blocks that reach it; NaN if none does."""
    frequency = annual_sum(energies, count)
    reached = np.where(frequency > 0, frequency, np.nan)
    columns = {"frequency": frequency}
    for name, outcome in (("stopped", _HELD), ("too_high", _FLOWN_OVER), ("too_strong", _BROKEN_THROUGH)):
        columns[f"{name}_share"] = annual_sum(energies, count, energies.size == outcome) / reached
    for name, impacts in (("energy_{}_kj", energies), ("height_{}_m", heights)):
        for percent in (50, 95, 99):
            values = intensity_at_frequency(impacts, frequency * (1 - percent / 100))
            columns[name.format(percent)] = np.where(frequency > 0, values, np.nan)
    return pd.DataFrame(columns)
