"""Each path's statistical model: from a preset, a record or a calibration file, under a land cover."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from gisrisk.avalanche.calibration.events import read_events
from gisrisk.avalanche.calibration.file import CalibratedPath, read_calibration
from gisrisk.avalanche.calibration.fit import Calibration, Priors, Record, calibrate
from gisrisk.avalanche.flow.friction import OPEN_SLOPE, VOLUMES_M3, SwissTable
from gisrisk.avalanche.paths.corridor import cross_sections, spread_over
from gisrisk.avalanche.paths.feeding import as_drawn
from gisrisk.avalanche.paths.find import given_releases, own_settings
from gisrisk.avalanche.paths.path import AvalanchePath
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.thalweg.forest import release_factor, with_forest_fraction
from gisrisk.avalanche.thalweg.model import Model, Parameters, Zone, preset
from gisrisk.avalanche.thalweg.solver import Bed
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError, listing
from gisrisk.site.cover.model import Cover

FEW_EVENTS = 10
_SAME_PATH_M, _SAME_FOREST = 25.0, 0.05
_RELEASE_COSINE = 0.79  # of a usual release slope, 38°


class PathCover(NamedTuple):
    """What a land cover means to one path."""

    bed: Bed  # with the cells' friction, if the study uses it
    open_shares: np.ndarray  # of each release zone
    forest_fraction: float


@dataclass(frozen=True)
class PathModel:
    """A path's model as it was observed, with the forest of that time."""

    path: AvalanchePath
    model: Model
    reference_open_shares: np.ndarray
    reference_forest_fraction: float
    fit: CalibratedPath | None = None

    def under(
        self, cover: PathCover, settings: AvalancheSettings, parameters: np.ndarray | None = None
    ) -> Model:
        """The model with the forest fraction's effect on its friction."""
        change = cover.forest_fraction - self.reference_forest_fraction
        rows = self.model.parameters if parameters is None else parameters
        gains = settings.forest_mu_gain, settings.forest_xi_factor
        return replace(self.model, parameters=with_forest_fraction(rows, settings.forest, change, *gains))

    def zone_factors(self, cover: PathCover, settings: AvalancheSettings) -> np.ndarray:
        """What forest on the release zones does to their λ."""
        if settings.forest != "cells":
            return np.ones(len(self.model.zones))
        return release_factor(cover.open_shares, self.reference_open_shares)


def path_seed(seed: int, name: str) -> list[int]:
    """A path keeps its random numbers when other paths come and go."""
    return [seed, zlib.crc32(name.casefold().encode())]


def bare(path: AvalanchePath) -> PathCover:
    return PathCover(path.bed, np.ones(len(path.releases)), 0.0)


def cover_of(
    path: AvalanchePath, corridor: shapely.Geometry, dem: Raster, cover: Cover, forest_mode: str
) -> PathCover:
    forest = cover.parameter("forest")

    def wooded(points: np.ndarray) -> float:
        values = forest.at(points[:, 0], points[:, 1])
        return float(np.nanmean(values)) if np.isfinite(values).any() else 0.0

    zones = [
        path.points(np.linspace(zone.start, zone.end, 100))
        if zone.polygon is None
        else spread_over(zone.polygon)
        for zone in path.releases
    ]
    bed = _covered_bed(path, corridor, dem, cover) if forest_mode == "cells" else path.bed
    return PathCover(bed, np.array([1 - wooded(zone) for zone in zones]), wooded(spread_over(corridor)))


def _covered_bed(path: AvalanchePath, corridor: shapely.Geometry, dem: Raster, cover: Cover) -> Bed:
    """With the mean friction across the corridor."""
    x, y, weight = cross_sections(dem, path, corridor)
    mu_add, per_cap = (
        np.nan_to_num(each)
        for each in (cover.parameter("mu_add").at(x, y), 1 / cover.parameter("xi_max").at(x, y))
    )
    share, mean_per_cap = (weight * (per_cap > 0)).sum(axis=1), (weight * per_cap).sum(axis=1)
    return path.bed.covered(
        (weight * mu_add).sum(axis=1), share / np.where(share > 0, mean_per_cap, np.nan), share
    )


