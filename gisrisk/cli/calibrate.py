"""gisrisk calibrate: fit avalanche paths to their record."""

from pathlib import Path
from typing import Annotated

import typer

from gisrisk.cli import common
from gisrisk.cli.avalanche import Events, PathsLayer, ReleaseLayer, ReleaseSpans, Years, run_stage, study_of
from gisrisk.cli.common import ProgressStyle, given
from gisrisk.errors import InputError


def command(
    source: Annotated[
        str, typer.Argument(help="A study file, a DEM, or a table of x and z.", metavar="SOURCE")
    ],
    out: common.Out,
    events: Events = None,
    years: Years = None,
    paths: PathsLayer = None,
    release: ReleaseLayer = None,
    release_m: ReleaseSpans = None,
    landcover: Annotated[str | None, typer.Option(help="Land cover in the years of the record.")] = None,
    field: common.LandcoverField = None,
    legend: common.Legend = None,
    crs: common.Crs = None,
    height_unit: common.HeightUnit = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The same seed gives the same result.")] = None,
    settings: common.Settings = None,
    workers: common.Workers = None,
    progress: common.Style = ProgressStyle.bar,
) -> None:
    """Calibrate avalanche paths on their past events, into a file that a study can use."""
    from gisrisk.avalanche.stages import calibration_stage
    from gisrisk.io.toml import parse_assignments
    from gisrisk.study.schema import Study

    tables = {
        "layers": given(landcover=landcover, crs=crs, height_unit=height_unit),
        "landcover": given(field=field, legend=legend),
        "avalanche": given(paths=paths, release=release, events=events, years=years),
    }
    if Path(source).suffix.lower() != ".toml":
        layers = {"dem": source, **tables["layers"]}
        study = study_of(layers, tables["landcover"], tables["avalanche"], release_m, seed or 0, settings)
    elif release_m or any(tables.values()):
        raise InputError(
            f"{source}: a study file names its own inputs. Change one with --set, as in "
            "--set avalanche.events=events.csv, with its path from the study's folder."
        )
    else:
        study = Study.from_file(source, parse_assignments(settings or []) | given(seed=seed))
    for path in run_stage(calibration_stage, study, out, workers, progress).summary.paths:
        mean = path.posterior_mean
        print(
            f"{path.name}: {path.events} events in {path.years:g} years; λ "
            f"{path.events_per_year:.2f}, c {mean['mu']:.2f}, σ {mean['mu_sd']:.3f}, ξ {mean['xi']:.0f}; "
            f"R-hat {path.r_hat:.3f}"
        )
    print(f"To use it, set calibration = '{out / 'calibration.json'}' under [avalanche], in place of events")
