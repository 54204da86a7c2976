"""Rockfall, as the rest of the program knows it. The model is imported only when it is run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gisrisk.hazard import Hazard, HazardFindings, Intensity, Labelled, Model
from gisrisk.rockfall.settings import FROM_FOLDER, RockfallMeasures, RockfallSettings

if TYPE_CHECKING:
    from pyproj import CRS

    from gisrisk.core.exhibits import Exhibits
    from gisrisk.core.work.runner import Runner
    from gisrisk.drawing.atlas import Atlas
    from gisrisk.drawing.document import Block
    from gisrisk.site.site import InputFolder, Site


class Rockfall(Hazard):
    name, prefix, title, events = "rockfall", "rf", "Rockfall", "blocks"
    intensity = Intensity("energy_kj", "kJ", greatest=1e6, class_limits=(30, 300))
    settings = RockfallSettings
    rules_folder = Path(__file__).parent / "zoning_rules"
    colour = "#e69f00"
    rate_spread = 10.0
    suspects = "the sources above them, and how often these release"
    effort_setting = "rockfall.blocks_per_cell"
    measure_keys = tuple(RockfallMeasures.model_fields)
    structures = Labelled("barriers", "Barrier")
    intensity_field = Labelled("e95", "Energy, 95\u00a0%, kJ")

    def prepare(self, settings: RockfallSettings, site: "Site", seed: int, runner: "Runner") -> Model:
        from gisrisk.rockfall.model import RockfallModel

        runner.report("Rockfall sources")
        return RockfallModel.prepare(settings, site, seed)

    def sources_for_review(
        self, settings: RockfallSettings, site: "Site", runner: "Runner", seed: int
    ) -> "Exhibits | None":
        from gisrisk.rockfall.review import cliffs_for_review

        runner.report("Rockfall sources")
        return cliffs_for_review(settings, site, seed)

    def implied_settings(self, study: Any) -> dict[str, Any]:
        has_folder = self._is_folder(study.layers.dem)
        return {"sources": FROM_FOLDER, "volume_m3": FROM_FOLDER} if has_folder else {}

    def read_folder(self, spec: str, crs: "CRS | None") -> "InputFolder | None":
        if not self._is_folder(spec):
            return None
        from gisrisk.rockfall.rockyfor3d.folder import read_rockyfor3d

        return read_rockyfor3d(spec, crs)

    @staticmethod
    def _is_folder(spec: str) -> bool:
        if not Path(spec).is_dir():
            return False
        from gisrisk.rockfall.rockyfor3d.folder import is_rockyfor3d

        return is_rockyfor3d(spec)

    def section(self, found: HazardFindings, atlas: "Atlas", *, has_scenarios: bool) -> Sequence["Block"]:
        from gisrisk.rockfall import report

        return report.section(found, atlas, has_scenarios)

    def scenario_blocks(self, cases: Mapping[str, HazardFindings]) -> Sequence["Block"]:
        from gisrisk.rockfall import report

        return report.scenario_blocks(cases)

    def option_blocks(self, cases: Mapping[str, HazardFindings]) -> Sequence["Block"]:
        from gisrisk.rockfall import report

        return report.option_blocks(cases)


ROCKFALL = Rockfall()
