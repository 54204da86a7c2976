"""Reads every input of a study, and says what a run would take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gisrisk.core.notices import Notice, by_rank, collect_notices
from gisrisk.core.records import inline, unwritten
from gisrisk.core.work.runner import Progress, Runner, available_cores
from gisrisk.hazard import Hazard
from gisrisk.study.prepare import Prepared, prepare
from gisrisk.study.schema import Study


@dataclass(frozen=True, kw_only=True)
class Checked:
    cells: tuple[int, int]  # rows and columns
    cell_size_m: float
    buildings: int | None
    entries: tuple[Mapping[str, object], ...] = inline()  # what each hazard found
    lines: Sequence[str] = unwritten()  # the same, in words
    estimated_seconds: float | None  # of the simulations, on this machine
    warnings: Sequence[str]
    notices: Sequence[Notice]


def check(study: Study, progress: Progress | None = None) -> Checked:
    with collect_notices() as said:
        prepared = prepare(study, Runner(progress=progress))
    site, notices = prepared.simulator.today, by_rank(said)
    forecasts = {hazard: model.forecast() for hazard, model in prepared.simulator.models.items()}
    times = [
        _simulations(prepared, hazard)
        * (forecast.cpu_seconds + _design_events(prepared, hazard) * forecast.cpu_seconds_of_a_design_event)
        for hazard, forecast in forecasts.items()
        if forecast.cpu_seconds is not None
    ]
    return Checked(
        cells=site.dem.grid.shape,
        cell_size_m=site.dem.grid.cell_size,
        buildings=len(site.buildings) if site.buildings else None,
        entries=tuple(forecast.entries for forecast in forecasts.values()),
        lines=[forecast.line for forecast in forecasts.values() if forecast.line],
        estimated_seconds=sum(times) / available_cores() if len(times) == len(forecasts) else None,
        warnings=[notice.message for notice in notices],
        notices=notices,
    )


def _design_events(prepared: Prepared, hazard: Hazard) -> int:
    request = prepared.assessor.zoner.request(hazard)
    return len(request.years) if request else 0


def _simulations(prepared: Prepared, hazard: Hazard) -> int:
    """Today's, one for each other land cover, and those that the measures add."""
    variants = [case.variant for case in prepared.scenarios] + [case.variant for case in prepared.options]
    variants += [prepared.treeless] if prepared.treeless else []
    covers = sum(variant.site.cover is not prepared.simulator.today.cover for variant in variants)
    return (
        1
        + covers
        + sum(variant.measures[hazard].simulations for variant in variants if hazard in variant.measures)
    )
