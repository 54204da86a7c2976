"""What a user must know before trusting a design avalanche."""

from collections.abc import Sequence

import numpy as np

from gisrisk.avalanche.summary import DesignFlow
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import listing

BREAKING_KPA = 50.0  # a dense flow breaks a mature stand at about this pressure (unconfirmed)
_LEAST_BROKEN_M2 = 2500.0


def warn_of_flows(flows: Sequence[DesignFlow], is_drawn: bool) -> None:
    if not flows:
        text = "No open release terrain was found, so no avalanche was simulated. Draw it as `release`."
        warn("release-none", Rank.DECISIVE, text, setting="avalanche.release")
    if off := [flow.name for flow in flows if flow.left_dem]:
        warn(
            "design-leaves-dem",
            Rank.CHECK,
            f"These design avalanches run off the DEM or into its nodata: {listing(off)}. They reach farther "
            "than the maps show. Extend the DEM, or fill its gaps.",
            setting="layers.dem",
        )
    if running := [flow.name for flow in flows if flow.timed_out]:
        warn(
            "design-still-running",
            Rank.CHECK,
            f"These design avalanches still ran when their simulation ended: {listing(running)}. They reach "
            "farther than the maps show. Check their friction.",
            setting="avalanche.design",
        )
    if is_drawn and (still := [flow.name for flow in flows if flow.release_m3 and not flow.reached_m2]):
        warn(
            "design-does-not-start",
            Rank.DECISIVE,
            f"Friction holds the slabs of these release areas, so they reach nothing: {listing(still)}. "
            "Check that they lie on steep ground, and that μ is below the tangent of its slope.",
            setting="avalanche.design",
        )


def warn_of_broken_forest(conditions: Conditions, pressure: np.ndarray) -> None:
    broken_m2 = (
        np.count_nonzero(conditions.wooded & (pressure > BREAKING_KPA)) * conditions.ground.grid.cell_size**2
    )
    if broken_m2 >= _LEAST_BROKEN_M2:
        warn(
            "design-breaks-forest",
            Rank.CHECK,
            f"The design avalanches cross {broken_m2 / 1e4:.2g} ha of forest at over {BREAKING_KPA:g} kPa, "
            'which breaks trees, yet it was taken to brake them. Compare with forest = "none".',
            setting="avalanche.forest",
            amount=broken_m2,
        )
