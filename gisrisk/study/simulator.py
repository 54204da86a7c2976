"""Runs a study's hazards on today's site or on a variant of it, and never today's simulation twice."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gisrisk.core.outcome import DesignEvents, DesignRequest, Outcome
from gisrisk.core.section import Section
from gisrisk.core.work.runner import Runner
from gisrisk.hazard import Hazard, Measure, Model
from gisrisk.risk.assessment import Assessment
from gisrisk.risk.evidence import RateFactor, prior_sigma
from gisrisk.risk.life import Life
from gisrisk.site.site import Site
from gisrisk.study.schema import Study


@dataclass(frozen=True)
class Variant:
    """A land cover, and what is built on it."""

    site: Site
    measures: Mapping[Hazard, Measure] = field(default_factory=dict)

    def worn(self, share: float) -> "Variant":
        """With this share of each structure's strength left."""
        left = {hazard: measure.worn(share) for hazard, measure in self.measures.items()}
        return replace(self, measures={hazard: measure for hazard, measure in left.items() if measure})


@dataclass(frozen=True, kw_only=True)
class Simulator:
    today: Site
    seed: int
    life: Life
    models: Mapping[Hazard, Model]
    rate_spread: Mapping[Hazard, float]
    observed: Mapping[Hazard, RateFactor] = field(default_factory=dict)  # by which those models were scaled
    _todays: dict[Hazard, Assessment] = field(default_factory=dict, init=False)

    @classmethod
    def prepare(cls, study: Study, site: Site, runner: Runner) -> "Simulator":
        tables = study._tables()
        return cls(
            today=site,
            seed=study.seed,
            life=Life.prepare(study.life, tables),
            models={
                hazard: hazard.prepare(table, site, study.seed, runner) for hazard, table in tables.items()
            },
            rate_spread={hazard: study.rate_spread.get(hazard.name, hazard.rate_spread) for hazard in tables},
        )

    def variant(self, site: Site, change: Section) -> Variant:
        """Reads and checks what a scenario or an option builds."""
        measures = {hazard: model.measure(change, site) for hazard, model in self.models.items()}
        return Variant(site, {hazard: measure for hazard, measure in measures.items() if measure})

    def run(self, variant: Variant, runner: Runner, risk_only: bool = False) -> list[Assessment]:
        """A hazard that the variant leaves alone gives today's very assessment."""
        return [self._assess(hazard, variant, runner, risk_only) for hazard in self.models]

    def design_events(
        self, hazard: Hazard, variant: Variant, runner: Runner, request: DesignRequest
    ) -> DesignEvents | None:
        return self.models[hazard].design_events(variant.site, runner, variant.measures.get(hazard), request)

    def _assess(self, hazard: Hazard, variant: Variant, runner: Runner, risk_only: bool) -> Assessment:
        site, measure = variant.site, variant.measures.get(hazard)
        is_today = site.cover is self.today.cover and measure is None
        if is_today and hazard in self._todays:
            return self._todays[hazard]
        outcome = self.models[hazard].simulate(site, runner, measure, risk_only=risk_only)
        assessment = Assessment(
            hazard,
            outcome,
            site.buildings,
            self.life,
            self.observed.get(hazard),
            self._rate_draws(hazard, outcome),
        )
        if is_today and not risk_only:  # a brief outcome must never stand in for a full one
            self._todays[hazard] = assessment
        return assessment

    def _rate_draws(self, hazard: Hazard, outcome: Outcome) -> np.ndarray | None:
        """A rate that was fitted is already uncertain in the outcome's own draws."""
        sigma = prior_sigma(outcome.borrowed_share, self.rate_spread[hazard], 0.0)
        if not (sigma and outcome.has_frequency):
            return None
        random = np.random.default_rng([self.seed, zlib.crc32(hazard.name.encode())])
        return self.observed.get(hazard, RateFactor(sigma)).relative_draws(random)