def with_calibrated_zones(settings: AvalancheSettings, paths: Sequence[AvalanchePath]) -> list[AvalanchePath]:
    """A saved calibration keeps its release zones, where the same inputs now give others."""
    files = [own_settings(settings, path.name).calibration or settings.calibration for path in paths]
    saved = {file: list(read_calibration(file).values()) for file in set(files) if file}
    return [
        _as_calibrated(path, saved[file], settings) if file else path
        for path, file in zip(paths, files, strict=True)
    ]


def _as_calibrated(
    path: AvalanchePath, fits: Sequence[CalibratedPath], settings: AvalancheSettings
) -> AvalanchePath:
    on_this_line = [fit for fit in fits if _is_near(fit.shape, _shape(path))]
    if not on_this_line or any(_made_on(fit, path) for fit in on_this_line):
        return path
    unmerged = replace(path, releases=as_drawn(path))
    if any(_made_on(fit, unmerged) for fit in on_this_line):
        return unmerged
    if settings.release != "auto" or own_settings(settings, path.name).release_m:
        return path
    warn(
        "calibration-own-zones",
        Rank.CHECK,
        f"The path '{path.name}' releases from the zones of its calibration, which differ from those that "
        "were now found on the DEM and are in the layer `release`. To use those, calibrate again.",
        feature=path.name,
    )
    length = path.profile.length
    return given_releases(
        path, [(zone.start, min(zone.end, length)) for zone in on_this_line[0].calibration.zones]
    )


def _made_on(fit: CalibratedPath, path: AvalanchePath) -> bool:
    then = np.r_[fit.shape, *(zone[:2] for zone in fit.calibration.zones)]
    return _is_near(then, np.r_[_shape(path), *_spans(path)])


def _is_near(then_m: ArrayLike, now_m: ArrayLike) -> bool:
    return np.shape(then_m) == np.shape(now_m) and np.allclose(then_m, now_m, rtol=0, atol=_SAME_PATH_M)


def path_models(
    settings: AvalancheSettings,
    paths: Sequence[AvalanchePath],
    covers: Sequence[PathCover],
    seed: int,
    runner: Runner,
) -> list[PathModel]:
    records, fits = _records(settings, paths), _saved_fits(settings, paths)
    models = []
    for path, cover in zip(paths, covers, strict=True):
        own = own_settings(settings, path.name)
        fit = None if own.events else fits.get(path.name)
        if path.name in records and not own.calibration:
            fit = _fit(path, cover, records[path.name], settings, seed, runner)
        if fit is not None and abs(fit.forest_fraction - cover.forest_fraction) > _SAME_FOREST:
            warn(
                "calibration-forest-changed",
                Rank.CHECK,
                f"The path '{path.name}' was calibrated under {fit.forest_fraction:.0%} forest, and now has "
                f"{cover.forest_fraction:.0%}. If its forest has not changed, "
                "calibrate with this land cover.",
                feature=path.name,
            )
        model = _from_preset(path, settings) if fit is None else _from_fit(path, fit, settings)
        for given in (settings.reference_forest_fraction, own.reference_forest_fraction):
            model = model if given is None else replace(model, reference_forest_fraction=given)
        models.append(model)
    return models


def report_borrowed(settings: AvalancheSettings, models: Sequence[PathModel]) -> None:
    if not settings.design and (borrowed := [each.path.name for each in models if each.fit is None]):
        warn(
            "avalanche-frequency-borrowed",
            Rank.DECISIVE,
            f"These avalanche paths are not calibrated: {listing(borrowed)}. Their frequency, depth and "
            f"friction come from the preset '{settings.preset}', or any `parameters` given, so their "
            "return periods are only indicative. Give a record of `events` where you can.",
            setting="avalanche.events",
        )


def _spans(path: AvalanchePath) -> list[tuple[float, float]]:
    return [(release.start, release.end) for release in path.releases]


def _shape(path: AvalanchePath) -> tuple[float, float, float]:
    return path.profile.length, float(path.profile.altitude[0]), float(path.profile.altitude[-1])


