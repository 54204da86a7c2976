"""The zones of one hazard: polygons, a raster, and the lines that rest on few events."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisrisk.core.grid import Grid, Window
from gisrisk.core.hazard import ExceedanceMap
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn, look_up
from gisrisk.errors import InputError
from gisrisk.risk import zoning_outlines as outlines
from gisrisk.risk.zoning import (
    LOWEST_COLOUR,
    NONE,
    NOT_ASSESSED,
    RASTER_CODES,
    UNITS,
    ZONES,
    RuleSet,
    classify,
    deciding_events,
)

_TILE = 1024
_BLOCK = 4096  # polygons are cut every so many cells, which bounds the memory that joining them takes
_LINE_PIECE_M = 10.0  # support is judged for pieces of line of at most this length


@dataclass(frozen=True)
class ZoneMap:
    """Polygons that tile the grid. A polygon's line is the part of its outline that faces a lower zone."""

    rules: RuleSet
    polygons: np.ndarray
    ranks: np.ndarray  # positions in ZONES
    line_m: np.ndarray
    weak_lines: np.ndarray  # for each polygon; empty where its whole line is well supported
    raster: Raster

    def worst(self, geometries: np.ndarray) -> np.ndarray:
        """The highest rank that each geometry touches. Ground off the map is not assessed."""
        frame = shapely.box(*self.raster.grid.bounds)
        ranks = np.where(shapely.covers(frame, geometries), NONE, NOT_ASSESSED).astype(np.uint8)
        above = np.flatnonzero(self.ranks > NONE)
        polygon, element = shapely.STRtree(geometries).query(self.polygons[above], predicate="intersects")
        np.maximum.at(ranks, element, self.ranks[above[polygon]])
        return ranks


def draw_zones(
    rules: RuleSet,
    exceedance: ExceedanceMap,
    smallest_patch_m2: float,
    smoothing_m: float,
    least_support: float,
) -> ZoneMap:
    """Zone an exceedance map, a window at a time. No point ends in a lower zone than its cell's."""
    if exceedance.unit != UNITS[rules.hazard]:
        raise InputError(
            f"The rules '{rules.name}' are for {rules.hazard}, in {UNITS[rules.hazard]}, but the map is in "
            f"{exceedance.unit}. Choose rules for the map's hazard."
        )
    maps = {level: exceedance.frequency(level) for level in rules.levels}
    grid, blocks = exceedance.support.grid, []
    for block in grid.tiles(_BLOCK):
        regions, border = _trace(rules, maps, exceedance.support, block, smoothing_m)
        frame = _frame(grid, block)
        seams = frame.boundary.difference(_frame(grid, grid.window).boundary)
        polygons, ranks = outlines.coverage(regions, frame, seams, smallest_patch_m2)
        blocks.append((polygons, ranks, *_lines(polygons, ranks, border, least_support)))
    polygons, ranks, line_m, weak_lines = map(np.concatenate, zip(*blocks, strict=True))
    return ZoneMap(rules, polygons, ranks, line_m, weak_lines, _raster(polygons, ranks, exceedance.support))


def _frame(grid: Grid, window: Window) -> shapely.Polygon:
    """From the grid's own origin, so that neighbouring windows meet at the very same coordinate."""
    x = grid.west + np.array([window.left, window.right]) * grid.cell_size
    y = grid.north - np.array([window.bottom, window.top]) * grid.cell_size
    return shapely.box(x[0], y[0], x[1], y[1])


def _trace(
    rules: RuleSet, maps: dict[float, Raster], support: Raster, block: Window, smoothing_m: float
) -> tuple[dict[int, shapely.Geometry], dict[int, list[np.ndarray]]]:
    """For each rank: the ground of that rank or more, and the x, y and events of the cells on its line."""
    grid = support.grid
    reach = outlines.reach_in_cells(grid.cell_size, smoothing_m)
    pieces: dict[int, list[shapely.Geometry]] = defaultdict(list)
    border: dict[int, list[np.ndarray]] = defaultdict(list)
    for tile in grid.tiles(_TILE):
        if not tile.clipped(block).size:
            continue
        window = tile.padded(reach).clipped(grid.window)
        frequencies = {level: raster.read(window) for level, raster in maps.items()}
        ranks = classify(rules, frequencies)
        for rank, piece in _outlines(rules, ranks, grid, window, tile, smoothing_m).items():
            pieces[rank].append(piece)
        cells = _border_cells(ranks, tile.within(window))
        if len(cells[0]):
            events = support.read(window)[cells]
            there = {level: frequency[cells] for level, frequency in frequencies.items()}
            centres = grid.part(window).centres(*cells)
            for zone in rules.zones:
                rows = np.column_stack([*centres, deciding_events(zone, there, events)])
                border[ZONES.index(zone.name)].append(rows[ranks[cells] == ZONES.index(zone.name)])
    return {rank: shapely.union_all(parts) for rank, parts in pieces.items()}, border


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
    rows, cols = np.nonzero(((ranks >= LOWEST_COLOUR) & (lowest < ranks))[inner])
    return rows + inner[0].start, cols + inner[1].start


def _lines(
    polygons: np.ndarray, ranks: np.ndarray, border: dict[int, list[np.ndarray]], least_support: float
) -> tuple[np.ndarray, np.ndarray]:
    """The length of each polygon's line, and the parts whose nearest border cell had too few events."""
    starts, ends, owners = outlines.edges_of(polygons)
    edge, twin = outlines.shared_edges(starts, ends)
    inside, outside = ranks[owners[edge]], ranks[owners[twin]]
    edge = edge[(inside >= LOWEST_COLOUR) & (outside < inside) & (outside != NOT_ASSESSED)]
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


def _raster(polygons: np.ndarray, ranks: np.ndarray, support: Raster) -> Raster:
    """The polygons' zone at each cell's centre, and no data wherever the cell was not assessed."""
    codes = np.array([RASTER_CODES.get(name, np.nan) for name in ZONES])
    above = ranks > NONE
    zones = look_up(burn(polygons[above], support.grid), codes[ranks[above]], gap=RASTER_CODES["none"])

    def read(window: Window) -> np.ndarray:
        return np.where(np.isnan(support.read(window)), np.float32(np.nan), zones.read(window))

    return Raster(
        support.grid, read, ", ".join(f"{code} {name}" for name, code in RASTER_CODES.items()), "uint8"
    )
