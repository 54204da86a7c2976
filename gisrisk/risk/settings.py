"""The `[life]` and `[[observation]]` tables of a study file."""

from typing import Annotated

from pydantic import Field

from gisrisk.core.section import Location, Section, located

BUILDINGS = "buildings"


class LifeSettings(Section):
    """The risk to the people in buildings."""

    presence: float = Field(default=0.75, gt=0, le=1)
    """Share of the time that a resident is indoors at home (our assumption)."""
    threshold: float = Field(default=1e-5, gt=0, le=1)
    """Annual probability of death that is accepted: 1e-5 in Switzerland, 2e-5 in Iceland (unconfirmed)."""
    value: float | None = Field(default=None, gt=0)
    """Money value of a statistical life. It prices deaths, in buildings and on roads, in the options."""
    lethality: dict[str, Location] = Field(default_factory=dict)
    """Tables of lethality indoors by hazard, with its intensity, as { rockfall = "lethality.csv" }."""

    def files(self) -> list[str]:
        return list(self.lethality.values())


class Observation(Section):
    """What has really happened. It scales a hazard's frequency."""

    hazard: str
    """The hazard that was observed, as "avalanche"."""
    where: Annotated[str, located(BUILDINGS)]
    """A layer of lines or polygons that events reached, or "buildings" for those that destroyed one."""
    events: int = Field(ge=0, le=100_000)
    """How many events did so. One avalanche that hits five houses is one event."""
    years: float = Field(gt=0, le=10_000)
    """Length of the record."""
    at_least: bool = False
    """Whether the record may have missed events, so that the count is a lower bound."""

    def files(self) -> list[str]:
        return [] if self.where == BUILDINGS else [self.where]
