"""Parts of an avalanche study that are run by themselves: the paths, a calibration, and a bare profile."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gisrisk import __version__
from gisrisk.avalanche.calibration.file import CalibratedPath, write_calibration
from gisrisk.avalanche.calibration.fit import Calibration
from gisrisk.avalanche.calibration.outputs import calibration_exhibits
from gisrisk.avalanche.paths.find import check_path_names, find_paths, given_releases, own_settings
from gisrisk.avalanche.paths.path import AvalanchePath
from gisrisk.avalanche.release import HIGHEST_PIECE_M
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.summary import DesignPath, SimulatedPath
from gisrisk.avalanche.thalweg.campaign import Campaign
from gisrisk.avalanche.thalweg.solver import Bed
from gisrisk.avalanche.thalweg.study.models import PathCover, bare, path_models, report_borrowed
from gisrisk.avalanche.thalweg.study.plan import covers_of, job_of, periods_of
from gisrisk.avalanche.thalweg.study.results import (
    Course,
    DesignResult,
    SimulatedResult,
    path_exhibits,
    report_limits,
)
from gisrisk.avalanche.valley.study.layers import layers_for_review
from gisrisk.avalanche.valley.study.plan import plan_valley
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.notices import Rank, warn
from gisrisk.core.records import plain
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError
from gisrisk.io.saving.output import output_folder
from gisrisk.io.saving.results import Contents, data_writers
from gisrisk.io.sources import checksum
from gisrisk.io.vectors import write_layers
from gisrisk.site.site import Site
from gisrisk.site.terrain.profile import Profile


@dataclass(frozen=True)
class Stage:
    """What one of these runs found."""

    summary: Any  # a record, for `avalanche` in summary.json
    exhibits: Exhibits
    calibrations: dict[str, CalibratedPath] = field(default_factory=dict)

    def save(self, out: Path, inputs: Sequence[str], seed: int, warnings: Sequence[str]) -> None:
        checksums = {name: checksum(name) for name in inputs}
        head = {"format_version": 1, "version": __version__, "seed": seed, "inputs": checksums}
        summary = head | {"warnings": warnings, "avalanche": plain(self.summary)}
        with output_folder(out, inputs) as folder:
            for write in data_writers(Contents(summary, self.exhibits), folder):
                write()
            for name, figure in self.exhibits.figures.items():
                figure().savefig(folder / f"{name}.png")
            if self.exhibits.layers:
                write_layers(self.exhibits.layers, folder / "paths.gpkg")
            if self.calibrations:
                write_calibration(self.calibrations, folder / "calibration.json")


@dataclass(frozen=True)
class FoundPath:
    name: str
    length_m: float


@dataclass(frozen=True)
class FoundPaths:
    paths: list[FoundPath]
    release_areas: int


@dataclass(frozen=True, kw_only=True)
class FittedPath:
    name: str
    events: int
    documented_events: int
    years: float
    events_per_year: float
    posterior_mean: dict[str, float]
    r_hat: float
    effective_size: int
    converged: bool
    xi_is_prior: bool
    table_error_m: float


@dataclass(frozen=True)
class FittedPaths:
    paths: list[FittedPath]


@dataclass(frozen=True, kw_only=True)
class ProfileSummary:
    risk_m2_per_year: None = None  # a profile has no buildings
    propagation_seconds: float
    paths: list[DesignPath | SimulatedPath]


def paths_stage(settings: AvalancheSettings, site: Site, runner: Runner) -> Stage:
    runner.report("Finding avalanche paths")
    if settings.model == "2d":
        found, release = layers_for_review(plan_valley(settings, site, 0, runner), runner)
        layers = found.layers(site) | {"release": release}
    else:
        found = find_paths(settings, site)
        layers = found.layers(site)
    paths = [FoundPath(path.name, round(path.profile.length, 1)) for path in found.paths]
    return Stage(FoundPaths(paths, len(layers["release"])), Exhibits(layers))


def calibration_stage(
    settings: AvalancheSettings, ground: Site | AvalanchePath, seed: int, runner: Runner
) -> Stage:
    """Calibrate each path of a site that has events, under the site's land cover, or one bare profile."""
    if not any(part.events for part in (settings, *settings.path.values())):
        raise InputError("There is no record to calibrate on. Give a table of past avalanches as --events.")
    if isinstance(ground, Site):
        found = find_paths(settings, ground)
        paths, covers = found.paths, covers_of(found, ground.dem, ground.cover, settings)
    else:
        paths, covers = [ground], [_bare(ground, settings)]
    models = path_models(settings, paths, covers, seed, runner)
    fits = {model.path.name: model.fit for model in models if model.fit}
    if not fits:
        raise InputError("There is no path to calibrate. Draw one, and give it as --paths.")
    summary = FittedPaths([_fitted_path(name, fit.calibration) for name, fit in fits.items()])
    return Stage(summary, calibration_exhibits(models, covers), fits)


