"""What a study's rockfall runs have in common, whatever the scenario: sources, volumes and damage curves."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError, suggestion
from gisrisk.io.vectors import column
from gisrisk.risk.buildings import Buildings
from gisrisk.risk.curves import read_curves
from gisrisk.risk.vulnerability import Curve, Vulnerability, rockfall_damage
from gisrisk.rockfall.barriers import NamedBarriers, load_barriers
from gisrisk.rockfall.campaign.chunk import Physics
from gisrisk.rockfall.campaign.sampling import Population, populate
from gisrisk.rockfall.inventory import read_inventory
from gisrisk.rockfall.settings import FROM_FOLDER, RockfallSettings
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.sources.find import find_sources
from gisrisk.rockfall.volumes import CROLLES, VolumeLaw, class_edges, fit_volume_law
from gisrisk.site.site import Site

MAX_TRAJECTORIES = 100_000_000_000
_DEFAULT_CURVE = "default"


@dataclass(frozen=True)
class RockfallPlan:
    settings: RockfallSettings
    seed: int
    population: Population
    law: VolumeLaw
    inventory: np.ndarray | None  # m³
    physics: Physics
    vulnerability: Vulnerability | None
    barriers: NamedBarriers  # those that stand today
    vehicle_height_m: float


def prepare_rockfall(
    settings: RockfallSettings, site: Site, seed: int, folder_sources: Sources | None, vehicle_height_m: float
) -> RockfallPlan:
    """The sources are those of today's land cover in every scenario, so that scenarios share their blocks."""
    if settings.precision and site.buildings is None:
        raise InputError("precision is that of the buildings' risk. Add buildings, or give blocks_per_cell.")
    sources = _sources(settings, site, seed, folder_sources)
    if len(sources) * (settings.blocks_per_cell or 0) > MAX_TRAJECTORIES:
        raise InputError(
            f"{len(sources):,} source cells with {settings.blocks_per_cell:,} blocks each pass the limit of "
            f"{MAX_TRAJECTORIES:,} trajectories. Lower blocks_per_cell, or set a precision."
        )
    inventory = read_inventory(settings.inventory.table) if settings.inventory else None
    law = _law(settings, inventory)
    edges = None if settings.volume_m3 == FROM_FOLDER else class_edges(settings.volume_m3)  # type: ignore[arg-type]
    population = populate(sources, edges, law, settings.physics.density_kg_m3)
    if settings.events_per_year and len(sources) and sources.without_surface != "some":
        by_surface = sources.surface_m2 / sources.surface_m2.sum()  # whatever a source's own block is
        population = replace(population, events_per_year=settings.events_per_year, source_share=by_surface)
    _warn_of_frequency(settings, population, law)
    _warn_of_cut_cliffs(sources, site.dem)
    return RockfallPlan(
        settings,
        seed,
        population,
        law,
        inventory,
        Physics(**settings.physics.model_dump()),
        _vulnerability(settings, site.buildings) if site.buildings else None,
        load_barriers(settings.barriers, site.dem.grid, site.assumed_crs),
        vehicle_height_m,
    )


def _sources(settings: RockfallSettings, site: Site, seed: int, folder_sources: Sources | None) -> Sources:
    if settings.sources == FROM_FOLDER and folder_sources is not None:
        return folder_sources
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


def _law(settings: RockfallSettings, inventory: np.ndarray | None) -> VolumeLaw:
    if known := settings.frequency:
        return VolumeLaw(known.rate_per_hm2, known.threshold_m3, known.scale_m3, known.shape)
    if (survey := settings.inventory) is None or inventory is None:
        return CROLLES
    try:
        return fit_volume_law(inventory, survey.years, survey.surface_hm2, survey.threshold_m3)
    except InputError as error:
        raise InputError(f"{survey.table}: {error}") from None


