"""Sampled slabs over a valley: today's, and the same slabs under other conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from gisrisk.avalanche.flow.friction import SwissTable
from gisrisk.avalanche.flow.slab import Slab
from gisrisk.avalanche.valley import sampling
from gisrisk.avalanche.valley.areas import Prospect
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.footprints import Footprints
from gisrisk.avalanche.valley.growth import grow_slab
from gisrisk.avalanche.valley.law import SlabLaw
from gisrisk.avalanche.valley.leads import promise_of
from gisrisk.avalanche.valley.runs import Release, Releaser, Runs
from gisrisk.avalanche.valley.sampling import Draws, Leads, Origins
from gisrisk.avalanche.valley.targets import Targets
from gisrisk.core.work.runner import Runner

SLABS_PER_KM2, FEWEST_SLABS = 1000, 2048  # by default, on release terrain
_FEWEST_ON_OPENED_TERRAIN = 128
_BROAD_SHARE = 0.5
_STAGE = "Avalanches"
_TODAY, _OPENED = 0, 1  # streams of random numbers


@dataclass(frozen=True)
class Sample:
    """Simulated slabs. An event keeps its number and its batch under all conditions."""

    draws: Draws
    weight: np.ndarray  # the slabs a year that each stands for, if it breaks
    runs: Runs

    @property
    def footprints(self) -> Footprints:
        return self.runs.footprints

    @property
    def frequency(self) -> np.ndarray:
        return np.where(self.footprints.released, self.weight, 0.0)

    def only(self, chosen: np.ndarray) -> "Sample":
        """As if the events that are false in `chosen` did not break."""
        return replace(self, runs=replace(self.runs, footprints=self.footprints.without(~chosen)))

    def followed_by(self, later: "Sample") -> "Sample":
        draws = Draws.joined([self.draws, later.draws])
        return Sample(draws, np.r_[self.weight, later.weight], self.runs.followed_by(later.runs))


@dataclass(frozen=True)
class Campaign:
    """`slabs` counts those of today's terrain; by default they grow with its area."""

    prospect: Prospect
    law: SlabLaw
    today: Conditions
    buildings: Targets
    roads: Targets
    seed: int = 0
    slabs: int | None = None
    method: Literal["importance", "plain"] = "importance"
    _today: list[Sample] = field(default_factory=list)

    def sample(self, conditions: Conditions, runner: Runner) -> Sample:
        """Today's slabs, as far as they still break, and then more for the terrain that was opened."""
        before, after = (self.prospect.releasing(each.held) for each in (self.today, conditions))
        if not self._today:
            self._today.append(self._fresh(self.today, before, _TODAY, runner))
        known = self._today[0]
        if conditions is self.today:
            return known
        kept = self.rerun(known, conditions, runner)
        if not (opened := after & ~before).any():
            return kept
        return kept.followed_by(self._fresh(conditions, opened, _OPENED, runner.scoped("Opened terrain")))

    def scaled(self, factor: float) -> "Campaign":
        """With another rate, which changes only the weights of the slabs that were simulated."""
        law = replace(self.law, per_km2_year=factor * self.law.per_km2_year)
        return replace(
            self, law=law, _today=[replace(each, weight=factor * each.weight) for each in self._today]
        )

    def rerun(self, sample: Sample, conditions: Conditions, runner: Runner) -> Sample:
        """The very same events under other conditions."""
        release = self._releaser(sample.draws, conditions)
        return replace(sample, runs=sample.runs.under(conditions, release, runner, _STAGE))

    def count_for(self, origins: np.ndarray) -> int:
        """How many slabs are drawn from these cells."""
        cells = int(origins.sum())
        todays_cells = int(self.prospect.releasing(self.today.held).sum())
        if cells == 0:
            return 0
        by_area = round(SLABS_PER_KM2 * cells * self.prospect.slopes.cell_m2 / 1e6)
        as_dense_as_today = round((self.slabs or FEWEST_SLABS) * min(cells / max(todays_cells, 1), 1))
        fewest = min(_FEWEST_ON_OPENED_TERRAIN, self.slabs or FEWEST_SLABS)
        return max(as_dense_as_today, fewest, 0 if self.slabs else by_area)

    def _fresh(self, conditions: Conditions, cells: np.ndarray, stream: int, runner: Runner) -> Sample:
        origins, count, seed = (
            Origins.of(cells, self.prospect.slopes.grid),
            self.count_for(cells),
            [self.seed, stream],
        )
        if self.method == "plain" or count == 0:
            draws = sampling.plain_draws(self.law, origins, count, seed)
            weight = np.full(count, self.law.per_km2_year * origins.km2 / max(count, 1))
            sample = Sample(draws, weight, self._simulated(draws, conditions, runner, _STAGE))
        else:
            sample = self._in_two_rounds(conditions, origins, count, seed, runner)
        return replace(
            sample, weight=sample.weight * self.prospect.factor("rate_factor", sample.draws.origin)
        )

    def _in_two_rounds(
        self, conditions: Conditions, origins: Origins, count: int, seed: Sequence[int], runner: Runner
    ) -> Sample:
        broad_count = round(_BROAD_SHARE * count)
        broad = sampling.broad_draws(origins, broad_count, [*seed, 0])
        first = self._simulated(broad, conditions, runner, f"{_STAGE}, everywhere")
        weight = sampling.frequencies(self.law, origins, broad, broad_count)
        leads = Leads.among(broad, promise_of(first.footprints, weight, self.buildings, self.roads))
        focused = leads.draws(origins, count - broad_count, [*seed, 1])
        second = self._simulated(focused, conditions, runner, f"{_STAGE}, where they do harm")
        draws = Draws.joined([broad, focused])
        weight = sampling.frequencies(self.law, origins, draws, broad_count, leads)
        return Sample(draws, weight, first.followed_by(second))

    def _simulated(self, draws: Draws, conditions: Conditions, runner: Runner, stage: str) -> Runs:
        return Runs.simulated(conditions, self._releaser(draws, conditions), len(draws.origin), runner, stage)

    def _releaser(self, draws: Draws, conditions: Conditions) -> Releaser:
        prospect, snow = self.prospect, self.law.snow
        slopes, releasing = prospect.slopes, prospect.releasing(conditions.held)
        traits = self.law.traits(draws.scores)
        period = self.law.period_years(traits.snowfall_m)

        def release(event: int) -> Release | None:
            cells, share = grow_slab(slopes, releasing, int(draws.origin[event]), traits.area_m2[event])
            if len(cells) == 0:
                return None
            altitude, slope = slopes.mean_altitude_and_slope(cells)
            thickness = snow.thickness_m(traits.snowfall_m[event], traits.drift_share[event], altitude, slope)
            rows, cols = np.divmod(cells, slopes.grid.cols)
            slab = Slab(rows, cols, share, thickness * prospect.factor("depth_factor", cells))
            return Release(slab, SwissTable(float(period[event]), float(traits.mu_factor[event])))

        return release
