"""How forest changes a path's avalanches, other than by the friction of single cells."""

import numpy as np

from gisrisk.avalanche.thalweg.model import Parameters

# (g, b) at the weak and the strong end of the paper's sensitivity analysis.
FOREST_BANDS = ((0.4, 0.8), (0.8, 0.2))
# A zone that released under full forest is taken to have been this open.
_LEAST_OPEN_SHARE = 0.1


def with_forest_fraction(
    parameters: np.ndarray, case: str, change: float, mu_gain: float = 0.6, xi_factor: float = 0.5
) -> np.ndarray:
    """Rows of `Parameters` after the forest fraction has risen by `change` (Eqs 16–17 of Zgheib et al. 2022).

    Case I adds g·change to the mean of μ, case II multiplies ξ by b^change, and case III does both.
    """
    changed = np.array(parameters, float)
    if case in ("I", "III"):
        changed[:, Parameters._fields.index("mu")] += mu_gain * change
    if case in ("II", "III"):
        changed[:, Parameters._fields.index("xi")] *= xi_factor**change
    return changed


def release_factor(open_share: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The factor on each zone's λ: its share without forest, against that share when λ was observed."""
    margin = np.maximum(_LEAST_OPEN_SHARE - reference, 0)
    return (open_share + margin) / (reference + margin)
