"""What a 2-D study settles once, for all its scenarios and options."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy import ndimage

from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.flow.run import CAMPAIGN
from gisrisk.avalanche.flow.walls import Wall
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.valley.areas import Prospect
from gisrisk.avalanche.valley.campaign import Campaign
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.scenarios import USUAL_PERIODS, Scenarios
from gisrisk.avalanche.valley.study.inputs import read_bridges, read_prospect, slab_law, terrain_rules
from gisrisk.avalanche.valley.study.routes import Router, read_paths
from gisrisk.avalanche.valley.targets import Targets
from gisrisk.avalanche.valley.terrain import Slopes
from gisrisk.avalanche.walls import Walls, choose_walls
from gisrisk.core.grid import Grid, Window
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError
from gisrisk.site.site import Site

MOST_CELLS = 25_000_000
FEWEST_CELLS_A_SIDE = 5
LEAST_DRAWN_SHARE = 0.5  # of the steep open terrain, for drawn areas to stand for the whole DEM
ASSESSED_MARGIN_M = 200.0


@dataclass(frozen=True, kw_only=True)
class ValleyPlan:
    settings: AvalancheSettings
    site: Site  # today's
    campaign: Campaign
    scenarios: Scenarios
    router: Router
    walls: Walls
    _near_drawn: list[np.ndarray] = field(default_factory=list)

    @property
    def prospect(self) -> Prospect:
        return self.campaign.prospect

    @property
    def shows_every_path(self) -> bool:
        """Or else only the traced ones whose avalanches reach a building or a road."""
        has_stakes = len(self.campaign.buildings.cell) or len(self.campaign.roads.cell)
        return bool(self.router.drawn or not self.prospect.is_searched or not has_stakes)

    def conditions(self, site: Site, bridges: tuple = (), dams: tuple[Wall, ...] = ()) -> Conditions:
        """With nothing changed, they are today's very own."""
        today = self.campaign.today
        if site.cover is self.site.cover and not bridges and not dams:
            return today
        ground = replace(
            today.ground, cover=None if self.settings.forest == "none" else site.cover, walls=dams
        )
        return replace(today, ground=ground, bridges=today.bridges + bridges)

    @cached_property
    def drawn_share(self) -> float:
        """How much of the DEM's steep open terrain lies in the release areas."""
        if not self.prospect.drawn:
            return 1.0
        found = Prospect.found(self.prospect.slopes, terrain_rules(self.settings))
        steep = found.releasing(self.campaign.today.held)
        return float(np.mean(self.prospect.area[steep] >= 0)) if steep.any() else 1.0

    def studied_ground(self, runner: Runner) -> np.ndarray:
        """The whole DEM. But a few drawn areas say nothing of the ground far from their avalanches."""
        known = np.isfinite(self.prospect.slopes.altitude)
        if self.drawn_share >= LEAST_DRAWN_SHARE:
            return known
        if not self._near_drawn:
            self._near_drawn.append(self._around_worst_case(runner))
        return known & self._near_drawn[0]

    def _around_worst_case(self, runner: Runner) -> np.ndarray:
        """With no forest or snow bridge, so that every variant is assessed on the same ground."""
        today = self.campaign.today
        bare = replace(today, ground=replace(today.ground, cover=None), bridges=())
        worst = self.scenarios.runs(USUAL_PERIODS[-1], bare, runner.scoped("Extent")).footprints
        near = (worst.total(np.ones(len(worst))) > 0) | (self.prospect.area >= 0)
        margin = math.ceil(ASSESSED_MARGIN_M / today.ground.grid.cell_size)
        return ndimage.distance_transform_edt(~near) <= margin

    @property
    def cell_size_m(self) -> float:
        """Of the flows, whatever the DEM's own."""
        return self.prospect.slopes.grid.cell_size

    def on_dem(self, values: np.ndarray, assessed: np.ndarray, unit: str) -> Raster:
        """Each of the DEM's cells takes the value of the flow's cell that holds its middle."""
        known = np.where(assessed | (values > 0), values, np.nan).astype(np.float32)
        dem = self.site.dem
        return Raster(dem.grid, partial(_under_cells, known, self.prospect.slopes.grid, dem), unit)


def plan_valley(
    settings: AvalancheSettings,
    site: Site,
    seed: int,
    runner: Runner,
    prospect_of: Callable[[AvalancheSettings, Site, Slopes], Prospect] = read_prospect,
) -> ValleyPlan:
    """Read and check every input, and find the release terrain. Nothing is simulated yet."""
    walls, law = choose_walls(settings, site.buildings), slab_law(settings)
    runner.report("Finding avalanche release terrain")
    today = _todays_conditions(settings, site)
    grid = today.ground.grid
    prospect = prospect_of(settings, site, Slopes.of(today.ground.elevation.values, grid))
    open_roads = (
        np.where(site.roads.exposed, site.road_lines, np.array(None)) if site.roads else site.road_lines
    )
    campaign = Campaign(
        prospect=prospect,
        law=law,
        today=today,
        buildings=Targets.of_buildings(site.footprints, site.outlines, grid),
        roads=Targets.of(open_roads, grid),
        seed=seed,
        slabs=settings.simulations,
        method=settings.sampling,
    )
    return ValleyPlan(
        settings=settings,
        site=site,
        campaign=campaign,
        scenarios=Scenarios(prospect, law, today),
        router=Router(prospect, today.held, read_paths(settings, site)),
        walls=walls,
    )


def _todays_conditions(settings: AvalancheSettings, site: Site) -> Conditions:
    cover = None if settings.forest == "none" else site.cover
    ground = Ground(site.dem, settings.cell_size_m, cover, settings.entrainment_m)
    size = "{:,} × {:,} cells of {:g} m".format(*ground.grid.shape, ground.grid.cell_size)
    if ground.grid.window.size > MOST_CELLS:
        raise InputError(
            f"The DEM makes {size}, and a 2-D avalanche study takes {MOST_CELLS:,} in all. Cut the DEM to "
            "the valley, with its slopes up to the ridges, or raise cell_size_m under [avalanche]."
        )
    if min(ground.grid.shape) < FEWEST_CELLS_A_SIDE:
        raise InputError(f"The DEM makes only {size}. Give one that holds the slopes and the valley floor.")
    rules = replace(
        CAMPAIGN, density_kg_m3=settings.density_kg_m3, drag_coefficient=settings.drag_coefficient
    )
    return Conditions(ground, read_bridges(settings.snow_bridges, site), rules)


def _under_cells(values: np.ndarray, grid: Grid, dem: Raster, window: Window) -> np.ndarray:
    x, y = dem.grid.centres(np.arange(window.top, window.bottom), np.arange(window.left, window.right))
    rows, cols = grid.cells_at(x, y)
    found = values[np.ix_(np.minimum(rows, grid.rows - 1), np.minimum(cols, grid.cols - 1))]
    return np.where(np.isnan(dem.read(window)), np.float32(np.nan), found)
