"""The risk classes of whole layers of buildings and roads, from a hazard-zone map."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, suggestion
from gisrisk.io.fields import column, optional_column, source_of
from gisrisk.io.overlays import LayerLike, flags, in_metres, open_layer, words
from gisrisk.io.vectors import Kind, with_results
from gisrisk.risk.classes.inputs import CLASSES, hazard_classes, is_our_zoning, looked_up, read_rules
from gisrisk.risk.classes.rules import Elements, Zones, classify
from gisrisk.site.road_fields import covered_roads

_STATUSES = ("classed", "partial", "outside", "not_assessed", "tunnel")


@dataclass(frozen=True)
class RiskClasses:
    layers: dict[str, gpd.GeoDataFrame]  # "buildings" and "roads": each input row, with its classes
    ranking: pd.DataFrame  # the elements that have a class, the highest first
    zones: gpd.GeoDataFrame  # with H before defences, as h_class

    def summary(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        summary: dict[str, Any] = {
            name: {
                "by_class": {
                    str(number): int((layer["risk_class"] == number).sum()) for number in range(1, 6)
                },
                "by_status": {status: int((layer["status"] == status).sum()) for status in _STATUSES},
            }
            for name, layer in self.layers.items()
        }
        return summary | {
            "ranking": self.ranking.astype(object).where(self.ranking.notna(), None).to_dict("records")
        }


def risk_classes(
    zones: LayerLike,
    *,
    buildings: LayerLike | None = None,
    roads: LayerLike | None = None,
    zone_field: str | None = None,
    zoning: str | None = None,
    class_field: str | None = None,
    hazard: str | None = None,
    vulnerability: int | None = None,
    exposure: int | None = None,
    defended: bool = False,
    vulnerability_field: str | None = None,
    exposure_field: str | None = None,
    defended_field: str | None = None,
    strategic_field: str | None = None,
    no_detour_field: str | None = None,
    tunnel_field: str | None = None,
    rules: str | Path | None = None,
    assumed_crs: CRS | None = None,
) -> RiskClasses:
    """Class each building and road. The arguments are the options of `gisrisk risk-class`.

    Classes run from 1 (low) to 5 (high).

    >>> import geopandas, shapely
    >>> zones = geopandas.GeoDataFrame({"zone": ["red"]}, geometry=[shapely.box(0, 0, 500, 500)])
    >>> houses = geopandas.GeoDataFrame(geometry=[shapely.box(300, 300, 310, 310)])
    >>> found = gisrisk.risk_classes(zones, buildings=houses, zoning="swiss", vulnerability=5, exposure=5)
    >>> found.layers["buildings"]["risk_class"].tolist()
    [5]
    """
    table = read_rules(rules)
    given = {"buildings": buildings, "roads": roads}
    layers = {name: open_layer(spec, assumed_crs) for name, spec in given.items() if spec is not None}
    if not layers:
        raise InputError("There is nothing to class. Give --buildings, --roads or both.")
    zone_layer = _of_hazard(open_layer(zones, assumed_crs), hazard)
    for field in (vulnerability_field, exposure_field, strategic_field, no_detour_field):
        _require_somewhere(field, list(layers.values()))
    _require_somewhere(defended_field, [*layers.values(), zone_layer])
    kinds: list[Kind | None] = ["line" if name == "roads" else None for name in layers]
    (polygons, *geometries), crs = in_metres(
        [(zone_layer, "polygon"), *zip(layers.values(), kinds, strict=True)]
    )
    ours = is_our_zoning(zone_layer)
    mapped = Zones(
        polygons,
        words(column(zone_layer, "hazard")).to_numpy(object)
        if ours
        else np.full(len(zone_layer), "", object),
        hazard_classes(zone_layer, table, zone_field, zoning, class_field),
        _flags(zone_layer, defended_field) | defended,
        exhaustive=ours,
    )
    results = {}
    for (name, layer), shapes in zip(layers.items(), geometries, strict=True):
        elements = Elements(
            shapes,
            name == "roads",
            _primary(layer, name, "vulnerability", vulnerability_field, vulnerability, table.vulnerability),
            _primary(layer, name, "exposure", exposure_field, exposure, table.exposure),
            _flags(layer, defended_field),
            _flags(layer, strategic_field),
            _flags(layer, no_detour_field),
            covered_roads(layer, tunnel_field) if name == "roads" else np.zeros(len(layer), bool),
        )
        results[name] = classify(elements, mapped, table)
        _warn_of_gaps(name, results[name]["status"])
    ranking = _rank(layers, results)
    return RiskClasses(
        {name: with_results(layer, results[name]) for name, layer in layers.items()},
        ranking,
        gpd.GeoDataFrame({"h_class": mapped.h_class}, geometry=polygons, crs=crs),
    )


def _of_hazard(layer: gpd.GeoDataFrame, hazard: str | None) -> gpd.GeoDataFrame:
    if hazard is None:
        return layer
    hazards = words(column(layer, "hazard"))
    if hazard.lower() not in set(hazards):
        raise InputError(
            f"{source_of(layer)}: it has no zones of '{hazard}'. {suggestion(hazard, set(hazards))}"
        )
    return layer[hazards == hazard.lower()]


def _require_somewhere(field: str | None, layers: list[gpd.GeoDataFrame]) -> None:
    if field is not None and all(optional_column(layer, field) is None for layer in layers):
        column(layers[0], field)  # raises, with the nearest name


def _flags(layer: gpd.GeoDataFrame, field: str | None) -> np.ndarray:
    if field is None or optional_column(layer, field) is None:
        return np.zeros(len(layer), bool)
    return flags(layer, field)


def _primary(
    layer: gpd.GeoDataFrame,
    name: str,
    what: str,
    field: str | None,
    common: int | None,
    named: Mapping[str, float],
) -> np.ndarray:
    """V or E before its shifts: from the field, else the common class, else the rule table's default."""
    if common is not None and common not in range(1, 6):
        raise InputError(f"The {what} class is {common}. Give a whole number from 1 to 5.")
    classes = np.full(len(layer), np.nan)
    if field is not None and optional_column(layer, field) is not None:
        classes = looked_up(layer, field, {**CLASSES, **named, "": np.nan})
    default = named[name.removesuffix("s")]
    if common is None and (blanks := np.isnan(classes).sum()):
        warn(
            "class-assumed",
            Rank.CHECK,
            f"{blanks:,} of the {name} have no {what} class, and were given {default:g}.",
        )
    return np.where(np.isnan(classes), common or default, classes)


