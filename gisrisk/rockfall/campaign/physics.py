"""The law of motion that a study gets, and what its user is told of that."""

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import listing
from gisrisk.rockfall.campaign.chunk import Physics
from gisrisk.rockfall.settings import CLASSIC_KEYS, BlockPhysics


def physics_of(settings: BlockPhysics) -> Physics:
    if "law" not in settings.model_fields_set:
        warn(
            "rockfall-law-new",
            Rank.NOTE,
            "Blocks moved by the field law, which is the default and agrees better with field experiments. "
            'For the results of earlier releases, set law = "classic" under [rockfall.physics].',
            setting="rockfall.physics.law",
        )
    warn_of_idle_constants(settings)
    return Physics(**settings.model_dump())


def warn_of_idle_constants(settings: BlockPhysics) -> None:
    """Told by value, since a saved study names every key."""
    changed = [
        key for key in CLASSIC_KEYS if getattr(settings, key) != BlockPhysics.model_fields[key].default
    ]
    if changed and settings.law == "field":
        warn(
            "classic-constants-unused",
            Rank.CHECK,
            f'The field law does not use {listing(changed, 6)}. For that, set law = "classic".',
            setting="rockfall.physics.law",
        )
