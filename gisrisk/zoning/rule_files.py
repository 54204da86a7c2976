"""The format of a rule file, which the built-in rule sets share."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationError, ValidationInfo, model_validator

from gisrisk.core.section import Section
from gisrisk.errors import InputError, listing
from gisrisk.hazard import Hazard
from gisrisk.io.toml import explain, read_toml
from gisrisk.zoning.rules import COLOURS, LOWEST_COLOUR, ZONES, Criterion, RuleSet, Zone

FORMAT_VERSION = 1


class _Condition(Section):
    """Its one other key is the hazard's intensity, as `energy_kj`."""

    model_config = ConfigDict(extra="allow")

    return_period_years: Annotated[float, Field(ge=1, le=1e7)] | Literal["any"]

    @property
    def intensities(self) -> dict[str, Any]:
        return self.model_extra or {}

    def criterion(self) -> Criterion:
        years = float("inf") if self.return_period_years == "any" else self.return_period_years
        return Criterion(float(next(iter(self.intensities.values()), 0.0)), years)

    @model_validator(mode="after")
    def _names_the_intensity(self, info: ValidationInfo) -> Self:
        hazard: Hazard = (info.context or {})["hazard"]
        key, greatest = hazard.intensity.key, hazard.intensity.greatest
        for given, value in self.intensities.items():
            if given != key:
                raise ValueError(
                    f"it gives {given}, but {hazard.name} rules take {key}. Did you mean '{key}'?"
                )
            if not _is_between(value, 0, greatest):
                raise ValueError(f"{key} is {value!r}. Give a number from 0 to {greatest:,.0f}")
        return self


def _is_between(value: Any, low: float, high: float) -> bool:
    try:
        return low <= float(value) <= high
    except (TypeError, ValueError):
        return False


class _Zone(Section):
    when: list[_Condition] = Field(min_length=1, max_length=12)
    h_class: int = Field(ge=1, le=5)
    label: str = Field("", max_length=60)
    colour: str | None = Field(None, pattern="^#[0-9a-fA-F]{6}$")


class _RuleFile(Section):
    version: int = Field(ge=1)
    name: str = Field(min_length=1, max_length=80)
    hazard: str
    note: str = Field("", max_length=300)
    red: _Zone | None = None
    blue: _Zone | None = None
    yellow: _Zone | None = None
    green: _Zone | None = None

    def zones(self) -> dict[str, _Zone]:
        """Highest first."""
        return {name: zone for name in reversed(ZONES[LOWEST_COLOUR:]) if (zone := getattr(self, name))}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.zones():
            raise ValueError("it has no zone. Add a table [red], [blue], [yellow] or [green]")
        higher: list[Criterion] = []
        h_class = 5
        for name, zone in self.zones().items():
            criteria = [condition.criterion() for condition in zone.when]
            if all(any(_implies(own, other) for other in higher) for own in criteria):
                raise ValueError(
                    f"no ground can be {name}, since a higher zone takes all that meets its conditions. "
                    "Give it a lower intensity or a longer return period"
                )
            if zone.h_class > h_class:
                raise ValueError(f"the h_class of [{name}] is above that of a higher zone. Lower it")
            higher, h_class = higher + criteria, zone.h_class
        return self


def _implies(first: Criterion, second: Criterion) -> bool:
    return first.intensity >= second.intensity and first.return_period_years <= second.return_period_years


def read_rules(rules: str | Path, hazard: Hazard) -> RuleSet:
    """A built-in rule set by its name, or a rule file."""
    file = _read_file(_path_of(rules, hazard), hazard)
    zones = tuple(
        Zone(
            name=name,
            criteria=tuple(condition.criterion() for condition in zone.when),
            h_class=zone.h_class,
            colour=zone.colour or COLOURS[name],
            label=zone.label,
        )
        for name, zone in file.zones().items()
    )
    return RuleSet(file.name, hazard.name, hazard.intensity.unit, zones, file.note)


def _path_of(rules: str | Path, hazard: Hazard) -> Path:
    builtin = {path.stem: path for path in sorted(hazard.rules_folder.glob("*.toml"))}
    path = builtin.get(str(rules), Path(rules))
    if not path.suffix and not path.exists():
        known = sorted(builtin, key=lambda name: name != hazard.default_rules)
        raise InputError(
            f"There are no {hazard.name} zoning rules named '{path.name}'. "
            f"Choose {listing(known)} or a rule file."
        )
    return path


def _read_file(path: Path, hazard: Hazard) -> _RuleFile:
    content = read_toml(path)
    if isinstance(version := content.get("version"), int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format is version {version}, and this gisrisk reads rule files up to version "
            f"{FORMAT_VERSION}. Upgrade gisrisk."
        )
    if (meant := content.get("hazard", hazard.name)) != hazard.name:
        raise InputError(f"{path}: these rules are for {meant}. Give rules for {hazard.name} here.")
    try:
        return _RuleFile.model_validate(content, context={"hazard": hazard})
    except ValidationError as error:
        raise InputError(str(explain(error, _RuleFile, str(path))).replace("the study c", "it c")) from None
