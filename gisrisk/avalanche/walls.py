"""Which curve each building has, and what other walls would do."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gisrisk.avalanche.fragility import (
    LIMIT_STATES,
    FragilityCurve,
    Wall,
    fragility_curve,
    masonry_damage,
    wall_types,
)
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.core.impacts import Impacts
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, counted, suggestion
from gisrisk.io.fields import column
from gisrisk.risk.curves import read_curves
from gisrisk.risk.vulnerability import Curve
from gisrisk.site.buildings import Buildings
from gisrisk.site.cover.legend import code_key

# Lethality indoors rises in a line between these pressures (Barbolini et al. 2004, unconfirmed).
_HARMLESS_KPA, _MASONRY_KPA, _MOST_LETHAL = 5.0, 34.0, 0.27


@dataclass(frozen=True)
class Walls:
    names: list[str]
    curves: dict[str, list[Curve]]  # for each limit state, one for each name
    choice: np.ndarray  # each building's place in `names`
    is_named: np.ndarray  # False for a building that only has the default wall

    def damage(
        self, element: np.ndarray, pressure: np.ndarray, state: str = "collapse", at_least: str | None = None
    ) -> np.ndarray:
        """Of each hit. With `at_least`, a building fares no worse than one of that type."""
        damage, chosen = np.zeros(len(element)), self.choice[element]
        for number in np.unique(chosen):
            damage[chosen == number] = self.curves[state][number](pressure[chosen == number])
        if at_least is None:
            return damage
        return np.minimum(damage, self.curves[state][_place(self.names, at_least, "wall_type is")](pressure))

    def lethality(self, element: np.ndarray, pressure: np.ndarray, at_least: str | None = None) -> np.ndarray:
        """Indoors. The curve is for masonry, and is stretched to a named wall's collapse pressure."""
        collapse_kpa = np.array(
            [
                each.median_kpa if isinstance(each, FragilityCurve) else _MASONRY_KPA
                for each in self.curves["collapse"]
            ]
        )
        strength = np.where(self.is_named, collapse_kpa[self.choice], _MASONRY_KPA)[element]
        if at_least is not None:
            strength = np.maximum(strength, collapse_kpa[_place(self.names, at_least, "wall_type is")])
        return np.interp(
            pressure * _MASONRY_KPA / strength, (_HARMLESS_KPA, _MASONRY_KPA), (0.0, _MOST_LETHAL)
        )

    def risk_by_type(self, impacts: Impacts, floor_area: np.ndarray) -> pd.DataFrame:
        """The floor area that would pass each limit state a year, if every building had each type of wall."""
        pressure, member = np.unique(impacts.intensity.astype(np.float32), return_inverse=True)
        exposure = np.bincount(member, impacts.frequency * floor_area[impacts.element])
        rows = [
            (name, state, float(np.sum(exposure * self.curves[state][number](pressure))))
            for number, name in enumerate(wall_types())
            for state in LIMIT_STATES
        ]
        return pd.DataFrame(rows, columns=["wall_type", "limit_state", "risk_m2_per_year"])


def choose_walls(settings: AvalancheSettings, buildings: Buildings | None) -> Walls:
    own = read_curves(settings.curves, "pressure_kpa") if settings.curves else {}
    names = _names(settings, own)
    choice = np.full(len(buildings or ()), _place(names, settings.wall_type, "[avalanche] wall_type is"))
    is_named = np.full(len(choice), settings.wall_type != AvalancheSettings.model_fields["wall_type"].default)
    if buildings is not None and settings.wall_field:
        labelled = _labelled(buildings, settings.wall_field, names, settings.wall_type)
        choice, is_named = np.where(labelled >= 0, labelled, choice), is_named | (labelled >= 0)
    if own and buildings is not None and not (choice > len(wall_types())).any():
        text = (
            f"{settings.curves}: no building uses these curves. Name one in wall_type, or in the wall_field."
        )
        warn("curves-unused", Rank.CHECK, text, layer=settings.curves)
    return Walls(names, _curves(settings, own.values()), choice, is_named)


def _names(settings: AvalancheSettings, own: Iterable[str]) -> list[str]:
    names = [*wall_types(), "masonry"]
    for name in own:
        if name.casefold() in map(str.casefold, names):
            raise InputError(f"{settings.curves}: the name '{name}' is taken by another curve. Rename it.")
        names.append(name)
    return names


def _curves(settings: AvalancheSettings, own: Iterable[Curve]) -> dict[str, list[Curve]]:
    wall = Wall(**{name: getattr(settings.wall, name) for name in Wall._fields})
    others: list[Curve] = [partial(masonry_damage, per_kpa=settings.wall.masonry_damage_per_kpa), *own]
    return {
        state: [*(fragility_curve(name, state, wall) for name in wall_types()), *others]
        for state in LIMIT_STATES
    }


def _labelled(buildings: Buildings, field: str, names: list[str], default: str) -> np.ndarray:
    """The place in `names` that each building's field gives; -1 where it is blank."""
    values = column(buildings.layer, field)
    labels = np.array([value.strip() if isinstance(value, str) else code_key(value) for value in values])
    places = np.full(len(labels), -1)
    for label in np.unique(labels[labels != ""]):
        feature = buildings.layer.index[np.argmax(labels == label)]
        places[labels == label] = _place(
            names, str(label), f"{buildings.source}: feature {feature} has the wall"
        )
    if blank := int(np.sum(places < 0)):
        text = f"The wall '{default}' was given to {counted(blank, 'building')} with no '{field}'."
        warn("walls-assumed", Rank.CHECK, text, layer=buildings.source, setting="avalanche.wall_field")
    return places


def check_wall_type(name: str | None) -> None:
    """Of an option, which can name only the built-in types."""
    if name and name.upper() not in wall_types():
        raise InputError(f"'{name}' is not a wall type. {suggestion(name, wall_types())}")


def _place(names: list[str], name: str, subject: str) -> int:
    folded = [each.casefold() for each in names]
    if name.casefold() not in folded:
        raise InputError(f"{subject} '{name}', which is no wall type or curve. {suggestion(name, names)}")
    return folded.index(name.casefold())
