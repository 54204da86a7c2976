"""What a study's rockfall runs have in common, whatever the scenario: sources, volumes and damage curves."""

from dataclasses import dataclass
from typing import NamedTuple, cast

import geopandas as gpd
import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from gisrisk.io.rasters import is_raster
from gisrisk.io.vectors import read_layer
from gisrisk.risk.vulnerability import Vulnerability
from gisrisk.rockfall.barriers import NamedBarriers, load_barriers
from gisrisk.rockfall.campaign.chunk import Physics
from gisrisk.rockfall.campaign.ground import Landscape
from gisrisk.rockfall.campaign.obstacles import NO_TREES, Obstacles
from gisrisk.rockfall.campaign.physics import physics_of
from gisrisk.rockfall.campaign.run import Campaign
from gisrisk.rockfall.campaign.sampling import Population
from gisrisk.rockfall.damage import choose_curves
from gisrisk.rockfall.inventory import read_inventory
from gisrisk.rockfall.rockyfor3d.folder import Rockyfor3dFolder
from gisrisk.rockfall.settings import FROM_FOLDER, RockfallSettings
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.sources.cliffs import Cliffs
from gisrisk.rockfall.sources.find import find_sources
from gisrisk.rockfall.sources.frequency import borrows_rate, volume_law, warn_of_frequency
from gisrisk.rockfall.sources.population import follows_the_laws_rate, population_of
from gisrisk.rockfall.trees import TreeSurvey, load_trees
from gisrisk.rockfall.volumes import VolumeLaw
from gisrisk.site.buildings import Buildings
from gisrisk.site.cover.model import Cover
from gisrisk.site.cover.terrain import with_cliffs
from gisrisk.site.site import Site

MAX_TRAJECTORIES = 100_000_000_000
_SMALL_STONE_M3 = 0.5
_BORROWED = "The rockfall frequency is borrowed from another cliff, and may be wrong tenfold."


class Watched(NamedTuple):
    """Lines that log each block that crosses them below a height, and stop none."""

    lines: np.ndarray
    height_m: float


@dataclass(frozen=True, kw_only=True)
class RockfallPlan:
    settings: RockfallSettings
    seed: int
    population: Population
    cliffs: Cliffs
    law: VolumeLaw
    inventory: np.ndarray | None  # m³
    physics: Physics
    vulnerability: Vulnerability
    barriers: NamedBarriers  # those that stand today
    trees: TreeSurvey | None
    cover: Cover  # today's

    @property
    def has_frequency(self) -> bool:
        return self.population.events_per_year is not None

    @property
    def caveat(self) -> str | None:
        is_borrowed = self.has_frequency and borrows_rate(self.settings, self.population.sources)
        return _BORROWED if is_borrowed else None

    @property
    def fitted_share(self) -> float:
        """Of the blocks, whose rate was fitted to this site's inventory. That of Crolles is borrowed."""
        if self.settings.inventory is None or self.law.covariance is None:
            return 0.0
        follows_the_fit = follows_the_laws_rate(self.settings, self.population.sources)
        return 1.0 if follows_the_fit.all() else float(self.population.source_share @ follows_the_fit)

    @property
    def rate_error(self) -> float:
        """The standard error of the logarithm of the fitted rate."""
        return (
            0.0
            if self.law.covariance is None
            else self.fitted_share * float(self.law.covariance[0, 0]) ** 0.5
        )

    def campaign(
        self,
        site: Site,
        population: Population,
        barriers: NamedBarriers,
        watched: Watched | None = None,
        buildings: Buildings | None = None,
    ) -> Campaign:
        largest_radius_m = np.cbrt(0.75 / np.pi * population.largest_m3)
        obstacles = Obstacles.none(site.dem.grid, largest_radius_m)
        if buildings:
            obstacles = obstacles.with_buildings(
                buildings.obstacles, buildings.parts.greatest(buildings.height)
            )
        if watched:
            obstacles = obstacles.with_roads(watched.lines, watched.height_m)
        return Campaign(
            self.landscape(site, obstacles.with_barriers(barriers)), population, self.physics, self.seed
        )

    def landscape(self, site: Site, obstacles: Obstacles) -> Landscape:
        """The ground of today or of a scenario, with its sources as cliffs and its mapped trees."""
        cover, trees = self.trees.under(site.cover, self.cover) if self.trees else (site.cover, NO_TREES)
        cover = with_cliffs(cover, self.population.sources.raster(site.dem.grid), self.cover)
        return Landscape(site.dem, cover, obstacles, trees=trees)


