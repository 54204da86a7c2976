"""Runs a study's avalanches in two dimensions, for today's state, a scenario or an option."""

import time
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
import shapely

from gisrisk.avalanche.paths.find import PathMap
from gisrisk.avalanche.settings import AvalancheMeasures
from gisrisk.avalanche.summary import SnowSummary, ValleySummary
from gisrisk.avalanche.thalweg.study.plan import periods_of
from gisrisk.avalanche.thalweg.study.results import MOST_FIGURES, path_exhibits
from gisrisk.avalanche.valley.law import SlabLaw
from gisrisk.avalanche.valley.runs import expected_seconds
from gisrisk.avalanche.valley.scenarios import USUAL_PERIODS, Envelopes
from gisrisk.avalanche.valley.study import doubts
from gisrisk.avalanche.valley.study.causes import causes_of
from gisrisk.avalanche.valley.study.defences import Defences, read_defences
from gisrisk.avalanche.valley.study.exposure import Exposure
from gisrisk.avalanche.valley.study.layers import release_layer
from gisrisk.avalanche.valley.study.plan import ValleyPlan
from gisrisk.avalanche.valley.study.routes import Routes
from gisrisk.avalanche.valley.study.runouts import LineResult, read_paths
from gisrisk.avalanche.valley.targets import Targets
from gisrisk.avalanche.valley.uncertainty import other_laws, plausible_totals, reweighted
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.outcome import PARAMETER_DRAWS, DesignEvent, DesignEvents, DesignRequest, Outcome
from gisrisk.core.raster import Raster
from gisrisk.core.section import Section
from gisrisk.core.work.reusable import reusable
from gisrisk.core.work.runner import Runner
from gisrisk.hazard import Forecast, Model, Workload
from gisrisk.site.site import Site

_SECONDS_PER_SLAB, _SECONDS_PER_SCENARIO_RUN = 0.01, 0.008  # on cells of 10 m
_PARAMETER_STREAM = 2


@dataclass(frozen=True)
class ValleyModel(Model):
    plan: ValleyPlan
    _todays_paths: set[int] = field(default_factory=set)  # every variant shows these too

    def __post_init__(self) -> None:
        doubts.warn_of_plan(self.plan)

    def measure(self, change: Section, site: Site) -> Defences | None:
        return read_defences(self.plan, change, site) if isinstance(change, AvalancheMeasures) else None

    def simulate(
        self, site: Site, runner: Runner, measure: Defences | None = None, *, risk_only: bool = False
    ) -> Outcome:
        plan, started = self.plan, time.perf_counter()
        sample = plan.campaign.sample((measure or Defences(plan)).conditions(site), runner)
        seconds = time.perf_counter() - started
        exposure = Exposure(plan, sample, plan.studied_ground(runner), measure.wall_type if measure else None)
        if risk_only:
            return Outcome(buildings=exposure.buildings(), roads=exposure.roads, exceedance=None)
        if sample.runs.conditions is plan.campaign.today:
            doubts.warn_of_todays_sources(exposure)
        doubts.warn_of_error(exposure)
        doubts.warn_of_idle_dam(exposure)
        scenario_maps = _scenario_maps(exposure, runner)
        runner.report("Avalanche maps and runouts")
        results, along_paths = self._along_paths(exposure)
        exceedance = exposure.exceedance_map()
        maps = {f"pressure_{period}": exposure.pressure_map(period) for period in periods_of(plan.settings)}
        maps |= {"frequency": exceedance.frequency(0.0), **scenario_maps}
        return Outcome(
            buildings=exposure.buildings(),
            roads=exposure.roads,
            exceedance=exceedance,
            summary=replace(_summary(exposure, results), propagation_seconds=seconds),
            exhibits=Exhibits(rasters=maps, tables=_risk_tables(exposure)) | along_paths,
            risk_draws=_risk_draws(exposure),
            causes=partial(causes_of, exposure, along_paths.layers["release"]),
        )

    def design_events(
        self, site: Site, runner: Runner, measure: Defences | None, request: DesignRequest
    ) -> DesignEvents:
        """Each release area runs whole, under the snowfall of each period."""
        envelopes = Envelopes(self.plan.scenarios, (measure or Defences(self.plan)).conditions(site))
        snow = self.plan.campaign.law.snow
        return DesignEvents(
            {years: scenario_map(self.plan, envelopes, years, runner) for years in request.years},
            {
                years: DesignEvent(
                    float(snow.law.exceeded_with(1 / years)),
                    "m",
                    f"new snow in 3 days at {snow.altitude_m:,.0f} m",
                )
                for years in request.years
            },
            model_cell_m=self.plan.cell_size_m,
        )

    def events_reaching(self, shape: shapely.Geometry, runner: Runner) -> float:
        campaign = self.plan.campaign
        sample = campaign.sample(campaign.today, runner)
        parts = shapely.get_parts(shapely.get_parts(shape))
        hits = Targets.of(parts, sample.footprints.grid).hits(sample.footprints)
        return float(sample.frequency[np.unique(hits.event)].sum())

    def scaled(self, factor: float) -> "ValleyModel":
        return ValleyModel(replace(self.plan, campaign=self.plan.campaign.scaled(factor)))

    def forecast(self) -> Forecast:
        plan, today = self.plan, self.plan.campaign.today
        releasing = plan.prospect.releasing(today.held)
        slabs, pieces = plan.campaign.count_for(releasing), len(np.unique(plan.prospect.piece[releasing]))
        seconds = slabs * _SECONDS_PER_SLAB + len(USUAL_PERIODS) * pieces * _SECONDS_PER_SCENARIO_RUN
        km2, paths = (
            releasing.sum() * plan.prospect.slopes.cell_m2 / 1e6,
            len(plan.router.routes(today).paths),
        )
        return Forecast(
            seconds * (10 / today.ground.grid.cell_size) ** 3,
            f"Avalanche paths: {paths}, with {km2:.2g} km² of release terrain and {slabs:,} slabs",
            {"avalanche_paths": paths, "avalanche_release_km2": km2, "avalanche_simulations": slabs},
        )

    def workload(self) -> Workload:
        plan, today = self.plan, self.plan.campaign.today
        slabs = plan.campaign.count_for(plan.prospect.releasing(today.held))
        pieces = len(np.unique(plan.prospect.piece))
        return Workload(expected_seconds(slabs + len(USUAL_PERIODS) * pieces, today))

    def _along_paths(self, exposure: Exposure) -> tuple[list[LineResult], Exhibits]:
        plan, conditions = self.plan, exposure.sample.runs.conditions
        routes = plan.router.routes(conditions)
        shown = self._shown_paths(exposure, routes)
        results = read_paths(exposure, routes, shown)
        if plan.router.drawn:
            doubts.warn_of_drawn_paths(results)
        if plan.router.drawn or not plan.prospect.is_searched:
            doubts.warn_of_short_runouts(results)
        found = PathMap([routes.paths[number] for number in shown], [each.corridor for each in results], [])
        release = release_layer(plan, conditions, routes, set(shown))
        release["av_risk"] = exposure.risk_by_area[release["source"]]
        layers = found.layers(plan.site, [each.summary for each in results]) | {"release": release}
        weights = [(np.nan_to_num(each.risk_m2_per_year), each.corridor.area) for each in results]
        leading = sorted(range(len(results)), key=weights.__getitem__, reverse=True)[:MOST_FIGURES]
        return results, Exhibits(layers) | path_exhibits(results, leading)

    def _shown_paths(self, exposure: Exposure, routes: Routes) -> list[int]:
        """Of traced paths, those whose avalanches reach a building or a road."""
        if self.plan.shows_every_path:
            return list(range(len(routes.paths)))
        shown = {number for area in exposure.threatening.tolist() for number in routes.fed[area]}
        if exposure.sample.runs.conditions is self.plan.campaign.today:
            self._todays_paths.update(shown)
        return sorted(shown | self._todays_paths)


