"""What a run gives back."""

import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Progress, Runner
from gisrisk.io.saving.output import output_folder
from gisrisk.io.saving.places import relative_specs
from gisrisk.io.saving.results import (
    Contents,
    copy_results,
    data_writers,
    read_results,
    variants_in,
    write_features,
)
from gisrisk.io.saving.why import WHY_FILE, Answers, read_answers
from gisrisk.io.staging import is_staged
from gisrisk.risk.why.explanation import Explanation
from gisrisk.study.schema import Study
from gisrisk.study.steps import MAPS, REPORT

if TYPE_CHECKING:
    from gisrisk.report.findings import Findings, StudyFindings

_WRITERS = 2  # each holds a few tiles of tallies


class Result:
    """The findings of a study, or of one of its scenarios or options. `run` and `Result.load` make one.

    Risk is in m² of floor destroyed a year, and frequencies are a year. What was not assessed is None or NaN.

    >>> study = gisrisk.Study.from_dict({"layers": {"dem": "dem.tif"}, "rockfall": {"blocks_per_cell": 1}})
    >>> gisrisk.run(study).save("reach")
    >>> result = gisrisk.Result.load("reach")
    >>> result.summary["risk_m2_per_year"] is None, result.rasters["rockfall/energy_95"].unit
    (True, 'kJ')
    """

    def __init__(self, study: Study, contents: Contents) -> None:
        self._study, self._contents = study, contents

    def __repr__(self) -> str:
        return f"<Result: risk {self.summary['risk_m2_per_year']} m² a year; layers {list(self.layers)}>"

    @staticmethod
    def load(folder: str | Path) -> "Result":
        """Open a results folder of this or any earlier release."""
        contents = read_results(Path(folder))
        return _LoadedResult(Study.from_file(Path(folder) / "study.toml"), contents, Path(folder))

    @property
    def study(self) -> Study:
        """The study that was run, with every default resolved."""
        return self._study

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._contents.summary

    @property
    def warnings(self) -> list[str]:
        """The weightiest first. `summary["notices"]` gives each one's code, rank and subject."""
        return self.summary["warnings"]

    @property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """The layers of results.gpkg, by name."""
        return dict(self._contents.exhibits.layers)

    @property
    def buildings(self) -> gpd.GeoDataFrame | None:
        """Each row of the input, in order, with the result fields."""
        return self.layers.get("buildings")

    @property
    def roads(self) -> gpd.GeoDataFrame | None:
        """A row for each segment of road, with its deaths a year."""
        return self.layers.get("roads")

    @property
    def zones(self) -> gpd.GeoDataFrame | None:
        """For each hazard, polygons that tile the DEM."""
        return self.layers.get("zones")

    @property
    def rasters(self) -> dict[str, Raster]:
        """Maps by their path without its suffix, as "rockfall/frequency". `.values` gives the array."""
        return dict(self._contents.exhibits.rasters)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tables by their path without its suffix. A column's name ends in its unit."""
        return dict(self._contents.exhibits.tables)

    @property
    def scenarios(self) -> dict[str, "Result"]:
        """The findings under each other land cover, by its name."""
        return {name: Result(self._study, found) for name, found in self._contents.scenarios.items()}

    @property
    def options(self) -> dict[str, "Result"]:
        """The findings with each option built, by its name."""
        return {name: Result(self._study, found) for name, found in self._contents.options.items()}

    def why(self, *, building: int | None = None, road: int | None = None) -> Explanation:
        """Why a building or a segment of road is at risk today. Give its index in `buildings` or `roads`.

        `print` the answer, or take its `summary`, `sources`, `events` and `curves`.
        """
        return Explanation.look_up(self._answers, building, road)

    @property
    def _answers(self) -> Answers | None:
        return self._contents.why

    def save(self, folder: str | Path, *, progress: Progress | None = None) -> None:
        """Write everything, whole or not at all. Earlier results in the folder are replaced."""
        self._save(Path(folder), Runner(progress=progress), drawn=True)

    def _save(self, folder: Path, runner: Runner, drawn: bool) -> None:
        with output_folder(folder, self._study.files()) as work, ExitStack() as stack:
            # The threads may leave each other's filters behind.
            stack.enter_context(warnings.catch_warnings())
            variants, pool = list(variants_in(self._contents, work)), ThreadPoolExecutor(_WRITERS)
            stack.callback(pool.shutdown, cancel_futures=True)
            # The drawing is bound by Python and the maps are not, so they run side by side.
            writing = [pool.submit(write) for variant in variants for write in data_writers(*variant)]
            study_text = self._write_study(work, folder)
            self._describe_sheets(work)
            if drawn:
                self._draw(work, study_text, runner)
            runner.begin(MAPS)
            for done, written in enumerate(writing):
                runner.report("Writing the maps", done, len(writing), work=1.0)
                written.result()
            runner.report("Writing the maps", len(writing), len(writing), work=1.0)
            for variant in variants:
                write_features(*variant)

    def _write_study(self, work: Path, folder: Path) -> str:
        """Inputs that were given in memory are saved beside it, so that the run can be repeated."""
        moved = {spec: f"inputs/{Path(spec).name}" for spec in self._study.files() if is_staged(spec)}
        for spec, name in moved.items():
            (work / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(spec, work / name)
        text = self._study.to_toml(relative_specs(self._study.files(), folder) | moved)
        (work / "study.toml").write_text(text, "utf-8")
        return text

    def _describe_sheets(self, work: Path) -> None:
        """Only a fresh result can."""

    def _draw(self, work: Path, study_text: str, runner: Runner) -> None:
        """The report is drawn from what a run keeps in memory, which a loaded variant lacks."""


class SimulatedResult(Result):
    """A result fresh from a run, which can draw its report."""

    def __init__(self, study: Study, findings: "StudyFindings") -> None:
        super().__init__(study, findings.contents())
        self._findings = findings

    @property
    def scenarios(self) -> dict[str, Result]:
        return {each.name: self._alone(each.findings) for each in self._findings.scenarios}

    @property
    def options(self) -> dict[str, Result]:
        found = {each.name: each.findings for each in self._findings.options}
        return {option.name: self._alone(found[option.name]) for option in self._study.option}

    def _alone(self, variant: "Findings") -> Result:
        alone = replace(self._findings, today=variant, scenarios=(), forest_value=None, options=())
        return SimulatedResult(self._study, alone)

    def _describe_sheets(self, work: Path) -> None:
        from gisrisk.report.sheets import describe_sheets

        describe_sheets(work, self._findings, self._study.zoning)

    def _draw(self, work: Path, study_text: str, runner: Runner) -> None:
        from gisrisk.report.writing import draw_into

        runner.begin(REPORT)
        runner.report("Drawing the report")
        draw_into(work, self._findings, study_text, self._study.zoning)


class _LoadedResult(Result):
    def __init__(self, study: Study, contents: Contents, folder: Path) -> None:
        super().__init__(study, contents)
        self._folder = folder

    @cached_property
    def _answers(self) -> Answers:
        return read_answers(self._folder / WHY_FILE)

    def save(self, folder: str | Path, *, progress: Progress | None = None) -> None:
        copy_results(self._folder, Path(folder), self._study.files())
