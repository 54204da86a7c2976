"""Finds and opens raster files, and reads their first band by windows."""

import threading
import warnings
from fnmatch import fnmatchcase

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window as FileWindow

from gisrisk.core.grid import Window
from gisrisk.errors import InputError, suggestion
from gisrisk.io.downloads import members
from gisrisk.io.downloads.members import Member
from gisrisk.io.downloads.refusals import unreadable
from gisrisk.io.sources import Source

GDAL_CACHE_BYTES = 256 << 20  # a row of tiles across the widest DEM; the default grows with the machine


def open_file(source: Source) -> rasterio.DatasetReader:
    """One file, which may be the only raster of a folder or an archive."""
    path, layer = members.readable(source.path), source.options.get("layername")
    if members.is_container(source.path):
        files = members.uppermost(raster_members(source))
        if len(files) != 1:
            many = f"{source.path}: it holds several rasters. Join them (in QGIS, 'Build virtual raster')."
            raise InputError(many) if files else no_raster_in(source, source.path)
        path = files[0].path
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        if layer and path.lower().endswith(".gpkg"):
            return rasterio.open(path, TABLE=layer)
        file = rasterio.open(path)
        for entry in file.subdatasets if layer else ():
            if layer_of(entry).lower() == str(layer).lower():
                file.close()
                return rasterio.open(entry)
        return file


def layer_of(subdataset: str) -> str:
    return subdataset.rsplit(":", 1)[-1]


def raster_members(container: Source) -> list[Member]:
    """The rasters of a folder or an archive. Its `layername` chooses among their names, and may hold a *."""
    files, wanted = members.members_of(container.path), container.options.get("layername", "*").lower()

    def named(candidates: list[Member]) -> list[Member]:
        spellings = ((str(file.name), file.name.name, file.name.stem) for file in candidates)
        fits = (any(fnmatchcase(name.lower(), wanted) for name in names) for names in spellings)
        return [file for file, is_named in zip(candidates, fits, strict=True) if is_named]

    # A virtual raster lists the tiles beside it once more. The last two may be anything.
    return (
        named(members.with_suffix(files, members.RASTERS - {".vrt"}))
        or named(members.with_suffix(files, [".vrt"]))
        or [file for file in named(members.with_suffix(files, [".txt"])) if _opens(file, container)]
        or [file for file in members.with_suffix(files, [".gpkg"]) if _opens(file, container)]
    )


def _opens(file: Member, container: Source) -> bool:
    try:
        with open_file(Source(file.path, container.options)):
            return True
    except RasterioError:
        return False


def no_raster_in(container: Source, spec: str) -> InputError:
    names = [file.name.stem for file in raster_members(Source(container.path, {}))]
    if not names:
        return unreadable(spec, container.path, "raster")
    wanted = container.options["layername"]
    return InputError(f"{container.path}: it has no raster '{wanted}'. {suggestion(wanted, names)}")


class Band:
    """Reads windows from a file that stays open: an ASCII grid is otherwise parsed from its top each time."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._file: rasterio.DatasetReader | None = None
        self._lock = threading.Lock()  # a GDAL dataset serves one thread at a time

    def __reduce__(self) -> tuple[type, tuple[Source]]:
        return Band, (self._source,)

    def __call__(self, window: Window) -> np.ndarray:
        try:
            with self._lock, rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES):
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

    def close(self) -> None:
        """Until the next read."""
        with self._lock:
            if self._file:
                self._file.close()
            self._file = None
