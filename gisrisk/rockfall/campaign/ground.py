"""Packs a window of the DEM, its cover and its lines into the arrays that the kernel reads."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster
from gisrisk.rockfall.campaign.obstacles import NO_TREES, Obstacles, Trees
from gisrisk.rockfall.kernel.contact import indentation_resistance, soil_density
from gisrisk.rockfall.kernel.state import (
    GROUND,
    LEVEL_SHIFT,
    NEAR_LINE,
    NEAR_STEM,
    NO_DATA,
    PAST_WINDOW,
    Terrain,
)
from gisrisk.rockfall.kernel.trees import dbh_quantiles
from gisrisk.site.cover.model import ROCKFALL_PARAMETERS, Cover

RIM = 2
_SOFTEST_RN = 0.1  # the soil's density would turn negative below 0.064


@dataclass(frozen=True)
class Landscape:
    """Where blocks fall. `nearness` holds each cell's level of splitting."""

    dem: Raster
    cover: Cover
    obstacles: Obstacles
    nearness: Raster | None = None
    is_profile: bool = False  # blocks start at their cell's centre, and keep to its row
    trees: Trees = NO_TREES  # mapped ones, which stand besides the cover's random stems


def pack(landscape: Landscape, window: Window) -> Terrain:
    """Whatever the window, a cell inside it gets the same values."""
    grid, outer = landscape.dem.grid, window.padded(RIM)
    z, kind = np.zeros(outer.shape, np.float32), np.full(outer.shape, PAST_WINDOW, np.int32)
    tables: list[np.ndarray] = []
    for part in grid.part(outer).tiles():
        tile = Window(
            part.top + outer.top, part.left + outer.left, part.bottom + outer.top, part.right + outer.left
        )
        heights = landscape.dem.read(tile.padded(2))
        z[part.slices] = _extended(heights)
        kind[part.slices][np.isnan(heights[2:-2, 2:-2])] = NO_DATA
        inside = tile.clipped(window)
        if inside.size:
            rows, table = _ground_rows(landscape.cover, inside)
            rows += sum(map(len, tables))
            tables.append(table)
            if landscape.nearness:
                rows |= np.nan_to_num(landscape.nearness.read(inside)).astype(np.int32) << LEVEL_SHIFT
            np.copyto(kind[inside.within(outer)], rows, where=kind[inside.within(outer)] != NO_DATA)
    first_edge, edge_lists, edges = landscape.obstacles.by_cell(outer)
    flat = kind.ravel()
    flat[(first_edge > 0) & (flat >= 0)] |= NEAR_LINE
    first_stem, stem_lists, stems = landscape.trees.by_cell(grid, outer, landscape.obstacles.reach)
    if len(stems):
        flat[(first_stem > 0) & (flat >= 0)] |= NEAR_STEM
    grounds, quantiles = _grounds(np.concatenate(tables))
    return Terrain(
        z.ravel(),
        flat,
        grounds,
        quantiles.ravel(),
        first_edge,
        edge_lists,
        edges,
        first_stem if len(stems) else first_stem[:1].copy(),
        stem_lists,
        stems,
        outer.top,
        outer.left,
        outer.shape[1],
    )


def window_of(terrain: Terrain) -> Window:
    """That it was packed for."""
    rows = len(terrain.z) // terrain.cols
    return Window(terrain.top, terrain.left, terrain.top + rows, terrain.left + terrain.cols).padded(-RIM)


def _extended(heights: np.ndarray) -> np.ndarray:
    """Carry the slope one cell into nodata, so that the last half cell has a surface. Drops two rings."""
    inner = heights[2:-2, 2:-2].astype(np.float32)
    missing = np.isnan(inner)
    if not missing.any():
        return inner
    rows, cols = np.nonzero(missing & ndimage.maximum_filter(~np.isnan(heights), 3)[2:-2, 2:-2])
    steps = np.array([(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across])
    near, far = (heights[rows + 2 + n * steps[:, :1], cols + 2 + n * steps[:, 1:]] for n in (1, 2))
    guesses = np.where(np.isnan(2 * near - far).all(axis=0), near, 2 * near - far)
    inner[missing] = 0.0
    inner[rows, cols] = np.nanmean(guesses, axis=0)
    return inner


def _ground_rows(cover: Cover, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's row in a table of the distinct sets of ROCKFALL_PARAMETERS."""
    rows = cover.index.read(window).astype(np.int32)
    table = cover.classes[list(ROCKFALL_PARAMETERS)].to_numpy(float)
    for column, name in enumerate(ROCKFALL_PARAMETERS):
        if name in cover.overrides:
            codes, values = pd.factorize(cover.parameter(name).read(window).ravel(), use_na_sentinel=False)
            pairs, distinct = pd.factorize(rows.ravel().astype(np.int64) * len(values) + codes)
            rows, table = pairs.astype(np.int32).reshape(window.shape), table[distinct // len(values)]
            table[:, column] = values[distinct % len(values)]
    return rows, table


def _grounds(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rg70, rg20, rg10, rn, stems_per_ha, dbh_cm, dbh_sd_cm, conifer_share = np.nan_to_num(table).T
    grounds = np.zeros(len(table), GROUND)
    grounds["rg70"], grounds["rg20"], grounds["rg10"], grounds["rn"] = rg70, rg20, rg10, rn
    grounds["resistance"] = indentation_resistance(np.maximum(rn, _SOFTEST_RN))
    grounds["soil_density"] = soil_density(np.maximum(rn, _SOFTEST_RN))
    grounds["stems_per_m2"] = np.where(dbh_cm > 0, stems_per_ha / 10_000, 0)
    grounds["dbh_m"], grounds["conifer_share"] = dbh_cm / 100, conifer_share
    variation = np.minimum(np.round(dbh_sd_cm / np.maximum(dbh_cm, 1e-9), 2), 2.0)
    laws, grounds["dbh_law"] = np.unique(variation, return_inverse=True)
    return grounds, dbh_quantiles(laws)


def to_map(grid: Grid, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of entries in the kernel's log."""
    return grid.west + entries["x"], grid.north - entries["y"]
