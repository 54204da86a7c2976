"""Sets today's state against the scenarios, the options and the site with no forest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from gisrisk.core.notices import Rank, speaking_of, warn
from gisrisk.core.work.runner import Runner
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
from gisrisk.risk.compare import Change, Comparison, compare
from gisrisk.risk.gains import gain_of, opposite, priced_loss
from gisrisk.risk.totals import interval_of
from gisrisk.study.change_settings import Economics, Option, Scenario
from gisrisk.study.prepare import Case, Prepared
from gisrisk.study.simulator import Variant
from gisrisk.study.steps import NO_FOREST


@dataclass(frozen=True)
class Comparer:
    prepared: Prepared
    today: Sequence[Assessment]
    runner: Runner

    def scenario(self, case: Case[Scenario]) -> ScenarioFindings:
        self.runner.begin(case.label)
        with speaking_of(case.label):
            _, comparison, findings = self._compared(case.variant, self.runner.scoped(case.label))
        return ScenarioFindings(
            name=case.settings.name, totals=findings.totals, change=comparison.change, findings=findings
        )

    def forest_value(self, treeless: Variant) -> ForestValue:
        self.runner.begin(NO_FOREST)
        with speaking_of("With no forest"):
            bare = self.prepared.simulator.run(treeless, self.runner.scoped(NO_FOREST), risk_only=True)
            comparison = compare(self.today, bare)
        changes = {each: comparison.by_hazard[each.hazard.name] for each in self.today}
        by_hazard = {each.hazard.name: _removed(change, {each: change}) for each, change in changes.items()}
        return ForestValue(_removed(comparison.change, changes), by_hazard)

    def option(self, case: Case[Option], economics: Economics) -> OptionFindings:
        option, runner = case.settings, self.runner.scoped(case.label)
        runner.begin(case.label)
        with speaking_of(case.label):
            variant = _sized(case.variant, runner, protected_years(option, economics))
            assessments, comparison, findings = self._compared(variant, runner)
            change, roads = comparison.change, variant.site.roads
            gain = gain_of(self.today, assessments, comparison, roads)
            by_state = (
                None if gain.money is None else self._loss_by_state(variant, assessments, economics, runner)
            )
        cost = option.cost + sum(measure.cost for measure in variant.measures.values())
        worth = partial(net_present_value, option, economics, cost)
        return OptionFindings(
            name=option.name,
            cost=cost,
            net_present_value=None if gain.money is None else worth(gain.money),
            net_present_value_interval=(worth(ends[0]), worth(ends[1]))
            if (ends := gain.money_interval)
            else None,
            risk_m2_per_year=None if change.change_m2_per_year is None else findings.totals.risk_m2_per_year,
            avoided_m2_per_year=opposite(change.change_m2_per_year),
            avoided_se=change.change_se,
            avoided_loss_per_year=gain.money,
            avoided_deaths_per_year=gain.deaths,
            road_deaths_per_year=None if self._undated(findings) else findings.road_deaths_per_year,
            built=tuple(found.built for found in findings.hazards.values()),
            loss_by_state=by_state,
            findings=findings,
        )

    def _compared(self, variant: Variant, runner: Runner) -> tuple[list[Assessment], Comparison, Findings]:
        assessments = self.prepared.simulator.run(variant, runner)
        comparison = compare(self.today, assessments)
        findings = self.prepared.assessor.findings(variant, assessments, runner, comparison)
        if undated := self._undated(findings):
            text = f"Its effect is not known, since the {' and '.join(undated)} events have no frequency."
            warn("change-not-assessed", Rank.DECISIVE, text)
        return assessments, comparison, findings

    def _undated(self, findings: Findings) -> list[str]:
        """The hazards with no frequency that a variant acts on."""
        return [
            each.hazard.name
            for each in self.today
            if not each.outcome.has_frequency
            and findings.hazards[each.hazard.name].summary is not each.outcome.summary
        ]

    def _loss_by_state(
        self, variant: Variant, as_new: Sequence[Assessment], economics: Economics, runner: Runner
    ) -> LossByState | None:
        def loss(state: str, share: float) -> float | None:
            worn = self.prepared.simulator.run(variant.worn(share), runner.scoped(state), risk_only=True)
            return priced_loss(worn, variant.site.roads)

        if not any(measure.ages for measure in variant.measures.values()):
            return None
        poor, failed = loss("poor", economics.poor_state_share), loss("failed", 0.0)
        return LossByState(new=priced_loss(as_new, variant.site.roads), poor=poor, failed=failed)


def _sized(variant: Variant, runner: Runner, years: float) -> Variant:
    sized = {
        hazard: measure.sized(variant.site, runner, years) for hazard, measure in variant.measures.items()
    }
    return replace(variant, measures=sized)


def _removed(without_forest: Change, parts: Mapping[Assessment, Change]) -> RemovedRisk:
    risk = without_forest.change_m2_per_year
    interval = interval_of({each: part.change_m2_per_year for each, part in parts.items()})
    return RemovedRisk(
        risk,
        without_forest.change_se,
        without_forest.change_loss_per_year,
        None if risk is None else interval,
    )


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
