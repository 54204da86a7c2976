"""A study's rockfall sources as a layer, with what each one releases, for a geologist to edit."""

from collections import defaultdict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisrisk.core.exhibits import Exhibits
from gisrisk.core.grid import Grid
from gisrisk.core.shapes import traced
from gisrisk.io.rasters import is_raster
from gisrisk.io.vectors import place_on
from gisrisk.rockfall.plan import RockfallPlan, drawn_sources, plan_rockfall
from gisrisk.rockfall.scenarios.blocks import GIVEN_YEARS, DesignBlocks, given_volumes
from gisrisk.rockfall.settings import FROM_FOLDER, RockfallSettings
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.sources.own_blocks import feature_of_cells
from gisrisk.site.site import Site

_DIGITS = 4  # the figures are only read by people
# Left empty: filled in, a borrowed rate would pass for the site's own.
_OWN_FIELDS = (
    *("events_per_year", "rate_per_hm2", "volume_min_m3", "volume_max_m3"),
    *(f"volume_{years}" for years in GIVEN_YEARS),
)


def cliffs_for_review(settings: RockfallSettings, site: Site, seed: int) -> Exhibits | None:
    """The cliffs that the search finds; or for a layer, the figures of its features. None for a raster."""
    spec, grid = settings.sources_file, site.dem.grid
    if settings.sources == FROM_FOLDER or (spec is not None and is_raster(spec)):
        return None
    plan = plan_rockfall(settings, site, seed)
    sources = plan.population.sources
    if not len(sources):
        return None
    if (given := drawn_sources(settings, site)) is not None:
        geometries, fields = place_on(given, grid), pd.DataFrame({"input_fid": given.index.to_numpy()})
        owner = feature_of_cells(sources, geometries, grid)
    else:
        owner = plan.cliffs.number
        geometries = _outlines(sources, owner, grid)
        fields = pd.DataFrame({"name": list(map(plan.cliffs.name, range(len(geometries))))})
        fields[list(_OWN_FIELDS)] = np.nan
    layer = gpd.GeoDataFrame(fields.join(_figures(plan, site, owner)), geometry=geometries, crs=grid.crs)
    return Exhibits({"sources": layer})


def _outlines(sources: Sources, cliff: np.ndarray, grid: Grid) -> np.ndarray:
    """The cells of each cliff."""
    numbers, parts = sources.raster(grid, cliff), defaultdict(list)
    for tile in grid.tiles(4096):
        values = numbers.read(tile)
        for outline, number in traced(values, ~np.isnan(values), grid.part(tile).transform):
            parts[int(number)].append(shapely.make_valid(shapely.geometry.shape(outline)))
    joined = (shapely.get_parts(shapely.union_all(parts[number])) for number in range(len(parts)))
    return np.array(list(map(shapely.multipolygons, joined)), object)


def _figures(plan: RockfallPlan, site: Site, owner: np.ndarray) -> pd.DataFrame:
    """A row for each feature that has a cell. A feature on several cliffs shows its largest design block."""
    population, own = plan.population, plan.population.sources.own
    design = DesignBlocks(population, plan.law, site.dem.grid, given_volumes(plan.settings, population, site))
    if mixture := population.mixture:
        smallest, largest = mixture.ranges_m3[mixture.kind].T
    else:
        smallest, largest = population.edges_m3[[0, -1]]
    has_surface = own.has_surface if own else population.sources.without_surface == "none"
    summed = {
        "surface_m2": np.where(has_surface, population.sources.surface_m2, np.nan),
        "blocks_yr": (population.events_per_year or np.nan) * population.source_share,
    }
    greatest = {"min_m3": smallest, "max_m3": largest}
    greatest |= {f"block_{years}": design.volumes_m3(years) for years in GIVEN_YEARS}
    by_feature = pd.DataFrame(summed | greatest, dtype=float).groupby(owner)
    figures = by_feature[list(summed)].sum(min_count=1).join(by_feature[list(greatest)].max())
    return figures.map(lambda value: float(f"{value:.{_DIGITS}g}"))
