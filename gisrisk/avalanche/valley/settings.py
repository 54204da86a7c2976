"""The tables `[avalanche.snow]` and `[avalanche.slabs]` of a study file."""

from typing import Self

from pydantic import Field, model_validator

from gisrisk.core.section import Location, Section

_RARE_OVER_COMMON = (1.1, 1.65)  # beyond the greater, a Gumbel law would bring many winters no snow at all


class SnowSettings(Section):
    """The greatest rise of the snow's depth in three days, on flat ground. It sets the slabs' thickness."""

    snowfall_30_m: float = Field(default=1.04, ge=0.1, le=5)
    """That rise once in 30 years, in m (unconfirmed)."""
    snowfall_300_m: float = Field(default=1.41, ge=0.1, le=7)
    """That rise once in 300 years, in m (unconfirmed)."""
    station: Location | None = None
    """Table with the columns date and snow_depth_cm, a row a day, to which both are fitted."""
    altitude_m: float = Field(default=2000.0, ge=-100, le=6000)
    """Altitude at which they hold, or of the station, in m."""
    gain_per_100_m: float = Field(default=0.05, ge=0, le=0.3)
    """What they gain with each 100 m of altitude, in m (unconfirmed)."""
    wind_m: float = Field(default=0.5, ge=0, le=2)
    """The most that drifting snow adds, in m; it fades out from 2000 m down to 1000 m (unconfirmed)."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        fields = type(self).model_fields
        own = [
            key for key in ("snowfall_30_m", "snowfall_300_m") if getattr(self, key) != fields[key].default
        ]
        if self.station and own:
            raise ValueError(f"give either station or {own[0]}, not both")
        if self.station and "altitude_m" not in self.model_fields_set:
            raise ValueError("give the station's altitude_m too")
        if own and not {"snowfall_30_m", "snowfall_300_m"} <= self.model_fields_set:
            raise ValueError(
                "give both snowfall_30_m and snowfall_300_m; the second is usually 1.35 times the first"
            )
        least, most = _RARE_OVER_COMMON
        if not least <= self.snowfall_300_m / self.snowfall_30_m <= most:
            raise ValueError(f"snowfall_300_m must be {least:g} to {most:g} times snowfall_30_m")
        return self


class SlabSettings(Section):
    """How often slabs break in a 2-D study, and how they vary. All the defaults are unconfirmed."""

    per_km2_year: float = Field(default=6.0, gt=0, le=200)
    """Slabs of 1,000 m² or more a year, on each km² of release terrain. The risk is in proportion to it."""
    area_exponent: float = Field(default=1.0, ge=0.3, le=2)
    """The share of slabs that are larger than an area falls as this power of it."""
    largest_m2: float = Field(default=300_000.0, ge=2000, le=2e6)
    """Area of the largest slab, in m²."""
    snow_correlation: float = Field(default=0.5, ge=0, le=0.85)
    """Correlation of a slab's area with its snowfall, as normal scores."""
    mu_factor: float = Field(default=1.0, ge=0.5, le=2)
    """Factor on the Swiss table's μ, in the scenario runs too."""
    mu_scatter: float = Field(default=0.15, ge=0.08, le=0.4)
    """Standard deviation of the logarithm of μ, from slab to slab."""
