"""The zoning of a study: from each hazard's exceedance map to layers, rasters and fields."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.hazard import Hazard
from gisrisk.zoning.rules import COLOURS, NONE, NOT_ASSESSED, TO_CAUTION, ZONES, RuleSet
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.summary import weak_share
from gisrisk.zoning.zone_map import Grounds, ZoneMap, draw_zones

_WEAK_SHARE_TO_WARN, _UNZONED_SHARE_TO_WARN = 0.1, 0.2
_COLUMNS = {
    "hazard": object,
    "zone": object,
    "rules": object,
    "h_class": "Int64",
    "colour": object,
    "area_m2": float,
    "weak_share": float,
    "scenario": float,
    "criterion": "string",
    "reason": "string",
}


@dataclass(frozen=True)
class Zoning:
    """The zones of each hazard that has frequencies."""

    maps: Mapping[Hazard, ZoneMap]
    crs: CRS | None
    complete: bool = True  # False if the study has a hazard with no zones: then no place is known to be safe

    @property
    def rasters(self) -> dict[str, Raster]:
        return {f"{hazard.name}/zones": zones.raster for hazard, zones in self.maps.items()}

    @property
    def layer(self) -> gpd.GeoDataFrame:
        """For each hazard, polygons that tile the DEM."""
        rows, polygons = [], []
        for hazard, zones in self.maps.items():
            colours = COLOURS | {zone.name: zone.colour for zone in zones.rules.zones}
            weak_m = shapely.length(zones.weak_lines)
            for row in np.argsort(zones.ranks, kind="stable"):
                name, polygon, line_m = ZONES[zones.ranks[row]], zones.polygons[row], zones.line_m[row]
                weak = round(weak_m[row] / line_m, 3) if line_m else None
                grounds = zones.grounds[row] if zones.grounds else Grounds()
                h_class = zones.rules.h_classes.get(name)
                rows.append(
                    (
                        hazard.name,
                        name,
                        zones.rules.name,
                        h_class,
                        colours[name],
                        polygon.area,
                        weak,
                        *grounds,
                    )
                )
                polygons.append(polygon)
        table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
        return gpd.GeoDataFrame(table, geometry=polygons, crs=self.crs)

    @property
    def weak_lines(self) -> gpd.GeoDataFrame:
        """The stretches of the zones' lines that rest on too few simulated events."""
        rows, lines = [], []
        for hazard, zones in self.maps.items():
            parts, owners = shapely.get_parts(zones.weak_lines, return_index=True)
            rows += [(hazard.name, ZONES[rank]) for rank in zones.ranks[owners]]
            lines += list(parts)
        return gpd.GeoDataFrame(pd.DataFrame(rows, columns=["hazard", "zone"]), geometry=lines, crs=self.crs)

    @property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """Those of `zones` and `weak_lines` that hold anything."""
        layers = {"zones": self.layer, "weak_lines": self.weak_lines}
        return {name: layer for name, layer in layers.items() if len(layer)}

    def fields(self, geometries: np.ndarray) -> pd.DataFrame:
        """The highest zone that each geometry touches, for each hazard and over all."""
        geometries = np.asarray(geometries, object)
        ranks = {hazard.field("zone"): zones.worst(geometries) for hazard, zones in self.maps.items()}
        least = np.full(len(geometries), NONE if self.maps and self.complete else NOT_ASSESSED)
        ranks["zone"] = TO_CAUTION[np.max(TO_CAUTION[np.array([least, *ranks.values()])], axis=0)]
        return pd.DataFrame({field: np.array(ZONES, object)[rank] for field, rank in ranks.items()})


def zone_hazard(
    hazard: Hazard, rules: RuleSet, settings: ZoningSettings, exceedance: ExceedanceMap, runner: Runner
) -> ZoneMap:
    zones = draw_zones(
        rules, exceedance, settings.smallest_patch_m2, settings.smoothing_m, settings.least_support, runner
    )
    _warn_of_weak_lines(hazard, zones, settings.least_support)
    return zones


def _warn_of_weak_lines(hazard: Hazard, zones: ZoneMap, least_support: int) -> None:
    # A line drawn round every simulated event always rests on the last few, however many there are.
    with_a_period = [
        ZONES.index(zone.name)
        for zone in zones.rules.zones
        if all(np.isfinite(criterion.return_period_years) for criterion in zone.criteria)
    ]
    share = weak_share(zones, np.isin(zones.ranks, with_a_period))
    if share is not None and share > _WEAK_SHARE_TO_WARN:
        warn(
            "zones-weakly-supported",
            Rank.CHECK,
            f"Over {100 * _WEAK_SHARE_TO_WARN:g} % of the {hazard.name} zones' lines rest on fewer than "
            f"{least_support} simulated events, and may move with another seed. The maps show them dotted. "
            f"Raise {hazard.effort_setting or 'the number of events'}.",
            setting=hazard.effort_setting,
        )


def warn_of_unzoned_risk(hazard: Hazard, zones: ZoneMap, risk: np.ndarray, footprints: np.ndarray) -> None:
    """Zones by frequency leave out ground that is seldom hit, though its buildings bear much of the risk."""
    at_risk = risk > 0
    if not at_risk.any():
        return
    share = risk[at_risk][zones.worst(footprints[at_risk]) == NONE].sum() / risk[at_risk].sum()
    if share > _UNZONED_SHARE_TO_WARN:
        warn(
            "risk-outside-zones",
            Rank.DECISIVE,
            f"{100 * share:.0f} % of the {hazard.name} risk falls on buildings in no zone, "
            "since the zones hold "
            'only ground that is hit often enough. Set method = "scenarios" under [zoning], as offices zone.',
            setting="zoning.method",
        )
