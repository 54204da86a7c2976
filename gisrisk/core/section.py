"""What the sections of a study file have in common."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo


class Section(BaseModel):
    """A table of the study file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    def files(self) -> list[str]:
        """The input files that it names."""
        return []


def located(*keywords: str) -> BeforeValidator:
    """Make a path absolute, from the study file's folder, unless it is one of `keywords`."""

    def locate(value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str | Path):
            return value
        if str(value).lower() in keywords:
            return str(value).lower()
        return absolute(str(value), (info.context or {}).get("folder", Path.cwd()))

    return BeforeValidator(locate)


def absolute(spec: str, folder: Path) -> str:
    """`spec` is a path, with a layer's name after a bar as QGIS spells it."""
    path, bar, options = spec.partition("|")
    if path.startswith("/vsi"):
        return spec
    return str((folder / Path(path).expanduser()).resolve()) + bar + options


Location = Annotated[str, located()]
