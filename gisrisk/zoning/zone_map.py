"""The zones of one hazard: polygons, a raster, and the lines that rest on few events."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisrisk.core.grid import Grid, Window
from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.raster import Raster
from gisrisk.core.runner import Runner
from gisrisk.core.shapes import burn, look_up
from gisrisk.drawing import outlines
from gisrisk.errors import InputError
from gisrisk.zoning.rules import (
    NONE,
    NOT_ASSESSED,
    RASTER_CODES,
    RESIDUAL,
    TO_CAUTION,
    ZONES,
    RuleSet,
    classify,
    deciding_events,
)

_TILE = 1024
_BLOCK = 4096  # polygons are cut every so many cells, which bounds the memory that joining them takes
_SNAPPING_M = 0.05
_LINE_PIECE_M = 10.0  # support is judged for pieces of line of at most this length


class Grounds(NamedTuple):
    """Why a polygon is in its zone."""

    scenario: float | None = None  # the return period of the criterion that holds on most of it
    criterion: str | None = None
    reason: str | None = None  # the expert's, where it was corrected


@dataclass(frozen=True)
class ZoneMap:
    """Polygons that tile the grid. A polygon's line is the part of its outline that faces a lower zone."""

    rules: RuleSet
    polygons: np.ndarray
    ranks: np.ndarray  # positions in ZONES
    line_m: np.ndarray
    weak_lines: np.ndarray  # for each polygon; empty where its whole line is well supported
    raster: Raster
    grounds: Sequence[Grounds] = ()  # for each polygon, if any is known
    is_amended: bool = False  # by a perimeter or corrections

    def worst(self, geometries: np.ndarray) -> np.ndarray:
        """The highest rank that each geometry touches. Ground off the map is not assessed."""
        frame = shapely.box(*self.raster.grid.bounds)
        ranks = np.where(shapely.covers(frame, geometries), NONE, TO_CAUTION[NOT_ASSESSED]).astype(np.uint8)
        above = np.flatnonzero(self.ranks > NONE)
        if self.is_amended:  # people draw along parcels, which must not take the zone beyond the line
            inner = shapely.buffer(geometries, -_SNAPPING_M)
            geometries = np.where(shapely.area(inner) > 0, inner, geometries)
        polygon, element = shapely.STRtree(geometries).query(self.polygons[above], predicate="intersects")
        np.maximum.at(ranks, element, TO_CAUTION[self.ranks[above[polygon]]])
        return TO_CAUTION[ranks]


def draw_zones(
    rules: RuleSet,
    exceedance: ExceedanceMap,
    smallest_patch_m2: float,
    smoothing_m: float,
    least_support: float,
    runner: Runner | None = None,
) -> ZoneMap:
    """Zone an exceedance map, a window at a time. No point ends in a lower zone than its cell's."""
    if exceedance.unit != rules.unit:
        raise InputError(
            f"The rules '{rules.name}' are for {rules.hazard}, in {rules.unit}, but the map is in "
            f"{exceedance.unit}. Choose rules for the map's hazard."
        )
    maps = {level: exceedance.frequency(level) for level in rules.levels}
    grid, blocks, gaps = exceedance.support.grid, [], []
    tiles = sorted(grid.tiles(_TILE), key=_block_of)
    trace = partial(_trace, rules, maps, exceedance.support, smoothing_m)
    traced = (runner or Runner(1)).local().map("Zones", trace, tiles, len(tiles))
    for block, members in groupby(traced, lambda part: _block_of(part.tile)):
        parts = list(members)
        gaps += [part.tile for part in parts if part.has_gaps]
        regions = _by_rank(part.regions for part in parts)
        frame = _frame(grid, block.clipped(grid.window))
        seams = frame.boundary.difference(_frame(grid, grid.window).boundary)
        polygons, ranks = outlines.coverage(
            {rank: shapely.union_all(pieces) for rank, pieces in regions.items()},
            frame,
            seams,
            smallest_patch_m2,
        )
        border = _by_rank(part.border for part in parts)
        blocks.append((polygons, ranks, *_lines(polygons, ranks, border, least_support)))
    polygons, ranks, line_m, weak_lines = map(np.concatenate, zip(*blocks, strict=True))
    raster = _raster(rules, polygons, ranks, exceedance.support, gaps)
    return ZoneMap(rules, polygons, ranks, line_m, weak_lines, raster)


def _block_of(tile: Window) -> Window:
    top, left = tile.top // _BLOCK * _BLOCK, tile.left // _BLOCK * _BLOCK
    return Window(top, left, top + _BLOCK, left + _BLOCK)


def _by_rank(tiles: Iterable[dict[int, Any]]) -> dict[int, list[Any]]:
    gathered = defaultdict(list)
    for rank, item in chain.from_iterable(tile.items() for tile in tiles):
        gathered[rank].append(item)
    return gathered


def _frame(grid: Grid, window: Window) -> shapely.Polygon:
    """From the grid's own origin, so that neighbouring windows meet at the very same coordinate."""
    x = grid.west + np.array([window.left, window.right]) * grid.cell_size
    y = grid.north - np.array([window.bottom, window.top]) * grid.cell_size
    return shapely.box(x[0], y[0], x[1], y[1])


class _Traced(NamedTuple):
    tile: Window
    regions: dict[int, shapely.Geometry]  # the ground of each rank or more
    border: dict[int, np.ndarray]  # the x, y and events of the cells on each rank's line
    has_gaps: bool  # cells that were not assessed


