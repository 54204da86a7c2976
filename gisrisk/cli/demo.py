"""`gisrisk demo`"""

from pathlib import Path

from gisrisk.cli.shared import common
from gisrisk.cli.shared.running import run_and_save


def sample_folder() -> Path:
    """Inside the installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    return next(
        folder for folder in (package / "sample_data", package.parent / "sample_data") if folder.is_dir()
    )


def command(
    out: common.Out = Path("demo"),
    workers: common.Workers = None,
    settings: common.Settings = None,
    progress: common.Style = common.ProgressStyle.bar,
) -> None:
    """Run the sample study: a synthetic valley with both hazards, scenarios and options."""
    from gisrisk.io.toml import parse_assignments
    from gisrisk.study.schema import Study

    study = Study.from_file(sample_folder() / "study.toml", parse_assignments(settings or []))
    run_and_save(study, out, workers, progress, restart=True)
