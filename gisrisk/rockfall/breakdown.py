"""From the impacts of blocks to the `rf_*` fields, and to the risk by volume class."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gisrisk.core.impacts import Impacts, standard_error
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import PARAMETER_DRAWS
from gisrisk.risk.buildings import Buildings, annual_sum, intensity_at_frequency, risk_by_batch
from gisrisk.rockfall.plan import RockfallPlan
from gisrisk.rockfall.settings import FROM_FOLDER
from gisrisk.rockfall.volumes import VolumeLaw, class_frequencies

# The upper limits of the classes of reach probability in Table 3 of Farvacque et al. (2019).
_REACH_CLASSES = {
    "not reached": 0.0,
    "up to 0.01 %": 1e-4,
    "0.01 to 0.05 %": 5e-4,
    "0.05 to 0.1 %": 1e-3,
    "above 0.1 %": np.inf,
}


class RockfallRisk(NamedTuple):
    fields: pd.DataFrame
    by_batch: np.ndarray | None
    by_class: np.ndarray
    classes: pd.DataFrame
    summary: dict[str, Any]


def assess_buildings(
    plan: RockfallPlan, buildings: Buildings | None, impacts: Impacts, assessed: np.ndarray
) -> RockfallRisk:
    population, events = plan.population, plan.population.events_per_year
    classes = pd.DataFrame({"from_m3": population.edges_m3[:-1], "to_m3": population.edges_m3[1:]})
    classes["diameter_m"] = population.diameters_m
    classes["events_per_year"] = population.class_share * (np.nan if events is None else events)
    classes["risk_m2_per_year"] = classes["risk_total_loss_m2_per_year"] = np.nan
    summary: dict[str, Any] = dict.fromkeys(["risk_m2_per_year", "risk_se", "buildings_reached"])
    fields, by_batch = pd.DataFrame(), None
    if buildings and plan.vulnerability:
        if off := int((~assessed).sum()):
            warn(
                "buildings-off-dem",
                Rank.CHECK,
                f"{off:,} of {len(buildings):,} buildings are not on the DEM, "
                "and were not assessed for rockfall.",
                layer=buildings.source,
            )
        impacts = impacts if assessed[impacts.element].all() else impacts.select(assessed[impacts.element])
        damage = plan.vulnerability.damage(impacts)
        fields = _impact_fields(impacts, damage, len(buildings), events)
        if events is not None and assessed.any():
            by_batch = risk_by_batch(impacts, damage, buildings.floor_area)
            fields["rf_risk"], fields["rf_risk_se"] = by_batch.sum(axis=1), standard_error(by_batch)
            exposed = impacts.frequency * buildings.floor_area[impacts.element]
            classes["risk_m2_per_year"] = np.bincount(impacts.size, exposed * damage, len(classes))
            classes["risk_total_loss_m2_per_year"] = np.bincount(impacts.size, exposed, len(classes))
            summary["risk_m2_per_year"] = by_batch.sum()
            summary["risk_se"] = standard_error(by_batch.sum(axis=0))
        fields.loc[~assessed] = np.nan
        reach = fields["rf_preach"].to_numpy()[assessed]
        counts = np.bincount(
            np.searchsorted(list(_REACH_CLASSES.values()), reach), minlength=len(_REACH_CLASSES)
        )
        summary["buildings_reached"] = np.count_nonzero(reach) if len(reach) else None
        summary["buildings_by_reach"] = dict(zip(_REACH_CLASSES, counts, strict=True))
    summary["classes"] = classes.to_dict("records")
    return RockfallRisk(fields, by_batch, classes["risk_m2_per_year"].to_numpy(float), classes, summary)


def _impact_fields(impacts: Impacts, damage: np.ndarray, count: int, events: float | None) -> pd.DataFrame:
    """A building that no block reaches has 0 throughout."""
    frequency = annual_sum(impacts, count)
    hit = np.where(frequency > 0, frequency, 1.0)
    return pd.DataFrame({
        "rf_preach": np.minimum(frequency / (events or 1.0), 1.0),
        "rf_freq": np.nan if events is None else frequency,
        "rf_emean": annual_sum(impacts, count, impacts.intensity) / hit,
        "rf_e95": intensity_at_frequency(impacts, 0.05 * frequency),
        "rf_damage": np.minimum(annual_sum(impacts, count, damage) / hit, 1.0),
        "rf_risk": np.nan,
        "rf_risk_se": np.nan,
    })  # fmt: skip


def risk_draws(plan: RockfallPlan, by_class: np.ndarray, by_source: np.ndarray) -> np.ndarray | None:
    """The total risk under other volume laws that the inventory allows, with reach and damage unchanged."""
    if plan.law.covariance is None or not len(by_source):
        return None
    population, risk = plan.population, by_class
    own_blocks = plan.settings.volume_m3 == FROM_FOLDER
    if plan.settings.events_per_year and len(by_class) == 1:
        return None
    if own_blocks:
        volumes, members = np.unique(population.volume_factor, return_inverse=True)
        risk = np.bincount(members, by_source)

    def frequencies(law: VolumeLaw) -> np.ndarray:
        if own_blocks:
            return law.rate_per_hm2 * law.survival(volumes)
        by_size = class_frequencies(law, population.edges_m3)
        return by_size / max(by_size.sum(), 1e-300) if plan.settings.events_per_year else by_size

    per_block = risk / np.maximum(frequencies(plan.law), 1e-300)
    laws = plan.law.draws(PARAMETER_DRAWS, np.random.default_rng([plan.seed, 1]))
    return np.array([per_block @ frequencies(law) for law in laws])
