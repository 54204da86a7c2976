"""Checks a rockfall scenario's outline with blocks that had no part in drawing it."""

from dataclasses import replace
from functools import partial

import numpy as np

from gisrisk.core.notices import collect_warnings
from gisrisk.core.work.runner import Runner
from gisrisk.rockfall.campaign.run import Totals
from gisrisk.rockfall.hazard import ROCKFALL
from gisrisk.rockfall.scenarios.events import allocation_of
from gisrisk.rockfall.scenarios.outline import sum_stops
from gisrisk.study.load import load_site


def model_of(study):
    with collect_warnings():
        return ROCKFALL.prepare(study.rockfall, load_site(study), study.seed, Runner())


def shares_beyond(model, years, intensity, blocks_per_cell, runner=None):
    """Of another seed's blocks, the share that stops beyond the outline: in all, and for each stretch.

    With the count of each stretch's blocks.
    """
    scenarios = replace(model, plan=replace(model.plan, seed=model.plan.seed + 1)).scenarios(
        model.today, None
    )
    campaign, totals, grid = scenarios.campaign(scenarios.blocks.volumes_m3(years)), Totals(), intensity.grid
    blocks = np.full(len(scenarios.stretch), blocks_per_cell)
    summing = partial(sum_stops, stretch=scenarios.stretch, grid=grid)
    campaign.run(allocation_of(blocks), summing, totals, runner or Runner(1), "", maps=False)
    stops = totals.ledgers["stops"].between()
    stretch, cell = np.divmod(stops.keys, grid.window.size)
    beyond = stops.values * (intensity.at_cells(*np.divmod(cell, grid.cols)) == 0)
    by_stretch = np.bincount(stretch, beyond) / np.bincount(stretch, stops.values)
    return beyond.sum() / stops.values.sum(), by_stretch, np.bincount(scenarios.stretch, blocks)
