"""One answer, as why.sqlite stores it. A field's name is its key there, and None is what is not known."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Kind = Literal["building", "road"]
# "sheltered" is a road in a tunnel. "harmless" is hit with next to no loss; "reached" has no frequency.
Status = Literal["at_risk", "harmless", "reached", "not_reached", "sheltered", "not_assessed"]


@dataclass(frozen=True)
class Share:
    shape: int  # the source's outline
    share: float | None  # of the risk from all hazards; None if there is no such risk
    share_of_hits: float  # of this hazard's
    risk: float | None
    frequency: float | None
    percent: str  # the first of those shares that is known
    where: str


@dataclass(frozen=True)
class Hit:
    shape: int  # the event's course
    source: int  # the outline of where it started
    intensity: float | None


@dataclass(frozen=True, kw_only=True)
class HazardAnswer:
    hazard: str
    status: Status
    risk: float | None  # m² a year for a building, and deaths a year for a road
    frequency: float | None
    zone: str | None
    text: str
    curve: Sequence[tuple[float, float]] = ()  # return period in years, and intensity
    sources_text: str = ""
    sources: Sequence[Share] = ()  # all of them, the greatest first
    events: Sequence[Hit] = ()


@dataclass(frozen=True, kw_only=True)
class Answer:
    title: str
    status: Status
    risk: float | None
    zone: str | None
    headline: str
    lines: Sequence[str]
    hazards: Sequence[HazardAnswer]