def _from_preset(path: AvalanchePath, settings: AvalancheSettings) -> PathModel:
    usual = preset(settings.preset)
    given = settings.parameters.model_dump(exclude_none=True)
    own = own_settings(settings, path.name).parameters
    given |= own.model_dump(exclude_none=True)
    rate, fraction = given.pop("events_per_year", usual.events_per_year), usual.forest_fraction
    if own.events_per_year:  # that of the whole path, which its zones share
        rate /= sum(release.share for release in path.releases)
    law = _sized(usual.parameters, path)._replace(**given)
    if design := settings.design:
        law, fraction = Parameters(design.depth_m, 0, 0, design.mu, 0, 0, 0, design.xi), 0.0
    if law.depth_m + law.depth_trend_m < 0.05:
        raise InputError(f"On the path '{path.name}', depth_trend_m leaves no depth. Raise it, or depth_m.")
    if fraction and settings.forest == "cells":
        warn(
            "forest-counted-twice",
            Rank.DECISIVE,
            f"The preset '{settings.preset}' holds the braking of {fraction:.0%} forest already, and forest "
            "= "
            '"cells" adds that of your land cover. Use forest = "I", "II" or "III" with it.',
            setting="avalanche.forest",
        )
    zones = tuple(Zone(release.start, release.end, rate * release.share) for release in path.releases)
    return PathModel(
        path, Model(zones, np.array([law]), settings.slab_length_m), np.ones(len(zones)), fraction
    )


def _sized(law: Parameters, path: AvalanchePath) -> Parameters:
    """A preset suits a major path. Automatic slabs take the Swiss table's step from there to their size."""
    areas = [release.polygon.area for release in path.releases if release.automatic and release.polygon]
    if len(areas) < len(path.releases):
        return law
    typical_m2 = np.exp(np.average(np.log(areas), weights=[release.share for release in path.releases]))
    table = SwissTable(return_period_years=100)
    (mu, xi), (major_mu, major_xi) = (
        [by_class[OPEN_SLOPE].mean() for by_class in table.by_class(volume)]
        for volume in (typical_m2 * law.depth_m / _RELEASE_COSINE, VOLUMES_M3["large"])
    )
    return law._replace(mu=law.mu + mu - major_mu, xi=law.xi * xi / major_xi)


def _from_fit(path: AvalanchePath, fit: CalibratedPath, settings: AvalancheSettings) -> PathModel:
    found = fit.calibration
    if own_settings(settings, path.name).parameters.model_dump(exclude_none=True):
        raise InputError(
            f"The path '{path.name}' is calibrated, so remove its `parameters`, or use `priors`."
        )
    if (
        fit.forest_fraction > 0
        and settings.forest != "none"
        and fit.open_ground != (settings.forest == "cells")
    ):
        raise InputError(
            f"The path '{path.name}' was calibrated with another `forest` setting than "
            f'"{settings.forest}", so its forest would be miscounted. Calibrate it again with this one.'
        )
    if fit.open_ground and fit.forest_fraction > _SAME_FOREST and not fit.forest_across:
        warn(
            "calibration-forest-on-line",
            Rank.DECISIVE,
            f"The path '{path.name}' was calibrated with the forest on its line alone. Forest now brakes by "
            "its share of the corridor, so the runouts may no longer match the record. Calibrate again.",
            feature=path.name,
        )
    _report_doubts(path.name, found)
    rows = found.draws if settings.predict == "posterior" else np.array([found.mean])
    model = Model(found.zones, rows, found.slab_length)
    return PathModel(path, model, np.array(fit.open_shares), fit.forest_fraction, fit)


