"""Avalanches, as the rest of the program knows them. A model is imported only when it is run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gisrisk.avalanche.settings import AvalancheMeasures, AvalancheSettings
from gisrisk.hazard import Hazard, HazardFindings, Intensity, Labelled, Model

if TYPE_CHECKING:
    from gisrisk.core.runner import Runner
    from gisrisk.drawing.atlas import Atlas
    from gisrisk.drawing.document import Block
    from gisrisk.site.site import Site


class Avalanche(Hazard):
    name, prefix, title, events = "avalanche", "av", "Avalanches", "avalanches"
    intensity = Intensity("pressure_kpa", "kPa", greatest=2000)
    settings = AvalancheSettings
    rules_folder = Path(__file__).parent / "zoning_rules"
    colour = "#56b4e9"
    winter_only = True
    suspects = "the release areas above them, how often these release, and the width of the corridors"
    effort_setting = "avalanche.simulations"
    measure_keys = tuple(AvalancheMeasures.model_fields)
    structures = Labelled("dams", "Dam")
    intensity_field = Labelled("p300", "300-year pressure, kPa")
    design_field = Labelled("pdesign", "Avalanche pressure, kPa")

    def prepare(self, settings: AvalancheSettings, site: "Site", seed: int, runner: "Runner") -> Model:
        from gisrisk.avalanche.thalweg.study.plan import plan_avalanches
        from gisrisk.avalanche.thalweg.study.simulation import ThalwegModel

        runner.report("Avalanche paths")
        return ThalwegModel(plan_avalanches(settings, site, seed, runner))

    def section(self, found: HazardFindings, atlas: "Atlas", *, has_scenarios: bool) -> Sequence["Block"]:
        from gisrisk.avalanche import report

        return report.section(found, atlas)

    def scenario_blocks(self, cases: Mapping[str, HazardFindings]) -> Sequence["Block"]:
        from gisrisk.avalanche import report

        return report.scenario_blocks(cases)

    def option_blocks(self, cases: Mapping[str, HazardFindings]) -> Sequence["Block"]:
        from gisrisk.avalanche import report

        return report.option_blocks(cases)


AVALANCHE = Avalanche()
