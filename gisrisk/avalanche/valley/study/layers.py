"""The layers of a 2-D study: `release`, `paths` and `corridors`."""

from collections.abc import Collection

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisrisk.avalanche.paths.find import PathMap
from gisrisk.avalanche.settings import FIELD_PERIODS
from gisrisk.avalanche.valley.areas import NO_AREA, DrawnArea, cells_by_label, outlines_of
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.study.plan import ValleyPlan
from gisrisk.avalanche.valley.study.routes import Routes
from gisrisk.core.shapes import outline_of
from gisrisk.core.work.runner import Runner

_TEXT_FIELDS = ("name", "track", "path")


def named(area: int, outline: shapely.Geometry) -> DrawnArea:
    """An area of the automatic terrain."""
    return DrawnArea(outline, f"area {area + 1}", f"track {area + 1}")


def release_layer(
    plan: ValleyPlan, conditions: Conditions, routes: Routes, shown: Collection[int]
) -> gpd.GeoDataFrame:
    """Given back as `release`, it gives the same slabs. Its `path` names only the paths that are `shown`."""
    prospect, grid = plan.prospect, plan.prospect.slopes.grid
    releasing = cells_by_label(np.where(prospect.releasing(conditions.held), prospect.area, NO_AREA))
    areas = {area: each for area, each in enumerate(prospect.drawn) if not each.by_search}
    found = {area: cells for area, cells in releasing.items() if area not in areas}
    for area, outline in outlines_of(found, grid).items():
        areas[area] = (
            prospect.drawn[area]._replace(polygon=outline) if prospect.drawn else named(area, outline)
        )

    def path_of(area: int) -> str:
        fed = routes.fed.get(area, ())
        return routes.paths[fed[0]].name if len(fed) == 1 and fed[0] in shown else ""

    rows = [
        (
            each.name,
            each.track,
            path_of(area),
            area,
            each.rate_factor,
            each.depth_factor,
            *_sizes(plan, releasing.get(area)),
        )
        for area, each in areas.items()
    ]
    numbers = ["rate_factor", "depth_factor", "area_m2", "events_yr", *(f"depth_{t}" for t in FIELD_PERIODS)]
    types = dict.fromkeys(_TEXT_FIELDS, object) | {"source": np.int64} | dict.fromkeys(numbers, float)
    polygons = gpd.GeoSeries(
        [shapely.multipolygons(shapely.get_parts(each.polygon)) for each in areas.values()]
    )
    return gpd.GeoDataFrame(
        pd.DataFrame(rows, columns=list(types)).astype(types), geometry=polygons, crs=grid.crs
    )


def _sizes(plan: ValleyPlan, cells: np.ndarray | None) -> tuple[float, ...]:
    """The area that releases, its slabs a year, and the thickness of each scenario's slab."""
    if cells is None:
        return (0.0, 0.0, *[np.nan] * len(FIELD_PERIODS))
    area_m2 = len(cells) * plan.prospect.slopes.cell_m2
    rate = plan.campaign.law.per_km2_year * area_m2 / 1e6 * plan.prospect.factor("rate_factor", cells[:1])[0]
    return (area_m2, rate, *(round(plan.scenarios.thickness_m(t, cells).mean(), 2) for t in FIELD_PERIODS))


def layers_for_review(plan: ValleyPlan, runner: Runner) -> tuple[PathMap, gpd.GeoDataFrame]:
    """The paths and the release areas alone. The rarest of the fields' scenarios stands in for the slabs."""
    campaign, prospect = plan.campaign, plan.prospect
    routes = plan.router.routes(campaign.today)
    prints = plan.scenarios.runs(FIELD_PERIODS[-1], campaign.today, runner).footprints
    stakes = np.r_[campaign.buildings.cell, campaign.roads.cell]
    inside = prospect.piece != NO_AREA
    event_of_cell = np.unique(prospect.piece[inside], return_inverse=True)[1]
    area_of_pair, event_of_pair = np.unique([prospect.area[inside], event_of_cell], axis=1)
    corridors = {}
    for number, areas in enumerate(routes.areas):
        events = np.unique(event_of_pair[np.isin(area_of_pair, areas)])
        cells = np.unique(np.concatenate([np.empty(0, int), *(prints[event].cells for event in events)]))
        if plan.shows_every_path or np.isin(stakes, cells).any():
            corridors[number] = outline_of(cells, prints.grid)
    found = PathMap([routes.paths[number] for number in corridors], list(corridors.values()), [])
    return found, release_layer(plan, campaign.today, routes, corridors)