def _scenario_maps(exposure: Exposure, runner: Runner) -> dict[str, Raster]:
    """As the zones take them: no milder than the sampled slabs of the same period."""
    plan = exposure.plan
    envelopes = Envelopes(plan.scenarios, exposure.sample.runs.conditions)
    whole = {years: scenario_map(plan, envelopes, years, runner) for years in USUAL_PERIODS}
    return {f"intensity_{t}": raster.raised_to(exposure.pressure_map(t)) for t, raster in whole.items()}


def scenario_map(plan: ValleyPlan, envelopes: Envelopes, period_years: float, runner: Runner) -> Raster:
    pressure = envelopes.conditions.rules.pressure_kpa(envelopes.speed(period_years, runner))
    return plan.on_dem(pressure, plan.studied_ground(runner), "kPa")


def _summary(exposure: Exposure, results: list[LineResult]) -> ValleySummary:
    plan, sample, snow = exposure.plan, exposure.sample, exposure.plan.campaign.law.snow
    releasing = plan.prospect.releasing(sample.runs.conditions.held)
    snowfalls = {period: round(float(snow.law.exceeded_with(1 / period)), 2) for period in USUAL_PERIODS}
    return ValleySummary(
        caveat=doubts.caveat(plan),
        paths=[each.summary for each in results],
        simulations=int(sample.footprints.released.sum()),
        cell_size_m=sample.footprints.grid.cell_size,
        release_km2=float(releasing.sum() * plan.prospect.slopes.cell_m2 / 1e6),
        events_per_year=float(exposure.rate_by_area.sum()),
        risk_share_from_cover_gaps=doubts.share_from_gaps(exposure),
        snow=SnowSummary(snow.altitude_m, snowfalls, snow.winters),
    )


def _risk_tables(exposure: Exposure) -> dict[str, pd.DataFrame]:
    """What other walls, and other laws of the slabs, would make of the risk."""
    plan, law = exposure.plan, exposure.plan.campaign.law
    if plan.site.buildings is None:
        return {}
    traits = law.traits(exposure.sample.draws.scores)
    rows = [
        (
            name,
            factor,
            reweighted(exposure.risk_by_slab, traits, law, other) if exposure.assessed.any() else np.nan,
        )
        for name, factor, other in other_laws(law)
    ]
    return {
        "risk_by_wall": plan.walls.risk_by_type(exposure.impacts, plan.site.floor_area),
        "sensitivity": pd.DataFrame(rows, columns=["assumption", "factor", "risk_m2_per_year"]),
    }


def _risk_draws(exposure: Exposure) -> np.ndarray | None:
    """Under other laws of the sizes, the snow and the friction. Every variant meets the same ones."""
    if not exposure.assessed.any():
        return None
    campaign = exposure.plan.campaign
    return _plausible_totals(exposure.risk_by_slab, exposure.sample.draws.scores, campaign.law, campaign.seed)


@reusable
def _plausible_totals(risk_by_slab: np.ndarray, scores: np.ndarray, law: SlabLaw, seed: int) -> np.ndarray:
    random = np.random.default_rng([seed, _PARAMETER_STREAM])
    return plausible_totals(risk_by_slab, law.traits(scores), law, PARAMETER_DRAWS, random)
