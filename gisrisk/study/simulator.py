"""Runs a study's hazards on today's site or on a variant of it, and never today's simulation twice."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gisrisk.core.runner import Runner
from gisrisk.core.section import Section
from gisrisk.hazard import Hazard, Measure, Model
from gisrisk.risk.assessment import Assessment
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


@dataclass(frozen=True)
class Simulator:
    today: Site
    models: Mapping[Hazard, Model]
    _todays: dict[Hazard, Assessment] = field(default_factory=dict)

    @classmethod
    def prepare(cls, study: Study, site: Site, runner: Runner) -> "Simulator":
        tables = study._tables().items()
        return cls(
            site, {hazard: hazard.prepare(table, site, study.seed, runner) for hazard, table in tables}
        )

    def variant(self, site: Site, change: Section) -> Variant:
        """Reads and checks what a scenario or an option builds."""
        measures = {hazard: model.measure(change, site) for hazard, model in self.models.items()}
        return Variant(site, {hazard: measure for hazard, measure in measures.items() if measure})

    def run(self, variant: Variant, runner: Runner, risk_only: bool = False) -> list[Assessment]:
        """A hazard that the variant leaves alone gives today's very assessment."""
        return [self._assess(hazard, variant, runner, risk_only) for hazard in self.models]

    def _assess(self, hazard: Hazard, variant: Variant, runner: Runner, risk_only: bool) -> Assessment:
        site, measure = variant.site, variant.measures.get(hazard)
        is_today = site.cover is self.today.cover and measure is None
        if is_today and hazard in self._todays:
            return self._todays[hazard]
        outcome = self.models[hazard].simulate(site, runner, measure, risk_only=risk_only)
        assessment = Assessment(hazard, outcome, site.buildings)
        if is_today and not risk_only:  # a brief outcome must never stand in for a full one
            self._todays[hazard] = assessment
        return assessment
