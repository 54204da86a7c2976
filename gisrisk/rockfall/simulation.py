"""Runs the rockfall of a study on one land cover, and gathers what it found."""

import time
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import HazardOutcome
from gisrisk.core.runner import Runner
from gisrisk.core.sums import Sums
from gisrisk.rockfall.barriers import NO_BARRIERS, NamedBarriers, on_grid
from gisrisk.rockfall.breakdown import assess_buildings, risk_draws
from gisrisk.rockfall.campaign.ground import Landscape
from gisrisk.rockfall.campaign.hits import ON_BARRIERS, ON_BUILDINGS, ON_ROADS, Harm, sum_log
from gisrisk.rockfall.campaign.obstacles import Obstacles
from gisrisk.rockfall.campaign.precision import AMONG_THE_CARRIERS, PrecisionSampler, Sampled, worst_error
from gisrisk.rockfall.campaign.run import Campaign, Totals
from gisrisk.rockfall.campaign.sampling import ALL_EVENTS, Allocation
from gisrisk.rockfall.campaign.tracks import tracks
from gisrisk.rockfall.figures.release import release_figure
from gisrisk.rockfall.figures.volumes import volume_figure
from gisrisk.rockfall.kernel.maps import CellMaps
from gisrisk.rockfall.kernel.state import ENDLESS, OFF_DEM
from gisrisk.rockfall.loads import barrier_loads
from gisrisk.rockfall.plan import RockfallPlan, on_dem
from gisrisk.rockfall.volumes import CROLLES
from gisrisk.site.site import Site

_NOTABLE_LOSS = 0.001  # of the blocks
_NOISY_ERROR = 0.3
_TIMED_BLOCKS = 20_000
_BORROWED = "The rockfall frequency is borrowed from another cliff, and may be wrong tenfold."


def run_rockfall(
    plan: RockfallPlan,
    site: Site,
    runner: Runner,
    added: NamedBarriers = NO_BARRIERS,
    risk_only: bool = False,
) -> HazardOutcome:
    population, grid, barriers = plan.population, site.dem.grid, plan.barriers.plus(added)
    campaign, started = _campaign(plan, site, barriers), time.perf_counter()
    totals, rounds = _sample(plan, site, campaign, runner, maps=not risk_only)
    seconds = time.perf_counter() - started
    cells = totals.ledgers.pop("cells", None) or totals.ledgers["cells"]
    cells.settle()

    def sums(name: str) -> Sums:
        return totals.ledgers[name].between()

    # With no frequency, weights are probabilities.
    dated = population.events_per_year is not None
    per_unit = (population.events_per_year or 1.0) / (ALL_EVENTS * rounds)
    _warn_of_fates(sums("fates"))
    impacts = ON_BUILDINGS.impacts(sums("buildings"), per_unit)
    assessed = on_dem(site.buildings.footprints, site.dem) if site.buildings else np.zeros(0, bool)
    risk = assess_buildings(plan, site.buildings, impacts, assessed)
    maps = CellMaps(
        cells, site.dem, float(campaign.laws.lowest_energy) / 1000, per_unit, totals.common_weight
    )
    rasters = {"release": population.sources.raster(grid), **({} if risk_only else maps.rasters())}
    exceedance = maps.exceedance() if dated and not risk_only else None
    if exceedance:
        rasters["frequency"] = exceedance.frequency(0.0)
    summary = {
        "trajectories": totals.trajectories,
        "events_per_year": population.events_per_year,
        **risk.summary,
        "caveat": _BORROWED if dated and plan.law is CROLLES and not plan.settings.events_per_year else None,
        "propagation_seconds": seconds,
    }
    source_risk = np.zeros(len(population.sources))
    if risk.by_batch is not None and site.buildings:
        caused = sums("sources")
        source_risk[caused.keys] = caused.values * per_unit * _largest_area(site)
        rasters["source_risk"] = population.sources.raster(grid, source_risk, "m²/year")
        summary["worst_error"] = _checked_error(plan, risk.by_batch)
    layers = {} if risk_only else {"trajectories": _trajectories(campaign, plan.settings.sample_trajectories)}
    if len(barriers):
        energy, height = (ON_BARRIERS.impacts(sums(f"barrier_{of}"), per_unit) for of in ("energy", "height"))
        table = barrier_loads(energy, height, len(barriers)).rename(columns={"frequency": "blocks_per_year"})
        table.loc[~(on_grid(barriers.lines, grid) & dated), "blocks_per_year"] = np.nan
        sizes = {"name": barriers.names, "height_m": barriers.height_m, "capacity_kj": barriers.capacity_kj}
        layers["barriers"] = gpd.GeoDataFrame({**sizes, **table}, geometry=barriers.lines, crs=grid.crs)
        summary["barriers"] = layers["barriers"].drop(columns="geometry").to_dict("records")
    return HazardOutcome(
        impacts=impacts,
        buildings_assessed=assessed,
        road_impacts=ON_ROADS.impacts(sums("roads"), per_unit),
        roads_assessed=on_dem(site.roads.lines, site.dem) if site.roads else np.zeros(0, bool),
        exceedance=exceedance,
        building_fields=risk.fields,
        risk_by_batch=risk.by_batch,
        summary=summary,
        risk_draws=None if risk.by_batch is None else risk_draws(plan, risk.by_class, source_risk),
        rasters=rasters,
        tables={"risk_by_volume": risk.classes},
        layers={name: layer for name, layer in layers.items() if len(layer)},
        figures=_figures(plan),
    )


