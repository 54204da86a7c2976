"""`gisrisk run`"""

from pathlib import Path
from typing import Annotated

import typer

from gisrisk.cli.shared import common
from gisrisk.cli.shared.running import run_and_save


def command(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    out: common.Out,
    workers: common.Workers = None,
    settings: common.Settings = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A dask scheduler whose workers do the simulations.")
    ] = None,
    restart: common.Restart = False,
    progress: common.Style = common.ProgressStyle.bar,
    quick: Annotated[
        bool, typer.Option("--quick", help="Leave the report, figures and sheets to `gisrisk report`.")
    ] = False,
) -> None:
    """Run a study. What an earlier or a stopped run in DIR has simulated is not simulated again."""
    from gisrisk.io.toml import parse_assignments
    from gisrisk.study.schema import Study

    described = Study.from_file(study, parse_assignments(settings or []))
    run_and_save(described, out, workers, progress, scheduler, restart, quick)
