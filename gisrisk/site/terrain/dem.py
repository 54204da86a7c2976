"""Reads a DEM as it comes, and gives heights in metres on a north-up grid of square metric cells."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from pyproj import CRS, Geod, Transformer

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from gisrisk.io.rasters import MAX_CELLS, RasterFile, open_raster
from gisrisk.io.sources import parse_crs
from gisrisk.site.terrain.doubts import check_is_bare_ground
from gisrisk.site.terrain.repair import Survey, fill_small_holes, smooth_terraces, survey
from gisrisk.site.terrain.repeats import warn_of_stairs, without_repeats

_METRES_PER_UNIT = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "dm": 0.1, "cm": 0.01}
_UNIT_NAMES = {"metre": "m", "meter": "m", "metres": "m", "meters": "m", "foot": "ft", "feet": "ft"}
_UNIT_NAMES |= {"us survey foot": "us-ft", "foot_us": "us-ft", "ftus": "us-ft"}
_HEIGHTS_ON_EARTH_M = (-900.0, 9000.0)
_MOST_MARKS = 3  # more impossible values than this are no marks of nodata
_TOLERATED_SCALE_ERROR = 0.005
_TERRACES_MATTER_UP_TO_M = 10.0


def read_dem(
    path: str | Path,
    crs: str | CRS | None = None,
    height_unit: str | None = None,
    nodata: float | None = None,
) -> Raster:
    """Read a DEM in any format, CRS and orientation: one file, or the tiles in a folder or an archive.

    `crs` serves a file that has none. `height_unit` is "m", "ft", "us-ft", "dm" or "cm". `nodata` is a
    value that marks missing cells; giving it turns off the search for undeclared zeros.

    It gives heights in m, on square cells in m.

    >>> gisrisk.read_dem("dem.tif").values.ndim
    2
    """
    file = without_repeats(open_raster(path, parse_crs(crs)))
    grid = _metric_grid(file)
    to_metres = _metres_per_height_unit(file, height_unit)
    file = replace(file, pixels=_heights(file, to_metres, nodata, grid.cell_size))
    dem = fill_small_holes(file.onto(grid, smooth=True).cached(), file.name).cached()
    check_is_bare_ground(dem, file.name)
    return replace(dem, unit="m")


def _metres_per_height_unit(file: RasterFile, given: str | None) -> float:
    if given is not None and given not in _METRES_PER_UNIT:
        raise InputError(f"{file.name}: the height unit '{given}' is not one of {list(_METRES_PER_UNIT)}.")
    declared = given or _UNIT_NAMES.get(file.unit.lower(), file.unit.lower())
    if declared in _METRES_PER_UNIT:
        return _METRES_PER_UNIT[declared]
    axes = file.crs.axis_info if file.crs else []
    if len(axes) == 3:
        return axes[2].unit_conversion_factor
    if file.crs and file.crs.is_projected and axes[0].unit_conversion_factor != 1:
        raise InputError(
            f"{file.name}: its map unit is the {axes[0].unit_name}, and it does not say whether its heights "
            'are in feet or metres. Set height_unit = "us-ft", "ft" or "m" under [layers], or --height-unit.'
        )
    return 1.0


def _heights(file: RasterFile, to_metres: float, nodata: float | None, cell_size: float) -> Raster:
    """The file's pixels in metres, without its undeclared nodata."""
    lowest, highest = (limit / to_metres for limit in _HEIGHTS_ON_EARTH_M)
    marks = [] if nodata is None else [nodata]
    found = survey(file.pixels, lowest, highest, marks)
    _check_heights(file, found)
    if nodata is None:
        marks = _undeclared_nodata(file, found, to_metres, cell_size)

    def read(window: Window) -> np.ndarray:
        values = file.pixels.read(window)
        missing = (values < lowest) | (values > highest) | np.isin(values, np.array(marks, values.dtype))
        return np.where(missing, np.nan, values * to_metres).astype(np.float32)

    warn_of_stairs(file, cell_size / to_metres, found.whole_numbers)
    heights = Raster(file.pixels.grid, read)
    if found.whole_numbers and to_metres > 0.2 and cell_size <= _TERRACES_MATTER_UP_TO_M:
        warn(
            "dem-terraced",
            Rank.CHECK,
            f"{file.name}: its heights are whole numbers, which makes stairs of slopes. They were smoothed, "
            f"by at most {to_metres / 2:.2g} m. A DEM with decimals gives better results.",
            layer=file.name,
        )
        heights = smooth_terraces(heights, to_metres)
    return heights.cached()


def _check_heights(file: RasterFile, found: Survey) -> None:
    if found.cells == 0 and found.impossible_values <= _MOST_MARKS:
        raise InputError(f"{file.name}: it holds only nodata, and no height. Export the DEM again.")
    if found.impossible_values > _MOST_MARKS:
        raise InputError(
            f"{file.name}: it holds heights such as {found.impossible_example:g}, which no place on Earth "
            "has in metres. If they are in another unit, set height_unit under [layers] (or --height-unit). "
            "If nodata was blended into them, declare it in the original, and resample that again."
        )
    if found.impossible_values:
        warn(
            "dem-impossible-heights",
            Rank.NOTE,
            f"{file.name}: the height {found.impossible_example:g} is impossible, and was taken as nodata.",
            layer=file.name,
        )
    if file.pixels.storage == "uint8":
        warn(
            "dem-looks-like-image",
            Rank.ALARM,
            f"{file.name} holds only values from 0 to 255. Check that it is a DEM, and not a hillshade.",
            layer=file.name,
        )


