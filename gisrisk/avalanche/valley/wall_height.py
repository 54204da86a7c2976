"""The height at which a dam or deflector pays best."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gisrisk.avalanche.flow.walls import Wall
from gisrisk.avalanche.valley.campaign import Campaign, Sample
from gisrisk.core.work.runner import Runner

HEIGHTS_M = (0.0, 3.0, 6.0, 9.0, 12.0, 16.0, 20.0, 25.0)


class Loss(NamedTuple):
    m2_per_year: float
    money_per_year: float


class Trial(NamedTuple):
    height_m: float
    loss: Loss  # that the slabs which reach the wall cause, behind it and beside it
    cost: float
    benefit: float  # present value of the losses avoided, less the cost


def try_heights(
    campaign: Campaign,
    unwalled: Sample,
    lines: Sequence,
    loss_of: Callable[[Sample], Loss],
    cost_per_m: float,
    annuity: float,
    runner: Runner,
) -> list[Trial]:
    """From the lowest up, until a wall that stopped everything would pay less than the best so far."""
    conditions = unwalled.runs.conditions

    def walled(height_m: float) -> tuple[Wall, ...]:
        return (*conditions.ground.walls, *(Wall(line, height_m) for line in lines))

    at_wall = conditions.with_walls(walled(HEIGHTS_M[-1])).felt_differently_from(conditions)
    arriving = unwalled.only(unwalled.footprints.cells_within(at_wall) > 0)
    trials = [Trial(0.0, loss_of(arriving), 0.0, 0.0)]
    avoidable = annuity * trials[0].loss.money_per_year
    for height in HEIGHTS_M[1:]:
        cost = cost_per_m * height
        if len(trials) > 1 and avoidable - cost <= max(trial.benefit for trial in trials):
            break
        sample = campaign.rerun(
            arriving, conditions.with_walls(walled(height)), runner.scoped(f"{height:g} m")
        )
        loss = loss_of(sample)
        trials.append(Trial(height, loss, cost, avoidable - annuity * loss.money_per_year - cost))
    return trials
