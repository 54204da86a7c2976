"""Runs a study's avalanches along their thalwegs, for today's state, a scenario or an option."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gisrisk.avalanche.calibration.outputs import calibration_exhibits
from gisrisk.avalanche.settings import AvalancheMeasures
from gisrisk.avalanche.summary import AvalancheSummary
from gisrisk.avalanche.thalweg.campaign import expected_seconds
from gisrisk.avalanche.thalweg.dam_law import DamOnPath
from gisrisk.avalanche.thalweg.study.causes import causes_of
from gisrisk.avalanche.thalweg.study.dam import check_dam_law
from gisrisk.avalanche.thalweg.study.defences import Defences, read_defences
from gisrisk.avalanche.thalweg.study.design import design_outcome
from gisrisk.avalanche.thalweg.study.exposure import Exposure
from gisrisk.avalanche.thalweg.study.models import PathCover, PathModel
from gisrisk.avalanche.thalweg.study.plan import AvalanchePlan, draws_of
from gisrisk.avalanche.thalweg.study.results import (
    MOST_FIGURES,
    Course,
    SimulatedResult,
    path_exhibits,
    report_limits,
)
from gisrisk.avalanche.thalweg.study.uncertainty import POSTERIOR_STATES, Reruns, draws_per_state, has_bands
from gisrisk.avalanche.thalweg.tally import Hits
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import Outcome
from gisrisk.core.section import Section
from gisrisk.core.work.runner import Runner
from gisrisk.hazard import Forecast, Model, Workload
from gisrisk.site.site import Site

_SECONDS_PER_SQUARED_CELL = 1.3e-9  # a longer path has more cells, and takes more steps
_SECONDS_PER_DRAW, _SECONDS_PER_PATH = 5e-5, 0.1


@dataclass(frozen=True)
class ThalwegModel(Model):
    plan: AvalanchePlan

    def measure(self, change: Section, site: Site) -> Defences | None:
        return read_defences(self.plan, change, site) if isinstance(change, AvalancheMeasures) else None

    def simulate(
        self, site: Site, runner: Runner, measure: Defences | None = None, *, risk_only: bool = False
    ) -> Outcome:
        dam = measure.dam.placed if measure and measure.dam else None
        wall_type = measure.wall_type if measure else None
        return run_avalanche(self.plan, site, runner, dam, wall_type, risk_only)

    def scaled(self, factor: float) -> "ThalwegModel":
        return ThalwegModel(replace(self.plan, rate_factor=factor))

    def forecast(self) -> Forecast:
        plan, paths = self.plan, len(self.plan.models)
        seconds = sum(_estimated_seconds(plan, model) for model in plan.models)
        return Forecast(seconds, f"Avalanche paths: {paths}", {"avalanche_paths": paths})

    def workload(self) -> Workload:
        return Workload(
            expected_seconds(sum(draws_of(model, self.plan.settings) for model in self.plan.models))
        )


def run_avalanche(
    plan: AvalanchePlan,
    site: Site,
    runner: Runner,
    dam: DamOnPath | None = None,
    wall_type: str | None = None,
    risk_only: bool = False,
) -> Outcome:
    """The plan's paths under the site's land cover."""
    covers, spent_before = plan.covers(site.cover), plan.campaign.seconds
    _warn_of_fixed_release(plan, site)
    if plan.settings.design:
        return design_outcome(plan, site, covers, dam)
    results, hits = _simulated_paths(plan, covers, runner, dam)
    report_limits(results)
    if dam and dam.height_m > 0:
        check_dam_law(plan, site, runner, dam)
    exposure = Exposure(plan, site, results, wall_type)
    impacts = exposure.impacts(dict(enumerate(hits)))
    risk_by_path = np.bincount(impacts.source, exposure.destroyed(impacts), len(results))
    summary = _summary(
        plan, results, risk_by_path if exposure.assessed.any() else np.full(len(results), np.nan)
    )
    exceedance = exposure.exceedance_map()
    maps = {"frequency": exceedance.frequency(0.0), **exposure.pressure_maps()}
    buildings, roads = exposure.on_buildings(impacts), exposure.on_roads()
    outcome = Outcome(
        buildings=buildings,
        roads=roads,
        causes=partial(causes_of, exposure, buildings, roads),
        exceedance=exceedance,
        borrowed_share=_borrowed_share(plan, risk_by_path),
        rate_error=_rate_error(plan),
        summary=summary,
        exhibits=Exhibits(plan.map.layers(site, summary.paths), maps)
        | path_exhibits(results, _worth_a_figure(results, risk_by_path))
        | calibration_exhibits(plan.models, plan.baseline_covers),
    )
    if site.buildings is not None and not risk_only:
        outcome = _with_sensitivities(outcome, Reruns(exposure, covers, dam, runner), risk_by_path)
    return replace(
        outcome, summary=replace(outcome.summary, propagation_seconds=plan.campaign.seconds - spent_before)
    )


def _simulated_paths(
    plan: AvalanchePlan, covers: list[PathCover], runner: Runner, dam: DamOnPath | None
) -> tuple[list[SimulatedResult], list[Hits]]:
    sums = plan.campaign.tallies(plan.jobs(covers), runner, dam)
    results = [
        SimulatedResult(Course.of(model, cover), plan.settings, dam.on(number) if dam else [], tally)
        for number, (model, cover, (tally, _)) in enumerate(zip(plan.models, covers, sums, strict=True))
    ]
    return results, [hits for _, hits in sums]


def _summary(
    plan: AvalanchePlan, results: Sequence[SimulatedResult], risk_by_path: np.ndarray
) -> AvalancheSummary:
    pairs = zip(results, risk_by_path, strict=True)
    paths = [replace(result.summary, risk_m2_per_year=float(risk)) for result, risk in pairs]
    return AvalancheSummary(caveat=_caveat(plan), paths=paths)


def _caveat(plan: AvalanchePlan) -> str | None:
    borrowed = sum(model.fit is None for model in plan.models)
    if borrowed and plan.settings.paths == "auto":
        return "The avalanche paths are automatic: this is a screening, which can be far too high."
    if borrowed:
        which = "The" if borrowed == len(plan.models) else "Some"
        return f"{which} avalanche paths are not calibrated, so their frequency is assumed."
    return None


def _borrowed_share(plan: AvalanchePlan, risk_by_path: np.ndarray) -> float:
    is_borrowed = np.array([model.fit is None for model in plan.models], bool)
    return (
        float(np.average(is_borrowed, weights=risk_by_path))
        if risk_by_path.any()
        else float(is_borrowed.any())
    )


def _rate_error(plan: AvalanchePlan) -> float:
    """That of all the records together: n events fix a rate to 1/√n."""
    events = sum(model.fit.calibration.rate_posterior[0] for model in plan.models if model.fit)
    return events**-0.5 if events else 0.0


def _worth_a_figure(results: Sequence[SimulatedResult], risk_by_path: np.ndarray) -> list[int]:
    """The numbers of the paths with most risk, and then of the longest."""
    lengths = np.array([result.course.bed.length for result in results])
    return np.lexsort((lengths, risk_by_path))[::-1][:MOST_FIGURES].tolist()


def _with_sensitivities(outcome: Outcome, reruns: Reruns, risk_by_path: np.ndarray) -> Outcome:
    """With what other walls, other parameters and another effect of the forest would make of the risk."""
    plan, summary = reruns.exposure.plan, outcome.summary
    by_wall = plan.walls.risk_by_type(outcome.buildings.impacts, reruns.exposure.site.floor_area)
    draws = reruns.risk_draws(risk_by_path)
    if has_bands(plan.settings) and isinstance(summary, AvalancheSummary):
        band = reruns.forest_band()
        by_wall, summary = by_wall.join(band.by_wall), replace(summary, forest_band_m2_per_year=band.total)
    exhibits = outcome.exhibits | Exhibits(tables={"risk_by_wall": by_wall})
    return replace(outcome, summary=summary, exhibits=exhibits, risk_draws=draws)


def _warn_of_fixed_release(plan: AvalanchePlan, site: Site) -> None:
    if plan.settings.release == "auto" and site.cover is not plan.baseline:
        warn(
            "release-fixed-in-scenario",
            Rank.CHECK,
            "Automatic release areas are found on today's land cover, so a scenario that clears forest "
            "opens no new ones, and its avalanche risk may be too low. Draw the wooded slopes as release "
            "areas too.",
            setting="avalanche.release",
        )


def _estimated_seconds(plan: AvalanchePlan, model: PathModel) -> float:
    settings = plan.settings
    if settings.design:
        return _SECONDS_PER_PATH
    draws = draws_of(model, settings) * (3 if has_bands(settings) else 1)
    if model.fit:
        draws += POSTERIOR_STATES * draws_per_state(settings)
    return _SECONDS_PER_PATH + draws * (
        _SECONDS_PER_DRAW + _SECONDS_PER_SQUARED_CELL * len(model.path.bed) ** 2
    )
