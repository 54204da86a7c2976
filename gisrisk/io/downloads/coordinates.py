"""A table with a place in each row, as a layer."""

from collections import Counter
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisrisk.errors import InputError, listing
from gisrisk.io.downloads.members import members_of, with_suffix
from gisrisk.io.tables import Table, read_table

_TABLES = (".csv", ".tsv", ".txt", ".xyz", ".xlsx", ".ods")
_LONGITUDES, _LATITUDES = ("longitude", "lon", "long", "lng"), ("latitude", "lat")
_SHAPES = ("wkt", "geometry", "geom", "the_geom")


def is_table(path: str) -> bool:
    """A table, or an archive that holds one."""
    if path.lower().endswith(".zip") and Path(path).is_file():
        return bool(with_suffix(members_of(path), (".csv", ".tsv")))
    return path.lower().removesuffix(".gz").endswith(_TABLES)


def read_places(spec: str | Path, assumed_crs: CRS | None) -> gpd.GeoDataFrame:
    """Rows count from 1. One with no coordinates has no geometry."""
    table = read_table(spec, [], ["x", "y", *_LONGITUDES, *_LATITUDES, *_SHAPES])
    longitude, latitude, shape = (
        next(filter(table.__contains__, names), None) for names in (_LONGITUDES, _LATITUDES, _SHAPES)
    )
    has_xy, crs = "x" in table and "y" in table, None
    if shape:
        places = _shapes(table, shape)
    elif longitude and latitude and not (has_xy and assumed_crs):
        places = _points(table, longitude, latitude)
        if not (np.abs(shapely.bounds(places)) > 360).any():  # some tables call metres so
            crs = assumed_crs if assumed_crs and assumed_crs.is_geographic else CRS.from_epsg(4326)
    elif has_xy:
        places = _points(table, "x", "y")
    else:
        raise InputError(
            f"{spec}: it is a table with no coordinates ({listing(table.columns)}). Name them x and y, or "
            "longitude and latitude."
        )
    names = [name for name, count in Counter(table.columns).items() if count == 1 and name != shape]
    fields = pd.DataFrame({name: _field(table.text(name)) for name in names}, index=range(len(table)))
    return gpd.GeoDataFrame(fields, geometry=places, crs=crs).set_axis(np.arange(len(table)) + 1)


def _points(table: Table, east: str, north: str) -> np.ndarray:
    x, y = (table.numbers(name, blank_ok=True) for name in (east, north))
    return np.where(np.isfinite(x + y), shapely.points(x, y), np.array(None))


def _shapes(table: Table, name: str) -> np.ndarray:
    texts = np.array([text or None for text in table.text(name)], object)
    shapes = shapely.from_wkt(texts, on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(shapes) & texts.astype(bool))[:1]:
        raise table.error(row, f"{name} is no geometry in WKT. Write it like POINT (2600000 1200000).")
    return shapes


def _field(texts: list[str]) -> pd.Series:
    """Whole numbers as such. The rest stays text, since only its reader can tell what a comma means."""
    field = pd.Series([text or None for text in texts], dtype=object)
    known = field.dropna().astype(str)
    is_whole = len(known) and known.str.fullmatch(r"0|-?[1-9]\d{0,14}").all()
    return pd.to_numeric(field).astype("Int64") if is_whole else field
