"""Turns a layer of buildings into footprints, floor areas, heights and values."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, counted, listing
from gisrisk.io.columns.numbers import Empty, read_numbers
from gisrisk.io.columns.units import MONEY
from gisrisk.io.fields import cells_of, source_of, warn_of_idle
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.footprints import find_footprints, warn_of
from gisrisk.site.parts import Parts, find_parts
from gisrisk.site.settings import BuildingSettings

_MOST_STOREYS = 200
_UNITS = {"floor_area_field": "m2", "height_field": "m", "value_field": MONEY}
_SIZES = (
    "storeys_field",
    "floor_area_field",
    "height_field",
)  # registers write 0 for one that they do not know


@dataclass(frozen=True)
class Buildings:
    """The user's layer as it came, and what the models need of each row."""

    layer: gpd.GeoDataFrame  # indexed by feature id
    source: str  # the file, for messages
    footprints: np.ndarray  # valid polygons in the DEM's CRS; None for a row with no usable geometry
    floor_area: np.ndarray  # m²
    height: np.ndarray  # m; infinite unless given
    value: np.ndarray | None = None  # money, for the whole building
    occupants: np.ndarray | None = None  # NaN where they are not known
    joined: Parts | None = None  # with None, each row is a building

    def __len__(self) -> int:
        return len(self.footprints)

    @property
    def parts(self) -> Parts:
        return self.joined or Parts.apart(len(self))

    @property
    def outlines(self) -> np.ndarray:
        """For each row, the footprint of the whole building that it is a part of. That is what is hit."""
        return self.parts.outlines(self.footprints)

    @property
    def obstacles(self) -> np.ndarray:
        """Each of the outlines once, in the row of its main part."""
        return np.where(self.parts.is_main, self.outlines, np.array(None))


def load_buildings(
    spec: str, settings: BuildingSettings, grid: Grid, assumed_crs: CRS | None = None
) -> Buildings:
    """Every row is kept, in order. One that cannot be assessed has no footprint."""
    layer = read_layer(spec, assumed_crs)
    footprints = find_footprints(layer, place_on(layer, grid), settings.point_size_m)
    present = ~shapely.is_missing(footprints)

    def field_or(key: str, fallback: np.ndarray | float, instead: str) -> np.ndarray:
        own = _own(layer, settings, key, present, instead)
        return np.where(np.isnan(own), fallback, own)

    if (settings.storeys_field, settings.floor_area_field, settings.storeys) == (None, None, 1):
        cure = "Each building has one storey. If the field counts them, name it as storeys_field."
        warn_of_idle(layer, ["storeys"], cure, "buildings.storeys_field")
    storeys = field_or("storeys_field", settings.storeys, f"the count was taken as {settings.storeys:g}")
    for row in np.flatnonzero(storeys > _MOST_STOREYS)[:1]:
        raise InputError(
            f"{spec}: feature {layer.index[row]} has {storeys[row]:g} storeys. Check storeys_field, "
            "and leave the field empty where the number is not known."
        )
    floor_area = field_or(
        "floor_area_field", shapely.area(footprints) * storeys, "footprint × storeys was used"
    )
    height = field_or("height_field", np.inf, "no block passes over them")
    return Buildings(
        layer,
        spec,
        footprints,
        floor_area,
        height,
        _values(layer, settings, floor_area, present),
        _occupants(layer, settings, present),
        _parts(layer, footprints, settings.row_length_m),
    )


def _own(
    layer: gpd.GeoDataFrame, settings: BuildingSettings, key: str, present: np.ndarray, instead: str
) -> np.ndarray:
    """The field that the setting `key` names. One notice counts its blanks and its odd values."""
    name = getattr(settings, key)
    if name is None:
        return np.full(len(layer), np.nan)
    cells = cells_of(layer, name)
    values, odd = read_numbers(cells, _UNITS.get(key), Empty.ODD, minimum=0)
    if key in _SIZES:
        values[values == 0] = np.nan
    if (odd := odd & present).any():
        instead = f"{instead}. What is no plain number counts as empty: {cells.examples(odd)}"
    warn_of(layer, present & np.isnan(values), f"no '{name}'", instead, setting=f"buildings.{key}")
    return values


def _values(
    layer: gpd.GeoDataFrame, settings: BuildingSettings, floor_area: np.ndarray, present: np.ndarray
) -> np.ndarray | None:
    by_area = None if settings.value_per_m2 is None else settings.value_per_m2 * floor_area
    if settings.value_field is None:
        return by_area
    instead = "their loss is left empty, and out of the total" if by_area is None else "value_per_m2 was used"
    values = _own(layer, settings, "value_field", present, instead)
    return values if by_area is None else np.where(np.isnan(values), by_area, values)


def _occupants(layer: gpd.GeoDataFrame, settings: BuildingSettings, present: np.ndarray) -> np.ndarray | None:
    usual = None if settings.occupants is None else np.full(len(layer), settings.occupants)
    if settings.occupants_field is None:
        return usual
    instead = "their deaths are left empty, and out of the total" if usual is None else "`occupants` was used"
    occupants = _own(layer, settings, "occupants_field", present, instead)
    return occupants if usual is None else np.where(np.isnan(occupants), usual, occupants)


def _parts(layer: gpd.GeoDataFrame, footprints: np.ndarray, row_length_m: float) -> Parts:
    parts, in_row = find_parts(footprints, row_length_m)
    joined = parts.is_joined
    findings = {
        "building-parts-joined": (
            joined,
            f"are the parts of {counted(int(np.sum(joined & parts.is_main)), 'building')}. "
            "What hits one part hits them all, and each keeps its own row",
        ),
        "building-rows": (
            in_row,
            f"stand in rows or blocks of over {row_length_m:g} m, whose houses are hit one by one. "
            "If such a row is one building, merge it or raise row_length_m under [buildings]",
        ),
    }
    for code, (flags, finding) in findings.items():
        if flags.any():
            warn(
                code,
                Rank.NOTE,
                f"{source_of(layer)}: {flags.sum():,} touching footprints "
                f"(id {listing(layer.index[flags], 5)}) {finding}.",
                layer=source_of(layer),
                feature=layer.index[flags][0],
                setting="buildings.row_length_m",
            )
    return parts
