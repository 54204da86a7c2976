"""Sets a study's observations against its models, and scales their rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import shapely

from gisrisk.core.notices import collect_notices
from gisrisk.core.outcome import Outcome
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError
from gisrisk.hazard import Hazard, Model
from gisrisk.io.saving.places import short_names, shortened
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.risk.evidence import (
    Count,
    RateFactor,
    destructive_events,
    events_across,
    prior_sigma,
    report_evidence,
)
from gisrisk.risk.settings import BUILDINGS, Observation
from gisrisk.site.site import Site
from gisrisk.study.simulator import Simulator


@dataclass(frozen=True)
class Observed:
    settings: Observation
    shape: shapely.Geometry | None  # what the events reached; None if they destroyed buildings


def read_observation(settings: Observation, site: Site) -> Observed:
    if settings.where == BUILDINGS:
        if site.buildings is None:
            raise InputError('An observation with where = "buildings" needs buildings under [layers].')
        return Observed(settings, None)
    shapes = place_on(read_layer(settings.where, site.assumed_crs), site.dem.grid)
    drawn = shapes[shapely.get_dimensions(shapes) > 0]
    if not len(drawn):
        raise InputError(
            f"{settings.where}: it holds only points. Draw what was reached as lines or polygons."
        )
    return Observed(settings, shapely.union_all(drawn))


def with_evidence(simulator: Simulator, observations: Sequence[Observed], runner: Runner) -> Simulator:
    """With each observed hazard's rate multiplied by its posterior median."""
    models, factors = dict(simulator.models), {}
    for hazard, model in simulator.models.items():
        if own := [each for each in observations if each.settings.hazard == hazard.name]:
            factors[hazard] = factor = _rate_factor(simulator, hazard, own, runner.scoped("Observations"))
            report_evidence(hazard.name, factor)
            models[hazard] = model.scaled(factor.median)
    return replace(simulator, models=models, observed=factors)


def _rate_factor(simulator: Simulator, hazard: Hazard, own: Sequence[Observed], runner: Runner) -> RateFactor:
    model, buildings = simulator.models[hazard], simulator.today.buildings
    with collect_notices():  # the run with the scaled rate says it again, with the right figures
        outcome = model.simulate(simulator.today, runner, risk_only=True)
    if not outcome.has_frequency:
        raise InputError(
            f"The {hazard.name} events have no frequency for an observation to scale. Remove it."
        )
    if buildings:  # one that is drawn in parts is destroyed once
        once = outcome.buildings.impacts.on(buildings.parts.is_main)
        outcome = replace(outcome, buildings=replace(outcome.buildings, impacts=once))
    names = short_names(each.settings.where for each in own)
    counts = [
        Count(
            where=shortened(each.settings.where, names),
            events=each.settings.events,
            years=each.settings.years,
            at_least=each.settings.at_least,
            simulated_events=each.settings.years
            * _events_a_year(model, outcome, each, runner.scoped(str(number))),
        )
        for number, each in enumerate(own, 1)
    ]
    return RateFactor(
        prior_sigma(outcome.borrowed_share, simulator.rate_spread[hazard], outcome.rate_error), counts
    )


def _events_a_year(model: Model, outcome: Outcome, observed: Observed, runner: Runner) -> float:
    if observed.shape is None:
        return destructive_events(outcome.buildings)
    counted = model.events_reaching(observed.shape, runner)
    if counted is not None:
        return counted
    if outcome.exceedance is None:
        raise InputError(
            f"{observed.settings.where}: this hazard cannot count the events that reach a layer."
        )
    return events_across(outcome.exceedance, observed.shape)
