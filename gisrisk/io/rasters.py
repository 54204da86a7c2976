"""Reads any raster onto a grid, and writes GeoTIFFs."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS, Transformer
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window as FileWindow

from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError, listing, warn
from gisrisk.io.sources import Source, same_crs, usable_crs

MAX_CELLS = 1_000_000_000
MAX_CODES = 1000
_LARGEST_READ = 16_000_000
_GDAL_CACHE_BYTES = 128 << 20  # its default grows with the machine's memory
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
        elif self.transform.almost_equals(grid.transform, grid.cell_size * 1e-9):
            return Raster(grid, self.pixels.read)
        inverse = ~self.transform

        def read(window: Window) -> np.ndarray:
            x, y = grid.centres(*np.mgrid[window.slices])
            if reproject:
                x, y = (np.nan_to_num(axis, posinf=1e12) for axis in reproject.transform(x, y))
            # Rounding lets a grid that is only flipped or shifted keep its exact values.
            col = np.round(inverse.a * x + inverse.b * y + inverse.c, 6)
            row = np.round(inverse.d * x + inverse.e * y + inverse.f, 6)
            sample = self.pixels.interpolate if smooth else self.pixels.at
            return sample(col, -row).astype(self.pixels.read(Window(0, 0, 1, 1)).dtype)

        return Raster(grid, read)


def is_raster(spec: str) -> bool:
    source = Source.parse(spec)
    source.require()
    try:
        with _open(source):
            return True
    except RasterioError:
        return False


def _open(source: Source) -> rasterio.DatasetReader:
    layer = source.options.get("layername")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(source.path, **({"TABLE": layer} if layer else {}))


def open_raster(spec: str | Path, assumed_crs: CRS | None = None) -> RasterFile:
    source = Source.parse(spec)
    source.require()
    try:
        with _open(source) as file:
            _check(file, str(spec))
            scale, offset = file.scales[0], file.offsets[0]
            grid = Grid(0.0, 0.0, 1.0, file.height, file.width)
            transform, crs, unit = file.transform, usable_crs(file.crs), file.units[0] or ""
            # Single precision would merge codes above 16 million.
            dtype = np.float64 if file.dtypes[0] in ("int32", "uint32", "int64") else np.float32
    except RasterioError as error:
        raise InputError(
            f"{spec}: GDAL cannot read it as a raster ({error}). Save it as a GeoTIFF."
        ) from None

    def read(window: Window) -> np.ndarray:
        try:
            with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES), _open(source) as file:
                stored = file.read(1, window=FileWindow.from_slices(*window.slices), masked=True)
        except RasterioError as error:
            cause = error.__cause__ or error
            raise InputError(f"{spec}: the file is damaged ({cause}). Copy or export it again.") from None
        with np.errstate(over="ignore"):
            values = stored.data if (scale, offset) == (1, 0) else stored.data * float(scale) + offset
            values = values.astype(dtype)
        values[np.ma.getmaskarray(stored) | np.isinf(values)] = np.nan
        return values

    pixels = Raster(grid, read)
    if grid.window.size <= _LARGEST_READ:
        pixels = Raster.from_array(pixels.values, grid)
    return RasterFile(str(spec), pixels, transform, crs or assumed_crs, unit)


def _check(file: rasterio.DatasetReader, name: str) -> None:
    if file.count == 0:
        layers = listing(entry.rsplit(":", 1)[-1] for entry in file.subdatasets)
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
        warn(f"{name} has {file.count} bands; the first was used.")


def read_onto(
    spec: str | Path, grid: Grid, assumed_crs: CRS | None = None, may_be_blank: bool = False
) -> Raster:
    """Codes or parameters on the DEM's grid: each cell takes the value under its centre."""
    file = open_raster(spec, assumed_crs)
    if file.crs is None and grid.crs is not None:
        warn(f"{spec} has no coordinate system, and was taken to be in the DEM's.")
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
    # GDAL flushes on closing, and there a full disk raises nothing.
    with rasterio.open(path) as file:
        file.read(1, window=FileWindow(grid.cols - 1, grid.rows - 1, 1, 1))
