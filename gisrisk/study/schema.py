"""A whole study: what the study file, the command line, Python and QGIS all build."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import Field, ValidationError, model_validator

from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.core.section import Section
from gisrisk.errors import InputError
from gisrisk.io.staging import staged
from gisrisk.io.toml import assign, explain, read_toml, rename
from gisrisk.rockfall.settings import FROM_FOLDER, RockfallSettings
from gisrisk.site.cover.settings import CoverSettings
from gisrisk.site.road_settings import RoadSettings
from gisrisk.site.settings import BuildingSettings, Layers
from gisrisk.study.change_settings import Economics, Option, Scenario
from gisrisk.zoning.settings import ZoningSettings

FORMAT_VERSION = 1
MAX_VARIANTS = 200


class Study(Section):
    """Inputs and settings. Make one with `from_file` or `from_dict`, and give it to `gisrisk.run`."""

    version: int = Field(default=FORMAT_VERSION, ge=1)
    """Version of the study file's format."""
    title: str | None = Field(default=None, max_length=200)
    """Heading of the report and the maps."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """The same seed gives the same result, on any number of cores."""
    forest_value: bool | None = None
    """Whether to run once more with no forest, to value it; by default, if the study has scenarios."""
    layers: Layers
    buildings: BuildingSettings = BuildingSettings()
    landcover: CoverSettings = CoverSettings()
    roads: RoadSettings = RoadSettings()
    rockfall: RockfallSettings | None = None
    avalanche: AvalancheSettings | None = None
    zoning: ZoningSettings = ZoningSettings()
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
        sections = [self.layers, self.landcover, self.rockfall, self.avalanche, self.zoning]
        parts: list[Any] = [*sections, *self.scenario, *self.option]
        return list(dict.fromkeys(name for part in parts if part for name in part.files()))

    @classmethod
    def _validated(cls, content: dict[str, Any], folder: Path, source: str) -> Self:
        from gisrisk.rockfall.rockyfor3d import is_rockyfor3d

        version = content.get("version", FORMAT_VERSION)
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{source}: its format is version {version}, and this gisrisk reads up to version "
                f"{FORMAT_VERSION}. Upgrade gisrisk."
            )
        try:
            study = cls.model_validate(content, context={"folder": folder})
            if study.rockfall and is_rockyfor3d(study.layers.dem):
                rockfall = {"sources": FROM_FOLDER, "volume_m3": FROM_FOLDER, **content["rockfall"]}
                study = cls.model_validate({**content, "rockfall": rockfall}, context={"folder": folder})
        except ValidationError as error:
            raise explain(error, cls, source) from None
        return study

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        from gisrisk.io.output import safe_name

        if not (self.rockfall or self.avalanche):
            raise ValueError("it runs no hazard. Add a line [rockfall] or [avalanche]")
        for kind, variants in (("scenarios", self.scenario), ("options", self.option)):
            folders: dict[str, str] = {}
            for variant in variants:
                folder = safe_name(variant.name).lower()
                if folder in folders:
                    raise ValueError(
                        f"the {kind} '{folders[folder]}' and '{variant.name}' need distinct names"
                    )
                folders[folder] = variant.name
        for option in self.option:
            if (option.dam or option.wall_type) and not self.avalanche:
                raise ValueError(f"the option '{option.name}' acts on avalanches, so add [avalanche]")
            if option.barriers and not self.rockfall:
                raise ValueError(f"the option '{option.name}' has barriers, so add [rockfall]")
            if not self.layers.buildings:
                raise ValueError("options are ranked by the risk to buildings, so add buildings to [layers]")
        return self
