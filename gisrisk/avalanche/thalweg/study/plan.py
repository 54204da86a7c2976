"""What a study of avalanches settles once, for all its scenarios and options."""

from dataclasses import dataclass, replace

import numpy as np

from gisrisk.avalanche.paths.corridor import Corridors, Members
from gisrisk.avalanche.paths.find import PathMap, find_paths
from gisrisk.avalanche.settings import FIELD_PERIODS, AvalancheSettings
from gisrisk.avalanche.thalweg.campaign import Campaign, Job, equal_batches
from gisrisk.avalanche.thalweg.solver import impact_pressure
from gisrisk.avalanche.thalweg.study.models import (
    PathCover,
    PathModel,
    cover_of,
    path_models,
    path_seed,
    report_borrowed,
    with_calibrated_zones,
)
from gisrisk.avalanche.walls import Walls, choose_walls
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.site.cover.model import Cover
from gisrisk.site.site import Site

DRAWS_ON_A_PATH, DRAWS_ON_A_TRACK = 10_000, 2000
_FEWEST_DRAWS = 320  # for a line with a small share of its track


@dataclass(frozen=True, kw_only=True)
class AvalanchePlan:
    settings: AvalancheSettings
    seed: int
    map: PathMap
    models: list[PathModel]
    baseline: Cover
    baseline_covers: list[PathCover]
    corridors: Corridors
    buildings: Members
    roads: Members
    road_shares: np.ndarray  # of its segment, that each member of `roads` stands for
    walls: Walls
    campaign: Campaign
    rate_factor: float = 1.0  # what observations made of every path's λ

    def covers(self, cover: Cover) -> list[PathCover]:
        return (
            self.baseline_covers
            if cover is self.baseline
            else covers_of(self.map, self.corridors.dem, cover, self.settings)
        )

    def jobs(self, covers: list[PathCover], settings: AvalancheSettings | None = None) -> list[Job]:
        pairs = enumerate(zip(self.models, covers, strict=True))
        jobs = (job_of(number, *pair, settings or self.settings, self.seed) for number, pair in pairs)
        return [job._replace(zone_factors=self.rate_factor * job.zone_factors) for job in jobs]


def pressure_of(speed: np.ndarray | float, settings: AvalancheSettings) -> np.ndarray:
    return impact_pressure(speed, settings.density_kg_m3, settings.drag_coefficient)


def periods_of(settings: AvalancheSettings) -> list[int]:
    return sorted({*FIELD_PERIODS, *settings.return_periods})


def draws_of(model: PathModel, settings: AvalancheSettings) -> int:
    shares = [release.track_share or 0.0 for release in model.path.releases]
    if model.fit or not all(shares):
        return settings.simulations or DRAWS_ON_A_PATH
    draws = settings.simulations or DRAWS_ON_A_TRACK
    return max(round(draws * min(sum(shares), 1.0)), min(draws, _FEWEST_DRAWS))


def job_of(number: int, model: PathModel, cover: PathCover, settings: AvalancheSettings, seed: int) -> Job:
    counts = equal_batches(draws_of(model, settings))
    models, factors = [model.under(cover, settings)] * len(counts), model.zone_factors(cover, settings)
    return Job(
        number, cover.bed, models, counts, path_seed(seed, model.path.name), settings.sampling, factors
    )


def plan_avalanches(settings: AvalancheSettings, site: Site, seed: int, runner: Runner) -> AvalanchePlan:
    """Find the paths and their corridors, check every input, and calibrate, on the site's own land cover."""
    walls = choose_walls(settings, site.buildings)
    runner.report("Finding avalanche paths")
    found = find_paths(settings, site)
    found = replace(found, paths=with_calibrated_zones(settings, found.paths))
    covers = covers_of(found, site.dem, site.cover, settings)
    models = path_models(settings, found.paths, covers, seed, runner)
    report_borrowed(settings, models)
    corridors = Corridors(site.dem, found.paths, found.corridors)
    buildings = corridors.buildings(site.outlines)
    roads, road_shares = corridors.roads(site.road_lines)
    built_on = [np.unique(buildings.cell[buildings.path == number]) for number in range(len(models))]
    return AvalanchePlan(
        settings=settings,
        seed=seed,
        map=found,
        models=models,
        baseline=site.cover,
        baseline_covers=covers,
        corridors=corridors,
        buildings=buildings,
        roads=roads,
        road_shares=road_shares,
        walls=walls,
        campaign=Campaign(periods_of(settings), built_on),
    )


def covers_of(found: PathMap, dem: Raster, cover: Cover, settings: AvalancheSettings) -> list[PathCover]:
    return [
        cover_of(*pair, dem, cover, settings.forest)
        for pair in zip(found.paths, found.corridors, strict=True)
    ]
