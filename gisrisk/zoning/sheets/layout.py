"""Which ground is printed, and where the sheets lie on it."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisrisk.core.grid import Bounds
from gisrisk.core.notices import Rank, warn
from gisrisk.drawing.view import centres, round_down
from gisrisk.zoning.sheets.zoned_site import ZonedSite

PAPERS_MM = {"A4": (297, 210), "A3": (420, 297), "A2": (594, 420), "A1": (841, 594), "A0": (1189, 841)}
USUAL_SCALE, MAX_SHEETS = 5000, 50
_SCALES = [int(step * 10**power) for power in range(2, 8) for step in (1, 1.5, 2, 2.5, 5, 7.5)]
_MARGIN_MM, _FOOT_MM, _GAP_MM, _PANEL_MM = 12, 20, 5, 82
_NEIGHBOURS, _NEIGHBOURHOOD_M = 4, 200  # a building with so many others so near is part of a settlement
_AROUND_BUILDINGS_M = 100
_SPARE = 0.02  # of a sheet's height, as a margin round the ground
_ROW_SHIFTS = 6


@dataclass(frozen=True)
class Paper:
    """Places on it are in mm from its lower left corner."""

    name: str

    @property
    def size(self) -> tuple[int, int]:
        return PAPERS_MM[self.name]

    @property
    def panel(self) -> Bounds:
        width, height = self.size
        return width - _MARGIN_MM - _PANEL_MM, _FOOT_MM, width - _MARGIN_MM, height - _MARGIN_MM

    @property
    def frame(self) -> Bounds:
        """Of the map."""
        return _MARGIN_MM, _FOOT_MM, self.panel[0] - _GAP_MM, self.panel[3]

    def ground_m(self, scale: int) -> np.ndarray:
        """The width and height that the map shows."""
        return np.subtract(self.frame[2:], self.frame[:2]) * scale / 1000


@dataclass(frozen=True)
class Sheet:
    bounds: Bounds
    scale: int
    paper: Paper
    number: int | None = None  # None for the overview

    def on_paper(self, points: np.ndarray) -> np.ndarray:
        return (np.asarray(points) - self.bounds[:2]) * 1000 / self.scale + self.paper.frame[:2]


def lay_out(site: ZonedSite, scale: int | None, paper: Paper) -> list[Sheet]:
    """Sheets over the perimeter, or else the settlement, or else the zones; in rows from the north-west."""
    target = _settled_ground(site)
    if target is None and scale is None:
        fitting = max(USUAL_SCALE, _fitting_scale(_zoned_bounds(site), paper))
        return [Sheet(_centred(_zoned_bounds(site), paper.ground_m(fitting), site), fitting, paper, 1)]
    if target is None:
        target = shapely.union_all(_coloured(site)) or shapely.box(*site.dem.grid.bounds)
    asked = scale or USUAL_SCALE
    trials = ((each, _pieces(target, paper.ground_m(each))) for each in [asked, *_SCALES] if each >= asked)
    used, pieces = next((each, pieces) for each, pieces in trials if pieces)
    if used != asked:
        warn(
            "too-many-sheets",
            Rank.NOTE,
            f"At 1:{asked} the zoning map needs over {MAX_SHEETS} sheets, so it was drawn at 1:{used}. "
            "Choose a larger paper, another map_scale or a smaller perimeter under [zoning].",
            setting="zoning.map_scale",
        )
    size = paper.ground_m(used)
    return [Sheet(_centred(piece, size, site), used, paper, number) for number, piece in enumerate(pieces, 1)]


def overview_of(site: ZonedSite, sheets: list[Sheet]) -> Sheet | None:
    """One page with every sheet and every zone. None if the only sheet is that already."""
    zoned, boxes = shapely.box(*_zoned_bounds(site)), [shapely.box(*sheet.bounds) for sheet in sheets]
    if len(sheets) == 1 and boxes[0].buffer(0.01).covers(zoned):
        return None
    bounds, paper = tuple(shapely.total_bounds([zoned, *boxes])), sheets[0].paper
    scale = _fitting_scale(bounds, paper)
    return Sheet(_centred(bounds, paper.ground_m(scale), site, on_dem=False), scale, paper)


def buildings_left_out(site: ZonedSite, sheets: list[Sheet]) -> int:
    covered = shapely.union_all([shapely.box(*sheet.bounds) for sheet in sheets])
    return int((~shapely.intersects(site.shapes("buildings"), covered)).sum())


def bar_metres(scale: int) -> float:
    return round_down(0.05 * scale)


def grid_step_m(scale: int) -> float:
    """Between the crosses of the coordinates."""
    return round_down(0.1 * scale, (1, 2, 2.5, 5))


def _coloured(site: ZonedSite) -> np.ndarray:
    zones = site.layers["zones"]
    return zones.geometry.to_numpy()[~zones["zone"].isin(["none", "not_assessed"])]


def _zoned_bounds(site: ZonedSite) -> Bounds:
    coloured = _coloured(site)
    return tuple(shapely.total_bounds(coloured)) if len(coloured) else site.dem.grid.bounds


def _settled_ground(site: ZonedSite) -> shapely.Geometry | None:
    dem = shapely.box(*site.dem.grid.bounds)
    if "perimeter" in site.layers:
        return shapely.union_all(site.shapes("perimeter")) & dem
    points = centres(site.layers["buildings"]) if "buildings" in site.layers else np.empty((0, 2))
    points = points[shapely.intersects_xy(dem, *points.T)]
    if not len(points):
        return None
    grouped = KDTree(points).query(points, [_NEIGHBOURS + 1])[0][:, 0] <= _NEIGHBOURHOOD_M
    step = _AROUND_BUILDINGS_M / 4  # a town has far fewer such squares than buildings
    places = np.unique(np.round(points[grouped | ~grouped.any()] / step), axis=0) * step
    squares = shapely.box(*(places - _AROUND_BUILDINGS_M).T, *(places + _AROUND_BUILDINGS_M).T)
    return shapely.union_all(squares) & dem


def _fitting_scale(bounds: Bounds, paper: Paper) -> int:
    size = np.subtract(bounds[2:], bounds[:2])
    return next(scale for scale in _SCALES if (paper.ground_m(scale) >= size - 1e-6).all())


def _pieces(target: shapely.Geometry, size: np.ndarray) -> list[Bounds] | None:
    """The target in few pieces that each fit a sheet. None if they are too many."""
    if target.area > MAX_SHEETS * size.prod():
        return None
    sizes = (size - 2 * _SPARE * size[1], size)  # with the margin, unless it costs a sheet
    layouts = [_in_rows(target, each, shift / _ROW_SHIFTS) for each in sizes for shift in range(_ROW_SHIFTS)]
    fewest = min(layouts, key=len)
    return fewest if len(fewest) <= MAX_SHEETS else None


def _in_rows(target: shapely.Geometry, size: np.ndarray, shift: float) -> list[Bounds]:
    """The first row starts `shift` of a sheet north of the target. It stops once there are too many."""
    (west, south, east, north), (width, height) = target.bounds, size
    pieces: list[Bounds] = []
    for row in range(math.ceil((north - south) / height + shift)):
        top = north + (shift - row) * height
        rest = target & shapely.box(west, top - height, east, top)
        while rest.area > 0 and len(pieces) <= MAX_SHEETS:
            edge = rest.bounds[0] + width
            pieces.append((rest & shapely.box(west, south, edge, north)).bounds)
            rest = rest - shapely.box(west - 1, south - 1, edge, north + 1)
    return pieces


def _centred(bounds: Bounds, size: np.ndarray, site: ZonedSite, on_dem: bool = True) -> Bounds:
    """A rectangle of this size round `bounds`, moved onto the DEM as far as it goes."""
    corner = (np.add(bounds[:2], bounds[2:]) - size) / 2
    if on_dem:
        first, last = np.reshape(site.dem.grid.bounds, (2, 2))
        corner = np.where(size < last - first, np.clip(corner, first, last - size), (first + last - size) / 2)
    return (*corner.tolist(), *(corner + size).tolist())
