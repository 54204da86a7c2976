"""How often the sources release blocks of each size, and what of that is borrowed."""

from dataclasses import replace

import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError
from gisrisk.rockfall.campaign.sampling import Population
from gisrisk.rockfall.settings import RockfallSettings
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.volumes import CROLLES, VolumeLaw, fit_volume_law


def volume_law(settings: RockfallSettings, inventory: np.ndarray | None) -> VolumeLaw:
    law = _law_of_large_blocks(settings, inventory)
    exponent = settings.small_block_exponent
    return law if exponent == law.small_exponent else replace(law, small_exponent=exponent)


def borrows_rate(settings: RockfallSettings, sources: Sources) -> bool:
    """Whether any source releases at the rate of Crolles."""
    has_no_law = not (settings.frequency or settings.inventory or settings.events_per_year)
    return has_no_law and (sources.own is None or not sources.own.has_rate.all())


def _law_of_large_blocks(settings: RockfallSettings, inventory: np.ndarray | None) -> VolumeLaw:
    if known := settings.frequency:
        return VolumeLaw(known.rate_per_hm2, known.threshold_m3, known.scale_m3, known.shape)
    if (survey := settings.inventory) is None or inventory is None:
        return CROLLES
    try:
        return fit_volume_law(inventory, survey.years, survey.surface_hm2, survey.threshold_m3)
    except InputError as error:
        raise InputError(f"{survey.table}: {error}") from None


def warn_of_frequency(settings: RockfallSettings, population: Population, law: VolumeLaw) -> None:
    if population.events_per_year is None and population.sources.without_surface != "none":
        _warn_of_no_surface(settings, population.sources)
    elif population.events_per_year is None:
        warn(
            "rockfall-without-frequency",
            Rank.ALARM,
            f"The volume law gives no frequency for blocks as large as {population.edges_m3[0]:g} m³, "
            "so rockfall has reach and energy, but no risk and no zones. "
            "Set events_per_year under [rockfall] to get them.",
            setting="rockfall.events_per_year",
        )
    elif borrows_rate(settings, population.sources):
        warn(
            "rockfall-frequency-borrowed",
            Rank.DECISIVE,
            f"The rockfall frequency is borrowed from the limestone cliff of Crolles "
            f"({law.rate_per_hm2:.4f} blocks of 1 m³ or more per hm² a year). The risk is in proportion to "
            "it, and another cliff may differ tenfold. Give an inventory or a frequency under [rockfall].",
            setting="rockfall.inventory",
        )
    elif not (settings.frequency or settings.inventory) and len(population.class_share) > 1:
        warn(
            "volumes-borrowed",
            Rank.CHECK,
            "The shares of the block volumes are borrowed from Crolles. An inventory gives the site's own.",
            setting="rockfall.inventory",
        )
    elif settings.frequency and _sizes_matter(settings, population, law):
        _warn_of_borrowed_sizes(law)
    if population.events_per_year is not None and population.edges_m3[0] < law.threshold_m3:
        _warn_of_small_stones(settings, population, law)


def _warn_of_small_stones(settings: RockfallSettings, population: Population, law: VolumeLaw) -> None:
    own = population.sources.own
    is_counted = settings.events_per_year or (own is not None and not np.isnan(own.events_per_year).any())
    if is_counted and len(population.class_share) == 1:
        return
    smallest = population.edges_m3[0]
    warn(
        "small-stones-extrapolated",
        Rank.CHECK,
        f"The volume law starts at {law.threshold_m3:g} m³. Below that it was carried on as a power law with "
        f"the exponent {law.small_exponent:g} (unconfirmed), which makes blocks of {smallest:.3g} m³ or more "
        f"{float(law.exceeding(smallest)):.3g} times as frequent. An inventory of such stones is better.",
        setting="rockfall.small_block_exponent",
    )


def _warn_of_no_surface(settings: RockfallSettings, sources: Sources) -> None:
    if sources.without_surface == "all":
        rate = "Or give them a field events_per_year, or set that under [rockfall]."
    else:
        rate = (
            "One events_per_year cannot be shared between sources with a surface and without, "
            "but each feature may have its own in a field of that name."
        )
    warn(
        "sources-without-surface",
        Rank.ALARM,
        f"{settings.sources}: points, and lines with no height, have no surface to give them a frequency, so "
        "rockfall has reach and energy, but no risk and no zones. Draw the cliffs as polygons, or give the "
        f"lines a field height_m or cliff_height_m under [rockfall]. {rate}",
        layer=str(settings.sources),
        setting="rockfall.cliff_height_m",
    )


def _sizes_matter(settings: RockfallSettings, population: Population, law: VolumeLaw) -> bool:
    """Whether σ and ξ bear on the result."""
    if settings.events_per_year:
        return len(population.class_share) > 1
    return bool(population.edges_m3[-1] > law.threshold_m3)


def _warn_of_borrowed_sizes(law: VolumeLaw) -> None:
    """Told by value, since a saved study names every key."""
    same = {"scale_m3": law.scale == CROLLES.scale, "shape": law.shape == CROLLES.shape}
    if borrowed := [key for key in same if same[key]]:
        warn(
            "volumes-borrowed",
            Rank.CHECK,
            "The rockfall rate is the site's own, but the shares of the block volumes are borrowed from "
            f"Crolles, whose law starts at {CROLLES.threshold_m3:g} m³. Large blocks may be much more or "
            f"less frequent here. Give {' and '.join(borrowed)} under [rockfall.frequency], or an inventory.",
            setting=f"rockfall.frequency.{borrowed[0]}",
        )
