"""A whole study: what the study file, the command line, Python and QGIS all build."""

from collections.abc import Mapping
from functools import cache
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Self

import tomli_w
from pydantic import Field, ValidationError, create_model, model_validator

from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.core.section import Section, located
from gisrisk.errors import InputError, suggestion
from gisrisk.hazard import Hazard
from gisrisk.io.staging import staged
from gisrisk.io.toml import assign, explain, read_toml, rename
from gisrisk.risk.settings import LifeSettings, Observation
from gisrisk.rockfall.settings import RockfallSettings
from gisrisk.site.cover.settings import CoverSettings
from gisrisk.site.road_settings import RoadSettings
from gisrisk.site.settings import BuildingSettings, Layers
from gisrisk.study.change_settings import Economics, Option, Scenario
from gisrisk.study.hazards import HAZARDS
from gisrisk.zoning.settings import ZoningSettings

FORMAT_VERSION = 1
MAX_VARIANTS = 200


class Study(Section):
    """Inputs and settings. Make one with `from_file` or `from_dict`, and give it to `gisrisk.run`.

    A key's name ends in its unit, and the manual's page on the study file lists them all.

    >>> study = gisrisk.Study.from_dict({"layers": {"dem": "dem.tif"}, "rockfall": {"sources": 55}})
    >>> study.rockfall.volume_m3
    (1, 20)
    """

    version: int = Field(default=FORMAT_VERSION, ge=1)
    """Version of the study file's format."""
    title: str | None = Field(default=None, max_length=200)
    """Heading of the report and the maps."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """The same seed gives the same result, on any number of cores."""
    forest_value: bool | None = None
    """Whether to run once more with no forest, to value it; by default, if the study has scenarios."""
    rate_spread: dict[str, Annotated[float, Field(ge=1, le=100)]] = Field(default_factory=dict)
    """Factor by which an unfitted rate is off at one σ; by default { rockfall = 10, avalanche = 3 }."""
    layers: Layers
    buildings: BuildingSettings = BuildingSettings()
    landcover: CoverSettings = CoverSettings()
    roads: RoadSettings = RoadSettings()
    rockfall: RockfallSettings | None = None
    avalanche: AvalancheSettings | None = None
    zoning: ZoningSettings = ZoningSettings()
    life: LifeSettings = LifeSettings()
    observation: list[Observation] = Field(default_factory=list, max_length=MAX_VARIANTS)
    scenario: list[Scenario] = Field(default_factory=list, max_length=MAX_VARIANTS)
    option: list[Option] = Field(default_factory=list, max_length=MAX_VARIANTS)
    economics: Economics = Economics()

    @classmethod
    def from_file(cls, path: str | Path, overrides: Mapping[str, Any] | None = None) -> Self:
        """Read a study file. `overrides` sets dotted keys, as in {"rockfall.blocks_per_cell": 500}."""
        path = Path(path)
        content = read_toml(path)
        assign(content, overrides or {})
        return cls._validated(content, path.absolute().parent, str(path))

    @classmethod
    def from_dict(cls, content: Mapping[str, Any], folder: str | Path = ".") -> Self:
        """A study from the tables of a study file. Relative paths start at `folder`.

        A `Raster`, a GeoDataFrame or a DataFrame may stand wherever a file is named.
        """
        return cls._validated(staged(content), Path(folder).absolute(), "The study")

    def to_toml(self, renamed: Mapping[str, str] | None = None) -> str:
        """The text of a study file, with every default resolved and every path absolute unless `renamed`."""
        content = self.model_dump(mode="json", exclude_none=True)
        return tomli_w.dumps(
            {key: rename(value, renamed or {}) for key, value in content.items() if value != []}
        )

    def files(self) -> list[str]:
        """Every input that the study names."""
        parts = [
            self.layers,
            self.landcover,
            *self._tables().values(),
            self.zoning,
            self.life,
            *self.observation,
            *self.scenario,
            *self.option,
        ]
        return list(dict.fromkeys(name for part in parts for name in part.files()))

    def _tables(self) -> dict[Hazard, Section]:
        """The hazards that it runs, each with its settings."""
        return {hazard: table for hazard in HAZARDS if (table := getattr(self, hazard.name, None))}

    @classmethod
    def _validated(cls, content: dict[str, Any], folder: Path, source: str) -> Self:
        _check_version(content.get("version", FORMAT_VERSION), source)
        schema = _with_every_hazard(cls, tuple(HAZARDS))
        try:
            study = schema.model_validate(content, context={"folder": folder})
            implied = {
                hazard.name: {**defaults, **content[hazard.name]}
                for hazard in study._tables()
                if (defaults := hazard.implied_settings(study))
            }
            return schema.model_validate(content | implied, context={"folder": folder}) if implied else study
        except ValidationError as error:
            raise explain(error, schema, source) from None

    @model_validator(mode="after")
    def _runs_a_hazard(self) -> Self:
        if not self._tables():
            tables = " or ".join(f"[{hazard.name}]" for hazard in HAZARDS)
            raise ValueError(f"it runs no hazard. Add a line {tables}")
        return self

    @model_validator(mode="after")
    def _names_only_its_hazards(self) -> Self:
        names = [hazard.name for hazard in self._tables()]
        for name in [*self.rate_spread, *(observation.hazard for observation in self.observation)]:
            if name not in names:
                raise ValueError(
                    f"an observation or rate_spread names '{name}', which it does not run. "
                    f"{suggestion(name, names)}"
                )
        return self

    @model_validator(mode="after")
    def _variants_have_their_own_folders(self) -> Self:
        from gisrisk.io.saving.output import safe_name

        for kind, variants in (("scenarios", self.scenario), ("options", self.option)):
            folders: dict[str, str] = {}
            for variant in variants:
                folder = safe_name(variant.name).lower()
                if folder in folders:
                    raise ValueError(
                        f"the {kind} '{folders[folder]}' and '{variant.name}' need distinct names"
                    )
                folders[folder] = variant.name
        return self

    @model_validator(mode="after")
    def _options_can_be_valued(self) -> Self:
        absent = [hazard for hazard in HAZARDS if hazard not in self._tables()]
        for variant, hazard in product([*self.scenario, *self.option], absent):
            for key in (key for key in hazard.measure_keys if getattr(variant, key, None)):
                raise ValueError(f"'{variant.name}' has {key}, so add [{hazard.name}]")
        if self.option and not self.layers.buildings:
            raise ValueError("options are ranked by the risk to buildings, so add buildings to [layers]")
        return self


def _check_version(version: object, source: str) -> None:
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{source}: its format is version {version}, and this gisrisk reads up to version "
            f"{FORMAT_VERSION}. Upgrade gisrisk."
        )


@cache
def _with_every_hazard(schema: type[Study], hazards: tuple[Hazard, ...]) -> Any:
    """A hazard with no field above, where editors can see it, gets its table and zoning key here."""
    others = [hazard for hazard in hazards if hazard.name not in schema.model_fields]
    if not others:
        return schema
    rules: dict[str, Any] = {
        hazard.name: (Annotated[str, located(hazard.default_rules)], hazard.default_rules)
        for hazard in others
    }
    zoning = create_model("ZoningSettings", __base__=ZoningSettings, **rules)
    tables: dict[str, Any] = {hazard.name: (hazard.settings | None, None) for hazard in others}
    return create_model(schema.__name__, __base__=schema, zoning=(zoning, zoning()), **tables)
