"""`gisrisk check`"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from gisrisk.cli import common
from gisrisk.cli.calculator import Json


def command(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    settings: common.Settings = None,
    as_json: Json = False,
    no_inputs: Annotated[bool, typer.Option("--no-inputs", help="Check the study file alone.")] = False,
    progress: common.Style = common.ProgressStyle.bar,
) -> None:
    """Read and check every input of a study, and estimate its run time."""
    from gisrisk.io.toml import parse_assignments
    from gisrisk.study.schema import Study

    described, found = Study.from_file(study, parse_assignments(settings or [])), {}
    if not no_inputs:
        from gisrisk.study.pipeline import check

        with common.show_progress(progress) as report:
            found = check(described, report)
    if as_json:
        print(json.dumps({"study": described.model_dump(mode="json", exclude_none=True), **found}, indent=2))
        return
    common.print_warnings(found.get("warnings", []))
    print(f"{study} is valid.")
    if found:
        print(_describe(found))


def _describe(found: dict[str, Any]) -> str:
    rows, cols = found["cells"]
    lines = [f"DEM: {cols:,} × {rows:,} cells of {found['cell_size_m']:g} m"]
    if found["buildings"] is not None:
        lines.append(f"Buildings: {found['buildings']:,}")
    if release := found.get("release"):
        surface = "" if release["surface_hm2"] is None else f", {release['surface_hm2']:.1f} hm²"
        lines.append(f"Rockfall sources: {release['cells']:,} cells{surface}")
    if "avalanche_paths" in found:
        lines.append(f"Avalanche paths: {found['avalanche_paths']}")
    seconds = found["estimated_seconds"]
    if seconds is None:
        return "\n".join([*lines, "The time to reach a precision is not known before the run."])
    duration = f"{max(seconds, 1):.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
    return "\n".join([*lines, f"The simulations should take about {duration} on this machine."])
