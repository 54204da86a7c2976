"""Turns a layer of buildings into footprints, floor areas, heights and values."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing
from gisrisk.io.fields import numbers, source_of
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.settings import BuildingSettings

_HIDDEN_SHARE = 0.95  # of a footprint, under another
_NOTABLE_OVERLAP = 0.05
_MOST_STOREYS = 200
_LARGEST_FOOTPRINT_M2 = 100_000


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

    def __len__(self) -> int:
        return len(self.footprints)


def load_buildings(
    spec: str, settings: BuildingSettings, grid: Grid, assumed_crs: CRS | None = None
) -> Buildings:
    """Every row is kept, in order. One that cannot be assessed has no footprint."""
    layer = read_layer(spec, assumed_crs)
    footprints = _without_copies(layer, _footprints(layer, place_on(layer, grid), settings.point_size_m))
    present = ~shapely.is_missing(footprints)

    def field_or(name: str | None, fallback: np.ndarray | float, instead: str) -> np.ndarray:
        """Registers write 0 for a size that they do not know."""
        if name is None:
            return np.zeros(len(layer)) + fallback
        values = numbers(layer, name)
        _warn_of(layer, present & ~(values > 0), f"no '{name}'", instead)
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
    )


def _values(
    layer: gpd.GeoDataFrame, settings: BuildingSettings, floor_area: np.ndarray, present: np.ndarray
) -> np.ndarray | None:
    by_area = None if settings.value_per_m2 is None else settings.value_per_m2 * floor_area
    if settings.value_field is None:
        return by_area
    values = numbers(layer, settings.value_field)
    instead = "their loss is left empty, and out of the total" if by_area is None else "value_per_m2 was used"
    _warn_of(layer, present & np.isnan(values), f"no '{settings.value_field}'", instead)
    return values if by_area is None else np.where(np.isnan(values), by_area, values)


def _occupants(layer: gpd.GeoDataFrame, settings: BuildingSettings, present: np.ndarray) -> np.ndarray | None:
    usual = None if settings.occupants is None else np.full(len(layer), settings.occupants)
    if settings.occupants_field is None:
        return usual
    occupants = numbers(layer, settings.occupants_field)
    instead = "their deaths are left empty, and out of the total" if usual is None else "`occupants` was used"
    _warn_of(layer, present & np.isnan(occupants), f"no '{settings.occupants_field}'", instead)
    return occupants if usual is None else np.where(np.isnan(occupants), usual, occupants)


def _footprints(layer: gpd.GeoDataFrame, geometries: np.ndarray, point_size: float) -> np.ndarray:
    footprints = geometries.copy()
    dimensions = shapely.get_dimensions(geometries)
    # A polygon that has collapsed to a point is a flaw, and no address.
    points = (dimensions == 0) & (shapely.get_dimensions(layer.geometry.to_numpy()) == 0)
    footprints[points] = shapely.buffer(geometries[points], point_size / 2, cap_style="square")
    outlines = dimensions == 1  # as CAD files have them
    footprints[outlines] = shapely.build_area(shapely.node(geometries[outlines]))
    for row in np.flatnonzero(shapely.get_type_id(footprints) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(footprints[row])
        footprints[row] = shapely.union_all(parts[shapely.area(parts) > 0])
    usable = shapely.area(footprints) > 0
    if not usable.any():
        raise InputError(
            f"{source_of(layer)}: it holds no polygons or points. Choose the layer of buildings."
        )
    footprints[~usable] = None
    _warn_of(layer, points, "only a point", f"each became a square of {point_size:g} m")
    _warn_of(layer, ~usable, "no usable geometry", "they were not assessed")
    repaired = usable & ~shapely.is_valid(layer.geometry.to_numpy())
    _warn_of(layer, repaired, "an invalid outline", "it was repaired")
    huge = shapely.area(footprints) > _LARGEST_FOOTPRINT_M2
    _warn_of(layer, huge, "a footprint of over 10 ha", "check that these are buildings, not plots")
    return footprints


def _without_copies(layer: gpd.GeoDataFrame, footprints: np.ndarray) -> np.ndarray:
    """A footprint inside another would never be hit first, and so would pass for safe."""
    area = shapely.area(footprints)
    # Exact copies go first: a thousand addresses on one point would make a million pairs.
    hidden = gpd.GeoSeries(footprints).to_wkb().duplicated().to_numpy() & (area > 0)
    footprints = footprints.copy()
    footprints[hidden] = None
    small, large = shapely.STRtree(footprints).query(footprints, "intersects")
    ordered = (area[small] < area[large]) | ((area[small] == area[large]) & (small > large))
    small, large = small[ordered], large[ordered]
    share = shapely.area(shapely.intersection(footprints[small], footprints[large])) / area[small]
    hidden[small[share >= _HIDDEN_SHARE]] = True
    overlapping = np.zeros(len(footprints), bool)
    partly = (share > _NOTABLE_OVERLAP) & ~hidden[small] & ~hidden[large]
    overlapping[small[partly]] = overlapping[large[partly]] = True
    _warn_of(layer, hidden, "a footprint that repeats or lies inside another", "only the other was assessed")
    _warn_of(layer, overlapping, "overlapping footprints", "the floor area that they share counts twice")
    footprints[hidden] = None
    return footprints


def _warn_of(layer: gpd.GeoDataFrame, concerned: np.ndarray, flaw: str, outcome: str) -> None:
    if count := int(concerned.sum()):
        subject = "1 building has" if count == 1 else f"{count:,} buildings have"
        warn(
            "building-flaws",
            Rank.CHECK,
            f"{source_of(layer)}: {subject} {flaw} (id {listing(layer.index[concerned], 5)}); {outcome}.",
            layer=source_of(layer),
            feature=layer.index[concerned][0],
        )
