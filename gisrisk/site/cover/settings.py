"""The `[landcover]` section of a study file."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from gisrisk.core.section import Section, absolute, located

LEGENDS = ("gisrisk", "osm", "corine", "worldcover")
Parameter = Literal[
    "rg70",
    "rg20",
    "rg10",
    "rn",
    "stems_per_ha",
    "dbh_cm",
    "dbh_sd_cm",
    "conifer_share",
    "forest",
    "xi_max",
    "mu_add",
]


def names_a_file(text: str) -> bool:
    """A field's name has neither a folder nor an extension."""
    return any(mark in text for mark in "/\\|") or bool(Path(text).suffix)


class CoverSettings(Section):
    """How the land-cover map becomes ground and forest parameters."""

    field: str | None = None
    """The polygons' field that holds the class or code; without it, the one that fits the legend is taken."""

    legend: Annotated[str, located(*LEGENDS)] = "gisrisk"
    """What the codes mean: "gisrisk" (the class names), "osm", "corine", "worldcover", or a CSV."""

    default: str = "grassland"
    """The class of the map's gaps and unknown codes, or if there is none; "terrain" lets the slope decide."""

    classes: dict[str, str] = Field(default_factory=dict)
    """The class of some of the map's own values, over the legend, as in { "Wald" = "forest" }."""

    parameters: dict[Parameter, str] = Field(default_factory=dict)
    """A field of the polygons or a raster file for a parameter, as in { stems_per_ha = "stems.tif" }."""

    canopy: Literal["mask", "cover", "height"] | None = None
    """What a raster of forest holds: "mask", "cover" (per cent, or 0 to 1) or "height" (m), if in doubt."""

    @field_validator("parameters")
    @classmethod
    def _locate_rasters(cls, parameters: dict[str, str], info: ValidationInfo) -> dict[str, str]:
        folder = (info.context or {}).get("folder", Path.cwd())
        return {
            key: absolute(text, folder) if names_a_file(text) else text for key, text in parameters.items()
        }

    @property
    def default_words(self) -> str:
        return "cliff, scree or grassland by the terrain" if self.default == "terrain" else self.default

    def files(self) -> list[str]:
        """The input files that this section names."""
        legend = [] if self.legend in LEGENDS else [self.legend]
        return legend + [text for text in self.parameters.values() if names_a_file(text)]
