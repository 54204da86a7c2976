"""The ground that avalanches run over, prepared a window at a time and kept for the next one."""

import math
import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation

from gisrisk.avalanche.flow.friction import altitude_class, terrain_class, terrain_reach
from gisrisk.avalanche.flow.kernel import state
from gisrisk.avalanche.flow.kernel.lanes import LANES, SIDE
from gisrisk.avalanche.flow.regrid import flow_grid, regrid
from gisrisk.avalanche.flow.slab import Slab
from gisrisk.avalanche.flow.walls import Wall, wall_heights
from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster
from gisrisk.core.work.digest import digest
from gisrisk.errors import InputError
from gisrisk.site.cover.model import Cover

WHOLE_CELLS = 4_000_000  # a grid up to this size is one window
WINDOW_STEP = 512  # on a larger one, windows begin and end at multiples of this
_KEPT_CELLS = 8_000_000  # of 40 bytes each
_TILE = 1024
# Around the grid lies a ring of blocks that swallow snow, and a ring of their neighbours.
_RIM = 2 * SIDE


class Resistance(NamedTuple):
    """What a land cover does to a flow. Each map can be averaged over a larger cell."""

    forest: Raster
    added_mu: Raster
    capped_share: Raster
    least_drag: Raster

    @classmethod
    def of(cls, cover: Cover) -> "Resistance":
        cap = cover.parameter("xi_max")
        return cls(
            forest=cover.parameter("forest"),
            added_mu=cover.parameter("mu_add"),
            capped_share=Raster(cap.grid, lambda window: np.isfinite(cap.read(window)).astype(np.float32)),
            least_drag=Raster(cap.grid, lambda window: np.nan_to_num(state.GRAVITY / cap.read(window))),
        )


_RESISTANCE_PLANES = (state.FOREST, state.ADDED_MU, state.CAPPED_SHARE, state.LEAST_DRAG)


