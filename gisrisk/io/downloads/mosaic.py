"""Lays the tiles of a raster side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from affine import Affine
from pyproj import CRS

from gisrisk.core.grid import Window
from gisrisk.errors import InputError
from gisrisk.io.sources import same_crs

_OFF_GRID = 0.02  # of a cell
_MOST_OVERLAP = 0.5  # of a tile; more is another map of the same ground
_MERGE = (
    "Merge them first (in QGIS, Raster > Miscellaneous > Merge), or keep one kind in a folder of its own."
)


class Reader(Protocol):
    def __call__(self, window: Window) -> np.ndarray: ...

    def close(self) -> None: ...


class Tile(NamedTuple):
    """A file's first band, or a whole mosaic."""

    name: str
    read: Reader
    shape: tuple[int, int]
    transform: Affine
    crs: CRS | None
    unit: str
    storage: str


@dataclass(frozen=True)
class _Mosaic:
    tiles: Sequence[Tile]
    places: Sequence[Window]
    dtype: np.dtype

    def __call__(self, window: Window) -> np.ndarray:
        values = np.full(window.shape, np.nan, self.dtype)
        for tile, place in zip(self.tiles, self.places, strict=True):
            shared = place.clipped(window)
            if not shared.size:
                tile.read.close()  # there may be more tiles than a process can hold open
                continue
            rows, cols = shared.within(place)
            if tile.transform.e > 0:  # from south to north
                height = place.shape[0]
                part = tile.read(Window(height - rows.stop, cols.start, height - rows.start, cols.stop))[::-1]
            else:
                part = tile.read(Window(rows.start, cols.start, rows.stop, cols.stop))
            if shared == place:
                tile.read.close()
            target = values[shared.within(window)]
            np.copyto(target, part, where=np.isnan(target))
        return values

    def close(self) -> None:
        for tile in self.tiles:
            tile.read.close()


def mosaic(tiles: Sequence[Tile], container: str) -> Tile:
    """North up, with no value resampled. Where tiles overlap, the first that has data counts."""
    corners = np.array([_north_west(tile) for tile in tiles])
    west, north = corners[:, 0].min(), corners[:, 1].max()
    width, height = tiles[0].transform.a, abs(tiles[0].transform.e)
    offsets = (corners - [west, north]) / [width, -height]
    crs = next((tile.crs for tile in tiles if tile.crs), None)
    for tile, offset in zip(tiles, offsets, strict=True):
        if fault := _misfit(tile, offset, tiles[0], crs):
            raise InputError(f"{container}: {tile.name} {fault} than the other rasters in it. {_MERGE}")
    places = [
        Window(top, left, top + tile.shape[0], left + tile.shape[1])
        for tile, (left, top) in zip(tiles, np.rint(offsets).astype(int).tolist(), strict=True)
    ]
    _refuse_rivals(tiles, places, container)
    storage = np.result_type(*(tile.storage for tile in tiles))
    has_long_codes = storage.kind in "iu" and storage.itemsize > 2
    return Tile(
        name=container,
        read=_Mosaic(tiles, places, np.dtype(np.float64 if has_long_codes else np.float32)),
        shape=(max(place.bottom for place in places), max(place.right for place in places)),
        transform=Affine(width, 0, west, 0, -height, north),
        crs=crs,
        unit=tiles[0].unit,
        storage=storage.name,
    )


def _north_west(tile: Tile) -> tuple[float, float]:
    return tile.transform.c, tile.transform.f + max(tile.transform.e, 0) * tile.shape[0]


def _misfit(tile: Tile, offset: np.ndarray, first: Tile, crs: CRS | None) -> str | None:
    own, usual = tile.transform, first.transform
    if tile.crs and crs and not same_crs(tile.crs, crs):
        return "has another coordinate system"
    drift = np.abs(np.abs([own.a / usual.a, own.e / usual.e]) - 1).max() * max(tile.shape)
    if drift > _OFF_GRID:
        return "has another cell size"
    if own.b or own.d or own.a < 0 or np.abs(offset - np.rint(offset)).max() > _OFF_GRID:
        return "lies on another grid"
    return "has another unit" if tile.unit and first.unit and tile.unit != first.unit else None


def _refuse_rivals(tiles: Sequence[Tile], places: Sequence[Window], container: str) -> None:
    """A terrain model often comes with its surface model and its hillshade."""
    boxes, sizes = np.array(places), np.array([place.size for place in places])
    for number, box in enumerate(boxes):
        sides = np.minimum(boxes[:number, 2:], box[2:]) - np.maximum(boxes[:number, :2], box[:2])
        shared = np.maximum(sides, 0).prod(axis=1) / np.minimum(sizes[:number], sizes[number])
        for other in np.flatnonzero(shared > _MOST_OVERLAP)[:1]:
            raise InputError(
                f"{container}: {tiles[other].name} and {tiles[number].name} cover the same ground, so they "
                f"are not tiles of one map. Choose by name, as in FILE|layername={tiles[other].name}, "
                "where * stands for any text."
            )
