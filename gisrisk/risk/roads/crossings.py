"""Where avalanches cross a road, from a table or from mapped outlines."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing
from gisrisk.io.fields import column, numbers, optional_column, optional_numbers, source_of, warn_of_unused
from gisrisk.io.overlays import LayerLike, in_metres, open_layer
from gisrisk.io.tables import read_table
from gisrisk.risk.roads.traffic import Crossing, covered_stretches
from gisrisk.site.road_fields import covered_roads, road_speeds, road_traffic

_UNNAMED = "unnamed outline "
_PERIOD = "return_period_years"
_OPTIONAL = [field.name for field in fields(Crossing)[2:]]
_RECURRENCE = [name for name in _OPTIONAL if name not in ("traffic", "speed_kmh")]


def read_crossings(path: str | Path) -> list[Crossing]:
    """A table with `length_m`, and any of the other fields of `Crossing` as columns."""
    table = read_table(path, ["length_m"], ["name", *_OPTIONAL])
    if "return_period_years" not in table and "events" not in table:
        raise InputError(
            f"{path} has no column return_period_years; it has {listing(table.columns)}. "
            "Add that column, or both events and record_years."
        )
    names, lengths = table.text("name") if "name" in table else [""] * len(table), table.numbers("length_m")
    columns = {name: table.numbers(name, blank_ok=True) for name in _OPTIONAL if name in table}
    table.warn_of_unused(*_OPTIONAL)
    crossings = []
    for row, name in enumerate(names):
        try:
            crossings.append(Crossing(name or f"row {row + 1}", float(lengths[row]), **_given(columns, row)))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return crossings


@dataclass(frozen=True)
class MappedCrossings:
    crossings: list[Crossing]
    layer: gpd.GeoDataFrame  # the stretch of road of each, in the roads' CRS


def cross_outlines(
    roads: LayerLike,
    outlines: LayerLike,
    *,
    name_field: str | None = None,
    period_field: str | None = None,
    return_period_years: float | None = None,
    traffic_field: str | None = None,
    speed_field: str | None = None,
    tunnel_field: str | None = None,
    assumed_crs: CRS | None = None,
) -> MappedCrossings:
    """Where open roads run through mapped avalanche outlines.

    Outlines carry the fields of a table of crossings. `return_period_years` is for those that have none.
    """
    road_layer, outline_layer = open_layer(roads, assumed_crs), open_layer(outlines, assumed_crs)
    (lines, polygons), crs = in_metres([(road_layer, "line"), (outline_layer, "polygon")])
    lines[covered_roads(road_layer, tunnel_field)] = None
    on_road = {
        "traffic": road_traffic(road_layer, traffic_field),
        "speed_kmh": road_speeds(road_layer, speed_field),
    }
    # A cadastre holds many outlines that are far from any road, and need no return period.
    _, near = gpd.GeoSeries(polygons).sindex.query(lines, "intersects")
    near = np.unique(near)
    paths = _paths(outline_layer, near, name_field, period_field, return_period_years)
    stretches = covered_stretches(
        lines, polygons[near], [p.name for p in paths], [p.frequency for p in paths]
    )
    if not stretches:
        warn(
            "no-crossing",
            Rank.DECISIVE,
            f"No open road of {source_of(road_layer)} runs through an outline of {source_of(outline_layer)}.",
            layer=source_of(outline_layer),
        )
    _warn_of_double_counts([line for path, _, line in stretches if paths[path].name.startswith(_UNNAMED)])
    crossings = [
        replace(paths[path], length_m=line.length, **_given(on_road, road)) for path, road, line in stretches
    ]
    layer = gpd.GeoDataFrame(
        {
            "name": pd.Series([crossing.name for crossing in crossings], dtype=object),
            "road_fid": road_layer.index[[road for _, road, _ in stretches]].to_numpy(),
            "length_m": np.array([crossing.length_m for crossing in crossings], float),
            "av_freq": np.array([crossing.frequency for crossing in crossings], float),
        },
        geometry=gpd.GeoSeries([line for *_, line in stretches], crs=crs),
    )
    return MappedCrossings(crossings, layer if road_layer.crs is None else layer.to_crs(road_layer.crs))


def _warn_of_double_counts(stretches: list[shapely.Geometry]) -> None:
    total = sum(line.length for line in stretches)
    if stretches and total > 1.01 * shapely.union_all(stretches, grid_size=0.001).length:
        warn(
            "outlines-overlap",
            Rank.CHECK,
            "Outlines with no name overlap on the road, and were added up as separate paths. If they are one "
            "path at several return periods, give them one name (--name-field).",
        )


def _paths(
    layer: gpd.GeoDataFrame,
    rows: np.ndarray,
    name_field: str | None,
    period_field: str | None,
    period: float | None,
) -> list[Crossing]:
    """These outlines, as crossings of no length yet."""
    labels = column(layer, name_field) if name_field else optional_column(layer, "name")
    names = [""] * len(layer) if labels is None else labels.astype("string").str.strip().fillna("").tolist()
    columns = {
        name: optional_numbers(layer, name) for name in _RECURRENCE if not (period_field and name == _PERIOD)
    }
    if period_field:
        columns[_PERIOD] = numbers(layer, period_field, unit="years")
    warn_of_unused(
        layer,
        [name for name in _RECURRENCE if name != _PERIOD or not period_field],
        [period_field or _PERIOD],
    )
    paths = []
    for row in rows:
        given, feature = _given(columns, row), layer.index[row]
        if "return_period_years" not in given and not given.get("events"):
            if period is None:
                raise InputError(
                    f"{source_of(layer)}: feature {feature} crosses a road, and has no return period. "
                    "Name its field with --period-field, or give --return-period."
                )
            given["return_period_years"] = period
        try:
            paths.append(Crossing(names[row] or f"{_UNNAMED}{feature}", 0.0, **given))
        except InputError as error:
            raise InputError(f"{source_of(layer)}, feature {feature}: {error}") from None
    return paths


def _given(columns: dict[str, np.ndarray], row: int) -> dict[str, Any]:
    return {name: float(values[row]) for name, values in columns.items() if not np.isnan(values[row])}
