"""gisrisk calibrate: fit avalanche paths to their record, or the ground's roughness to fallen blocks."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gisrisk.cli.avalanche import Events, PathsLayer, ReleaseLayer, ReleaseSpans, Years, run_stage, study_of
from gisrisk.cli.shared import common
from gisrisk.cli.shared.common import ProgressStyle, given, is_profile
from gisrisk.cli.shared.printing import print_warnings, table
from gisrisk.errors import InputError

if TYPE_CHECKING:
    from gisrisk.rockfall.deposits.summary import RoughnessFit
    from gisrisk.study.schema import Study


class Fitted(StrEnum):
    avalanche = "avalanche"
    rockfall = "rockfall"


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
    deposits: Annotated[str | None, typer.Option(help="Mapped fallen blocks to calibrate on.")] = None,
    surveyed_area: Annotated[
        str | None, typer.Option(help="Polygons in which all blocks were mapped.")
    ] = None,
    sources: Annotated[
        str | None, typer.Option(help="Of rockfall: safd, a slope angle, or a layer.", show_default="safd")
    ] = None,
    fit_class: Annotated[
        list[str] | None,
        typer.Option(
            help="A class whose roughness is fitted; may be repeated.", show_default="those crossed"
        ),
    ] = None,
    hazard: Annotated[
        Fitted | None, typer.Option(help="Which to fit, if a study has records of both.")
    ] = None,
    landcover: Annotated[str | None, typer.Option(help="Land cover in the years of the record.")] = None,
    field: common.LandcoverField = None,
    legend: common.Legend = None,
    forest: common.ForestLayer = None,
    canopy: common.Canopy = None,
    crs: common.Crs = None,
    height_unit: common.HeightUnit = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The same seed gives the same result.")] = None,
    settings: common.Settings = None,
    workers: common.Workers = None,
    progress: common.Style = ProgressStyle.bar,
) -> None:
    """Calibrate avalanche paths on past events, or rockfall on fallen blocks, into a file for a study."""
    from gisrisk.io.toml import parse_assignments
    from gisrisk.study.schema import Study

    layers, cover = (
        given(landcover=landcover, forest=forest, crs=crs, height_unit=height_unit),
        given(field=field, legend=legend, canopy=canopy),
    )
    avalanche = given(paths=paths, release=release, events=events, years=years)
    rockfall = given(deposits=deposits, surveyed_area=surveyed_area, sources=sources)
    hazard = _asked_for(hazard, bool(avalanche or release_m), bool(rockfall or fit_class))
    if Path(source).suffix.lower() == ".toml":
        if release_m or layers or cover or avalanche or rockfall:
            example = "rockfall.deposits=blocks.gpkg" if rockfall else "avalanche.events=events.csv"
            raise InputError(
                f"{source}: a study file names its own inputs. Change one with --set, as in "
                f"--set {example}, with its path from the study's folder."
            )
        study = Study.from_file(source, parse_assignments(settings or []) | given(seed=seed))
    elif hazard is Fitted.rockfall:
        tables = {"layers": {"dem": source, **layers}, "landcover": cover, "rockfall": rockfall}
        study = _rockfall_study({"seed": seed or 0, **tables}, settings)
    else:
        study = study_of({"dem": source, **layers}, cover, avalanche, release_m, seed or 0, settings)
    if (hazard or _with_a_record(study)) is Fitted.rockfall:
        return _fit_rockfall(study, fit_class or [], out, workers, progress)
    _fit_avalanches(study, out, workers, progress)
    if hazard is None and study.rockfall and study.rockfall.deposits:
        print("To fit the study's fallen blocks as well, run this with --hazard rockfall and another --out")


def _asked_for(
    named: Fitted | None, has_avalanche_options: bool, has_rockfall_options: bool
) -> Fitted | None:
    is_avalanche = has_avalanche_options or named is Fitted.avalanche
    is_rockfall = has_rockfall_options or named is Fitted.rockfall
    if is_avalanche and is_rockfall:
        raise InputError("These options mix avalanches and rockfall. Calibrate one hazard at a time.")
    return Fitted.rockfall if is_rockfall else named


def _with_a_record(study: "Study") -> Fitted:
    """Avalanches, unless only rockfall has something to be fitted to."""
    records = (study.avalanche, *study.avalanche.path.values()) if study.avalanche else ()
    has_blocks = study.rockfall and study.rockfall.deposits
    return Fitted.rockfall if has_blocks and not any(part.events for part in records) else Fitted.avalanche


def _fit_avalanches(study: "Study", out: Path, workers: int | None, style: ProgressStyle) -> None:
    from gisrisk.avalanche.stages import calibration_stage

    for path in run_stage(calibration_stage, study, out, workers, style).summary.paths:
        mean = path.posterior_mean
        print(
            f"{path.name}: {path.events} events in {path.years:g} years; λ "
            f"{path.events_per_year:.2f}, c {mean['mu']:.2f}, σ {mean['mu_sd']:.3f}, ξ {mean['xi']:.0f}; "
            f"R-hat {path.r_hat:.3f}"
        )
    print(f"To use it, set calibration = '{out / 'calibration.json'}' under [avalanche], in place of events")


def _rockfall_study(content: dict[str, Any], settings: list[str] | None) -> "Study":
    from gisrisk.io.toml import assign, parse_assignments
    from gisrisk.study.schema import Study

    if is_profile(dem := content["layers"]["dem"]):
        raise InputError(f"{dem}: a table of x and z lies on no map, so it takes no blocks. Give a DEM.")
    assign(content, parse_assignments(settings or []))
    return Study.from_dict(content)


def _fit_rockfall(
    study: "Study", classes: list[str], out: Path, workers: int | None, style: ProgressStyle
) -> None:
    from gisrisk.core.notices import by_rank, collect_notices
    from gisrisk.core.work.runner import Runner, available_cores
    from gisrisk.io.saving.output import check_writable
    from gisrisk.rockfall.deposits.calibrate import FILES, calibrate
    from gisrisk.study.load import load_site

    if study.rockfall is None:
        raise InputError("The study has no [rockfall] table. Add one, with deposits and surveyed_area.")
    check_writable(out, FILES, study.files())
    with collect_notices() as notices, common.show_progress(style) as progress:
        runner = Runner(workers or available_cores(), progress)
        runner.report("Reading the inputs")
        found = calibrate(study.rockfall, study.landcover, load_site(study), study.seed, runner, classes)
        found.save(out, study.files(), study.seed, notices)
    print_warnings([notice.message for notice in by_rank(notices)])
    _print_roughness(found.summary)
    print(f"To use it, set legend = '{out / 'legend.csv'}' under [landcover]")


def _print_roughness(fit: "RoughnessFit") -> None:
    (low, high), check = fit.interval, fit.left_out
    print(
        f"Roughness factor {fit.roughness_factor:.2f} (95 % interval {low:.2f} to {high:.2f}), "
        f"from {fit.given.surveyed_blocks:,} blocks in the surveyed area\n"
    )
    rows = [
        (
            each.name,
            *(" / ".join(f"{height:.2f}" for height in heights) for heights in (each.given_m, each.fitted_m)),
        )
        for each in fit.classes
    ]
    print(table(["Class", "Given rg70 / rg20 / rg10, m", "Fitted, m"], rows), end="\n\n")
    before = f"{check.given_miss_m:.1f} m" if fit.given.simulated else "none reached the area"
    print(f"Mean miss of a block left out of the fit: {check.fitted_miss_m:.1f} m (given ground: {before})")
    print(fit.fitted.on_beyond())
