"""The cells that release blocks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn
from gisrisk.errors import InputError
from gisrisk.rockfall.sources.safd import ANGLES_DEG, SlopeFit, fit_slopes
from gisrisk.site.terrain.slope import slope

_STRIP_CELLS = 4_000_000
_GENTLE_SOURCE_DEG = 25.0


@dataclass(frozen=True)
class OwnBlocks:
    """What a layer of sources says of each of its cells; NaN where the study's value holds."""

    rate_per_hm2: np.ndarray  # in place of the volume law's
    events_per_year: np.ndarray  # the cell's share of its feature's
    smallest_m3: np.ndarray
    largest_m3: np.ndarray
    has_surface: np.ndarray
    feature: np.ndarray  # its id

    @property
    def has_rate(self) -> np.ndarray:
        return ~(np.isnan(self.rate_per_hm2) & np.isnan(self.events_per_year))


@dataclass(frozen=True)
class Sources:
    """Source cells. The optional arrays have a value for each, where the input gives its own blocks."""

    cells: np.ndarray  # row · cols + col on the DEM's grid, in rising order
    surface_m2: np.ndarray  # true surface
    density_kg_m3: np.ndarray | None = None
    volume_m3: np.ndarray | None = None
    threshold_deg: float | None = None  # None for a map of sources, or for several geological units
    fits: tuple[SlopeFit, ...] = ()
    method: str = "layer"  # or "safd", "angle"
    # Points, and lines with no height, have no surface. Their cells' stands in, and gives no frequency.
    without_surface: Literal["none", "some", "all"] = "none"
    own: OwnBlocks | None = None

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def surface_hm2(self) -> float:
        return float(self.surface_m2.sum()) / 1e4

    def raster(self, grid: Grid, values: np.ndarray | None = None, unit: str = "") -> Raster:
        """1 in the sources and 0 elsewhere; or a value for each source, and no data elsewhere."""

        def read(window: Window) -> np.ndarray:
            first, last = np.searchsorted(self.cells, [window.top * grid.cols, window.bottom * grid.cols])
            rows, cols = np.divmod(self.cells[first:last], grid.cols)
            inside = (cols >= window.left) & (cols < window.right)
            cells = np.full(window.shape, 0 if values is None else np.nan, np.float32)
            own = 1 if values is None else values[first:last][inside]
            cells[rows[inside] - window.top, cols[inside] - window.left] = own
            return cells

        return Raster(grid, read, unit, "uint8" if values is None else "float32")


def sources_by_safd(
    dem: Raster,
    bare_rock: Raster | None = None,
    units: Raster | None = None,
    names: Sequence[str] = ("",),
    seed: int = 0,
) -> Sources:
    """Cliffs by the slope angle frequency distribution. `units` holds each cell's position in `names`."""

    def unit_of(window: Window) -> np.ndarray | int:
        return 0 if units is None else units.read(window).astype(np.intp)

    surfaces = _histograms(dem, unit_of, len(names))
    fits = [
        fit_slopes(surface, dem.grid.cell_size, seed, name)
        for surface, name in zip(surfaces, names, strict=True)
    ]
    thresholds = np.array([(fit.threshold_deg, fit.bare_rock_deg) for fit in fits], float)

    def share(window: Window, angles: np.ndarray) -> np.ndarray:
        on_rock = 0 if bare_rock is None else (bare_rock.read(window) > 0).astype(np.intp)
        return angles > thresholds[unit_of(window), on_rock]

    cells, surface = _collect(dem, share)
    fits = [fit for fit in fits if fit.surface_m2.any()] or fits[:1]
    for fit in fits:
        if fit.fallback and len(cells):
            subject = f"the geological unit '{fit.name}'" if fit.name else "the DEM"
            warn(
                "cliff-threshold-fallback",
                Rank.DECISIVE,
                f"The slopes of {subject} give no cliff threshold: {fit.fallback}. The sources fell back "
                f"on {fit.threshold_deg:g}°, from the cell size. Check them, or give an angle or a layer.",
                setting="rockfall.sources",
            )
    if not len(cells):
        _warn_of_no_cliff(min(thresholds[:, 0]))
    threshold = fits[0].threshold_deg if len(fits) == 1 else None
    return Sources(cells, surface, threshold_deg=threshold, fits=tuple(fits), method="safd")


def sources_above(dem: Raster, threshold_deg: float) -> Sources:
    if not 0 < threshold_deg < 90:
        raise InputError(f"The release angle is {threshold_deg:g}. Give it in degrees, between 0 and 90.")
    cells, surface = _collect(dem, lambda window, angles: angles > threshold_deg)
    if not len(cells):
        _warn_of_no_cliff(threshold_deg)
    slopes = SlopeFit("", _histograms(dem, lambda window: 0, 1)[0], threshold_deg)
    return Sources(cells, surface, threshold_deg=threshold_deg, fits=(slopes,), method="angle")