def _trace(
    rules: RuleSet, maps: dict[float, Raster], support: Raster, smoothing_m: float, tile: Window
) -> _Traced:
    grid, border = support.grid, {}
    window = tile.padded(outlines.reach_in_cells(grid.cell_size, smoothing_m)).clipped(grid.window)
    frequencies = {level: raster.read(window) for level, raster in maps.items()}
    ranks = classify(rules, frequencies)
    cells = _border_cells(ranks, tile.within(window))
    if len(cells[0]):
        events = support.read(window)[cells]
        there = {level: frequency[cells] for level, frequency in frequencies.items()}
        centres = grid.part(window).centres(*cells)
        for zone in rules.zones:
            rows = np.column_stack([*centres, deciding_events(zone, there, events)])
            border[ZONES.index(zone.name)] = rows[ranks[cells] == ZONES.index(zone.name)]
    regions = _outlines(rules, ranks, grid, window, tile, smoothing_m)
    return _Traced(tile, regions, border, bool(np.isnan(frequencies[0]).any()))


def _outlines(
    rules: RuleSet, ranks: np.ndarray, grid: Grid, window: Window, tile: Window, smoothing_m: float
) -> dict[int, shapely.Geometry]:
    """The ground of each rank or more, inside `tile`."""
    frame = _frame(grid, tile)
    # Mirrored by one cell past the edge, so that no line bends at the frame.
    padded, part = np.pad(ranks, 1, mode="edge"), grid.part(window.padded(1))
    counts = np.bincount(ranks.ravel(), minlength=len(ZONES))
    found: dict[int, shapely.Geometry] = {}
    outline = None
    for rank in [*(ZONES.index(zone.name) for zone in rules.zones), NOT_ASSESSED]:
        if counts[rank]:
            outline = outlines.smooth_outline(padded >= rank, part, smoothing_m).intersection(frame)
        if outline is not None:
            found[rank] = shapely.multipolygons(outlines.polygons_of(outline))
    return found


def _border_cells(ranks: np.ndarray, inner: tuple[slice, slice]) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of zoned cells beside assessed ground of a lower zone."""
    known = np.pad(np.where(ranks == NOT_ASSESSED, len(ZONES), ranks), 1, mode="edge")
    lowest = np.minimum.reduce([known[:-2, 1:-1], known[2:, 1:-1], known[1:-1, :-2], known[1:-1, 2:]])
    rows, cols = np.nonzero(((ranks >= RESIDUAL) & (lowest < ranks))[inner])
    return rows + inner[0].start, cols + inner[1].start


def _lines(
    polygons: np.ndarray, ranks: np.ndarray, border: dict[int, list[np.ndarray]], least_support: float
) -> tuple[np.ndarray, np.ndarray]:
    """The length of each polygon's line, and the parts whose nearest border cell had too few events."""
    starts, ends, owners = outlines.edges_of(polygons)
    edge, twin = outlines.shared_edges(starts, ends)
    inside, outside = ranks[owners[edge]], ranks[owners[twin]]
    edge = edge[(inside >= RESIDUAL) & (outside < inside) & (outside != NOT_ASSESSED)]
    lines = shapely.segmentize(shapely.linestrings(np.stack([starts[edge], ends[edge]], 1)), _LINE_PIECE_M)
    points, line = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero(line[:-1] == line[1:])
    pieces, owner = np.stack([points[first], points[first + 1]], 1), owners[edge][line[first]]
    weak = np.zeros(len(pieces), bool)
    for rank, parts in border.items():
        cells, own = np.concatenate(parts), ranks[owner] == rank
        if len(cells) and own.any():
            weak[own] = cells[KDTree(cells[:, :2]).query(pieces[own].mean(axis=1))[1], 2] < least_support
    line_m = np.bincount(owner, np.hypot(*(pieces[:, 1] - pieces[:, 0]).T), len(polygons))
    weak_lines = np.full(len(polygons), shapely.MultiLineString(), object)
    chosen = np.flatnonzero(weak)[np.argsort(owner[weak], kind="stable")]
    if len(chosen):
        shapely.multilinestrings(shapely.linestrings(pieces[chosen]), indices=owner[chosen], out=weak_lines)
    return line_m, shapely.line_merge(weak_lines)


def _raster(
    rules: RuleSet, polygons: np.ndarray, ranks: np.ndarray, support: Raster, gaps: list[Window]
) -> Raster:
    """The polygons' zone at each cell's centre, and no data wherever the cell was not assessed."""
    codes = np.array([RASTER_CODES.get(name, np.nan) for name in ZONES])
    has_residual = any(zone.name == ZONES[RESIDUAL] for zone in rules.zones)
    legend = {name: code for name, code in RASTER_CODES.items() if has_residual or name != ZONES[RESIDUAL]}
    above = ranks > NONE
    zones = look_up(burn(polygons[above], support.grid), codes[ranks[above]], gap=RASTER_CODES["none"])

    def read(window: Window) -> np.ndarray:
        if not any(gap.clipped(window).size for gap in gaps):
            return zones.read(window)
        return np.where(np.isnan(support.read(window)), np.float32(np.nan), zones.read(window))

    return Raster(support.grid, read, ", ".join(f"{code} {name}" for name, code in legend.items()), "uint8")
