"""Runs one avalanche over the ground."""

import threading
from dataclasses import dataclass

import numpy as np

from gisrisk.avalanche.flow.friction import Friction
from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.flow.kernel.engine import Account, Release, reached_cells, run_avalanche
from gisrisk.avalanche.flow.kernel.forces import FILM_M
from gisrisk.avalanche.flow.kernel.lanes import LANES, SIDE
from gisrisk.avalanche.flow.kernel.state import AROUND, PLANES, UNKNOWN, Bed, Blocks, Laws
from gisrisk.avalanche.flow.kernel.waking import FINE, OUT_OF_SLOTS
from gisrisk.avalanche.flow.slab import Slab, window_of
from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster

FIRST_SLOTS = 16_384
_CACHE_LINE = 64
_NOTABLE_LOSS = 0.01  # of the snow


@dataclass(frozen=True)
class Rules:
    """When a flow ends, what counts as reached, and the properties of its snow."""

    stop_share: float = 0.02  # of the peak momentum
    longest_s: float = 1000.0
    counted_depth_m: float = FILM_M  # the speed of thinner snow is not recorded
    reach_speed_ms: float = 1.0
    density_kg_m3: float = 300.0
    drag_coefficient: float = 2.0
    # The next two are those of AvaFrame's com1DFA.
    cover_density_kg_m3: float = 100.0
    erosion_energy_j_kg: float = 5000.0
    forest_holding_pa: float = 0.0

    def laws(self, cell_size: float) -> Laws:
        return Laws(
            cell_size=float(cell_size),
            stop_share=float(self.stop_share),
            longest_s=float(self.longest_s),
            counted_depth=float(self.counted_depth_m),
            erosion_per_work=1 / self.erosion_energy_j_kg,
            forest_holding=self.forest_holding_pa / self.density_kg_m3,
        )

    def pressure_kpa(self, speed: np.ndarray) -> np.ndarray:
        return self.drag_coefficient * self.density_kg_m3 / 2000 * speed**2


DESIGN = Rules()
# Stems hold back some of a small avalanche, with com1DFA's K. A design avalanche breaks them.
CAMPAIGN: Rules = Rules(stop_share=0.05, longest_s=300.0, counted_depth_m=0.1, forest_holding_pa=5.0)


@dataclass(frozen=True, eq=False)
class Flow:
    """The cells that an avalanche reached, by row and then column, and what became of its snow.

    `velocity` (m/s), `depth` (m, normal to the slope) and `pressure` (kPa) are peaks. `deposit` is the
    depth at the end. Volumes are at the density of the flow.
    """

    grid: Grid
    rows: np.ndarray
    cols: np.ndarray
    velocity: np.ndarray
    depth: np.ndarray
    pressure: np.ndarray
    deposit: np.ndarray
    release_m3: float
    entrained_m3: float
    deposited_m3: float
    held_m3: float  # by forest
    lost_m3: float  # off the DEM, or into its nodata
    duration_s: float
    timed_out: bool
    cell_steps: int  # the work that it took

    @property
    def left_dem(self) -> bool:
        return self.lost_m3 > _NOTABLE_LOSS * (self.release_m3 + self.entrained_m3)

    @property
    def window(self) -> Window:
        return window_of(self.rows, self.cols)

    def raster(self, name: str) -> Raster:
        """One of the values by cell on the whole grid; 0 where the avalanche did not reach."""
        values = getattr(self, name)

        def read(window: Window) -> np.ndarray:
            found = np.zeros(window.shape, np.float32)
            rows, cols = self.rows - window.top, self.cols - window.left
            inside = (rows >= 0) & (rows < window.shape[0]) & (cols >= 0) & (cols < window.shape[1])
            found[rows[inside], cols[inside]] = values[inside]
            return found

        return Raster(self.grid, read, {"velocity": "m/s", "pressure": "kPa"}.get(name, "m"))


def simulate(ground: Ground, slab: Slab, friction: Friction, rules: Rules = CAMPAIGN) -> Flow:
    """One avalanche. It releases the GIL, and its result does not depend on the window that it ran in."""
    heights, cell_area = ground.heights(slab), ground.grid.cell_size**2
    if not np.all((heights >= 0) & np.isfinite(heights)):
        raise ValueError("A slab needs a share and a thickness of 0 or more in each of its cells.")
    volume = float(heights.sum()) * cell_area
    window, blocks, account = _run(ground, slab, heights, friction.by_class(volume), rules)
    (rows, cols), (speed, depth, deposit), resting = reached_cells(
        blocks, window.shape[1] // SIDE, float(rules.reach_speed_ms)
    )
    return Flow(
        grid=ground.grid,
        rows=rows + window.top,
        cols=cols + window.left,
        velocity=speed,
        depth=depth,
        pressure=rules.pressure_kpa(speed),
        deposit=deposit,
        release_m3=volume,
        entrained_m3=account.eroded * cell_area,
        deposited_m3=resting * cell_area,
        held_m3=account.held * cell_area,
        lost_m3=account.lost * cell_area,
        duration_s=account.duration_s,
        timed_out=account.duration_s >= rules.longest_s,
        cell_steps=account.block_steps * LANES,
    )


def _run(
    ground: Ground, slab: Slab, heights: np.ndarray, friction: tuple[np.ndarray, np.ndarray], rules: Rules
) -> tuple[Window, Blocks, Account]:
    """A flow that outruns its window, or fills its slots, starts again with more."""
    doublings, slots, cells = 0, FIRST_SLOTS, slab.window
    packing = rules.cover_density_kg_m3 / rules.density_kg_m3
    while True:
        window = ground.window_around(cells, doublings)
        bed = Bed(ground.planes(window), window.shape[0] // SIDE, window.shape[1] // SIDE, *friction, packing)
        release = Release(
            rows=slab.rows.astype(np.int64) - window.top,
            cols=slab.cols.astype(np.int64) - window.left,
            share=np.array(slab.share, float),
            height=heights.astype(float),
        )
        blocks = _empty_blocks(slots, len(bed.planes))
        account = run_avalanche(blocks, bed, release, rules.laws(ground.grid.cell_size))
        if account.trouble == FINE:
            return window, blocks, account
        if account.trouble == OUT_OF_SLOTS:
            slots *= 4
        else:
            doublings += 1


_of_thread = threading.local()


def _empty_blocks(slots: int, places: int) -> Blocks:
    """Each thread keeps the memory of its planes, since fresh pages would cost more than a small flow."""
    size = slots * PLANES * LANES
    memory = getattr(_of_thread, "memory", None)
    if memory is None or len(memory) < size + LANES:
        memory = _of_thread.memory = np.empty(size + LANES, np.float32)
    aligned = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return Blocks(
        planes=memory[aligned : aligned + size].reshape(slots, -1),
        place=np.empty(slots, np.int32),
        slot_at=np.full(places, UNKNOWN, np.int32),
        around=np.empty((slots, len(AROUND)), np.int32),
        called=np.empty(slots, np.int32),
        awake=np.empty(slots, np.int32),
        counts=np.zeros(2, np.int64),
    )
