"""Zones one hazard by the study's method, within its perimeter and under its corrections."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisrisk.core.exhibits import Exhibits
from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.outcome import DesignEvents, DesignRequest
from gisrisk.core.work.runner import Runner
from gisrisk.hazard import Hazard
from gisrisk.io.images import check_image
from gisrisk.site.site import Site
from gisrisk.zoning import scenarios
from gisrisk.zoning.amendments import Correction, amended, painted, read_corrections, read_perimeter
from gisrisk.zoning.grounds import with_grounds
from gisrisk.zoning.rule_files import read_rules
from gisrisk.zoning.rules import ZONES, RuleSet
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.summary import ZoningSummary, summarise
from gisrisk.zoning.zone_map import ZoneMap
from gisrisk.zoning.zones import zone_hazard

Designer = Callable[[DesignRequest], DesignEvents | None]


@dataclass(frozen=True)
class HazardZones:
    map: ZoneMap
    summary: ZoningSummary
    exhibits: Exhibits = field(default_factory=Exhibits)  # the scenarios' maps, for the hazard's folder


@dataclass(frozen=True)
class Zoner:
    settings: ZoningSettings
    rules: Mapping[Hazard, RuleSet]
    perimeter: shapely.Geometry | None = None
    corrections: Sequence[Correction] = ()

    @classmethod
    def prepare(cls, settings: ZoningSettings, hazards: Iterable[Hazard], site: Site) -> "Zoner":
        rules = {hazard: read_rules(getattr(settings, hazard.name), hazard) for hazard in hazards}
        if settings.method == "scenarios":
            rules = {hazard: scenarios.scenario_rules(each) for hazard, each in rules.items()}
        if settings.backdrop:
            check_image(settings.backdrop, site.dem.grid)
        by_name = {hazard.name: each for hazard, each in rules.items()}
        perimeter = read_perimeter(settings.perimeter, site)
        return cls(settings, rules, perimeter, read_corrections(settings.corrections, site, by_name))

    def request(self, hazard: Hazard) -> DesignRequest | None:
        """The design events that the method needs."""
        if self.settings.method != "scenarios":
            return None
        return DesignRequest(scenarios.scenario_years(self.rules[hazard]), self.perimeter)

    def zones(
        self,
        hazard: Hazard,
        exceedance: ExceedanceMap | None,
        design: Designer,
        runner: Runner,
        *,
        classed: bool,
    ) -> HazardZones | None:
        """None if the hazard has neither frequencies nor design events. `classed` adds intensity polygons."""
        rules, request = self.rules[hazard], self.request(hazard)
        events = design(request) if request else None
        if events and exceedance:
            events = scenarios.no_milder_than(events, exceedance)
        elif request and exceedance:
            events = scenarios.events_of(exceedance, request.years, hazard, rules)
        if events:
            exceedance = scenarios.exceedance_of(events.intensity, rules.unit, events.model_cell_m)
        if exceedance is None:
            return None
        modelled = zone_hazard(hazard, rules, self.settings, exceedance, runner)
        if events:
            modelled = with_grounds(modelled, exceedance)
        own = [each for each in self.corrections if each.hazard == hazard.name]
        confined = amended(modelled, self.perimeter, ())
        final = amended(confined, None, own)
        summary = summarise(final, self.settings.method, events, own, confined)
        return HazardZones(
            final, summary, self._scenario_maps(hazard, events, runner, classed) if events else Exhibits()
        )

    def _scenario_maps(self, hazard: Hazard, events: DesignEvents, runner: Runner, classed: bool) -> Exhibits:
        rasters = {f"intensity_{years:g}": raster for years, raster in events.intensity.items()}
        if self.perimeter is not None:  # beyond it, the sources that do not reach it are missing
            outside = shapely.box(*next(iter(rasters.values())).grid.bounds).difference(self.perimeter)
            rasters = {name: painted(raster, outside, np.nan) for name, raster in rasters.items()}
        if not classed:
            return Exhibits(rasters=rasters)
        classes = scenarios.classed_intensities(hazard, events, self.settings, self.perimeter, runner)
        return Exhibits({"intensity": classes}, rasters)

    def layers(self, site: Site) -> dict[str, gpd.GeoDataFrame]:
        """The perimeter and the corrections, as they were used."""
        crs, layers = site.dem.grid.crs, {}
        if self.perimeter is not None:
            layers["perimeter"] = gpd.GeoDataFrame(
                {"area_m2": [self.perimeter.area]}, geometry=[self.perimeter], crs=crs
            )
        if self.corrections:
            rows = [
                (each.feature, each.hazard, ZONES[each.rank], each.reason, each.shape)
                for each in self.corrections
            ]
            columns = ["input_fid", "hazard", "zone", "reason", "geometry"]
            layers["corrections"] = gpd.GeoDataFrame(rows, columns=columns, crs=crs)
        return layers


def scenario_exhibits(zoned: Mapping[Hazard, HazardZones]) -> Exhibits:
    """Each hazard's intensity rasters in its folder, and their classes in one layer."""
    rasters = {
        key: raster
        for hazard, zones in zoned.items()
        for key, raster in zones.exhibits.under(hazard.name).rasters.items()
    }
    classes = [layer for zones in zoned.values() for layer in zones.exhibits.layers.values() if len(layer)]
    return Exhibits({"intensity": pd.concat(classes, ignore_index=True)} if classes else {}, rasters)