def _warn_of_frequency(settings: RockfallSettings, population: Population, law: VolumeLaw) -> None:
    if population.events_per_year is None and population.sources.without_surface != "none":
        _warn_of_no_surface(settings, population.sources)
    elif population.events_per_year is None:
        warn(
            "rockfall-without-frequency",
            Rank.ALARM,
            f"The volume law gives no frequency for blocks of {population.edges_m3[0]:g} m³ (it starts at "
            f"{law.threshold_m3:g} m³), so rockfall has reach and energy, but no risk and no zones. "
            "Set events_per_year under [rockfall] to get them.",
            setting="rockfall.events_per_year",
        )
    elif law is CROLLES and not settings.events_per_year:
        warn(
            "rockfall-frequency-borrowed",
            Rank.DECISIVE,
            f"The rockfall frequency is borrowed from the limestone cliff of Crolles "
            f"({law.rate_per_hm2:.4f} blocks of 1 m³ or more per hm² a year). The risk is in proportion to "
            "it, and another cliff may differ tenfold. Give an inventory or a frequency under [rockfall].",
            setting="rockfall.inventory",
        )
    elif law is CROLLES and len(population.class_share) > 1:
        warn(
            "volumes-borrowed",
            Rank.CHECK,
            "The shares of the block volumes are borrowed from Crolles. An inventory gives the site's own.",
            setting="rockfall.inventory",
        )
    elif settings.frequency and _sizes_matter(settings, population, law):
        _warn_of_borrowed_sizes(law)


def _warn_of_no_surface(settings: RockfallSettings, sources: Sources) -> None:
    if sources.without_surface == "all":
        rate = "Or set events_per_year under [rockfall]."
    else:
        rate = "One events_per_year cannot be shared between sources with a surface and without."
    warn(
        "sources-without-surface",
        Rank.ALARM,
        f"{settings.sources}: points, and lines with no height, have no surface to give them a frequency, so "
        "rockfall has reach and energy, but no risk and no zones. Draw the cliffs as polygons, or give the "
        f"lines a field height_m or cliff_height_m under [rockfall]. {rate}",
        layer=str(settings.sources),
        setting="rockfall.cliff_height_m",
    )


def _sizes_matter(settings: RockfallSettings, population: Population, law: VolumeLaw) -> bool:
    """Whether σ and ξ bear on the result."""
    if settings.events_per_year:
        return len(population.class_share) > 1
    return bool(population.edges_m3[-1] > law.threshold_m3)


def _warn_of_borrowed_sizes(law: VolumeLaw) -> None:
    """Told by value, since a saved study names every key."""
    same = {"scale_m3": law.scale == CROLLES.scale, "shape": law.shape == CROLLES.shape}
    if borrowed := [key for key in same if same[key]]:
        warn(
            "volumes-borrowed",
            Rank.CHECK,
            "The rockfall rate is the site's own, but the shares of the block volumes are borrowed from "
            f"Crolles, whose law starts at {CROLLES.threshold_m3:g} m³. Large blocks may be much more or "
            f"less frequent here. Give {' and '.join(borrowed)} under [rockfall.frequency], or an inventory.",
            setting=f"rockfall.frequency.{borrowed[0]}",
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


def _vulnerability(settings: RockfallSettings, buildings: Buildings) -> Vulnerability:
    own = read_curves(settings.curves, "energy_kj") if settings.curves else {}
    curves: dict[str, Curve] = {_DEFAULT_CURVE: rockfall_damage, **{name.lower(): own[name] for name in own}}
    if settings.curve_field is None:
        if len(own) > 1:
            raise InputError(
                f"{settings.curves}: it holds several curves. Name each building's in curve_field."
            )
        return Vulnerability([*own.values(), rockfall_damage], np.zeros(len(buildings), int))
    names = column(buildings.layer, settings.curve_field).astype("string").fillna("").str.strip().str.lower()
    if blank := int((names == "").sum()):
        warn(
            "curve-assumed",
            Rank.CHECK,
            f"{buildings.source}: {blank:,} buildings have no '{settings.curve_field}', "
            "and got the default curve.",
            layer=buildings.source,
            setting="rockfall.curve_field",
        )
    names = names.replace("", _DEFAULT_CURVE)
    for feature, name in names[~names.isin(list(curves))].head(1).items():
        raise InputError(
            f"{buildings.source}: feature {feature} names the curve '{name}', which {settings.curves} lacks. "
            + suggestion(name, curves)
        )
    return Vulnerability(list(curves.values()), names.map(list(curves).index).to_numpy(int))


def on_dem(geometries: np.ndarray, dem: Raster) -> np.ndarray:
    """Which geometries have their middle on ground that the DEM knows."""
    points, rows = shapely.get_coordinates(shapely.centroid(geometries), return_index=True)
    known = np.zeros(len(geometries), bool)
    known[rows] = ~np.isnan(dem.at(*points.T))
    return known
