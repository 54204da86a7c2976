"""What design avalanches do along the drawn or traced paths, and the layers that show it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import shapely

from gisrisk.avalanche.design.envelope import Envelope
from gisrisk.avalanche.design.releases import DesignSlab
from gisrisk.avalanche.paths.find import PathMap
from gisrisk.avalanche.paths.path import AvalanchePath
from gisrisk.avalanche.summary import DesignPath
from gisrisk.avalanche.thalweg.solver import Flows
from gisrisk.avalanche.thalweg.study.results import MOST_FIGURES, DesignResult, path_exhibits, report_limits
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.lines import read_along
from gisrisk.avalanche.valley.study.plan import ValleyPlan
from gisrisk.avalanche.valley.study.routes import Routes
from gisrisk.avalanche.valley.study.runouts import course_of, dams_on
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.shapes import outline_of


@dataclass(frozen=True)
class _Line(DesignResult):
    corridor: shapely.MultiPolygon  # the outline of its flows

    @property
    def summary(self) -> DesignPath:
        along = super().summary
        return along if self.flows.runout.any() else replace(along, runout_m=None)


def along_paths(
    plan: ValleyPlan, conditions: Conditions, slabs: Sequence[DesignSlab], envelope: Envelope
) -> tuple[list[DesignPath], Exhibits]:
    routes, dams = plan.router.routes(conditions), [wall.shape for wall in conditions.ground.walls]
    slab_of = {area: number for number, slab in enumerate(slabs) for area in slab.areas}
    lines = []
    for path, areas in zip(routes.paths, routes.areas, strict=True):
        events = np.array(sorted({slab_of[area] for area in areas if area in slab_of}), int)
        reading = read_along(path, envelope.footprints, events)
        lines.append(
            _Line(
                course=course_of(plan.prospect, conditions, path, areas, reading.cells),
                settings=plan.settings,
                dams=dams_on(path, dams),
                flows=reading.flows if len(reading.events) else _no_flow(path),
                corridor=outline_of(reading.cells, conditions.ground.grid),
            )
        )
    if plan.router.drawn:
        report_limits(lines)
    summaries = [line.summary for line in lines]
    layers = PathMap(list(routes.paths), [line.corridor for line in lines], []).layers(plan.site, summaries)
    layers["release"] = _release_layer(plan, routes, slabs, envelope)
    largest = sorted(range(len(lines)), key=lambda number: -lines[number].corridor.area)[:MOST_FIGURES]
    return summaries, Exhibits(layers) | path_exhibits(lines, largest)


def _no_flow(path: AvalanchePath) -> Flows:
    nothing = np.zeros((1, len(path.bed)), np.float32)
    return Flows(np.zeros(1, int), np.zeros(1, int), np.zeros(1), nothing, nothing)


def _release_layer(
    plan: ValleyPlan, routes: Routes, slabs: Sequence[DesignSlab], envelope: Envelope
) -> gpd.GeoDataFrame:
    """A feature for each slab, with its mean thickness. Given back as `release`, they break as they did."""
    drawn, grid = plan.prospect.drawn, plan.prospect.slopes.grid

    def outline(each: DesignSlab) -> shapely.Geometry:
        if plan.prospect.is_searched:
            return outline_of(each.slab.rows * grid.cols + each.slab.cols, grid)
        return shapely.multipolygons(
            shapely.get_parts(shapely.union_all([drawn[n].polygon for n in each.areas]))
        )

    def path(each: DesignSlab) -> str:
        return next(
            (routes.paths[number].name for area in each.areas for number in routes.fed.get(area, ())), ""
        )

    def thickness(each: DesignSlab) -> float:
        share = each.slab.share
        return float(np.sum(share * each.slab.thickness_m) / share.sum()) if share.any() else np.nan

    fields = {
        "name": np.array([each.name for each in slabs], object),
        "track": np.array([each.name for each in slabs], object),
        "path": np.array([path(each) for each in slabs], object),
        "thickness": np.round([thickness(each) for each in slabs], 3),
        "volume_m3": np.array([flow.release_m3 for flow in envelope.flows], float),
    }
    return gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries([outline(each) for each in slabs]), crs=grid.crs)
