"""`gisrisk report`"""

from pathlib import Path
from typing import Annotated

import typer

from gisrisk.cli.shared import common


def command(
    folder: Annotated[Path, typer.Argument(help="The results of a study.")],
    workers: common.Workers = None,
    progress: common.Style = common.ProgressStyle.bar,
) -> None:
    """Draw the report, the figures and the printed sheets that a quick run left out."""
    from gisrisk.study.pipeline import report_into

    with common.show_progress(progress) as report:
        report_into(folder, workers=workers, progress=report)
    print(f"Open {folder / 'report.html'}")
