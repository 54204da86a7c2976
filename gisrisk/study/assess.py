"""From the hazards' outcomes to findings: the combined risk, the roads and the zones."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gisrisk.core.findings import Findings
from gisrisk.core.impacts import standard_error
from gisrisk.core.outcome import HazardOutcome
from gisrisk.core.runner import Runner
from gisrisk.io.vectors import with_results
from gisrisk.risk.buildings import Buildings
from gisrisk.risk.roads.segments import assess_roads
from gisrisk.study.load import Inputs
from gisrisk.study.simulator import Outcomes
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.zones import Zoning, zone_site

_INTERVAL_PERCENT = (2.5, 97.5)


def risk_terms(outcomes: Outcomes) -> pd.DataFrame:
    """Each building's risk from each hazard that has one; NaN where it was not assessed."""
    return pd.DataFrame({
        hazard: np.where(outcome.buildings_assessed, outcome.risk_by_batch.sum(axis=1), np.nan)
        for hazard, outcome in outcomes.items()
        if outcome.risk_by_batch is not None
    })  # fmt: skip


def in_money(risk: np.ndarray, buildings: Buildings) -> np.ndarray | None:
    """From floor area destroyed to money, for each building."""
    return None if buildings.value is None else risk * buildings.value / buildings.floor_area


def total(values: np.ndarray | None) -> float | None:
    """The sum of the terms that exist, if any does."""
    return None if values is None or np.isnan(values).all() else float(np.nansum(values))


def loss_per_year(outcomes: Outcomes, buildings: Buildings | None) -> float | None:
    terms = risk_terms(outcomes)
    if buildings is None or terms.empty:
        return None
    return total(in_money(terms.sum(axis=1, min_count=1).to_numpy(float), buildings))


@dataclass(frozen=True)
class Assessor:
    inputs: Inputs
    settings: ZoningSettings
    rules: dict[str, Any]
    _zoned: list[tuple[HazardOutcome, Zoning]] = field(default_factory=list)  # today's, which options share

    def findings(
        self, outcomes: Outcomes, runner: Runner, extra_fields: pd.DataFrame | None = None
    ) -> Findings:
        site, roads, parcels = self.inputs.site, self.inputs.roads, self.inputs.parcels
        zoning = self._zoning(outcomes, runner)
        summary = _totals(outcomes, site.buildings)
        layers: dict[str, gpd.GeoDataFrame] = {}
        for hazard, outcome in outcomes.items():
            summary[hazard] = {**outcome.summary, **_totals({hazard: outcome}, site.buildings)}
            layers |= outcome.layers
        if site.buildings:
            fields = [_building_fields(outcomes, site.buildings), extra_fields]
            fields += [zoning.fields(site.buildings.footprints)] if zoning.maps else []
            table = pd.concat([part for part in fields if part is not None], axis=1)
            layers = {"buildings": with_results(site.buildings.layer, table), **layers}
            summary["buildings"] = {"count": len(table), "assessed": table["assessed"].notna().sum()}
        if roads:
            layers["roads"], summary["roads"] = assess_roads(roads, outcomes)
        if zoning.maps:
            layers |= zoning.layers
            summary["zoning"] = zoning.summary
        if parcels:
            layers["parcels"] = with_results(parcels[0], zoning.fields(parcels[1]))

        def gathered(kind: str) -> dict[str, Any]:
            return {
                f"{hazard}/{name}": item
                for hazard, outcome in outcomes.items()
                for name, item in getattr(outcome, kind).items()
            }

        rasters = gathered("rasters") | zoning.rasters
        return Findings(site.dem, summary, layers, rasters, gathered("tables"), gathered("figures"))

    def _zoning(self, outcomes: Outcomes, runner: Runner) -> Zoning:
        dem, is_today = self.inputs.site.dem, not self._zoned
        maps: dict[str, Any] = {}
        for hazard, outcome in outcomes.items():
            if outcome.exceedance:
                zoning = next((zoning for known, zoning in self._zoned if known is outcome), None)
                zoning = zoning or zone_site(
                    self.rules, self.settings, dem, {hazard: outcome.exceedance}, runner
                )
                self._zoned.extend([(outcome, zoning)] if is_today else [])
                maps |= zoning.maps
        return Zoning(maps, dem.grid.crs, complete=maps.keys() >= self.rules.keys())


def _building_fields(outcomes: Outcomes, buildings: Buildings) -> pd.DataFrame:
    fields = pd.concat(
        [outcome.building_fields.reset_index(drop=True) for outcome in outcomes.values()], axis=1
    )
    terms = risk_terms(outcomes).reindex(fields.index)
    fields["risk"] = terms.sum(axis=1, min_count=1).astype(float)
    if (loss := in_money(fields["risk"].to_numpy(), buildings)) is not None:
        fields["loss"] = loss
    names = [",".join(terms.columns[known]) or None for known in terms.notna().to_numpy(bool)]
    fields["assessed"] = pd.array(names, "string")
    return fields


def _totals(outcomes: Outcomes, buildings: Buildings | None) -> dict[str, Any]:
    """The hazards are independent, both in their simulations and in their fitted parameters."""
    risk = total(risk_terms(outcomes).to_numpy(float)) if buildings else None
    errors, draws = [], []
    for outcome in outcomes.values() if risk is not None else ():
        if outcome.risk_by_batch is not None:
            by_batch = outcome.risk_by_batch[outcome.buildings_assessed].sum(axis=0)
            errors.append(standard_error(by_batch))
            draws.append(by_batch.sum() if outcome.risk_draws is None else outcome.risk_draws)
    spread = np.asarray(sum(draws))
    return {
        "risk_m2_per_year": risk,
        "risk_se": None if risk is None else np.linalg.norm(errors),
        "risk_interval": np.percentile(spread, _INTERVAL_PERCENT) if spread.ndim else None,
        "loss_per_year": loss_per_year(outcomes, buildings),
    }
