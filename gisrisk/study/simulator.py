"""Runs a study's hazards on today's site or on a variant of it, and never the same simulation twice."""

from dataclasses import dataclass, field
from typing import Any

from gisrisk.avalanche.thalweg.dam_law import DamOnPath
from gisrisk.avalanche.thalweg.study.plan import AvalanchePlan, prepare_avalanche
from gisrisk.avalanche.thalweg.study.simulation import run_avalanche
from gisrisk.core.outcome import HazardOutcome
from gisrisk.core.runner import Runner
from gisrisk.rockfall.barriers import NO_BARRIERS, NamedBarriers
from gisrisk.rockfall.plan import RockfallPlan, prepare_rockfall
from gisrisk.rockfall.simulation import run_rockfall
from gisrisk.site.site import Site
from gisrisk.study.load import Inputs
from gisrisk.study.schema import Study

Outcomes = dict[str, HazardOutcome]


@dataclass(frozen=True)
class Variant:
    """A land cover, and what is built on it."""

    site: Site
    barriers: NamedBarriers = NO_BARRIERS
    dam: DamOnPath | None = None
    wall_type: str | None = None


@dataclass(frozen=True)
class Simulator:
    today: Site
    rockfall: RockfallPlan | None
    avalanche: AvalanchePlan | None
    _on_todays_cover: dict[Any, HazardOutcome] = field(default_factory=dict)

    @classmethod
    def prepare(cls, study: Study, inputs: Inputs, runner: Runner) -> "Simulator":
        site, rockfall, avalanche = inputs.site, None, None
        if study.rockfall:
            runner.report("Rockfall sources")
            vehicle_height_m = study.roads.vehicle_height_m
            rockfall = prepare_rockfall(
                study.rockfall, site, study.seed, inputs.folder_sources, vehicle_height_m
            )
        if study.avalanche:
            runner.report("Avalanche paths")
            avalanche = prepare_avalanche(study.avalanche, site, study.seed, runner)
        return cls(site, rockfall, avalanche)

    def run(self, variant: Variant, runner: Runner, risk_only: bool = False) -> Outcomes:
        """With `risk_only`, maps and the parameters' uncertainty may be left out."""
        site, outcomes = variant.site, {}
        kept = self._on_todays_cover if site.cover is self.today.cover else {}
        kept = dict(kept) if risk_only else kept  # a brief outcome must never stand in for a full one
        if self.rockfall and len(variant.barriers):
            outcomes["rockfall"] = run_rockfall(self.rockfall, site, runner, variant.barriers, risk_only)
        elif self.rockfall:
            if "rockfall" not in kept:
                kept["rockfall"] = run_rockfall(self.rockfall, site, runner, risk_only=risk_only)
            outcomes["rockfall"] = kept["rockfall"]
        if self.avalanche:
            dam, wall_type = key = variant.dam, variant.wall_type
            if key not in kept:
                kept[key] = run_avalanche(
                    self.avalanche, site, runner, dam=dam, wall_type=wall_type, risk_only=risk_only
                )
            outcomes["avalanche"] = kept[key]
        return outcomes
