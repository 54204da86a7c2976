"""A dam drawn across a study's paths, and its best height against the real buildings below it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from gisrisk.avalanche.paths.corridor import Members
from gisrisk.avalanche.paths.path import AvalanchePath
from gisrisk.avalanche.thalweg.campaign import Job
from gisrisk.avalanche.thalweg.dam_law import (
    LEAST_FROUDE,
    DamOnPath,
    annual_loss,
    cell_at,
    check_dam_height,
    froude_numbers,
)
from gisrisk.avalanche.thalweg.solver import Flows
from gisrisk.avalanche.thalweg.study.plan import AvalanchePlan, pressure_of
from gisrisk.avalanche.thalweg.tally import Batch
from gisrisk.core.bounds import require
from gisrisk.core.notices import Rank, warn
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError, listing
from gisrisk.site.site import Site

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HEIGHTS_M = np.arange(251) / 10
_JOINED_DRAWS = 1000
_LEAST_SPAN = 0.8  # of the corridor's width


@dataclass(frozen=True)
class DamDesign:
    height_m: float
    benefit: float  # present value of the losses avoided, less the cost
    table: pd.DataFrame  # against height; its risk and loss are those of the buildings below the dam
    figure: Callable[[], "Figure"]


def place_dam(
    plan: AvalanchePlan,
    site: Site,
    lines: Sequence[shapely.Geometry] | np.ndarray,
    source_name: str,
    height_m: float,
) -> DamOnPath:
    """`lines` are in the DEM's CRS. A line that winds across a path counts once, where it is first met."""
    drawn = shapely.line_merge(shapely.union_all([line for line in lines if line is not None]))
    crossings, narrow = [], []
    for number, (path, corridor) in enumerate(zip(plan.map.paths, plan.map.corridors, strict=True)):
        axis = shapely.LineString(path.points(path.profile.distance))
        for line in shapely.get_parts(drawn):
            if line.intersects(axis):
                distance = float(path.locate(line.intersection(axis)).min())
                crossings.append((number, distance))
                narrow += [path.name] if _span(path, corridor, line, distance) < _LEAST_SPAN else []
    if not crossings:
        raise InputError(
            f"{source_name}: the dam crosses no avalanche path. Draw it across the line of one: "
            f"{listing(path.name for path in plan.map.paths) or 'the study has none'}."
        )
    dam = DamOnPath(height_m, tuple(crossings))
    if not any(len(_below(plan, dam, number).element) for number, _ in crossings):
        raise InputError(
            f"{source_name}: the dam lies below all the buildings of its path. Move it up the path."
        )
    if narrow:
        warn(
            "dam-too-narrow",
            Rank.DECISIVE,
            f"{source_name}: the dam is narrower than the corridor of {listing(narrow)}, but was taken to "
            "brake the whole flow. Lengthen it, or draw the path's outline: real snow would pass its ends.",
            layer=source_name,
        )
    return dam


def best_dam_height(
    plan: AvalanchePlan,
    site: Site,
    runner: Runner,
    dam: DamOnPath,
    cost_per_m: float,
    annuity: float,
    wall_type: str | None = None,
) -> DamDesign:
    """The height, to 0.1 m, with the least sum of its cost and `annuity` times the annual loss."""
    require("The dam's cost for each metre of height", cost_per_m, above=True)
    require("The annuity factor", annuity, above=True)
    if plan.settings.design:
        raise InputError(
            "A design avalanche has no frequency, so give the dam's height_m, or remove `design`."
        )
    if site.buildings is None or site.buildings.value is None:
        raise InputError(
            "A dam's best height needs the buildings' values. Give value_field or value_per_m2 under "
            "[buildings]."
        )
    stakes = np.stack([site.buildings.floor_area, np.nan_to_num(site.buildings.value)], axis=1)
    losses = np.zeros((len(HEIGHTS_M), 2))
    for job in _crossed(plan, site, dam):
        members = _below(plan, dam, job.number)
        loss = partial(_loss, plan, wall_type, members.element, stakes)
        for count, batch in _joined(plan.campaign.batches(job, runner)):
            losses += annual_loss(
                job.bed, batch, dam.on(job.number), HEIGHTS_M, members.cell, loss, dam.alpha
            )
            runner.report("Dam heights", count, len(job.models))
    cost = cost_per_m * HEIGHTS_M
    benefit = annuity * (losses[0, 1] - losses[:, 1]) - cost
    best = int(np.argmax(benefit))
    check_dam_law(plan, site, runner, replace(dam, height_m=float(HEIGHTS_M[best])))
    if best == len(HEIGHTS_M) - 1:
        warn(
            "dam-height-at-limit",
            Rank.CHECK,
            f"The dam would pay best above {HEIGHTS_M[-1]:g} m, the greatest height that was tried.",
        )
    columns = {
        "risk_m2_per_year": losses[:, 0],
        "loss_per_year": losses[:, 1],
        "cost": cost,
        "benefit": benefit,
    }
    table = pd.DataFrame({"height_m": HEIGHTS_M, **columns})
    return DamDesign(float(HEIGHTS_M[best]), float(benefit[best]), table, partial(_figure, table, annuity))


