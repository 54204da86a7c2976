"""Fragility of walls under avalanche pressure: our own curves, by the method of Favier et al. (2014)."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gisrisk.core.constants import constant_table
from gisrisk.errors import InputError, suggestion

LIMIT_STATES = ("ELS", "ULS", "ALS", "collapse")
MASONRY_DAMAGE_PER_KPA = 0.0297  # Barbolini et al. (2004), unconfirmed
_SAFETY_FACTORS = {"ULS": (1.5, 1.15), "ALS": (1.2, 1.0), "collapse": (1.0, 1.0)}  # of concrete and of steel


class Wall(NamedTuple):
    """A reinforced-concrete wall, twice as wide as high. The defaults are unconfirmed."""

    height_m: float = 4.0
    thickness_m: float = 0.2
    steel_share: float = 0.004
    concrete_mpa: float = 30.0
    tension_mpa: float = 2.0
    steel_mpa: float = 500.0
    effective_depth_share: float = 0.8
    scatter: float = 0.05  # coefficient of variation of each of the first six


@dataclass(frozen=True)
class FragilityCurve:
    """The probability that a pressure in kPa passes a lognormal capacity."""

    median_kpa: float
    log_sd: float

    def __call__(self, pressure_kpa: np.ndarray) -> np.ndarray:
        return ndtr(np.log(np.maximum(pressure_kpa, 1e-30) / self.median_kpa) / self.log_sd)


def masonry_damage(pressure_kpa: np.ndarray, per_kpa: float = MASONRY_DAMAGE_PER_KPA) -> np.ndarray:
    return np.minimum(1.0, per_kpa * np.asarray(pressure_kpa))


@cache
def wall_types() -> dict[str, tuple[float, float]]:
    """The elastic coefficient β and the yield-line coefficient k of each type."""
    table = constant_table("gisrisk.avalanche", "walls.csv")
    return {name: (row["beta"], row["k"]) for name, row in table.iterrows()}


def resisting_moment(wall: Wall, limit_state: str) -> float:
    """In kN·m for each metre of wall: that of cracking for ELS, and that of the yielding steel otherwise."""
    if limit_state == "ELS":
        return 1000 * wall.tension_mpa * wall.thickness_m**2 / 6
    on_concrete, on_steel = _SAFETY_FACTORS[limit_state]
    tension = wall.steel_share * wall.thickness_m * wall.steel_mpa / on_steel
    lever = wall.effective_depth_share * wall.thickness_m - tension / (2 * wall.concrete_mpa / on_concrete)
    if lever < wall.effective_depth_share * wall.thickness_m / 2:
        raise InputError("The wall's concrete would crush before its steel yields. Lower its steel_share.")
    return 1000 * tension * lever


def capacity_kpa(wall: Wall, wall_type: str, limit_state: str) -> float:
    """The uniform pressure at which the nominal wall reaches the limit state."""
    for name, known in ((wall_type, wall_types()), (limit_state, LIMIT_STATES)):
        if name not in known:
            raise InputError(f"'{name}' is no wall type or limit state. {suggestion(name, known)}")
    beta, k = wall_types()[wall_type]
    return (
        resisting_moment(wall, limit_state)
        / wall.height_m**2
        * (k if limit_state == "collapse" else 1 / beta)
    )


def fragility_curve(
    wall_type: str, limit_state: str = "collapse", wall: Wall | None = None
) -> FragilityCurve:
    """The capacity is nearly a product of powers of the wall's values, so its law is nearly lognormal."""
    wall = wall or Wall()
    median, nudge = capacity_kpa(wall, wall_type, limit_state), 1e-4
    nudged = (wall._replace(**{name: getattr(wall, name) * (1 + nudge)}) for name in Wall._fields[:6])
    powers = [np.log(capacity_kpa(each, wall_type, limit_state) / median) / nudge for each in nudged]
    return FragilityCurve(float(median), float(wall.scatter * np.linalg.norm(powers)))
