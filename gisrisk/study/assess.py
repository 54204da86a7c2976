"""From the hazards' outcomes to findings: the combined risk, the roads and the zones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import geopandas as gpd
import pandas as pd

from gisrisk.core.exhibits import Exhibits
from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.runner import Runner
from gisrisk.hazard import Hazard, HazardFindings, Measure
from gisrisk.io.vectors import with_results
from gisrisk.report.findings import BuildingCount, Findings
from gisrisk.risk.assessment import Assessment
from gisrisk.risk.compare import Comparison
from gisrisk.risk.roads.segments import assess_roads
from gisrisk.risk.totals import building_fields, totals_of
from gisrisk.site.site import Site
from gisrisk.zoning.rules import RuleSet
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.zone_map import ZoneMap
from gisrisk.zoning.zones import Zoning, zone_hazard


@dataclass(frozen=True)
class Assessor:
    site: Site
    settings: ZoningSettings
    rules: Mapping[Hazard, RuleSet]
    _todays_zones: dict[Assessment, ZoneMap] = field(default_factory=dict)  # which variants may share

    def findings(
        self,
        assessments: Sequence[Assessment],
        runner: Runner,
        comparison: Comparison | None = None,
        measures: Mapping[Hazard, Measure] | None = None,
    ) -> Findings:
        """Today's findings, or with a `comparison` a variant's."""
        site, zoning = self.site, self._zoning(assessments, runner, is_today=comparison is None)
        hazards = {each.hazard.name: _kept(each, (measures or {}).get(each.hazard)) for each in assessments}
        buildings = self._buildings(assessments, zoning, comparison)
        outcomes = {each.hazard: each.outcome for each in assessments}
        roads, road_summary = assess_roads(site.roads, outcomes) if site.roads else (None, None)
        exhibits = _layers(buildings=buildings)
        for name, found in hazards.items():
            exhibits |= found.exhibits.under(name)
        exhibits |= _layers(roads=roads) | Exhibits(zoning.layers, zoning.rasters)
        return Findings(
            exhibits=exhibits | _layers(parcels=self._parcels(zoning)),
            totals=totals_of(assessments),
            hazards=hazards,
            buildings=None
            if buildings is None
            else BuildingCount(len(buildings), buildings["assessed"].count()),
            roads=road_summary,
            zoning=zoning.summary,
            change=comparison.change if comparison else None,
            change_by_hazard=comparison.by_hazard if comparison else None,
        )

    def _zoning(self, assessments: Sequence[Assessment], runner: Runner, is_today: bool) -> Zoning:
        maps = {
            each.hazard: self._zones(each, exceedance, runner, is_today)
            for each in assessments
            if (exceedance := each.outcome.exceedance)
        }
        return Zoning(maps, self.site.dem.grid.crs, complete=len(maps) == len(assessments))

    def _zones(
        self, assessment: Assessment, exceedance: ExceedanceMap, runner: Runner, is_today: bool
    ) -> ZoneMap:
        if assessment in self._todays_zones:
            return self._todays_zones[assessment]
        hazard = assessment.hazard
        zones = zone_hazard(hazard, self.rules[hazard], self.settings, exceedance, runner)
        if is_today:
            self._todays_zones[assessment] = zones
        return zones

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
        built=measure.summary(outcome) if measure else None,
    )


def _layers(**layers: gpd.GeoDataFrame | None) -> Exhibits:
    return Exhibits({name: layer for name, layer in layers.items() if layer is not None})
