"""One design avalanche on each path. It has no frequency, so it gives pressures and no risk."""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from gisrisk.avalanche.settings import FIELD_PERIODS
from gisrisk.avalanche.summary import AvalancheSummary
from gisrisk.avalanche.thalweg.dam_law import DamOnPath
from gisrisk.avalanche.thalweg.overlay import Overlay
from gisrisk.avalanche.thalweg.study.models import PathCover
from gisrisk.avalanche.thalweg.study.plan import AvalanchePlan
from gisrisk.avalanche.thalweg.study.results import MOST_FIGURES, DesignResult, path_exhibits, report_limits
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.impacts import Impacts
from gisrisk.core.outcome import BuildingHits, Outcome, RoadHits
from gisrisk.site.site import Site

# Each map's unit, and its column in the table of a path.
_MAPS = {"pressure": ("kPa", "pressure_kpa"), "velocity": ("m/s", "velocity_ms"), "depth": ("m", "depth_m")}


def design_outcome(
    plan: AvalanchePlan, site: Site, covers: list[PathCover], dam: DamOnPath | None
) -> Outcome:
    started = time.perf_counter()
    results = [
        DesignResult.simulated(model, cover, plan.settings, dam, number)
        for number, (model, cover) in enumerate(zip(plan.models, covers, strict=True))
    ]
    paths = [result.summary for result in results]
    summary = AvalancheSummary(paths=paths, propagation_seconds=time.perf_counter() - started)
    report_limits(results)
    overlay = Overlay(plan.corridors, [result.runs_off for result in results])
    rasters = {
        name: overlay.raster(_greatest(overlay, results, column), unit)
        for name, (unit, column) in _MAPS.items()
    }
    return Outcome(
        buildings=_on_buildings(plan, len(site.floor_area), overlay, results),
        roads=RoadHits.unassessed(len(site.road_lines)),
        has_frequency=False,
        exceedance=None,
        summary=summary,
        exhibits=Exhibits(plan.map.layers(site, paths), rasters)
        | path_exhibits(results, range(len(results))[:MOST_FIGURES]),
    )


def _greatest(overlay: Overlay, results: Sequence[DesignResult], column: str) -> partial[np.ndarray]:
    """Gives, for any elements, the greatest value of a column on the paths that they lie in."""
    return partial(overlay.greatest, overlay.stack([result.table[column].to_numpy() for result in results]))


def _on_buildings(
    plan: AvalanchePlan, count: int, overlay: Overlay, results: Sequence[DesignResult]
) -> BuildingHits:
    assessed = overlay.assessed(plan.buildings, count)
    pressure = _greatest(overlay, results, "pressure_kpa")(plan.buildings, count)
    reached = np.flatnonzero(assessed & (_greatest(overlay, results, "reached")(plan.buildings, count) > 0))
    unknown = np.full(count, np.nan)
    return BuildingHits(
        impacts=Impacts.of(reached, 1.0, pressure[reached], batch=0, event=0),
        assessed=assessed,
        curves=plan.walls.damage,
        released=1.0,
        fields={**{f"p{period}": unknown for period in FIELD_PERIODS}, "fail": unknown, "pdesign": pressure},
    )
