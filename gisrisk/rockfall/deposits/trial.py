"""Simulates blocks like the mapped ones, from the sources above them, and notes where they stop."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisrisk.rockfall.campaign.ground import Landscape, to_map
from gisrisk.rockfall.campaign.run import Campaign
from gisrisk.rockfall.campaign.sampling import Allocation, Population
from gisrisk.rockfall.deposits.reach import Cliffs, Reach, ground_height
from gisrisk.rockfall.deposits.sizes import Sizes, sort_by_size
from gisrisk.rockfall.deposits.survey import Survey
from gisrisk.rockfall.kernel.state import END, HELD, STOPPED
from gisrisk.rockfall.plan import RockfallPlan
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.site.cover.model import Cover

_FLATTEST_REACH = np.tan(np.radians(15))
_NEIGHBOURS_M = 50.0
_STRAY_EFFORT = 0.1  # of the blocks, for the sources that were not seen to reach the surveyed area
_SCOUTS = (4000, 100_000)
_MOST_BLOCKS = 200_000  # of one run, unless more than that are wanted inside the area


class Stops(NamedTuple):
    """Where simulated blocks ended. One that left the DEM is placed at its edge, and was never mapped."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    size: np.ndarray
    source: np.ndarray  # its place in the study's list
    weight: np.ndarray  # in proportion to its frequency among the blocks of its size
    mapped: np.ndarray  # whether the survey would have found it

    def only(self, chosen: np.ndarray) -> "Stops":
        return Stops(*(values[chosen] for values in self))


@dataclass(frozen=True)
class Trial:
    """Every run uses the same random numbers, so two runs differ by their ground alone."""

    survey: Survey
    plan: RockfallPlan
    landscape: Landscape
    cliffs: Cliffs
    sizes: Sizes
    observed: Reach  # of the mapped blocks
    feeds: (
        np.ndarray
    )  # for each source: whether it stands above the mapped blocks, or sends blocks to the area
    effort: np.ndarray  # each source's share of the simulated blocks
    mapped_share: float = 1.0  # of the simulated blocks, roughly

    def stops(self, wanted: int, cover: Cover | None = None) -> Stops:
        """Enough blocks for about `wanted` to stop in the surveyed area."""
        parts = [self._ends(log, strata) for log, strata in self.logs(wanted, cover)]
        return Stops(*map(np.concatenate, zip(*parts, strict=True)))

    def logs(
        self, wanted: int, cover: Cover | None = None, every_step: bool = False
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        blocks = min(wanted / self.mapped_share, max(_MOST_BLOCKS * (not every_step), 10 * wanted))
        landscape = replace(self.landscape, cover=cover or self.landscape.cover)
        campaign = Campaign(landscape, self._population, self.plan.physics, self.plan.seed)
        by_source = blocks * self.effort[self.effort > 0, None]
        return campaign.trace(Allocation(by_source, self.sizes.effort[None]), every_step)

    def reach(self, stops: Stops) -> Reach:
        return self.cliffs.reach(stops.x, stops.y, stops.z)

    def would_map(self, ends: np.ndarray) -> np.ndarray:
        """Which of these last entries of a log the survey would have found."""
        rests = (ends["element"] == STOPPED) | (ends["element"] == HELD)
        return rests & self.survey.covers(*to_map(self.landscape.dem.grid, ends))

    def _ends(self, log: np.ndarray, strata: np.ndarray) -> Stops:
        ends, dem = log[log["kind"] == END], self.landscape.dem
        own, (x, y) = strata[ends["stratum"]], to_map(dem.grid, ends)
        cells = own["row"].astype(np.int64) * dem.grid.cols + own["col"]
        source = np.searchsorted(self.plan.population.sources.cells, cells)
        z = ground_height(dem, x, y)
        z = np.where(np.isnan(z), self.cliffs.z[source] - ends["drop"], z)
        return Stops(x, y, z, own["size"], source, own["weight"].astype(float), self.would_map(ends))

    @cached_property
    def _population(self) -> Population:
        """The chosen sources with the study's rates, and the sizes that were mapped."""
        study, chosen, quantiles = self.plan.population, self.effort > 0, self.sizes.volume_quantiles
        return Population(
            sources=Sources(study.sources.cells[chosen], study.sources.surface_m2[chosen]),
            edges_m3=np.append(quantiles[:, 0], quantiles.max()),
            volume_quantiles=quantiles,
            class_share=self.sizes.effort,
            source_share=study.source_share[chosen] / study.source_share[chosen].sum(),
            density_kg_m3=study.density_kg_m3[chosen],
            volume_factor=np.ones(chosen.sum()),
            events_per_year=None,
        )


def plan_trial(survey: Survey, plan: RockfallPlan, landscape: Landscape) -> Trial | None:
    """None if no source that releases blocks stands above any mapped one."""
    population, dem = plan.population, landscape.dem
    cliffs = Cliffs(population.sources.cells, dem)
    heights = ground_height(dem, survey.x, survey.y)
    observed = cliffs.reach(survey.x, survey.y, heights)
    above = _around(cliffs, observed.steepest[observed.steepest >= 0])
    if not population.source_share[above].any():
        return None
    sizes, effort = sort_by_size(survey, population), _shares(population.source_share * above)
    trial = Trial(survey, plan, landscape, cliffs, sizes, observed, above, effort)
    return trial if survey.area is None else _aimed_at_area(trial, _in_range(trial))


def _in_range(trial: Trial) -> np.ndarray:
    """The sources that stand high enough for a block to reach the surveyed area."""
    area, cliffs = trial.survey.area, trial.cliffs
    outline = shapely.get_coordinates(shapely.segmentize(area, _NEIGHBOURS_M))
    x, y = np.concatenate([outline, np.column_stack([trial.survey.x, trial.survey.y])]).T
    lowest = np.nanmin(trial.landscape.dem.at(x, y))
    west, south, east, north = shapely.bounds(area)
    distance = np.hypot(cliffs.x - np.clip(cliffs.x, west, east), cliffs.y - np.clip(cliffs.y, south, north))
    return trial.feeds | (cliffs.z - lowest >= _FLATTEST_REACH * distance)


def _aimed_at_area(trial: Trial, in_range: np.ndarray) -> Trial:
    """Scouts find the sources that feed the area. The others keep a few blocks, so no bias comes of it."""
    rates = trial.plan.population.source_share * in_range
    scouting = replace(trial, effort=_shares(rates))
    scouts = scouting.stops(int(np.clip(in_range.sum(), *_SCOUTS)))
    feeds = trial.feeds | _around(trial.cliffs, scouts.source[scouts.mapped])
    effort = (1 - _STRAY_EFFORT) * _shares(rates * feeds) + _STRAY_EFFORT * scouting.effort
    gain = effort[scouts.source] / scouting.effort[scouts.source]
    mapped_share = max(float(np.mean(gain * scouts.mapped)), 1e-3)
    return replace(trial, feeds=feeds, effort=effort, mapped_share=mapped_share)


def _around(cliffs: Cliffs, sources: np.ndarray) -> np.ndarray:
    """A flag for these sources and their neighbours."""
    places = np.column_stack([cliffs.x, cliffs.y])
    if not len(sources):
        return np.zeros(len(places), bool)
    return np.isfinite(
        KDTree(places[np.unique(sources)]).query(places, distance_upper_bound=_NEIGHBOURS_M)[0]
    )


def _shares(amounts: np.ndarray) -> np.ndarray:
    return amounts / amounts.sum()
