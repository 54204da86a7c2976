"""Reads and checks everything that a study names, before anything is simulated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from gisrisk.core.notices import Rank, speaking_of, warn
from gisrisk.core.work.progress import Step
from gisrisk.core.work.runner import Runner
from gisrisk.site.cover.change import has_forest, without_forest
from gisrisk.site.site import Site
from gisrisk.study.assess import Assessor
from gisrisk.study.change_settings import Option, Scenario
from gisrisk.study.load import changed_site, load_site
from gisrisk.study.observations import read_observation, with_evidence
from gisrisk.study.schema import Study
from gisrisk.study.simulator import Simulator, Variant
from gisrisk.study.steps import NO_FOREST, simulation_steps
from gisrisk.zoning.zoner import Zoner

Table = TypeVar("Table", bound=Scenario)


@dataclass(frozen=True)
class Case(Generic[Table]):
    """A scenario or an option, ready to be simulated."""

    label: str  # in notices and in the progress
    settings: Table
    variant: Variant


@dataclass(frozen=True)
class Prepared:
    """A study whose inputs have all been read and found usable."""

    simulator: Simulator
    assessor: Assessor
    scenarios: Sequence[Case[Scenario]]
    options: Sequence[Case[Option]]
    treeless: Variant | None  # to value the forest

    def variants(self) -> list[tuple[str, Variant]]:
        """With their labels, in the order in which they are run."""
        scenarios, options = (
            [(case.label, case.variant) for case in cases] for cases in (self.scenarios, self.options)
        )
        return [*scenarios, *([(NO_FOREST, self.treeless)] if self.treeless else []), *options]


def prepare(
    study: Study, runner: Runner, weigh_evidence: bool = False, later: Mapping[str, Step] | None = None
) -> Prepared:
    """Only `weigh_evidence` simulates, to scale the rates by the observations, and only once all is read.

    If the run goes on, `later` holds its steps after the simulations.
    """
    runner.report("Reading the inputs")
    site = load_site(study)
    zoner = Zoner.prepare(study.zoning, study._tables(), site)
    observations = [read_observation(each, site) for each in study.observation]
    prepared = _with_variants(study, Simulator.prepare(study, site, runner), zoner)
    if study.option:
        _warn_of_no_values(study, site)
    if later is not None:
        observed = [each.hazard for each in study.observation]
        runner.plan(
            {**simulation_steps(prepared.assessor, observed, prepared.variants(), runner.workers), **later}
        )
    if weigh_evidence and observations:
        return _with_variants(study, with_evidence(prepared.simulator, observations, runner), zoner)
    return prepared


def _with_variants(study: Study, simulator: Simulator, zoner: Zoner) -> Prepared:
    return Prepared(
        simulator=simulator,
        assessor=Assessor(simulator, zoner),
        scenarios=[_case("Scenario", scenario, study, simulator) for scenario in study.scenario],
        options=[_case("Option", option, study, simulator) for option in study.option],
        treeless=_treeless(study, simulator.today),
    )


def _case(kind: str, settings: Table, study: Study, simulator: Simulator) -> Case[Table]:
    label = f"{kind} '{settings.name}'"
    with speaking_of(label):
        return Case(
            label, settings, simulator.variant(changed_site(simulator.today, settings, study), settings)
        )


def _treeless(study: Study, site: Site) -> Variant | None:
    is_wanted = bool(study.scenario) if study.forest_value is None else study.forest_value
    if not (is_wanted and site.buildings):
        return None
    return Variant(replace(site, cover=without_forest(site.cover)) if has_forest(site.cover) else site)


def _warn_of_no_values(study: Study, site: Site) -> None:
    if site.buildings and site.buildings.value is None:
        lack = "count only lives" if study.life.value else "have no net present value"
        text = f"The buildings have no value, so the options {lack}. Give one under [buildings]."
        warn("no-values", Rank.CHECK, text, setting="buildings.value_per_m2")
    if site.buildings and study.life.value and site.buildings.occupants is None:
        text = "No building has occupants, so only deaths on roads are priced. Give them under [buildings]."
        warn("no-occupants", Rank.DECISIVE, text, setting="buildings.occupants")
