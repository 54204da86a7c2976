"""Scenario runs: every piece of release terrain breaks whole, under the snowfall of one return period."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gisrisk.avalanche.flow.friction import SwissTable
from gisrisk.avalanche.flow.slab import Slab
from gisrisk.avalanche.snow import Snow
from gisrisk.avalanche.valley.areas import Prospect, cells_by_label
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.law import SlabLaw
from gisrisk.avalanche.valley.runs import Release, Releaser, Runs
from gisrisk.avalanche.valley.terrain import RARE_FROM_YEARS
from gisrisk.core.work.runner import Runner

USUAL_PERIODS = (30, 100, 300, 1000)


@dataclass(frozen=True)
class Scenarios:
    """Keeps today's runs, from which other conditions take the flows that they leave unchanged."""

    prospect: Prospect
    law: SlabLaw
    today: Conditions
    _today: dict[float, Runs] = field(default_factory=dict)

    def runs(self, period_years: float, conditions: Conditions, runner: Runner) -> Runs:
        """An event for each piece."""
        stage = f"Avalanches of {period_years:,g} years"
        if period_years not in self._today:
            release = self._releaser(period_years, self.today)
            self._today[period_years] = Runs.simulated(self.today, release, len(self._pieces), runner, stage)
        known = self._today[period_years]
        if conditions is self.today:
            return known
        return known.under(conditions, self._releaser(period_years, conditions), runner, stage)

    def thickness_m(self, period_years: float, cells: np.ndarray) -> np.ndarray:
        """In each of the cells of one slab."""
        return _thickness_m(self.prospect, self.law.snow, period_years, cells)

    @cached_property
    def _pieces(self) -> list[np.ndarray]:
        return list(cells_by_label(self.prospect.piece).values())

    def _releaser(self, period_years: float, conditions: Conditions) -> Releaser:
        prospect, pieces, snow, mu_factor = self.prospect, self._pieces, self.law.snow, self.law.mu_factor
        releasing = prospect.releasing(conditions.held, rare=period_years >= RARE_FROM_YEARS)

        def release(piece: int) -> Release | None:
            cells = pieces[piece][releasing.flat[pieces[piece]]]
            if not prospect.makes_a_slab(cells):
                return None
            rows, cols = np.divmod(cells, prospect.slopes.grid.cols)
            slab = Slab(rows, cols, np.ones(len(cells)), _thickness_m(prospect, snow, period_years, cells))
            return Release(slab, SwissTable(period_years, mu_factor))

        return release


def _thickness_m(prospect: Prospect, snow: Snow, period_years: float, cells: np.ndarray) -> np.ndarray:
    altitude, slope = prospect.slopes.mean_altitude_and_slope(cells)
    return snow.scenario_thickness_m(period_years, altitude, slope) * prospect.factor("depth_factor", cells)


@dataclass(frozen=True)
class Envelopes:
    """The scenarios' greatest speeds under one set of conditions, simulated when first asked for."""

    scenarios: Scenarios
    conditions: Conditions
    _speeds: dict[float, np.ndarray] = field(default_factory=dict)

    def speed(self, period_years: float, runner: Runner) -> np.ndarray:
        """A rarer scenario takes in the more usual ones, since a larger flow can miss their ground."""
        if period_years not in self._speeds:
            speed = self.scenarios.runs(period_years, self.conditions, runner).footprints.greatest_speed()
            if commoner := [period for period in USUAL_PERIODS if period < period_years]:
                speed = np.maximum(speed, self.speed(commoner[-1], runner))
            self._speeds[period_years] = speed
        return self._speeds[period_years]
