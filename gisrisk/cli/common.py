"""Options and steps that several commands share."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from gisrisk.core.runner import Progress
    from gisrisk.study.schema import Study


class ProgressStyle(StrEnum):
    bar = "bar"
    json = "json"
    none = "none"


Out = Annotated[Path, typer.Option("--out", help="Folder for the results.", metavar="DIR")]
Workers = Annotated[int | None, typer.Option(min=1, max=1024, help="Cores to use.", show_default="all")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Style = Annotated[ProgressStyle, typer.Option("--progress", help="How progress is shown on standard error.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Set a key of the study file, as seed=3. May be repeated."
    ),
]
Crs = Annotated[str | None, typer.Option(help="Coordinate system of files that carry none, as EPSG:2154.")]
HeightUnit = Annotated[str | None, typer.Option(help="Unit of the DEM's heights: m, ft, us-ft, dm or cm.")]
BuildingsLayer = Annotated[str | None, typer.Option("--buildings", help="Building footprints.")]
RoadsLayer = Annotated[str | None, typer.Option("--roads", help="Centre lines of roads.")]
LandcoverLayer = Annotated[str | None, typer.Option("--landcover", help="Land cover: polygons or a raster.")]
LandcoverField = Annotated[str | None, typer.Option("--field", help="The land cover's class field.")]
Legend = Annotated[str | None, typer.Option(help="gisrisk, osm, corine, worldcover, or a CSV file.")]


@contextmanager
def show_progress(style: ProgressStyle) -> Iterator["Progress | None"]:
    """Yield what a `Runner` reports to. JSON lines hold `stage`, `done` and `total`."""
    if style is ProgressStyle.none:
        yield None
    elif style is ProgressStyle.json:
        yield lambda stage, done, total: print(
            json.dumps({"stage": stage, "done": done, "total": total}), file=sys.stderr, flush=True
        )
    else:
        with _bar() as report:
            yield report


@contextmanager
def _bar() -> Iterator["Progress"]:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = [
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    ]
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Starting", total=None)
        shown = ("", 0)

        def report(stage: str, done: int, total: int) -> None:
            nonlocal shown
            tenth = 10 * done // max(total, 1) if total >= 100 else 0
            if stage != shown[0]:
                bar.reset(task, description=stage)
            bar.update(task, completed=done, total=total)
            if not console.is_terminal and (stage, tenth) != shown:  # a log gets lines, not a bar
                print(stage + (f" {10 * tenth} %" if tenth else ""), file=sys.stderr, flush=True)
            shown = stage, tenth

        yield report


def given(**values: Any) -> dict[str, Any]:
    """The options that the user gave, as a table of the study file."""
    return {key: value for key, value in values.items() if value is not None}


def print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def run_and_save(
    study: "Study", out: Path, workers: int | None, style: ProgressStyle, scheduler: str | None = None
) -> None:
    """Run a study into a folder, going on from its checkpoint there, and print the answer."""
    from gisrisk.cli.answer import answer
    from gisrisk.study.pipeline import run_into

    with show_progress(style) as progress:
        summary = run_into(study, out, workers=workers, scheduler=scheduler, progress=progress).summary
    print_warnings(summary["warnings"])
    print(answer(summary, out))
