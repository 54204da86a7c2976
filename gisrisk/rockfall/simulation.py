"""Runs the rockfall of a study on one land cover, and gathers what it found."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisrisk.core.exhibits import Drawing, Exhibits
from gisrisk.core.impacts import Impacts
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import BuildingHits, Causes, Outcome, RoadHits
from gisrisk.core.raster import Raster
from gisrisk.core.sums import Sums
from gisrisk.core.work.runner import Runner
from gisrisk.risk.buildings import risk_by_batch
from gisrisk.rockfall import breakdown
from gisrisk.rockfall.barriers import NamedBarriers, on_grid
from gisrisk.rockfall.campaign.hits import (
    ON_BARRIERS,
    ON_BUILDINGS,
    ON_ROADS,
    ON_ROADS_BY_ENERGY,
    Binning,
    Harm,
    sum_log,
)
from gisrisk.rockfall.campaign.maps import CellMaps
from gisrisk.rockfall.campaign.precision import AMONG_THE_CARRIERS, PrecisionSampler, Sampled, worst_error
from gisrisk.rockfall.campaign.run import Campaign, Totals
from gisrisk.rockfall.campaign.sampling import ALL_EVENTS, Allocation
from gisrisk.rockfall.campaign.tracks import consumed_by, replayed, tracks
from gisrisk.rockfall.campaign.witnesses import MOST_SHOWN, Witness
from gisrisk.rockfall.damage import road_lethality
from gisrisk.rockfall.deposits.evidence import with_deposits
from gisrisk.rockfall.deposits.survey import Survey
from gisrisk.rockfall.figures.release import release_figure
from gisrisk.rockfall.figures.volumes import volume_figure
from gisrisk.rockfall.kernel.state import BUILDING, ENDLESS, OFF_DEM, ROAD
from gisrisk.rockfall.loads import barrier_loads
from gisrisk.rockfall.plan import RockfallPlan, Watched
from gisrisk.rockfall.sources.cliffs import Cliffs
from gisrisk.rockfall.sources.summary import release_summary
from gisrisk.rockfall.summary import BarrierLoad, RockfallSummary
from gisrisk.site.site import Site

_NOTABLE_LOSS = 0.001  # of the blocks
_NOISY_ERROR = 0.3


def run_rockfall(
    plan: RockfallPlan,
    site: Site,
    barriers: NamedBarriers,
    runner: Runner,
    risk_only: bool,
    survey: Survey | None,
) -> Outcome:
    falls = _let_fall(plan, site, barriers, runner, maps=not risk_only)
    _warn_of_fates(falls.sums("fates"))
    hits = _on_buildings(plan, site, falls)
    summary = _summary(plan, site, falls, hits, barriers)
    outcome = Outcome(
        buildings=hits,
        roads=_on_roads(site, falls, _road_impacts(site, falls)),
        has_frequency=plan.has_frequency,
        exceedance=None,
        summary=summary,
        exhibits=_exhibits(plan, site, summary, barriers),
        borrowed_share=1 - plan.fitted_share,
        rate_error=plan.rate_error,
        causes=partial(_causes, site, falls, hits),
    )
    if plan.has_frequency and hits.assessed.any():
        outcome = _with_sources_of_risk(outcome, plan, site, falls, summary)
    if risk_only:
        return outcome
    outcome = _with_maps(outcome, plan, site, falls)
    return with_deposits(outcome, survey, plan, falls.campaign.landscape) if survey else outcome


@dataclass(frozen=True)
class _Falls:
    """The tallies of a campaign that has run."""

    campaign: Campaign
    totals: Totals
    per_unit: float  # the annual frequency of one unit of a tally; with no frequency, its probability
    seconds: float
    cliffs: Cliffs
    nearness: Sequence[Raster | None]  # of each round

    def sums(self, ledger: str) -> Sums:
        return self.totals.ledgers[ledger].between()

    def impacts(self, binning: Binning, ledger: str) -> Impacts:
        return binning.impacts(self.sums(ledger), self.per_unit)


def _let_fall(plan: RockfallPlan, site: Site, barriers: NamedBarriers, runner: Runner, maps: bool) -> _Falls:
    campaign, started = campaign_of(plan, site, barriers), time.perf_counter()
    witness = Witness(plan.cliffs.number)
    totals, rounds, nearness = _sample(plan, site, campaign, witness, runner, maps)
    per_unit = (plan.population.events_per_year or 1.0) / (ALL_EVENTS * rounds)
    return _Falls(campaign, totals, per_unit, time.perf_counter() - started, plan.cliffs, nearness)


def campaign_of(plan: RockfallPlan, site: Site, barriers: NamedBarriers) -> Campaign:
    roads = site.roads
    open_roads = (
        Watched(np.where(roads.exposed, roads.lines, np.array(None)), roads.settings.vehicle_height_m)
        if roads
        else None
    )
    return plan.campaign(site, plan.population, barriers, open_roads, site.buildings)


def _sample(
    plan: RockfallPlan, site: Site, campaign: Campaign, witness: Witness, runner: Runner, maps: bool
) -> Sampled:
    settings, harm = plan.settings, _harm(plan, site)
    if settings.precision and site.buildings and harm and len(plan.population.sources):
        outlines = site.buildings.obstacles
        sampler = PrecisionSampler(campaign, outlines, harm, runner, witness)
        return sampler.sample(settings.precision, settings.max_trajectories, maps)
    totals = Totals()
    allocation = Allocation.even(plan.population, settings.blocks_per_cell or 0)
    summing = witness.beside(partial(sum_log, harm=harm), 0)
    campaign.run(allocation, summing, totals, runner, "Rockfall", maps=maps)
    return Sampled(totals, 1)


def _harm(plan: RockfallPlan, site: Site) -> Harm | None:
    """The floor area that a hit destroys, as a share of the largest building's."""
    if site.buildings is None:
        return None
    stake = np.where(site.on_dem(site.footprints), site.floor_area, 0.0) / _largest_floor_area(site)
    # Not the whole plan, which a cluster would be sent.
    curves, parts = plan.vulnerability, site.parts

    def harm(struck: np.ndarray, energy_kj: np.ndarray) -> np.ndarray:
        hit, part = parts.spread(struck)
        return np.bincount(hit, curves(part, energy_kj[hit]) * stake[part], len(struck))

    return harm