def _warn_of_gaps(name: str, status: pd.Series) -> None:
    if count := (status == "not_assessed").sum():
        warn(
            "ground-not-assessed",
            Rank.DECISIVE,
            f"{count:,} of the {name} lie on ground that was not assessed. They may be at risk.",
        )
    if count := (status == "partial").sum():
        warn(
            "ground-partly-assessed",
            Rank.CHECK,
            f"{count:,} of the {name} were assessed only in part. Their class may be higher.",
        )


def _rank(layers: Mapping[str, gpd.GeoDataFrame], results: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Adds `rank` to each of `results`. Equal scores and hazard classes share a rank."""
    listed = []
    for name, layer in layers.items():
        labels = optional_column(layer, "name")
        identity = {
            "layer": name,
            "fid": layer.index,
            "name": None if labels is None else labels.astype("string").array,
        }
        listed.append(pd.concat([pd.DataFrame(identity), results[name]], axis=1))
    everything = pd.concat(listed, ignore_index=True)
    priority = everything["score"] + 1e-6 * everything["h_class"].astype(float)
    everything.insert(0, "rank", priority.rank(method="min", ascending=False).astype("Int32"))
    for name, fields in results.items():
        fields["rank"] = everything["rank"][everything["layer"] == name].array
    return everything.dropna(subset="rank").sort_values("rank", kind="stable", ignore_index=True)
