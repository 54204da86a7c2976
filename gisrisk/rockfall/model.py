"""Rockfall, prepared for a site: what the rest of the program can ask of it."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from gisrisk.core.outcome import DesignEvents, DesignRequest, Outcome
from gisrisk.core.section import Section
from gisrisk.core.work.runner import Runner
from gisrisk.hazard import Forecast, Model, Workload
from gisrisk.rockfall.barriers import NamedBarriers, NewBarriers, load_barriers
from gisrisk.rockfall.campaign.run import SECONDS_PER_BLOCK, Totals
from gisrisk.rockfall.campaign.sampling import Allocation
from gisrisk.rockfall.deposits.survey import Survey, read_survey
from gisrisk.rockfall.plan import RockfallPlan, plan_rockfall
from gisrisk.rockfall.scenarios.blocks import DesignBlocks, given_volumes
from gisrisk.rockfall.scenarios.events import USUAL_BLOCKS_PER_CELL, Scenarios
from gisrisk.rockfall.scenarios.reach import share_reaching, watching
from gisrisk.rockfall.settings import RockfallMeasures, RockfallSettings
from gisrisk.rockfall.simulation import campaign_of, run_rockfall
from gisrisk.rockfall.sources.summary import release_summary
from gisrisk.site.site import Site

_TIMED_BLOCKS = 20_000


@dataclass(frozen=True)
class RockfallModel(Model):
    plan: RockfallPlan
    today: Site
    survey: Survey | None  # of fallen blocks
    design_volumes_m3: np.ndarray  # a geologist's, for each source

    @classmethod
    def prepare(cls, settings: RockfallSettings, site: Site, seed: int) -> "RockfallModel":
        plan = plan_rockfall(settings, site, seed)
        return cls(plan, site, read_survey(settings, site), given_volumes(settings, plan.population, site))

    def measure(self, change: Section, site: Site) -> NewBarriers | None:
        if not isinstance(change, RockfallMeasures):
            return None
        barriers = load_barriers(change.barriers, site.dem.grid, site.assumed_crs)
        return NewBarriers(barriers) if len(barriers) else None

    def simulate(
        self, site: Site, runner: Runner, measure: NewBarriers | None = None, *, risk_only: bool = False
    ) -> Outcome:
        is_today = site.cover is self.today.cover and measure is None
        survey = self.survey if is_today else None
        return run_rockfall(self.plan, site, self._barriers(measure), runner, risk_only, survey)

    def design_events(
        self, site: Site, runner: Runner, measure: NewBarriers | None, request: DesignRequest
    ) -> DesignEvents | None:
        return self.scenarios(site, measure).events(request, runner)

    def scenarios(self, site: Site, measure: NewBarriers | None) -> Scenarios:
        blocks = DesignBlocks(self.plan.population, self.plan.law, site.dem.grid, self.design_volumes_m3)
        return Scenarios(self.plan, blocks, site, self._barriers(measure))

    def events_reaching(self, shape: shapely.Geometry, runner: Runner) -> float:
        plan, site, population = self.plan, self.today, self.plan.population
        campaign = plan.campaign(site, population, plan.barriers, watching(shape), site.buildings)
        allocation = Allocation.even(population, plan.settings.blocks_per_cell or USUAL_BLOCKS_PER_CELL)
        shares = share_reaching(campaign, allocation, shape, runner, "Blocks that reach it")
        return float(shares.sum()) * (population.events_per_year or 0.0)

    def scaled(self, factor: float) -> "RockfallModel":
        population = self.plan.population
        more_often = replace(population, events_per_year=factor * (population.events_per_year or 0.0))
        return replace(self, plan=replace(self.plan, population=more_often))

    def forecast(self) -> Forecast:
        sources = self.plan.population.sources
        line = f"Rockfall sources: {len(sources):,} cells"
        release = release_summary(sources)
        line += "" if release.surface_hm2 is None else f", {release.surface_hm2:.1f} hm²"
        seconds = _estimated_seconds(self.plan, self.today)
        return Forecast(seconds, line, {"release": release}, cpu_seconds_of_a_design_event=seconds or 0.0)

    def workload(self) -> Workload:
        blocks = len(self.plan.population.sources) * (
            self.plan.settings.blocks_per_cell or USUAL_BLOCKS_PER_CELL
        )
        return Workload(blocks * SECONDS_PER_BLOCK, blocks * SECONDS_PER_BLOCK)

    def _barriers(self, measure: NewBarriers | None) -> NamedBarriers:
        return self.plan.barriers.plus(measure.barriers) if measure else self.plan.barriers


def _estimated_seconds(plan: RockfallPlan, site: Site) -> float | None:
    """CPU-seconds of one run, from a small one. None with a precision, whose effort is not known before."""
    if plan.settings.blocks_per_cell is None:
        return None
    campaign, totals, count = campaign_of(plan, site, plan.barriers), Totals(), len(plan.population.sources)
    for blocks in (1, _TIMED_BLOCKS) if count else ():  # the first loads the kernel
        totals = Totals()
        campaign.run(Allocation.even(plan.population, blocks / count), lambda *_: {}, totals, Runner(1), "")
    return totals.cpu_seconds / max(totals.trajectories, 1) * count * plan.settings.blocks_per_cell