def _records(settings: AvalancheSettings, paths: Sequence[AvalanchePath]) -> dict[str, Record]:
    by_name = {path.name: path for path in paths}
    tables = [(settings.events, None), *((own_settings(settings, name).events, name) for name in by_name)]
    records = {}
    for file, only in tables:
        if file is None or not paths:
            continue
        events = read_events(file)
        for name, rows in events.rows_by_path(list(by_name), only).items():
            years = own_settings(settings, name).years or settings.years
            record = records[name] = events.record(rows, by_name[name].profile, _spans(by_name[name]), years)
            if record.documented.sum() < 3:
                raise InputError(
                    f"{file}: the path '{name}' has {record.documented.sum()} events with a release and a "
                    "runout, and a calibration needs 3. Remove its rows, and give its events_per_year in "
                    "`parameters`."
                )
    return records


def _saved_fits(settings: AvalancheSettings, paths: Sequence[AvalanchePath]) -> dict[str, CalibratedPath]:
    shared = read_calibration(settings.calibration) if settings.calibration else {}
    fits = {}
    for path in paths:
        file = own_settings(settings, path.name).calibration
        saved = read_calibration(file) if file else shared
        fit = next((each for name, each in saved.items() if name.casefold() == path.name.casefold()), None)
        if fit is None and len(saved) == 1 and (file or len(paths) == 1):
            (fit,) = saved.values()
        if fit is None and file:
            raise InputError(f"{file}: it holds {listing(saved)}, but not the path '{path.name}'.")
        if fit is None:
            continue
        if not _made_on(fit, path):
            raise InputError(
                f"{file or settings.calibration}: it was made on another line or other release zones than "
                f"the path '{path.name}' has now. A calibration holds for one path only: calibrate again."
            )
        fits[path.name] = fit
    if shared and not fits:
        raise InputError(
            f"{settings.calibration}: it holds {listing(shared)}, and the study's paths are "
            f"{listing(path.name for path in paths)}. Give the layers that it was made on."
        )
    return fits


def _fit(
    path: AvalanchePath,
    cover: PathCover,
    record: Record,
    settings: AvalancheSettings,
    seed: int,
    runner: Runner,
) -> CalibratedPath:
    found = calibrate(
        cover.bed,
        _spans(path),
        record,
        priors=Priors(**settings.priors.model_dump()),
        slab_length=settings.slab_length_m,
        seed=int(np.random.SeedSequence(path_seed(seed, path.name)).generate_state(1)[0]),
        runner=runner.scoped(path.name),
    )
    open_shares = tuple(map(float, cover.open_shares))
    return CalibratedPath(found, _shape(path), open_shares, cover.forest_fraction, settings.forest == "cells")


def _report_doubts(name: str, found: Calibration) -> None:
    subject, error = f"The calibration of '{name}'", found.priors.runout_error_m
    if (count := found.record.documented.sum()) < FEW_EVENTS:
        warn(
            "calibration-few-events",
            Rank.CHECK,
            f"{subject} rests on only {count} events, so the priors weigh heavily. Add events, set `priors` "
            "from "
            'like paths nearby, and use predict = "posterior".',
            feature=name,
        )
    if not found.converged:
        warn(
            "calibration-not-converged",
            Rank.ALARM,
            f"{subject} has not converged (R-hat {found.r_hat.max():.2f}, {found.effective_size.min():.0f} "
            "effective draws). Do not rely on it: check the events, narrow the `priors`, or raise "
            "runout_error_m.",
            feature=name,
        )
    if found.table_error_m > error:
        warn(
            "calibration-table-coarse",
            Rank.CHECK,
            f"{subject} interpolates runouts with an error of {found.table_error_m:.0f} m, since they jump "
            "between terraces of this path. Raise runout_error_m under `priors` to at least that.",
            feature=name,
        )
    if found.worst_miss_m > 3 * error:
        warn(
            "calibration-misses-runout",
            Rank.CHECK,
            f"{subject} misses a recorded runout by {found.worst_miss_m:.0f} m, whatever the friction. Check "
            "the record for an event that is shorter than its slab, or that was a powder avalanche.",
            feature=name,
        )
    if found.xi_is_prior:
        warn(
            "calibration-xi-from-prior",
            Rank.CHECK,
            f"{subject} leaves ξ close to its prior, as runouts say little about it. Speeds and pressures "
            "rest on that prior: set it from measured speeds if you have any.",
            feature=name,
        )
