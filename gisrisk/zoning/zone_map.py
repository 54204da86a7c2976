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
from gisrisk.core.shapes import burn, look_up
from gisrisk.core.work.runner import Arrays, Runner
from gisrisk.drawing import outlines
from gisrisk.drawing.outlines import Smoothing
from gisrisk.errors import InputError
from gisrisk.zoning.coverage import coverage, edges_of, shared_edges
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
    smoothing = Smoothing(smoothing_m, exceedance.model_cell_m)
    maps = {level: exceedance.frequency(level) for level in rules.levels}
    grid, blocks, gaps = exceedance.support.grid, [], []
    falling = [*(ZONES.index(zone.name) for zone in rules.zones), NOT_ASSESSED]
    here = (runner or Runner(1)).local()
    classify_tile = partial(_classified, rules, maps, exceedance.support, smoothing)
    for block, members in groupby(sorted(grid.tiles(_TILE), key=_block_of), _block_of):
        tiles = list(members)
        parts = list(here.map("Zones", classify_tile, tiles, len(tiles)))
        gaps += [part.tile for part in parts if part.has_gaps]
        inputs = (falling, parts, grid, block, smallest_patch_m2, smoothing, least_support)
        drawn = here.remembered(inputs, partial(_draw_block, *inputs, here))
        blocks.append(
            (_unpacked(drawn["polygons"]), drawn["ranks"], drawn["line_m"], _unpacked(drawn["weak"]))
        )
    polygons, ranks, line_m, weak_lines = map(np.concatenate, zip(*blocks, strict=True))
    raster = _raster(rules, polygons, ranks, exceedance.support, gaps)
    return ZoneMap(rules, polygons, ranks, line_m, weak_lines, raster)


def _draw_block(
    falling: list[int],
    parts: list["_Classified"],
    grid: Grid,
    block: Window,
    smallest_patch_m2: float,
    smoothing: Smoothing,
    least_support: float,
    runner: Runner,
) -> Arrays:
    frame = _frame(grid, block.clipped(grid.window))
    seams = frame.boundary.difference(_frame(grid, grid.window).boundary)
    regions = _regions(falling, parts, grid, smoothing, runner)
    polygons, ranks = coverage(regions, frame, seams, smallest_patch_m2)
    line_m, weak_lines = _lines(polygons, ranks, _by_rank(part.border for part in parts), least_support)
    return {"polygons": _packed(polygons), "ranks": ranks, "line_m": line_m, "weak": _packed(weak_lines)}


def _packed(geometries: np.ndarray) -> np.ndarray:
    return np.frombuffer(shapely.geometrycollections(geometries).wkb, np.uint8)


def _unpacked(packed: np.ndarray) -> np.ndarray:
    return shapely.get_parts(shapely.from_wkb(packed.tobytes()))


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


class _Classified(NamedTuple):
    tile: Window
    window: Window  # the tile, and as much around it as smoothing must see
    ranks: np.ndarray  # of that window's cells
    border: dict[int, np.ndarray]  # the x, y and events of the cells on each rank's line
    has_gaps: bool  # cells that were not assessed


def _classified(
    rules: RuleSet, maps: dict[float, Raster], support: Raster, smoothing: Smoothing, tile: Window
) -> _Classified:
    grid, border = support.grid, {}
    window = tile.padded(smoothing.reach_in_cells(grid)).clipped(grid.window)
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
    return _Classified(tile, window, ranks, border, bool(np.isnan(frequencies[0]).any()))


def _regions(
    falling: list[int], parts: list[_Classified], grid: Grid, smoothing: Smoothing, runner: Runner
) -> dict[int, shapely.Geometry]:
    """The ground of each rank or more. Each tile and rank is a task, so that one tile uses all cores."""
    tasks = [(part, rank) for part in parts for rank in falling if (part.ranks == rank).any()]
    traced = runner.map("Zones", lambda task: _outline(*task, grid, smoothing), tasks, len(tasks))
    found = {(part.tile, rank): outline for (part, rank), outline in zip(tasks, traced, strict=True)}
    pieces = defaultdict(list)
    for part in parts:
        outline = None
        for rank in falling:  # a rank that the tile lacks has the ground of the one above
            if (outline := found.get((part.tile, rank), outline)) is not None:
                pieces[rank].append(outline)
    return {rank: each[0] if len(each) == 1 else shapely.union_all(each) for rank, each in pieces.items()}


def _outline(part: _Classified, rank: int, grid: Grid, smoothing: Smoothing) -> shapely.MultiPolygon:
    # Mirrored by one cell past the edge, so that no line bends at the frame.
    cells = np.pad(part.ranks >= rank, 1, mode="edge")
    outline = outlines.smooth_outline(cells, grid.part(part.window.padded(1)), smoothing)
    return shapely.multipolygons(outlines.polygons_of(outline.intersection(_frame(grid, part.tile))))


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
    starts, ends, owners = edges_of(polygons)
    edge, twin = shared_edges(starts, ends)
    inside, outside = ranks[owners[edge]], ranks[owners[twin]]
    edge = edge[(inside >= RESIDUAL) & (outside < inside) & (outside != NOT_ASSESSED)]
    line_m = np.bincount(owners[edge], np.hypot(*(ends[edge] - starts[edge]).T), len(polygons))
    weak_lines = np.full(len(polygons), shapely.MultiLineString(), object)
    cells_of = {rank: np.concatenate(parts) for rank, parts in border.items()}
    doubtful = [rank for rank, cells in cells_of.items() if (cells[:, 2] < least_support).any()]
    edge = edge[np.isin(ranks[owners[edge]], doubtful)]
    pieces, of_edge = _short_pieces(starts[edge], ends[edge])
    owner, weak = owners[edge][of_edge], np.zeros(len(pieces), bool)
    for rank in doubtful:
        cells, own = cells_of[rank], ranks[owner] == rank
        weak[own] = cells[KDTree(cells[:, :2]).query(pieces[own].mean(axis=1))[1], 2] < least_support
    chosen = np.flatnonzero(weak)[np.argsort(owner[weak], kind="stable")]
    if len(chosen):
        shapely.multilinestrings(shapely.linestrings(pieces[chosen]), indices=owner[chosen], out=weak_lines)
    return line_m, shapely.line_merge(weak_lines)


def _short_pieces(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of each piece, and its edge."""
    lines = shapely.segmentize(shapely.linestrings(np.stack([starts, ends], 1)), _LINE_PIECE_M)
    points, line = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero(line[:-1] == line[1:])
    return np.stack([points[first], points[first + 1]], 1), line[first]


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