def plan_rockfall(settings: RockfallSettings, site: Site, seed: int) -> RockfallPlan:
    """The sources are those of today's land cover in every scenario, so that scenarios share their blocks."""
    if settings.precision and site.buildings is None:
        raise InputError("precision is that of the buildings' risk. Add buildings, or give blocks_per_cell.")
    sources = _sources(settings, site, seed)
    _check_effort(settings, sources)
    inventory = read_inventory(settings.inventory.table) if settings.inventory else None
    law = volume_law(settings, inventory)
    population = population_of(settings, sources, law)
    warn_of_frequency(settings, population, law)
    _warn_of_cut_cliffs(sources, site.dem)
    _warn_of_lethality(site, population)
    return RockfallPlan(
        settings=settings,
        seed=seed,
        population=population,
        cliffs=_cliffs(settings, site, sources),
        law=law,
        inventory=inventory,
        physics=physics_of(settings.physics),
        vulnerability=choose_curves(settings, site.buildings),
        barriers=_barriers(settings, site),
        trees=_trees(settings, site),
        cover=site.cover,
    )


def drawn_sources(settings: RockfallSettings, site: Site) -> gpd.GeoDataFrame | None:
    """The layer of sources, if they are given as one."""
    spec = settings.sources_file
    return None if spec is None or is_raster(spec) else read_layer(spec, site.assumed_crs)


def _cliffs(settings: RockfallSettings, site: Site, sources: Sources) -> Cliffs:
    layer, grid = drawn_sources(settings, site), site.dem.grid
    return Cliffs.of(sources, grid) if layer is None else Cliffs.as_named_in(layer, sources, grid)


def _check_effort(settings: RockfallSettings, sources: Sources) -> None:
    if len(sources) * (settings.blocks_per_cell or 0) > MAX_TRAJECTORIES:
        raise InputError(
            f"{len(sources):,} source cells with {settings.blocks_per_cell:,} blocks each pass the limit of "
            f"{MAX_TRAJECTORIES:,} trajectories. Lower blocks_per_cell, or set a precision."
        )


def _barriers(settings: RockfallSettings, site: Site) -> NamedBarriers:
    drawn = load_barriers(settings.barriers, site.dem.grid, site.assumed_crs)
    return site.folder.nets.plus(drawn) if isinstance(site.folder, Rockyfor3dFolder) else drawn


def _trees(settings: RockfallSettings, site: Site) -> TreeSurvey | None:
    """A folder's trees go with its forest, which a land-cover map replaces."""
    if settings.trees:
        return load_trees(settings.trees, site)
    is_folders = isinstance(site.folder, Rockyfor3dFolder) and site.cover is site.folder.cover
    return cast(Rockyfor3dFolder, site.folder).trees if is_folders else None


def _sources(settings: RockfallSettings, site: Site, seed: int) -> Sources:
    if settings.sources == FROM_FOLDER and isinstance(site.folder, Rockyfor3dFolder):
        return site.folder.sources
    if FROM_FOLDER in (settings.sources, settings.volume_m3):
        raise InputError(
            f'"{FROM_FOLDER}" takes the sources and their blocks from a Rockyfor3D folder. Name one as '
            "the dem and use its sources, or give both sources and volume_m3."
        )
    return find_sources(
        settings.sources,
        site.dem,
        site.cover,
        settings.geology,
        settings.geology_field,
        site.assumed_crs,
        seed,
        settings.cliff_height_m,
    )


def _warn_of_lethality(site: Site, population: Population) -> None:
    if site.roads is None or population.events_per_year is None:
        return
    roads, setting = site.roads.settings, "roads.rockfall_lethality"
    if "rockfall_lethality" not in roads.model_fields_set:
        text = (
            "The chance that a block kills in a vehicle rises with its energy, by a curve of our assumption. "
            "For the flat value of earlier releases, set rockfall_lethality = 0.2 under [roads]."
        )
        warn("road-lethality-new", Rank.NOTE, text, setting=setting)
    elif not isinstance(roads.rockfall_lethality, tuple) and population.edges_m3[0] < _SMALL_STONE_M3:
        text = (
            f"Stones of {population.edges_m3[0]:.3g} m³ were taken to be as deadly on roads as the largest "
            "blocks, and may then make most of the deaths. Remove rockfall_lethality under [roads], "
            "or give it as a curve."
        )
        warn("road-lethality-flat", Rank.CHECK, text, setting=setting)


def _warn_of_cut_cliffs(sources: Sources, dem: Raster) -> None:
    """Slope is not known on the outermost cells, so a cliff that is cut ends one cell short of them."""
    rows, cols = np.divmod(sources.cells, dem.grid.cols)
    cut = np.zeros(len(sources), bool)
    for down, across in ((-2, 0), (2, 0), (0, -2), (0, 2)):
        cut |= np.isnan(dem.at_cells(rows + down, cols + across))
    if cut.any():
        warn(
            "sources-at-edge",
            Rank.CHECK,
            f"{cut.sum():,} rockfall source cells lie at the DEM's edge. Cliffs beyond it release nothing, "
            "so the risk below them is too low. Use a DEM that reaches the ridge.",
            setting="layers.dem",
        )
