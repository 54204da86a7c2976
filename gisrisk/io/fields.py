"""Finds the fields of a layer, and reads their values."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing, suggestion
from gisrisk.io.columns.names import find_names, is_other_name, look_alikes, unit_of, warn_of_look_alikes
from gisrisk.io.columns.numbers import Column, Empty, read_numbers


def source_of(layer: gpd.GeoDataFrame) -> str:
    return str(layer.attrs.get("source", "The layer"))


def column(layer: gpd.GeoDataFrame, name: str) -> pd.Series:
    """A field that is needed. Failing its own name, one of its usual other names will do."""
    found = _find(layer, name, usual=True)
    if found is None:
        raise InputError(f"{source_of(layer)}: it has no field '{name}'. {suggestion(name, _names(layer))}")
    if is_other_name(name, str(found.name)):
        text = f"{source_of(layer)}: the field '{found.name}' was read as {name}."
        warn("column-by-other-name", Rank.NOTE, text, layer=source_of(layer))
    return found


def optional_column(layer: gpd.GeoDataFrame, name: str) -> pd.Series | None:
    """A field in any spelling, or cut as in a shapefile. Another word may be there for another purpose."""
    return _find(layer, name, usual=False)


def _names(layer: gpd.GeoDataFrame) -> list[str]:
    return [str(field) for field in layer.columns if field != layer.active_geometry_name]


def _find(layer: gpd.GeoDataFrame, name: str, usual: bool) -> pd.Series | None:
    names = _names(layer)
    found = [names[place] for place in find_names([name], names, usual=usual).get(name, [])]
    found = [name] if name in found else [each for each in found if each.lower() == name.lower()] or found
    if len(found) > 1:
        raise InputError(
            f"{source_of(layer)}: any of the fields {listing(found)} may be '{name}'. Keep only one of them "
            "under such a name."
        )
    return layer.iloc[:, list(map(str, layer.columns)).index(found[0])] if found else None


def cells_of(layer: gpd.GeoDataFrame, name: str) -> Column:
    field = column(layer, name)
    if pd.api.types.is_numeric_dtype(field):
        cells = field.to_numpy(float, na_value=np.nan)
    else:
        cells = field.astype("string").str.strip().fillna("").tolist()
    return Column(source_of(layer), str(field.name), cells, layer.index, "feature")


def numbers(
    layer: gpd.GeoDataFrame,
    name: str,
    minimum: float = 0.0,
    *,
    unit: str | None = None,
    empty: Empty = Empty.UNKNOWN,
    setting: str | None = None,
) -> np.ndarray:
    """A field as floats, NaN where it is empty. `unit` is needed for a field that the user names."""
    cells = cells_of(layer, name)
    found = read_numbers(cells, unit or unit_of(name), empty, minimum=minimum)
    cells.warn_of_empty(found.passed_over, "number", setting)
    return found.values


def optional_numbers(
    layer: gpd.GeoDataFrame, name: str, minimum: float = 0.0, *, empty: Empty = Empty.UNKNOWN
) -> np.ndarray:
    """`numbers`, and all NaN if there is no such field."""
    if optional_column(layer, name) is None:
        return np.full(len(layer), np.nan)
    return numbers(layer, name, minimum, empty=empty)


def fields_like(
    layer: gpd.GeoDataFrame, wanted: Sequence[str], besides: Sequence[str] = ()
) -> dict[str, str]:
    """The fields that hold something and look meant for a wanted one which is absent, with its name."""
    alike = look_alikes(wanted, _names(layer), besides)
    return {name: meant for name, meant in alike.items() if _holds_something(layer, name)}


def warn_of_unused(
    layer: gpd.GeoDataFrame, wanted: Sequence[str], besides: Sequence[str] = (), rank: Rank = Rank.CHECK
) -> None:
    """Name the fields that look meant for optional ones. `besides` are other fields that are read."""
    warn_of_look_alikes(source_of(layer), "field", fields_like(layer, wanted, besides), rank)


def warn_of_idle(
    layer: gpd.GeoDataFrame,
    ideas: Sequence[str],
    instead: str,
    setting: str | None = None,
    *,
    besides: Sequence[str] = (),
    rank: Rank = Rank.CHECK,
    code: str = "column-unused",
) -> None:
    """Name the fields that seem to give one of `ideas`, where this study takes it from elsewhere."""
    names = _names(layer)
    own = [names[place] for places in find_names(ideas, names, usual=False).values() for place in places]
    for name in [
        *(name for name in own if _holds_something(layer, name)),
        *fields_like(layer, ideas, besides),
    ]:
        text = f"{source_of(layer)}: the field '{name}' was not used. {instead}"
        warn(code, rank, text, layer=source_of(layer), setting=setting)


def _holds_something(layer: gpd.GeoDataFrame, name: str) -> bool:
    """A factor of 1 says no more than a blank."""
    nothing = ["", "1", "1.0"] if "_fact" in name.lower() else [""]
    return not column(layer, name).astype("string").fillna("").str.strip().isin(nothing).all()
