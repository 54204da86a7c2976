"""From the hazards' outcomes to findings: the combined risk, the roads and the zones."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial, reduce

import geopandas as gpd
import pandas as pd

from gisrisk.core.exhibits import Exhibits
from gisrisk.core.work.runner import Runner
from gisrisk.hazard import Hazard, HazardFindings, Measure
from gisrisk.io.vectors import with_results
from gisrisk.report.findings import BuildingCount, Findings
from gisrisk.risk.assessment import Assessment
from gisrisk.risk.compare import Comparison
from gisrisk.risk.roads.segments import assess_roads
from gisrisk.risk.totals import building_fields, life_summary, totals_of
from gisrisk.risk.why.explain import explain
from gisrisk.site.site import Site
from gisrisk.study.simulator import Simulator, Variant
from gisrisk.zoning.zoner import HazardZones, Zoner, scenario_exhibits
from gisrisk.zoning.zones import Zoning, warn_of_unzoned_risk


@dataclass(frozen=True)
class Assessor:
    simulator: Simulator
    zoner: Zoner
    _todays_zones: dict[Assessment, HazardZones | None] = field(
        default_factory=dict
    )  # variants may share them

    @property
    def site(self) -> Site:
        return self.simulator.today

    def findings(
        self,
        variant: Variant,
        assessments: Sequence[Assessment],
        runner: Runner,
        comparison: Comparison | None = None,
    ) -> Findings:
        """Today's findings, or with a `comparison` a variant's."""
        zoned = self._zoned(variant, assessments, runner, is_today=comparison is None)
        maps = {hazard: zones.map for hazard, zones in zoned.items()}
        zoning = Zoning(maps, self.site.dem.grid.crs, complete=len(maps) == len(assessments))
        hazards = {each.hazard.name: _kept(each, variant.measures.get(each.hazard)) for each in assessments}
        buildings = self._buildings(assessments, zoning, comparison)
        roads, road_summary = assess_roads(self.site.roads, assessments) if self.site.roads else (None, None)
        methods = {hazard: zones.summary.method for hazard, zones in zoned.items()}
        parts = [
            _layers(buildings=buildings),
            *(found.exhibits.under(name) for name, found in hazards.items()),
            _layers(roads=roads),
            Exhibits(zoning.layers | self.zoner.layers(self.site), zoning.rasters),
            scenario_exhibits(zoned),
            _layers(parcels=self._parcels(zoning)),
        ]
        return Findings(
            exhibits=reduce(operator.or_, parts),
            why=None if comparison else explain(self.site, assessments, buildings, roads, methods, runner),
            totals=totals_of(assessments),
            hazards=hazards,
            buildings=None
            if buildings is None
            else BuildingCount(len(buildings), buildings["assessed"].count()),
            life=None if buildings is None else life_summary(assessments),
            roads=road_summary,
            zoning={hazard.name: zones.summary for hazard, zones in zoned.items()},
            change=comparison.change if comparison else None,
            change_by_hazard=comparison.by_hazard if comparison else None,
        )

    def _zoned(
        self, variant: Variant, assessments: Sequence[Assessment], runner: Runner, is_today: bool
    ) -> dict[Hazard, HazardZones]:
        known = self._todays_zones if is_today else dict(self._todays_zones)
        for each in (each for each in assessments if each not in known):
            design = partial(self.simulator.design_events, each.hazard, variant, runner)
            known[each] = zones = self.zoner.zones(
                each.hazard, each.outcome.exceedance, design, runner, classed=is_today
            )
            if zones and is_today and self.zoner.settings.method == "frequency":
                warn_of_unzoned_risk(each.hazard, zones.map, each.risk, self.site.footprints)
        return {each.hazard: zones for each in assessments if (zones := known[each])}

    def _buildings(
        self, assessments: Sequence[Assessment], zoning: Zoning, comparison: Comparison | None
    ) -> gpd.GeoDataFrame | None:
        buildings = self.site.buildings
        if buildings is None:
            return None
        parts = [building_fields(assessments, buildings)]
        if comparison:
            parts.append(comparison.fields)
        if zoning.maps:
            parts.append(zoning.fields(buildings.footprints))
        return with_results(buildings.layer, pd.concat(parts, axis=1))

    def _parcels(self, zoning: Zoning) -> gpd.GeoDataFrame | None:
        parcels = self.site.parcels
        return None if parcels is None else with_results(parcels.layer, zoning.fields(parcels.polygons))


def _kept(assessment: Assessment, measure: Measure | None) -> HazardFindings:
    """All but the impacts, which would fill the memory of a study with many variants."""
    outcome = assessment.outcome
    built = measure.exhibits() if measure else None
    return HazardFindings(
        hazard=assessment.hazard,
        exhibits=outcome.exhibits | built if built else outcome.exhibits,
        summary=outcome.summary,
        totals=totals_of([assessment]),
        buildings_reached=assessment.buildings_reached,
        frequency_factor=assessment.observed.median if assessment.observed else 1.0,
        observations=assessment.observed.counts if assessment.observed else (),
        has_frequency=outcome.has_frequency,
        built=measure.summary(outcome) if measure else None,
    )


def _layers(**layers: gpd.GeoDataFrame | None) -> Exhibits:
    return Exhibits({name: layer for name, layer in layers.items() if layer is not None})
