"""Reads any raster onto a grid, and writes GeoTIFFs."""

import threading
import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS, Transformer
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window as FileWindow

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError, listing
from gisrisk.io.sources import Source, check_datum_shift, same_crs, usable_crs

MAX_CELLS = 1_000_000_000
MAX_CODES = 1000
_LARGEST_READ = 16_000_000
_GDAL_CACHE_BYTES = 256 << 20  # a row of tiles across the widest DEM; the default grows with the machine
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
    try:
        with open_file(source):
            return True
    except RasterioError:
        return False


def open_file(source: Source) -> rasterio.DatasetReader:
    layer = source.options.get("layername")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        if layer and source.path.lower().endswith(".gpkg"):
            return rasterio.open(source.path, TABLE=layer)
        file = rasterio.open(source.path)
        for entry in file.subdatasets if layer else ():
            if _layer_of(entry).lower() == str(layer).lower():
                file.close()
                return rasterio.open(entry)
        return file


def _layer_of(subdataset: str) -> str:
    return subdataset.rsplit(":", 1)[-1]


class _Band:
    """Reads windows from a file that stays open: an ASCII grid is otherwise parsed from its top each time."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._file: rasterio.DatasetReader | None = None
        self._lock = threading.Lock()  # a GDAL dataset serves one thread at a time

    def __reduce__(self) -> tuple[type, tuple[Source]]:
        return _Band, (self._source,)

    def __call__(self, window: Window) -> np.ndarray:
        try:
            with self._lock, rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES):
                file = self._file = self._file or open_file(self._source)
                stored = file.read(1, window=FileWindow.from_slices(*window.slices), masked=True)
                scale, offset = file.scales[0], file.offsets[0]
        except RasterioError as error:
            raise InputError(
                f"{self._source.path}: the file is damaged ({error.__cause__ or error}). "
                "Copy or export it again."
            ) from None
        # Single precision would merge codes above 16 million.
        is_code = stored.dtype.kind in "iu" and stored.dtype.itemsize > 2
        with np.errstate(over="ignore"):
            values = stored.data if (scale, offset) == (1, 0) else stored.data.astype(float) * scale + offset
            values = values.astype(np.float64 if is_code else np.float32)
        values[np.ma.getmaskarray(stored) | np.isinf(values)] = np.nan
        return values


def open_raster(spec: str | Path, assumed_crs: CRS | None = None) -> RasterFile:
    source = Source.parse(spec)
    source.require()
    try:
        with open_file(source) as file:
            _check(file, str(spec))
            grid = Grid(0.0, 0.0, 1.0, file.height, file.width)
            transform, crs, unit = file.transform, usable_crs(file.crs), file.units[0] or ""
            storage = file.dtypes[0]
    except RasterioError as error:
        raise InputError(
            f"{spec}: GDAL cannot read it as a raster ({error}). Save it as a GeoTIFF."
        ) from None
    pixels = Raster(grid, _Band(source))
    if grid.window.size <= _LARGEST_READ:
        pixels = Raster.from_array(pixels.values, grid)
    return RasterFile(str(spec), replace(pixels, storage=storage), transform, crs or assumed_crs, unit)


def _check(file: rasterio.DatasetReader, name: str) -> None:
    if file.count == 0:
        layers = listing(map(_layer_of, file.subdatasets))
        raise InputError(f"{name}: it holds several rasters ({layers}). Name one as FILE|layername=NAME.")
    if file.height * file.width > MAX_CELLS:
        raise InputError(
            f"{name}: it has {file.height:,} × {file.width:,} cells, and the limit is {MAX_CELLS:,} in all. "
            "Clip it to the study area, or resample it."
        )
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
    file = open_raster(spec, assumed_crs)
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
                "If it was resampled, do that again by nearest neighbour."
            )

    def read(window: Window) -> np.ndarray:
        values = raster.read(window)
        return np.where(np.isnan(values), np.nan, np.searchsorted(codes, values)).astype(np.float32)

    return Raster(grid, read).cached(), codes


def read_written_raster(path: Path) -> Raster:
    """A map that `write_raster` wrote, on the grid that it had."""
    file = open_raster(path)
    corner, (rows, cols) = file.transform, file.pixels.grid.shape
    grid = Grid(corner.c, corner.f, corner.a, rows, cols, file.crs)
    return replace(file.pixels, grid=grid, unit=file.unit)


def write_raster(raster: Raster, path: Path) -> None:
    grid, nodata = raster.grid, _NODATA[raster.storage]
    with (
        rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES),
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
