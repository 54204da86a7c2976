"""Layers that are laid over each other with no DEM, and their yes-or-no fields."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Proj

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError
from gisrisk.io.fields import column, source_of
from gisrisk.io.vectors import Kind, read_layer, to_crs

LayerLike: TypeAlias = str | Path | gpd.GeoDataFrame

YES = {"yes", "y", "true", "t", "1", "1.0", "x", "ja", "oui", "si", "sì", "sí"}
NO = {"", "no", "n", "false", "f", "0", "0.0", "none", "null", "nein", "non"}


def open_layer(layer: LayerLike, assumed_crs: CRS | None = None) -> gpd.GeoDataFrame:
    if not isinstance(layer, gpd.GeoDataFrame):
        return read_layer(layer, assumed_crs)
    return layer.set_crs(assumed_crs) if layer.crs is None and assumed_crs is not None else layer


def words(field: pd.Series) -> pd.Series:
    """A field as trimmed lower-case text, with "" for NULL."""
    return field.astype("string").str.strip().str.lower().fillna("")


def flags(layer: gpd.GeoDataFrame, name: str) -> np.ndarray:
    """A yes-or-no field. An empty one means no."""
    text = words(column(layer, name))
    for row in np.flatnonzero(~text.isin(YES | NO))[:1]:
        raise InputError(
            f"{source_of(layer)}: feature {layer.index[row]} has '{text.iloc[row]}' in the field '{name}'. "
            "Give yes or no, or 1 or 0."
        )
    return text.isin(YES).to_numpy(bool)


def in_metres(layers: Sequence[tuple[gpd.GeoDataFrame, Kind | None]]) -> tuple[list[np.ndarray], CRS | None]:
    """Each layer's geometries, in one system whose metres are true. The others must overlap the first."""
    declared = next((layer for layer, _ in layers if layer.crs is not None), None)
    crs = None if declared is None else _true_to_scale(declared)
    placed = []
    for layer, kind in layers:
        if layer.crs is None and declared is not None:
            warn(
                "crs-assumed",
                Rank.NOTE,
                f"{source_of(layer)} has no coordinate system, and was taken to share {declared.crs.name}.",
                layer=source_of(layer),
            )
            layer = layer.set_crs(declared.crs)
        placed.append(to_crs(layer, crs, kind))
    extent = shapely.total_bounds(placed[0])
    if crs is None and np.abs(extent).max() <= 180 and (extent[2:] - extent[:2]).max() < 2:
        raise InputError(
            f"{source_of(layers[0][0])}: it has no coordinate system, and seems to be in degrees. "
            "Name its system, as in --crs EPSG:4326."
        )
    for (layer, _), geometries in zip(layers[1:], placed[1:], strict=True):
        bounds = shapely.total_bounds(geometries)
        gap = np.max([bounds[:2] - extent[2:], extent[:2] - bounds[2:]])
        if not gap < 1000:  # a near miss is an answer; a far one is a mistake
            raise InputError(
                f"{source_of(layer)} does not overlap {source_of(layers[0][0])}. "
                "Check that both cover the same place, and that each declares the right coordinate system."
            )
    return placed, crs


def _true_to_scale(layer: gpd.GeoDataFrame) -> CRS:
    """The layer's own system, unless it is in degrees or feet, or stretches lengths as Web Mercator does."""
    west, south, east, north = layer.total_bounds
    middle = gpd.GeoSeries.from_xy([(west + east) / 2], [(south + north) / 2], crs=layer.crs)
    longitude, latitude = middle.to_crs(4326).get_coordinates().reindex([0]).iloc[0]
    if not (abs(longitude) <= 360 and abs(latitude) <= 84):
        raise InputError(
            f"{source_of(layer)}: its coordinates do not fit {layer.crs.name}. Assign the right system."
        )
    if layer.crs.is_projected and layer.crs.axis_info[0].unit_conversion_factor == 1:
        scale = Proj(layer.crs.to_2d()).get_factors(longitude, latitude)
        if max(abs(scale.meridional_scale - 1), abs(scale.parallel_scale - 1)) < 0.005:
            return layer.crs
    return middle.estimate_utm_crs()
