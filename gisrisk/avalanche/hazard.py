"""Avalanches, as the rest of the program knows them. A model is imported only when it is run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gisrisk.avalanche.settings import AvalancheMeasures, AvalancheSettings
from gisrisk.hazard import Hazard, HazardFindings, Intensity, Labelled, Model

if TYPE_CHECKING:
    from gisrisk.core.exhibits import Exhibits
    from gisrisk.core.work.runner import Runner
    from gisrisk.drawing.atlas import Atlas
    from gisrisk.drawing.document import Block
    from gisrisk.site.site import Site


class Avalanche(Hazard):
    name, prefix, title, events = "avalanche", "av", "Avalanches", "avalanches"
    intensity = Intensity("pressure_kpa", "kPa", greatest=2000, class_limits=(3, 30))
    settings = AvalancheSettings
    rules_folder = Path(__file__).parent / "zoning_rules"
    colour = "#56b4e9"
    winter_only = True
    suspects = "the release areas above them, the forest on these, and how often they release"
    left_out = "Avalanches are dense flow only, with no powder cloud."
    effort_setting = "avalanche.simulations"
    measure_keys = tuple(AvalancheMeasures.model_fields)
    structures = Labelled("dams", "Dam")
    intensity_field = Labelled("p300", "300-year pressure, kPa")
    design_field = Labelled("pdesign", "Avalanche pressure, kPa")

    def prepare(self, settings: AvalancheSettings, site: "Site", seed: int, runner: "Runner") -> Model:
        if settings.model == "2d" and settings.design:
            from gisrisk.avalanche.design.model import DesignModel

            return DesignModel.prepared(settings, site, seed, runner)
        if settings.model == "2d":
            from gisrisk.avalanche.valley.study.plan import plan_valley
            from gisrisk.avalanche.valley.study.simulation import ValleyModel

            return ValleyModel(plan_valley(settings, site, seed, runner))
        from gisrisk.avalanche.thalweg.study.plan import plan_avalanches
        from gisrisk.avalanche.thalweg.study.simulation import ThalwegModel

        runner.report("Avalanche paths")
        return ThalwegModel(plan_avalanches(settings, site, seed, runner))

    def sources_for_review(
        self, settings: AvalancheSettings, site: "Site", runner: "Runner", seed: int
    ) -> "Exhibits | None":
        from gisrisk.avalanche.review import release_for_review

        return release_for_review(settings, site, runner)

    def implied_settings(self, study: Any) -> dict[str, Any]:
        """A profile has one dimension, and the best height of a dam was first sought on thalwegs."""
        from gisrisk.site.terrain.profile_table import is_profile_table

        is_profile = is_profile_table(study.layers.dem)
        seeks_height = any(option.dam and option.dam.height_m == "best" for option in study.option)
        return {"model": "thalweg"} if seeks_height or is_profile else {}

    def section(self, found: HazardFindings, atlas: "Atlas", *, has_scenarios: bool) -> Sequence["Block"]:
        from gisrisk.avalanche import report
        from gisrisk.avalanche.design import report as design_report
        from gisrisk.avalanche.summary import DesignSummary, ValleySummary
        from gisrisk.avalanche.valley.study import report as valley_report

        if isinstance(found.summary, ValleySummary):
            return valley_report.section(found, found.summary, atlas)
        if isinstance(found.summary, DesignSummary):
            return design_report.section(found, found.summary, atlas)
        return report.section(found, atlas)

    def scenario_blocks(self, cases: Mapping[str, HazardFindings]) -> Sequence["Block"]:
        from gisrisk.avalanche import report

        return report.scenario_blocks(cases)

    def option_blocks(self, cases: Mapping[str, HazardFindings]) -> Sequence["Block"]:
        from gisrisk.avalanche import report

        return report.option_blocks(cases)


AVALANCHE = Avalanche()
