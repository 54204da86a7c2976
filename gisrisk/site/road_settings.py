"""The [roads] table of a study file."""

from itertools import pairwise
from typing import Annotated

from pydantic import Field, field_validator

from gisrisk.core.section import Section

Probability = Annotated[float, Field(ge=0, le=1)]
Curve = Annotated[
    tuple[tuple[Annotated[float, Field(gt=0)], Probability], ...], Field(min_length=2, max_length=50)
]


class RoadSettings(Section):
    """The traffic on the roads layer, and what a hit does to it."""

    daily_traffic: float | None = Field(default=None, ge=0, le=1e6)
    """Vehicles a day over the whole year, in both directions; if unset, 1000 is assumed, with a warning."""
    daily_traffic_field: str | None = None
    """The field with each road's daily traffic, in vehicles a day; `daily_traffic` fills its blanks."""
    traffic_by_class: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = Field(default_factory=dict)
    """Vehicles a day by road class, as { track = 5 }. It comes after `daily_traffic_field`."""
    class_field: str | None = None
    """The field with each road's class; if unset, the usual one that `traffic_by_class` fits best."""
    winter_traffic: float | None = Field(default=None, ge=0, le=1e6)
    """Vehicles a day in the avalanche season, in both directions; if unset, each road's daily traffic."""
    winter_traffic_field: str | None = None
    """The field with each road's winter traffic, in vehicles a day; `winter_traffic` fills its blanks."""
    speed_kmh: float = Field(default=50.0, ge=1, le=400)
    """The speed of the vehicles, in km/h."""
    speed_field: str | None = None
    """The field with each road's speed, in km/h; `speed_kmh` fills its blanks."""
    occupants: float = Field(default=1.6, gt=0, le=2000)
    """The mean number of people in a vehicle (our assumption)."""
    avalanche_lethality: float = Field(default=0.18, ge=0, le=1)
    """The probability of death in a vehicle that an avalanche hits, 0 to 1."""
    rockfall_lethality: Probability | Curve = ((0.3, 0), (3, 0.02), (30, 0.1), (300, 0.3), (3000, 0.6))
    """The probability of death in a vehicle that a block hits: a number, or [kJ, probability] pairs."""
    passes_per_day: float = Field(default=2.0, gt=0, le=1000)
    """How many times a day one regular user passes, for the individual risk."""
    vehicle_length_m: float = Field(default=4.5, gt=0, le=1000)
    """The length of a vehicle, in m."""
    vehicle_height_m: float = Field(default=2.0, gt=0, le=10)
    """The height of a vehicle, in m; a block that flies higher does no harm."""
    segment_m: float = Field(default=25.0, ge=1, le=10_000)
    """The greatest length of the segments that carry a risk each, in m."""
    tunnel_field: str | None = None
    """The field that marks tunnels and galleries; if unset, the usual ones are sought; "" for none."""

    @field_validator("rockfall_lethality")
    @classmethod
    def _rises(cls, curve: float | Curve) -> float | Curve:
        if isinstance(curve, tuple) and any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(curve)):
            raise ValueError("its energies must rise and its probabilities never fall: [[3, 0], [300, 0.3]]")
        return curve
