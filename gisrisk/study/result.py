"""What a run gives back."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from gisrisk.core.findings import Findings
from gisrisk.core.raster import Raster
from gisrisk.core.runner import Progress, Runner
from gisrisk.io.output import output_folder
from gisrisk.io.results import data_writers, variants_in, write_features
from gisrisk.io.staging import is_staged
from gisrisk.study.schema import Study

_WRITERS = 2  # each holds a few tiles of tallies


class Result:
    """The findings of a study, or of one of its scenarios or options. `gisrisk.run` makes one."""

    def __init__(self, study: Study, findings: Findings) -> None:
        self._study, self._findings = study, findings

    def __repr__(self) -> str:
        return f"<Result: risk {self.summary['risk_m2_per_year']} m² a year; layers {list(self.layers)}>"

    @property
    def study(self) -> Study:
        return self._study

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._findings.summary

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    @property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """The layers of results.gpkg, by name."""
        return self._findings.layers

    @property
    def buildings(self) -> gpd.GeoDataFrame | None:
        """Each row of the input, in order, with the result fields."""
        return self.layers.get("buildings")

    @property
    def roads(self) -> gpd.GeoDataFrame | None:
        return self.layers.get("roads")

    @property
    def zones(self) -> gpd.GeoDataFrame | None:
        return self.layers.get("zones")

    @property
    def rasters(self) -> dict[str, Raster]:
        """Maps by their path without its suffix, as "rockfall/frequency". `.values` gives the array."""
        return self._findings.rasters

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._findings.tables

    @property
    def scenarios(self) -> dict[str, "Result"]:
        return {name: Result(self._study, found) for name, found in self._findings.scenarios.items()}

    @property
    def options(self) -> dict[str, "Result"]:
        return {name: Result(self._study, found) for name, found in self._findings.options.items()}

    def save(self, folder: str | Path, *, progress: Progress | None = None) -> None:
        """Write everything, whole or not at all. Earlier results in the folder are replaced."""
        report = Runner(progress=progress).report
        with output_folder(folder, self._study.files()) as work, ExitStack() as stack:
            variants, pool = list(variants_in(self._findings, work)), ThreadPoolExecutor(_WRITERS)
            stack.callback(pool.shutdown, cancel_futures=True)
            # The drawing is bound by Python and the maps are not, so they run side by side.
            writing = [pool.submit(write) for variant in variants for write in data_writers(*variant)]
            report("Drawing the report")
            self._draw(work, self._write_study(work))
            for done, written in enumerate(writing):
                report("Writing the maps", done, len(writing))
                written.result()
            report("Writing the maps", len(writing), len(writing))
            for variant in variants:
                write_features(*variant)

    def _write_study(self, work: Path) -> str:
        """Inputs that were given in memory are saved beside it, so that the run can be repeated."""
        moved = {spec: f"inputs/{Path(spec).name}" for spec in self._study.files() if is_staged(spec)}
        for spec, name in moved.items():
            (work / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(spec, work / name)
        text = self._study.to_toml(moved)
        (work / "study.toml").write_text(text, "utf-8")
        return text

    def _draw(self, work: Path, study_text: str) -> None:
        from gisrisk.drawing.style import fix_layout
        from gisrisk.report.html import render_report
        from gisrisk.zoning.pdf import write_zoning_map

        # Each figure is built once, for its file and for the report.
        figures = {key: cache(draw) for key, draw in self._findings.figures.items()}
        findings, zoning = replace(self._findings, figures=dict(figures)), self._study.zoning
        for key, figure in figures.items():
            (work / key).parent.mkdir(exist_ok=True)
            fix_layout(figure()).savefig(work / f"{key}.png")
        (work / "report.html").write_text(render_report(findings, study_text), "utf-8")
        if "zones" in findings.layers:
            write_zoning_map(findings, work / "zoning.pdf", zoning.map_scale, zoning.paper)
