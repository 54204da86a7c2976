"""The multi-criteria risk class (McRA) of buildings and roads, as Dalmasso et al. (2025) give it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from gisrisk.errors import InputError

CLASS_NAMES = ("low", "medium-low", "medium", "medium-high", "high")
WEIGHTS = (0.4, 0.2, 0.4)  # of H, V and E
_SLIVER = 1e-4  # a smaller share of an element is the noise of an overlay


@dataclass(frozen=True)
class Rules:
    """The content of a rule table. Names are in lower case."""

    weights: tuple[float, float, float]
    shift: Mapping[str, float]
    vulnerability: Mapping[str, float]
    exposure: Mapping[str, float]
    zones: Mapping[str, Mapping[str, float]]  # H, by zoning and zone


@dataclass(frozen=True)
class Zones:
    polygons: np.ndarray
    hazard: np.ndarray  # its name
    h_class: np.ndarray  # 1 to 5; 0 where there is no hazard; NaN where it was not assessed
    defended: np.ndarray
    exhaustive: bool  # the map shows its safe ground too, so what it does not cover was not assessed


@dataclass(frozen=True)
class Elements:
    geometries: np.ndarray
    is_road: bool
    vulnerability: np.ndarray  # the primary classes
    exposure: np.ndarray
    defended: np.ndarray
    strategic: np.ndarray
    no_detour: np.ndarray
    covered: np.ndarray  # tunnels and galleries


def risk_class(
    hazard: ArrayLike,
    vulnerability: ArrayLike,
    exposure: ArrayLike,
    weights: tuple[float, float, float] = WEIGHTS,
) -> np.ndarray:
    """The class, 1 to 5, from those of H, V and E. Eq. 3 prints a product; only the sum gives Figure 11."""
    for name, classes in {"hazard": hazard, "vulnerability": vulnerability, "exposure": exposure}.items():
        for wrong in np.setdiff1d(classes, range(1, 6))[:1]:
            raise InputError(f"The {name} class is {wrong:g}. Give a whole number from 1 to 5.")
    # A half goes up, to the safe side.
    return np.floor(_score(hazard, vulnerability, exposure, weights) + 0.5).astype(int)


def _score(h: ArrayLike, v: ArrayLike, e: ArrayLike, weights: tuple[float, float, float]) -> np.ndarray:
    return np.round(weights[0] * np.asarray(h) + weights[1] * np.asarray(v) + weights[2] * np.asarray(e), 9)


def classify(elements: Elements, zones: Zones, rules: Rules) -> pd.DataFrame:
    """A row for each element, for the hazard that gives it the highest class. Classes are NULL if none does.

    `status` is classed, partial (some of its ground or of the hazards was not assessed, so the class is a
    lower bound), outside, not_assessed or tunnel.
    """
    count, shift = len(elements.geometries), rules.shift
    exposure = np.clip(elements.exposure + shift["strategic"] * elements.strategic, 1, 5)
    best = pd.DataFrame(np.nan, range(count), ["h_class", "v_class", "e_class", "score", "in_zone"])
    hazard_name = np.full(count, None, object)
    unknown = shapely.is_missing(elements.geometries)
    for name in dict.fromkeys(zones.hazard):
        hazard, share, unassessed = _overlay(elements, zones, name, shift["defended"])
        weakened = elements.no_detour if elements.is_road else share > 1 - _SLIVER
        weakness = shift["no_detour" if elements.is_road else "wholly_exposed"]
        vulnerability = np.clip(elements.vulnerability + weakness * weakened, 1, 5)
        score = _score(hazard, vulnerability, exposure, rules.weights)
        higher = (hazard > 0) & ~elements.covered & ~(best["score"].to_numpy() >= score)
        best.loc[higher] = np.column_stack([hazard, vulnerability, exposure, score, share])[higher]
        hazard_name[higher] = name or None
        unknown |= unassessed
    classed = best["score"].notna().to_numpy()
    best["risk_class"] = np.nan
    h, v, e = best.to_numpy()[classed, :3].T
    best.loc[classed, "risk_class"] = risk_class(h, v, e, rules.weights)
    fields = best[["h_class", "v_class", "e_class", "risk_class"]].astype("Int32")
    return fields.assign(
        class_name=[_class_name(*pair) for pair in zip(fields["risk_class"], unknown, strict=True)],
        score=best["score"],
        hazard=hazard_name,
        in_zone=best["in_zone"],
        status=np.select(
            [elements.covered, classed & unknown, classed, unknown],
            ["tunnel", "partial", "classed", "not_assessed"],
            "outside",
        ),
    )


def _class_name(number: int, lower_bound: bool) -> str | None:
    if pd.isna(number):
        return None
    return CLASS_NAMES[number - 1] + (" or higher" if lower_bound and number < 5 else "")


def _overlay(
    elements: Elements, zones: Zones, hazard: str, relief: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each element: its highest H or 0, its share in hazard zones, and if any of it is unassessed."""
    chosen = np.flatnonzero(zones.hazard == hazard)
    parts, owner = shapely.get_parts(zones.polygons[chosen], return_index=True)
    geometries, count = elements.geometries, len(elements.geometries)
    shapely.prepare(parts)
    part, element = shapely.STRtree(geometries).query(parts, "intersects")
    # Most elements lie deep inside one zone, which may have a million vertices.
    pieces, cut = geometries[element], ~shapely.contains_properly(parts[part], geometries[element])
    pieces[cut] = shapely.intersection(pieces[cut], parts[part[cut]])
    dimension = shapely.get_dimensions(geometries)
    sizes = _size(pieces, dimension[element])
    whole = np.maximum(_size(geometries, dimension), 1e-12)
    zone = chosen[owner[part]]
    h_class = zones.h_class[zone]

    def share(pairs: np.ndarray) -> np.ndarray:
        total = np.bincount(element[pairs], sizes[pairs], count).astype(float)
        rows = np.flatnonzero(pairs)[np.argsort(element[pairs], kind="stable")]
        for group in np.split(rows, np.flatnonzero(np.diff(element[rows])) + 1):
            if len(group) > 1:  # zones may overlap
                total[element[group[0]]] = _size(
                    shapely.union_all(pieces[group]), dimension[element[group[0]]]
                )
        return np.minimum(total / whole, 1.0)

    # Merely touching a zone does not count, but a centimetre of a long road does.
    real = sizes > np.minimum(_SLIVER * whole[element], 0.01)
    inside = real & (h_class > 0)
    eased = np.clip(h_class + relief * (zones.defended[zone] | elements.defended[element]), 1, 5)
    highest = np.zeros(count)
    np.maximum.at(highest, element[inside], eased[inside])
    unassessed = np.bincount(element[real & np.isnan(h_class)], minlength=count) > 0
    if zones.exhaustive:
        unassessed |= share(~np.isnan(h_class)) < 1 - _SLIVER
    return highest, share(inside), unassessed


def _size(geometries: np.ndarray, dimension: np.ndarray) -> np.ndarray:
    """Area, length or number of points, by the dimension of the element that each is a piece of."""
    measures = [shapely.area(geometries), shapely.length(geometries)]
    return np.select([dimension == 2, dimension == 1], measures, shapely.get_num_coordinates(geometries))
