"""What a geologist has mapped for each source: how often it releases, which volumes, and of what rock."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.core.shapes import burn
from gisrisk.errors import InputError, listing
from gisrisk.io.fields import column, optional_numbers, source_of, warn_of_unused
from gisrisk.rockfall.sources.cells import OwnBlocks, Sources

# Each field's limits and meaning. 0 is refused, since some formats write it for an empty value.
_FIELDS = {
    "rate_per_hm2": (1e-9, 1e4, "blocks a year from each hm²"),
    "events_per_year": (1e-9, 1e6, "blocks a year"),
    "volume_m3": (0.001, 1000, "a volume in m³"),
    "volume_min_m3": (0.001, 1000, "a volume in m³"),
    "volume_max_m3": (0.001, 1000, "a volume in m³"),
    "density_kg_m3": (500, 6000, "a density in kg/m³"),
}
_READ_ELSEWHERE = ("volume_30", "volume_100", "volume_300")


def with_own_blocks(
    sources: Sources, layer: gpd.GeoDataFrame, geometries: np.ndarray, has_surface: np.ndarray, grid: Grid
) -> Sources:
    """Give each source cell the values of its feature. `geometries` and `has_surface` have a row for each."""
    fields = {name: _field(layer, name) for name in _FIELDS}
    warn_of_unused(layer, list(_FIELDS), _READ_ELSEWHERE)
    given = [name for name, values in fields.items() if not np.isnan(values).all()]
    if not given:
        return sources
    _check_features(layer, fields)
    name = source_of(layer)
    warn("sources-own-blocks", Rank.NOTE, f"{name}: its sources have their own {listing(given)}.", layer=name)
    owner = feature_of_cells(sources, geometries, grid)
    hidden = np.setdiff1d(np.flatnonzero(shapely.intersects(geometries, shapely.box(*grid.bounds))), owner)
    _check_hidden(layer, hidden, fields)
    share_of_feature = sources.surface_m2 / np.bincount(owner, sources.surface_m2)[owner]
    design = fields["volume_m3"]
    own = OwnBlocks(
        rate_per_hm2=fields["rate_per_hm2"][owner],
        events_per_year=fields["events_per_year"][owner] * share_of_feature,
        smallest_m3=np.fmin(fields["volume_min_m3"], design)[owner],
        largest_m3=np.fmax(fields["volume_max_m3"], design)[owner],
        has_surface=has_surface[owner],
        feature=layer.index.to_numpy()[owner],
    )
    return replace(
        sources,
        own=None if given == ["density_kg_m3"] else own,
        density_kg_m3=fields["density_kg_m3"][owner] if "density_kg_m3" in given else None,
    )


def feature_of_cells(sources: Sources, geometries: np.ndarray, grid: Grid) -> np.ndarray:
    """The row of each source cell's feature: a point or line in it, or else the smallest polygon over it."""
    rows, cols = np.divmod(sources.cells, grid.cols)
    owner, area = np.full(len(sources), -1), np.nan_to_num(shapely.area(geometries))
    largest_first = np.argsort(-area, kind="stable")
    polygons, others = largest_first[area[largest_first] > 0], np.flatnonzero(area == 0)
    for members, all_touched in ((polygons, False), (others, True)):
        found = burn(geometries[members], grid, all_touched).at_cells(rows, cols)
        owner[~np.isnan(found)] = members[found[~np.isnan(found)].astype(int)]
    beside = np.flatnonzero(owner < 0)  # the cells of polygons too narrow to hold their centres
    centres = shapely.points(*grid.centres(rows[beside], cols[beside]))
    owner[beside] = shapely.STRtree(geometries).nearest(centres)
    return owner


def _field(layer: gpd.GeoDataFrame, name: str) -> np.ndarray:
    values, (low, high, meaning) = optional_numbers(layer, name), _FIELDS[name]
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        least = f"from {low:g}" if low >= 0.001 else "above 0 and up"
        raise InputError(
            f"{source_of(layer)}: feature {layer.index[row]} has {values[row]:g} in the field "
            f"'{column(layer, name).name}'. Give {meaning}, {least} to {high:,.0f}, or leave it empty for "
            "the study's."
        )
    return values


def _check_features(layer: gpd.GeoDataFrame, fields: dict[str, np.ndarray]) -> None:
    has = {name: ~np.isnan(values) for name, values in fields.items()}
    faults = {
        "both rate_per_hm2 and events_per_year. Give one": has["rate_per_hm2"] & has["events_per_year"],
        "both volume_m3 and a range. Give a design block, or volume_min_m3 and volume_max_m3": (
            has["volume_m3"] & (has["volume_min_m3"] | has["volume_max_m3"])
        ),
        "a volume_min_m3 above its volume_max_m3. Swap them": fields["volume_min_m3"]
        > fields["volume_max_m3"],
    }
    for fault, features in faults.items():
        for row in np.flatnonzero(features)[:1]:
            raise InputError(f"{source_of(layer)}: feature {layer.index[row]} has {fault}.")


def _check_hidden(layer: gpd.GeoDataFrame, hidden: np.ndarray, fields: dict[str, np.ndarray]) -> None:
    """A cell has one kind of block, so a feature with no cell to itself would lose its values."""
    name, cause = source_of(layer), "others cover it, share its cell, or it lies where the DEM has no slope"
    for row in hidden[~np.isnan(fields["events_per_year"][hidden])][:1]:
        raise InputError(
            f"{name}: feature {layer.index[row]} has no cell of the DEM to itself ({cause}), so its "
            "events_per_year would be lost. Move or enlarge it, or merge it with its neighbour."
        )
    with_values = [row for row in hidden if any(not np.isnan(values[row]) for values in fields.values())]
    if with_values:
        warn(
            "sources-hidden",
            Rank.CHECK,
            f"{name}: a feature's own values were not used if it has no cell of the DEM to itself ({cause}): "
            f"{listing([str(layer.index[row]) for row in with_values])}.",
            layer=name,
        )