def estimate_seconds(plan: RockfallPlan, site: Site) -> float | None:
    """CPU-seconds of one run, from a small one. None with a precision, whose effort is not known before."""
    if plan.settings.blocks_per_cell is None:
        return None
    campaign, totals, count = _campaign(plan, site, plan.barriers), Totals(), len(plan.population.sources)
    for blocks in (1, _TIMED_BLOCKS) if count else ():  # the first loads the kernel
        totals = Totals()
        campaign.run(Allocation.even(plan.population, blocks / count), lambda *_: {}, totals, Runner(1), "")
    return totals.cpu_seconds / max(totals.trajectories, 1) * count * plan.settings.blocks_per_cell


def _campaign(plan: RockfallPlan, site: Site, barriers: NamedBarriers) -> Campaign:
    obstacles = Obstacles.none(site.dem.grid, np.cbrt(0.75 / np.pi * plan.population.largest_m3))
    if site.buildings:
        obstacles = obstacles.with_buildings(site.buildings.footprints, site.buildings.height)
    if site.roads:
        exposed = np.where(site.roads.exposed, site.roads.lines, np.array(None))
        obstacles = obstacles.with_roads(exposed, plan.vehicle_height_m)
    landscape = Landscape(site.dem, site.cover, obstacles.with_barriers(barriers))
    return Campaign(landscape, plan.population, plan.physics, plan.seed)


def _largest_area(site: Site) -> float:
    return float(np.nanmax(site.buildings.floor_area)) if site.buildings else 1.0


def _harm(plan: RockfallPlan, site: Site) -> Harm | None:
    if site.buildings is None or plan.vulnerability is None:
        return None
    stake = np.where(on_dem(site.buildings.footprints, site.dem), site.buildings.floor_area, 0.0)
    damage, stake = plan.vulnerability.of, stake / _largest_area(site)
    return lambda element, energy_kj: damage(element, energy_kj) * stake[element]


def _sample(plan: RockfallPlan, site: Site, campaign: Campaign, runner: Runner, maps: bool) -> Sampled:
    settings, harm = plan.settings, _harm(plan, site)
    if settings.precision and harm and site.buildings and len(plan.population.sources):
        sampler = PrecisionSampler(campaign, site.buildings.footprints, harm, runner)
        return sampler.sample(settings.precision, settings.max_trajectories, maps)
    totals = Totals()
    allocation = Allocation.even(plan.population, settings.blocks_per_cell or 0)
    campaign.run(allocation, partial(sum_log, harm=harm), totals, runner, "Rockfall", maps=maps)
    return Sampled(totals, 1)


def _warn_of_fates(fates: Sums) -> None:
    share = dict(zip(fates.keys.tolist(), fates.values / max(fates.values.sum(), 1), strict=True))
    if share.get(OFF_DEM, 0) > _NOTABLE_LOSS:
        warn(
            "blocks-run-off",
            Rank.NOTE,
            f"{100 * share[OFF_DEM]:.1f} % of the blocks left the DEM still moving, and were not followed.",
            setting="layers.dem",
            amount=share[OFF_DEM],
        )
    if share.get(ENDLESS, 0) > _NOTABLE_LOSS:
        warn(
            "blocks-never-rest",
            Rank.CHECK,
            f"{100 * share[ENDLESS]:.1f} % of the blocks never came to rest. Check [rockfall.physics].",
            setting="rockfall.physics",
            amount=share[ENDLESS],
        )


def _checked_error(plan: RockfallPlan, by_batch: np.ndarray) -> float | None:
    error, precision = worst_error(by_batch), plan.settings.precision
    if error is None and len(plan.population.sources):
        warn(
            "no-building-harmed",
            Rank.CHECK,
            "No simulated block harmed a building. A reach that is rarer than the sample shows as 0.",
            setting="rockfall.blocks_per_cell",
        )
    elif error and not precision and error > _NOISY_ERROR:
        warn(
            "rockfall-noisy",
            Rank.CHECK,
            f"The Monte Carlo error reaches {100 * error:.0f} % {AMONG_THE_CARRIERS}. "
            "Raise blocks_per_cell, or set a precision.",
            setting="rockfall.blocks_per_cell",
            amount=error,
        )
    return error


def _trajectories(campaign: Campaign, count: int) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(tracks(campaign, count), geometry="geometry", crs=campaign.landscape.dem.grid.crs)


def _figures(plan: RockfallPlan) -> dict[str, Any]:
    sources, survey = plan.population.sources, plan.settings.inventory
    figures: dict[str, Any] = {"release_fit": partial(release_figure, sources)}
    if len(sources) and plan.population.events_per_year and not plan.settings.events_per_year:
        surveyed = (plan.inventory, survey.years, survey.surface_hm2) if survey else ()
        figures["volume_frequency"] = partial(volume_figure, plan.law, sources.surface_hm2, *surveyed)
    return figures
