"""The zoning of a study: from each hazard's exceedance map to layers, rasters and fields."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.runner import Runner
from gisrisk.zoning.rule_files import read_rules
from gisrisk.zoning.rules import COLOURS, LOWEST_COLOUR, NONE, NOT_ASSESSED, ZONES, RuleSet
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.zone_map import ZoneMap, draw_zones

_FIELDS = {"rockfall": "rf_zone", "avalanche": "av_zone"}
_MORE_EVENTS = {"rockfall": "rockfall.blocks_per_cell", "avalanche": "avalanche.simulations"}
_WEAK_SHARE_TO_WARN = 0.1
_COLUMNS = {
    "hazard": object,
    "zone": object,
    "rules": object,
    "h_class": "Int64",
    "colour": object,
    "area_m2": float,
    "weak_share": float,
}


@dataclass(frozen=True)
class Zoning:
    """The zones of each hazard that has frequencies."""

    maps: dict[str, ZoneMap]
    crs: CRS | None
    complete: bool = True  # False if the study has a hazard with no zones: then no place is known to be safe

    @property
    def rasters(self) -> dict[str, Raster]:
        return {f"{hazard}/zones": zones.raster for hazard, zones in self.maps.items()}

    @property
    def layer(self) -> gpd.GeoDataFrame:
        """For each hazard, polygons that tile the DEM."""
        rows, polygons = [], []
        for hazard, zones in self.maps.items():
            colours = COLOURS | {zone.name: zone.colour for zone in zones.rules.zones}
            weak_m = shapely.length(zones.weak_lines)
            for row in np.argsort(zones.ranks, kind="stable"):
                name, polygon, line_m = ZONES[zones.ranks[row]], zones.polygons[row], zones.line_m[row]
                weak_share = round(weak_m[row] / line_m, 3) if line_m else None
                h_class = zones.rules.h_classes.get(name)
                rows.append(
                    (hazard, name, zones.rules.name, h_class, colours[name], polygon.area, weak_share)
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
            rows += [(hazard, ZONES[rank]) for rank in zones.ranks[owners]]
            lines += list(parts)
        return gpd.GeoDataFrame(pd.DataFrame(rows, columns=["hazard", "zone"]), geometry=lines, crs=self.crs)

    @property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """Those of `zones` and `weak_lines` that hold anything."""
        layers = {"zones": self.layer, "weak_lines": self.weak_lines}
        return {name: layer for name, layer in layers.items() if len(layer)}

    @property
    def summary(self) -> dict[str, Any]:
        return {hazard: _summary(zones) for hazard, zones in self.maps.items()}

    def fields(self, geometries: np.ndarray) -> pd.DataFrame:
        """The highest zone that each geometry touches, for each hazard and over all."""
        geometries = np.asarray(geometries, object)
        ranks = {_FIELDS[hazard]: zones.worst(geometries) for hazard, zones in self.maps.items()}
        least = np.full(len(geometries), NONE if self.maps and self.complete else NOT_ASSESSED)
        ranks["zone"] = np.max([least, *ranks.values()], axis=0)
        return pd.DataFrame({field: np.array(ZONES, object)[rank] for field, rank in ranks.items()})


def load_rules(settings: ZoningSettings, hazards: Iterable[str]) -> dict[str, RuleSet]:
    """Read each hazard's rules, so that a fault in them is found before any simulation."""
    return {hazard: read_rules(getattr(settings, hazard), hazard) for hazard in hazards}


def zone_site(
    rules: Mapping[str, RuleSet],
    settings: ZoningSettings,
    dem: Raster,
    exceedance: Mapping[str, ExceedanceMap],
    runner: Runner | None = None,
) -> Zoning:
    """Zone each hazard in `exceedance`, and warn of lines that rest on few events."""
    maps = {}
    for hazard, frequencies in exceedance.items():
        maps[hazard] = zones = draw_zones(
            rules[hazard],
            frequencies,
            settings.smallest_patch_m2,
            settings.smoothing_m,
            settings.least_support,
            runner,
        )
        # A line drawn round every simulated event always rests on the last few, however many there are.
        names = [
            zone.name
            for zone in zones.rules.zones
            if all(np.isfinite(criterion.return_period_years) for criterion in zone.criteria)
        ]
        share = _weak_share(zones, np.isin(zones.ranks, [ZONES.index(name) for name in names]))
        if share is not None and share > _WEAK_SHARE_TO_WARN:
            warn(
                "zones-weakly-supported",
                Rank.CHECK,
                f"Over {100 * _WEAK_SHARE_TO_WARN:g} % of the {hazard} zones' lines rest on fewer than "
                f"{settings.least_support} simulated events, and may move with another seed. The maps "
                f"show them dotted. Raise {_MORE_EVENTS[hazard]}.",
                setting=_MORE_EVENTS[hazard],
            )
    return Zoning(maps, dem.grid.crs, complete=maps.keys() >= rules.keys())


def _weak_share(zones: ZoneMap, chosen: np.ndarray) -> float | None:
    line_m = zones.line_m[chosen].sum()
    return round(float(shapely.length(zones.weak_lines[chosen]).sum() / line_m), 3) if line_m else None


def _summary(zones: ZoneMap) -> dict[str, Any]:
    rules = zones.rules
    area = np.bincount(zones.ranks, shapely.area(zones.polygons), len(ZONES))
    names = [*(zone.name for zone in rules.zones), *ZONES[:LOWEST_COLOUR]]
    return {
        "rules": rules.name,
        "note": rules.note,
        "area_m2": {name: round(float(area[ZONES.index(name)]), 1) for name in names},
        "weak_share": _weak_share(zones, zones.ranks >= LOWEST_COLOUR),
        "zones": [
            {
                "zone": zone.name,
                "label": zone.label,
                "colour": zone.colour,
                "h_class": zone.h_class,
                "criteria": rules.describe(zone),
                "weak_share": _weak_share(zones, zones.ranks == ZONES.index(zone.name)),
            }
            for zone in rules.zones
        ],
    }
