"""What a layer of roads says of tunnels, traffic and speed."""

import re
from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from gisrisk.core.constants import constant_table
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing
from gisrisk.io.columns.names import find_names
from gisrisk.io.columns.numbers import Empty
from gisrisk.io.fields import column, fields_like, numbers, optional_column, source_of
from gisrisk.io.overlays import NO, YES, words

_CLASS_FIELDS = ("highway", "fclass", "class", "subclass", "type", "road_class")
_TUNNEL_FIELDS = ("tunnel", "brunnel", "gallery", "covered")
# These count levels above the ground: -1 is a tunnel, and 1 a bridge.
_LEVEL_FIELDS = ("pos_sol", "position_par_rapport_au_sol", "layer", "level", "niveau", "stufe", "livello")
_OF_BRIDGES_TOO = re.compile("bridge|brunnel|br(ü|ue?)cke|pont", re.IGNORECASE)
_COVERED = YES | {
    "tunnel",
    "gallery",
    "galerie",
    "galleria",
    "avalanche_protector",
    "building_passage",
    "covered",
}
_OPEN = NO | {"bridge", "ford", "viaduct", "brücke", "bruecke", "pont", "ponte", "keine"}


def covered_roads(layer: gpd.GeoDataFrame, field: str | None = None) -> np.ndarray:
    """Which roads run in a tunnel or gallery. With no `field` the usual ones are sought; "" means none."""
    found = [optional_column(layer, name) for name in _TUNNEL_FIELDS] if field is None else []
    marks = [column(layer, field)] if field else [marked for marked in found if marked is not None]
    tags = optional_column(layer, "other_tags") if field is None else None
    if tags is not None:  # where GDAL puts the tags of an OpenStreetMap file
        marks += [
            words(tags).str.extract(f'"{tag}"=>"([^"]*)"')[0].rename(tag) for tag in ("tunnel", "covered")
        ]
    if field is None and not marks:
        alike = [*fields_like(layer, ["tunnel"])]
        warn(
            "tunnels-unmarked",
            Rank.CHECK,
            f"{source_of(layer)}: no field marks tunnels ({listing(_TUNNEL_FIELDS)}), so all is exposed."
            + (f" If '{alike[0]}' does, name it as the tunnel field." if alike else ""),
            layer=source_of(layer),
            setting="roads.tunnel_field",
        )
    covered = np.zeros(len(layer), bool)
    for marked in marks:
        text = words(marked).str.removesuffix(".0")
        under_cover, in_the_open = _meanings(str(marked.name), set(text))
        covered |= text.isin(under_cover).to_numpy(bool)
        if unknown := sorted(set(text) - under_cover - in_the_open):
            warn(
                "tunnel-marks-unknown",
                Rank.CHECK,
                f"{source_of(layer)}: roads with {listing(unknown)} in the field '{marked.name}' count as "
                "exposed. Write yes there for a tunnel or gallery.",
                layer=source_of(layer),
                setting="roads.tunnel_field",
            )
    return covered


def _meanings(name: str, values: set[str]) -> tuple[set[str], set[str]]:
    """The values that mark a covered road, and an open one. 1 is a yes only in a field of yes and no."""
    codes = {value for value in values if re.fullmatch(r"-?[1-9]|\d\d+", value)}
    below = {code for code in codes if code.startswith("-")}
    if find_names(_LEVEL_FIELDS, [name], usual=False):
        return _COVERED - YES | below, _OPEN | codes
    is_plain_mark = name.lower() in _TUNNEL_FIELDS and not below
    if _OF_BRIDGES_TOO.search(name) or (codes - {"1"} and not is_plain_mark):
        return _COVERED - (YES if _OF_BRIDGES_TOO.search(name) else codes), _OPEN
    return _COVERED, _OPEN


def _road_numbers(
    layer: gpd.GeoDataFrame, field: str | None, highest: float, unit: str | None, empty: Empty
) -> np.ndarray:
    """A field of traffic or speed: NaN where it is empty, or if there is no field."""
    values = np.full(len(layer), np.nan) if field is None else numbers(layer, field, unit=unit, empty=empty)
    for row in np.flatnonzero(values > highest)[:1]:
        raise InputError(
            f"{source_of(layer)}: feature {layer.index[row]} has {values[row]:g} in the field '{field}'. "
            f"Give at most {highest:,.0f}: traffic is in vehicles a day, and speed in km/h."
        )
    return values


def road_traffic(layer: gpd.GeoDataFrame, field: str | None) -> np.ndarray:
    """What stands in for "over 20000" might be a hundredth of it, so such a value is refused."""
    return _road_numbers(layer, field, 1e6, None, Empty.UNKNOWN)


def road_speeds(layer: gpd.GeoDataFrame, field: str | None) -> np.ndarray:
    """Extracts of OpenStreetMap write 0 for a speed that is not known, or a rule such as CH:rural."""
    speeds = _road_numbers(layer, field, 400, "kmh", Empty.ODD)
    return np.where(speeds >= 1, speeds, np.nan)


def usual_traffic() -> dict[str, int]:
    """Our assumption of the vehicles a day on each class of road."""
    return constant_table("gisrisk.site", "traffic_by_class.csv")["vehicles"].to_dict()


def class_traffic(layer: gpd.GeoDataFrame, field: str | None, by_class: Mapping[str, float]) -> np.ndarray:
    """NaN for a road whose class has no traffic. A motorway's link counts as the motorway."""
    traffic = {name.strip().lower(): vehicles for name, vehicles in by_class.items()}

    def looked_up(classes: pd.Series) -> np.ndarray:
        names = words(classes).str.removesuffix(".0")  # a whole number, in a field that has blanks
        parents = names.str.replace(r"_(link|grade\d|construction)$", "", regex=True)
        return np.array(
            [
                traffic.get(name, traffic.get(parent, np.nan))
                for name, parent in zip(names, parents, strict=True)
            ],
            float,
        )

    fields = [column(layer, field)] if field else [optional_column(layer, name) for name in _CLASS_FIELDS]
    candidates = [looked_up(classes) for classes in fields if classes is not None and traffic]
    return max(candidates, key=lambda values: np.isfinite(values).sum(), default=np.full(len(layer), np.nan))