def _largest_floor_area(site: Site) -> float:
    return float(site.parts.total(site.floor_area).max())


def _on_buildings(plan: RockfallPlan, site: Site, falls: _Falls) -> BuildingHits:
    assessed = site.on_dem(site.footprints)
    if site.buildings and (off := ~assessed & ~shapely.is_missing(site.footprints)).any():
        warn(
            "buildings-off-dem",
            Rank.CHECK,
            f"{off.sum():,} of {len(off):,} buildings are not on the DEM, "
            "and were not assessed for rockfall.",
            layer=site.buildings.source,
            feature=site.buildings.layer.index[off][0],
        )
    impacts = site.parts.on_every_part(falls.impacts(ON_BUILDINGS, "buildings")).on(assessed)
    damage = plan.vulnerability(impacts.element, impacts.intensity)
    return BuildingHits(
        impacts=impacts,
        assessed=assessed,
        curves=plan.vulnerability,
        released=plan.population.events_per_year or 1.0,
        fields=breakdown.energy_fields(impacts, damage, len(assessed)),
    )


def _road_impacts(site: Site, falls: _Falls) -> Impacts:
    has_curve = site.roads is not None and isinstance(site.roads.settings.rockfall_lethality, tuple)
    return (
        falls.impacts(ON_ROADS_BY_ENERGY, "roads_by_energy")
        if has_curve
        else falls.impacts(ON_ROADS, "roads")
    )


def _on_roads(site: Site, falls: _Falls, impacts: Impacts) -> RoadHits:
    if site.roads is None:
        return RoadHits.unassessed(0)
    return RoadHits(
        impacts=impacts,
        assessed=site.on_dem(site.roads.lines),
        lethality=road_lethality(site.roads.settings.rockfall_lethality, impacts.intensity),
        width_m=falls.campaign.population.diameters_m[impacts.size],
    )


def _causes(site: Site, falls: _Falls, hits: BuildingHits) -> Causes:
    seen = Witness(falls.cliffs.number).testimony(falls.sums, falls.per_unit)
    return Causes(
        noun="cliff",
        buildings=replace(hits, impacts=site.parts.on_every_part(seen.buildings)),
        roads=_on_roads(site, falls, seen.roads),
        road_intensities=seen.road_energies,
        on_buildings=site.parts.examples_on_every_part(seen.examples(BUILDING)),
        on_roads=seen.examples(ROAD),
        most_shown=MOST_SHOWN,
        origins=falls.cliffs.origins,
        courses=lambda rows: replayed(falls.campaign, falls.nearness, seen.hits[rows]),
        inputs=(consumed_by(falls.campaign, falls.nearness, seen.hits), falls.cliffs.number),
    )


def _summary(
    plan: RockfallPlan, site: Site, falls: _Falls, hits: BuildingHits, barriers: NamedBarriers
) -> RockfallSummary:
    return RockfallSummary(
        caveat=plan.caveat,
        propagation_seconds=falls.seconds,
        release=release_summary(plan.population.sources),
        trajectories=falls.totals.trajectories,
        events_per_year=plan.population.events_per_year,
        buildings_by_reach=breakdown.buildings_by_reach(hits) if site.buildings else None,
        classes=breakdown.volume_classes(plan, hits, site.floor_area),
        worst_error=_checked_error(plan, site, hits),
        barriers=_barrier_loads(plan, site, falls, barriers) if len(barriers) else [],
    )


