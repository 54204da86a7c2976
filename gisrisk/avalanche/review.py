"""A study's release areas as a layer, with how often and how deep each one breaks, for an expert to edit."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisrisk.avalanche.paths.find import find_paths
from gisrisk.avalanche.settings import FIELD_PERIODS, AvalancheSettings
from gisrisk.avalanche.valley.areas import NO_AREA, cells_by_label, outlines_of
from gisrisk.avalanche.valley.study.layers import named
from gisrisk.avalanche.valley.study.plan import ValleyPlan, plan_valley
from gisrisk.avalanche.valley.terrain import RARE_FROM_YEARS
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.work.runner import Runner
from gisrisk.io.rasters import is_raster
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.site import Site


def release_for_review(settings: AvalancheSettings, site: Site, runner: Runner) -> Exhibits | None:
    """The terrain that the search finds; or for a layer in 2-D, the figures of its features."""
    is_drawn = settings.release != "auto"
    if is_drawn and (settings.model == "thalweg" or is_raster(settings.release)):
        return None
    if settings.model == "thalweg":
        runner.report("Finding avalanche paths")
        layers = find_paths(settings, site).layers(site)
        wanted = ("release", "paths") if settings.paths == "auto" else ("release",)
        return Exhibits({name: layers[name] for name in wanted}) if len(layers["release"]) else None
    plan = plan_valley(settings, site, 0, runner)
    layer = _given(plan, site) if is_drawn else _found(plan)
    return Exhibits({"release": layer}) if len(layer) else None


def _found(plan: ValleyPlan) -> gpd.GeoDataFrame:
    """Each area's open ground, and after them what is held today: a clear-cut must still open that."""
    prospect, grid = plan.prospect, plan.prospect.slopes.grid
    is_open = prospect.releasing(plan.campaign.today.held, rare=True)
    areas, cells = [], []
    for chosen, remark in ((is_open, ""), (~is_open, " (held)")):
        parts = cells_by_label(np.where(chosen, prospect.area, NO_AREA))
        for number, outline in outlines_of(parts, grid).items():
            area = named(number, outline)
            areas.append(area._replace(name=area.name + remark))
            cells.append(parts[number])
    fields = pd.DataFrame({"name": [area.name for area in areas], "track": [area.track for area in areas]})
    fields = fields.assign(rate_factor=1.0, depth_factor=1.0, by_search=1).join(_figures(plan, cells))
    return gpd.GeoDataFrame(fields, geometry=[area.polygon for area in areas], crs=grid.crs)


def _given(plan: ValleyPlan, site: Site) -> gpd.GeoDataFrame:
    layer = read_layer(plan.settings.release, site.assumed_crs)
    polygons = place_on(layer, site.dem.grid, "polygon")
    usable, cells = ~shapely.is_missing(polygons), cells_by_label(plan.prospect.area)
    figures = _figures(plan, [cells.get(area, np.empty(0, int)) for area in range(plan.prospect.count)])
    figures.insert(0, "input_fid", layer.index[usable])
    return gpd.GeoDataFrame(figures, geometry=polygons[usable], crs=site.dem.grid.crs)


def _figures(plan: ValleyPlan, areas: list[np.ndarray]) -> pd.DataFrame:
    """Before an area's own factors, so that they stay true while those are edited."""
    prospect, law, slopes = plan.prospect, plan.campaign.law, plan.prospect.slopes
    usual, rare = (prospect.releasing(plan.campaign.today.held, is_rare) for is_rare in (False, True))

    def thickness_m(years: int, cells: np.ndarray) -> float:
        cells = cells[(rare if years >= RARE_FROM_YEARS else usual).flat[cells]]
        if not len(cells):
            return np.nan
        altitude, slope = slopes.mean_altitude_and_slope(cells)
        return round(float(law.snow.scenario_thickness_m(years, altitude, slope)), 2)

    open_m2 = np.array([usual.flat[cells].sum() * slopes.cell_m2 for cells in areas], float)
    if design := plan.settings.design:
        depth = np.where(open_m2 > 0, design.depth_m, np.nan)
        return pd.DataFrame(
            {"open_m2": open_m2, "slabs_yr": np.nan, **{f"slab_{t}": depth for t in FIELD_PERIODS}}
        )
    depths = {f"slab_{years}": [thickness_m(years, cells) for cells in areas] for years in FIELD_PERIODS}
    rates = np.round(law.per_km2_year * open_m2 / 1e6, 9)
    return pd.DataFrame({"open_m2": open_m2, "slabs_yr": rates, **depths})
