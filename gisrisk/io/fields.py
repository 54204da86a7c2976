"""Finds the fields of a layer, and reads their values."""

import geopandas as gpd
import numpy as np
import pandas as pd

from gisrisk.errors import InputError, suggestion


def source_of(layer: gpd.GeoDataFrame) -> str:
    return str(layer.attrs.get("source", "The layer"))


def column(layer: gpd.GeoDataFrame, name: str) -> pd.Series:
    """A field, in any letter case."""
    found = optional_column(layer, name)
    if found is None:
        fields = [str(field) for field in layer.columns if field != layer.geometry.name]
        raise InputError(f"{source_of(layer)}: it has no field '{name}'. {suggestion(name, fields)}")
    return found


def optional_column(layer: gpd.GeoDataFrame, name: str) -> pd.Series | None:
    fields = [field for field in layer.columns if field != layer.active_geometry_name]
    matches = [field for field in fields if str(field).lower() == name.lower()]
    return layer[name if name in matches else matches[0]] if matches else None


def numbers(layer: gpd.GeoDataFrame, name: str, minimum: float = 0.0) -> np.ndarray:
    """A field as floats, NaN where it is empty. Numbers stored as text are read too."""
    field = column(layer, name)
    if pd.api.types.is_numeric_dtype(field):
        values = field.to_numpy(float, na_value=np.nan)
        unreadable = np.isinf(values)
    else:
        text = field.astype("string").str.strip().fillna("")
        # "1,200" is a thousand and more to some, and just over one to others.
        plain = text.mask(text.str.fullmatch(r"[1-9]\d{0,2},\d{3}"), "?").str.replace(",", ".")
        values = pd.to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan)
        unreadable = ~np.isfinite(values) & (text != "").to_numpy(bool)
    for row in np.flatnonzero(unreadable | (values < minimum))[:1]:
        raise InputError(
            f"{source_of(layer)}: feature {layer.index[row]} has '{field.iloc[row]}' in the field '{name}'. "
            f"Give a plain number of {minimum:g} or more, or leave it empty."
        )
    return values