def _undeclared_nodata(file: RasterFile, found: Survey, to_metres: float, cell_size: float) -> list[float]:
    marks = []
    for suspect, step in found.steps.items():
        if step * to_metres > max(50.0, 6 * cell_size):
            marks.append(suspect)
            warn(
                "dem-nodata-assumed",
                Rank.CHECK,
                f"{file.name}: cells of exactly {suspect:g} lie far below their neighbours, and were taken "
                "as nodata. If they are real, set dem_nodata = -9999 under [layers].",
                layer=file.name,
                setting="layers.dem_nodata",
            )
    return marks


def _metric_grid(file: RasterFile) -> Grid:
    rows, cols = file.pixels.grid.shape
    transform, crs = file.transform, file.crs
    if min(rows, cols) < 3:
        raise InputError(f"{file.name}: it has only {rows} × {cols} cells. A DEM needs at least 3 × 3.")
    along = np.linspace(0, 1, 21)
    edge_cols = cols * np.concatenate([along, along, 0 * along, 0 * along + 1])
    edge_rows = rows * np.concatenate([0 * along, 0 * along + 1, along, along])
    x, y = _place(file, edge_cols, edge_rows)
    sides = math.hypot(transform.a, transform.d), math.hypot(transform.b, transform.e)
    if crs is None:
        _check_local_coordinates(file, sides)
    else:
        crs = crs.to_2d()
        (longitude, latitude), ground_sides = _ground_size(file, crs)
        if any(
            abs(side / true - 1) > _TOLERATED_SCALE_ERROR
            for side, true in zip(sides, ground_sides, strict=True)
        ):
            return _projected_grid(file, crs, (x, y), (longitude, latitude), ground_sides)
    if transform.b or transform.d or abs(sides[0] - sides[1]) * max(rows, cols) > 0.01 * sides[0]:
        size = round(min(sides), 9)
        warn(
            "dem-resampled",
            Rank.NOTE,
            f"{file.name} has turned or oblong cells, and was resampled to squares of {size:g} m.",
            layer=file.name,
        )
        return _grid_around(file.name, x, y, size, crs)
    return Grid(float(x.min()), float(y.max()), sides[0], rows, cols, crs)


def _check_local_coordinates(file: RasterFile, sides: tuple[float, float]) -> None:
    if max(sides) < 0.01:
        raise InputError(
            f"{file.name}: it has no coordinate system, and its cells of {sides[0]:g} look like degrees. "
            'Set crs = "EPSG:4326" under [layers] (or --crs) if they are.'
        )
    warn(
        "crs-assumed",
        Rank.NOTE,
        f"{file.name} has no usable coordinate system, and was taken to be in metres. `crs` gives it one.",
        layer=file.name,
        setting="layers.crs",
    )


def _projected_grid(
    file: RasterFile,
    crs: CRS,
    edge: tuple[np.ndarray, np.ndarray],
    middle: tuple[float, float],
    ground_sides: tuple[float, float],
) -> Grid:
    """In the UTM zone of its middle, around the points of its edge."""
    (x, y), (longitude, latitude) = edge, middle
    zone = int((longitude + 180) % 360 // 6) + 1
    metric = CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)
    x, y = Transformer.from_crs(crs, metric, always_xy=True).transform(x, y)
    size = float(f"{min(ground_sides):.3g}")
    warn(
        "dem-projected",
        Rank.NOTE,
        f"{file.name} is in '{crs.name}', whose units are not metres on the ground. It was "
        f"projected to {metric.name}, with cells of {size:g} m.",
        layer=file.name,
    )
    return _grid_around(file.name, x, y, size, metric)


def _place(file: RasterFile, cols: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    t = file.transform
    return t.a * cols + t.b * rows + t.c, t.d * cols + t.e * rows + t.f


def _ground_size(file: RasterFile, crs: CRS) -> tuple[tuple[float, float], tuple[float, float]]:
    """The place of the middle cell, and the true lengths of its two sides in metres."""
    rows, cols = file.pixels.grid.shape
    x, y = _place(file, cols / 2 + np.array([0, 1, 0]), rows / 2 + np.array([0, 0, 1]))
    longitude, latitude = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)
    if not (np.all(np.abs(longitude) <= 360) and np.all(np.abs(latitude) <= 90)):
        raise InputError(
            f"{file.name}: it declares {crs.name}, but ({x[0]:g}, {y[0]:g}) is no place in that system. "
            "Assign the right coordinate system to the file."
        )
    lengths = Geod(ellps="WGS84").inv(longitude[[0, 0]], latitude[[0, 0]], longitude[1:], latitude[1:])[2]
    return (longitude[0], latitude[0]), (lengths[0], lengths[1])


def _grid_around(name: str, x: np.ndarray, y: np.ndarray, size: float, crs: CRS | None) -> Grid:
    rows, cols = (math.ceil(np.ptp(axis) / size - 1e-6) for axis in (y, x))
    if rows * cols > MAX_CELLS:
        raise InputError(f"{name}: on a metric grid it passes the limit of {MAX_CELLS:,} cells. Clip it.")
    return Grid(float(x.min()), float(y.max()), size, rows, cols, crs)
