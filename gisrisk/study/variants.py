"""Sets today's state against the scenarios, the options and the site with no forest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gisrisk.core.notices import Rank, speaking_of, warn
from gisrisk.core.runner import Runner
from gisrisk.protection.discounting import annuity
from gisrisk.report.findings import (
    Findings,
    ForestValue,
    LossByState,
    OptionFindings,
    RemovedRisk,
    ScenarioFindings,
)
from gisrisk.risk.assessment import Assessment
from gisrisk.risk.compare import Change, compare
from gisrisk.risk.totals import totals_of
from gisrisk.study.change_settings import Economics, Option, Scenario
from gisrisk.study.prepare import Case, Prepared
from gisrisk.study.simulator import Variant


@dataclass(frozen=True)
class Comparer:
    prepared: Prepared
    today: Sequence[Assessment]
    runner: Runner

    def scenario(self, case: Case[Scenario]) -> ScenarioFindings:
        with speaking_of(case.label):
            findings, change = self._findings(case.variant, self.runner.scoped(case.label))
        return ScenarioFindings(
            name=case.settings.name, totals=findings.totals, change=change, findings=findings
        )

    def forest_value(self, treeless: Variant) -> ForestValue:
        with speaking_of("With no forest"):
            bare = self.prepared.simulator.run(treeless, self.runner.scoped("No forest"), risk_only=True)
            comparison = compare(self.today, bare)
        by_hazard = {name: _removed(change) for name, change in comparison.by_hazard.items()}
        return ForestValue(_removed(comparison.change), by_hazard)

    def option(self, case: Case[Option], economics: Economics) -> OptionFindings:
        option, runner = case.settings, self.runner.scoped(case.label)
        with speaking_of(case.label):
            variant = _sized(case.variant, runner, protected_years(option, economics))
            findings, change = self._findings(variant, runner)
            saved = _opposite(change.change_loss_per_year)
            by_state = None if saved is None else self._loss_by_state(variant, findings, economics, runner)
        cost = option.cost + sum(measure.cost for measure in variant.measures.values())
        return OptionFindings(
            name=option.name,
            cost=cost,
            net_present_value=None if saved is None else net_present_value(option, economics, cost, saved),
            risk_m2_per_year=None if change.change_m2_per_year is None else findings.totals.risk_m2_per_year,
            avoided_m2_per_year=_opposite(change.change_m2_per_year),
            avoided_se=change.change_se,
            avoided_loss_per_year=saved,
            road_deaths_per_year=None if self._undated(findings) else findings.road_deaths_per_year,
            built=tuple(found.built for found in findings.hazards.values()),
            loss_by_state=by_state,
            findings=findings,
        )

    def _findings(self, variant: Variant, runner: Runner) -> tuple[Findings, Change]:
        assessments = self.prepared.simulator.run(variant, runner)
        comparison = compare(self.today, assessments)
        findings = self.prepared.assessor.findings(assessments, runner, comparison, variant.measures)
        if undated := self._undated(findings):
            text = f"Its effect is not known, since the {' and '.join(undated)} events have no frequency."
            warn("change-not-assessed", Rank.DECISIVE, text)
        return findings, comparison.change

    def _undated(self, findings: Findings) -> list[str]:
        """The hazards with no frequency that a variant acts on."""
        return [
            each.hazard.name
            for each in self.today
            if not each.outcome.has_frequency
            and findings.hazards[each.hazard.name].summary is not each.outcome.summary
        ]

    def _loss_by_state(
        self, variant: Variant, findings: Findings, economics: Economics, runner: Runner
    ) -> LossByState | None:
        def loss(state: str, share: float) -> float | None:
            worn = self.prepared.simulator.run(variant.worn(share), runner.scoped(state), risk_only=True)
            return totals_of(worn).loss_per_year

        if not any(measure.ages for measure in variant.measures.values()):
            return None
        poor, failed = loss("poor", economics.poor_state_share), loss("failed", 0.0)
        return LossByState(new=findings.totals.loss_per_year, poor=poor, failed=failed)


def _sized(variant: Variant, runner: Runner, years: float) -> Variant:
    sized = {
        hazard: measure.sized(variant.site, runner, years) for hazard, measure in variant.measures.items()
    }
    return replace(variant, measures=sized)


def _removed(without_forest: Change) -> RemovedRisk:
    return RemovedRisk(
        without_forest.change_m2_per_year, without_forest.change_se, without_forest.change_loss_per_year
    )


def _opposite(change: float | None) -> float | None:
    return None if change is None else 0.0 - change  # never −0


def protected_years(option: Option, economics: Economics) -> float:
    """The present value of 1 in each year in which the option protects."""
    rate, horizon = economics.discount_rate, economics.horizon_years
    return annuity(rate, horizon) - annuity(rate, min(option.delay_years, horizon))


def net_present_value(option: Option, economics: Economics, cost: float, avoided_per_year: float) -> float:
    """The option is kept as good as new, and `annual_cost` pays for that."""
    upkeep = option.annual_cost * annuity(economics.discount_rate, economics.horizon_years)
    return avoided_per_year * protected_years(option, economics) - upkeep - cost


def ranked(options: Sequence[OptionFindings]) -> list[OptionFindings]:
    """The greatest net present value first; with none, the least residual risk. With neither, no rank."""
    known = [option for option in options if option.avoided_m2_per_year is not None]
    known.sort(key=lambda option: (-(option.net_present_value or 0.0), -(option.avoided_m2_per_year or 0.0)))
    unknown = [option for option in options if option.avoided_m2_per_year is None]
    return [replace(option, rank=rank) for rank, option in enumerate(known, 1)] + unknown
