"""What a study's rockfall runs have in common, whatever the scenario: sources, volumes and damage curves."""

from dataclasses import dataclass, replace

import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from gisrisk.risk.vulnerability import Vulnerability
from gisrisk.rockfall.barriers import NamedBarriers, load_barriers
from gisrisk.rockfall.campaign.chunk import Physics
from gisrisk.rockfall.campaign.sampling import Population, populate
from gisrisk.rockfall.damage import choose_curves
from gisrisk.rockfall.inventory import read_inventory
from gisrisk.rockfall.rockyfor3d import Rockyfor3dFolder
from gisrisk.rockfall.settings import FROM_FOLDER, RockfallSettings
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.sources.find import find_sources
from gisrisk.rockfall.sources.frequency import volume_law, warn_of_frequency
from gisrisk.rockfall.volumes import CROLLES, VolumeLaw, class_edges
from gisrisk.site.site import Site

MAX_TRAJECTORIES = 100_000_000_000
_BORROWED = "The rockfall frequency is borrowed from another cliff, and may be wrong tenfold."


@dataclass(frozen=True, kw_only=True)
class RockfallPlan:
    settings: RockfallSettings
    seed: int
    population: Population
    law: VolumeLaw
    inventory: np.ndarray | None  # m³
    physics: Physics
    vulnerability: Vulnerability
    barriers: NamedBarriers  # those that stand today

    @property
    def has_frequency(self) -> bool:
        return self.population.events_per_year is not None

    @property
    def caveat(self) -> str | None:
        is_borrowed = self.has_frequency and self.law is CROLLES and not self.settings.events_per_year
        return _BORROWED if is_borrowed else None


def plan_rockfall(settings: RockfallSettings, site: Site, seed: int) -> RockfallPlan:
    """The sources are those of today's land cover in every scenario, so that scenarios share their blocks."""
    if settings.precision and site.buildings is None:
        raise InputError("precision is that of the buildings' risk. Add buildings, or give blocks_per_cell.")
    sources = _sources(settings, site, seed)
    _check_effort(settings, sources)
    inventory = read_inventory(settings.inventory.table) if settings.inventory else None
    law = volume_law(settings, inventory)
    population = _population(settings, sources, law)
    warn_of_frequency(settings, population, law)
    _warn_of_cut_cliffs(sources, site.dem)
    return RockfallPlan(
        settings=settings,
        seed=seed,
        population=population,
        law=law,
        inventory=inventory,
        physics=Physics(**settings.physics.model_dump()),
        vulnerability=choose_curves(settings, site.buildings),
        barriers=load_barriers(settings.barriers, site.dem.grid, site.assumed_crs),
    )


def _check_effort(settings: RockfallSettings, sources: Sources) -> None:
    if len(sources) * (settings.blocks_per_cell or 0) > MAX_TRAJECTORIES:
        raise InputError(
            f"{len(sources):,} source cells with {settings.blocks_per_cell:,} blocks each pass the limit of "
            f"{MAX_TRAJECTORIES:,} trajectories. Lower blocks_per_cell, or set a precision."
        )


def _population(settings: RockfallSettings, sources: Sources, law: VolumeLaw) -> Population:
    edges = None if settings.volume_m3 == FROM_FOLDER else class_edges(settings.volume_m3)  # type: ignore[arg-type]
    population = populate(sources, edges, law, settings.physics.density_kg_m3)
    if settings.events_per_year and len(sources) and sources.without_surface != "some":
        by_surface = sources.surface_m2 / sources.surface_m2.sum()  # whatever a source's own block is
        return replace(population, events_per_year=settings.events_per_year, source_share=by_surface)
    return population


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
