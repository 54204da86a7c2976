"""Rockyfor3D's nets are chains of cells. Here each becomes a barrier's line."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from scipy import sparse, spatial
from scipy.sparse import csgraph

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.rockfall.barriers import NamedBarriers
from gisrisk.site.terrain.slope import gradient

_NEIGHBOURS = 1.5  # in cells: the diagonal ones too
_STRAY_CELLS = 2.0


def net_cells(numbers: Raster) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the cells that hold a net."""
    tiles = numbers.grid.tiles()
    rows, cols = np.concatenate(
        [np.argwhere(numbers.read(t) > 0) + np.array([t.top, t.left]) for t in tiles]
    ).T
    return rows, cols


def barriers_through(cells: pd.DataFrame, dem: Raster, name: str) -> NamedBarriers:
    """`cells` has the columns row, col, number, height_m and capacity_kj. A net's stretches may differ."""
    stretches = []
    for (number, height_m, capacity_kj), own in cells.groupby(["number", "height_m", "capacity_kj"]):
        places = own[["row", "col"]].to_numpy()
        line = shapely.multilinestrings([_line(chain, dem) for chain in _chains(places)])
        _warn_of_stray_cells(line, places, dem.grid, f"{name}: net {number:g}")
        stretches.append((line, height_m, capacity_kj, f"Net {number:g}"))
    lines, heights, capacities, names = zip(*stretches, strict=True)
    return NamedBarriers(np.array(lines), np.array(heights), np.array(capacities), np.array(names, object))


def _chains(places: np.ndarray) -> Iterator[np.ndarray]:
    """The way from end to end of each patch of cells: a block must not cross a thick net twice."""
    pairs = spatial.KDTree(places).query_pairs(_NEIGHBOURS, output_type="ndarray")
    lengths = np.hypot(*(places[pairs[:, 0]] - places[pairs[:, 1]]).T)
    graph = sparse.csr_matrix((lengths, tuple(pairs.T)), shape=(len(places), len(places)))
    patch = csgraph.connected_components(graph, directed=False)[1]
    for end in np.unique(patch, return_index=True)[1]:
        for _ in range(2):  # the farthest cell from any is one end, and the farthest from that the other
            distance, before = csgraph.dijkstra(graph, False, end, return_predecessors=True)
            end = np.argmax(np.where(np.isfinite(distance), distance, -1))
        chain = [end]
        while before[chain[-1]] >= 0:
            chain.append(before[chain[-1]])
        yield places[chain]


def _line(chain: np.ndarray, dem: Raster) -> shapely.LineString:
    """Through the centres, and on to the end cells' borders. A lone cell's net follows the contour."""
    points = np.column_stack(dem.grid.centres(*chain.T))
    if len(points) > 1:
        return shapely.LineString(
            [1.5 * points[0] - points[1] / 2, *points, 1.5 * points[-1] - points[-2] / 2]
        )
    row, col = chain[0].tolist()
    east, north = (np.nan_to_num(rise.item()) for rise in gradient(dem, Window(row, col, row + 1, col + 1)))
    along = np.array([-north, east]) if east or north else np.array([1.0, 0.0])
    half = along / np.abs(along).max() * dem.grid.cell_size / 2
    return shapely.LineString([points[0] - half, points[0] + half])


def _warn_of_stray_cells(line: shapely.Geometry, places: np.ndarray, grid: Grid, subject: str) -> None:
    if shapely.distance(line, shapely.points(*grid.centres(*places.T))).max() > _STRAY_CELLS * grid.cell_size:
        warn(
            "net-not-a-line",
            Rank.CHECK,
            f"{subject} branches or forms a ring, and only its longest stretch became a barrier. "
            "Give each stretch its own number.",
        )
