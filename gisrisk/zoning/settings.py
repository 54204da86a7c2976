"""The `[zoning]` table of a study file."""

import datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from gisrisk.core.section import Location, Section, located

RULE_SETS = ("swiss", "aosta", "french", "austrian")


def _as_text(value: object) -> object:
    """TOML reads a date without quotes as a date."""
    return value.isoformat() if isinstance(value, datetime.date) else value


class ZoningSettings(Section):
    """How exceedance maps become zones, and how the zoning map is printed."""

    method: Literal["frequency", "scenarios"] = "frequency"
    """Zone by design events of 30 to 1,000 years, as offices do, or by how often the simulated events hit."""
    perimeter: Location | None = None
    """Polygons of the ground to zone. Sources above it still count."""
    corrections: Location | None = None
    """An expert's polygons, with the fields `zone`, `reason` and `hazard`, which override the model."""
    rockfall: Annotated[str, located(*RULE_SETS)] = "swiss"
    """The rules for rockfall: "swiss" (its colours are unconfirmed), or a rule file."""
    avalanche: Annotated[str, located(*RULE_SETS)] = "swiss"
    """The rules for avalanches: "aosta", the unconfirmed "swiss", "french" or "austrian", or a rule file."""
    smallest_patch_m2: float = Field(default=200.0, ge=0, le=1e5)
    """The smallest polygon, in m²: a smaller one joins a higher zone beside it, or else grows."""
    smoothing_m: float = Field(default=5.0, ge=0, le=50)
    """The radius over which zones are smoothed, in m; lines only move outward, and 0 keeps the cells."""
    least_support: int = Field(default=10, ge=1, le=1_000_000)
    """A line that rests on fewer simulated events than this is marked as weakly supported."""
    map_scale: int | None = Field(default=None, ge=100, le=1_000_000)
    """The scale of the printed sheets, as 2000 for 1:2000; if unset, 1:5000 for a perimeter or buildings."""
    paper: Literal["A4", "A3", "A2", "A1", "A0"] = "A3"
    """The paper of the printed sheets."""
    language: Literal["en", "de", "fr", "it"] = "en"
    """The language of the printed sheets; the translations are a language model's."""
    author: str | None = Field(default=None, max_length=200)
    """Who made the map, for its title block."""
    date: Annotated[str, Field(max_length=40), BeforeValidator(_as_text)] | None = None
    """The date on the sheets, printed as it is written; if unset, the day of the run."""
    backdrop: Location | None = None
    """An orthophoto or a map as a raster, printed in grey in place of the hillshade."""

    def files(self) -> list[str]:
        others = [key for key in type(self).model_fields if key not in ZoningSettings.model_fields]
        rules = [
            self.rockfall,
            self.avalanche,
            *(getattr(self, key) for key in others),
        ]  # a key for each hazard
        layers = [self.perimeter, self.corrections, self.backdrop]
        return [name for name in rules if not name.isalpha()] + [name for name in layers if name]
