"""From what arrives along the paths to the hits on buildings and roads, and to maps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gisrisk.avalanche.paths.corridor import Members
from gisrisk.avalanche.settings import FIELD_PERIODS, AvalancheSettings
from gisrisk.avalanche.thalweg.overlay import Overlay, frequency_of
from gisrisk.avalanche.thalweg.study.plan import AvalanchePlan, periods_of, pressure_of
from gisrisk.avalanche.thalweg.study.results import SimulatedResult
from gisrisk.avalanche.thalweg.tally import SPEED_LEVELS, Hits
from gisrisk.core.impacts import BATCHES, ExceedanceMap, Impacts
from gisrisk.core.outcome import BuildingHits, RoadHits
from gisrisk.core.raster import Raster
from gisrisk.risk.buildings import annual_sum
from gisrisk.site.site import Site


@dataclass(frozen=True)
class Exposure:
    """What lies in the corridors of simulated paths. With `wall_type`, no building is weaker than that."""

    plan: AvalanchePlan
    site: Site
    results: Sequence[SimulatedResult]
    wall_type: str | None

    @cached_property
    def overlay(self) -> Overlay:
        return Overlay(self.plan.corridors, [result.runs_off for result in self.results])

    @cached_property
    def exceedance(self) -> np.ndarray:
        """How often each row of the overlay meets each of SPEED_LEVELS."""
        return self.overlay.stack([result.tally.exceedance for result in self.results], len(SPEED_LEVELS))

    @cached_property
    def assessed(self) -> np.ndarray:
        return self.overlay.assessed(self.plan.buildings, len(self.site.floor_area))

    @cached_property
    def members(self) -> Members:
        """Where the assessed buildings stand along the paths."""
        return self.plan.buildings.select(self.assessed[self.plan.buildings.element])

    def impacts(self, hits: Mapping[int, Hits]) -> Impacts:
        """On the buildings, from the hits of some paths, by their numbers."""
        return Impacts.concatenate([self._impacts_of_path(number, found) for number, found in hits.items()])

    def _impacts_of_path(self, number: int, hits: Hits) -> Impacts:
        members = self.members.select(self.members.path == number)
        member, row = _matches(members.cell, hits.cell)
        pressure = pressure_of(hits.speed[row].astype(float), self.plan.settings)
        return Impacts.of(
            members.element[member],
            hits.frequency[row],
            pressure,
            batch=hits.batch[row],
            source=np.int32(number),
        )

    def destroyed(self, impacts: Impacts) -> np.ndarray:
        """The m² a year that each row adds (Eq. 19 of Zgheib et al. 2022, times the floor area)."""
        damage = self.plan.walls.damage(impacts.element, impacts.intensity, at_least=self.wall_type)
        return impacts.frequency * damage * self.site.floor_area[impacts.element]

    def on_buildings(self, impacts: Impacts) -> BuildingHits:
        count, members, walls = len(self.assessed), self.members, self.plan.walls
        events_by_path = np.array([result.events_per_year for result in self.results])
        fields = {f"p{period}": self._pressure_at(period, members, count) for period in FIELD_PERIODS}
        failure = walls.damage(
            impacts.element, impacts.intensity, self.plan.settings.limit_state, self.wall_type
        )
        fields["fail"] = -np.expm1(-annual_sum(impacts, count, failure))
        return BuildingHits(
            impacts=impacts,
            assessed=self.assessed,
            curves=partial(walls.damage, at_least=self.wall_type),
            lethality=partial(walls.lethality, at_least=self.wall_type),
            released=np.bincount(members.element, events_by_path[members.path], count),
            fields=fields,
        )

    def on_roads(self) -> RoadHits:
        roads = self.site.roads
        if roads is None:
            return RoadHits.unassessed(0)
        assessed = self.overlay.assessed(self.plan.roads, len(roads))
        impacts = self._road_impacts(assessed & roads.exposed)
        return RoadHits(impacts=impacts, assessed=assessed, lethality=roads.settings.avalanche_lethality)

    def _road_impacts(self, counted: np.ndarray) -> Impacts:
        """A row for each segment, path and batch, with the frequency averaged along the segment."""
        is_counted = counted[self.plan.roads.element]
        points, share_of_segment = self.plan.roads.select(is_counted), self.plan.road_shares[is_counted]
        rows = self.overlay.rows(points)
        reach = self.overlay.stack([result.tally.reach for result in self.results], BATCHES)[rows]
        speed = self.overlay.stack([result.tally.mean_speed for result in self.results])[rows]
        frequency = reach * share_of_segment[:, None]
        (segment, path), crossing = np.unique([points.element, points.path], axis=1, return_inverse=True)
        total = _summed_by(crossing, frequency, len(segment))
        weighted = _summed_by(
            crossing, frequency * pressure_of(speed, self.plan.settings)[:, None], len(segment)
        )
        hit, batch = np.nonzero(total)
        mean_pressure = weighted[hit, batch] / total[hit, batch]
        return Impacts.of(segment[hit], total[hit, batch], mean_pressure, batch=batch, source=path[hit])

    def exceedance_map(self) -> ExceedanceMap:
        # The maps outlive the plan and its kept flows, so they hold only what they read.
        overlay, exceedance, settings = self.overlay, self.exceedance, self.plan.settings

        def frequency(pressure_kpa: float) -> Raster:
            speed = float(np.sqrt(max(pressure_kpa, 0) / pressure_of(1.0, settings)))
            return overlay.raster(partial(overlay.total, frequency_of(exceedance, speed)), "1/year")

        support = overlay.stack([result.tally.support for result in self.results])
        pressure = partial(_pressure_map, overlay, exceedance, settings)
        return ExceedanceMap(
            frequency, overlay.raster(partial(overlay.total, support), "count"), "kPa", pressure
        )

    def pressure_maps(self) -> dict[str, Raster]:
        settings = self.plan.settings
        return {
            f"pressure_{t}": _pressure_map(self.overlay, self.exceedance, settings, 1 / t)
            for t in periods_of(settings)
        }

    def _pressure_at(self, period: int, members: Members, count: int) -> np.ndarray:
        return pressure_of(
            self.overlay.speed_at(self.exceedance, 1 / period, members, count), self.plan.settings
        )


def _pressure_map(
    overlay: Overlay, exceedance: np.ndarray, settings: AvalancheSettings, frequency: float
) -> Raster:
    def pressure(members: Members, count: int) -> np.ndarray:
        return pressure_of(overlay.speed_at(exceedance, frequency, members, count), settings)

    return overlay.raster(pressure, "kPa")


def _matches(wanted: np.ndarray, ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions in `wanted` and in `ordered` of every pair of equal values."""
    first = np.searchsorted(ordered, wanted, "left")
    counts = np.searchsorted(ordered, wanted, "right") - first
    owner = np.repeat(np.arange(len(wanted)), counts)
    place_in_run = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    return owner, first[owner] + place_in_run


def _summed_by(group: np.ndarray, rows: np.ndarray, groups: int) -> np.ndarray:
    sums = np.zeros((groups, rows.shape[1]))
    np.add.at(sums, group.ravel(), rows)
    return sums
