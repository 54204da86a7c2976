"""Runs a study for a command, and prints its answer."""

from pathlib import Path
from typing import TYPE_CHECKING

from gisrisk.cli.shared.common import ProgressStyle, show_progress
from gisrisk.cli.shared.printing import print_warnings

if TYPE_CHECKING:
    from gisrisk.study.schema import Study


def run_and_save(
    study: "Study",
    out: Path,
    workers: int | None,
    style: ProgressStyle,
    scheduler: str | None = None,
    restart: bool = False,
    quick: bool = False,
) -> None:
    """Run a study into a folder, going on from its checkpoint there, and print the answer."""
    from gisrisk.cli.shared.answer import answer
    from gisrisk.study.pipeline import run_into

    with show_progress(style) as progress:
        result = run_into(
            study, out, workers=workers, scheduler=scheduler, progress=progress, restart=restart, quick=quick
        )
    print_warnings(result.warnings)
    print(answer(result._findings, out, quick))