def check_dam_law(plan: AvalanchePlan, site: Site, runner: Runner, dam: DamOnPath) -> None:
    """Warn if the flows that threaten the buildings are too slow at the dam for its law, or too fast."""
    for job in _crossed(plan, site, dam):
        site_m, cells = dam.on(job.number)[0], _below(plan, dam, job.number).cell
        name, at_dam = plan.map.paths[job.number].name, cell_at(job.bed, site_m)
        arrivals = [
            (
                frequency * flows.reach(cells).any(axis=1) * (flows.first <= at_dam),
                froude_numbers(job.bed, flows, site_m),
                flows.speed[:, at_dam],
            )
            for flows, frequency in plan.campaign.batches(job, runner)
        ]
        threat, froude, speed = map(np.concatenate, zip(*arrivals, strict=True))
        if not threat.any():
            continue
        check_dam_height(name, dam.height_m, float(np.sqrt(np.average(speed**2, weights=threat))))
        if (slow := np.average(froude < LEAST_FROUDE, weights=threat)) > 1 / 2:
            warn(
                "dam-flow-slow",
                Rank.CHECK,
                f"On '{name}', {slow:.0%} of the avalanches that reach a building pass the dam with a Froude "
                f"number below {LEAST_FROUDE:g}. The dam's law holds for fast flows: check the volume that "
                "it can store as well.",
                feature=name,
                amount=slow,
            )


def _joined(batches: Iterable[Batch]) -> Iterator[tuple[int, Batch]]:
    """Small batches as larger ones, since each is gone through for every height. With the count so far."""
    for _, group in groupby(enumerate(batches, 1), lambda pair: pair[0] * len(pair[1][1]) // _JOINED_DRAWS):
        counts, joined = zip(*group, strict=True)
        flows, frequencies = zip(*joined, strict=True)
        columns = map(np.concatenate, zip(*flows, strict=True))
        yield counts[-1], (Flows(*columns), np.concatenate(frequencies))


def _crossed(plan: AvalanchePlan, site: Site, dam: DamOnPath) -> list[Job]:
    return [job for job in plan.jobs(plan.covers(site.cover)) if dam.on(job.number)]


def _below(plan: AvalanchePlan, dam: DamOnPath, number: int) -> Members:
    bed, members = plan.map.paths[number].bed, plan.buildings
    first = np.searchsorted(bed.distance, dam.on(number)[0], "right")
    return members.select((members.path == number) & (members.cell >= first) & (members.cell < len(bed)))


def _loss(
    plan: AvalanchePlan,
    wall_type: str | None,
    buildings: np.ndarray,
    stakes: np.ndarray,
    member: np.ndarray,
    speed: np.ndarray,
) -> np.ndarray:
    element = buildings[member]
    return (
        plan.walls.damage(element, pressure_of(speed.astype(float), plan.settings), at_least=wall_type)[
            :, None
        ]
        * stakes[element]
    )


def _span(path: AvalanchePath, corridor: shapely.Geometry, line: shapely.Geometry, distance: float) -> float:
    """The share of the corridor's width that the dam blocks."""
    centre, (east, north) = path.points(np.array(distance)), path.headings(np.array(distance))
    across = np.array([-north, east])
    section = shapely.LineString([centre - 3000 * across, centre + 3000 * across]).intersection(corridor)
    if section.length == 0:
        return 1.0
    nearest = min(shapely.get_parts(section), key=shapely.Point(centre).distance)
    banks, ends = ((shapely.get_coordinates(each) - centre) @ across for each in (nearest, line))
    return float(np.ptp(np.clip(ends, banks.min(), banks.max())) / max(np.ptp(banks), 1e-9))


def _figure(table: pd.DataFrame, annuity: float) -> "Figure":
    from gisrisk.avalanche.figures.paths import dam_height_figure

    return dam_height_figure(table, annuity)
