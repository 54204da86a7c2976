"""Checks a result against the one observation that every study has: its buildings are standing."""

import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import counted
from gisrisk.hazard import Hazard

# At this rate, 96 in 100 buildings would not last a century.
SHORTEST_CREDIBLE_LIFE_YEARS = 30


def check_plausibility(hazard: Hazard, risk: np.ndarray, floor_area: np.ndarray) -> None:
    """Warn if the hazard destroys buildings faster than anyone would rebuild them."""
    doomed = risk * SHORTEST_CREDIBLE_LIFE_YEARS > floor_area
    if count := int(doomed.sum()):
        share = risk[doomed].sum() / np.nansum(risk)
        warn(
            "risk-implausible",
            Rank.ALARM,
            f"The {hazard.name} risk may be far too high. {100 * share:.0f} % of it falls on "
            f"{counted(count, 'building')} that would be destroyed more often than once in "
            f"{SHORTEST_CREDIBLE_LIFE_YEARS} years. If buildings have stood there for longer, check "
            f"{hazard.suspects}.",
            setting=hazard.name,
        )
