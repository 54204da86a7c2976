"""Release areas: the pieces of terrain that a scenario releases whole, and that the risk is traced to."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gisrisk.avalanche.valley.terrain import Slopes, TerrainRules
from gisrisk.core.grid import Grid
from gisrisk.core.shapes import burn, traced
from gisrisk.core.work.reusable import reusable

NO_AREA = -1
HIGHEST_PIECE_M, WIDEST_PIECE_M = 250.0, 300.0
LARGEST_DRAWN_M2 = 300_000.0  # a larger drawn slope is cut up as the automatic terrain is
_ASPECT_SECTORS = 8


class DrawnArea(NamedTuple):
    """A user's release polygon. Those that touch break together, unless their tracks differ."""

    polygon: shapely.Geometry
    name: str
    track: str = ""
    path: str = ""
    rate_factor: float = 1.0
    depth_factor: float = 1.0
    by_search: bool = False  # the search drew it, and its rules still hold for the ground that it found


@dataclass(frozen=True)
class Prospect:
    """All the terrain that could release under some land cover. Its numbers hold in every scenario."""

    slopes: Slopes
    area: np.ndarray  # each cell's release area, or NO_AREA
    piece: np.ndarray  # each cell's slab in a scenario, or NO_AREA
    usual: np.ndarray  # False in the cells that only rare scenarios release
    least_m2: float
    imposed: np.ndarray  # the cells that release on the user's word, however small their patch
    drawn: Sequence[DrawnArea] = ()  # by area; empty if the terrain is automatic

    @classmethod
    def found(cls, slopes: Slopes, rules: TerrainRules) -> "Prospect":
        rare = slopes.without_strips(slopes.prone(rules.for_rare_events()))
        pieces = cut_into_pieces(slopes, slopes.holding_slabs(rare, rules.area_m2), rules.area_m2)
        usual = slopes.without_strips(slopes.prone(rules))
        return cls(slopes, pieces, pieces, usual, rules.area_m2, np.zeros_like(usual))

    @classmethod
    def of_polygons(cls, slopes: Slopes, drawn: Sequence[DrawnArea]) -> "Prospect":
        """Overlaps count once, for the smaller polygon."""
        polygons = np.array([each.polygon for each in drawn], object)
        largest_first = np.argsort(-shapely.area(polygons), kind="stable")
        position = burn(polygons[largest_first], slopes.grid).values
        inside = np.isfinite(position) & np.isfinite(slopes.slope_deg)
        area = np.full(slopes.grid.shape, NO_AREA, np.int32)
        area[inside] = largest_first[position[inside].astype(int)]
        tracks = np.unique([each.track for each in drawn], return_inverse=True)[1]
        pieces = _connected(np.where(inside, tracks[area], NO_AREA))
        return cls(slopes, area, _without_giants(slopes, pieces), inside, 0.0, inside, tuple(drawn))

    def under_search(self, found: "Prospect") -> "Prospect":
        """Where the search's own polygons still lie on what it `found`, they release as that does."""
        by_search = np.array([each.by_search for each in self.drawn])[self.area]
        imposed = self.imposed & ~(by_search & (found.area != NO_AREA))
        return replace(self, usual=imposed | found.usual, least_m2=found.least_m2, imposed=imposed)

    @cached_property
    def is_searched(self) -> bool:
        """Whether the search chose the terrain, even if the user has edited it since."""
        return not self.drawn or any(each.by_search for each in self.drawn)

    @property
    def count(self) -> int:
        """Of the release areas."""
        return len(self.drawn) or int(self.area.max()) + 1

    def releasing(self, held: np.ndarray, rare: bool = False) -> np.ndarray:
        """The cells that release, where forest or snow bridges leave the snow `held`."""
        free = (self.area != NO_AREA) & (self.usual | rare) & ~held
        return self.slopes.holding_slabs(free, self.least_m2) | (free & self.imposed)

    def makes_a_slab(self, cells: np.ndarray) -> bool:
        """Whether these flat indices are enough to break in a scenario."""
        is_large = len(cells) * self.slopes.cell_m2 >= self.least_m2
        return len(cells) > 0 and (is_large or bool(self.imposed.flat[cells].any()))

    def factor(self, name: str, cells: np.ndarray) -> np.ndarray:
        """The "rate_factor" or "depth_factor" at these flat indices."""
        if not self.drawn:
            return np.ones(len(cells))
        return self._factors[name][self.area.flat[cells]]

    @cached_property
    def _factors(self) -> dict[str, np.ndarray]:
        names = ("rate_factor", "depth_factor")
        return {name: np.array([getattr(each, name) for each in self.drawn]) for name in names}