def sources_in(dem: Raster, shares: Raster, name: str, faces: Raster | None = None) -> Sources:
    """The user's own sources. `shares` is the part of each cell that releases blocks, 0 to 1.

    `faces` is the rock face in m² that releases from each cell besides, as that below a crest line.
    """
    lost, histogram = 0, np.zeros(len(ANGLES_DEG))

    def share(window: Window, angles: np.ndarray) -> np.ndarray:
        nonlocal lost, histogram
        values = shares.read(window)
        if faces is not None:
            values = values + faces.read(window) / _true_surface(np.nan_to_num(angles), dem.grid)
        lost += int(np.sum((values > 0) & np.isnan(angles)))
        kept = (values > 0) & ~np.isnan(angles)
        surface = values[kept] * _true_surface(angles[kept], dem.grid)
        histogram += np.bincount(_bin(angles[kept]), surface, len(ANGLES_DEG))
        return values

    cells, surface = _collect(dem, share)
    if not len(cells):
        raise InputError(
            f"{name}: it marks no source where the DEM has heights. In a raster, sources are above 0. "
            "Check that both cover the same place."
        )
    if lost:
        warn(
            "sources-off-dem",
            Rank.CHECK,
            f"{name}: {lost:,} source cells lie on the DEM's rim or its nodata, and were left out.",
            layer=name,
        )
    if (gentle := histogram[ANGLES_DEG < _GENTLE_SOURCE_DEG].sum() / histogram.sum()) > 0.5:
        warn(
            "sources-gentle",
            Rank.CHECK,
            f"{name}: {100 * gentle:.0f} % of the sources slope less than {_GENTLE_SOURCE_DEG:g}°.",
            layer=name,
        )
    return Sources(cells, surface, fits=(SlopeFit("", histogram),))


def cell_shares(geometries: np.ndarray, grid: Grid) -> Raster:
    """The part of each cell that geometries make a source.

    A polygon takes the cells whose centres it holds, and a point or a line those that it touches. A polygon
    narrower than a cell could miss every centre, so it takes its own area in each cell instead.
    """
    parts = shapely.get_parts(shapely.get_parts(geometries))  # a collection may hold multi-part members
    parts = parts[~shapely.is_empty(parts)]
    polygons = parts[shapely.get_dimensions(parts) == 2]
    is_narrow = shapely.is_empty(shapely.buffer(polygons, -grid.cell_size / 2, join_style="bevel"))
    narrow = shapely.get_parts(shapely.union_all(polygons[is_narrow]))
    tree = shapely.STRtree(narrow)
    wide, near_narrow = burn(polygons[~is_narrow], grid), burn(narrow, grid, all_touched=True)
    touched = burn(parts[shapely.get_dimensions(parts) < 2], grid, all_touched=True)

    def read(window: Window) -> np.ndarray:
        shares = np.zeros(window.shape, np.float32)
        rows, cols = np.nonzero(near_narrow.read(window) >= 0)
        x, y = grid.centres(rows + window.top, cols + window.left)
        half = grid.cell_size / 2
        boxes = shapely.box(x - half, y - half, x + half, y + half)
        box, polygon = tree.query(boxes, "intersects")
        covered = shapely.area(shapely.intersection(boxes[box], narrow[polygon])) / grid.cell_size**2
        shares[rows, cols] = np.round(np.bincount(box, covered, len(boxes)), 7)
        shares[(wide.read(window) >= 0) | (touched.read(window) >= 0)] = 1
        return shares

    return Raster(grid, read)


def _strips(grid: Grid) -> Iterator[Window]:
    """Whole rows, so that cells come in the order of their flat indices."""
    height = max(_STRIP_CELLS // grid.cols, 1)
    for top in range(0, grid.rows, height):
        yield Window(top, 0, min(top + height, grid.rows), grid.cols)


def _true_surface(angles_deg: np.ndarray, grid: Grid) -> np.ndarray:
    return grid.cell_size**2 / np.cos(np.radians(angles_deg.astype(float)))


def _bin(angles_deg: np.ndarray) -> np.ndarray:
    return np.minimum(angles_deg.astype(np.intp), len(ANGLES_DEG) - 1)


def _histograms(dem: Raster, unit_of: Callable[[Window], np.ndarray | int], units: int) -> np.ndarray:
    """True surface in m², as (units, bins)."""
    surfaces = np.zeros(units * len(ANGLES_DEG))
    for tile in dem.grid.tiles():
        angles = slope(dem).read(tile)
        known = ~np.isnan(angles)
        slots = np.broadcast_to(unit_of(tile), tile.shape)[known] * len(ANGLES_DEG) + _bin(angles[known])
        surfaces += np.bincount(slots, _true_surface(angles[known], dem.grid), len(surfaces))
    return surfaces.reshape(units, -1)


def _collect(dem: Raster, share: Callable[[Window, np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The cells with a slope and a share above 0, and the true surface of that share."""
    cells, surfaces = [], []
    for strip in _strips(dem.grid):
        angles = slope(dem).read(strip)
        shares = share(strip, angles)
        chosen = (shares > 0) & ~np.isnan(angles)
        cells.append(np.flatnonzero(chosen).astype(np.int64) + strip.top * dem.grid.cols)
        surfaces.append(shares[chosen] * _true_surface(angles[chosen], dem.grid))
    joined = np.concatenate(cells)
    del cells  # half a gigabyte on the largest DEMs
    return joined, np.concatenate(surfaces)


def _warn_of_no_cliff(threshold_deg: float) -> None:
    warn(
        "no-sources",
        Rank.ALARM,
        f"No cell of the DEM is steeper than {threshold_deg:g}°, so no rockfall starts on it. If you know of "
        "cliffs, check that the DEM takes them in and is fine enough, or give a lower angle or a layer.",
        setting="rockfall.sources",
    )
