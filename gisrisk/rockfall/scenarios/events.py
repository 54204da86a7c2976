"""Drops the design blocks of each scenario, and maps their intensity."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import shapely

from gisrisk.core.grid import Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import FAINTEST, DesignEvent, DesignEvents, DesignRequest
from gisrisk.core.raster import IN_MEMORY_CELLS, Raster
from gisrisk.core.work.runner import Runner
from gisrisk.rockfall.barriers import NamedBarriers
from gisrisk.rockfall.campaign.maps import CellMaps
from gisrisk.rockfall.campaign.run import Campaign, Totals
from gisrisk.rockfall.campaign.sampling import ALL_EVENTS, Allocation, Population
from gisrisk.rockfall.plan import RockfallPlan, Watched
from gisrisk.rockfall.scenarios.blocks import DesignBlocks
from gisrisk.rockfall.scenarios.gaps import energy_with_gaps_filled, swept_ground
from gisrisk.rockfall.scenarios.groups import face_areas_m2, stretches
from gisrisk.rockfall.scenarios.outline import fans_of, outline, sum_stops
from gisrisk.rockfall.scenarios.reach import share_reaching, watching
from gisrisk.site.site import Site

USUAL_BLOCKS_PER_CELL = 100
ENERGY_SHARE = 0.95
_FEWEST_BLOCKS_PER_100_M2 = 50  # with fewer, the reach probability is too coarse at its limit
_SMALL_FACE_M2, _FEWEST_WHEN_THINNED = 200.0, 10
_PILOT_BLOCKS, _PILOT_MARGIN_M = 200, 50.0  # from each stretch, and around the perimeter


@dataclass(frozen=True)
class Scenarios:
    """Buildings stop no design block: a house must not clear the plot behind it."""

    plan: RockfallPlan
    blocks: DesignBlocks
    site: Site
    barriers: NamedBarriers

    def events(self, request: DesignRequest, runner: Runner) -> DesignEvents | None:
        found = {years: self.blocks.volumes_m3(years) for years in request.years}
        volumes = {years: each for years, each in found.items() if each is not None}
        if len(volumes) < len(found):
            return None
        self._warn_of_few_blocks()
        falling = self._may_reach(request.perimeter, volumes[request.years[-1]], runner)
        return DesignEvents(
            {
                years: self.intensity(each, falling, runner, f"Blocks of {years:,g} years")
                for years, each in volumes.items()
            },
            {
                years: DesignEvent(float(each[falling].max(initial=0)), "m³", "the largest block")
                for years, each in volumes.items()
            },
        )

    def intensity(self, volumes_m3: np.ndarray, falling: np.ndarray, runner: Runner, stage: str) -> Raster:
        """`falling` flags the sources that drop their blocks."""
        campaign, allocation = self.campaign(volumes_m3), allocation_of(self.blocks_by_source * falling)
        draw, grid = partial(self._intensity, campaign, allocation, runner, stage), self.site.dem.grid
        if grid.window.size > IN_MEMORY_CELLS:
            return draw()
        inputs = (campaign.landscape, campaign.population, campaign.laws, campaign.seed, allocation)
        return Raster.from_array(runner.remembered(inputs, lambda: {"kj": draw().values})["kj"], grid, "kJ")

    def _intensity(self, campaign: Campaign, allocation: Allocation, runner: Runner, stage: str) -> Raster:
        totals, grid = Totals(), self.site.dem.grid
        summing = partial(sum_stops, stretch=self.stretch, grid=grid)
        campaign.run(allocation, summing, totals, runner, stage)
        cells, sources = totals.ledgers["cells"], campaign.population.sources.cells
        cells.settle()
        maps = CellMaps(cells, self.site.dem, float(campaign.laws.lowest_energy) / 1000, 1 / ALL_EVENTS)
        fans = fans_of(
            totals.ledgers["stops"].between(), sources, self.stretch, allocation.by_source[:, 0], grid
        )
        swept = swept_ground(maps.frequency().cached(), self.site.dem)
        inside = outline(maps.reach_probability(), swept, sources, fans)
        return Raster(
            grid, partial(_energy_inside, maps.energy(ENERGY_SHARE), inside, self.site.dem), "kJ"
        ).cached()

    def campaign(self, volumes_m3: np.ndarray, watched: Watched | None = None) -> Campaign:
        return self.plan.campaign(
            self.site, _population(self.plan.population, volumes_m3), self.barriers, watched
        )

    @cached_property
    def stretch(self) -> np.ndarray:
        return stretches(self.plan.population.sources, self.site.dem.grid)

    @cached_property
    def blocks_by_source(self) -> np.ndarray:
        """The cells of a large face drop fewer each, since their blocks cover the same ground.

        The reach probability rests on pairs of one cell's blocks. A large face gets as many as a small one.
        """
        face_m2 = face_areas_m2(self.plan.population.sources, self.site.dem.grid)
        blocks = np.ceil(self._blocks_per_cell * np.sqrt(np.minimum(_SMALL_FACE_M2 / face_m2, 1)))
        return np.maximum(blocks, min(self._blocks_per_cell, _FEWEST_WHEN_THINNED))

    @property
    def _blocks_per_cell(self) -> int:
        return max(
            self.plan.settings.blocks_per_cell or USUAL_BLOCKS_PER_CELL, 2
        )  # a probability needs a pair

    def _may_reach(
        self, perimeter: shapely.Geometry | None, largest_m3: np.ndarray, runner: Runner
    ) -> np.ndarray:
        """Flags the sources of each stretch from which one of a few of the largest blocks comes near."""
        if perimeter is None:
            return np.ones(len(largest_m3), bool)
        near = perimeter.buffer(_PILOT_MARGIN_M)
        few = allocation_of(np.ceil(_PILOT_BLOCKS / np.bincount(self.stretch))[self.stretch])
        shares = share_reaching(
            self.campaign(largest_m3, watching(near)), few, near, runner, "Cliffs above the perimeter"
        )
        return (np.bincount(self.stretch, shares) > 0)[self.stretch]

    def _warn_of_few_blocks(self) -> None:
        if self._blocks_per_cell < (
            fewest := _FEWEST_BLOCKS_PER_100_M2 * min(self.site.dem.grid.cell_size / 10, 1)
        ):
            warn(
                "design-blocks-few",
                Rank.CHECK,
                f"With {self._blocks_per_cell} blocks a cell, the rockfall scenarios reach too short "
                "and their zones "
                f"are too small. For a map to sign, raise blocks_per_cell to {fewest:.0f} or more.",
                setting="rockfall.blocks_per_cell",
            )


def allocation_of(blocks_by_source: np.ndarray) -> Allocation:
    return Allocation(blocks_by_source.astype(float)[:, None], np.ones((1, 1)))


def _population(simulated: Population, volumes_m3: np.ndarray) -> Population:
    """One block for each source, which counts by its surface."""
    surface = simulated.sources.surface_m2
    return replace(
        simulated,
        edges_m3=np.array([volumes_m3.min(initial=1), volumes_m3.max(initial=1)]),
        volume_quantiles=np.ones((1, 2), np.float32),
        class_share=np.ones(1),
        source_share=surface / max(surface.sum(), 1e-300),
        volume_factor=volumes_m3,
        events_per_year=None,
        mixture=None,
    )


def _energy_inside(energy: Raster, inside: Raster, dem: Raster, window: Window) -> np.ndarray:
    values = np.maximum(energy_with_gaps_filled(energy, window), FAINTEST) * inside.read(window)
    return np.where(np.isnan(dem.read(window)), np.nan, values).astype(np.float32)