@reusable
def cut_into_pieces(slopes: Slopes, cells: np.ndarray, least_m2: float) -> np.ndarray:
    """Number the cells by piece: slopes of one aspect, at most 250 m high and 300 m wide."""
    sector = np.round(np.nan_to_num(slopes.uphill) / (2 * np.pi) * _ASPECT_SECTORS) % _ASPECT_SECTORS
    faces = _connected(np.where(cells, sector, NO_AREA).astype(np.int32))
    parts, count = np.full(cells.shape, NO_AREA, np.int32), 0
    for members in cells_by_label(faces).values():
        part = _strips_and_bands(slopes, members)
        parts.flat[members] = count + part
        count += int(part.max()) + 1
    return _scraps_joined(_connected(parts), least_m2 / slopes.cell_m2)


def cells_by_label(labels: np.ndarray) -> dict[int, np.ndarray]:
    """The flat indices of each label's cells, in the labels' order."""
    cells = np.flatnonzero(labels != NO_AREA)
    cells = cells[np.argsort(labels.flat[cells], kind="stable")]
    found, starts = np.unique(labels.flat[cells], return_index=True)
    return dict(zip(found.tolist(), np.split(cells, starts[1:]), strict=False))


@reusable
def outlines_of(cells: Mapping[int, np.ndarray], grid: Grid) -> dict[int, shapely.MultiPolygon]:
    """Of many labelled sets of cells that do not overlap, in one pass. An empty set is left out."""
    labels = np.full(grid.shape, NO_AREA, np.int32)
    for label, members in cells.items():
        labels.flat[members] = label
    parts: dict[int, list[shapely.Polygon]] = {label: [] for label, members in cells.items() if len(members)}
    for polygon, label in traced(labels, labels != NO_AREA, grid.transform):
        parts[int(label)].append(shapely.geometry.shape(polygon))
    return {label: shapely.MultiPolygon(polygons) for label, polygons in parts.items()}


def _connected(kinds: np.ndarray) -> np.ndarray:
    """Number the patches of side-by-side cells of one kind."""
    cells = np.flatnonzero(kinds != NO_AREA)
    place = np.full(kinds.shape, NO_AREA, np.int32)
    place.flat[cells] = np.arange(len(cells))
    links = []
    for one, other in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        alike = (kinds[one] == kinds[other]) & (kinds[one] != NO_AREA)
        links.append([place[one][alike], place[other][alike]])
    ends = np.concatenate(links, axis=1)
    graph = coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(len(cells), len(cells)))
    place.flat[cells] = connected_components(graph, directed=False)[1]
    return place


def _strips_and_bands(slopes: Slopes, cells: np.ndarray) -> np.ndarray:
    """Equal strips down the fall line, in equal bands of altitude."""

    def equal_parts(values: np.ndarray, largest: float) -> np.ndarray:
        extent = float(np.ptp(values)) + 1e-3
        return ((values - values.min()).astype(float) / extent * math.ceil(extent / largest)).astype(int)

    rows, cols = np.divmod(cells, slopes.grid.cols)
    uphill = np.angle(np.exp(1j * slopes.uphill.flat[cells]).mean())
    across = (rows * np.cos(uphill) - cols * np.sin(uphill)) * slopes.grid.cell_size
    strip, band = equal_parts(across, WIDEST_PIECE_M), np.zeros(len(cells), int)
    for number in np.unique(strip):
        band[strip == number] = equal_parts(slopes.altitude.flat[cells[strip == number]], HIGHEST_PIECE_M)
    return strip * (band.max() + 1) + band


def _scraps_joined(pieces: np.ndarray, least_cells: float) -> np.ndarray:
    """Pieces too small for a slab join the ones that they touch. What touches none stays one piece."""
    inside = pieces != NO_AREA
    if not inside.any():
        return pieces
    joined = np.where(inside & (np.bincount(pieces[inside])[pieces] >= least_cells), pieces, NO_AREA)
    sides = ndimage.generate_binary_structure(2, 1)
    while True:
        beside = ndimage.grey_dilation(joined, footprint=sides)
        joining = inside & (joined == NO_AREA) & (beside != NO_AREA)
        if not joining.any():
            return _connected(np.where(inside & (joined == NO_AREA), pieces.max() + 1, joined))
        joined[joining] = beside[joining]


def _without_giants(slopes: Slopes, pieces: np.ndarray) -> np.ndarray:
    inside = pieces != NO_AREA
    if not inside.any():
        return pieces
    giant = inside & (np.bincount(pieces[inside])[pieces] * slopes.cell_m2 > LARGEST_DRAWN_M2)
    if not giant.any():
        return pieces
    return np.where(giant, pieces.max() + 1 + cut_into_pieces(slopes, giant, TerrainRules().area_m2), pieces)
