"""The format of a rule file, which the built-in rule sets share."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, model_validator

from gisrisk.core.section import Section
from gisrisk.errors import InputError, listing
from gisrisk.io.tables import read_builtin
from gisrisk.io.toml import explain, read_toml
from gisrisk.zoning.rules import COLOURS, LOWEST_COLOUR, ZONES, Criterion, RuleSet, Zone
from gisrisk.zoning.settings import RULE_SETS

FORMAT_VERSION = 1
_INTENSITY = {"rockfall": "energy_kj", "avalanche": "pressure_kpa"}


class _Condition(Section):
    return_period_years: Annotated[float, Field(ge=1, le=1e7)] | Literal["any"]
    energy_kj: float | None = Field(None, ge=0, le=1e6)
    pressure_kpa: float | None = Field(None, ge=0, le=2000)

    def criterion(self) -> Criterion:
        years = float("inf") if self.return_period_years == "any" else self.return_period_years
        return Criterion(self.energy_kj or self.pressure_kpa or 0.0, years)


class _Zone(Section):
    when: list[_Condition] = Field(min_length=1, max_length=12)
    h_class: int = Field(ge=1, le=5)
    label: str = Field("", max_length=60)
    colour: str | None = Field(None, pattern="^#[0-9a-fA-F]{6}$")


class _RuleFile(Section):
    version: int = Field(ge=1)
    name: str = Field(min_length=1, max_length=80)
    hazard: Literal["rockfall", "avalanche"]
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
        (wrong,) = set(_INTENSITY.values()) - {_INTENSITY[self.hazard]}
        higher: list[Criterion] = []
        h_class = 5
        for name, zone in self.zones().items():
            if any(getattr(condition, wrong) is not None for condition in zone.when):
                raise ValueError(
                    f"[{name}] gives {wrong}, but {self.hazard} rules take {_INTENSITY[self.hazard]}"
                )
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


def read_rules(rules: str | Path, hazard: str) -> RuleSet:
    """A built-in rule set by its name, or a rule file."""
    path = _builtin(str(rules), hazard) if rules in RULE_SETS else Path(rules)
    if not path.exists() and (rules in RULE_SETS or not path.suffix):
        known = [name for name in RULE_SETS if _builtin(name, hazard).exists()]
        raise InputError(
            f"There are no {hazard} zoning rules named '{Path(rules).name}'. "
            f"Choose {listing(known)} or a rule file."
        )
    content = read_toml(path)
    if isinstance(version := content.get("version"), int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format is version {version}, and this gisrisk reads rule files up to version "
            f"{FORMAT_VERSION}. Upgrade gisrisk."
        )
    try:
        file = _RuleFile.model_validate(content)
    except ValidationError as error:
        raise InputError(str(explain(error, _RuleFile, str(path))).replace("the study c", "it c")) from None
    if file.hazard != hazard:
        raise InputError(f"{path}: these rules are for {file.hazard}. Give rules for {hazard} here.")
    zones = tuple(
        Zone(
            name,
            tuple(condition.criterion() for condition in zone.when),
            zone.h_class,
            zone.colour or COLOURS[name],
            zone.label,
        )
        for name, zone in file.zones().items()
    )
    return RuleSet(file.name, hazard, zones, file.note)


def _builtin(name: str, hazard: str) -> Path:
    return read_builtin(f"gisrisk.{hazard}", f"zoning_rules/{name}.toml")
