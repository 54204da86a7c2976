"""What a study compares with today: `[[scenario]]`, `[[option]]` and `[economics]`."""

from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from gisrisk.avalanche.settings import AvalancheMeasures
from gisrisk.core.section import Location, Section, located
from gisrisk.rockfall.settings import RockfallMeasures
from gisrisk.study.hazards import HAZARDS

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class Scenario(Section):
    """Another land cover, simulated with the same random numbers as today's."""

    name: Name
    """Its name in the report, and of its folder."""
    landcover: Location | None = None
    """Another land-cover map."""
    field: str | None = None
    """That map's class field, if it differs from the one under [landcover]."""
    legend: Annotated[str, located("gisrisk", "osm", "corine", "worldcover")] | None = None
    """That map's legend, if it differs from the one under [landcover]."""
    forest: Location | None = None
    """Another forest layer, in place of the one under [layers]."""
    replace: dict[str, str] = Field(default_factory=dict)
    """Classes to replace, as { forest = "grassland" }; "*" stands for all open or wooded ground."""
    within: Location | None = None
    """Polygons to which the replacement is confined."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.within and not self.replace:
            raise ValueError('within needs a replacement, such as replace = { forest = "grassland" }')
        if (self.field or self.legend) and not self.landcover:
            raise ValueError("field and legend describe another map, so give its landcover too")
        return self

    def files(self) -> list[str]:
        legend = self.legend if self.legend and not self.legend.isalpha() else None
        return [name for name in (self.landcover, self.forest, legend, self.within) if name]


class Option(RockfallMeasures, AvalancheMeasures, Scenario):
    """A protective measure, or a mix of them. Its land-cover keys are those of a scenario."""

    cost: float = Field(default=0, ge=0)
    """What it costs to build, in money."""
    annual_cost: float = Field(default=0, ge=0)
    """What it costs to keep up, in money a year."""
    delay_years: float = Field(default=0, ge=0, le=500)
    """Years before it protects, such as the time that a planted forest needs to grow."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        keys = [key for hazard in HAZARDS for key in hazard.measure_keys]
        if not (self.replace or self.landcover or self.forest or any(getattr(self, key) for key in keys)):
            raise ValueError(f"give {', '.join(keys)}, or a change of land cover")
        return self


class Economics(Section):
    """How the options are valued."""

    discount_rate: float = Field(default=0.04, ge=0, le=0.3)
    """Annual rate, as a share: 0.04 is 4 %."""
    horizon_years: int = Field(default=100, ge=1, le=1000)
    """Years over which costs and benefits are counted."""
    poor_state_share: float = Field(default=0.625, ge=0, le=1)
    """Share of a dam's height, and of a barrier's height and capacity, that is left in the poor state."""
