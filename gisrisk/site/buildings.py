"""Turns a layer of buildings into footprints, floor areas, heights and values."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, counted, listing
from gisrisk.io.fields import numbers, source_of
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.footprints import find_footprints, warn_of
from gisrisk.site.parts import Parts, find_parts
from gisrisk.site.settings import BuildingSettings

_MOST_STOREYS = 200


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

    def field_or(name: str | None, fallback: np.ndarray | float, instead: str) -> np.ndarray:
        """Registers write 0 for a size that they do not know."""
        if name is None:
            return np.zeros(len(layer)) + fallback
        values = numbers(layer, name)
        warn_of(layer, present & ~(values > 0), f"no '{name}'", instead)
        return np.where(values > 0, values, fallback)

    storeys = field_or(settings.storeys_field, settings.storeys, f"{settings.storeys:g} storeys were assumed")
    for row in np.flatnonzero(storeys > _MOST_STOREYS)[:1]:
        raise InputError(
            f"{spec}: feature {layer.index[row]} has {storeys[row]:g} storeys. Check storeys_field, "
            "and leave the field empty where the number is not known."
        )
    floor_area = field_or(
        settings.floor_area_field, shapely.area(footprints) * storeys, "footprint × storeys was used"
    )
    height = field_or(settings.height_field, np.inf, "no block passes over them")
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


def _values(
    layer: gpd.GeoDataFrame, settings: BuildingSettings, floor_area: np.ndarray, present: np.ndarray
) -> np.ndarray | None:
    by_area = None if settings.value_per_m2 is None else settings.value_per_m2 * floor_area
    if settings.value_field is None:
        return by_area
    values = numbers(layer, settings.value_field)
    instead = "their loss is left empty, and out of the total" if by_area is None else "value_per_m2 was used"
    warn_of(layer, present & np.isnan(values), f"no '{settings.value_field}'", instead)
    return values if by_area is None else np.where(np.isnan(values), by_area, values)


def _occupants(layer: gpd.GeoDataFrame, settings: BuildingSettings, present: np.ndarray) -> np.ndarray | None:
    usual = None if settings.occupants is None else np.full(len(layer), settings.occupants)
    if settings.occupants_field is None:
        return usual
    occupants = numbers(layer, settings.occupants_field)
    instead = "their deaths are left empty, and out of the total" if usual is None else "`occupants` was used"
    warn_of(layer, present & np.isnan(occupants), f"no '{settings.occupants_field}'", instead)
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