def _barrier_loads(
    plan: RockfallPlan, site: Site, falls: _Falls, barriers: NamedBarriers
) -> list[BarrierLoad]:
    energies, heights = (
        falls.impacts(ON_BARRIERS, "barrier_energy"),
        falls.impacts(ON_BARRIERS, "barrier_height"),
    )
    loads = barrier_loads(energies, heights, len(barriers))
    is_counted = on_grid(barriers.lines, site.dem.grid) & plan.has_frequency
    loads["blocks_per_year"] = loads.pop("frequency").where(is_counted)
    loads = loads.assign(name=barriers.names, height_m=barriers.height_m, capacity_kj=barriers.capacity_kj)
    return [BarrierLoad(**row) for row in loads.to_dict("records")]


def _exhibits(plan: RockfallPlan, site: Site, summary: RockfallSummary, barriers: NamedBarriers) -> Exhibits:
    grid, layers = site.dem.grid, {}
    if len(barriers):
        layers["barriers"] = gpd.GeoDataFrame(
            pd.DataFrame(summary.barriers), geometry=barriers.lines, crs=grid.crs
        )
    return Exhibits(
        layers=layers,
        rasters={"release": plan.population.sources.raster(grid)},
        tables={"risk_by_volume": pd.DataFrame(summary.classes)},
        figures=_figures(plan),
    )


def _figures(plan: RockfallPlan) -> dict[str, Drawing]:
    sources, survey = plan.population.sources, plan.settings.inventory
    figures: dict[str, Drawing] = {"release_fit": partial(release_figure, sources)}
    if len(sources) and plan.population.events_per_year and not plan.settings.events_per_year:
        surveyed = (plan.inventory, survey.years, survey.surface_hm2) if survey else ()
        figures["volume_frequency"] = partial(volume_figure, plan.law, sources.surface_hm2, *surveyed)
    return figures


def _with_sources_of_risk(
    outcome: Outcome, plan: RockfallPlan, site: Site, falls: _Falls, summary: RockfallSummary
) -> Outcome:
    """With the risk that each source causes, and the draws that rest on it."""
    sources, caused = plan.population.sources, falls.sums("sources")
    by_source = np.zeros(len(sources))
    by_source[caused.keys] = caused.values * falls.per_unit * _largest_floor_area(site)
    by_class = np.array([size.risk_m2_per_year for size in summary.classes])
    mapped = Exhibits(rasters={"source_risk": sources.raster(site.dem.grid, by_source, "m²/year")})
    draws = breakdown.risk_draws(plan, by_class, by_source)
    return replace(outcome, exhibits=outcome.exhibits | mapped, risk_draws=draws)


def _with_maps(outcome: Outcome, plan: RockfallPlan, site: Site, falls: _Falls) -> Outcome:
    cells = falls.totals.ledgers["cells"]
    cells.settle()
    lowest_kj = float(falls.campaign.laws.lowest_energy) / 1000
    maps = CellMaps(cells, site.dem, lowest_kj, falls.per_unit, falls.totals.common_weight)
    rasters = maps.rasters(sorted({95, *plan.settings.percentiles}))
    if (plan.settings.blocks_per_cell or 0) > 1:
        rasters["reach_probability"] = maps.reach_probability()
    exceedance = maps.exceedance() if plan.has_frequency else None
    if exceedance:
        rasters["frequency"] = exceedance.frequency(0.0)
    lines = tracks(falls.campaign, plan.settings.sample_trajectories)
    trajectories = gpd.GeoDataFrame(lines, geometry="geometry", crs=site.dem.grid.crs)
    mapped = Exhibits(layers={"trajectories": trajectories} if len(trajectories) else {}, rasters=rasters)
    return replace(outcome, exceedance=exceedance, exhibits=mapped | outcome.exhibits)


def _warn_of_fates(fates: Sums) -> None:
    share = dict(zip(fates.keys.tolist(), fates.values / max(fates.values.sum(), 1), strict=True))
    if (lost := share.get(OFF_DEM, 0)) > _NOTABLE_LOSS:
        text = f"{100 * lost:.1f} % of the blocks left the DEM still moving, and were not followed."
        warn("blocks-run-off", Rank.NOTE, text, setting="layers.dem", amount=lost)
    if (endless := share.get(ENDLESS, 0)) > _NOTABLE_LOSS:
        text = f"{100 * endless:.1f} % of the blocks never came to rest. Check [rockfall.physics]."
        warn("blocks-never-rest", Rank.CHECK, text, setting="rockfall.physics", amount=endless)


def _checked_error(plan: RockfallPlan, site: Site, hits: BuildingHits) -> float | None:
    if not (plan.has_frequency and hits.assessed.any()):
        return None
    error, setting = (
        worst_error(risk_by_batch(hits.impacts, hits.damage, site.floor_area)),
        "rockfall.blocks_per_cell",
    )
    if error is None and len(plan.population.sources):
        text = "No simulated block harmed a building. A reach that is rarer than the sample shows as 0."
        warn("no-building-harmed", Rank.CHECK, text, setting=setting)
    elif error and not plan.settings.precision and error > _NOISY_ERROR:
        text = (
            f"The Monte Carlo error reaches {100 * error:.0f} % {AMONG_THE_CARRIERS}. "
            "Raise blocks_per_cell, or set a precision."
        )
        warn("rockfall-noisy", Rank.CHECK, text, setting=setting, amount=error)
    return error
