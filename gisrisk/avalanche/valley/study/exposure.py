"""From the sampled slabs to the hits on buildings and roads, and to maps on the DEM's grid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from gisrisk.avalanche.settings import FIELD_PERIODS
from gisrisk.avalanche.valley.campaign import Sample
from gisrisk.avalanche.valley.footprints import Footprints
from gisrisk.avalanche.valley.study.plan import ValleyPlan
from gisrisk.avalanche.valley.targets import Hits, Targets
from gisrisk.core.impacts import ExceedanceMap, Impacts
from gisrisk.core.outcome import BuildingHits, RoadHits
from gisrisk.core.raster import Raster
from gisrisk.core.work.reusable import reusable
from gisrisk.risk.buildings import annual_sum, intensity_at_frequency


@dataclass(frozen=True)
class Exposure:
    """What one sample does. With `wall_type`, no building is weaker than that."""

    plan: ValleyPlan
    sample: Sample
    studied: np.ndarray  # the cells that count as assessed, even if no flow reaches them
    wall_type: str | None = None

    @cached_property
    def source(self) -> np.ndarray:
        """The release area in which each slab begins."""
        return self.plan.prospect.area.flat[self.sample.draws.origin]

    @cached_property
    def rate_by_area(self) -> np.ndarray:
        """Slabs a year. It is exact, where the sum of the weights would have an error."""
        prospect = self.plan.prospect
        cells = np.flatnonzero(prospect.releasing(self.sample.runs.conditions.held))
        per_cell = self.plan.campaign.law.per_km2_year * prospect.slopes.cell_m2 / 1e6
        return np.bincount(
            prospect.area.flat[cells], per_cell * prospect.factor("rate_factor", cells), prospect.count
        )

    @cached_property
    def assessed_cells(self) -> np.ndarray:
        return self.studied | (self._support > 0)

    @cached_property
    def assessed(self) -> np.ndarray:
        """Of the buildings."""
        return self._assessed(self.plan.campaign.buildings, self.plan.site.footprints)

    @cached_property
    def impacts(self) -> Impacts:
        """On the buildings."""
        return self._impacts(self.plan.campaign.buildings.hits(self.sample.footprints), 1.0).on(self.assessed)

    @cached_property
    def destroyed(self) -> np.ndarray:
        """The m² a year that each of `impacts` adds."""
        impacts = self.impacts
        damage = self.plan.walls.damage(impacts.element, impacts.intensity, at_least=self.wall_type)
        return impacts.frequency * damage * self.plan.site.floor_area[impacts.element]

    @cached_property
    def risk_by_slab(self) -> np.ndarray:
        return np.bincount(self.impacts.event, self.destroyed, len(self.source)).astype(float)

    @cached_property
    def risk_by_area(self) -> np.ndarray:
        """NaN if no building was assessed."""
        risk = np.bincount(self.source, self.risk_by_slab, self.plan.prospect.count).astype(float)
        return risk if self.assessed.any() else np.full(len(risk), np.nan)

    @cached_property
    def threatening(self) -> np.ndarray:
        """The release areas whose slabs reach a building or a road."""
        return np.union1d(self.impacts.source, self.roads.impacts.source)

    def buildings(self) -> BuildingHits:
        impacts, count, walls = self.impacts, len(self.assessed), self.plan.walls
        fields = {f"p{t}": intensity_at_frequency(impacts, np.full(count, 1 / t)) for t in FIELD_PERIODS}
        failure = walls.damage(
            impacts.element, impacts.intensity, self.plan.settings.limit_state, self.wall_type
        )
        fields["fail"] = -np.expm1(-annual_sum(impacts, count, failure))
        building, area = np.unique([impacts.element, impacts.source], axis=1)
        return BuildingHits(
            impacts=impacts,
            assessed=self.assessed,
            curves=partial(walls.damage, at_least=self.wall_type),
            lethality=partial(walls.lethality, at_least=self.wall_type),
            released=np.bincount(building, self.rate_by_area[area], count),
            fields=fields,
        )

    @cached_property
    def roads(self) -> RoadHits:
        """A slab's frequency counts by the share of the segment that it covers."""
        roads, targets = self.plan.site.roads, self.plan.campaign.roads
        if roads is None:
            return RoadHits.unassessed(0)
        assessed, hits = self._assessed(targets, roads.lines), targets.hits(self.sample.footprints)
        impacts = self._impacts(hits, hits.share).on(assessed)
        return RoadHits(impacts=impacts, assessed=assessed, lethality=roads.settings.avalanche_lethality)

    def exceedance_map(self) -> ExceedanceMap:
        @lru_cache(maxsize=8)
        def frequency(pressure_kpa: float) -> Raster:
            speed = np.sqrt(max(pressure_kpa, 0) / self.pressure_of(np.array(1.0)))
            return self.plan.on_dem(
                self.sample.footprints.total(self.sample.frequency, speed), self.assessed_cells, "1/year"
            )

        support = self.plan.on_dem(self._support, self.assessed_cells, "count")
        return ExceedanceMap(frequency, support, "kPa", self._pressure_met, self.plan.cell_size_m)

    def pressure_map(self, period_years: float) -> Raster:
        return self._pressure_met(1 / period_years)

    @cached_property
    def _pressure_met(self) -> Callable[[float], Raster]:
        """By annual frequency. The maps of risk and the zones ask for the same ones."""

        @cache
        def met(frequency: float) -> Raster:
            speed = reusable(Footprints.speed_at)(self.sample.footprints, self.sample.frequency, frequency)
            return self.plan.on_dem(self.pressure_of(speed), self.assessed_cells, "kPa")

        return met

    def pressure_of(self, speed: np.ndarray) -> np.ndarray:
        return self.plan.campaign.today.rules.pressure_kpa(speed)

    @cached_property
    def _support(self) -> np.ndarray:
        return self.sample.footprints.total(np.ones(len(self.source)))

    def _assessed(self, targets: Targets, geometries: np.ndarray) -> np.ndarray:
        return self.plan.site.on_dem(geometries) & (targets.greatest(self.assessed_cells) > 0)

    def _impacts(self, hits: Hits, share: np.ndarray | float) -> Impacts:
        event, sample = hits.event, self.sample
        frequency, pressure = sample.frequency[event] * share, self.pressure_of(hits.speed)
        batch, source = sample.draws.batch[event], self.source[event]
        return Impacts.of(hits.element, frequency, pressure, batch=batch, event=event, source=source)
