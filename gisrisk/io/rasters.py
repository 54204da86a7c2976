"""Reads any raster onto a grid, and writes GeoTIFFs."""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
import shapely
from affine import Affine
from pyproj import CRS, Transformer
from rasterio.errors import RasterioError
from rasterio.windows import Window as FileWindow

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import IN_MEMORY_CELLS, Raster
from gisrisk.core.shapes import traced
from gisrisk.errors import InputError, counted, listing
from gisrisk.io.downloads import members
from gisrisk.io.downloads.bands import (
    GDAL_CACHE_BYTES,
    Band,
    layer_of,
    no_raster_in,
    open_file,
    raster_members,
)
from gisrisk.io.downloads.mosaic import Tile, mosaic
from gisrisk.io.downloads.refusals import unreadable
from gisrisk.io.sources import Source, check_datum_shift, same_crs, settled_crs

MAX_CELLS = 1_000_000_000
MAX_CODES = 1000
_LARGEST_READ = 16_000_000
_NODATA = {"float32": -9999.0, "int32": -1, "uint8": 255}


@dataclass(frozen=True)
class RasterFile:
    """A file's first band. `pixels` lies on the file's own rows and columns, however they are turned."""

    name: str
    pixels: Raster
    transform: Affine
    crs: CRS | None
    unit: str

    def onto(self, grid: Grid, smooth: bool) -> Raster:
        """Resampled, bilinearly if `smooth`. No data never leaks into a value."""
        reproject = None
        if self.crs and grid.crs and not same_crs(self.crs, grid.crs):
            reproject = Transformer.from_crs(grid.crs, self.crs, always_xy=True)
            middle = reproject.transform(*grid.centres(grid.rows // 2, grid.cols // 2))
            check_datum_shift(self.name, self.crs, grid.crs, middle)
        elif self.transform.almost_equals(grid.transform, grid.cell_size * 1e-9):
            return Raster(grid, self.pixels.read)
        inverse, dtype = ~self.transform, self.pixels.read(Window(0, 0, 1, 1)).dtype
        if not reproject and not inverse.b and not inverse.d:
            x, y = grid.centres(np.arange(grid.rows), np.arange(grid.cols))
            rows, cols = np.round(inverse.e * y + inverse.f, 6), np.round(inverse.a * x + inverse.c, 6)
            if not smooth or (np.all(rows % 1 == 0.5) and np.all(cols % 1 == 0.5)):
                return Raster(
                    grid, partial(self._pick, np.floor(rows).astype(int), np.floor(cols).astype(int))
                )

        def read(window: Window) -> np.ndarray:
            x, y = grid.centres(*np.mgrid[window.slices])
            if reproject:
                x, y = (np.nan_to_num(axis, posinf=1e12) for axis in reproject.transform(x, y))
            # Rounding lets a grid that is only flipped or shifted keep its exact values.
            col = np.round(inverse.a * x + inverse.b * y + inverse.c, 6)
            row = np.round(inverse.d * x + inverse.e * y + inverse.f, 6)
            sample = self.pixels.interpolate if smooth else self.pixels.at
            return sample(col, -row).astype(dtype)

        return Raster(grid, read)

    def _pick(self, all_rows: np.ndarray, all_cols: np.ndarray, window: Window) -> np.ndarray:
        """A window of a grid parallel to the file's, given where its rows and columns lie in the file."""
        rows, cols = all_rows[window.slices[0]], all_cols[window.slices[1]]
        span = Window(int(rows.min()), int(cols.min()), int(rows.max()) + 1, int(cols.max()) + 1)
        if span.size > _LARGEST_READ:  # a much finer file
            return self.pixels.at_cells(*np.meshgrid(rows, cols, indexing="ij"))
        return self.pixels.read(span)[np.ix_(rows - span.top, cols - span.left)]


def is_raster(spec: str) -> bool:
    source = Source.parse(spec)
    source.require()
    if source.options.keys() - {"layername"}:  # the other options are those of vector layers
        return False
    if members.is_container(source.path):
        return bool(raster_members(source))
    try:
        with open_file(source) as file:
            # GDAL takes a few points that stand in line for a grid.
            return file.driver != "XYZ" or (min(file.shape) > 2 and file.read_masks(1).mean() > 127)
    except RasterioError:
        return False


def open_raster(spec: str | Path, assumed_crs: CRS | None = None) -> RasterFile:
    """One file, or the tiles in a folder or an archive."""
    source = Source.parse(spec)
    source.require()
    if members.is_container(source.path):
        whole = _joined_tiles(source, str(spec), assumed_crs)
    else:
        whole = _tile(source, str(spec), assumed_crs)
    if math.prod(whole.shape) > MAX_CELLS:
        raise InputError(
            f"{spec}: it has {whole.shape[0]:,} × {whole.shape[1]:,} cells, and the limit is {MAX_CELLS:,} "
            "in all. Clip it to the study area, or resample it."
        )
    grid = Grid(0.0, 0.0, 1.0, *whole.shape)
    pixels = Raster(grid, whole.read)
    if grid.window.size <= _LARGEST_READ:
        pixels = Raster.from_array(pixels.values, grid)
    return RasterFile(
        str(spec), replace(pixels, storage=whole.storage), whole.transform, whole.crs, whole.unit
    )


def _joined_tiles(source: Source, name: str, assumed_crs: CRS | None) -> Tile:
    candidates = raster_members(source)
    if not candidates:
        raise no_raster_in(source, name)
    files = members.uppermost(candidates)
    tiles = [
        _tile(Source(file.path, source.options), f"{source.path}/{file.name}", assumed_crs)._replace(
            name=str(file.name)
        )
        for file in files
    ]
    whole = tiles[0] if len(tiles) == 1 else mosaic(tiles, source.path)
    members.tell_what_was_read(source.path, files, candidates)
    return whole


def _tile(source: Source, name: str, assumed_crs: CRS | None) -> Tile:
    try:
        with open_file(source) as file:
            _check(file, name)
            crs, unit = settled_crs(file.crs, assumed_crs), file.units[0] or ""
            return Tile(name, Band(source), file.shape, file.transform, crs, unit, file.dtypes[0])
    except RasterioError as error:
        raise unreadable(name, source.path, "raster", error) from None


def _check(file: rasterio.DatasetReader, name: str) -> None:
    if file.count == 0:
        layers = listing(map(layer_of, file.subdatasets))
        raise InputError(f"{name}: it holds several rasters ({layers}). Name one as FILE|layername=NAME.")
    if file.transform.is_identity or file.transform.is_degenerate:
        raise InputError(f"{name}: it has no position or cell size. Georeference it, or add its world file.")
    if file.count >= 3 and file.dtypes[0] == "uint8":
        raise InputError(f"{name}: it is a colour image, not data. Export the raw values, not the rendering.")
    if file.count > 1:
        warn("bands-unused", Rank.NOTE, f"{name} has {file.count} bands; the first was used.", layer=name)


def read_onto(
    spec: str | Path, grid: Grid, assumed_crs: CRS | None = None, may_be_blank: bool = False
) -> Raster:
    """Codes or parameters on the DEM's grid: each cell takes the value under its centre."""
    return onto_dem(open_raster(spec, assumed_crs), grid, may_be_blank)


def onto_dem(file: RasterFile, grid: Grid, may_be_blank: bool = False) -> Raster:
    spec = file.name
    if file.crs is None and grid.crs is not None:
        warn(
            "crs-assumed",
            Rank.NOTE,
            f"{spec} has no coordinate system, and was taken to be in the DEM's.",
            layer=spec,
        )
    raster = replace(file.onto(grid, smooth=False), unit=file.unit).cached()
    if not may_be_blank and not any(np.isfinite(raster.read(tile)).any() for tile in grid.tiles()):
        raise InputError(
            f"{spec}: it has no data on the DEM. Check that both cover the same place, and that each "
            "declares the right coordinate system (`crs` under [layers] serves files that have none)."
        )
    return raster


def read_codes(spec: str | Path, grid: Grid, assumed_crs: CRS | None = None) -> tuple[Raster, np.ndarray]:
    """A map of categories: each cell's position among the codes that occur, and those codes."""
    raster = read_onto(spec, grid, assumed_crs)
    codes = np.empty(0, np.float32)
    for tile in grid.tiles():
        values = raster.read(tile)
        codes = np.union1d(codes, values[~np.isnan(values)])
        if len(codes) > MAX_CODES:
            raise InputError(
                f"{spec}: it has more than {MAX_CODES:,} different values, so they are not codes. "
                "If it was resampled, do that again by nearest neighbour. If it is a canopy's cover or "
                "height, give it as `forest` under [layers] (or --forest)."
            )

    def read(window: Window) -> np.ndarray:
        values = raster.read(window)
        return np.where(np.isnan(values), np.nan, np.searchsorted(codes, values)).astype(np.float32)

    return Raster(grid, read).cached(), codes


def read_mask(spec: str | Path, assumed_crs: CRS | None) -> tuple[list[shapely.Geometry], CRS | None]:
    """The outlines of the marked cells, for a raster that stands in for polygons."""
    file = open_raster(spec, assumed_crs)
    is_vast = file.pixels.grid.window.size > IN_MEMORY_CELLS
    values = np.empty(0) if is_vast else file.pixels.values
    marks = np.unique(values[values > 0])
    if is_vast or len(marks) > 1:
        fault = "is too large to outline" if is_vast else "has several values above 0"
        raise InputError(
            f"{spec}: a vector layer is needed here, and this is a raster that {fault}. Turn it into "
            "polygons (in QGIS, Raster > Conversion > Polygonize), and keep those that you mean."
        )
    if not len(marks):
        raise InputError(
            f"{spec}: it is a raster with no cell above 0, so it marks nothing. Check its values."
        )
    marked = values > 0
    patches = traced(marked.view(np.uint8), marked, file.transform, connectivity=8)
    outlines = [shapely.make_valid(shapely.geometry.shape(patch), method="structure") for patch, _ in patches]
    text = f"{spec} is a raster: its cells of {marks[0]:g} became {counted(len(outlines), 'polygon')}."
    warn("raster-outlined", Rank.NOTE, text, layer=spec)
    return outlines, file.crs


def read_written_raster(path: Path) -> Raster:
    """A map that `write_raster` wrote, on the grid that it had."""
    file = open_raster(path)
    corner, (rows, cols) = file.transform, file.pixels.grid.shape
    grid = Grid(corner.c, corner.f, corner.a, rows, cols, file.crs)
    return replace(file.pixels, grid=grid, unit=file.unit)


def write_raster(raster: Raster, path: Path) -> None:
    grid, nodata = raster.grid, _NODATA[raster.storage]
    with (
        rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES),
        rasterio.open(
            path,
            "w",
            driver="GTiff",
            height=grid.rows,
            width=grid.cols,
            count=1,
            dtype=raster.storage,
            crs=grid.crs.to_wkt() if grid.crs else None,
            transform=grid.transform,
            nodata=nodata,
            tiled=True,
            compress="deflate",
            zlevel=3,
            bigtiff="if_safer",
        ) as file,
    ):
        file.units = (raster.unit,)
        for tile in grid.tiles():
            values = raster.read(tile)
            stored = np.where(np.isnan(values), nodata, values).astype(raster.storage)
            file.write(stored, 1, window=FileWindow.from_slices(*tile.slices))
    # GDAL flushes on closing, and there a full disk raises nothing: a lost tile would read as no data.
    with rasterio.open(path) as file:
        size = path.stat().st_size
        for (row, col), _ in file.block_windows(1):
            start, length = (
                int(file.get_tag_item(f"BLOCK_{item}_{col}_{row}", "TIFF", 1) or 0)
                for item in ("OFFSET", "SIZE")
            )
            if length == 0 or start + length > size:
                raise OSError(f"{path.name} was cut short")
