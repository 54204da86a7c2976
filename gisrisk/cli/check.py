"""`gisrisk check`"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gisrisk.cli.shared import common
from gisrisk.cli.shared.calculator import Json
from gisrisk.cli.shared.printing import print_warnings

if TYPE_CHECKING:
    from gisrisk.study.check import Checked
    from gisrisk.study.schema import Study


def command(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    settings: common.Settings = None,
    as_json: Json = False,
    no_inputs: Annotated[bool, typer.Option("--no-inputs", help="Check the study file alone.")] = False,
    progress: common.Style = common.ProgressStyle.bar,
) -> None:
    """Read and check every input of a study, and estimate its run time."""
    from gisrisk.core.records import plain
    from gisrisk.io.toml import parse_assignments
    from gisrisk.study.schema import Study

    described = Study.from_file(study, parse_assignments(settings or []))
    found = None if no_inputs else _checked(described, progress)
    if as_json:
        settled = described.model_dump(mode="json", exclude_none=True)
        print(json.dumps({"study": settled, **(plain(found) or {})}, indent=2))
        return
    print_warnings(found.warnings if found else [])
    print(f"{study} is valid.")
    if found:
        print(_describe(found))


def _checked(study: "Study", style: common.ProgressStyle) -> "Checked":
    from gisrisk.study.check import check

    with common.show_progress(style) as report:
        return check(study, report)


def _describe(found: "Checked") -> str:
    rows, cols = found.cells
    lines = [f"DEM: {cols:,} × {rows:,} cells of {found.cell_size_m:g} m"]
    if found.buildings is not None:
        lines.append(f"Buildings: {found.buildings:,}")
    return "\n".join([*lines, *found.lines, _duration(found.estimated_seconds)])


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "The time to reach a precision is not known before the run."
    duration = f"{max(seconds, 1):.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
    return f"The simulations should take about {duration} on this machine."
