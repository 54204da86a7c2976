"""Rockfall's own view of the hits on buildings: their energies, and the risk by block volume."""

from typing import cast

import numpy as np

from gisrisk.core.impacts import Impacts
from gisrisk.core.outcome import PARAMETER_DRAWS, BuildingHits
from gisrisk.risk.buildings import annual_sum, intensity_at_frequency, reach_probability
from gisrisk.rockfall.campaign.sampling import Mixture
from gisrisk.rockfall.plan import RockfallPlan
from gisrisk.rockfall.settings import FROM_FOLDER
from gisrisk.rockfall.sources.cells import OwnBlocks
from gisrisk.rockfall.sources.population import follows_the_laws_rate
from gisrisk.rockfall.summary import VolumeClass
from gisrisk.rockfall.volumes import VolumeLaw, class_frequencies, frequencies_within

# The upper limits of the classes of reach probability in Table 3 of Farvacque et al. (2019).
_REACH_CLASSES = {
    "not reached": 0.0,
    "up to 0.01 %": 1e-4,
    "0.01 to 0.05 %": 5e-4,
    "0.05 to 0.1 %": 1e-3,
    "above 0.1 %": np.inf,
}


def energy_fields(impacts: Impacts, damage: np.ndarray, buildings: int) -> dict[str, np.ndarray]:
    """Means and a percentile over the blocks that hit each building; 0 if none does."""
    frequency = annual_sum(impacts, buildings)
    divisor = np.where(frequency > 0, frequency, 1.0)
    return {
        "emean": annual_sum(impacts, buildings, impacts.intensity) / divisor,
        "e95": intensity_at_frequency(impacts, 0.05 * frequency),
        "damage": np.minimum(annual_sum(impacts, buildings, damage) / divisor, 1.0),
    }


def buildings_by_reach(hits: BuildingHits) -> dict[str, int]:
    reach = reach_probability(annual_sum(hits.impacts, len(hits.assessed)), hits.released)
    classes = np.searchsorted(list(_REACH_CLASSES.values()), reach[hits.assessed])
    counts = np.bincount(classes, minlength=len(_REACH_CLASSES))
    return dict(zip(_REACH_CLASSES, counts.tolist(), strict=True))


def volume_classes(plan: RockfallPlan, hits: BuildingHits, floor_area: np.ndarray) -> list[VolumeClass]:
    population, impacts, count = plan.population, hits.impacts, len(plan.population.class_share)
    events = population.class_share * (
        np.nan if population.events_per_year is None else population.events_per_year
    )
    risk = total_loss = np.full(count, np.nan)
    if plan.has_frequency and hits.assessed.any():
        exposed = impacts.frequency * floor_area[impacts.element]
        risk = np.bincount(impacts.size, exposed * hits.damage, count).astype(float)
        total_loss = np.bincount(impacts.size, exposed, count).astype(float)
    return [
        VolumeClass(
            from_m3=population.edges_m3[size],
            to_m3=population.edges_m3[size + 1],
            diameter_m=population.diameters_m[size],
            events_per_year=events[size],
            risk_m2_per_year=risk[size],
            risk_total_loss_m2_per_year=total_loss[size],
        )
        for size in range(count)
    ]


def risk_draws(plan: RockfallPlan, by_class: np.ndarray, by_source: np.ndarray) -> np.ndarray | None:
    """The total risk under other volume laws that the inventory allows, with reach and damage unchanged."""
    rate_is_given = bool(plan.settings.events_per_year)
    if plan.law.covariance is None or not len(by_source) or (rate_is_given and len(by_class) == 1):
        return None
    laws = plan.law.draws(PARAMETER_DRAWS, np.random.default_rng([plan.seed, 1]))
    if mixture := plan.population.mixture:
        return _draws_of_mixture(plan, mixture, laws, by_class, by_source)
    has_own_blocks = plan.settings.volume_m3 == FROM_FOLDER
    volumes, risk = _by_own_block(plan, by_source) if has_own_blocks else (None, by_class)

    def frequencies(law: VolumeLaw) -> np.ndarray:
        if volumes is not None:
            return law.rate_per_hm2 * law.exceeding(volumes)
        by_size = class_frequencies(law, plan.population.edges_m3)
        return by_size / max(by_size.sum(), 1e-300) if rate_is_given else by_size

    risk_per_block = risk / np.maximum(frequencies(plan.law), 1e-300)
    return np.array([risk_per_block @ frequencies(law) for law in laws])


def _draws_of_mixture(
    plan: RockfallPlan, mixture: Mixture, laws: list[VolumeLaw], by_class: np.ndarray, by_source: np.ndarray
) -> np.ndarray:
    """A law changes a source's sizes, and its rate unless it has its own.

    The tallies do not part a source's risk by class, so a block of one class counts alike from all sources.
    """
    population, own = plan.population, cast(OwnBlocks, plan.population.sources.own)
    harm_per_block = by_class / np.maximum(population.class_share, 1e-300)
    by_law, by_own_rate = (
        follows_the_laws_rate(plan.settings, population.sources),
        ~np.isnan(own.rate_per_hm2),
    )
    groups = by_law, by_own_rate, ~(by_law | by_own_rate)
    risk = np.array([np.bincount(mixture.kind, by_source * group) for group in groups])

    def harm(law: VolumeLaw) -> np.ndarray:
        frequencies = frequencies_within(law, population.edges_m3, mixture.ranges_m3)
        per_hm2, blocks = frequencies @ harm_per_block, np.maximum(frequencies.sum(axis=1), 1e-300)
        return np.array([per_hm2, per_hm2 / law.rate_per_hm2, per_hm2 / blocks])

    risk_per_harm = risk / np.maximum(harm(plan.law), 1e-300)
    return np.array([np.sum(risk_per_harm * harm(law)) for law in laws])


def _by_own_block(plan: RockfallPlan, by_source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The volumes of the sources' own blocks, and the risk from each."""
    volumes, members = np.unique(np.asarray(plan.population.volume_factor), return_inverse=True)
    return volumes, np.bincount(members, by_source)
