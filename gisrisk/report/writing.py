"""Draws a run's figures, report and zoning map into its folder."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from gisrisk.drawing.style import fix_layout
from gisrisk.hazard import HazardFindings
from gisrisk.report.findings import StudyFindings
from gisrisk.report.html import render_report
from gisrisk.report.sheets import zoned_site
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.sheets.printed_set import write_zoning_map


def draw_into(folder: Path, study: StudyFindings, study_toml: str, zoning: ZoningSettings) -> None:
    hazards = {name: _with_figures_saved(found, folder / name) for name, found in study.today.hazards.items()}
    study = replace(study, today=replace(study.today, hazards=hazards))
    (folder / "report.html").write_text(render_report(study, study_toml), "utf-8")
    if "zones" in study.today.exhibits.layers:
        write_zoning_map(zoned_site(study), folder / "zoning.pdf", zoning)


def _with_figures_saved(found: HazardFindings, folder: Path) -> HazardFindings:
    """Each figure is built once, for its file and for the report."""
    figures = {name: cache(draw) for name, draw in found.exhibits.figures.items()}
    for name, figure in figures.items():
        folder.mkdir(exist_ok=True)
        fix_layout(figure()).savefig(folder / f"{name}.png")
    return replace(found, exhibits=replace(found.exhibits, figures=figures))
