"""Reads a picture of the ground, such as an orthophoto or a scanned map, in shades of grey."""

import math
from dataclasses import replace

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import RasterioError
from rasterio.vrt import WarpedVRT

from gisrisk.core.grid import Grid
from gisrisk.errors import InputError
from gisrisk.io.downloads.bands import open_file
from gisrisk.io.downloads.refusals import unreadable
from gisrisk.io.sources import Source, usable_crs

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # ITU-R BT.601
_UNPLACED = "EPSG:3857"  # for both sides, where there is nothing to project
_GLANCE = 256  # pixels along a side


def check_image(spec: str, grid: Grid) -> None:
    """Raises unless the picture can be read and shows some of the grid."""
    step = math.ceil(max(grid.shape) / _GLANCE)
    rows, cols = (math.ceil(count / step) for count in grid.shape)
    coarse = replace(grid, cell_size=step * grid.cell_size, rows=rows, cols=cols)
    if np.isnan(read_grey(spec, coarse, smooth=False)).all():
        raise InputError(
            f"{spec}: the backdrop shows nothing of the DEM's ground. Check that both cover the same place, "
            "and that it declares its coordinate system."
        )


def read_grey(spec: str, grid: Grid, smooth: bool = True) -> np.ndarray:
    """From 0 for black to 1 for white, and NaN where it shows nothing. With no CRS, it is in the grid's."""
    source = Source.parse(spec)
    source.require()
    try:
        with open_file(source) as file:
            if not file.count or file.transform.is_identity or file.transform.is_degenerate:
                raise InputError(f"{spec}: it has no position. Georeference it, or add its world file.")
            return _grey(file, _warped(file, grid, smooth))
    except RasterioError as error:
        raise unreadable(spec, source.path, "raster", error) from None


def _warped(file: rasterio.DatasetReader, grid: Grid, smooth: bool) -> np.ndarray:
    own = usable_crs(file.crs)
    source, target = (own.to_wkt(), grid.crs.to_wkt()) if own and grid.crs else (_UNPLACED, _UNPLACED)
    blends = smooth and file.colorinterp[0] != ColorInterp.palette
    with WarpedVRT(
        file,
        src_crs=source,
        crs=target,
        transform=grid.transform,
        width=grid.cols,
        height=grid.rows,
        resampling=Resampling.bilinear if blends else Resampling.nearest,
        dtype="float32",
        nodata=np.nan,
    ) as warped:
        bands = warped.read()
    if ColorInterp.alpha in file.colorinterp:
        bands[:, ~(bands[file.colorinterp.index(ColorInterp.alpha)] > 0)] = np.nan
    return bands


def _grey(file: rasterio.DatasetReader, bands: np.ndarray) -> np.ndarray:
    if file.colorinterp[0] == ColorInterp.palette:
        colours = file.colormap(1)
        shades = np.array([_LUMA @ each[:3] / 255 if each[3] else np.nan for each in colours.values()])
        return np.append(shades, np.nan)[np.fmin(bands[0], len(shades)).astype(int)]
    grey = np.tensordot(_LUMA, bands[:3], 1) if file.count >= 3 else bands[0]
    if file.dtypes[0] == "uint8":
        return grey / 255
    # Stretched over the whole file, so that neighbouring sheets match.
    sample = np.ma.masked_invalid(file.read(1, out_shape=(_GLANCE, _GLANCE), masked=True)).compressed()
    black, white = np.percentile(sample, [1, 99]) if sample.size else (0, 1)
    return np.clip((grey - black) / ((white - black) or 1), 0, 1)
