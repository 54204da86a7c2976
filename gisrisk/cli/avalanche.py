"""gisrisk avalanche: a study of avalanches alone, on a DEM or on one profile."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gisrisk.cli.shared import common
from gisrisk.cli.shared.common import ProgressStyle, given, is_profile
from gisrisk.cli.shared.printing import print_warnings
from gisrisk.cli.shared.running import run_and_save
from gisrisk.errors import InputError

if TYPE_CHECKING:
    from gisrisk.avalanche.paths.path import AvalanchePath
    from gisrisk.avalanche.stages import Stage
    from gisrisk.avalanche.summary import DesignPath, SimulatedPath
    from gisrisk.core.work.runner import Runner
    from gisrisk.site.site import Site
    from gisrisk.study.schema import Study

PathsLayer = Annotated[
    str | None, typer.Option("--paths", help="Lines along the paths.", show_default="auto")
]
ReleaseLayer = Annotated[str | None, typer.Option("--release", help="Release polygons.", show_default="auto")]
ReleaseSpans = Annotated[
    list[str] | None,
    typer.Option("--release-m", metavar="START:END", help="A release zone of an x,z table. May be repeated."),
]
Events = Annotated[str | None, typer.Option(help="Table of past avalanches to calibrate on.")]
Years = Annotated[float | None, typer.Option(help="Years in which the paths were observed.")]


def command(
    dem: Annotated[
        str, typer.Argument(help="Digital elevation model, or a table of x and z.", metavar="DEM")
    ],
    out: common.Out,
    paths: PathsLayer = None,
    release: ReleaseLayer = None,
    release_m: ReleaseSpans = None,
    buildings: common.BuildingsLayer = None,
    roads: common.RoadsLayer = None,
    landcover: common.LandcoverLayer = None,
    field: common.LandcoverField = None,
    legend: common.Legend = None,
    forest: common.ForestLayer = None,
    canopy: common.Canopy = None,
    simulations: Annotated[
        int | None, typer.Option(help="Slabs in all, or avalanches on each thalweg.")
    ] = None,
    events: Events = None,
    years: Years = None,
    calibration: Annotated[str | None, typer.Option(help="A file from `gisrisk calibrate`.")] = None,
    mu: Annotated[float | None, typer.Option(help="Run one design avalanche with this μ.")] = None,
    xi: Annotated[float | None, typer.Option(help="The design avalanche's ξ, in m/s².")] = None,
    depth_m: Annotated[float | None, typer.Option(help="The design avalanche's release depth.")] = None,
    return_period: Annotated[
        float | None, typer.Option(help="Run a 2-D design avalanche with the Swiss friction of these years.")
    ] = None,
    paths_only: Annotated[
        bool, typer.Option("--paths-only", help="Write the paths and release areas, and assess no risk.")
    ] = False,
    model: Annotated[
        str | None, typer.Option(help="2d or thalweg.", show_default="2d, unless paths or events are given")
    ] = None,
    snow_bridges: Annotated[str | None, typer.Option(help="Polygons in which snow bridges stand.")] = None,
    crs: common.Crs = None,
    height_unit: common.HeightUnit = None,
    seed: common.Seed = 0,
    settings: common.Settings = None,
    workers: common.Workers = None,
    progress: common.Style = ProgressStyle.bar,
) -> None:
    """Simulate snow avalanches over a valley or along paths, and the risk to buildings and roads."""
    from gisrisk.avalanche.stages import paths_stage, profile_stage

    avalanche = given(paths=paths, release=release, simulations=simulations, events=events, years=years)
    design = given(mu=mu, xi=xi, depth_m=depth_m, return_period=return_period)
    avalanche |= given(calibration=calibration, design=design or None)
    avalanche |= given(model=model and model.lower(), snow_bridges=snow_bridges)
    layers = given(dem=dem, buildings=buildings, roads=roads, landcover=landcover, forest=forest)
    layers |= given(crs=crs, height_unit=height_unit)
    study = study_of(
        layers, given(field=field, legend=legend, canopy=canopy), avalanche, release_m, seed, settings
    )
    if is_profile(dem):
        if paths_only:
            raise InputError(f"{dem}: it is one profile, and --paths-only needs a DEM.")
        _print_runouts(run_stage(profile_stage, study, out, workers, progress).summary.paths[0])
    elif paths_only:
        found = run_stage(
            lambda own, site, _, runner: paths_stage(own, site, runner), study, out, workers, progress
        )
        print(f"{len(found.summary.paths):,} paths, with {found.summary.release_areas:,} release areas")
    else:
        return run_and_save(study, out, workers, progress)
    print(f"Results are in {out}")


def study_of(
    layers: dict[str, Any],
    landcover: dict[str, Any],
    avalanche: dict[str, Any],
    release_m: list[str] | None,
    seed: int,
    settings: list[str] | None,
) -> "Study":
    from gisrisk.io.toml import assign, parse_assignments
    from gisrisk.study.schema import Study

    if release_m and not is_profile(layers["dem"]):
        raise InputError("--release-m serves a table of x and z. With a DEM, give polygons as --release.")
    if is_profile(layers["dem"]):
        avalanche.setdefault("model", "thalweg")
    if release_m:
        avalanche["path"] = {Path(layers["dem"]).stem: {"release_m": [_span(text) for text in release_m]}}
    content = {"seed": seed, "layers": layers, "landcover": landcover, "avalanche": avalanche}
    assign(content, parse_assignments(settings or []))
    return Study.from_dict(content)


def run_stage(
    stage: Callable[..., "Stage"], study: "Study", out: Path, workers: int | None, style: ProgressStyle
) -> "Stage":
    """Call `stage(settings, ground, seed, runner)`, and save what it finds."""
    from gisrisk.core.notices import collect_warnings
    from gisrisk.core.work.runner import Runner, available_cores
    from gisrisk.io.saving.output import check_writable

    check_writable(out, ["summary.json"], study.files())
    with collect_warnings() as warnings, common.show_progress(style) as progress:
        runner = Runner(workers or available_cores(), progress)
        found = stage(study.avalanche, _ground(study, runner), study.seed, runner)
        found.save(out, study.files(), study.seed, warnings)
    print_warnings(warnings)
    return found


def _ground(study: "Study", runner: "Runner") -> "Site | AvalanchePath":
    from gisrisk.avalanche.stages import profile_path
    from gisrisk.site.terrain.profile_table import read_profile

    runner.report("Reading the inputs")
    dem = study.layers.dem
    if study.avalanche is None:
        raise InputError("The study has no [avalanche] table. Add one.")
    if not is_profile(dem):
        from gisrisk.study.load import load_site

        return load_site(study)
    if len(study.layers.files()) > 1:
        raise InputError(f"{dem}: a table of x and z lies on no map, so it takes no layers. Give a DEM.")
    return profile_path(Path(dem).stem, read_profile(dem), study.avalanche)


def _span(text: str) -> tuple[float, float]:
    try:
        start, end = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--release-m {text}: write it as START:END in metres, such as 0:250.") from None
    return start, end


def _print_runouts(path: "DesignPath | SimulatedPath") -> None:
    from gisrisk.avalanche.summary import DesignPath

    def distance(runout: float | None) -> str:
        return "no avalanche" if runout is None else f"{'over ' * (runout >= path.length_m)}{runout:,.0f} m"

    if isinstance(path, DesignPath):
        print(f"Runout: {distance(path.runout_m)}, with a peak speed of {path.peak_velocity_ms:g} m/s")
    else:
        for period, runout in path.runout_by_return_period_m.items():
            print(f"Runout once in {period} years: {distance(runout)}")
    if path.alpha_point_m is not None:
        print(f"The α point, as a check: {distance(path.alpha_point_m)}")
