"""Reads the mapped blocks, and the area in which all blocks were mapped."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, counted
from gisrisk.io.columns.numbers import Empty
from gisrisk.io.fields import optional_numbers, source_of, warn_of_unused
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.rockfall.settings import RockfallSettings
from gisrisk.site.site import Site

_LARGEST_OUTLINE_M2 = 400
_SMALLEST_M3, _LARGEST_M3 = 0.001, 1000
_ON_THE_EDGE_M = 0.01  # a block that the area's outline was snapped to stays inside it in any projection


@dataclass(frozen=True)
class Survey:
    """The mapped blocks that lie on the DEM, in an order that does not depend on the file's."""

    source: str
    fids: np.ndarray
    x: np.ndarray
    y: np.ndarray
    volume_m3: np.ndarray  # NaN where it was not measured
    area: shapely.Geometry | None = None  # in which every block was mapped

    def __len__(self) -> int:
        return len(self.x)

    def covers(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Whether a block at each place would have been mapped. With no area, nothing says otherwise."""
        if self.area is None:
            return np.ones(len(x), bool)
        shapely.prepare(self.area)
        return shapely.intersects_xy(self.area, x, y)

    @property
    def inside(self) -> np.ndarray:
        return self.covers(self.x, self.y)


def read_survey(settings: RockfallSettings, site: Site) -> Survey | None:
    if settings.deposits is None:
        return None
    layer = read_layer(settings.deposits, site.assumed_crs)
    shapes, rows = _single_blocks(layer, site)
    volumes = _volumes_m3(layer, settings.physics.density_kg_m3)[rows]
    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
    order = np.lexsort((volumes, y.round(1), x.round(1)))
    kept = order[_on_dem(x, y, site, settings.deposits)[order]]
    area = _read_area(settings.surveyed_area, site) if settings.surveyed_area else None
    survey = Survey(
        settings.deposits, layer.index.to_numpy()[rows[kept]], x[kept], y[kept], volumes[kept], area
    )
    if not survey.inside.any():
        raise InputError(
            f"{settings.surveyed_area}: none of the blocks of {settings.deposits} lies in it. "
            "Draw the area in which the blocks were mapped."
        )
    return survey


def _single_blocks(layer: gpd.GeoDataFrame, site: Site) -> tuple[np.ndarray, np.ndarray]:
    """Each point and each separate outline, and its row in the layer."""
    name, geometries = source_of(layer), place_on(layer, site.dem.grid)
    members, row_of_member = shapely.get_parts(geometries, return_index=True)
    parts, member_of = shapely.get_parts(members, return_index=True)  # a collection's may be multi-part
    is_block = ~shapely.is_empty(parts) & (shapely.get_dimensions(parts) != 1)
    parts, rows = parts[is_block], row_of_member[member_of[is_block]]
    if not len(parts):
        raise InputError(f"{name}: it holds no points or polygons. Map each fallen block as one of them.")
    for part in np.flatnonzero(shapely.area(parts) > _LARGEST_OUTLINE_M2)[:1]:
        raise InputError(
            f"{name}: feature {layer.index[rows[part]]} covers {parts[part].area:,.0f} m², too much for one "
            "block. Map single blocks, and give the outline of the searched ground as surveyed_area."
        )
    if left_out := len(layer) - len(np.unique(rows)):
        text = f"{name}: {counted(left_out, 'feature')} with no point or polygon did not count as blocks."
        warn("features-left-out", Rank.CHECK, text, layer=name)
    return parts, rows


def _volumes_m3(layer: gpd.GeoDataFrame, density_kg_m3: float) -> np.ndarray:
    """From `volume_m3`, or else from `mass_kg`. A 0 is what many programs store for an empty field."""
    volumes = np.full(len(layer), np.nan)
    for field, per_m3 in (("volume_m3", 1.0), ("mass_kg", density_kg_m3)):
        given = optional_numbers(layer, field, empty=Empty.ODD)  # such a block still shows how far it went
        own, is_used = given / per_m3, np.isnan(volumes) & (given > 0)
        for row in np.flatnonzero(is_used & ((own < _SMALLEST_M3) | (own > _LARGEST_M3)))[:1]:
            raise InputError(
                f"{source_of(layer)}: feature {layer.index[row]} has a {field} of {given[row]:g}. Give "
                f"{_SMALLEST_M3 * per_m3:g} to {_LARGEST_M3 * per_m3:,.0f}, or leave it empty."
            )
        volumes[is_used] = own[is_used]
    if np.isnan(volumes).all():
        warn_of_unused(layer, ["volume_m3", "mass_kg"])
    return volumes


def _on_dem(x: np.ndarray, y: np.ndarray, site: Site, name: str) -> np.ndarray:
    known = ~np.isnan(site.dem.at(x, y))
    if not known.any():
        raise InputError(f"{name}: no block lies where the DEM has data. Use a DEM that covers the blocks.")
    if not known.all():
        warn(
            "deposits-off-dem",
            Rank.CHECK,
            f"{name}: {(~known).sum():,} of {len(known):,} blocks are not on the DEM, and were left out. "
            "They may be the farthest: use a DEM that covers them.",
            layer=name,
        )
    return known


def _read_area(spec: str, site: Site) -> shapely.Geometry:
    polygons = place_on(read_layer(spec, site.assumed_crs), site.dem.grid, "polygon")
    return shapely.union_all(polygons).buffer(_ON_THE_EDGE_M)
