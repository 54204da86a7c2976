"""Adds the mapped blocks to the outcome of a study."""

from dataclasses import replace
from functools import partial

from gisrisk.core.exhibits import Exhibits
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import Outcome
from gisrisk.rockfall.campaign.ground import Landscape
from gisrisk.rockfall.deposits.compare import compare, warn_of_disagreement
from gisrisk.rockfall.deposits.figures import comparison_figure
from gisrisk.rockfall.deposits.survey import Survey
from gisrisk.rockfall.deposits.trial import plan_trial
from gisrisk.rockfall.plan import RockfallPlan
from gisrisk.rockfall.summary import RockfallSummary


def with_deposits(outcome: Outcome, survey: Survey, plan: RockfallPlan, landscape: Landscape) -> Outcome:
    """`outcome` is today's, with its maps."""
    assert isinstance(outcome.summary, RockfallSummary)
    trial = plan_trial(survey, plan, landscape)
    if trial is None:
        text = f"{no_source_above(survey)} The maps do not show the rockfall that brought them."
        warn("deposits-beyond", Rank.ALARM, text, layer=survey.source, setting="rockfall.sources")
        return outcome
    comparison = compare(trial, passages=outcome.exhibits.rasters["passages"])
    warn_of_disagreement(comparison.summary, survey.source)
    exhibits = Exhibits(
        layers={"deposits": comparison.layer()},
        figures={"mapped_blocks": partial(comparison_figure, {"Simulated": comparison})},
    )
    summary = replace(outcome.summary, deposits=comparison.summary)
    return replace(outcome, summary=summary, exhibits=outcome.exhibits | exhibits)


def no_source_above(survey: Survey) -> str:
    return f"{survey.source}: no source of the study stands above any of its blocks."
