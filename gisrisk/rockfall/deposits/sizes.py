"""Sorts the mapped blocks by size, so that each is compared with simulated blocks like itself."""

from dataclasses import dataclass

import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.rockfall.campaign.sampling import Population
from gisrisk.rockfall.deposits.survey import Survey

_SHARES = (np.arange(65) + 0.5) / 65


@dataclass(frozen=True)
class Sizes:
    """Classes that span a factor of 2 in volume, and a last one for the blocks that were not measured."""

    of_block: np.ndarray  # the class of each mapped block
    volume_quantiles: np.ndarray  # (class, quantile), in m³

    def __len__(self) -> int:
        return len(self.volume_quantiles)

    @property
    def effort(self) -> np.ndarray:
        """Each class's share of the simulated blocks: more for a common one, and enough for a rare one."""
        return (np.bincount(self.of_block) / len(self.of_block) + 1 / len(self)) / 2


def sort_by_size(survey: Survey, population: Population) -> Sizes:
    volumes = survey.volume_m3
    doublings, of_block = np.unique(np.rint(np.log2(volumes)), return_inverse=True)  # NaN comes last, once
    quantiles = [
        _unmeasured(survey, population)
        if np.isnan(doubling)
        else np.quantile(volumes[of_block == size], _SHARES)
        for size, doubling in enumerate(doublings)
    ]
    return Sizes(of_block, np.array(quantiles, np.float32))


def _unmeasured(survey: Survey, population: Population) -> np.ndarray:
    """The volumes of the other blocks if most were measured, and else those of the study."""
    measured = survey.volume_m3[~np.isnan(survey.volume_m3)]
    if 2 * len(measured) >= len(survey):
        quantiles, whose = np.quantile(measured, _SHARES), "the other blocks"
    else:
        quantiles, whose = _volumes_of_study(population), "the study"
    warn(
        "deposit-sizes-assumed",
        Rank.CHECK,
        f"{survey.source}: {len(survey) - len(measured):,} of {len(survey):,} blocks have no volume_m3 or "
        f"mass_kg. They were given the volumes of {whose}, {quantiles[0]:.2g} to {quantiles[-1]:.2g} m³. "
        "Small blocks stop sooner than large ones.",
        layer=survey.source,
    )
    return quantiles


def _volumes_of_study(population: Population) -> np.ndarray:
    own_blocks = np.quantile(
        population.volume_factor, _SHARES, weights=population.source_share, method="inverted_cdf"
    )
    volumes = population.volume_quantiles[:, :, None] * own_blocks
    shares = population.class_share
    if mixture := population.mixture:
        shares = (np.bincount(mixture.kind, population.source_share)[:, None] * mixture.class_share).ravel()
    weights = np.broadcast_to(shares[:, None, None], volumes.shape)
    return np.quantile(volumes.ravel(), _SHARES, weights=weights.ravel(), method="inverted_cdf")