class _Kept:
    """The windows that were used last."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.planes: OrderedDict[Window, np.ndarray] = OrderedDict()

    def make_room_for(self, window: Window) -> None:
        while self.planes and window.size + sum(each.size for each in self.planes) > _KEPT_CELLS:
            self.planes.popitem(last=False)


@dataclass(frozen=True, eq=False)
class Ground:
    """A DEM on the flow's cells, with its land cover, its erodible snow in m, and its walls.

    Threads may share it. On a grid of more than `WHOLE_CELLS`, run neighbouring slabs one after another.
    """

    dem: Raster
    cell_size_m: float = 10.0
    cover: Cover | Resistance | None = None
    entrainment: float | Raster = 0.3
    walls: Sequence[Wall] = ()

    def __post_init__(self) -> None:
        if not 0 < self.cell_size_m < math.inf:
            raise InputError(f"An avalanche needs cells of over 0 m, not {self.cell_size_m}.")
        object.__setattr__(self, "_kept", _Kept())

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """It travels as arrays on the flow's grid, so that a worker needs none of the user's files."""
        cover = None if self.resistance is None else Resistance(*map(_in_memory, self.resistance))
        erodible = _in_memory(self.erodible) if isinstance(self.entrainment, Raster) else self.entrainment
        return Ground, (_in_memory(self.elevation), self.cell_size_m, cover, erodible, tuple(self.walls))

    @cached_property
    def grid(self) -> Grid:
        return flow_grid(self.dem.grid, self.cell_size_m)

    @cached_property
    def elevation(self) -> Raster:
        """Without the walls."""
        return regrid(self.dem, self.grid)

    @cached_property
    def resistance(self) -> Resistance | None:
        if self.cover is None:
            return None
        maps = self.cover if isinstance(self.cover, Resistance) else Resistance.of(self.cover)
        return Resistance(*(regrid(each, self.grid) for each in maps))

    @cached_property
    def erodible(self) -> Raster:
        if isinstance(self.entrainment, Raster):
            return regrid(self.entrainment, self.grid)
        return Raster(self.grid, lambda window: np.full(window.shape, self.entrainment, np.float32), "m")

    @cached_property
    def fingerprint(self) -> str:
        """Of all that the kernel's planes are made from."""
        return digest(self.elevation, self.erodible, self.resistance, wall_heights(self.walls, self.grid))

    def changed_from(self, other: "Ground") -> Raster:
        """1 where a flow meets other walls, land cover or snow than on `other`, which has the same DEM."""

        def read(window: Window) -> np.ndarray:
            ours, theirs = self._surface(window), other._surface(window)
            changed = np.zeros(window.shape, bool)
            for plane in ours.keys() | theirs.keys():
                changed |= np.nan_to_num(ours.get(plane, 0)) != np.nan_to_num(theirs.get(plane, 0))
            wider = self.grid.part(window.padded(1))
            raised = wall_heights(self.walls, wider) != wall_heights(other.walls, wider)
            return (changed | binary_dilation(raised)[1:-1, 1:-1]).astype(np.float32)

        return Raster(self.grid, read)

    def volume_m3(self, slab: Slab) -> float:
        return float(self.heights(slab).sum()) * self.grid.cell_size**2

    def heights(self, slab: Slab) -> np.ndarray:
        """The slab's volume per area of the map in each of its cells; 0 where the DEM has no data."""
        if slab.window.clipped(self.grid.window) != slab.window:
            raise ValueError(f"The slab lies in {slab.window}, but the grid has the shape {self.grid.shape}.")
        window = self.window_around(slab.window)
        (block_row, row), (block_col, col) = (
            np.divmod(slab.rows - window.top, SIDE),
            np.divmod(slab.cols - window.left, SIDE),
        )
        block = block_row * (window.shape[1] // SIDE) + block_col
        upright = self.planes(window)[block, state.NORMAL_Z * LANES + row * SIDE + col]
        return slab.share * slab.thickness_m / np.where(upright > 0, upright, np.inf)

    def window_around(self, cells: Window, doublings: int = 0) -> Window:
        """A window of whole blocks with room around these cells. Nearby cells get the same one."""
        rows, cols = (-(-count // SIDE) * SIDE for count in self.grid.shape)
        whole = Window(0, 0, rows, cols).padded(_RIM)
        if self.grid.window.size <= WHOLE_CELLS:
            return whole
        step = WINDOW_STEP << doublings
        top, left, bottom, right = (edge // step * step for edge in cells.padded(step // 2))
        return Window(top, left, bottom + step, right + step).clipped(whole)

    def planes(self, window: Window) -> np.ndarray:
        """The ground of a window as the kernel reads it: a row for each block."""
        kept: _Kept = vars(self)["_kept"]
        with kept.lock:
            if window not in kept.planes:
                kept.make_room_for(window)
                kept.planes[window] = self._prepared(window)
            kept.planes.move_to_end(window)
            return kept.planes[window]

    def _prepared(self, window: Window) -> np.ndarray:
        rows, cols = window.shape
        blocks = np.zeros((rows // SIDE, cols // SIDE, state.GROUND_PLANES, SIDE, SIDE), np.float32)
        for tile in self.grid.part(window).tiles(_TILE):
            top, left = window.top + tile.top, window.left + tile.left
            cells = Window(top, left, top + tile.shape[0], left + tile.shape[1])
            part = blocks[Window(*(edge // SIDE for edge in tile)).slices]
            for plane, values in (self._relief(cells) | self._surface(cells)).items():
                by_block = np.nan_to_num(values).reshape(part.shape[0], SIDE, part.shape[1], SIDE)
                part[:, :, plane] = by_block.swapaxes(1, 2)
        return blocks.reshape(-1, state.GROUND_PLANES * LANES)

    def _relief(self, cells: Window) -> dict[int, np.ndarray]:
        size = self.grid.cell_size
        wider = cells.padded(terrain_reach(size))
        elevation, inside = self.elevation.read(wider).astype(np.float32), cells.within(wider)
        raised = elevation + wall_heights(self.walls, self.grid.part(wider))
        east, south = _rise(raised, size)[inside], _rise(raised.T, size).T[inside]
        upright = np.where(np.isnan(elevation[inside]), 0, 1 / np.sqrt(1 + east**2 + south**2))
        return {
            state.NORMAL_X: -east * upright,
            state.NORMAL_Y: -south * upright,
            state.NORMAL_Z: upright,
            state.TERRAIN_CLASS: terrain_class(elevation, size)[inside],
            state.ALTITUDE_CLASS: altitude_class(elevation[inside]),
        }

    def _surface(self, cells: Window) -> dict[int, np.ndarray]:
        maps = dict(zip(_RESISTANCE_PLANES, self.resistance or (), strict=False))
        return {plane: each.read(cells) for plane, each in (maps | {state.ERODIBLE: self.erodible}).items()}


def _rise(elevation: np.ndarray, cell_size: float) -> np.ndarray:
    """The slope along the rows: central, or one-sided beside nodata."""
    steps = np.pad(np.diff(elevation) / cell_size, ((0, 0), (1, 1)), constant_values=np.nan)
    before, after = steps[:, :-1], steps[:, 1:]
    return np.nan_to_num((np.fmin(before, after) + np.fmax(before, after)) / 2)


def _in_memory(raster: Raster) -> Raster:
    """The same map, in a form that can be pickled."""
    return Raster(raster.grid, partial(_cut, raster.values.astype(np.float32)), raster.unit)


def _cut(values: np.ndarray, window: Window) -> np.ndarray:
    return values[window.slices]
