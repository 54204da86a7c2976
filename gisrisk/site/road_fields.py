"""What a layer of roads says of tunnels, traffic and speed."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from gisrisk.core.constants import constant_table
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing
from gisrisk.io.fields import column, numbers, optional_column, source_of
from gisrisk.io.overlays import NO, YES, words

_CLASS_FIELDS = ("highway", "fclass", "class", "subclass", "type", "road_class")
_TUNNEL_FIELDS = ("tunnel", "brunnel", "gallery")
_COVERED = YES | {
    "tunnel",
    "gallery",
    "galerie",
    "galleria",
    "avalanche_protector",
    "building_passage",
    "covered",
}
_OPEN = NO | {"bridge", "ford"}


def covered_roads(layer: gpd.GeoDataFrame, field: str | None = None) -> np.ndarray:
    """Which roads run in a tunnel or gallery. With no `field` the usual ones are sought; "" means none."""
    found = [optional_column(layer, name) for name in _TUNNEL_FIELDS] if field is None else []
    marks = [column(layer, field)] if field else [marked for marked in found if marked is not None]
    tags = optional_column(layer, "other_tags") if field is None else None
    if tags is not None:  # where GDAL puts the tags of an OpenStreetMap file
        marks.append(words(tags).str.extract(r'"tunnel"=>"([^"]*)"')[0].rename("other_tags"))
    if field is None and not marks:
        warn(
            "tunnels-unmarked",
            Rank.CHECK,
            f"{source_of(layer)}: no field marks tunnels ({listing(_TUNNEL_FIELDS)}), so all is exposed.",
            layer=source_of(layer),
            setting="roads.tunnel_field",
        )
    covered = np.zeros(len(layer), bool)
    for marked in marks:
        text = words(marked)
        covered |= text.isin(_COVERED).to_numpy(bool)
        if unknown := sorted(set(text) - _COVERED - _OPEN):
            warn(
                "tunnel-marks-unknown",
                Rank.CHECK,
                f"{source_of(layer)}: roads with {listing(unknown)} in the field '{marked.name}' count as "
                "exposed. Write yes there for a tunnel or gallery.",
                layer=source_of(layer),
                setting="roads.tunnel_field",
            )
    return covered


def road_numbers(layer: gpd.GeoDataFrame, field: str | None, highest: float) -> np.ndarray:
    """A field of traffic or speed: NaN where it is empty, or if there is no field."""
    values = np.full(len(layer), np.nan) if field is None else numbers(layer, field)
    for row in np.flatnonzero(values > highest)[:1]:
        raise InputError(
            f"{source_of(layer)}: feature {layer.index[row]} has {values[row]:g} in the field '{field}'. "
            f"Give at most {highest:,.0f}: traffic is in vehicles a day, and speed in km/h."
        )
    return values


def road_traffic(layer: gpd.GeoDataFrame, field: str | None) -> np.ndarray:
    return road_numbers(layer, field, 1e6)


def road_speeds(layer: gpd.GeoDataFrame, field: str | None) -> np.ndarray:
    """Extracts of OpenStreetMap write 0 for a speed that is not known."""
    speeds = road_numbers(layer, field, 400)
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
