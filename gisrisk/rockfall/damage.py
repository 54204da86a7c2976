"""The damage that a block does to a building, and which curve each building has."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, counted, suggestion
from gisrisk.io.fields import column
from gisrisk.risk.curves import read_curves
from gisrisk.risk.vulnerability import Curve, Vulnerability
from gisrisk.rockfall.settings import RockfallSettings
from gisrisk.site.buildings import Buildings

_DEFAULT_CURVE = "default"


def rockfall_damage(energy_kj: ArrayLike) -> np.ndarray:
    """Agliardi et al. (2009), Eq. 8 of Farvacque et al. (2019). Its constants are in joules, not kJ.

    It gives the degree of loss, 0 to 1, of a building that is hit with energies in kJ.

    >>> gisrisk.rockfall_damage([0, 129, 2000]).round(2).tolist()
    [0.0, 0.32, 1.0]
    """
    energy_j = 1000.0 * np.asarray(energy_kj, float)
    return np.maximum(0.0, 1.0 - 1.358 * expit(-(energy_j - 129_000.0) / 120_300.0))


def road_lethality(given: float | Sequence[tuple[float, float]], energy_kj: np.ndarray) -> np.ndarray | float:
    """A curve is straight between its points on a logarithmic scale of energy, and level beyond its ends."""
    if isinstance(given, int | float):
        return given
    energies, lethalities = np.array(given, float).T
    return np.interp(np.log(np.maximum(energy_kj, energies[0])), np.log(energies), lethalities)


def choose_curves(settings: RockfallSettings, buildings: Buildings | None) -> Vulnerability:
    if buildings is None:
        return Vulnerability([], np.empty(0, int))
    own = read_curves(settings.curves, "energy_kj") if settings.curves else {}
    if settings.curve_field is None:
        if len(own) > 1:
            raise InputError(
                f"{settings.curves}: it holds several curves. Name each building's in curve_field."
            )
        return Vulnerability([*own.values(), rockfall_damage], np.zeros(len(buildings), int))
    curves: dict[str, Curve] = {_DEFAULT_CURVE: rockfall_damage, **{name.lower(): own[name] for name in own}}
    names = _curve_names(buildings, settings.curve_field)
    for feature, name in names[~names.isin(list(curves))].head(1).items():
        raise InputError(
            f"{buildings.source}: feature {feature} names the curve '{name}', which {settings.curves} lacks. "
            + suggestion(name, curves)
        )
    return Vulnerability(list(curves.values()), names.map(list(curves).index).to_numpy(int))


def _curve_names(buildings: Buildings, field: str) -> pd.Series:
    names = column(buildings.layer, field).astype("string").fillna("").str.strip().str.lower()
    if blank := int((names == "").sum()):
        warn(
            "curve-assumed",
            Rank.CHECK,
            f"{buildings.source}: the default curve was given to {counted(blank, 'building')} "
            f"with no '{field}'.",
            layer=buildings.source,
            setting="rockfall.curve_field",
        )
    return names.replace("", _DEFAULT_CURVE)
