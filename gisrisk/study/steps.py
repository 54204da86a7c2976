"""The steps of a run and what each should take, for one bar of progress."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from gisrisk.core.work.progress import Step
from gisrisk.hazard import Hazard

if TYPE_CHECKING:  # opening a saved result must not wait for the models
    from gisrisk.study.assess import Assessor
    from gisrisk.study.simulator import Variant

OBSERVATIONS, TODAY, NO_FOREST, REPORT, MAPS = "Observations", "Today", "No forest", "Report", "Maps"
# The share of today's work that a variant needs, since it takes over what it leaves unchanged.
_OTHER_COVER, _STRUCTURE = 0.7, 0.1
_REPORT_S, _MAPS_S = 12.0, 1.0


def simulation_steps(
    assessor: "Assessor", observed: Iterable[str], variants: Iterable[tuple[str, "Variant"]], workers: int
) -> dict[str, Step]:
    """`observed` names the hazard of each observation, and `variants` come with their labels."""
    simulator, loads, with_design = assessor.simulator, {}, {}
    for hazard, model in simulator.models.items():
        load, request = model.workload(), assessor.zoner.request(hazard)
        loads[hazard.name] = load.simulation
        with_design[hazard] = load.simulation + load.design_event * (len(request.years) if request else 0)

    def step(work: float, share: float = 1.0) -> Step:
        return Step(share * work / workers, work)

    def of_variant(label: str, variant: "Variant") -> Step:
        is_other_cover = variant.site.cover is not simulator.today.cover
        hazards: Iterable[Hazard] = with_design if is_other_cover else variant.measures
        work = sum(loads[each.name] if label == NO_FOREST else with_design[each] for each in hazards)
        return step(work, _OTHER_COVER if is_other_cover else _STRUCTURE)

    steps = {
        OBSERVATIONS: step(sum(loads[name] for name in observed)),
        TODAY: step(sum(with_design.values())),
    }
    return steps | {label: of_variant(label, variant) for label, variant in variants}


def saving_steps(variants: int, report: bool, maps: bool) -> dict[str, Step]:
    return {
        REPORT: Step(_REPORT_S * report, is_simulation=False),
        MAPS: Step(_MAPS_S * (1 + variants) * maps, is_simulation=False),
    }