def _fitted_path(name: str, fit: Calibration) -> FittedPath:
    shape, rate = fit.rate_posterior
    return FittedPath(
        name=name,
        events=len(fit.record.release),
        documented_events=int(fit.record.documented.sum()),
        years=fit.record.years,
        events_per_year=shape / rate,
        posterior_mean=fit.mean._asdict(),
        r_hat=float(fit.r_hat.max()),
        effective_size=round(fit.effective_size.min()),
        converged=fit.converged,
        xi_is_prior=fit.xi_is_prior,
        table_error_m=fit.table_error_m,
    )


def profile_stage(settings: AvalancheSettings, path: AvalanchePath, seed: int, runner: Runner) -> Stage:
    """The design avalanche or the statistical model, on a profile with no map."""
    cover = _bare(path, settings)
    (model,) = path_models(settings, [path], [cover], seed, runner)
    campaign = Campaign(periods_of(settings), [np.empty(0, int)])
    result: DesignResult | SimulatedResult
    if settings.design:
        result = DesignResult.simulated(model, cover, settings, None, 0)
    else:
        report_borrowed(settings, [model])
        ((tally, _),) = campaign.tallies([job_of(0, model, cover, settings, seed)], runner, None)
        result = SimulatedResult(Course.of(model, cover), settings, [], tally)
    report_limits([result])
    exhibits = path_exhibits([result], [0]) | calibration_exhibits([model], [cover])
    summary = ProfileSummary(propagation_seconds=campaign.seconds, paths=[result.summary])
    return Stage(summary, exhibits.under("avalanche"))


def profile_path(name: str, profile: Profile, settings: AvalancheSettings) -> AvalanchePath:
    """Its zones are its `release_m` or, failing that, its highest steep stretch."""
    check_path_names(settings, [name])
    if settings.model == "2d":
        raise InputError(
            'A table of x and z has one dimension, and model = "2d" needs a DEM. Remove that key.'
        )
    if settings.paths != "auto" or settings.release != "auto" or settings.outlines:
        raise InputError("A table of x and z lies on no map, so it takes no layers. Give --release-m.")
    path = AvalanchePath(
        name, profile, Bed.from_profile(profile.distance, profile.altitude, settings.cell_size_m)
    )
    return given_releases(path, own_settings(settings, name).release_m or [_steep_stretch(path, settings)])


def _steep_stretch(path: AvalanchePath, settings: AvalancheSettings) -> tuple[float, float]:
    x, (least, most) = path.bed.edges, settings.search.slope_deg
    above, below = np.maximum(x - 25, 0), np.minimum(x + 25, x[-1])
    slope = np.degrees(np.arctan2(path.altitude_at(above) - path.altitude_at(below), below - above))
    turns = np.flatnonzero(np.diff(np.r_[0, (slope >= least) & (slope <= most), 0])).reshape(-1, 2)
    for first, last in turns:
        z = path.bed.edge_altitude[first:last]
        start, end = float(x[first]), float(x[first:last][z >= z[0] - HIGHEST_PIECE_M][-1])
        if end - start >= 30:
            warn(
                "release-zone-assumed",
                Rank.DECISIVE,
                f"The release zone of '{path.name}' was taken to be its highest steep stretch, from "
                f"{start:.0f} to {end:.0f} m. Give your own with --release-m.",
                feature=path.name,
            )
            return start, min(end, path.profile.length)
    raise InputError(
        f"The profile '{path.name}' has no stretch of {least:g}° to {most:g}° that could release. "
        "Give the zone with --release-m START:END."
    )


def _bare(path: AvalanchePath, settings: AvalancheSettings) -> PathCover:
    """With no land cover, a profile keeps the forest that its friction holds."""
    if settings.forest not in ("cells", "none"):
        raise InputError(f'forest = "{settings.forest}" needs a land-cover map, and so a DEM. Remove it.')
    return bare(path)
