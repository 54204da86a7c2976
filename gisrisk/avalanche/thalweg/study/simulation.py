"""Runs a study's avalanches, for the baseline, a scenario or an option."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gisrisk.avalanche.calibration.outputs import calibration_outputs
from gisrisk.avalanche.thalweg.dam_law import DamOnPath
from gisrisk.avalanche.thalweg.forest import FOREST_BANDS
from gisrisk.avalanche.thalweg.overlay import Overlay, frequency_of
from gisrisk.avalanche.thalweg.study.dam import check_dam_law
from gisrisk.avalanche.thalweg.study.models import PathCover
from gisrisk.avalanche.thalweg.study.plan import (
    DRAWS_ON_A_PATH,
    FIELD_PERIODS,
    AvalanchePlan,
    draws_of,
    periods_of,
    prepare_avalanche,
    pressure_of,
)
from gisrisk.avalanche.thalweg.study.results import (
    DesignResult,
    SimulatedResult,
    report_limits,
    tables_and_figures,
)
from gisrisk.avalanche.thalweg.tally import SPEED_LEVELS, Hits
from gisrisk.core.impacts import BATCHES, ExceedanceMap, Impacts, standard_error
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import PARAMETER_DRAWS, HazardOutcome
from gisrisk.core.raster import Raster
from gisrisk.core.runner import Runner
from gisrisk.risk.buildings import annual_sum, risk_by_batch
from gisrisk.site.site import Site

__all__ = ["AvalanchePlan", "estimate_seconds", "prepare_avalanche", "run_avalanche"]

MOST_FIGURES = 12
_POSTERIOR_STATES, _FEWEST_PER_STATE = 100, 64
_SECONDS_PER_SQUARED_CELL = 1.3e-9  # a longer path has more cells, and takes more steps
_SECONDS_PER_DRAW, _SECONDS_PER_PATH = 5e-5, 0.1
_FIELDS = (
    "av_preach",
    "av_freq",
    *(f"av_p{period}" for period in FIELD_PERIODS),
    "av_fail",
    "av_risk",
    "av_risk_se",
)


def estimate_seconds(plan: AvalanchePlan) -> float:
    """Rough CPU-seconds for one run."""
    settings, seconds = plan.settings, 0.0
    for model in plan.models:
        draws = draws_of(model, settings) * (3 if _has_bands(plan) else 1)
        draws += _POSTERIOR_STATES * _draws_per_state(plan) if model.fit else 0
        each = _SECONDS_PER_DRAW + _SECONDS_PER_SQUARED_CELL * len(model.path.bed) ** 2
        seconds += _SECONDS_PER_PATH + (0 if settings.design else draws * each)
    return seconds


def run_avalanche(
    plan: AvalanchePlan,
    site: Site,
    runner: Runner,
    *,
    dam: DamOnPath | None = None,
    wall_type: str | None = None,
    risk_only: bool = False,
) -> HazardOutcome:
    """The plan's paths under the site's land cover. With `wall_type`, no building is weaker than that."""
    settings, covers = plan.settings, plan.covers(site.cover)
    if settings.release == "auto" and site.cover is not plan.baseline:
        warn(
            "release-fixed-in-scenario",
            Rank.CHECK,
            "Automatic release areas are found on today's land cover, so a scenario that clears forest "
            "opens no new ones, and its avalanche risk may be too low. Draw the wooded slopes as release "
            "areas too.",
            setting="avalanche.release",
        )
    if settings.design:
        return _design_outcome(plan, site, covers, dam)
    spent = plan.campaign.seconds
    sums = plan.campaign.tallies(plan.jobs(covers), runner, dam)
    results = [
        SimulatedResult(model, cover, settings, dam.on(number) if dam else [], summed)
        for number, (model, cover, (summed, _)) in enumerate(zip(plan.models, covers, sums, strict=True))
    ]
    report_limits(results)
    if dam and dam.height_m > 0:
        check_dam_law(plan, site, runner, dam)
    overlay = Overlay(plan.corridors, [result.runs_off for result in results])
    exceedance = overlay.stack([result.tally.exceedance for result in results], len(SPEED_LEVELS))
    risk = _Risk(plan, site, overlay, wall_type)
    impacts = risk.impacts([hits for _, hits in sums], range(len(sums)))
    destroyed = risk.destroyed(impacts)
    by_batch = risk_by_batch(impacts, risk.damage(impacts), risk.floor_area)
    by_path = np.bincount(impacts.source, destroyed, len(results))
    summary: dict[str, Any] = {
        "risk_m2_per_year": None if site.buildings is None else float(by_batch.sum()),
        "risk_se": None if site.buildings is None else float(standard_error(by_batch.sum(axis=0))),
        "buildings_reached": len(np.unique(impacts.element)),
        "caveat": _caveat(plan),
        "paths": [
            r.summary | {"risk_m2_per_year": float(part)} for r, part in zip(results, by_path, strict=True)
        ],
    }
    lengths = np.array([result.cover.bed.length for result in results])
    tables, figures = tables_and_figures(
        results, np.lexsort((lengths, by_path))[::-1][:MOST_FIGURES].tolist()
    )
    fit_tables, fit_figures = calibration_outputs(plan.models, plan.baseline_covers)
    risk_draws = None
    if site.buildings is not None and not risk_only:
        tables["risk_by_wall"] = plan.walls.risk_by_type(impacts, risk.floor_area)
        risk_draws = _risk_draws(plan, covers, runner, dam, risk, by_path)
        if _has_bands(plan):
            summary["forest_band_m2_per_year"] = _forest_bands(
                plan, covers, runner, dam, risk, tables["risk_by_wall"]
            )
    summary["propagation_seconds"] = plan.campaign.seconds - spent
    maps = _exceedance_map(plan, overlay, exceedance, results)
    road_impacts, roads_assessed = _on_roads(plan, site, overlay, results)
    return HazardOutcome(
        impacts,
        risk.assessed,
        road_impacts,
        roads_assessed,
        maps,
        _fields(risk, impacts, by_batch, exceedance, results),
        by_batch,
        summary,
        risk_draws,
        {"frequency": maps.frequency(0.0), **_pressure_maps(plan, overlay, exceedance)},
        tables | fit_tables,
        _layers(plan, site, summary["paths"]),
        figures | fit_figures,
    )


class _Risk:
    """From what arrives along the paths to what happens to the buildings."""

    def __init__(self, plan: AvalanchePlan, site: Site, overlay: Overlay, wall_type: str | None) -> None:
        self.plan, self.overlay, self.wall_type = plan, overlay, wall_type
        self.floor_area = np.empty(0) if site.buildings is None else site.buildings.floor_area
        self.assessed = overlay.assessed(plan.buildings, len(self.floor_area))
        self.members = plan.buildings.select(self.assessed[plan.buildings.element])

    def impacts(self, hits: Sequence[Hits], paths: Sequence[int]) -> Impacts:
        parts = []
        for number, found in zip(paths, hits, strict=True):
            members = self.members.select(self.members.path == number)
            first, last = (np.searchsorted(found.cell, members.cell, side) for side in ("left", "right"))
            counts = last - first
            rows = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
            pressure = pressure_of(found.speed[rows].astype(float), self.plan.settings)
            element, source = np.repeat(members.element, counts), np.full(len(rows), number, np.int32)
            size = np.zeros(len(rows), np.int8)
            parts.append(Impacts(element, found.frequency[rows], pressure, source, size, found.batch[rows]))
        return Impacts.concatenate(parts)

    def damage(self, impacts: Impacts, state: str = "collapse") -> np.ndarray:
        return self.plan.walls.damage(impacts.element, impacts.intensity, state, self.wall_type)

    def destroyed(self, impacts: Impacts) -> np.ndarray:
        """The m² a year that each row adds (Eq. 19 of Zgheib et al. 2022, times the floor area)."""
        return impacts.frequency * self.damage(impacts) * self.floor_area[impacts.element]


def _fields(
    risk: _Risk,
    impacts: Impacts,
    by_batch: np.ndarray,
    exceedance: np.ndarray,
    results: Sequence[SimulatedResult],
) -> pd.DataFrame:
    count, members, settings = len(risk.floor_area), risk.members, risk.plan.settings
    frequency = annual_sum(impacts, count)
    events = np.bincount(members.element, np.array([r.events_per_year for r in results])[members.path], count)
    speeds = [risk.overlay.speed_at(exceedance, 1 / period, members, count) for period in FIELD_PERIODS]
    failures = annual_sum(impacts, count, risk.damage(impacts, settings.limit_state))
    columns = [
        np.minimum(frequency / np.maximum(events, 1e-300), 1.0),
        frequency,
        *(pressure_of(speed, settings) for speed in speeds),
        -np.expm1(-failures),
        by_batch.sum(axis=1),
        standard_error(by_batch),
    ]
    return pd.DataFrame(dict(zip(_FIELDS, np.where(risk.assessed, columns, np.nan), strict=True)))


def _on_roads(
    plan: AvalanchePlan, site: Site, overlay: Overlay, results: Sequence[SimulatedResult]
) -> tuple[Impacts, np.ndarray]:
    """A row for each segment, path and batch, with the frequency averaged along the segment."""
    if site.roads is None:
        return Impacts.concatenate([]), np.empty(0, bool)
    assessed = overlay.assessed(plan.roads, len(site.roads))
    kept = (assessed & site.roads.exposed)[plan.roads.element]
    members = plan.roads.select(kept)
    rows = overlay.rows(members)
    frequency = overlay.stack([r.tally.reach for r in results], BATCHES)[rows] * plan.road_shares[kept, None]
    pressure = pressure_of(overlay.stack([r.tally.mean_speed for r in results])[rows], plan.settings)
    pairs, pair = np.unique(np.stack([members.element, members.path]), axis=1, return_inverse=True)
    summed, weighted = np.zeros((2, pairs.shape[1], BATCHES))
    np.add.at(summed, pair.ravel(), frequency)
    np.add.at(weighted, pair.ravel(), frequency * pressure[:, None])
    row, batch = np.nonzero(summed)
    total, size = summed[row, batch], np.zeros(len(row), np.int8)
    return Impacts(pairs[0, row], total, weighted[row, batch] / total, pairs[1, row], size, batch), assessed


def _exceedance_map(
    plan: AvalanchePlan, overlay: Overlay, exceedance: np.ndarray, results: Sequence[SimulatedResult]
) -> ExceedanceMap:
    def frequency(pressure_kpa: float) -> Raster:
        speed = float(np.sqrt(max(pressure_kpa, 0) / pressure_of(1.0, plan.settings)))
        return overlay.raster(partial(overlay.total, frequency_of(exceedance, speed)), "1/year")

    support = overlay.stack([result.tally.support for result in results])
    return ExceedanceMap(frequency, overlay.raster(partial(overlay.total, support), "count"), "kPa")


def _pressure_maps(plan: AvalanchePlan, overlay: Overlay, exceedance: np.ndarray) -> dict[str, Raster]:
    def pressure(period: int, *place: Any) -> np.ndarray:
        return pressure_of(overlay.speed_at(exceedance, 1 / period, *place), plan.settings)

    return {f"pressure_{t}": overlay.raster(partial(pressure, t), "kPa") for t in periods_of(plan.settings)}


def _draws_per_state(plan: AvalanchePlan) -> int:
    return max((plan.settings.simulations or DRAWS_ON_A_PATH) // _POSTERIOR_STATES, _FEWEST_PER_STATE)


def _risk_draws(
    plan: AvalanchePlan,
    covers: list[PathCover],
    runner: Runner,
    dam: DamOnPath | None,
    risk: _Risk,
    by_path: np.ndarray,
) -> np.ndarray | None:
    """A small campaign for each of some posterior states, times draws of λ. Other paths add a constant."""
    fits = {number: model.fit.calibration for number, model in enumerate(plan.models) if model.fit}
    if not fits:
        return None
    totals = np.full(PARAMETER_DRAWS, np.delete(by_path, list(fits)).sum())
    for job in plan.jobs(covers):
        if job.number not in fits or len(plan.campaign.cells[job.number]) == 0:
            continue
        fit, model = fits[job.number], plan.models[job.number]
        states = fit.draws[np.linspace(0, len(fit.draws) - 1, _POSTERIOR_STATES).astype(int)]
        models = [model.under(covers[job.number], plan.settings, state[None]) for state in states]
        nested = job._replace(
            models=models, counts=[_draws_per_state(plan)] * len(models), seed=[*job.seed, 1, 1]
        )
        impacts = risk.impacts(
            plan.campaign.hits("Avalanche uncertainty", [nested], runner, dam), [job.number]
        )
        by_state = np.bincount(impacts.batch, risk.destroyed(impacts), len(models)) * len(models)
        random, shape = np.random.default_rng([*job.seed, 2, 1]), fit.rate_posterior[0]
        totals += random.permutation(np.resize(by_state, len(totals))) * random.gamma(
            shape, 1 / shape, len(totals)
        )
    return totals


def _caveat(plan: AvalanchePlan) -> str | None:
    borrowed = sum(model.fit is None for model in plan.models)
    if borrowed and plan.settings.paths == "auto":
        return "The avalanche paths are automatic: this is a screening, which can be far too high."
    if borrowed:
        which = "The" if borrowed == len(plan.models) else "Some"
        return f"{which} avalanche paths are not calibrated, so their frequency is assumed."
    return None


def _has_bands(plan: AvalanchePlan) -> bool:
    return plan.settings.forest_bands and plan.settings.forest in ("I", "II", "III")


def _forest_bands(
    plan: AvalanchePlan,
    covers: list[PathCover],
    runner: Runner,
    dam: DamOnPath | None,
    risk: _Risk,
    by_wall: pd.DataFrame,
) -> list[float]:
    """The least and the greatest total risk. `by_wall` gains its own band as two columns."""
    totals, tables = [], []
    for gain, factor in FOREST_BANDS:
        jobs = plan.jobs(
            covers, plan.settings.model_copy(update={"forest_mu_gain": gain, "forest_xi_factor": factor})
        )
        impacts = risk.impacts(plan.campaign.hits("Forest sensitivity", jobs, runner, dam), range(len(jobs)))
        totals.append(float(risk.destroyed(impacts).sum()))
        tables.append(plan.walls.risk_by_type(impacts, risk.floor_area)["risk_m2_per_year"])
    by_wall["risk_low_m2_per_year"], by_wall["risk_high_m2_per_year"] = np.sort(tables, axis=0)
    return sorted(totals)


def _layers(plan: AvalanchePlan, site: Site, summaries: Sequence[dict[str, Any]]) -> dict[str, Any]:
    layers = plan.map.layers(site)
    fields = {"length_m": "length_m", "forest": "forest_fraction", "alpha_m": "alpha_point_m"}
    if plan.settings.design:
        fields |= {"runout_m": "runout_m", "v_max_ms": "peak_velocity_ms"}
    else:
        fields |= {"events_yr": "events_per_year", "av_risk": "risk_m2_per_year"}
    for field, key in fields.items():
        layers["paths"][field] = np.array([summary[key] for summary in summaries], float)
    for period in () if plan.settings.design else FIELD_PERIODS:
        runouts = [summary["runout_by_return_period_m"][str(period)] for summary in summaries]
        layers["paths"][f"runout_{period}"] = np.array(runouts, float)
    return layers


def _design_outcome(
    plan: AvalanchePlan, site: Site, covers: list[PathCover], dam: DamOnPath | None
) -> HazardOutcome:
    started = time.perf_counter()
    pairs = enumerate(zip(plan.models, covers, strict=True))
    results = [DesignResult.simulated(*pair, plan.settings, dam, number) for number, pair in pairs]
    seconds = time.perf_counter() - started
    report_limits(results)
    overlay = Overlay(plan.corridors, [result.runs_off for result in results])

    def greatest(column: str) -> partial[np.ndarray]:
        return partial(
            overlay.greatest, overlay.stack([result.table[column].to_numpy() for result in results])
        )

    count = len(site.buildings or ())
    assessed, reached = overlay.assessed(plan.buildings, count), greatest("reached")(plan.buildings, count)
    fields = pd.DataFrame(np.nan, range(count), list(_FIELDS))
    fields["av_preach"] = np.where(assessed, reached, np.nan)
    fields["av_pdesign"] = np.where(assessed, greatest("pressure_kpa")(plan.buildings, count), np.nan)
    summary: dict[str, Any] = {
        "risk_m2_per_year": None,
        "risk_se": None,
        "buildings_reached": int(reached[assessed].sum()),
        "paths": [result.summary for result in results],
        "propagation_seconds": seconds,
    }
    maps = (
        ("pressure", "kPa", "pressure_kpa"),
        ("velocity", "m/s", "velocity_ms"),
        ("depth", "m", "depth_m"),
    )
    rasters = {name: overlay.raster(greatest(column), unit) for name, unit, column in maps}
    tables, figures = tables_and_figures(results, range(len(results))[:MOST_FIGURES])
    nothing, no_road = Impacts.concatenate([]), np.zeros(len(site.roads or ()), bool)
    outcome = HazardOutcome(
        nothing, assessed, nothing, no_road, None, fields, None, summary, None, rasters, tables
    )
    return replace(outcome, layers=_layers(plan, site, summary["paths"]), figures=figures)
