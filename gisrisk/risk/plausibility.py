"""Checks a result against the one observation that every study has: its buildings are standing."""

import numpy as np
import pandas as pd

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import counted

# At this rate, 96 in 100 buildings would not last a century.
SHORTEST_CREDIBLE_LIFE_YEARS = 30
_SUSPECTS = {
    "rockfall": "the sources above them, and how often these release",
    "avalanche": "the release areas above them, how often these release, and the width of the corridors",
}


def check_plausibility(risk_by_hazard: pd.DataFrame, floor_area: np.ndarray) -> None:
    """A warning for each hazard that destroys buildings faster than anyone would rebuild them."""
    for hazard, risk in risk_by_hazard.items():
        doomed = risk * SHORTEST_CREDIBLE_LIFE_YEARS > floor_area
        if count := int(doomed.sum()):
            warn(
                "risk-implausible",
                Rank.ALARM,
                f"The {hazard} risk may be far too high. {100 * risk[doomed].sum() / risk.sum():.0f} % of it "
                f"falls on {counted(count, 'building')} that would be destroyed more often than once in "
                f"{SHORTEST_CREDIBLE_LIFE_YEARS} years. If buildings have stood there for longer, check "
                f"{_SUSPECTS[str(hazard)]}.",
            )
