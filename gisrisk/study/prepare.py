"""Reads and checks everything that a study names, before anything is simulated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from gisrisk.core.notices import Rank, speaking_of, warn
from gisrisk.core.runner import Runner
from gisrisk.site.cover.change import has_forest, without_forest
from gisrisk.site.site import Site
from gisrisk.study.assess import Assessor
from gisrisk.study.change_settings import Option, Scenario
from gisrisk.study.load import changed_site, load_site
from gisrisk.study.schema import Study
from gisrisk.study.simulator import Simulator, Variant
from gisrisk.zoning.rule_files import read_rules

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


def prepare(study: Study, runner: Runner) -> Prepared:
    runner.report("Reading the inputs")
    site = load_site(study)
    rules = {hazard: read_rules(getattr(study.zoning, hazard.name), hazard) for hazard in study._tables()}
    simulator = Simulator.prepare(study, site, runner)
    if study.option:
        _warn_of_no_values(site)
    return Prepared(
        simulator=simulator,
        assessor=Assessor(site, study.zoning, rules),
        scenarios=[_case("Scenario", scenario, study, simulator) for scenario in study.scenario],
        options=[_case("Option", option, study, simulator) for option in study.option],
        treeless=_treeless(study, site),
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


def _warn_of_no_values(site: Site) -> None:
    if site.buildings is None or site.buildings.value is None:
        warn(
            "no-values",
            Rank.CHECK,
            "The buildings have no value, so the options have no net present value. "
            "Give one under [buildings].",
            setting="buildings.value_per_m2",
        )
