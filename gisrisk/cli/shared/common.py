"""Options and steps that several commands share."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gisrisk.core.work.progress import Overall, Status
from gisrisk.errors import InputError

if TYPE_CHECKING:
    from gisrisk.core.work.runner import Progress

_LOG_EVERY_S = 5.0


class ProgressStyle(StrEnum):
    bar = "bar"
    json = "json"
    none = "none"


class CanopyKind(StrEnum):
    mask = "mask"
    cover = "cover"
    height = "height"


Out = Annotated[Path, typer.Option("--out", help="Folder for the results.", metavar="DIR")]
Workers = Annotated[int | None, typer.Option(min=1, max=1024, help="Cores to use.", show_default="all")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Style = Annotated[ProgressStyle, typer.Option("--progress", help="How progress is shown on standard error.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a key of the study, as seed=3; may be repeated."),
]
Restart = Annotated[
    bool, typer.Option("--restart", help="Discard an unfinished run in DIR if its inputs have changed.")
]
Volume = Annotated[
    str | None, typer.Option("--volume-m3", metavar="V|FROM:TO", help="A design block, or a range, as 1:20.")
]
Crs = Annotated[str | None, typer.Option(help="Coordinate system of files that carry none, as EPSG:2154.")]
HeightUnit = Annotated[str | None, typer.Option(help="Unit of the DEM's heights: m, ft, us-ft, dm or cm.")]
BuildingsLayer = Annotated[str | None, typer.Option("--buildings", help="Building footprints.")]
RoadsLayer = Annotated[str | None, typer.Option("--roads", help="Centre lines of roads.")]
LandcoverLayer = Annotated[str | None, typer.Option("--landcover", help="Land cover: polygons or a raster.")]
ForestLayer = Annotated[
    str | None, typer.Option("--forest", help="Forest over the land cover: polygons, or a raster of canopy.")
]
Canopy = Annotated[CanopyKind | None, typer.Option(help="What a raster of forest holds.")]
LandcoverField = Annotated[str | None, typer.Option("--field", help="The land cover's class field.")]
Legend = Annotated[str | None, typer.Option(help="gisrisk, osm, corine, worldcover, or a CSV file.")]


@contextmanager
def show_progress(style: ProgressStyle) -> Iterator["Progress | None"]:
    """Yield what a `Runner` reports to. A JSON line holds the fields of a `Status`."""
    if style is ProgressStyle.none:
        yield None
    elif style is ProgressStyle.json:
        overall = Overall(lambda status: print(json.dumps(status._asdict()), file=sys.stderr, flush=True))
        yield overall
        overall.finish()
    else:
        with _bar() as overall:
            yield overall


@contextmanager
def _bar() -> Iterator[Overall]:
    """One bar for a whole study. The other commands have few stages, and fill it for each."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = [
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}", markup=False),
    ]
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task, logged = bar.add_task("Starting", total=None), 0.0

        def show(status: Status) -> None:
            nonlocal logged
            share = status.overall if overall.is_planned else status.done / max(status.total, 1)
            left = _time_left(status.seconds_left)
            # A bar that is ever full stays so.
            bar.update(task, completed=min(share, 0.994), total=1, description=status.stage + left)
            if not console.is_terminal and time.monotonic() - logged > _LOG_EVERY_S:  # a log gets lines
                print(f"{status.stage}: {int(100 * share)} %{left}", file=sys.stderr, flush=True)
                logged = time.monotonic()

        overall = Overall(show)
        yield overall


def _time_left(seconds: int | None) -> str:
    if not seconds:
        return ""
    return f", about {seconds} s left" if seconds < 100 else f", about {seconds / 60:,.0f} min left"


def given(**values: Any) -> dict[str, Any]:
    """The options that the user gave, as a table of the study file."""
    plain = {key: value.value if isinstance(value, StrEnum) else value for key, value in values.items()}
    return {key: value for key, value in plain.items() if value is not None}


def volume(text: str | None) -> float | tuple[float, float] | None:
    """One volume, or the two ends of a range."""
    if text is None:
        return None
    try:
        first, *rest = map(float, text.split(":"))
        return (first, rest[0]) if len(rest) == 1 else float(text)
    except ValueError:
        raise InputError(f"--volume-m3 {text}: give one volume, as 2.5, or a range, as 1:20.") from None


def is_profile(spec: str) -> bool:
    """Whether the terrain is a table of x and z, and not a DEM."""
    from gisrisk.io.rasters import is_raster
    from gisrisk.site.terrain.profile_table import is_profile_table

    return is_profile_table(spec) or (Path(spec).suffix.lower() == ".txt" and not is_raster(spec))
